"""One Chebyshev series through a signal's samples, and its distance from other samples."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.compiled import compiled
from braidql.tdp.engine.fitting.signal import Signal, resolution
from braidql.tdp.engine.polynomials import lobatto, narrowed
from braidql.tdp.engine.spectrum.modes import svd

_WORTH_FACTORING = 100_000
_BLOCK = 512


def inside(start: float, stop: float, shares: Reals) -> list[float]:
    """Times at these shares of an interval, short of its ends, at which a signal may jump."""
    times = start + (stop - start) * shares
    return list(np.clip(times, math.nextafter(start, stop), math.nextafter(stop, start)).tolist())


@dataclass(frozen=True, eq=False)
class Curve:
    """The signal at time `origin`, plus a Chebyshev series in its `moving` columns.

    `series` is (terms, moving). `rounding` is about the least residual that floats allow.
    """

    start: float
    stop: float
    origin: float
    moving: Indices
    series: Reals
    rounding: float

    @classmethod
    def through(cls, signal: Signal, start: float, stop: float, degree: int) -> Curve:
        """Interpolate at Lobatto nodes: they include the ends, and those of half the degree."""
        shares, to_series = lobatto(degree + 1)
        times = inside(start, stop, shares)
        values = signal.values(times)
        moving = np.flatnonzero((values != values[0]).any(axis=0))
        values = values[:, moving]
        series = to_series @ (values - values[0])
        slope = 2 * np.arange(degree + 1) @ np.linalg.norm(series, axis=1) / (stop - start)
        rounding = signal.precision * np.linalg.norm(values, axis=1).max()
        rounding += resolution(start, stop) * slope
        return cls(start, stop, times[0], moving, series, 4 * float(rounding))

    @property
    def tail(self) -> float:
        """The size of the last two terms, one of which may vanish by symmetry."""
        return float(np.linalg.norm(self.series[-2:], axis=1).sum())

    def residuals(self, signal: Signal, times: list[float]) -> Reals:
        """The distance from the signal at each time."""
        places = 2 * (np.array(times) - self.start) / (self.stop - self.start) - 1
        weights, patterns = self._factors
        angles = np.arccos(places.clip(-1, 1))
        mixtures = np.cos(angles[:, None] * np.arange(len(self.series))) @ weights
        distances = np.empty(len(times))
        for index, time in enumerate(times):
            sample, origin = signal.value(time), signal.value(self.origin)
            distances[index] = _distance(sample, origin, self.moving, mixtures[index], patterns)
        return distances

    @cached_property
    def _factors(self) -> tuple[Reals, Reals]:
        """The series as a product, which for a large matrix is usually of low rank."""
        if self.series.size < _WORTH_FACTORING:
            return np.eye(len(self.series)), np.ascontiguousarray(self.series)
        sizes, shapes = principal_shapes(self.series.T)
        kept = shapes[sizes > self.rounding / 8]
        return kept.T, kept @ self.series

    def until(self, stop: float) -> Curve:
        """The same polynomial, on a shorter interval."""
        share = (stop - self.start) / (self.stop - self.start)
        return replace(self, stop=stop, series=narrowed(self.series.T, 0.0, share).T)


@compiled(fastmath={"contract", "reassoc"})
def _distance(
    sample: Reals, origin: Reals, moving: Indices, mixture: Reals, patterns: Reals
) -> float:
    """The length of sample - origin, less mixture @ patterns at the rising places `moving`."""
    square, misses, place = 0.0, np.empty(_BLOCK), 0
    for first in range(0, len(moving), _BLOCK):
        some = moving[first : first + _BLOCK]
        for k in range(len(some)):
            for still in range(place, some[k]):
                square += (sample[still] - origin[still]) ** 2
            misses[k] = sample[np.uint64(some[k])] - origin[np.uint64(some[k])]
            place = some[k] + 1
        for term in range(len(mixture)):
            pattern = patterns[term, first : first + _BLOCK]
            for k in range(len(pattern)):
                misses[k] -= mixture[term] * pattern[k]
        for k in range(len(some)):
            square += misses[k] ** 2
    for still in range(place, len(sample)):
        square += (sample[still] - origin[still]) ** 2
    return math.sqrt(square)


def principal_shapes(tall: Reals) -> tuple[Reals, Reals]:
    """The singular values of a tall matrix, and its right singular vectors as rows."""
    _, sizes, shapes = svd(np.asarray(np.linalg.qr(tall, mode="r")))
    return sizes, shapes[: len(sizes)]
