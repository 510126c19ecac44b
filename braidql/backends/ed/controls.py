"""Every control's level during one block, as a power series on each stretch where it is smooth."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from braidql.backends.ed.space import Floats
from braidql.schedule.content import Block, Ramp
from braidql.schedule.model import Schedule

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


class Stretch:
    """A time in which no ramp starts or ends and the noise keeps its value."""

    def __init__(self, start: float, stop: float, held: Floats, ramps: list[Ramp]) -> None:
        self.start, self.length, self.held, self.ramps = start, stop - start, held, ramps

    def series(self, elapsed: float, length: float) -> Floats:
        """Row j multiplies s^j in the levels at `elapsed + s length` after the start."""
        shares = [_progress_series(ramp, self.start + elapsed, length) for ramp in self.ramps]
        levels = np.zeros((max(map(len, shares), default=1), len(self.held)))
        levels[0] = self.held
        for ramp, share in zip(self.ramps, shares, strict=True):
            levels[: len(share), ramp.site] += (ramp.final - ramp.initial) * np.array(share)
        return levels


class Controls:
    """`noise` has one row of offsets for each of several equal parts of the block."""

    def __init__(self, schedule: Schedule, block: Block, noise: Floats | None) -> None:
        self.block = block
        self._resting = schedule.resting_levels
        self._noise = np.zeros((1, len(self._resting))) if noise is None else noise
        self._jumps = np.linspace(0, block.duration, len(self._noise) + 1)[1:-1]
        corners = [
            time for ramp in block.ramps for time in (ramp.start, ramp.start + ramp.duration)
        ]
        self._corners = np.union1d(self._jumps, corners)

    def stretches(self, start: float, stop: float) -> Iterator[Stretch]:
        """Cut at every corner, so that no step can pass over a ramp, however short."""
        if stop <= start:
            return
        inside = self._corners[(self._corners > start) & (self._corners < stop)]
        for begin, end in pairwise([start, *inside.tolist(), stop]):
            held = self._resting + self._noise[np.searchsorted(self._jumps, begin, side="right")]
            moving = []
            for ramp in self.block.ramps:
                if ramp.start + ramp.duration <= begin:
                    held[ramp.site] += ramp.final - ramp.initial
                elif ramp.start <= begin:
                    moving.append(ramp)
            yield Stretch(begin, end, held, moving)
