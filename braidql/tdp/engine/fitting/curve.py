"""One Chebyshev series through a signal's samples, and its distance from other samples."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.compiled import compiled
from braidql.tdp.engine.fitting.signal import Signal, resolution
from braidql.tdp.engine.modes import svd

_WORTH_FACTORING = 100_000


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
        shares, to_series = _lobatto(degree)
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
        moving, distances = self.moving.view(np.uint64), np.empty(len(times))
        for index, time in enumerate(times):
            sample, origin = signal.value(time), signal.value(self.origin)
            distances[index] = _distance(sample, origin, moving, mixtures[index] @ patterns)
        return distances

    @cached_property
    def _factors(self) -> tuple[Reals, Reals]:
        """The series as a product, which for a large matrix is usually of low rank."""
        if self.series.size < _WORTH_FACTORING:
            return np.eye(len(self.series)), self.series
        sizes, shapes = principal_shapes(self.series.T)
        kept = shapes[sizes > self.rounding / 8]
        return kept.T, kept @ self.series

    def until(self, stop: float) -> Curve:
        """The same polynomial, on a shorter interval."""
        share = (stop - self.start) / (self.stop - self.start)
        return replace(self, stop=stop, series=narrowed(self.series, 0.0, share))


@compiled()
def _distance(sample: Reals, origin: Reals, moving: Indices, changes: Reals) -> float:
    misses = sample - origin
    for k in range(len(moving)):
        misses[moving[k]] -= changes[k]
    return math.sqrt(np.dot(misses, misses)) if len(misses) else 0.0


def principal_shapes(tall: Reals) -> tuple[Reals, Reals]:
    """The singular values of a tall matrix, and its right singular vectors as rows."""
    _, sizes, shapes = svd(np.asarray(np.linalg.qr(tall, mode="r")))
    return sizes, shapes[: len(sizes)]


def narrowed(series: Reals, low: float, high: float) -> Reals:
    """A Chebyshev series, (terms, any), written anew between two shares of its interval."""
    if len(series) == 1 or (low, high) == (0, 1):
        return series
    shares, to_series = _lobatto(len(series) - 1)
    places = 2 * (low + (high - low) * shares) - 1
    return np.asarray(to_series @ (chebvander(places, len(series) - 1) @ series))


@cache
def _lobatto(degree: int) -> tuple[Reals, Reals]:
    shares = np.sin(np.pi / 2 * (np.arange(degree + 1) / degree)) ** 2
    return shares, np.linalg.inv(chebvander(2 * shares - 1, degree))
