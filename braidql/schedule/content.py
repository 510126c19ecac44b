"""What a schedule holds, and what follows from that."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from braidql.program import Measure, Operation, Program
from braidql.schedule.code import Code
from braidql.schedule.steps import Branch, Play, Step, longest_path, played, walk_steps
from braidql.settings import Settings


@dataclass(frozen=True)
class Site:
    """`mu` is the resting value; it includes `offset`, the site's share of the disorder."""

    x: float
    y: float
    mu: float
    offset: float = 0.0


@dataclass(frozen=True)
class Bond:
    """-hopping c†_j c_i + pairing e^(i phase) c†_j c†_i + h.c., for i = source and j = target."""

    source: int
    target: int
    hopping: float
    pairing: float
    phase: float


@dataclass(frozen=True)
class Ramp:
    """One site's mu going from `initial` to `final`, timed from the start of its block."""

    site: int
    start: float
    duration: float
    initial: float
    final: float
    shape: str

    def progress(self, times: ArrayLike) -> NDArray[np.float64]:
        """The share of the change made by each time, from 0 to 1."""
        share = np.clip((np.asarray(times, dtype=float) - self.start) / self.duration, 0, 1)
        if self.shape == "smoothstep":
            return share**2 * (3 - 2 * share)
        return np.sin(np.pi * share / 2) ** 2 if self.shape == "sin2" else share


@dataclass(frozen=True)
class Block:
    """Ramps that start and end at rest.

    `braid` lists the exchanges that they make. A block with ramps and no braid is a timed
    rotation, which topology does not protect; one with no ramps is a wait.
    """

    duration: float
    ramps: tuple[Ramp, ...] = ()
    braid: tuple[int, ...] = ()

    def stretched(self, factor: float) -> Block:
        ramps = tuple(
            replace(ramp, start=ramp.start * factor, duration=ramp.duration * factor)
            for ramp in self.ramps
        )
        return replace(self, duration=self.duration * factor, ramps=ramps)


@dataclass(frozen=True)
class Span:
    """The next `steps` top-level steps carry out the next `operations` top-level operations."""

    label: str
    steps: int
    operations: int = 1
    protected: bool = True


@dataclass(frozen=True, repr=False)
class ScheduleContent:
    """A device and the mu ramps that carry out a program on it.

    Majorana k rests on site s = `majoranas[k - 1]`, where it points along
    e^(i a) c†_s + e^(-i a) c_s with a = `angles[k - 1]`; this fixes the logical frame. `program`
    lacks the final measurements, which need no step and stand in `readout`. `warnings` are those
    of parsing and compiling.
    """

    sites: tuple[Site, ...]
    bonds: tuple[Bond, ...]
    majoranas: tuple[int, ...]
    angles: tuple[float, ...]
    code: Code
    blocks: Mapping[str, Block]
    steps: tuple[Step, ...]
    program: Program
    readout: tuple[Measure, ...]
    spans: tuple[Span, ...]
    settings: Settings
    warnings: tuple[str, ...] = field(default=(), compare=False)

    def duration_of(self, steps: Sequence[Step]) -> float:
        """How long some of the steps take, on their longest path."""
        return float(
            longest_path(
                steps, lambda step: self.blocks[step.block].duration if type(step) is Play else 0
            )
        )

    def exchanges_in(self, steps: Sequence[Step]) -> int:
        """How many exchanges some of the steps make, at most."""
        return int(
            longest_path(
                steps, lambda step: len(self.blocks[step.block].braid) if type(step) is Play else 0
            )
        )

    @cached_property
    def duration(self) -> float:
        return self.duration_of(self.steps)

    @cached_property
    def exchanges(self) -> int:
        return self.exchanges_in(self.steps)

    @property
    def conditional(self) -> bool:
        """Whether outcomes decide what is played."""
        return any(
            isinstance(inner, Play)
            for step in walk_steps(self.steps)
            if isinstance(step, Branch)
            for inner in walk_steps((step,))
        )

    @property
    def braid(self) -> list[int] | None:
        """Every exchange in order, or None where outcomes decide what is played."""
        if self.conditional:
            return None
        return [index for name in played(self.steps) for index in self.blocks[name].braid]

    def mu_during(self, block: Block, times: ArrayLike) -> NDArray[np.float64]:
        """Every site's mu at times counted from the block's start; shape (times, sites)."""
        times = np.atleast_1d(np.asarray(times, dtype=float))
        mu = np.tile(np.array([site.mu for site in self.sites], dtype=float), (len(times), 1))
        for ramp in block.ramps:
            mu[:, ramp.site] += (ramp.final - ramp.initial) * ramp.progress(times)
        return mu

    def with_offsets(self, offsets: Sequence[float] | NDArray[np.float64]) -> Self:
        """The same controls on a device whose sites have these offsets in place of their own."""
        shift = [float(new) - site.offset for new, site in zip(offsets, self.sites, strict=True)]
        sites = tuple(
            replace(site, mu=site.mu + change, offset=float(new))
            for site, change, new in zip(self.sites, shift, offsets, strict=True)
        )

        def shifted(ramp: Ramp) -> Ramp:
            change = shift[ramp.site]
            return replace(ramp, initial=ramp.initial + change, final=ramp.final + change)

        blocks = {
            name: replace(block, ramps=tuple(map(shifted, block.ramps)))
            for name, block in self.blocks.items()
        }
        return replace(self, sites=sites, blocks=blocks)


Part = tuple[tuple[Step, ...], tuple[Operation, ...]]


def parts_of(schedule: ScheduleContent) -> Iterator[tuple[Span, Part]]:
    """Each statement's steps and operations."""
    step = operation = 0
    for span in schedule.spans:
        steps = schedule.steps[step : step + span.steps]
        yield span, (steps, schedule.program.operations[operation : operation + span.operations])
        step, operation = step + span.steps, operation + span.operations
