"""Starting runs of a schedule on a backend."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

from braidql.backends.choice import BACKENDS
from braidql.backends.control.device_run import DeviceRun
from braidql.backends.control.ideal import IdealRun
from braidql.backends.interface import Backend
from braidql.backends.noise import fluctuates, sampled_device
from braidql.backends.solved_device import SolvedDevice
from braidql.program import Operation
from braidql.progress import Progress, ProgressMeter
from braidql.randomness import draw_seed
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Step, longest_path, only_plays
from braidql.tdp.engine.propagators.stretches import Shortcuts
from braidql.tdp.engine.workers import serial_blas

_SITES_FOR_THREADED_BLAS = 400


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
        self.meter = ProgressMeter(progress, pieces)
        self._sample, self._prepared = 0, self._prepare(sampled_device(schedule, 0))

    def _prepare(self, device: Schedule) -> Backend:
        return BACKENDS[self.backend](SolvedDevice.of(device, self.shortcuts, self.meter))

    def prepared(self, sample: int) -> Backend:
        """The backend on this sample's device."""
        if sample != self._sample:
            self._sample, device = sample, sampled_device(self.schedule, sample)
            if device is not self._prepared.device.schedule:
                self._prepared = self._prepare(device)
        return self._prepared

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
        if only_plays(steps) and state.play_at_once(steps, readout_only):
            steps = ()
        ideal = None if readout_only else IdealRun(operations, self.schedule.code, inputs)
        return DeviceRun(self.schedule, steps, state, ideal)
