"""The time that measurements take, as waits among a schedule's steps."""

from collections.abc import Sequence
from dataclasses import replace

from braidql.backends.faults.rates import measurements
from braidql.schedule.content import Block, parts_of
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Branch, Loop, MeasureParity, Play, Step

_MEASURING = Play("(measuring)")


def with_waits(steps: Sequence[Step], wait: Play) -> tuple[Step, ...]:
    """The steps with `wait` after each measurement."""
    made: list[Step] = []
    for step in steps:
        if isinstance(step, Loop):
            step = Loop(step.count, with_waits(step.steps, wait))
        elif isinstance(step, Branch):
            bodies = (with_waits(body, wait) for body in (step.steps, step.otherwise))
            step = Branch(step.bits, step.value, *bodies)
        made += [step, wait] if isinstance(step, MeasureParity) else [step]
    return tuple(made)


def as_played(schedule: Schedule) -> Schedule:
    """The schedule with its `measurement_time` spelled out. Doing so twice changes nothing."""
    time = schedule.settings.measurement_time
    if not time or _MEASURING.block in schedule.blocks or not measurements(schedule.steps):
        return schedule
    spans = tuple(
        replace(span, steps=len(with_waits(steps, _MEASURING)))
        for span, (steps, _) in parts_of(schedule)
    )
    blocks = {**schedule.blocks, _MEASURING.block: Block(time)}
    return replace(
        schedule, blocks=blocks, steps=with_waits(schedule.steps, _MEASURING), spans=spans
    )
