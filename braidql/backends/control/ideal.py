"""The program with perfect gates. It sees no schedule and no simulated result."""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np

from braidql.arrays import Amplitudes
from braidql.backends.control.branches import Cursor, spell
from braidql.program import Exchange, Gate, If, Measure, Operation, Repeat, Reset, walk
from braidql.schedule.code import Code
from braidql.unitaries import action, apply, product_states

_QUBITS_FOR_SQUARING = 6


class IdealRun:
    hidden = False

    def __init__(self, operations: Sequence[Operation], code: Code, inputs: Sequence[str]) -> None:
        self.code, self.cursor = code, Cursor(operations)
        self.states = product_states(inputs)
        self.bits: dict[int, int] = {}
        self._measuring: Measure | Reset | None = None

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.cursor, twin.bits = self.cursor.copy(), self.bits.copy()
        return twin

    def _by_value(self, qubit: int) -> Amplitudes:
        return self.states.reshape(1 << qubit, 2, -1)

    def advance(self) -> float | None:
        while (operation := self.cursor.next()) is not None:
            if isinstance(operation, Gate | Exchange):
                self.states = apply(*action(operation, self.code), self.states)
            elif isinstance(operation, Repeat) and self._can_square(operation):
                self.states = self._matrix_of(operation) @ self.states
            elif isinstance(operation, Repeat):
                self.cursor.enter(operation.body, operation.count)
            elif isinstance(operation, If):
                holds = spell(operation.bits, self.bits) == operation.value
                self.cursor.enter(operation.body if holds else operation.otherwise)
            elif isinstance(operation, Measure | Reset):
                self._measuring = operation
                weights = (np.abs(self._by_value(operation.qubit)) ** 2).sum(axis=(0, 2))
                return float(weights[1] / weights.sum())
        return None

    def observe(self, outcome: int, chance: float) -> None:
        operation = self._measuring
        assert operation is not None
        before = self._by_value(operation.qubit)
        after = np.zeros_like(before)
        after[:, outcome if isinstance(operation, Measure) else 0] = (
            before[:, outcome] / chance**0.5
        )
        self.states = after.reshape(self.states.shape)
        if isinstance(operation, Measure):
            self.bits[operation.bit] = outcome ^ operation.invert

    def _can_square(self, loop: Repeat) -> bool:
        unitary = not any(isinstance(one, Measure | Reset | If) for one in walk(loop.body))
        return unitary and loop.count > 2 and self.code.qubits <= _QUBITS_FOR_SQUARING

    def _matrix_of(self, loop: Repeat) -> Amplitudes:
        once = copy.copy(self)
        once.cursor, once.states = Cursor(loop.body), np.eye(len(self.states), dtype=complex)
        once.advance()
        return np.linalg.matrix_power(once.states, loop.count)
