"""The many-body Hamiltonian among the states of one fermion parity.

Vectors are cut into tiles of neighbouring basis states, with real and imaginary parts apart:
shape (tiles, 2, WIDTH). A bond joins each tile to one other, through one of a few rows of matrix
elements, so the whole Hamiltonian stays in cache.
"""

import numpy as np

from braidql.backends.ed.product import WIDTH, multiply
from braidql.backends.ed.space import Complexes, Floats, Integers, parity_of, sector_states
from braidql.schedule.content import Bond
from braidql.schedule.model import Schedule


def _elements(bond: Bond, states: Integers) -> Complexes:
    """<state| the bond's term |the state with both of the bond's occupations reversed>."""
    source, target = states >> bond.source & 1, states >> bond.target & 1
    low, high = sorted((bond.source, bond.target))
    between = 1 - 2 * parity_of(states & ((1 << high) - (2 << low)))
    # c†_target c†_source is in the basis states' order only if the target comes first.
    made = bond.pairing * np.exp(1j * bond.phase) * (1 if bond.target == low else -1)
    values = np.array([np.conj(made), -bond.hopping, made])
    return np.asarray(between * values[source + target])


class Sector:
    def __init__(self, schedule: Schedule, parity: int) -> None:
        sites, bonds = len(schedule.sites), schedule.bonds
        self.states = sector_states(sites, parity)
        self.shape = (max(1, len(self.states) // WIDTH), 2, WIDTH)
        self._first_site = (self.states & 1).astype(float)
        self._flips = np.zeros((len(bonds), 2), dtype=np.int64)
        self._kinds = np.zeros((self.shape[0], len(bonds)), dtype=np.int32)
        self._coupling, self._bond_sums = np.zeros(sites), np.zeros(sites)
        rows: dict[bytes, int] = {}
        for index, bond in enumerate(bonds):
            self._flips[index] = divmod((1 << bond.source | 1 << bond.target) >> 1, WIDTH)
            self._kinds[:, index] = [
                rows.setdefault(row.tobytes(), len(rows))
                for row in self.tiled(_elements(bond, self.states))
            ]
            ends = [bond.source, bond.target]
            self._coupling[ends] += bond.hopping**2 + bond.pairing**2
            self._bond_sums[ends] += abs(bond.hopping) + abs(bond.pairing)
        self._rows = np.frombuffer(b"".join(rows)).reshape(-1, 2, WIDTH).copy()

    def tiled(self, vector: Complexes) -> Floats:
        """A sector too small to fill one tile is padded with zeros."""
        cut, tiles = vector.reshape(self.shape[0], -1), np.zeros(self.shape)
        tiles[:, 0, : len(vector)], tiles[:, 1, : len(vector)] = cut.real, cut.imag
        return tiles

    def untiled(self, vector: Floats) -> Complexes:
        return (vector[:, 0] + 1j * vector[:, 1]).ravel()[: len(self.states)]

    def radius(self, mu: Floats) -> float:
        """A bound on how far energies lie from -sum(mu) / 2: half the sum of BdG row norms."""
        return float(np.sqrt(mu**2 + self._coupling).sum() / 2)

    def highest_mode(self, mu: Floats) -> float:
        """A bound on the energy of one quasiparticle."""
        return float((np.abs(mu) + self._bond_sums).max())

    def diagonals(self, mu: Floats) -> Floats:
        """-sum of mu_s n_s on every basis state, for each row of `mu`."""
        values = np.zeros((len(mu), self.shape[0] * WIDTH))
        for site in range(1, mu.shape[1]):
            known = 1 << (site - 1)
            values[:, known : 2 * known] = values[:, :known] - mu[:, [site]]
        values[:, : len(self.states)] -= mu[:, [0]] * self._first_site
        return values.reshape(len(mu), self.shape[0], -1)

    def extend(self, vectors: Floats, last: int, diagonals: Floats, factor: complex) -> float:
        """Writes the vector after `last`, and returns its norm.

        It is `factor` (bonds v[last] + diagonals[0] v[last] + diagonals[1] v[last - 1] + ...).
        """
        tables = self._flips, self._kinds, self._rows
        return float(multiply(vectors, last, diagonals, complex(factor), *tables))
