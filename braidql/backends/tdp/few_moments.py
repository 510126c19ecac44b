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
from braidql.tdp.engine.integrators.gauss_legendre.turns import SteppedTurn
from braidql.tdp.engine.integrators.splitting.method import SPLITTING
from braidql.tdp.engine.solvers.few_modes.passes import Passes, Stepping
from braidql.tdp.engine.solvers.few_modes.sketch import RestView
from braidql.tdp.engine.solvers.few_modes.snapshots import MARGIN, Probed, Snapshots
from braidql.tdp.engine.workers import Heartbeat, run_tasks, thread_count

_LEAST_OVERLAP = 0.04  # squared; an error of the state is magnified in the braiding phase
_MARGIN = 2.0  # on the difference of two steps, which may both have a wave's phase wrong
_SHARE_OF_THE_VIEW = 0.01
_NUDGE = 1e-4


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
        stepping, tolerance = device.stepping or Stepping(SPLITTING, 1.0), self.settings.tolerance
        self.snapshots = Snapshots(self.passes, stepping, tolerance, self._drifted)
        # Midway, figures feel an amplitude's error at first order, and at rest only its square.
        self.allowed = math.sqrt(tolerance)
        self.phased = has_braiding_phase(device.schedule)

    def _source(self, time: float) -> NoiseSource | None:
        return self.sources[min(self.passes.drive_at(time)[0] + (time > 0), len(self.sources) - 1)]

    def _drifted(self, levels: Reals, time: float) -> Reals:
        noise = self._source(time)
        return noise.slow_levels(levels, time) if noise else levels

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

    def _read(self, view: RestView, images: _Images, step: int) -> tuple[Moment, float]:
        """Under one of the two steps, with the least squared norm that an added fermion left."""
        count, columns, room = len(self.device.majoranas), images.followed[step], 1.0
        matrix = view.propagator(columns[:, :count], images.followed[0][:, :count])
        state = GaussianSum(self.device.schedule.code, (self.initial,), matrix)
        for first in range(count, columns.shape[1], 2):
            now = view.basis.T @ columns[:, first : first + 2] @ RAISING
            vector = matrix[: len(now)].T @ now
            room = min(room, state.room_for(vector))
            state = poisoned(state, vector, self.settings)
        ratio = state.phase_ratio() if self.phased and not view.far else 0
        known = abs(ratio) > _LEAST_OVERLAP
        return Moment(state, ratio if known else None, float(images.actions[step])), room

    def _apart(self, best: Moment, other: Moment, view: RestView) -> Reals:
        """The differences of all their figures."""
        count, ratio = len(self.device.majoranas), best.phase_ratio or 1
        turned = cmath.phase((other.phase_ratio or ratio) / ratio) if best.phase_ratio else 0.0
        phase = abs(turned) + abs(best.action - other.action) * bool(best.phase_ratio)
        parities = np.subtract(best.parities(count), other.parities(count))
        transitions = np.zeros(0) if view.far else best.transitions() - other.transitions()
        return np.abs(np.concatenate([parities, transitions, [phase]]))

    def moment(self, images: _Images, _: Heartbeat) -> Moment:
        reader = slow_device(self.device, self._source(images.time), images.time)
        levels = self._drifted(self.device.levels, images.time)
        turning = SteppedTurn(self.device.system, levels, 0.9 * reader.bulk.gap)
        vacuum, wrong = images.probed.vacuum(images.followed[0][:, : len(self.device.majoranas)])
        rest, allowed = replace(reader.bulk, turning=turning), _SHARE_OF_THE_VIEW * self.allowed
        view = RestView.of(vacuum, rest, np.hstack(images.followed), allowed)
        best, room = self._read(view, images, 0)
        by_step = self._apart(best, self._read(view, images, 1)[0], view)
        responses = []
        for draw in wrong.draws(view.basis):
            # Each draw is far larger than their mean, and the response must stay linear.
            share = _NUDGE / max(float(np.linalg.norm(draw)), _NUDGE)
            nudged = self._read(replace(view, inside=view.inside + share * draw), images, 0)[0]
            responses.append(self._apart(best, nudged, view) / share)
        by_vacuum = np.sqrt(np.mean(np.square(responses), axis=0))
        others = (wrong.weight + view.error + images.unphased) / room / abs(best.phase_ratio or 1)
        return replace(best, error=float((_MARGIN * by_step + MARGIN * by_vacuum).max() + others))


def few_modes_moments(device: SolvedDevice, initial: str, times: Reals) -> Iterator[Moment]:
    """After the run itself, whose steps it takes."""
    device.notes[SKETCHED_TRACE] = None
    course = _Course(device, initial)
    coming = course.images(times.tolist())
    while batch := list(islice(coming, 2 * thread_count())):
        yield from run_tasks([(1.0, partial(course.moment, images)) for images in batch])
