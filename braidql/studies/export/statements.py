"""Which steps of a schedule carry out which statements, and those statements in Stim's words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from braidql.compiler.decompose import native
from braidql.compiler.lowering import Lowering
from braidql.errors import BraidqlError
from braidql.gates import GATES
from braidql.program import Exchange, Gate, If, Measure, Operation, Repeat, Reset, walk
from braidql.schedule.code import Code
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Play, Step
from braidql.studies.compare import Part, parts_of


def is_unitary(operations: Sequence[Operation]) -> bool:
    return not any(isinstance(one, Measure | Reset | If) for one in walk(operations))


def refuse_non_clifford(operations: Sequence[Operation]) -> None:
    for operation in walk(operations):
        if isinstance(operation, Gate):
            _clifford_gates(operation)


def _clifford_gates(gate: Gate) -> list[Gate]:
    """A rotation by quarter turns is braided like any Clifford gate, so it can be exported too."""
    parts = list(native(gate, dense=True))
    gates = [part for part in parts if isinstance(part, Gate)]
    if len(gates) < len(parts):
        raise BraidqlError(
            f"'{gate}' is not a Clifford gate, and Stim has no others; remove it, or use run",
            gate.place,
        )
    return gates


def stim_lines(operations: Sequence[Operation], code: Code) -> Iterator[str]:
    """Unitary operations with no noise."""
    for operation in operations:
        if isinstance(operation, Gate):
            for gate in _clifford_gates(operation):
                yield f"{GATES[gate.name].stim} {targets(gate.qubits)}"
        elif isinstance(operation, Exchange):
            sign, letter, qubits = code.exchange_axis(operation.index)
            name = f"SQRT_{letter * len(qubits)}" if (letter, len(qubits)) != ("Z", 1) else "S"
            yield f"{name}{'_DAG' * (sign < 0)} {targets(qubits)}"
        elif isinstance(operation, Repeat) and operation.count:
            inner = [f"    {line}" for line in stim_lines(operation.body, code)]
            yield from [f"REPEAT {operation.count} {{", *inner, "}"] if inner else []


def targets(qubits: Sequence[int]) -> str:
    return " ".join(map(str, qubits))


class _Stock:
    """Stands in for the compiler's catalogue, with the blocks that a schedule already has."""

    def __init__(self, schedule: Schedule) -> None:
        blocks = schedule.blocks.items()
        self.braids = {block.braid: name for name, block in blocks}
        self.waits = {block.duration: name for name, block in blocks if not block.ramps}

    def can_exchange(self, number: int) -> bool:
        return (number,) in self.braids or (-number,) in self.braids

    def exchange(self, index: int) -> Play:
        return Play(self.braids.get((index,), ""))

    def wait(self, duration: float) -> Play:
        return Play(self.waits.get(duration, ""))

    def is_timed(self, step: Step) -> bool:
        return False


def inner_parts(
    schedule: Schedule, steps: tuple[Step, ...], operations: tuple[Operation, ...]
) -> list[Part]:
    """The statements in the body of a `repeat` or `if`, each with its steps.

    A schedule records that only for its top level, so the body is lowered again. Steps that the
    compiler would not have made stay together as one part.
    """
    stock: Any = _Stock(schedule)
    for optimize in (False, True):
        try:
            made, spans = Lowering(schedule.code, stock, optimize).program(operations)
        except BraidqlError:
            continue
        if tuple(made) == steps:
            program = replace(schedule.program, operations=operations)
            body = replace(schedule, steps=steps, program=program, spans=tuple(spans))
            return [part for _, part in parts_of(body)]
    return [(steps, operations)]
