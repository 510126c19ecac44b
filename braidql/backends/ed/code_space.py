"""The resting device's Majoranas, its bulk quasiparticles and its logical states."""

from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np

from braidql.backends.ed.space import Complexes, act, conjugate, sector_states, weights
from braidql.backends.resting import why_astray
from braidql.errors import BraidqlError
from braidql.schedule.model import Schedule
from braidql.schedule.terms import Terms

_LETTERS = {"0": (1, 0), "1": (0, 1), "+": (0.5**0.5, 0.5**0.5), "-": (0.5**0.5, -(0.5**0.5))}
_SAME_ENERGY = 1e-10
_NO_OVERLAP = 1e-5


def coefficients(inputs: Sequence[str]) -> Complexes:
    """One row for each product state, in the logical basis."""
    rows = [reduce(np.kron, [np.array(_LETTERS[letter]) for letter in one]) for one in inputs]
    return np.array(rows, dtype=complex)


def _commutator_matrix(schedule: Schedule) -> Complexes:
    """The BdG matrix of the resting device, which takes a linear operator O to [H, O] / hbar."""
    model = schedule.model
    terms = Terms.sum([model.fixed, *(one.terms.times(one.rest) for one in model.controls)])
    terms = terms.times(1 / schedule.settings.units.hbar)
    normal, pairing = np.zeros((2, schedule.orbitals, schedule.orbitals), dtype=complex)
    for i, energy in terms.onsite:
        normal[i, i] += energy
    for i, j, value in terms.hopping:
        normal[i, j] += value
        normal[j, i] += value.conjugate()
    for i, j, value in terms.pairing:
        pairing[i, j] += value
    pairing = pairing - pairing.T
    return np.block([[normal, pairing], [-pairing.conj(), -normal.conj()]])


def _localized(schedule: Schedule, lowest: Complexes) -> Complexes:
    """The Majoranas as rows: their seeds projected on `lowest`, then orthonormalized."""
    seeds = np.zeros((schedule.orbitals, len(schedule.majoranas)), dtype=complex)
    for column, seed in enumerate(schedule.model.seeds):
        for orbital, value in seed:
            seeds[orbital, column] = value
    seeds = np.vstack([seeds, seeds.conj()]) / np.linalg.norm(seeds, axis=0) / np.sqrt(2)
    left, overlaps, right = np.linalg.svd(lowest.conj().T @ seeds)
    if overlaps[-1] < _NO_OVERLAP:
        stray = (
            (np.abs(lowest @ left[:, -1]) ** 2).reshape(2, len(schedule.sites), -1).sum(axis=(0, 2))
        )
        raise BraidqlError(
            "the device's lowest modes are not Majoranas at their resting sites, so it has no "
            f"logical states: {why_astray(schedule, stray)}"
        )
    return np.asarray(np.sqrt(2) * (lowest @ left @ right).T)


class CodeSpace:
    """`basis` has the logical basis states as rows, qubit 0 being the highest bit."""

    def __init__(self, schedule: Schedule) -> None:
        self.orbitals, self.code = schedule.orbitals, schedule.code
        pairs = len(schedule.majoranas) // 2
        energies, modes = np.linalg.eigh(_commutator_matrix(schedule))
        bulk = self.orbitals + pairs
        self._majoranas = _localized(schedule, modes[:, self.orbitals - pairs : bulk])
        self._bulk_energies, self._bulk_raising = energies[bulk:], modes[:, bulk:].T
        self.basis = self._logical_basis()

    @property
    def gap(self) -> float | None:
        return float(self._bulk_energies[0]) if len(self._bulk_energies) else None

    def majoranas(self, numbers: Iterable[int]) -> list[Complexes]:
        return [self._majoranas[number - 1] for number in numbers]

    def parity(self, numbers: Sequence[int], vectors: Complexes) -> Complexes:
        """P(a, b) P(c, d) ... on each row."""
        return (-1j) ** (len(numbers) // 2) * act(self.majoranas(numbers), vectors)

    def part(self, numbers: Sequence[int], odd: bool, vectors: Complexes) -> Complexes:
        """What each row has of one joint parity of these Majoranas."""
        return (vectors + (-1 if odd else 1) * self.parity(numbers, vectors)) / 2

    def quasiparticle(self, number: int) -> Complexes:
        """d† of a bulk mode, counted from 1 by energy and, within one energy, by mean site."""
        apart = np.abs(self._bulk_energies - self._bulk_energies[number - 1])
        level = np.flatnonzero(apart < _SAME_ENERGY)
        raising = self._bulk_raising[level]
        position = raising.conj() * np.tile(np.arange(self.orbitals), 2) @ raising.T
        return np.asarray(np.linalg.eigh(position)[1][:, number - 1 - level[0]] @ raising)

    def _pair_raising(self) -> Complexes:
        return (self._majoranas[0::2] - 1j * self._majoranas[1::2]) / 2

    def _vacuum(self) -> Complexes:
        """The state with every pair and bulk mode empty, projected out of a random one."""
        state = np.random.default_rng(0).standard_normal((1, 2 << self.orbitals)).view(complex)
        for raising in (*self._bulk_raising, *self._pair_raising()):
            state = act([conjugate(raising), raising], state)
        # The other parity holds only rounding, and left there it would double the work.
        halves = [sector_states(self.orbitals, parity) for parity in (0, 1)]
        state[:, min(halves, key=lambda half: weights(state[:, half])[0])] = 0
        return state / np.linalg.norm(state)

    def _logical_basis(self) -> Complexes:
        code, raising = self.code, self._pair_raising()
        filled = [pair for pair, bit in enumerate(code.occupations("0" * code.qubits)) if int(bit)]
        states = act([raising[pair] for pair in filled], self._vacuum())
        if code.encoding == "pair":
            return np.vstack([states, act([raising[0]], states)])
        for qubit in reversed(range(code.qubits)):
            states = np.vstack([states, self.parity(code.x_pair(qubit), states)])
        return states
