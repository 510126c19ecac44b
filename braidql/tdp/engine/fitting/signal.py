"""What the fit needs of a function of time, and what can be learned from a few close samples."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from braidql.tdp.engine.arrays import Indices, Reals

_GOLDEN = (math.sqrt(5) - 1) / 2
# Halving the spacing divides a fourth difference by 16 where the signal is smooth.
_SMOOTH_FALL = 11


class Signal(Protocol):
    """A(t) as a vector, whose samples are kept until forgotten. `Samples` says what each does."""

    gain: float

    @property
    def precision(self) -> float: ...
    def value(self, time: float) -> Reals: ...
    def values(self, times: list[float]) -> Reals: ...
    def norm(self, time: float) -> float: ...
    def known(self, start: float, stop: float) -> list[float]: ...
    def forget(self, times: Iterable[float]) -> None: ...
    def couplings(self) -> tuple[Any, Indices, Any]: ...


def resolution(start: float, stop: float) -> float:
    """The spacing of floats between two times."""
    return math.ulp(max(abs(start), abs(stop)))


def noisy(signal: Signal, start: float, stop: float, level: float) -> bool:
    """Whether the signal scatters by about `level` even between very close times."""
    # In a long interval, a drive that is merely fast must not pass for noise.
    scale = min(stop - start, 100 / (signal.norm((start + stop) / 2) or 1e-300))
    spacing = max(1e-7 * _GOLDEN * scale, resolution(start, stop))
    if stop - start < 64 * spacing:
        return False
    for share in (1 - _GOLDEN, _GOLDEN):
        times = (start + share * (stop - start) + spacing * np.arange(6)).tolist()
        if _roughness(signal, times).max() < level / 2:
            return False
    return True


def edge(signal: Signal, low: float, high: float, negligible: float) -> tuple[float, float] | None:
    """Two close times around a jump or kink between `low` and `high`, or None if all is smooth.

    The search follows the largest fourth difference, until what lies between the two times
    changes the signal's integral by less than `negligible`.
    """
    times, before, smooth = np.linspace(low, high, 9).tolist(), math.inf, 0
    while True:
        roughness = _roughness(signal, times)
        best = int(roughness.argmax())
        times, largest = times[best : best + 5], float(roughness[best])
        smooth = smooth + 1 if largest * _SMOOTH_FALL <= before else 0
        # One steep fall proves nothing: it depends on where a kink lies between the samples.
        if smooth == 3 or largest == 0:
            return None
        width = times[-1] - times[0]
        rounding = 64 * signal.precision * np.linalg.norm(signal.value(times[0]))
        if largest * width <= negligible or largest <= rounding:
            return None if smooth else (times[0], times[-1])
        if width <= 8 * resolution(times[0], times[-1]):
            return times[0], times[-1]
        middles = [(a + b) / 2 for a, b in pairwise(times)]
        times, before = sorted(times + middles), largest


def _roughness(signal: Signal, times: list[float]) -> Reals:
    return np.asarray(np.linalg.norm(np.diff(signal.values(times), 4, axis=0), axis=1))
