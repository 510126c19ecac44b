"""Checked statements that know their unrolled size, and their expansion into operations.

Readers build steps first, so a program past a limit is refused before any gate is inlined.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from braidql import limits
from braidql.errors import BraidqlError, Place
from braidql.gates import GateKind
from braidql.language.expression import Expression
from braidql.language.mistakes import Mistakes, counted, quoted
from braidql.language.outline import TOO_DEEP
from braidql.program import Gate, If, Operation, Repeat, Wait

TOO_LONG = (
    f"unrolled, the program passes the limit of {limits.OPERATIONS:,} operations here; "
    "repeat less or use fewer gates"
)
# A long formula is evaluated anew at each call, so this many terms count as an operation.
_TERMS_AN_OPERATION = 50


@dataclass
class Block:
    """Steps in order, with the operations they unroll to and the levels they nest."""

    steps: list[Step] = field(default_factory=list)
    size: int = 0
    depth: int = 0

    def add(self, step: Step, mistakes: Mistakes) -> None:
        size, depth = _extent(step)
        # An empty loop or gate still costs time to go through.
        self.size += max(1, size)
        self.depth = max(self.depth, depth)
        if self.size > limits.OPERATIONS:
            mistakes.stop(TOO_LONG, step.place)
        if self.depth > limits.NESTING:
            mistakes.stop(TOO_DEEP, step.place)
        self.steps.append(step)


@dataclass(frozen=True, eq=False)
class Definition:
    """A gate made of others. In `body`, qubit k stands for the k-th operand."""

    angles: tuple[str, ...]
    qubits: int
    body: Block


@dataclass(frozen=True, slots=True)
class Call:
    """A gate applied to each group of qubits in turn."""

    gate: GateKind | Definition
    angles: tuple[Expression, ...]
    groups: Sequence[tuple[int, ...]]
    place: Place


@dataclass(frozen=True, slots=True)
class Pause:
    duration: Expression
    place: Place


@dataclass(frozen=True, slots=True)
class Loop:
    count: int
    body: Block
    place: Place


@dataclass(frozen=True, slots=True)
class Branch:
    bits: tuple[int, ...]
    value: int
    body: Block
    otherwise: Block
    place: Place


Step = Call | Pause | Loop | Branch | Operation


def _extent(step: Step) -> tuple[int, int]:
    if isinstance(step, Call):
        formulas = sum(len(angle.terms) for angle in step.angles) // _TERMS_AN_OPERATION
        if isinstance(step.gate, GateKind):
            return len(step.groups) + formulas, 0
        body = step.gate.body
        return len(step.groups) * max(1, body.size) + formulas, body.depth + 1
    if isinstance(step, Pause):
        return 1 + len(step.duration.terms) // _TERMS_AN_OPERATION, 0
    if isinstance(step, Loop):
        return step.count * max(1, step.body.size), step.body.depth + 1
    if isinstance(step, Branch):
        return step.body.size + step.otherwise.size, max(step.body.depth, step.otherwise.depth) + 1
    return 1, 0


def check_angle_count(name: str, gate: GateKind | Definition, given: int, place: Place) -> None:
    if given != len(gate.angles):
        form = f"{name}({', '.join(gate.angles)})" if gate.angles else name
        message = f"{quoted(name)} takes {counted(len(gate.angles), 'angle')}, not {given}"
        raise BraidqlError(f"{message}; write {form[:80]}", place)


def check_distinct(name: str, groups: Iterable[tuple[int, ...]], place: Place) -> None:
    if any(len(set(group)) < len(group) for group in groups):
        message = f"{quoted(name)} is given the same qubit twice; its qubits must differ"
        raise BraidqlError(message, place)


def wait_time(duration: float, place: Place) -> float:
    if duration < 0:
        raise BraidqlError(f"cannot wait {duration:g}; give a time of 0 or more", place)
    return duration


def expand(block: Block, mistakes: Mistakes) -> tuple[Operation, ...]:
    """The operations of a program's block. Inlined gates take the place of their call."""
    operations: list[Operation] = []
    for step in block.steps:
        if isinstance(step, Loop):
            operations.append(Repeat(step.count, expand(step.body, mistakes), place=step.place))
        elif isinstance(step, Branch):
            body, otherwise = expand(step.body, mistakes), expand(step.otherwise, mistakes)
            operations.append(If(step.bits, step.value, body, otherwise, place=step.place))
        elif isinstance(step, Pause):
            operations.append(Wait(step.duration.value(), place=step.place))
        elif isinstance(step, Call):
            angles = tuple(angle.value() for angle in step.angles)
            inliner = _Inliner(step.place)
            for group in step.groups:
                operations += mistakes.attempt(inliner.gate, step.gate, angles, group) or ()
        else:
            operations.append(step)
    return tuple(operations)


class _Inliner:
    """Inlines the gates of one call, each distinct use once."""

    def __init__(self, place: Place) -> None:
        self._place = place
        self._inlined: dict[object, list[Operation]] = {}

    def gate(
        self, gate: GateKind | Definition, angles: tuple[float, ...], qubits: tuple[int, ...]
    ) -> list[Operation]:
        if isinstance(gate, GateKind):
            return [Gate(gate.name, qubits, angles, place=self._place)]
        use = (gate, angles, qubits)
        if use not in self._inlined:
            self._inlined[use] = self._block(gate.body, angles, qubits)
        return self._inlined[use]

    def _block(
        self, block: Block, angles: tuple[float, ...], qubits: tuple[int, ...]
    ) -> list[Operation]:
        place = self._place
        operations: list[Operation] = []
        for step in block.steps:
            if isinstance(step, Call):
                values = tuple(angle.value(angles, place) for angle in step.angles)
                for group in step.groups:
                    operations += self.gate(step.gate, values, tuple(qubits[k] for k in group))
            elif isinstance(step, Loop):
                body = tuple(self._block(step.body, angles, qubits))
                operations.append(Repeat(step.count, body, place=place))
            elif isinstance(step, Pause):
                duration = wait_time(step.duration.value(angles, place), place)
                operations.append(Wait(duration, place=place))
            else:
                assert not isinstance(step, Branch), "no reader allows a condition in a gate"
                operations.append(replace(step, place=place))
        return operations
