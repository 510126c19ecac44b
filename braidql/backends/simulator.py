"""Starting runs of a schedule on a backend."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import TypeVar

from braidql.backends.choice import BACKENDS
from braidql.backends.control.device_run import DeviceRun
from braidql.backends.control.ideal import IdealRun
from braidql.backends.faults.rates import any_fault_chance
from braidql.backends.faults.run import FaultyRun
from braidql.backends.figures import Figures
from braidql.backends.interface import Backend
from braidql.backends.noise import fluctuates, sampled_device
from braidql.backends.solved_device import SolvedDevice
from braidql.program import Operation
from braidql.progress import Progress, ProgressMeter
from braidql.randomness import draw_seed
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Play, Step, longest_path, only_plays
from braidql.tdp.engine.error import BLOCKS_IN_TOLERANCE
from braidql.tdp.engine.shortcuts import Shortcuts
from braidql.tdp.engine.workers import serial_blas

_SITES_FOR_THREADED_BLAS = 400
_MOST_REFINEMENTS, _FINEST = 4, 1e-12
_MOST_ALLOWED = 1e-3
# A second pass is worth it for a drift so many times what is allowed, and times the tolerance.
_WORTH_REFINING, _HARMLESS_DRIFT = 4.0, 100.0

Found = TypeVar("Found")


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
            settings.samples if settings.disorder or settings.noisy else 1
        )
        if fluctuates(settings):
            pieces = int(longest_path(schedule.steps, lambda _: 1)) * settings.samples
        self.meter = ProgressMeter(progress, pieces)
        self._tolerance = settings.tolerance
        self._sample, self._device = 0, sampled_device(schedule, 0)
        self._prepared = self._prepare()

    def _prepare(self) -> Backend:
        device = self._device
        if self._tolerance != device.settings.tolerance:
            device = replace(device, settings=replace(device.settings, tolerance=self._tolerance))
        return BACKENDS[self.backend](SolvedDevice.of(device, self.shortcuts, self.meter))

    def refined(self, work: Callable[[], Found], figures_of: Callable[[Found], Figures]) -> Found:
        """The work's result, done again with shorter steps while a long program's phases drift.

        The tolerance is for ten blocks, so a longer program is allowed more, up to a limit.
        """
        found, settings = work(), self.schedule.settings
        blocks = longest_path(self.schedule.steps, lambda step: isinstance(step, Play))
        in_proportion = settings.tolerance * blocks / BLOCKS_IN_TOLERANCE
        allowed = max(settings.tolerance, min(in_proportion, _MOST_ALLOWED))
        harmless = min(_HARMLESS_DRIFT * settings.tolerance, _MOST_ALLOWED)
        for _ in range(0 if fluctuates(settings) else _MOST_REFINEMENTS):
            drift = figures_of(found).drift
            if drift <= max(_WORTH_REFINING * allowed, harmless) or self._tolerance <= _FINEST:
                break
            # An error of phase goes as the tolerance, and the drift as its first or second power.
            self._tolerance = max(_FINEST, self._tolerance * max(allowed / drift, 0.01))
            self._prepared = self._prepare()
            found = work()
        return found

    def prepared(self, sample: int) -> Backend:
        """The backend on this sample's device."""
        if sample != self._sample:
            self._sample, device = sample, sampled_device(self.schedule, sample)
            if device is not self._device:
                self._device = device
                self._prepared = self._prepare()
        return self._prepared

    def at_rest(self) -> tuple[float | None, float]:
        """The first sample's gap and splitting, in the platform's unit of energy."""
        (gap, splitting), hbar = self.prepared(0).at_rest(), self.schedule.settings.units.hbar
        return gap and gap * hbar, splitting * hbar

    def start(
        self,
        inputs: Sequence[str],
        sample: int = 0,
        part: tuple[Sequence[Step], Sequence[Operation]] | None = None,
        readout_only: bool = False,
    ) -> DeviceRun:
        """A run of the whole schedule, or of a `part`: some steps and the operations they make."""
        steps, operations = part or (self.schedule.steps, self.schedule.program.operations)
        state = self.prepared(sample).start(inputs, sample)
        faulty, elapsed = any_fault_chance(self.schedule, steps) > 0, 0.0
        if only_plays(steps) and state.play_at_once(steps, readout_only):
            steps, elapsed = (), self.schedule.duration_of(steps)
        ideal = None if readout_only else IdealRun(operations, self.schedule.code, inputs)
        if faulty:
            return FaultyRun(self.schedule, steps, state, ideal, elapsed)
        return DeviceRun(self.schedule, steps, state, ideal)
