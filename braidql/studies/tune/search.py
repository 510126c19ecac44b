"""The shortest waveform for one exchange at a given infidelity, by quasi-Newton descent.

Effort is counted in evaluations and never in seconds, so the result does not depend on the load.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from braidql.arrays import Reals
from braidql.settings import Settings
from braidql.studies.tune.adjoint import Stepper
from braidql.studies.tune.junction import Junction
from braidql.studies.tune.timing import WIDTH_IN_PACES, Family, Waveform
from braidql.tdp.engine.workers import Heartbeat

_STEP_TIMES_NORM = 2.4
_FINEST_SPACING = 0.375
_MOST_KNOTS_IN_A_SWITCH, _MOST_KNOTS = 200, 8000
_FIRST_PACE, _SLOWER, _SLOWEST_PACE = 2.0, 1.4, 400.0
# Rotations of single columns in a typical evaluation. Dearer ones are made fewer times.
_TYPICAL_WORK = 8e7
# The descent is on log(duration) + price x + _STIFFNESS x² / 2, for x = log(infidelity / aim).
_PRICE, _STIFFNESS, _REPRICE_EVERY = 0.05, 0.04, 25
_LOW = 0.9  # aiming a little low keeps many trials on the right side of the aim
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

    def __init__(self, junction: Junction, settings: Settings, max_slope: float | None) -> None:
        self.junction, self.family = junction, Family(junction, settings, max_slope)
        self.norm = abs(settings.mu_triv) + 1 + settings.pairing
        self.trials: list[Trial] = []
        self._curvature: Reals | None = None
        self._price = _PRICE
        self._use_spacing(self._spacing_for(_FIRST_PACE))

    def best(self, aim: float) -> Trial:
        """The shortest trial that meets the aim, or else the one that comes nearest."""
        return min(self.trials, key=lambda one: (max(one.infidelity, aim), one.duration))

    def waveform(self, trial: Trial) -> Waveform:
        return self.family.shape(trial.point, trial.spacing)[0]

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
                trial = self._try(self.family.first_guess(pace, overlapped))[0]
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
        slower = self._try(self.family.stretched(stuck.point, _SLOWER))[0]
        if stuck.duration / stuck.spacing < _MOST_KNOTS / 2:
            self._use_spacing(stuck.spacing / 2)
            for coarse in (stuck, slower):
                # Twice the ramps must earn their keep.
                if self._try(coarse.point)[0].infidelity > 0.8 * coarse.infidelity:
                    self.trials.pop()

    def _spacing_for(self, pace: float) -> float:
        """Knots so close that their corners drive the wire above its highest energy.

        Three binary digits keep all their times exact.
        """
        width = max(WIDTH_IN_PACES * pace, self.family.briefest)
        wanted = max(2 * _STEP_TIMES_NORM / self.norm, _FINEST_SPACING)
        mantissa, exponent = math.frexp(max(wanted, width / _MOST_KNOTS_IN_A_SWITCH))
        return math.ldexp(math.floor(8 * mantissa) / 8, exponent)

    def _use_spacing(self, spacing: float) -> None:
        self._spacing = spacing
        self._stepper = Stepper(self.junction.system, spacing, _STEP_TIMES_NORM / self.norm)

    def _try(self, point: Reals) -> tuple[Trial, Callable[[float, float], Reals]]:
        """A trial, and the gradient of any weighted sum of its infidelity and duration."""
        waveform, chain = self.family.shape(point, self._spacing)
        image = self._stepper.forward(waveform.knots, self.junction.columns)
        infidelity, pull = self.junction.infidelity(image)
        self.trials.append(Trial(point, self._spacing, waveform.duration, max(infidelity, 1e-30)))

        def gradient(by_infidelity: float, by_duration: float) -> Reals:
            by_knots = self._stepper.gradient(waveform.knots, image, pull)
            return chain(by_infidelity * by_knots, by_duration)

        return self.trials[-1], gradient

    def _merit(self, point: Reals, aim: float) -> tuple[float, float, Callable[[], Reals]]:
        """What the descent lowers, the price it implies, and its gradient on demand."""
        trial, gradient = self._try(point)
        duration = self.family.soft_duration(point)
        price = max(0.0, self._price + _STIFFNESS * math.log(trial.infidelity / aim))
        value = math.log(duration) + price**2 / (2 * _STIFFNESS)
        return value, price, lambda: gradient(price / trial.infidelity, 1 / duration)

    def _affordable(self, evaluations: int, duration: float) -> int:
        planes = len(self._stepper.planes) + self.junction.system.sites
        work = 10 * duration / self._stepper.step * planes * self.junction.columns.shape[1]
        return math.ceil(evaluations * min(1.0, (_TYPICAL_WORK / work) ** 0.75))

    def descend(self, aim: float, evaluations: int, heartbeat: Heartbeat) -> None:
        """BFGS from the trial that suits the aim best, with fewer evaluations if they are dear."""

        def suitability(trial: Trial) -> float:
            price = max(0.0, self._price + _STIFFNESS * math.log(trial.infidelity / aim))
            return math.log(trial.duration) + price**2 / (2 * _STIFFNESS)

        first = min(self.trials, key=suitability)
        self._use_spacing(first.spacing)
        point, budget = first.point, self._affordable(evaluations, first.duration)
        spread = self.family.spread(point)
        metric = np.linalg.inv(spread)
        inverse = spread if self._curvature is None else self._curvature
        made = 0
        record: list[float] = []
        while made < budget and not (len(record) > 3 and np.ptp(record[-4:]) < _STAGNANT):
            value, price, gradient = self._merit(point, _LOW * aim)
            slope, reach = gradient(), 1.0
            for _ in range(min(_REPRICE_EVERY, budget - made)):
                direction = -inverse @ slope
                length = math.sqrt(direction @ metric @ direction)
                stride = direction * reach * _LONGEST_STRIDE / max(length, _LONGEST_STRIDE)
                tried = self._merit(point + stride, _LOW * aim)
                made += 1
                heartbeat(1 / budget)
                if not tried[0] < value + 1e-4 * (slope @ stride):
                    reach *= 0.3
                    continue
                value, price, new_slope = tried[0], tried[1], tried[2]()
                inverse = _updated(inverse, stride, new_slope - slope)
                point, slope, reach = point + stride, new_slope, 1.0
            if reach < 1e-3:
                inverse = spread
            last = min(self.trials[-_REPRICE_EVERY:], key=suitability)
            record.append(math.log(last.duration) + _PRICE * math.log(last.infidelity / aim))
            self._price = min(max(price, _PRICE / 8), 12 * _PRICE)
        self._curvature = inverse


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
