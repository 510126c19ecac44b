"""A schedule laid out in time. Where outcomes decide what is played, it takes the longest path."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from braidql.schedule.content import Block, Span
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Branch, Loop, MeasureParity, Play, Step
from braidql.tables.phrases import time_text

Seats = NDArray[np.int64]  # for each resting place, which Majorana is there, both counted from 0

_MOST_MEASUREMENTS = 200


@dataclass(frozen=True)
class Event:
    """A block or a measurement, and the index of the span that it belongs to."""

    start: float
    end: float
    step: Play | MeasureParity
    span: int
    conditional: bool


@dataclass(frozen=True)
class Timeline:
    """The first events of a schedule. `note` is empty unless more follow."""

    schedule: Schedule
    events: tuple[Event, ...]
    note: str

    @classmethod
    def of(cls, schedule: Schedule, most_blocks: int) -> Timeline:
        events: list[Event] = []
        blocks, cut = 0, False
        for event in _events(schedule):
            blocks += isinstance(event.step, Play)
            cut = blocks > most_blocks or len(events) - blocks >= _MOST_MEASUREMENTS
            if cut:
                break
            events.append(event)
        if not cut:
            return cls(schedule, tuple(events), "")
        shown, whole = time_text(events[-1].end), time_text(schedule.duration)
        return cls(schedule, tuple(events), f"cut at time {shown} of {whole}")

    @property
    def end(self) -> float:
        return self.events[-1].end if self.events else 0.0

    def plays(self) -> Iterator[tuple[Event, Block]]:
        for event in self.events:
            if isinstance(event.step, Play):
                yield event, self.schedule.blocks[event.step.block]

    def spans(self) -> Iterator[tuple[Span, float, float]]:
        """Each statement that takes time, with its start and end."""
        extents: dict[int, tuple[float, float]] = {}
        for event, _ in self.plays():
            extents[event.span] = extents.get(event.span, (event.start,))[0], event.end
        for index, (start, end) in extents.items():
            yield self.schedule.spans[index], start, end


def _events(schedule: Schedule) -> Iterator[Event]:
    clock, remaining = 0.0, iter(schedule.steps)
    for index, span in enumerate(schedule.spans):
        for step, conditional in _unrolled(schedule, tuple(islice(remaining, span.steps)), False):
            end = clock + schedule.duration_of((step,))
            yield Event(clock, end, step, index, conditional)
            clock = end


def _unrolled(
    schedule: Schedule, steps: Sequence[Step], conditional: bool
) -> Iterator[tuple[Play | MeasureParity, bool]]:
    for step in steps:
        if isinstance(step, Play | MeasureParity):
            yield step, conditional
        elif isinstance(step, Branch):
            yield from _unrolled(schedule, _longer_arm(schedule, step), True)
        elif isinstance(step, Loop):
            # A loop with nothing to show would spin through its whole count.
            shows = next(_unrolled(schedule, step.steps, conditional), None) is not None
            for _ in range(step.count if shows else 0):
                yield from _unrolled(schedule, step.steps, conditional)


def _longer_arm(schedule: Schedule, branch: Branch) -> tuple[Step, ...]:
    return max(branch.steps, branch.otherwise, key=schedule.duration_of)


def exchanged(seats: Seats, braid: Sequence[int]) -> Seats:
    seats = seats.copy()
    for index in map(abs, braid):
        seats[[index - 1, index]] = seats[[index, index - 1]]
    return seats


def locate(schedule: Schedule, time: float) -> tuple[Block, float, Seats]:
    """The block under way at a time, how far into it that is, and the seats at its start."""
    return _located(schedule, schedule.steps, time, np.arange(len(schedule.majoranas)))


def _located(
    schedule: Schedule, steps: Sequence[Step], time: float, seats: Seats
) -> tuple[Block, float, Seats]:
    for step in steps:
        duration = schedule.duration_of((step,))
        if time >= duration:
            time, seats = time - duration, seats[_shuffle(schedule, (step,))]
        elif isinstance(step, Play):
            return schedule.blocks[step.block], time, seats
        elif isinstance(step, Branch):
            return _located(schedule, _longer_arm(schedule, step), time, seats)
        elif isinstance(step, Loop):
            rounds, time = divmod(time, duration / step.count)
            before = _shuffle(schedule, (Loop(math.floor(rounds), step.steps),))
            return _located(schedule, step.steps, time, seats[before])
    return Block(0.0), 0.0, seats


def _shuffle(schedule: Schedule, steps: Sequence[Step]) -> Seats:
    """The seats after some steps, without unrolling their loops."""
    seats = np.arange(len(schedule.majoranas))
    for step in steps:
        if isinstance(step, Play):
            seats = exchanged(seats, schedule.blocks[step.block].braid)
        elif isinstance(step, Branch):
            seats = seats[_shuffle(schedule, _longer_arm(schedule, step))]
        elif isinstance(step, Loop):
            power, count = _shuffle(schedule, step.steps), step.count
            while count:
                seats = seats[power] if count % 2 else seats
                power, count = power[power], count // 2
    return seats
