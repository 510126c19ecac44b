"""The state at the times of a trace, on a device that is followed on a few modes."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, pairwise, repeat

import numpy as np

from braidql.arrays import Reals
from braidql.backends.interface import Moment, has_braiding_phase
from braidql.backends.noise import NoiseSource
from braidql.backends.notes import SKETCHED_TRACE
from braidql.backends.solved_device import SolvedDevice
from braidql.backends.tdp.few_modes import first_noise, slow_device, with_noise
from braidql.backends.tdp.gaussian import GaussianSum
from braidql.backends.tdp.poison import RAISING, poisoned, poisoned_mode, poisoned_orbital
from braidql.schedule.steps import played
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.implicit.turns import SteppedTurn
from braidql.tdp.engine.propagators.passes import Passes, Stepping
from braidql.tdp.engine.propagators.sketch import RestView
from braidql.tdp.engine.propagators.snapshots import Probed, Snapshots
from braidql.tdp.engine.stepping import ROTATIONS
from braidql.tdp.engine.workers import Heartbeat, run_tasks, thread_count

_LEAST_OVERLAP = 0.04  # squared; an error of the state is magnified in the braiding phase
_MARGIN = 2.0  # on the difference of two steps, which may both have a wave's phase wrong
_SHARE_OF_THE_VIEW = 0.01


@dataclass(frozen=True, eq=False)
class _Images:
    """At one time, under two steps: the Majoranas and then the added fermions, and the actions.

    `unphased` is the most that long waits can have done to a figure.
    """

    time: float
    probed: Probed
    followed: list[Reals]
    actions: Reals
    unphased: float


class _Course:
    def __init__(self, device: SolvedDevice, initial: str) -> None:
        self.device, self.initial, self.settings = device, initial, device.schedule.settings
        names, noise = list(played(device.schedule.steps)), first_noise(device, 0)
        drives, self.sources = with_noise(device, names, noise)
        self.first = slow_device(device, noise, 0.0)
        stirred = None if self.settings.poison_site is None else self.settings.poison_time
        drives = drives or [Drive(0.0, device.levels)]
        self.passes = Passes(device.system, self.first.bulk, drives, lambda: None, stirred)
        # Nothing is stepped if the run before this one has chosen no steps.
        stepping, tolerance = device.stepping or Stepping(ROTATIONS, 1.0), self.settings.tolerance
        self.snapshots = Snapshots(self.passes, stepping, tolerance, self._drift)
        # Midway, figures feel an amplitude's error at first order, and at rest only its square.
        self.allowed = math.sqrt(tolerance)
        self.phased = has_braiding_phase(device.schedule)

    def _source(self, time: float) -> NoiseSource | None:
        return self.sources[min(self.passes.drive_at(time)[0] + (time > 0), len(self.sources) - 1)]

    def _drift(self, time: float) -> Reals:
        noise = self._source(time)
        return noise.slow_offsets(time) if noise else np.zeros(len(self.device.levels))

    def _from_the_site(self, times: list[float]) -> Iterator[tuple[list[Reals], float]]:
        due = math.inf if self.settings.poison_site is None else self.settings.poison_time
        before = sum(time < due * (1 - 1e-12) for time in times)
        yield from repeat(([np.zeros((self.device.system.rows, 0))] * 2, 0.0), before)
        if times[before:]:
            yield from self.snapshots.followed(poisoned_orbital(self.device), times[before:], due)

    def images(self, times: list[float]) -> Iterator[_Images]:
        snapshots, before = self.snapshots, [self.first.bulk.majoranas] * 2
        columns, actions = np.hstack([before[0], poisoned_mode(self.first)]), np.zeros(2)
        for (start, stop), probed, (followed, unphased), (added, unphased_too) in zip(
            pairwise([0.0, *times]),
            snapshots.probed(snapshots.effort_for(self.allowed), times),
            snapshots.followed(columns, times),
            self._from_the_site(times),
            strict=True,
        ):
            if self.phased and stop > start:
                actions, before = actions + snapshots.actions(before, start, stop), followed
            both = [np.hstack(pair) for pair in zip(followed, added, strict=True)]
            yield _Images(
                stop, probed, both, actions, probed.unphased + 2 * (unphased + unphased_too)
            )

    def moment(self, images: _Images, _: Heartbeat) -> Moment:
        reader = slow_device(self.device, self._source(images.time), images.time)
        levels = self.device.levels + self._drift(images.time)
        turning = SteppedTurn(self.device.system, levels, 0.9 * reader.bulk.gap)
        count, code = len(self.device.majoranas), self.device.schedule.code
        own = images.followed[0][:, :count]
        vacuum, error = images.probed.vacuum(own)
        rest, allowed = replace(reader.bulk, turning=turning), _SHARE_OF_THE_VIEW * self.allowed
        view = RestView.of(vacuum, rest, np.hstack(images.followed), allowed)
        moments, room = [], 1.0
        for columns, action in zip(images.followed, images.actions.tolist(), strict=True):
            matrix = view.propagator(columns[:, :count], own)
            state = GaussianSum(code, (self.initial,), matrix)
            for first in range(count, columns.shape[1], 2):
                now = view.basis.T @ columns[:, first : first + 2] @ RAISING
                vector = matrix[: len(now)].T @ now
                room = min(room, state.room_for(vector))
                state = poisoned(state, vector, self.settings)
            ratio = state.phase_ratio() if self.phased else 0
            moments.append(Moment(state, ratio if abs(ratio) > _LEAST_OVERLAP else None, action))
        best, other = ([*one.parities(count), *one.transitions()] for one in moments)
        error = (error + view.error + images.unphased) / room
        error += _MARGIN * float(np.abs(np.subtract(best, other)).max())
        if overlaps := moments[0].phase_ratio:
            turned = abs(cmath.phase((moments[1].phase_ratio or overlaps) / overlaps))
            error = error / math.sqrt(abs(overlaps)) + _MARGIN * float(
                turned + np.ptp(images.actions)
            )
        return replace(moments[0], error=error)


def few_modes_moments(device: SolvedDevice, initial: str, times: Reals) -> Iterator[Moment]:
    """After the run itself, whose steps it takes."""
    device.notes[SKETCHED_TRACE] = None
    course = _Course(device, initial)
    coming = course.images(times.tolist())
    while batch := list(islice(coming, 2 * thread_count())):
        yield from run_tasks([(1.0, partial(course.moment, images)) for images in batch])
