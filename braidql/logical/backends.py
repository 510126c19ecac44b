"""Choosing a backend, refusing what it cannot do, and starting runs on it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

from braidql import limits
from braidql.errors import BraidqlError, did_you_mean
from braidql.logical.cells import Cells
from braidql.logical.composed import ComposedMachine
from braidql.logical.controller import DeviceRun
from braidql.logical.hardware import Hardware, Meter
from braidql.logical.ideal import IdealRun
from braidql.logical.machine import Machine, Progress
from braidql.logical.noise import fluctuates, sampled_device, seed_of
from braidql.logical.whole import TdpMachine
from braidql.program import Operation
from braidql.randomness import draw_seed, stream
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Loop, MeasureParity, Step, longest_path, only_plays
from braidql.tdp.lattice.stretches import Shortcuts
from braidql.tdp.lattice.workers import serial_blas

BACKENDS = ("tdp", "ed", "composed")
# Up to these sizes a sparse program takes seconds on tdp, which is then the default.
_QUICK_SITES, _QUICK_ENTANGLERS, _QUICK_BLOCKS, _QUICK_MEASUREMENTS = 600, 6, 400, 4
_QUICK_DENSE_MEASUREMENTS = 12
_SITES_FOR_THREADED_BLAS = 400


def _count(steps: Sequence[Step], wanted: Callable[[MeasureParity], bool]) -> int:
    return int(longest_path(steps, lambda step: isinstance(step, MeasureParity) and wanted(step)))


def entanglers(steps: Sequence[Step]) -> int:
    """How many measurements double the number of Gaussian states."""
    return _count(steps, lambda step: len(step.majoranas) > 2)


def _program_measurements(steps: Sequence[Step]) -> int:
    return _count(steps, lambda step: step.role == "program")


def _needs_the_bulk(schedule: Schedule) -> bool:
    settings = schedule.settings
    return fluctuates(settings) or (settings.poison_mode, settings.poison_site) != (None, None)


def choose_backend(schedule: Schedule, asked: str | None, traced: bool = False) -> str:
    """The backend asked for or the best one, once it is known to be able to run the schedule."""
    backend = "auto" if asked is None else str(asked).lower()
    if backend == "auto":
        backend = "tdp" if traced or _needs_the_bulk(schedule) or _quick(schedule) else "composed"
    if backend not in BACKENDS:
        advice = did_you_mean(backend, BACKENDS, "choose " + ", ".join(BACKENDS))
        raise BraidqlError(f"there is no backend '{asked}'; {advice}")
    if backend == "composed" and (traced or _needs_the_bulk(schedule)):
        raise BraidqlError(
            "the composed backend keeps no bulk and reuses every block, so it has no trace, "
            "poisoning, white or 1/f noise; use --backend tdp"
        )
    for problem in (*_poison_problems(schedule), *_size_problems(schedule, backend)):
        raise BraidqlError(problem)
    return backend


def _quick(schedule: Schedule) -> bool:
    measurements = _program_measurements(schedule.steps)
    if schedule.code.encoding != "sparse" or schedule.code.qubits == 1:
        return measurements <= _QUICK_DENSE_MEASUREMENTS
    return (
        len(schedule.sites) <= _QUICK_SITES
        and entanglers(schedule.steps) <= _QUICK_ENTANGLERS
        and measurements <= _QUICK_MEASUREMENTS
        and _products(schedule.steps) <= _QUICK_BLOCKS
    )


def _products(steps: Sequence[Step]) -> float:
    """About how many matrix products tdp needs, since it squares a loop of plain blocks."""
    total = 0.0
    for step in steps:
        if not isinstance(step, Loop):
            total += longest_path([step], lambda _: 1)
        elif only_plays(step.steps):
            total += _products(step.steps) + 2 * step.count.bit_length()
        else:
            total += _products(step.steps) * step.count
    return total


def _poison_problems(schedule: Schedule) -> Iterator[str]:
    settings, sites = schedule.settings, len(schedule.sites)
    bulk = sites - len(schedule.majoranas) // 2
    if (settings.poison_mode or 0) > bulk:
        yield f"poison_mode = {settings.poison_mode} does not exist; choose from 1 to {bulk}"
    if (settings.poison_site or 0) >= sites:
        yield f"poison_site = {settings.poison_site} does not exist; choose from 0 to {sites - 1}"
    if settings.poison_time and settings.poison_site is None:
        yield "poison_time is set but no fermion is added; set poison_site too"
    if settings.poison_time > schedule.duration * (1 + 1e-12):
        yield (
            f"poison_time = {settings.poison_time:g} is after the end; "
            f"choose a time up to {schedule.duration:g}"
        )


def _size_problems(schedule: Schedule, backend: str) -> Iterator[str]:
    sites, qubits = len(schedule.sites), schedule.code.qubits
    if qubits > limits.COMPOSED_QUBITS:
        yield (
            f"a state of {qubits} qubits takes {2**qubits * 16 / 1e9:.3g} GB, past the limit of "
            f"{limits.COMPOSED_QUBITS} qubits; simulate fewer"
        )
    if backend == "ed":
        from braidql.logical.exact import refuse_too_large

        refuse_too_large(schedule)
        return
    sparse = schedule.code.encoding == "sparse"
    largest = sites * min(1, 2.5 / qubits) if sparse and backend == "composed" else sites
    if largest > limits.TDP_SITES:
        other = " or --backend composed" if sparse and backend == "tdp" else ""
        yield (
            f"{largest:,.0f} sites at once are past the limit of {limits.TDP_SITES:,}; "
            f"use a shorter leg{other}"
        )
    if backend == "tdp" and (count := entanglers(schedule.steps)) > limits.TDP_ENTANGLERS:
        yield (
            f"{count} entangling gates make 2^{count} Gaussian states, past the tdp backend's "
            f"limit of {limits.TDP_ENTANGLERS} gates; use --backend composed"
        )
    if backend == "tdp" and (count := _program_measurements(schedule.steps)) > limits.TDP_MEASURES:
        yield (
            f"{count} mid-circuit measurements are past the tdp backend's limit of "
            f"{limits.TDP_MEASURES}; use --backend composed"
        )


def seeded(schedule: Schedule) -> Schedule:
    if schedule.settings.seed is not None:
        return schedule
    return replace(schedule, settings=replace(schedule.settings, seed=draw_seed()))


def blas_for(schedule: Schedule, backend: str) -> AbstractContextManager[None]:
    large = len(schedule.sites) > _SITES_FOR_THREADED_BLAS and backend != "composed"
    return nullcontext() if large else serial_blas()


class Simulator:
    """Starts runs of a seeded schedule, or of parts of it, which share their propagators."""

    def __init__(
        self,
        schedule: Schedule,
        backend: str,
        progress: Progress | None = None,
        shortcuts: Shortcuts | None = None,
    ) -> None:
        self.schedule, self.backend = schedule, backend
        self.shortcuts = shortcuts or Shortcuts()
        settings = schedule.settings
        pieces = len(schedule.blocks) * (
            settings.samples if settings.disorder or settings.noise else 1
        )
        if fluctuates(settings):
            pieces = int(longest_path(schedule.steps, lambda _: 1)) * settings.samples
        self.meter = Meter(progress, pieces)
        self._sample = 0
        self._hardware = Hardware.of(sampled_device(schedule, 0), self.shortcuts, self.meter)
        self._cells = Cells(self._hardware)

    def hardware(self, sample: int) -> Hardware:
        if sample != self._sample:
            self._sample, device = sample, sampled_device(self.schedule, sample)
            if device is not self._hardware.schedule:
                self._hardware = Hardware.of(device, self.shortcuts, self.meter)
                self._cells = Cells(self._hardware)
        return self._hardware

    def start(
        self,
        inputs: Sequence[str],
        sample: int = 0,
        part: tuple[Sequence[Step], Sequence[Operation]] | None = None,
        readout_only: bool = False,
    ) -> DeviceRun:
        """A run of the whole schedule, or of a `part`: some steps and the operations they make."""
        hardware = self.hardware(sample)
        steps, operations = part or (self.schedule.steps, self.schedule.program.operations)
        machine: Machine
        if self.backend == "ed":
            from braidql.logical.exact import ExactMachine

            machine = ExactMachine(hardware.schedule, inputs, sample, self.meter.progress)
        elif self.backend == "composed":
            machine = ComposedMachine(self._cells, inputs)
        else:
            machine = TdpMachine(hardware, inputs, sample)
            if only_plays(steps) and machine.follow_columns(steps, readout_only):
                steps = ()
        ideal = None if readout_only else IdealRun(operations, self.schedule.code, inputs)
        random = stream(seed_of(self.schedule.settings), "outcomes", sample)
        return DeviceRun(self.schedule, steps, machine, ideal, random)
