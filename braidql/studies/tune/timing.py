"""The family of waveforms that is searched.

As in the plain exchange, every control of a move switches between its two levels, and later back.
Each switch has a moment and a width of its own. Those of mu share one monotone profile, and those
of bonds another. A point of the family lists the moments, the logarithms of the widths, then each
profile's numbers. Times are in a unit near hbar / hopping.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.special import logsumexp, softmax

from braidql.arrays import Indices, Reals
from braidql.schedule.content import Block, Ramp
from braidql.settings import Settings
from braidql.studies.tune.junction import Junction, hopping_of
from braidql.studies.tune.slopes import UNDER_THE_LIMIT

WIDTH_IN_PACES = 8.0
_PROFILE_NUMBERS = 6
_TABLE = 4096
_SHARES = (np.arange(_TABLE) + 0.5) / _TABLE
# The logarithm of the easing's slope is a weighted sum of these.
_BENDS = np.vstack(
    [np.log(_SHARES), np.log(1 - _SHARES), np.cos(np.pi * np.outer([1, 2, 3], _SHARES))]
)
_SMOOTHERSTEP = np.array([2, 2, 0, 0, 0])
_SOFTNESS = 0.5  # a time, over which the first start and the last stop are blurred
_NUDGE = 1e-6


def few_digits(value: float) -> float:
    """Rounded down to three binary digits, so that its products and multiples are exact."""
    mantissa, exponent = math.frexp(value)
    return math.ldexp(math.floor(8 * mantissa) / 8, exponent)


def time_unit(settings: Settings) -> float:
    return few_digits(settings.units.hbar / hopping_of(settings))


@dataclass(frozen=True, eq=False)
class Waveform:
    """`knots` are a junction's controls, shape (times, controls), at times `spacing` apart."""

    knots: Reals
    spacing: float

    @property
    def duration(self) -> float:
        return self.spacing * (len(self.knots) - 1)

    def block(self, junction: Junction, braid: tuple[int, ...], unit: float) -> Block:
        """`unit` is that of its times, in the schedule's."""
        ramps = (
            Ramp(
                int(junction.part.controls[control]),
                knot * self.spacing * unit,
                self.spacing * unit,
                float(self.knots[knot, control]),
                float(self.knots[knot + 1, control]),
                "linear",
            )
            for knot, control in np.argwhere(np.diff(self.knots, axis=0)).tolist()
        )
        return Block(self.duration * unit, tuple(ramps), braid)


