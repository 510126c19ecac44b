"""Simulating stages on their own section of the device, so that cost grows only with the gates."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, combinations

import numpy as np

from braidql.arrays import Indices, Reals
from braidql.backends import (
    Heating,
    Simulator,
    as_played,
    blas_for,
    branch_operators,
    cells_of,
    choose_backend,
    fluctuates,
    heating_of,
    ideal_matrix,
    sampled_device,
    standard_error,
    with_waits,
)
from braidql.compiler.stages import Stage, qubits_of, shifted_index
from braidql.errors import BraidqlError, warn
from braidql.program import Operation
from braidql.progress import Progress
from braidql.schedule.content import Block
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Branch, Loop, MeasureParity, Play, Step
from braidql.studies.export.channel import traced_twirl, twirl, with_leakage


@dataclass(frozen=True)
class Request:
    """A stage to simulate, after `wait` of idling. Cells in `either_parity` may be odd."""

    stage: Stage
    either_parity: frozenset[int]
    wait: float = 0.0


@dataclass(frozen=True, eq=False)
class Outcome:
    """A stage's channel. `spread` is the standard error of its whole error probability."""

    channel: Reals
    leakage: float
    error_estimate: float
    spread: float | None = None

    @property
    def error(self) -> float:
        """The probability of any Pauli operator but the identity."""
        return float(self.channel.ravel()[1:].sum())


def outcomes_of(
    requests: Iterable[Request], schedule: Schedule, progress: Progress | None
) -> dict[Request, Outcome]:
    """Each request's mean over the samples of a seeded schedule."""
    settings, cells = schedule.settings, cells_of(schedule)
    samples = settings.samples if settings.disorder or settings.noisy else 1
    found: dict[Request, list[Outcome]] = {request: [] for request in requests}
    sites = {span: cells.part(span).sites for span in {one.stage.cells for one in found}}
    done = 0
    heated: list[Heating] = []
    for sample in range(samples):
        device = sampled_device(schedule, sample)
        places = {span: _Place(device, span, kept) for span, kept in sites.items()}
        # A clean comb repeats itself, so most of its sections are simulated only once.
        sections: dict[object, _Section] = {}
        for request in found:
            place = places[request.stage.cells]
            sections.setdefault(place.likeness, _Section(place.alone)).add(request, place)
        for section in sections.values() if sample == 0 else ():
            section.refuse_what_is_too_long()
        for section in sections.values():
            for request, outcome in section.outcomes(sample, settings.disorder > 0):
                found[request].append(outcome)
                done += 1
                if progress:
                    progress(done, samples * len(found))
        heated += [section.heating for section in sections.values() if section.heating]
    if heated:
        warn(f"in the worst gate or wait, {max(heated).message}")
    return {request: _mean(outcomes) for request, outcomes in found.items()}


def _mean(samples: Sequence[Outcome]) -> Outcome:
    return Outcome(
        np.mean([one.channel for one in samples], axis=0),
        float(np.mean([one.leakage for one in samples])),
        float(np.mean([one.error_estimate for one in samples])),
        standard_error([one.channel.flat[0] for one in samples]) if len(samples) > 1 else None,
    )


class _Place:
    """Some cells as a device of their own, `alone`, with sites and Majoranas counted afresh."""

    def __init__(self, device: Schedule, cells: range, sites: Indices) -> None:
        self.device, self.cells = device, cells
        code = replace(device.code, qubits=len(qubits_of(cells, device.code)))
        self.skipped = 4 * cells.start
        own = slice(self.skipped, self.skipped + code.majoranas)
        part, controls = device.restricted(sites.tolist(), own)
        inside = set(sites.tolist())
        cut = (b for b in device.bonds if (b.source in inside) != (b.target in inside))
        edge = {end for bond in cut for end in (bond.source, bond.target)}
        self.number = {
            control: index
            for index, control in enumerate(controls)
            if edge.isdisjoint(device.model.sites_under(control))
        }
        # The sample's static offsets are in the sites and bonds already.
        settings = replace(device.settings, disorder=0.0)
        if not fluctuates(settings):
            settings = replace(settings, noise=0.0, coupling_noise=settings.coupling_noise and 0.0)
        self.alone = replace(
            part,
            code=code,
            # Never played: it tells the noise how long the whole program is.
            blocks={"program": Block(as_played(device).duration)},
            steps=(Play("program"),),
            readout=(),
            settings=settings,
        )
        model = part.model
        unnamed = tuple((control.rest, control.terms) for control in model.controls)
        self.likeness = model.fixed, unnamed, model.seeds

    def block(self, name: str) -> Block:
        block = self.device.blocks[name]
        if any(ramp.site not in self.number for ramp in block.ramps):
            raise BraidqlError(
                f"block '{name}' reaches into the wires of a qubit that it does not act on, so "
                "its errors cannot be exported; space the qubits further apart"
            )
        ramps = tuple(replace(ramp, site=self.number[ramp.site]) for ramp in block.ramps)
        braid = tuple(shifted_index(index, self.cells) for index in block.braid)
        return Block(block.duration, ramps, braid)


