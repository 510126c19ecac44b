"""The many-body state of a whole device, as a sum of Gaussian states.

The state is U F_k ... F_1 |input>, where U is the evolution so far and each F is a projector or an
added fermion, written in the operators of time 0. Every figure is then a sum of small Pfaffians.
"""

from __future__ import annotations

import weakref
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from braidql.arrays import Amplitudes, Reals
from braidql.backends.interface import PauliFrame
from braidql.backends.tdp.wick import (
    Factor,
    adjoint,
    evaluate,
    linear_operators,
    parity_operator,
    projector,
)
from braidql.schedule.code import Code
from braidql.tdp.pfaffian import pfaffian
from braidql.tdp.vacuum import Vacuum

_VACUA: dict[int, Vacuum] = {}


def _lowering_operators(propagator: Reals) -> Amplitudes:
    """Each mode's d(t), in the operators of time 0."""
    return linear_operators((propagator[0::2] + 1j * propagator[1::2]) / 2)


def _vacuum_run_backwards(propagator: Reals) -> Vacuum:
    """U†|0>, which every d(t) annihilates."""
    return Vacuum(*np.vsplit(_lowering_operators(propagator).conj().T, 2))


def _vacuum_with_spare(propagator: Reals) -> Vacuum:
    """Factorized once for all the records that share a propagator, and kept as long as it is."""
    key = id(propagator)
    if key not in _VACUA:
        padded = np.eye(len(propagator) + 2)
        padded[:-2, :-2] = propagator
        _VACUA[key] = _vacuum_run_backwards(padded)
        weakref.finalize(propagator, _VACUA.pop, key, None)
    return _VACUA[key]


def vacuum_block(propagator: Reals, majoranas: int) -> Amplitudes:
    """U between all occupations of the Majoranas' pairs, with the bulk empty before and after.

        block[m, n] = <m, empty bulk| U |n, empty bulk>

    `propagator` is U's R in the rest basis, and the block has side 2^(majoranas / 2).
    A basis state is d†_0 d†_1 ... on the vacuum, with pair 0 as its highest bit.
    """
    pairs = majoranas // 2
    before = _lowering_operators(np.eye(majoranas, len(propagator)))
    after = _lowering_operators(propagator[:majoranas])
    operators = np.vstack([before[::-1], adjoint(after[::-1])])
    matrix, phase, log_weight = _vacuum_run_backwards(propagator).wick_matrix(operators)
    states = np.array(list(product((False, True), repeat=pairs)))
    always = np.ones(len(matrix) - majoranas, dtype=bool)
    block = np.zeros((len(states),) * 2, dtype=complex)
    for (row, final), (column, initial) in product(enumerate(states), repeat=2):
        if (final.sum() + initial.sum()) % 2 == 0:
            kept = np.concatenate([initial[::-1], final, always])
            block[row, column] = pfaffian(matrix[np.ix_(kept, kept)])
    return np.asarray((phase * np.exp(log_weight) * block).conj())


