"""Checked steps as a program's operations, with every definition and modifier written out."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice

from braidql import limits
from braidql.errors import Place
from braidql.gates import GLOBAL_PHASE, GateKind
from braidql.language.mistakes import Mistakes
from braidql.language.steps import TOO_LONG, Block, Branch, Call, Loop, Pause, wait_time
from braidql.program import Gate, If, Operation, Repeat, Wait, unrolled_size

_ALL_QUBITS = range(limits.DECLARED_QUBITS)


def expand(block: Block, mistakes: Mistakes) -> tuple[Operation, ...]:
    """The operations of a program's block. Inlined gates take the place of their call."""
    expansion = _Expansion(mistakes)
    operations = expansion.block(block)
    if expansion.modified and unrolled_size(operations) > limits.OPERATIONS:
        mistakes.stop(TOO_LONG, expansion.modified)
    return operations


class _Expansion:
    def __init__(self, mistakes: Mistakes) -> None:
        self.modified: Place | None = None  # the last call with a modifier
        self._mistakes = mistakes
        self._room = 2 * limits.OPERATIONS  # for controlled gates, and the phases among them

    def block(self, block: Block) -> tuple[Operation, ...]:
        operations: list[Operation] = []
        for step in block.steps:
            if isinstance(step, Loop):
                operations.append(Repeat(step.count, self.block(step.body), place=step.place))
            elif isinstance(step, Branch):
                body, otherwise = self.block(step.body), self.block(step.otherwise)
                operations.append(If(step.bits, step.value, body, otherwise, place=step.place))
            elif isinstance(step, Pause):
                operations.append(Wait(step.duration.value(), place=step.place))
            elif isinstance(step, Call):
                found = self._mistakes.attempt(self._call, step, (), _ALL_QUBITS, step.place, False)
                operations += found or ()
            else:
                assert isinstance(step, Operation), "annotations stay with their reader"
                operations.append(step)
        return tuple(operations)

    def _call(
        self, call: Call, angles: Sequence[float], qubits: Sequence[int], place: Place, exact: bool
    ) -> list[Operation]:
        """`angles` and `qubits` are the enclosing gate's. `exact` keeps global phases."""
        values = tuple(angle.value(angles, place) for angle in call.angles)
        operations: list[Operation] = []
        for group in call.groups:
            operands = tuple(qubits[position] for position in group)
            if call.modifiers:
                operations += self._modified(call, angles, values, operands, place, exact)
            else:
                operations += self._plain(call, values, operands, place, exact)
        return operations

    def _plain(
        self, call: Call, values: tuple[float, ...], on: tuple[int, ...], place: Place, exact: bool
    ) -> list[Operation]:
        if call.is_phase:
            return [Gate(GLOBAL_PHASE.name, (), values)] if exact else []
        if isinstance(call.gate, GateKind):
            return [Gate(call.gate.name, on, values, place=place)]
        return self._body(call.gate.body, values, on, place, exact)

    def _body(
        self, body: Block, angles: Sequence[float], qubits: Sequence[int], place: Place, exact: bool
    ) -> list[Operation]:
        operations: list[Operation] = []
        for step in body.steps:
            if isinstance(step, Call):
                operations += self._call(step, angles, qubits, place, exact)
            elif isinstance(step, Loop):
                repeated = tuple(self._body(step.body, angles, qubits, place, exact))
                operations.append(Repeat(step.count, repeated, place=place))
            elif isinstance(step, Pause):
                duration = wait_time(step.duration.value(angles, place), place)
                operations.append(Wait(duration, place=place))
            else:
                assert isinstance(step, Operation), "no reader allows a condition in a gate"
                operations.append(replace(step, place=place))
        return operations

    def _modified(
        self,
        call: Call,
        angles: Sequence[float],
        values: tuple[float, ...],
        operands: tuple[int, ...],
        place: Place,
        exact: bool,
    ) -> list[Operation]:
        """Controls commute with powers and inverses, so they are all added last."""
        from braidql.language import modifiers  # needs NumPy

        self.modified = place
        words = [modifier.word for modifier in call.modifiers if modifier.controls]
        controls, targets = operands[: len(words)], operands[len(words) :]
        operations = self._plain(call, values, targets, place, exact=True)
        for modifier in reversed(call.modifiers):
            count = modifier.repetitions
            if count is None:
                assert modifier.exponent is not None
                exponent = modifier.exponent.value(angles, place)
                operations = [*modifiers.power(operations, targets, exponent)]
                continue
            if count < 0:
                operations = list(modifiers.inverse(operations))
            if abs(count) != 1:
                operations = [Repeat(abs(count), tuple(operations))] if count else []
        if controls:
            zeros = (q for q, word in zip(controls, words, strict=True) if word == "negctrl")
            flips = [Gate("X", (qubit,)) for qubit in zeros]
            inner = modifiers.controlled(operations, targets, controls, self._within_room)
            operations = [*flips, *inner, *flips]
        return _placed(operations if exact else modifiers.without_phases(operations), place)

    def _within_room(self, gates: Iterable[Gate]) -> list[Gate]:
        taken = list(islice(gates, self._room + 1))
        self._room -= len(taken)
        if self._room < 0:
            self._mistakes.stop(TOO_LONG, self.modified)
        return taken


def _placed(operations: Iterable[Operation], place: Place) -> list[Operation]:
    return [
        Repeat(one.count, tuple(_placed(one.body, place)), place=place)
        if isinstance(one, Repeat)
        else replace(one, place=place)
        for one in operations
    ]
