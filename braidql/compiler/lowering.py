"""A program's operations as schedule steps."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from braidql.arrays import Amplitudes
from braidql.compiler import sparse
from braidql.compiler.block_table import BlockTable
from braidql.compiler.decompose import Rotation, native
from braidql.compiler.words import word_finder
from braidql.errors import BraidqlError
from braidql.gates import GATES
from braidql.program import (
    Barrier,
    Exchange,
    Gate,
    If,
    Measure,
    Operation,
    Repeat,
    Reset,
    Wait,
    walk,
)
from braidql.schedule.code import Code
from braidql.schedule.content import Span
from braidql.schedule.steps import (
    Branch,
    Loop,
    MeasureParity,
    Play,
    ReadFrame,
    Step,
    controlled_z,
    walk_steps,
)
from braidql.unitaries import action, apply

_MOST_LISTED = 20


class Lowering:
    """Turns operations into steps, and asks the table for the blocks that they play."""

    def __init__(self, code: Code, table: BlockTable, optimize: bool) -> None:
        self.code, self.table, self.optimize = code, table, optimize
        self.dense = code.encoding != "sparse"
        self.frame_may_flip = False
        self.mistakes: list[BraidqlError] = []
        self._known: dict[tuple[Operation, ...], list[Step]] = {}

    def program(self, operations: Sequence[Operation]) -> tuple[list[Step], list[Span]]:
        """The steps, and which operations each run of them stands for."""
        self.frame_may_flip = not self.dense and any(
            isinstance(operation, Gate) and len(operation.qubits) > 1 and operation.name != "SWAP"
            for operation in walk(operations)
        )
        steps: list[Step] = []
        spans = []
        for group in self._groups(operations):
            made = self._group(group)
            timed = any(self.table.is_timed(step) for step in walk_steps(made))
            label = "; ".join([*map(str, group[:6]), *["..."] * (len(group) > 6)])
            spans.append(Span(label, len(made), len(group), not timed))
            steps += made
        if len(self.mistakes) == 1:
            raise self.mistakes[0]
        if self.mistakes:
            raise BraidqlError("\n".join(map(str, self.mistakes)))
        return steps, spans

    def _groups(self, operations: Sequence[Operation]) -> Iterator[tuple[Operation, ...]]:
        """Each operation alone, or when optimizing, each run of those that can merge."""
        for merges, run in groupby(operations, lambda one: self.optimize and self._merges(one)):
            together = tuple(run)
            yield from [together] if merges else ((operation,) for operation in together)

    def _merges(self, operation: Operation) -> bool:
        if isinstance(operation, Repeat):
            return all(map(self._merges, operation.body))
        if isinstance(operation, Gate):
            parts = list(native(operation, self.dense))
            return all(isinstance(p, Gate) and (self.dense or len(p.qubits) == 1) for p in parts)
        return isinstance(operation, Exchange) and self.code.has_exchange(operation.index)

    def _block(self, operations: Sequence[Operation]) -> tuple[Step, ...]:
        return tuple(step for group in self._groups(operations) for step in self._group(group))

    def _group(self, group: tuple[Operation, ...]) -> list[Step]:
        try:
            if self.optimize and self._merges(group[0]):
                return self._merged(group)
            if not isinstance(group[0], Gate):
                return self._operation(group[0])
            if group not in self._known:
                self._known[group] = self._gate(group[0])
            return self._known[group]
        except BraidqlError as mistake:
            if len(self.mistakes) < _MOST_LISTED:
                self.mistakes.append(BraidqlError(f"{group[0]}: {mistake}", group[0].place))
            return []

    def _operation(self, operation: Operation) -> list[Step]:
        match operation:
            case Exchange(index):
                return self._braid([index])
            case Wait(duration):
                return [self.table.wait(duration)] if duration else []
            case Measure(qubit, bit, invert):
                return [MeasureParity(self.code.z_pair(qubit), f"c{bit}", "program", invert)]
            case Reset(qubit):
                flip = Branch(("reset",), 1, tuple(self._gate(Gate("X", (qubit,)))))
                return [MeasureParity(self.code.z_pair(qubit), "reset", "program"), flip]
            case Repeat(count, body):
                steps = self._block(body)
                return [Loop(count, steps)] if steps and count else []
            case If(bits, value, body, otherwise):
                names = tuple(f"c{bit}" for bit in bits)
                return [Branch(names, value, self._block(body), self._block(otherwise))]
        assert isinstance(operation, Barrier)
        return []

    def _braid(self, word: list[int]) -> list[Step]:
        return [self.table.exchange(index) for index in word]

    def _merged(self, operations: Sequence[Operation], seats: Sequence[int] = ()) -> list[Step]:
        """A shortest word for the product of Clifford operations, on each cell of the code."""
        steps = []
        for cell, unitary in sorted(self._product(operations).items()):
            first = 4 * (seats.index(cell) if seats else cell)
            code = self.code if self.dense else Code("dense", 1)
            usable = [k for k in range(1, code.majoranas) if self.table.can_exchange(first + k)]
            word = word_finder(code, tuple(usable)).word(unitary)
            if word is None:
                raise BraidqlError(self._why_unreachable(code, first))
            steps += self._braid([index + first if index > 0 else index - first for index in word])
        return steps

    def _product(self, operations: Sequence[Operation]) -> dict[int, Amplitudes]:
        """The operations' matrix on each cell: the whole dense code, or one sparse qubit."""
        identity = np.eye(2**self.code.qubits if self.dense else 2, dtype=complex)
        cells: dict[int, Amplitudes] = {}
        for operation in operations:
            if isinstance(operation, Repeat):
                for cell, matrix in self._product(operation.body).items():
                    power = np.linalg.matrix_power(matrix, operation.count)
                    cells[cell] = power @ cells.get(cell, identity)
                continue
            assert isinstance(operation, Gate | Exchange)
            # Angles are rounded to quarter turns first, or a loop would add up what is left.
            parts: list[Gate | Exchange | Rotation] = [operation]
            if isinstance(operation, Gate) and operation.angles:
                parts = list(native(operation, self.dense))
            for part in parts:
                assert not isinstance(part, Rotation)
                matrix, qubits = action(part, self.code)
                cell, on = (0, qubits) if self.dense else (qubits[0], (0,))
                cells[cell] = apply(matrix, on, cells.get(cell, identity))
        return cells

    def _why_unreachable(self, cell: Code, first: int) -> str:
        """`cell` is the code of the Majoranas that follow the `first` ones."""
        numbers = range(first + 1, first + cell.majoranas)
        lacking = [number for number in numbers if not self.table.can_exchange(number)]
        if cell.encoding == "pair" and not lacking:
            return (
                "no braid of a single pair makes this, since it only rotates about Z; "
                "set encoding = dense"
            )
        return f"no braid makes this, since {self.table.missing_junction(lacking[0])}"

    def _gate(self, gate: Gate) -> list[Step]:
        seating = sparse.Seating(self.code.qubits)
        steps: list[Step] = []

        def is_local(part: Gate | Rotation) -> bool:
            return isinstance(part, Gate) and (self.dense or GATES[part.name].qubits == 1)

        for local, parts in groupby(native(gate, self.dense), is_local):
            if local:
                steps += self._merged([p for p in parts if isinstance(p, Gate)], seating.order)
                continue
            for part in parts:
                if isinstance(part, Rotation):
                    steps += self._rotation([seating.seat(q) for q in part.qubits], part.angle)
                elif part.name == "SWAP":
                    seating.relabel(*part.qubits)
                else:
                    steps += self._braid(list(seating.bring_beside(*part.qubits)))
                    steps += controlled_z(min(map(seating.seat, part.qubits)), self._braid)
        return steps + self._braid(list(seating.send_home()))

    def _rotation(self, seats: list[int], angle: float) -> list[Step]:
        pair = 2 * seats[0] if len(seats) == 1 else 1
        if len(seats) == 2 and self.code.parity == "odd":
            angle = -angle
        plain: Play = self.table.rotation(pair, angle)
        if not self.frame_may_flip:
            return [plain]
        # A frame that reverses the pair's parity reverses the rotation, so the pulse must know.
        reversed_ = self.table.rotation(pair, -angle)
        return [
            ReadFrame((2 * pair + 1, 2 * pair + 2), "flipped"),
            Branch(("flipped",), 1, (reversed_,), (plain,)),
        ]