_Task = tuple[tuple[Step, ...], tuple[Operation, ...], frozenset[int]]


class _Section:
    """The work for one kind of place, whose stages share their propagators."""

    def __init__(self, alone: Schedule) -> None:
        self.alone = alone
        self.names: dict[Block, str] = {}
        self.labels: dict[Block, str] = {}  # what an error calls them
        self.tasks: dict[_Task, list[Request]] = {}
        self.heating: Heating | None = None  # the worst among the tasks

    def add(self, request: Request, place: _Place) -> None:
        waited = (self._play(Block(request.wait), "idle"),) if request.wait else ()
        steps = waited + self._moved(request.stage.steps, place)
        if time := self.alone.settings.measurement_time:
            steps = with_waits(steps, self._play(Block(time), "measurement"))
        odd = frozenset(cell - place.cells.start for cell in request.either_parity)
        self.tasks.setdefault((steps, request.stage.operations, odd), []).append(request)

    def _play(self, block: Block, label: str) -> Play:
        self.labels.setdefault(block, label)
        return Play(self.names.setdefault(block, str(len(self.names))))

    def _moved(self, steps: Sequence[Step], place: _Place) -> tuple[Step, ...]:
        return tuple(self._step(step, place) for step in steps)

    def _step(self, step: Step, place: _Place) -> Step:
        if isinstance(step, Play):
            return self._play(place.block(step.block), step.block)
        if isinstance(step, Loop):
            return replace(step, steps=self._moved(step.steps, place))
        if isinstance(step, Branch):
            bodies = (self._moved(body, place) for body in (step.steps, step.otherwise))
            return Branch(step.bits, step.value, *bodies)
        step = replace(step, majoranas=tuple(number - place.skipped for number in step.majoranas))
        # A run stops at the program's measurements, which lets every outcome be followed.
        return replace(step, role="program") if isinstance(step, MeasureParity) else step

    def refuse_what_is_too_long(self) -> None:
        """Each block must keep the limits of `run`.

        Noise in a band is drawn for the whole program, so the longest block then fills that time.
        """
        longest = max((block.duration for block in self.labels), default=0.0)
        for block, label in self.labels.items():
            fills = self.alone.settings.noise_high and 0 < block.duration == longest
            plays = max(1, int(self.alone.duration / longest)) if fills else 1
            steps = (Loop(plays, (Play(label),)),)
            choose_backend(replace(self.alone, blocks={label: block}, steps=steps), "tdp")

    def outcomes(self, sample: int, disordered: bool) -> Iterator[tuple[Request, Outcome]]:
        blocks = {**self.alone.blocks, **{name: block for block, name in self.names.items()}}
        schedule = replace(self.alone, blocks=blocks)
        # Both sides of a condition are charged, so a qubit can idle for longer than the program.
        longest = max(schedule.duration, *(schedule.duration_of(steps) for steps, *_ in self.tasks))
        schedule = replace(schedule, blocks=blocks | {"program": Block(longest)})
        simulator = Simulator(schedule, "tdp")
        leakages: dict[tuple[Step, ...], float] = {}
        for task, requests in self.tasks.items():
            with blas_for(schedule, "tdp"):
                outcome = _simulated(simulator, sample, task)
            leakages[task[0]] = outcome.leakage
            yield from ((request, outcome) for request in requests)
        # Without disorder, all samples have one spectrum.
        if sample == 0 or disordered:
            self.heating = heating_of(simulator.prepared(sample).device, leakages)


def _simulated(simulator: Simulator, sample: int, task: _Task) -> Outcome:
    """The mean over the cells' parities and the outcomes of the encoding's measurements."""
    steps, operations, either = task
    code = simulator.schedule.code
    ideal = ideal_matrix(operations, code)
    sectors = list(chain(*(combinations(sorted(either), n) for n in range(len(either) + 1))))
    (twirled, traced), error = np.zeros((2, *(4,) * code.qubits)), 0.0
    for odd in sectors:
        for weight, operator, paulis, error_at in branch_operators(simulator, sample, steps, odd):
            branch = twirl(operator, ideal)
            twirled += weight / len(sectors) * branch
            traced += weight / len(sectors) * traced_twirl(paulis, ideal)
            error += weight / len(sectors) * error_at(max(0.0, 1 - branch.sum())).total
    return Outcome(with_leakage(twirled, traced), max(0.0, 1 - float(twirled.sum())), error)
