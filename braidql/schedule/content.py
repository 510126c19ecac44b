"""What a schedule holds, and what follows from that."""

from __future__ import annotations

import cmath
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from braidql.program import Measure, Operation, Program
from braidql.randomness import disorder_offsets
from braidql.schedule.code import Code
from braidql.schedule.steps import (
    Branch,
    Play,
    Step,
    longest_path,
    played,
    played_blocks,
    walk_steps,
)
from braidql.schedule.terms import Control, DeviceModel, Seed, Terms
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

    def terms(self) -> Terms:
        return Terms(
            hopping=((self.target, self.source, complex(-self.hopping)),),
            pairing=((self.target, self.source, cmath.rect(self.pairing, self.phase)),),
        )


def mu_control(site: int, mu: float) -> Control:
    """The mu of a site with one orbital."""
    return Control(f"mu_{site}", mu, Terms(onsite=((site, -1.0),)))


def seeds_along(sites: Sequence[int], angles: Sequence[float]) -> tuple[Seed, ...]:
    """e^(i angle) c† + h.c. on sites with one orbital."""
    return tuple(((site, cmath.rect(1, angle)),) for site, angle in zip(sites, angles, strict=True))


def spinless_model(sites: Sequence[Site], bonds: Sequence[Bond]) -> DeviceModel:
    """What the sites and bonds of version 1 stand for."""
    controls = tuple(mu_control(index, site.mu) for index, site in enumerate(sites))
    return DeviceModel(1, len(sites), Terms.sum(bond.terms() for bond in bonds), controls)


def sites_and_bonds(
    model: DeviceModel, positions: Sequence[tuple[float, float]], offsets: Sequence[float]
) -> tuple[tuple[Site, ...], tuple[Bond, ...]]:
    """A spelled-out model in outline: each site's mu at rest, and each bond's largest terms."""
    mu = list(offsets)
    for node, site, share in model.mu_shares:
        mu[site] += share * model.controls[node].rest
    every = Terms.sum([model.fixed, *(control.terms for control in model.controls)])
    largest: dict[tuple[int, int], list[complex]] = {}
    for kind, links in enumerate((every.hopping, every.pairing)):
        for i, j, value in links:
            source, target = j // model.orbitals, i // model.orbitals
            if source != target:
                ends = (target, source) if (target, source) in largest else (source, target)
                found = largest.setdefault(ends, [0j, 0j])
                found[kind] = max(found[kind], value, key=abs)
    sites = (Site(x, y, *rest) for (x, y), *rest in zip(positions, mu, offsets, strict=True))
    bonds = (Bond(*ends, abs(hop), *cmath.polar(pair)) for ends, (hop, pair) in largest.items())
    return tuple(sites), tuple(bonds)