@dataclass(frozen=True, eq=False)
class GaussianSum:
    """`propagator` is R, in the rest basis; its Majorana rows alone serve for a read-out.

    One spare mode that never evolves follows the device's. It partners every odd operator, so
    that all factors are even, and its Majoranas have the two numbers after the device's last.
    """

    code: Code
    inputs: tuple[str, ...]
    propagator: Reals
    factors: tuple[Factor, ...] = ()

    def _operators(self, rows: Reals, numbers: Sequence[int]) -> Amplitudes:
        size = rows.shape[1]
        vectors = np.zeros((len(numbers), size + 2))
        for vector, number in zip(vectors, numbers, strict=True):
            if number > self.code.majoranas:
                vector[size + number - self.code.majoranas - 1] = 1
            else:
                vector[:size] = rows[number - 1]
        return linear_operators(vectors)

    def _now(self, numbers: Sequence[int]) -> Amplitudes:
        return self._operators(self.propagator, numbers)

    def _at_start(self, numbers: Sequence[int]) -> Amplitudes:
        return self._operators(np.eye(self.code.majoranas, self.propagator.shape[1]), numbers)

    @property
    def _into_sector(self) -> list[int]:
        """What takes the vacuum to logical 0: an odd dense code has its second pair filled."""
        return [3] if self.code.parity == "odd" else []

    def _ket(self, state: str) -> list[Factor]:
        prepared = []
        for qubit, letter in enumerate(state):
            pair = self._at_start(self.code.x_pair(qubit))
            if letter == "1":
                prepared.append(Factor((parity_operator(pair),)))
            elif letter != "0":
                prepared.append(projector(pair, letter == "-", np.sqrt(2)))
        return [*self.factors, *prepared, Factor.of(self._at_start(self._into_sector))]

    def _bra(self, state: str) -> list[Factor]:
        return [factor.adjoint() for factor in self._ket(state)[::-1]]

    def _expectations(self, middle: Sequence[Factor]) -> Reals:
        columns = [evaluate([*self._bra(one), *middle, *self._ket(one)]) for one in self.inputs]
        return np.array(columns).real.T

    def parity(self, majoranas: Sequence[int]) -> float:
        """The mean of P(a, b) P(c, d) ... over the inputs."""
        return float(self._expectations([Factor((parity_operator(self._now(majoranas)),))]).mean())

    def chance(self, majoranas: Sequence[int], frame: PauliFrame) -> float:
        return (1 - self.parity(majoranas)) / 2

    def projected(self, majoranas: Sequence[int], odd: bool, chance: float) -> GaussianSum:
        factor = projector(self._now(majoranas), odd, chance**-0.5)
        return replace(self, factors=(factor, *self.factors))

    def hit(self, majoranas: Sequence[int]) -> GaussianSum:
        """After these Majoranas' operators. An odd number takes a partner, as a fermion does."""
        numbers = [*majoranas, *[self.code.majoranas + 2] * (len(majoranas) % 2)]
        return replace(self, factors=(Factor.of(self._now(numbers)), *self.factors))

    def _fermion(self, vector: Amplitudes) -> Factor:
        operator = linear_operators(np.append(vector, [0, 0]))
        # The pair encoding's |1> holds the spare's first Majorana, which as partner would add a Z.
        return Factor.of(np.vstack([operator, self._now([self.code.majoranas + 2])]))

    def room_for(self, vector: Amplitudes) -> float:
        """The squared norm after a linear operator given at time 0."""
        factor = self._fermion(vector)
        return float(self._expectations([factor.adjoint(), factor]).mean())

    def with_fermion(self, vector: Amplitudes) -> GaussianSum | None:
        """The state after that operator, or None if that annihilates it."""
        if (room := self.room_for(vector)) < 1e-10:
            return None
        scaled = Factor.of(self._fermion(vector).terms[0][1], room**-0.5)
        return replace(self, factors=(scaled, *self.factors))

    def phase_ratio(self) -> complex:
        """<1|U|1> <0|U|0>* of a single qubit."""
        both = replace(self, inputs=("0", "1")).amplitudes(frozenset())
        return complex(both[1, 1] * both[0, 0].conjugate())

    def readout(self, frame: PauliFrame) -> Reals:
        readings = []
        for qubit in range(self.code.qubits):
            pair = self.code.z_pair(qubit)
            flipped = len(frame.intersection(pair)) == 1
            outcomes = (projector(self._now(pair), odd).terms[0] for odd in (flipped, not flipped))
            readings.append(Factor(tuple(outcomes), choice=True))
        return np.maximum(self._expectations(readings), 0)

    def pauli_elements(self, frame: PauliFrame) -> Amplitudes:
        """Each logical Pauli operator now, between the logical basis states at the start.

        The shape is (4^qubits, 2^qubits, 2^qubits), each qubit's operators being I, Z, X, XZ with
        the frame undone. They are parities of Majoranas, so leaked weight counts like the rest.
        """

        def optional(majoranas: Amplitudes, sign: int = 1) -> Factor:
            phase, rows = parity_operator(majoranas)
            return Factor(((1, rows[:0]), (sign * phase, rows)), choice=True)

        code, qubits = self.code, range(self.code.qubits)
        flips = [optional(self._at_start(code.x_pair(qubit))) for qubit in qubits]
        sector = Factor.of(self._at_start(self._into_sector))
        pairs = (pair for qubit in qubits for pair in (code.x_pair(qubit), code.z_pair(qubit)))
        paulis = [optional(self._now(one), (-1) ** len(frame.intersection(one))) for one in pairs]
        # The flips are Hermitian and commute, so the bra takes them as they are.
        bra = [sector.adjoint(), *flips, *(factor.adjoint() for factor in self.factors[::-1])]
        values = evaluate([*bra, *paulis, *self.factors, *flips, sector])
        return values.reshape(2**code.qubits, 4**code.qubits, -1).transpose(1, 0, 2)

    def amplitudes(self, frame: PauliFrame) -> Amplitudes:
        basis_states = [Factor.of(self._now(sorted(frame)))]
        for qubit in range(self.code.qubits):
            pair = self._now(self.code.x_pair(qubit))
            basis_states.append(Factor(((1, pair[:0]), parity_operator(pair)), choice=True))
        basis_states.append(Factor.of(self._now(self._into_sector)))
        vacuum = _vacuum_with_spare(self.propagator)
        columns = [evaluate([*self._bra(one), *basis_states], vacuum) for one in self.inputs]
        return np.array(columns).conj().T
