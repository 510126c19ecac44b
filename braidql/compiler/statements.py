"""Which steps of a schedule carry out which statements, and with which Clifford gates."""

from dataclasses import replace
from typing import Any

from braidql.compiler.decompose import native
from braidql.compiler.lowering import Lowering
from braidql.errors import BraidqlError
from braidql.program import Gate, Operation
from braidql.schedule.content import Part, parts_of
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Play, Step


def clifford_gates(gate: Gate) -> list[Gate]:
    """A rotation by quarter turns is braided like any Clifford gate, so it can be exported too."""
    parts = list(native(gate, dense=True))
    gates = [part for part in parts if isinstance(part, Gate)]
    if len(gates) < len(parts):
        raise BraidqlError(
            f"'{gate}' is not a Clifford gate, and Stim has no others; remove it, or use run",
            gate.place,
        )
    return gates


class _SavedBlocks:
    """Stands in for the compiler's block table, with the blocks that a schedule already has."""

    def __init__(self, schedule: Schedule) -> None:
        blocks = schedule.blocks.items()
        self.braids = {block.braid: name for name, block in blocks}
        self.waits = {block.duration: name for name, block in blocks if not block.ramps}

    def can_exchange(self, number: int) -> bool:
        return (number,) in self.braids or (-number,) in self.braids

    def missing_junction(self, number: int) -> str:
        return f"no block makes exchange {number}"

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
    saved: Any = _SavedBlocks(schedule)
    for optimize in (False, True):
        try:
            made, spans = Lowering(schedule.code, saved, optimize).program(operations)
        except BraidqlError:
            continue
        if tuple(made) == steps:
            program = replace(schedule.program, operations=operations)
            body = replace(schedule, steps=steps, program=program, spans=tuple(spans))
            return [part for _, part in parts_of(body)]
    return [(steps, operations)]
