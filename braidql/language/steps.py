"""Checked statements that know their unrolled size.

Readers build steps first, so a program past a limit is refused before any gate is inlined.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from braidql import limits
from braidql.errors import BraidqlError, Place
from braidql.gates import GATES, GLOBAL_PHASE, GateKind
from braidql.language.expression import Expression
from braidql.language.mistakes import Mistakes, counted, quoted
from braidql.language.outline import TOO_DEEP
from braidql.program import Operation

TOO_LONG = (
    f"unrolled, the program passes the limit of {limits.OPERATIONS:,} operations here; "
    "repeat less or use fewer gates"
)
# Gates that only call gates, and long formulas, take time without adding operations. Effort counts
# one for each call made while inlining, and one for this many terms of a formula or bits of a test.
_TERMS_A_CALL = 20
_EFFORT = 4 * limits.OPERATIONS
_EFFORT_OF_A_MATRIX = 30  # for each entry of a matrix that is controlled or taken to a power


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
        self.size += max(size, not (isinstance(step, Call) and step.is_phase))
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
class Modifier:
    """`word` is "ctrl" or "negctrl", each for one control, "inv", or "pow" with an `exponent`."""

    word: str
    exponent: Expression | None = None

    @property
    def controls(self) -> bool:
        return self.word in ("ctrl", "negctrl")

    @property
    def repetitions(self) -> int | None:
        """The power, if it is a whole number known from the text."""
        if self.exponent is None:
            return -1 if self.word == "inv" else 1
        known = self.exponent.constant and self.exponent.value().is_integer()
        return int(self.exponent.value()) if known else None


@dataclass(frozen=True, slots=True)
class Call:
    """A gate applied to each group of qubits in turn. The modifiers' controls come first."""

    gate: GateKind | Definition
    angles: tuple[Expression, ...]
    groups: Sequence[tuple[int, ...]]
    place: Place
    modifiers: tuple[Modifier, ...] = ()

    @property
    def is_phase(self) -> bool:
        return isinstance(self.gate, GateKind) and self.gate.name == GLOBAL_PHASE.name


@dataclass(frozen=True, slots=True)
class Annotation:
    """Something that only its own reader understands, which counts as `size` operations."""

    content: Any
    size: int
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


Step = Call | Pause | Loop | Branch | Annotation | Operation


def _extent(step: Step) -> tuple[int, int, int]:
    """A step's size, depth and effort."""
    if isinstance(step, Call):
        uses = len(step.groups)
        formulas = sum(len(angle.terms) for angle in step.angles) // _TERMS_A_CALL
        size, depth, effort = int(not step.is_phase), 0, 1
        if isinstance(step.gate, Definition):
            body = step.gate.body
            size, depth, effort = max(1, body.size), body.depth + 1, body.effort + 1
        if step.modifiers:
            size, depth, effort = _modified_extent(step, size, depth, effort)
        return uses * size, depth, uses * effort + formulas
    if isinstance(step, Annotation):
        return step.size, 0, 1
    if isinstance(step, Pause):
        return 1, 0, 1 + len(step.duration.terms) // _TERMS_A_CALL
    if isinstance(step, Loop):
        return step.count * max(1, step.body.size), step.body.depth + 1, step.body.effort + 1
    if isinstance(step, Branch):
        body, other = step.body, step.otherwise
        effort = body.effort + other.effort + len(step.bits) // _TERMS_A_CALL
        return body.size + other.size, max(body.depth, other.depth) + 1, effort
    return 1, 0, 1


def _modified_extent(call: Call, size: int, depth: int, effort: int) -> tuple[int, int, int]:
    """The size is an estimate from below, so expansion checks the limit again."""
    for modifier in reversed(call.modifiers):
        effort += len(modifier.exponent.terms) // _TERMS_A_CALL if modifier.exponent else 0
        if (count := modifier.repetitions) is None:
            size, effort = 1, effort + size + _EFFORT_OF_A_MATRIX * 4**call.gate.qubits
        elif not modifier.controls:
            size, depth, effort = size * abs(count), depth + (abs(count) > 1), effort + size
    if controls := sum(modifier.controls for modifier in call.modifiers):
        effort += _EFFORT_OF_A_MATRIX * max(1, size)
        size = max(1, size) << controls if controls > 2 else size
    return size, depth, effort


def matrix_gate(matrix: Any, qubits: int, place: Place) -> Definition:
    """The gate with this matrix, up to a global phase. The first qubit is the highest bit."""
    from braidql.language import modifiers

    try:
        gates = modifiers.from_matrix(matrix, range(qubits))
    except BraidqlError as error:
        raise BraidqlError(str(error), place) from None
    calls: list[Step] = [
        Call(GATES[gate.name], constants(gate.angles, place), [gate.qubits], place)
        for gate in gates
        if gate.qubits
    ]
    return Definition((), qubits, Block(calls, len(calls), -1, len(calls)))


def constants(angles: Iterable[float], place: Place) -> tuple[Expression, ...]:
    return tuple(Expression((float(angle),), place).folded() for angle in angles)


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
