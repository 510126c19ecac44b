"""Every control's level during one block, as a power series on each stretch where it is smooth."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from braidql.backends.ed.space import Floats
from braidql.schedule.content import Block, Ramp
from braidql.schedule.model import Schedule
from braidql.tdp.engine.piecewise import Piecewise

_NEGLIGIBLE = 1e-18


def _progress_series(ramp: Ramp, start: float, length: float) -> list[float]:
    """The share of its change that a ramp has made at `start + s length`, in powers of s."""
    q, rate = (start - ramp.start) / ramp.duration, length / ramp.duration
    if ramp.shape == "linear":
        return [q, rate]
    if ramp.shape == "smoothstep":
        return [q * q * (3 - 2 * q), 6 * q * (1 - q) * rate, (3 - 6 * q) * rate**2, -2 * rate**3]
    series, size = [math.sin(math.pi * q / 2) ** 2], 0.5
    while size > _NEGLIGIBLE:
        size *= math.pi * rate / len(series)
        series.append(-size * math.cos(math.pi * (q + len(series) / 2)))
    return series


@dataclass(frozen=True, eq=False)
class Stretch:
    """A time in which no ramp starts or ends and the noise is one polynomial.

    The noise adds to the first `nodes` controls, and multiplies the couplings after them.
    """

    start: float
    length: float
    held: Floats
    ramps: list[Ramp]
    noise: Piecewise | None
    nodes: int

    @property
    def constant(self) -> bool:
        return not self.ramps and not (self.noise and len(self.noise.varying))

    def series(self, elapsed: float, length: float) -> Floats:
        """Row j multiplies s^j in the levels at `elapsed + s length` after the start."""
        shares = [_progress_series(ramp, self.start + elapsed, length) for ramp in self.ramps]
        levels = np.zeros((max(map(len, shares), default=1), len(self.held)))
        levels[0] = self.held
        for ramp, share in zip(self.ramps, shares, strict=True):
            levels[: len(share), ramp.site] += (ramp.final - ramp.initial) * np.array(share)
        if self.noise is None:
            return levels
        noise = self.noise.series(np.array([self.start + elapsed]), np.array([length]))[0].T
        noisy = np.pad(levels, ((0, len(noise) - 1), (0, 0)))
        noisy[: len(noise), : self.nodes] += noise[:, : self.nodes]
        for j, share in enumerate(noise[:, self.nodes :]):
            noisy[j : j + len(levels), self.nodes :] += share * levels[:, self.nodes :]
        return noisy


class Controls:
    def __init__(self, schedule: Schedule, block: Block, noise: Piecewise | None) -> None:
        self.block, self._noise = block, noise
        self._resting, self._nodes = schedule.resting_levels, schedule.nodes
        corners = [
            time for ramp in block.ramps for time in (ramp.start, ramp.start + ramp.duration)
        ]
        self._corners = np.union1d(noise.edges if noise else [], corners)

    def stretches(self, start: float, stop: float) -> Iterator[Stretch]:
        """Cut at every corner, so that no step can pass over a ramp, however short."""
        if stop <= start:
            return
        inside = self._corners[(self._corners > start) & (self._corners < stop)]
        for begin, end in pairwise([start, *inside.tolist(), stop]):
            held, moving = self._resting.copy(), []
            for ramp in self.block.ramps:
                if ramp.start + ramp.duration <= begin:
                    held[ramp.site] += ramp.final - ramp.initial
                elif ramp.start <= begin:
                    moving.append(ramp)
            yield Stretch(begin, end - begin, held, moving, self._noise, self._nodes)