@dataclass(frozen=True)
class Ramp:
    """One control going from `initial` to `final`, timed from the start of its block.

    `site` is the control's number, which for a node's mu is that of its site.
    """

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

    That is version 1. Version 2 has its Hamiltonian and frame `spelled` out, all but the sites'
    offsets; `angles` is then empty, and `sites` and `bonds` are an outline. `model` serves both.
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
    spelled: DeviceModel | None = None

    @cached_property
    def model(self) -> DeviceModel:
        """The whole Hamiltonian, offsets included, in the platform's unit of energy."""
        if self.spelled is None:
            return replace(
                spinless_model(self.sites, self.bonds),
                seeds=seeds_along(self.majoranas, self.angles),
                topological=tuple(np.flatnonzero(self.topological).tolist()),
            )
        offsets = tuple(
            (orbital, -site.offset)
            for index, site in enumerate(self.sites)
            if site.offset
            for orbital in self.spelled.orbitals_of([index])
        )
        return replace(self.spelled, fixed=Terms.sum([self.spelled.fixed, Terms(offsets)]))

    @property
    def nodes(self) -> int:
        """How many of the first sites have a mu of their own to ramp, and noise on it."""
        return len(self.sites) if self.spelled is None else self.spelled.nodes

    @property
    def orbitals(self) -> int:
        """The number of fermion modes."""
        return len(self.sites) * (1 if self.spelled is None else self.spelled.orbitals)

    @cached_property
    def topological(self) -> NDArray[np.bool_]:
        """For each site, whether the clean device has it in a segment at rest."""
        if self.spelled is not None:
            return np.isin(np.arange(len(self.sites)), self.spelled.topological)
        critical = 2 * max((abs(bond.hopping) for bond in self.bonds), default=1.0)
        return np.array([abs(site.mu - site.offset) < critical for site in self.sites])

    @cached_property
    def resting_levels(self) -> NDArray[np.float64]:
        if self.spelled is None:
            return np.array([site.mu for site in self.sites], dtype=float)
        return np.array([control.rest for control in self.spelled.controls], dtype=float)

    @cached_property
    def played_blocks(self) -> dict[str, Block]:
        """Those that some step plays."""
        return {name: self.blocks[name] for name in played_blocks(self.steps)}

    @property
    def peak_levels(self) -> NDArray[np.float64]:
        """Each control's level of the greatest size, at rest or after any ramp."""
        peaks = self.resting_levels.copy()
        for block in self.blocks.values():
            for ramp in block.ramps:
                peaks[ramp.site] = max(peaks[ramp.site], ramp.final, key=abs)
        return peaks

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

    def levels_during(self, block: Block, times: ArrayLike) -> NDArray[np.float64]:
        """Every control's level at times counted from the block's start; (times, controls)."""
        times = np.atleast_1d(np.asarray(times, dtype=float))
        levels = np.tile(self.resting_levels, (len(times), 1))
        for ramp in block.ramps:
            levels[:, ramp.site] += (ramp.final - ramp.initial) * ramp.progress(times)
        return levels

    def mu_during(self, block: Block, times: ArrayLike) -> NDArray[np.float64]:
        """Every site's mu at times counted from the block's start; shape (times, sites)."""
        levels = self.levels_during(block, times)
        if self.spelled is None:
            return levels
        return self._spread(levels - self.resting_levels) + [site.mu for site in self.sites]

    def _spread(self, changes: NDArray[np.float64]) -> NDArray[np.float64]:
        """What rows of changes to the nodes' mu do to the sites' mu."""
        shares = np.array(self.model.mu_shares).reshape(-1, 3)
        nodes, sites = shares[:, :2].T.astype(int)
        spread = np.zeros((len(changes), len(self.sites)))
        np.add.at(spread.T, sites, (changes[:, nodes] * shares[:, 2]).T)
        return spread

    def drawn_disorder(self, seed: int, sample: int = 0) -> NDArray[np.float64]:
        """Each site's offset in one draw of the settings' disorder."""
        positions = np.array([(site.x, site.y) for site in self.sites], dtype=float)
        size, length = self.settings.disorder, self.settings.disorder_length
        return disorder_offsets(size, length, positions, seed, sample)

    def with_offsets(self, offsets: Sequence[float] | NDArray[np.float64]) -> Self:
        """The same controls on a device whose sites have these offsets in place of their own."""
        shift = [float(new) - site.offset for new, site in zip(offsets, self.sites, strict=True)]
        sites = tuple(
            replace(site, mu=site.mu + change, offset=float(new))
            for site, change, new in zip(self.sites, shift, offsets, strict=True)
        )
        if self.spelled is not None:
            return replace(self, sites=sites)
        # Only version 1 counts the offsets into the controls' levels.
        blocks = self._moved_blocks(lambda site, level: level + shift[site])
        return replace(self, sites=sites, blocks=blocks)

    def with_drift(self, drift: NDArray[np.float64]) -> Self:
        """The same under frozen noise x: a node's mu gains x, and a coupling grows by 1 + x."""
        if self.spelled is None:
            return self.with_offsets([site.offset for site in self.sites] + drift)
        values = drift.tolist()

        def moved(control: int, level: float) -> float:
            return float(level + values[control] * (1 if control < self.nodes else level))

        controls = tuple(
            replace(control, rest=moved(index, control.rest))
            for index, control in enumerate(self.spelled.controls)
        )
        sites = tuple(
            replace(site, mu=site.mu + change)
            for site, change in zip(self.sites, self._spread(drift[None])[0].tolist(), strict=True)
        )
        spelled = replace(self.spelled, controls=controls)
        return replace(self, sites=sites, blocks=self._moved_blocks(moved), spelled=spelled)

    def _moved_blocks(self, moved: Callable[[int, float], float]) -> dict[str, Block]:
        """`moved` gives the new level from a control's number and its old level."""

        def shifted(ramp: Ramp) -> Ramp:
            initial, final = moved(ramp.site, ramp.initial), moved(ramp.site, ramp.final)
            return replace(ramp, initial=initial, final=final)

        return {
            name: replace(block, ramps=tuple(map(shifted, block.ramps)))
            for name, block in self.blocks.items()
        }


Part = tuple[tuple[Step, ...], tuple[Operation, ...]]


def parts_of(schedule: ScheduleContent) -> Iterator[tuple[Span, Part]]:
    """Each statement's steps and operations."""
    step = operation = 0
    for span in schedule.spans:
        steps = schedule.steps[step : step + span.steps]
        yield span, (steps, schedule.program.operations[operation : operation + span.operations])
        step, operation = step + span.steps, operation + span.operations