class Family:
    def __init__(self, junction: Junction, settings: Settings, max_slope: float | None) -> None:
        self.junction, self.unit = junction, time_unit(settings)
        self.lengths = [len(move) for move in junction.moves]
        switches, self.count = junction.switches, len(junction.switches)
        controls = np.array([ramp.site for ramp in switches])
        changes = np.array([ramp.final - ramp.initial for ramp in switches])
        # Each control's first switch takes it away from rest, and its second brings it back.
        self.away, self.back = np.argsort(controls, kind="stable").reshape(-1, 2).T
        self.moving = controls[self.away]
        self.profile_of = (np.arange(self.count) >= sum(self.lengths)).astype(np.int64)
        far = np.array([ramp.final for ramp in switches])
        # Taking disorder out of a mu leaves rounding.
        self.far = np.where(self.profile_of, far, far.round(12))[self.away]
        swing = settings.mu_triv - settings.mu_topo
        self.swings = np.array([abs(swing) / hopping_of(settings), 1.0])[: self.profile_of[-1] + 1]
        self.rising = (changes * swing > 0)[junction.leaders]  # towards trivial, or cut off
        self.sense = np.where(self.rising, 1.0, -1.0)
        energies = np.abs(changes).round(12) * junction.scales[controls]
        self._briefest = energies / ((max_slope or math.inf) * UNDER_THE_LIMIT * self.unit)
        self.briefest = float(self._briefest.max())
        self.softness = max(_SOFTNESS, self.briefest / 100)

    @property
    def kind(self) -> tuple[tuple[int, ...], bytes]:
        """Equal for families whose points mean the same."""
        return tuple(self.lengths), self.rising.tobytes() + self.junction.leaders.tobytes()

    def first_guess(self, pace: float, overlapped: bool) -> Reals:
        """Domain walls that pass a site each `pace`.

        If `overlapped`, the second Majorana approaches while the first is being parked.
        """
        moments, clock = [], 0.0
        for order, length in enumerate(self.lengths):
            approach = self.lengths[2 if order == 2 else 3]
            if overlapped and order in (2, 4):
                clock -= min(self.lengths[1] + 1, max(approach - 2, 0))
            moments.append(clock + np.arange(length))
            clock = max(clock + length + 1, *(one.max(initial=0) + 2 for one in moments))
        # A tight limit on the slope calls for a straighter profile.
        knees = 2.5 + self.swings * min(1.0, self.briefest / (WIDTH_IN_PACES * pace)) * 2
        numbers = np.outer(np.log(knees), np.eye(_PROFILE_NUMBERS)[0])
        widths = np.full(self.count, math.log(WIDTH_IN_PACES * pace))
        led = pace * np.concatenate(moments)[self.junction.leaders]
        return np.concatenate([led, widths, numbers.ravel()])

    def stretched(self, point: Reals, factor: float) -> Reals:
        moments, widths, numbers = np.split(point, [self.count, 2 * self.count])
        return np.concatenate([factor * moments, widths + math.log(factor), numbers])

    def spread(self, point: Reals) -> Reals:
        """The covariance of sensible changes: most of all a stretch, or a move as a whole."""
        moments, leaders = point[: self.count], self.junction.leaders
        pace = np.ptp(moments) / sum(self.lengths)
        ranks = (np.subtract.outer(np.arange(n), np.arange(n)) for n in self.lengths)
        smooth = block_diag(*(np.exp(-((apart / 4) ** 2)) for apart in ranks))
        smooth = smooth[leaders][:, leaders] + 0.05 * np.eye(self.count)
        numbers = np.eye(len(point) - 2 * self.count)
        spread = block_diag(pace**2 * smooth, 0.02 * (smooth + 1), 0.05 * numbers)
        stretch = np.zeros_like(point)
        stretch[: 2 * self.count] = np.append(moments - moments.mean(), np.ones(self.count))
        return np.asarray(spread + 0.05 * np.outer(stretch, stretch))

    def _switches(self, point: Reals) -> tuple[Reals, Reals, Reals]:
        """Each profile as a table from topological (0) to trivial (1); widths; the free widths."""
        numbers = point[2 * self.count :].reshape(-1, _PROFILE_NUMBERS)
        logs = (numbers[:, 1:] + _SMOOTHERSTEP) @ _BENDS
        eased = np.zeros((len(numbers), _TABLE + 1))
        np.cumsum(np.exp(logs - logs.max(axis=1, keepdims=True)), axis=1, out=eased[:, 1:])
        # A Majorana's weight on a site follows atan(mu / 2), so mu may hurry once past the knee.
        reach = np.arctan(self.swings / np.exp(numbers[:, 0]))
        profiles = np.tan(reach[:, None] * eased / eased[:, -1:])
        profiles /= profiles[:, -1:]
        free = np.exp(point[self.count : 2 * self.count])
        least = self._briefest * _TABLE * np.diff(profiles).max(axis=1)[self.profile_of]
        return profiles, (free**4 + least**4) ** 0.25, free

    def soft_duration(self, point: Reals) -> float:
        """The time from the first start to the last stop, made differentiable."""
        ends = self._ends(point, self._switches(point)[1])
        return self.softness * float(logsumexp(ends / self.softness, axis=1).sum())

    def _ends(self, point: Reals, widths: Reals) -> Reals:
        """Each switch's stop, and below it minus its start."""
        return np.outer([1, -1], point[: self.count]) + widths / 2

    def shape(
        self, point: Reals, spacing: float
    ) -> tuple[Waveform, Callable[[Reals, float], Reals]]:
        """The waveform, and the chain rule from d/d knots and d/d soft duration to the point."""
        profiles, widths, free = self._switches(point)
        ends = self._ends(point, widths)
        after, before = np.ceil(ends.max(axis=1) / spacing)
        times = spacing * np.arange(-before, after + 1)
        shares = self.sense * (times[:, None] - point[: self.count]) / widths
        rows, beyond = self._places(shares)
        table = profiles.ravel()
        low, high = table[rows], table[rows + 1]
        trivial = (1 - beyond) * low + beyond * high
        done = np.where(self.rising, trivial, 1 - trivial)
        done[0], done[-1] = 0, 1
        # Where a control's two switches overlap, their product is no steeper than either.
        gone = done[:, self.away] * (1 - done[:, self.back])
        rest, knots = self.junction.part.levels[self.moving], self.junction.part.levels
        knots = np.tile(knots, (len(times), 1))
        knots[:, self.moving] = np.clip(
            rest + (self.far - rest) * gone, np.minimum(rest, self.far), np.maximum(rest, self.far)
        )

        def chain(by_knots: Reals, by_duration: float) -> Reals:
            by_gone, by_done = by_knots[:, self.moving] * (self.far - rest), np.empty_like(done)
            by_done[:, self.away] = by_gone * (1 - done[:, self.back])
            by_done[:, self.back] = -by_gone * done[:, self.away]
            by_done *= np.abs(shares) < 0.5
            last, first = by_duration * softmax(ends / self.softness, axis=1)
            by_share = by_done * _TABLE * (high - low) / widths
            by_moment = last - first - by_share.sum(axis=0)
            by_width = (last + first) / 2 - self.sense * (by_share * shares).sum(axis=0)
            both = self.sense * by_done * [1 - beyond, beyond]
            by_table = np.bincount(np.ravel([rows, rows + 1]), both.ravel(), len(table))
            by_number = []
            for nudge in _NUDGE * np.eye(len(point))[2 * self.count :]:
                other, wider, _ = self._switches(point + nudge)
                change = by_table @ (other.ravel() - table) + by_width @ (wider - widths)
                by_number.append(change / _NUDGE)
            return np.concatenate([by_moment, by_width * free**4 / widths**3, by_number])

        return Waveform(knots, spacing), chain

    def _places(self, shares: Reals) -> tuple[Indices, Reals]:
        """At shares of each width from its middle: the entry of the tables, and how far past it."""
        places = np.clip(shares + 0.5, 0, 1) * _TABLE
        rows = np.minimum(places.astype(np.int64), _TABLE - 1)
        return rows + (_TABLE + 1) * self.profile_of, places - rows
