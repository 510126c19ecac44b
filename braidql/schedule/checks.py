"""What backends rely on in a schedule, beyond what a JSON Schema can say.

Each message starts with the JSON path of the value at fault.
"""

import math
from collections.abc import Iterable, Sequence, Sized

from braidql import limits
from braidql.documents import json_path, shown
from braidql.errors import BraidqlError
from braidql.program import If, Measure, Operation, Repeat, Reset
from braidql.schedule.code import Code
from braidql.schedule.content import Block, Bond, ScheduleContent
from braidql.schedule.steps import Branch, Loop, MeasureParity, Play, Step, longest_path

# Relative; lets through the rounding of a script that rescales times or shifts mu.
SLACK = 1e-9
_MOST_QUBITS = {"pair": 1, "dense": 2, "sparse": limits.QUBITS}
# Leaves room for the measurements, conditions and waits between the exchanges.
_MOST_STEPS = 2 * limits.EXCHANGES


def check_index(value: float, known: range, noun: str, path: str) -> int:
    if int(value) not in known:
        raise BraidqlError(
            f"{path}: there is no {noun} {shown(value)}; they run from {known[0]} to {known[-1]}"
        )
    return int(value)


def check_exchange(value: float, code: Code, path: str) -> int:
    if not 0 < abs(value) < code.majoranas:
        raise BraidqlError(
            f"{path}: there is no exchange {shown(value)} among {code.majoranas} Majoranas; "
            f"they run from 1 to {code.majoranas - 1}, or are the negatives of those"
        )
    return int(value)


def check_code(code: Code, majoranas: Sequence[int], seeds: Sized, seeds_path: str) -> None:
    if code.qubits > _MOST_QUBITS[code.encoding]:
        raise BraidqlError(
            f"frame.qubits: the {code.encoding} encoding holds at most "
            f"{_MOST_QUBITS[code.encoding]}, not {code.qubits}"
        )
    for path, given in (("majoranas", majoranas), (seeds_path, seeds)):
        if len(given) != code.majoranas:
            raise BraidqlError(
                f"{path}: lists {len(given)}, but {code.qubits} qubit(s) in the {code.encoding} "
                f"encoding take {code.majoranas} Majoranas"
            )
    # A segment of one site carries both of its Majoranas; no others can meet.
    pairs: dict[int, int] = {}
    for index, site in enumerate(majoranas):
        if pairs.setdefault(site, index // 2) != index // 2:
            raise BraidqlError(f"majoranas[{index}]: another pair already rests on site {site}")


def check_bonds(bonds: Iterable[Bond]) -> None:
    first: dict[frozenset[int], int] = {}
    for index, bond in enumerate(bonds):
        if bond.source == bond.target:
            raise BraidqlError(f"bonds[{index}]: joins site {bond.source} to itself; remove it")
        earlier = first.setdefault(frozenset((bond.source, bond.target)), index)
        if earlier != index:
            raise BraidqlError(
                f"bonds[{index}]: sites {bond.source} and {bond.target} are already joined by "
                f"bonds[{earlier}]; keep one of the two"
            )


def check_ramps(name: str, block: Block, rests: Sequence[float], noun: str) -> None:
    """The level of every `noun`, a site or a control, must be one curve from rest to rest."""
    level = "mu" if noun == "site" else "level"
    path, slack = json_path("blocks", name), SLACK * block.duration
    latest: dict[int, int] = {}
    for index, ramp in sorted(enumerate(block.ramps), key=lambda entry: entry[1].start):
        here, end = f"{path}.ramps[{index}]", ramp.start + ramp.duration
        if ramp.start < -slack or end > block.duration + slack:
            raise BraidqlError(
                f"{here}: runs from {ramp.start:.12g} to {end:.12g}, outside its block, whose "
                f"duration is {block.duration:.12g}"
            )
        mu, origin = rests[ramp.site], "rests at"
        if ramp.site in latest:
            before = block.ramps[latest[ramp.site]]
            mu, origin = before.final, f"was left by ramps[{latest[ramp.site]}] at"
            if ramp.start < before.start + before.duration - slack:
                raise BraidqlError(
                    f"{here}: starts at {ramp.start:.12g} and overlaps ramps[{latest[ramp.site]}], "
                    f"which moves {noun} {ramp.site} until "
                    f"{before.start + before.duration:.12g}"
                )
        if not _same_mu(ramp.initial, mu):
            raise BraidqlError(
                f"{here}.from: is {ramp.initial:.12g}, but {noun} {ramp.site} {origin} "
                f"{level} = {mu:.12g}; {level} cannot jump"
            )
        latest[ramp.site] = index
    for site, index in latest.items():
        if not _same_mu(block.ramps[index].final, rests[site]):
            raise BraidqlError(
                f"{path}.ramps[{index}].to: leaves {noun} {site} at "
                f"{block.ramps[index].final:.12g}, but a block must end at rest, "
                f"where {level} = {rests[site]:.12g}"
            )


def _same_mu(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=SLACK, abs_tol=SLACK)


def check_length(schedule: ScheduleContent) -> None:
    if _unrolled(schedule.steps) > _MOST_STEPS:
        raise BraidqlError(f"steps: unrolled, they pass the limit of {_MOST_STEPS:,}; repeat less")
    if schedule.exchanges > limits.EXCHANGES:
        raise BraidqlError(f"steps: pass the limit of {limits.EXCHANGES:,} exchanges; repeat less")
    if schedule.duration > limits.NUMBER:
        raise BraidqlError(
            f"steps: take {schedule.duration:g} in all, past the limit of {limits.NUMBER:g}; "
            "shorten the blocks"
        )


def _unrolled(steps: Iterable[Step]) -> int:
    """Unlike `longest_path`, counts the rounds of an empty loop, and one of a skipped loop."""
    total = 0
    for step in steps:
        if isinstance(step, Loop):
            total += max(1, step.count) * max(1, _unrolled(step.steps))
        elif isinstance(step, Branch):
            total += 1 + max(_unrolled(step.steps), _unrolled(step.otherwise))
        else:
            total += 1
    return total


def check_measurements(schedule: ScheduleContent) -> None:
    """The ideal run follows the simulated one outcome by outcome, so the two must pair up."""
    wanted = _measurements(schedule.program.operations)
    found = longest_path(
        schedule.steps, lambda step: isinstance(step, MeasureParity) and step.role == "program"
    )
    if found != wanted:
        raise BraidqlError(
            f'steps: make {found} measurement(s) of role "program", but program.operations '
            f"measure or reset {wanted} time(s); change both together"
        )


def _measurements(operations: Iterable[Operation]) -> int:
    total = 0
    for operation in operations:
        if isinstance(operation, Repeat):
            total += operation.count * _measurements(operation.body)
        elif isinstance(operation, If):
            total += max(_measurements(operation.body), _measurements(operation.otherwise))
        else:
            total += isinstance(operation, Measure | Reset)
    return total


def is_protected(schedule: ScheduleContent) -> bool:
    """Whether every block played is a braid or a wait."""

    def timed(step: Step) -> bool:
        block = schedule.blocks[step.block] if isinstance(step, Play) else None
        return block is not None and bool(block.ramps) and not block.braid

    return not longest_path(schedule.steps, timed)
