"""The family of waveforms that is searched.

As in the plain exchange, every site of a move switches between the two levels of mu, and later
back. Each switch has a moment and a width of its own, and all share one monotone profile. A
point of the family lists the moments, the logarithms of the widths, then the profile's numbers.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.special import logsumexp, softmax

from braidql.arrays import Reals
from braidql.schedule.content import Block, Ramp
from braidql.settings import Settings
from braidql.studies.tune.junction import Junction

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
_UNDER_THE_LIMIT = 1 - 1e-9  # leaves room for the rounding of mu


@dataclass(frozen=True, eq=False)
class Waveform:
    """`knots` is mu on a junction's sites, shape (times, sites), at times `spacing` apart."""

    knots: Reals
    spacing: float

    @property
    def duration(self) -> float:
        return self.spacing * (len(self.knots) - 1)

    def block(self, junction: Junction, braid: tuple[int, ...]) -> Block:
        ramps = (
            Ramp(
                int(junction.sites[site]),
                knot * self.spacing,
                self.spacing,
                float(self.knots[knot, site]),
                float(self.knots[knot + 1, site]),
                "linear",
            )
            for knot, site in np.argwhere(np.diff(self.knots, axis=0)).tolist()
        )
        return Block(self.duration, tuple(ramps), braid)


class Family:
    def __init__(self, junction: Junction, settings: Settings, max_slope: float | None) -> None:
        self.junction, self.levels = junction, (settings.mu_topo, settings.mu_triv)
        self.swing = abs(settings.mu_triv - settings.mu_topo)
        self.briefest = self.swing / max_slope / _UNDER_THE_LIMIT if max_slope else 0.0
        self.softness = max(_SOFTNESS, self.briefest / 100)
        self.lengths = [len(move) for move in junction.moves]
        self.site = np.array([site for move in junction.moves for site in move])
        self.count = len(self.site)
        # The first three moves take every site away from rest, and the others bring it back.
        self.away, back = np.argsort(self.site.reshape(2, -1))
        self.back = back + self.count // 2
        self.moving = self.site[self.away]
        self.rests_topological = np.abs(junction.mu[self.moving]) < 2
        self.rising = np.empty(self.count, dtype=bool)
        self.rising[self.away] = self.rests_topological
        self.rising[self.back] = ~self.rests_topological
        self.sense = np.where(self.rising, 1.0, -1.0)

    @property
    def kind(self) -> tuple[tuple[int, ...], bytes]:
        """Equal for families whose points mean the same."""
        return tuple(self.lengths), self.rising.tobytes()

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
        knee = 2.5 + self.swing * min(1.0, self.briefest / (WIDTH_IN_PACES * pace)) * 2
        widths = np.full(self.count, math.log(WIDTH_IN_PACES * pace))
        return np.concatenate([pace * np.concatenate(moments), widths, [math.log(knee)], [0] * 5])

    def stretched(self, point: Reals, factor: float) -> Reals:
        moments, widths, numbers = np.split(point, [self.count, 2 * self.count])
        return np.concatenate([factor * moments, widths + math.log(factor), numbers])

    def spread(self, point: Reals) -> Reals:
        """The covariance of sensible changes: most of all a stretch, or a move as a whole."""
        moments = point[: self.count]
        pace = np.ptp(moments) / self.count
        ranks = (np.subtract.outer(np.arange(n), np.arange(n)) for n in self.lengths)
        smooth = block_diag(*(np.exp(-((apart / 4) ** 2)) for apart in ranks))
        smooth += 0.05 * np.eye(self.count)
        spread = block_diag(pace**2 * smooth, 0.02 * (smooth + 1), 0.05 * np.eye(_PROFILE_NUMBERS))
        stretch = np.zeros_like(point)
        stretch[: 2 * self.count] = np.append(moments - moments.mean(), np.ones(self.count))
        return np.asarray(spread + 0.05 * np.outer(stretch, stretch))

    def _switches(self, point: Reals) -> tuple[Reals, Reals, Reals]:
        """A table of the profile from topological (0) to trivial (1), the widths, the free ones."""
        numbers = point[2 * self.count :]
        logs = (numbers[1:] + _SMOOTHERSTEP) @ _BENDS
        eased = np.append(0, np.cumsum(np.exp(logs - logs.max())))
        # A Majorana's weight on a site follows atan(mu / 2), so mu may hurry once past the knee.
        profile = np.tan(math.atan(self.swing / np.exp(numbers[0])) * eased / eased[-1])
        profile /= profile[-1]
        free = np.exp(point[self.count : 2 * self.count])
        least = self.briefest * _TABLE * np.diff(profile).max()
        return profile, (free**4 + least**4) ** 0.25, free

    def soft_duration(self, point: Reals) -> float:
        """The time from the first start to the last stop, made differentiable."""
        return self.softness * float(logsumexp(self._ends(point) / self.softness, axis=1).sum())

    def _ends(self, point: Reals) -> Reals:
        """Each switch's stop, and below it minus its start."""
        return np.outer([1, -1], point[: self.count]) + self._switches(point)[1] / 2

    def shape(
        self, point: Reals, spacing: float
    ) -> tuple[Waveform, Callable[[Reals, float], Reals]]:
        """The waveform, and the chain rule from d/d knots and d/d soft duration to the point."""
        ends = self._ends(point)
        after, before = np.ceil(ends.max(axis=1) / spacing)
        times = spacing * np.arange(-before, after + 1)
        moments = point[: self.count]
        profile, widths, free = self._switches(point)
        shares = self.sense * (times[:, None] - moments) / widths
        done, slopes = self._progress(profile, shares)
        done[0], done[-1] = 0, 1
        # Where a site's two switches overlap, their product is no steeper than either.
        gone = done[:, self.away] * (1 - done[:, self.back])
        rest = self.junction.mu[self.moving]
        change = np.where(self.rests_topological, *self.levels[::-1]) - rest
        knots = np.tile(self.junction.mu, (len(times), 1))
        knots[:, self.moving] = np.clip(rest + change * gone, min(self.levels), max(self.levels))

        def chain(by_knots: Reals, by_duration: float) -> Reals:
            by_gone, by_done = by_knots[:, self.moving] * change, np.empty_like(done)
            by_done[:, self.away] = by_gone * (1 - done[:, self.back])
            by_done[:, self.back] = -by_gone * done[:, self.away]
            last, first = by_duration * softmax(ends / self.softness, axis=1)
            by_share = by_done * slopes / widths
            by_moment = last - first - by_share.sum(axis=0)
            by_width = (last + first) / 2 - self.sense * (by_share * shares).sum(axis=0)
            by_number = []
            for nudge in _NUDGE * np.eye(_PROFILE_NUMBERS, len(point), 2 * self.count):
                other, wider, _ = self._switches(point + nudge)
                moved = self._progress(other, shares)[0] - done
                by_number.append(((by_done * moved).sum() + by_width @ (wider - widths)) / _NUDGE)
            return np.concatenate([by_moment, by_width * free**4 / widths**3, by_number])

        return Waveform(knots, spacing), chain

    def _progress(self, profile: Reals, shares: Reals) -> tuple[Reals, Reals]:
        """How far each switch is, at shares of its width from its middle, and how steep."""
        places = np.clip(shares + 0.5, 0, 1) * _TABLE
        rows = np.minimum(places.astype(int), _TABLE - 1)
        rises = np.diff(profile)[rows]
        trivial = np.where(places < _TABLE, profile[rows] + rises * (places - rows), 1.0)
        return np.where(self.rising, trivial, 1 - trivial), _TABLE * rises * (np.abs(shares) < 0.5)
