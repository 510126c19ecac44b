"""The shortest waveform for one exchange at a given infidelity, by quasi-Newton descent.

Effort is counted in evaluations and never in seconds, so the result does not depend on the load.
With random offsets, each round of the descent fits fresh draws, and other draws judge its result.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from braidql.arrays import Reals
from braidql.schedule.content import Block
from braidql.settings import Settings
from braidql.studies.tune.draws import Draws
from braidql.studies.tune.forecast import Forecast
from braidql.studies.tune.junction import Junction, hopping_of
from braidql.studies.tune.timing import WIDTH_IN_PACES, Family, few_digits
from braidql.tdp.engine.integrators.adjoint.stepper import Stepper
from braidql.tdp.engine.workers import Heartbeat

_STEP_TIMES_NORM = 2.4
_FINEST_SPACING = 0.375
_MOST_KNOTS_IN_A_SWITCH, _MOST_KNOTS = 200, 8000
_FIRST_PACE, _SLOWER, _SLOWEST_PACE = 2.0, 1.4, 400.0
# Rotations of single columns in a typical evaluation. Dearer ones are made fewer times.
_TYPICAL_WORK, _TYPICAL_WORK_ON_DRAWS = 1e8, 6e7
_DRAWS_FITTED, _DRAWS_JUDGING = 16, 64
_SURVEYED = 2**20  # the first draw that no descent reaches
# The descent is on log(duration) + price x + _STIFFNESS x² / 2, for x = log(infidelity / aim).
_PRICE, _STIFFNESS, _REPRICE_EVERY = 0.05, 0.04, 25
_LOW = 0.9  # aiming a little low keeps many trials on the right side of the aim
_NEAR_MISS = 2.0  # times the aim
_MOST_OPTIMISM = 3.0
_STAGNANT = 0.01  # in the logarithm of the duration, over three rounds
_LONGEST_STRIDE = 1.0  # in units of the family's spread


@dataclass(frozen=True, eq=False)
class Trial:
    point: Reals
    spacing: float
    duration: float
    infidelity: float


class Search:
    """Keeps its trials and what it learnt of the curvature, so it can go on to another aim."""

    def __init__(
        self, junction: Junction, settings: Settings, max_slope: float | None, draws: Draws
    ) -> None:
        self.junction, self.family = junction, Family(junction, settings, max_slope)
        self.kind, self._draws = self.family.kind, draws
        system, unit = junction.part.system, self.family.unit
        self._system = replace(system, fixed=unit * system.fixed, parts=unit * system.parts)
        highest = abs(settings.mu_triv) + hopping_of(settings) + settings.pairing
        self.norm = (highest + 3 * draws.deviation) * unit / settings.units.hbar
        self._drawn = 0
        self._judge = self._fresh(_DRAWS_JUDGING if draws.random else 1)
        self._optimism = 1.0  # how much a round flatters the draws that it fits
        self.trials: list[Trial] = []
        self._curvature: Reals | None = None
        self._price = _PRICE
        self._use_spacing(self._spacing_for(_FIRST_PACE))

    def best(self, aim: float) -> Trial:
        """The shortest trial that meets the aim, or else the one that comes nearest.

        On a clean device a near miss wins if it is much shorter, as other exchanges can make up.
        """
        near = aim * (1 if self._draws.random else _NEAR_MISS)

        def rank(one: Trial) -> tuple[float, float]:
            return max(one.infidelity, near), one.duration * max(one.infidelity / aim, 1) ** 0.3

        return min(self.trials, key=rank)

    def block(self, trial: Trial, junction: Junction, braid: tuple[int, ...]) -> Block:
        """The trial, on any junction that is like this search's own."""
        waveform = self.family.shape(trial.point, trial.spacing)[0]
        return waveform.block(junction, braid, self.family.unit)

    def forecasts(self, trial: Trial, count: int, heartbeat: Heartbeat) -> Reals:
        """The trial's infidelity in so many draws that are the same for every search, and new."""
        self._use_spacing(trial.spacing)
        knots, found = self.family.shape(trial.point, trial.spacing)[0].knots, []
        for first in range(_SURVEYED, _SURVEYED + count, _DRAWS_FITTED):
            some = Forecast(self.junction, self._draws, range(first, first + _DRAWS_FITTED))
            image = self._stepper.forward(knots, some.offsets, some.columns)
            found.append(some.infidelities(image)[0])
            heartbeat(_DRAWS_FITTED / count)
        return np.concatenate(found)

    def start(self, aim: float, sibling: Search | None, heartbeat: Heartbeat) -> None:
        """Takes over the point of a `sibling` with the same moves, or finds a pace of its own."""
        if sibling is not None:
            self._use_spacing(sibling.best(aim).spacing)
            self._try(sibling.best(aim).point)
            self._curvature, self._price = sibling._curvature, sibling._price
            return
        for overlapped in (True, False):
            pace = max(_FIRST_PACE, self.family.briefest / WIDTH_IN_PACES / 4)
            errors: list[float] = []
            while len(errors) < 3 or not (pace > _SLOWEST_PACE or _on_a_floor(errors)):
                self._use_spacing(self._spacing_for(pace))
                trial = self._try(self.family.first_guess(pace, overlapped))
                errors.append(trial.infidelity)
                heartbeat(0)
                if trial.infidelity < 10 * aim:
                    break
                pace *= _SLOWER
        # Slowness that buys little accuracy is a poor start, and makes every evaluation dear.
        self.trials = [
            min(self.trials, key=lambda one: max(one.infidelity, 10 * aim) * one.duration**2)
        ]

    def unstick(self, aim: float) -> None:
        """Tries what a descent cannot: closer knots, whose corners leak less, or a slower pace."""
        stuck = self.best(aim)
        self._use_spacing(stuck.spacing)
        slower = self._try(self.family.stretched(stuck.point, _SLOWER))
        if stuck.duration / stuck.spacing < _MOST_KNOTS / 2:
            self._use_spacing(stuck.spacing / 2)
            for coarse in (stuck, slower):
                # Twice the ramps must earn their keep.
                if self._try(coarse.point).infidelity > 0.8 * coarse.infidelity:
                    self.trials.pop()

    def _spacing_for(self, pace: float) -> float:
        """Knots so close that their corners drive the wire above its highest energy."""
        width = max(WIDTH_IN_PACES * pace, self.family.briefest)
        wanted = max(2 * _STEP_TIMES_NORM / self.norm, _FINEST_SPACING)
        return few_digits(max(wanted, width / _MOST_KNOTS_IN_A_SWITCH))

    def _use_spacing(self, spacing: float) -> None:
        self._spacing = spacing
        # Bonds under control err more in a step, and the descent would fit that error.
        step = _STEP_TIMES_NORM / self.norm / (2 if self.family.profile_of.any() else 1)
        self._stepper = Stepper(self._system, spacing, step)

    def _fresh(self, count: int) -> Forecast:
        self._drawn += count
        return Forecast(self.junction, self._draws, range(self._drawn - count, self._drawn))

    def _evaluate(
        self, point: Reals, forecast: Forecast
    ) -> tuple[Trial, Callable[[float, float], Reals]]:
        """A trial, and the gradient of any weighted sum of its infidelity and duration."""
        waveform, chain = self.family.shape(point, self._spacing)
        knots, offsets = waveform.knots, forecast.offsets
        image = self._stepper.forward(knots, offsets, forecast.columns)
        infidelities, pull = forecast.infidelities(image)

        def gradient(by_infidelity: float, by_duration: float) -> Reals:
            moving = np.diff(knots, axis=0) != 0
            by_knots = self._stepper.gradient(knots, offsets, image, pull, moving)
            return chain(by_infidelity * by_knots, by_duration)

        infidelity = max(float(infidelities.mean()), 1e-30)
        return Trial(point, self._spacing, waveform.duration, infidelity), gradient

    def _try(self, point: Reals) -> Trial:
        self.trials.append(self._evaluate(point, self._judge)[0])
        return self.trials[-1]

    def _price_of(self, trial: Trial, aim: float) -> float:
        return max(0.0, self._price + _STIFFNESS * math.log(trial.infidelity / aim))

    def _suitability(self, trial: Trial, aim: float) -> float:
        return math.log(trial.duration) + self._price_of(trial, aim) ** 2 / (2 * _STIFFNESS)

    def _affordable(self, evaluations: int, duration: float) -> int:
        work = self._stepper.rotations(duration) * self._judge.columns.shape[2]
        typical = _TYPICAL_WORK_ON_DRAWS / _DRAWS_FITTED if self._draws.random else _TYPICAL_WORK
        return math.ceil(evaluations * min(1.0, (typical / work) ** 0.75))

    def descend(self, aim: float, evaluations: int, heartbeat: Heartbeat) -> None:
        """BFGS from the trial that suits the aim best, with fewer evaluations if they are dear."""
        last = min(self.trials, key=lambda trial: self._suitability(trial, aim))
        self._use_spacing(last.spacing)
        budget, spread = (
            self._affordable(evaluations, last.duration),
            self.family.spread(last.point),
        )
        record: list[float] = []
        for made in range(0, budget, _REPRICE_EVERY):
            if len(record) > 3 and np.ptp(record[-4:]) < _STAGNANT:
                break
            strides = min(_REPRICE_EVERY, budget - made)
            last = self._round(last, _LOW * aim, strides, spread, lambda: heartbeat(1 / budget))
            record.append(math.log(last.duration) + _PRICE * math.log(last.infidelity / aim))
            self._price = min(max(self._price_of(last, _LOW * aim), _PRICE / 8), 12 * _PRICE)

    def _round(
        self, start: Trial, aim: float, strides: int, spread: Reals, tick: Callable[[], None]
    ) -> Trial:
        """Where so many strides at one price lead."""
        forecast = self._fresh(_DRAWS_FITTED) if self._draws.random else self._judge
        trial, gradient = self._evaluate(start.point, forecast)
        # A few draws are luckier or less lucky than the judge's, and are then fitted too well.
        luck = trial.infidelity / start.infidelity
        aim *= luck / self._optimism

        def merit(trial: Trial) -> tuple[float, float, float]:
            """What the descent lowers, and its derivatives by infidelity and duration."""
            duration, price = self.family.soft_duration(trial.point), self._price_of(trial, aim)
            value = math.log(duration) + price**2 / (2 * _STIFFNESS)
            return value, price / trial.infidelity, 1 / duration

        metric = np.linalg.inv(spread)
        inverse = spread if self._curvature is None else self._curvature
        value, *weights = merit(trial)
        slope, reach = gradient(*weights), 1.0
        for _ in range(strides):
            direction = -inverse @ slope
            length = math.sqrt(direction @ metric @ direction)
            stride = direction * reach * _LONGEST_STRIDE / max(length, _LONGEST_STRIDE)
            tried, gradient = self._evaluate(trial.point + stride, forecast)
            if forecast is self._judge:
                self.trials.append(tried)
            tick()
            reached, *weights = merit(tried)
            if not reached < value + 1e-4 * (slope @ stride):
                reach *= 0.3
                continue
            new_slope = gradient(*weights)
            inverse = _updated(inverse, stride, new_slope - slope)
            trial, value, slope, reach = tried, reached, new_slope, 1.0
        self._curvature = spread if reach < 1e-3 else inverse
        if forecast is self._judge:
            return trial
        judged = self._try(trial.point)
        flattery = luck * judged.infidelity / trial.infidelity
        self._optimism = math.sqrt(self._optimism * min(max(flattery, 1.0), _MOST_OPTIMISM))
        return judged


def _on_a_floor(errors: list[float]) -> bool:
    """Whether slowing down has stopped helping, once past the rushed start."""
    return min(errors[-2:]) > min(errors[:-2]) and (min(errors) < 0.1 or len(errors) > 9)


def _updated(inverse: Reals, stride: Reals, change: Reals) -> Reals:
    """The BFGS update of an inverse Hessian, skipped where the curvature is not positive."""
    product = float(stride @ change)
    if not product > 1e-14:
        return inverse
    image = inverse @ change
    crossed = np.outer(stride, image)
    along = (1 + change @ image / product) * np.outer(stride, stride)
    return np.asarray(inverse + (along - crossed - crossed.T) / product)
