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
# Gates that only call gates, and long formulas, take time without adding operations. Effort counts
# one for each call made while inlining, and one for this many terms of a formula or bits of a test.
_TERMS_A_CALL = 20
_EFFORT = 4 * limits.OPERATIONS
_ALL_QUBITS = range(limits.QUBITS)


@dataclass
class Block:
    """Steps in order, with their unrolled size, the levels they nest and the effort to inline."""

    steps: list[Step] = field(default_factory=list)
    size: int = 0
    depth: int = 0
    effort: int = 0

    def add(self, step: Step, mistakes: Mistakes) -> None:
        size, depth, effort = _extent(step)
        # An empty loop or gate still costs time to go through.
        self.size += max(1, size)
        self.depth = max(self.depth, depth)
        self.effort += effort
        if self.size > limits.OPERATIONS:
            mistakes.stop(TOO_LONG, step.place)
        if self.depth > limits.NESTING:
            mistakes.stop(TOO_DEEP, step.place)
        if self.effort > _EFFORT:
            message = f"inlining passes the limit of {_EFFORT:,} steps here"
            mistakes.stop(f"{message}; use flatter gates and shorter formulas", step.place)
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


def _extent(step: Step) -> tuple[int, int, int]:
    """A step's size, depth and effort."""
    if isinstance(step, Call):
        uses = len(step.groups)
        formulas = sum(len(angle.terms) for angle in step.angles) // _TERMS_A_CALL
        if isinstance(step.gate, GateKind):
            return uses, 0, uses + formulas
        body = step.gate.body
        return uses * max(1, body.size), body.depth + 1, uses * (body.effort + 1) + formulas
    if isinstance(step, Pause):
        return 1, 0, 1 + len(step.duration.terms) // _TERMS_A_CALL
    if isinstance(step, Loop):
        return step.count * max(1, step.body.size), step.body.depth + 1, step.body.effort + 1
    if isinstance(step, Branch):
        body, other = step.body, step.otherwise
        effort = body.effort + other.effort + len(step.bits) // _TERMS_A_CALL
        return body.size + other.size, max(body.depth, other.depth) + 1, effort
    return 1, 0, 1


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
            operations += mistakes.attempt(_inline_call, step, (), _ALL_QUBITS, step.place) or ()
        else:
            operations.append(step)
    return tuple(operations)


def _inline_call(
    call: Call, angles: Sequence[float], qubits: Sequence[int], place: Place
) -> list[Operation]:
    """`angles` and `qubits` are what the enclosing gate was given."""
    values = tuple(angle.value(angles, place) for angle in call.angles)
    operations: list[Operation] = []
    for group in call.groups:
        operands = tuple(qubits[position] for position in group)
        if isinstance(call.gate, GateKind):
            operations.append(Gate(call.gate.name, operands, values, place=place))
        else:
            operations += _inline_body(call.gate.body, values, operands, place)
    return operations


def _inline_body(
    body: Block, angles: Sequence[float], qubits: Sequence[int], place: Place
) -> list[Operation]:
    operations: list[Operation] = []
    for step in body.steps:
        if isinstance(step, Call):
            operations += _inline_call(step, angles, qubits, place)
        elif isinstance(step, Loop):
            repeated = tuple(_inline_body(step.body, angles, qubits, place))
            operations.append(Repeat(step.count, repeated, place=place))
        elif isinstance(step, Pause):
            duration = wait_time(step.duration.value(angles, place), place)
            operations.append(Wait(duration, place=place))
        else:
            assert not isinstance(step, Branch), "no reader allows a condition in a gate"
            operations.append(replace(step, place=place))
    return operations
