"""The many-body Hamiltonian among the states of one fermion parity.

Vectors are cut into tiles of neighbouring basis states, with real and imaginary parts apart:
shape (tiles, 2, WIDTH). A bond joins each tile to one other, through one of a few rows of matrix
elements, so the whole Hamiltonian stays in cache.
"""

from dataclasses import dataclass

import numpy as np

from braidql.backends.ed.product import WIDTH, multiply
from braidql.backends.ed.space import Complexes, Floats, Integers, parity_of, sector_states
from braidql.schedule.model import Schedule


@dataclass(frozen=True, eq=False)
class Series:
    """H in powers of s: row j has each orbital's mu and each bond's weight in H_j."""

    mu: Floats
    weights: Floats


@dataclass(frozen=True, eq=False)
class Tables:
    """A series as the product takes it. `terms` lists (bond, power) for each of `weights`."""

    diagonals: Floats
    terms: Integers
    weights: Floats


def _elements(low: int, high: int, hop: complex, pair: complex, states: Integers) -> Complexes:
    """<state| hop c†_low c_high + pair c†_low c†_high + h.c. |the state with both reversed>."""
    between = 1 - 2 * parity_of(states & ((1 << high) - (2 << low)))
    values = np.array([np.conj(pair), hop, np.conj(hop), pair])
    return np.asarray(between * values[(states >> low & 1) + 2 * (states >> high & 1)])


class Sector:
    """Energies are divided by hbar. A bond is one part's terms between two orbitals."""

    def __init__(self, schedule: Schedule, parity: int) -> None:
        model, orbitals, hbar = schedule.model, schedule.orbitals, schedule.settings.units.hbar
        parts = [model.fixed, *(control.terms for control in model.controls)]
        self._mu = np.zeros((len(parts), orbitals))
        bonds: dict[tuple[int, int, int], list[complex]] = {}
        for owner, terms in enumerate(parts):
            for orbital, energy in terms.onsite:
                self._mu[owner, orbital] -= energy / hbar
            for i, j, value in terms.hopping:
                bond = bonds.setdefault((owner, min(i, j), max(i, j)), [0j, 0j])
                bond[0] += (value if i < j else value.conjugate()) / hbar
            for i, j, value in terms.pairing:
                bond = bonds.setdefault((owner, min(i, j), max(i, j)), [0j, 0j])
                bond[1] += (value if i < j else -value) / hbar

        self.states = sector_states(orbitals, parity)
        self.shape = (max(1, len(self.states) // WIDTH), 2, WIDTH)
        self._first_site = (self.states & 1).astype(float)
        self._owners = np.array([owner for owner, _, _ in bonds], dtype=np.int64)
        self._sizes = np.abs(np.array(list(bonds.values()))).reshape(-1, 2)
        self._ends = np.zeros((len(bonds), orbitals))
        self._flips = np.zeros((len(bonds), 2), dtype=np.int64)
        self._kinds = np.zeros((self.shape[0], len(bonds)), dtype=np.int32)
        rows: dict[bytes, int] = {}
        for index, ((_, low, high), (hop, pair)) in enumerate(bonds.items()):
            self._ends[index, [low, high]] = 1
            self._flips[index] = divmod((1 << low | 1 << high) >> 1, WIDTH)
            self._kinds[:, index] = [
                rows.setdefault(row.tobytes(), len(rows))
                for row in self.tiled(_elements(low, high, hop, pair, self.states))
            ]
        self._rows = np.frombuffer(b"".join(rows)).reshape(-1, 2, WIDTH).copy()

    def tiled(self, vector: Complexes) -> Floats:
        """A sector too small to fill one tile is padded with zeros."""
        cut, tiles = vector.reshape(self.shape[0], -1), np.zeros(self.shape)
        tiles[:, 0, : len(vector)], tiles[:, 1, : len(vector)] = cut.real, cut.imag
        return tiles

    def untiled(self, vector: Floats) -> Complexes:
        return (vector[:, 0] + 1j * vector[:, 1]).ravel()[: len(self.states)]

    def series(self, levels: Floats) -> Series:
        """From the controls' own series, whose shape is (powers, controls)."""
        factors = np.hstack([np.eye(len(levels), 1), levels])
        return Series(factors @ self._mu, factors[:, self._owners])

    def radius(self, series: Series) -> float:
        """How far energies may lie from -sum(mu) / 2: half the sum of BdG row norms.

        Ramps are monotonic, so each term is largest at an end of the series' range.
        """
        mu, weights = (
            np.maximum(np.abs(rows[0]), np.abs(rows.sum(axis=0)))
            for rows in (series.mu, series.weights)
        )
        coupling = (weights**2 * (self._sizes**2).sum(axis=1)) @ self._ends
        return float(np.sqrt(mu**2 + coupling).sum() / 2)

    def highest_mode(self, series: Series) -> float:
        """A bound on the energy of one quasiparticle."""
        bonds = np.abs(series.weights).sum(axis=0) * self._sizes.sum(axis=1)
        return float((np.abs(series.mu).sum(axis=0) + bonds @ self._ends).max())

    def norms(self, series: Series) -> Floats:
        """A bound on the norm of each H_j."""
        bonds = np.abs(series.weights) @ self._sizes.max(axis=1)
        return np.asarray(np.abs(series.mu).sum(axis=1) + bonds)

    def tables(self, series: Series) -> Tables:
        powers, bonds = np.nonzero(series.weights)
        terms = np.column_stack([bonds, powers])
        return Tables(self._diagonals(series.mu), terms, series.weights[powers, bonds])

    def _diagonals(self, mu: Floats) -> Floats:
        """-sum of mu_s n_s on every basis state, for each row of `mu`."""
        values = np.zeros((len(mu), self.shape[0] * WIDTH))
        for site in range(1, mu.shape[1]):
            known = 1 << (site - 1)
            values[:, known : 2 * known] = values[:, :known] - mu[:, [site]]
        values[:, : len(self.states)] -= mu[:, [0]] * self._first_site
        return values.reshape(len(mu), self.shape[0], -1)

    def extend(self, vectors: Floats, last: int, tables: Tables, factor: complex) -> float:
        """Writes `factor` (H_0 v[last] + H_1 v[last - 1] + ...) after `last`; returns its norm."""
        series = tables.diagonals, tables.terms, tables.weights
        bonds = self._flips, self._kinds, self._rows
        return float(multiply(vectors, last, complex(factor), *series, *bonds))
