"""A statement's steps cut into stages, each of which acts on one cell or on two neighbours.

A cell is one qubit's stretch of the sparse code, or the whole of a dense or pair code.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from braidql.compiler.sparse import swap_word
from braidql.errors import BraidqlError
from braidql.program import Exchange, Gate, Operation, Repeat, walk
from braidql.schedule.code import Code
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Loop, MeasureParity, Play, Step, controlled_z, walk_steps

_MAJORANAS = 4


@dataclass(frozen=True)
class Stage:
    """`operations` say what the steps ideally do, with the qubits of `cells` counted from 0."""

    kind: Literal["local", "swap", "gate", "idle"]
    cells: range
    steps: tuple[Step, ...]
    operations: tuple[Operation, ...]


def cell_count(code: Code) -> int:
    return code.qubits if code.encoding == "sparse" else 1


def qubits_of(cells: range, code: Code) -> range:
    return cells if code.encoding == "sparse" else range(code.qubits)


def cells_used(steps: Sequence[Step], schedule: Schedule) -> set[int]:
    """The cells whose Majoranas the steps move or measure."""
    numbers: set[int] = set()
    for step in walk_steps(steps):
        if isinstance(step, MeasureParity):
            numbers.update(step.majoranas)
        elif isinstance(step, Play):
            block = schedule.blocks[step.block]
            numbers.update(abs(index) + side for index in block.braid for side in (0, 1))
            if block.ramps and not block.braid:
                raise BraidqlError(f"block '{step.block}' is no braid, so Stim cannot express it")
    size = schedule.code.majoranas // cell_count(schedule.code)
    return {(number - 1) // size for number in numbers}


def entangles(steps: Sequence[Step]) -> bool:
    return any(isinstance(s, MeasureParity) and s.role == "encoding" for s in walk_steps(steps))


def stages_of(
    steps: tuple[Step, ...], operations: tuple[Operation, ...], schedule: Schedule
) -> list[Stage]:
    """One stage where that is possible, so that coherent errors add up within a statement."""
    used = cells_used(steps, schedule)
    if not used:
        return []
    if cell_count(schedule.code) == 1:
        return [Stage("gate", range(1), steps, operations)]
    cells = range(min(used), max(used) + 1)
    gates = [one for one in walk(operations) if isinstance(one, Gate)]
    joined = any(len(gate.qubits) == 2 and set(gate.qubits) == used for gate in gates)
    if len(cells) == 1 or (len(cells) == 2 and joined):
        return [Stage("gate", cells, steps, tuple(_within(operations, cells)))]
    stages = list(_routed(steps, schedule))
    if sum(len(stage.steps) for stage in stages) < len(steps) or (
        sum(stage.kind == "gate" for stage in stages) > 1
    ):
        raise BraidqlError(
            "the steps of this schedule cannot be told apart gate by gate; export the program "
            "that it was made from",
            operations[0].place if operations else None,
        )
    return stages


def _within(operations: Sequence[Operation], cells: range) -> Iterator[Operation]:
    """Renumbered for these cells. Gates on others made no steps, so they cancel."""
    for one in operations:
        if isinstance(one, Repeat):
            yield replace(one, body=tuple(_within(one.body, cells)))
        elif isinstance(one, Gate) and set(one.qubits) <= set(cells):
            yield replace(one, qubits=tuple(qubit - cells.start for qubit in one.qubits))
        elif isinstance(one, Exchange) and (abs(one.index) - 1) // _MAJORANAS in cells:
            yield Exchange(shifted_index(one.index, cells))


def shifted_index(index: int, cells: range) -> int:
    return index - (1 if index > 0 else -1) * _MAJORANAS * cells.start


def _routed(steps: tuple[Step, ...], schedule: Schedule) -> Iterator[Stage]:
    """The compiler's swaps, its CZ and the braids of single cells, until something else comes."""
    names = {block.braid: name for name, block in schedule.blocks.items()}

    def braid(word: list[int]) -> list[Step]:
        return [Play(names.get((index,), "")) for index in word]

    at = 0
    while at < len(steps):
        used = cells_used(steps[at : at + 1], schedule)
        if not used:
            return
        left = min(used)
        pair, swap = range(left, left + 2), tuple(braid(swap_word(left)))
        entangler = tuple(controlled_z(left, braid))
        if steps[at : at + len(swap)] == swap:
            stage = Stage("swap", pair, swap, (Gate("SWAP", (0, 1)),))
        elif steps[at : at + len(entangler)] == entangler:
            stage = Stage("gate", pair, entangler, (Gate("CZ", (0, 1)),))
        else:
            end, cell = at, range(left, left + 1)
            while end < len(steps) and _stays_in(steps[end], left, schedule):
                end += 1
            if end == at:
                return
            stage = Stage("local", cell, steps[at:end], _word(steps[at:end], cell, schedule))
        yield stage
        at += len(stage.steps)


def _stays_in(step: Step, cell: int, schedule: Schedule) -> bool:
    return isinstance(step, Play) and cells_used([step], schedule) == {cell}


def _word(steps: Sequence[Step], cell: range, schedule: Schedule) -> tuple[Operation, ...]:
    braids = (schedule.blocks[step.block].braid for step in steps if isinstance(step, Play))
    return tuple(Exchange(shifted_index(index, cell)) for braid in braids for index in braid)


def loop_of(steps: Sequence[Step], count: int) -> Loop | None:
    """The steps' loop, if a `repeat` became one and was not merged away."""
    only = steps[0] if len(steps) == 1 else None
    return only if isinstance(only, Loop) and only.count == count else None
