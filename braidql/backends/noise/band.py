"""White or 1/f noise between `noise_low` and `noise_high`: a smooth, stationary Gaussian process.

    x(t) = sum_n sqrt(2 S(f_n) w_n) (a_n cos(2 pi f_n t) + b_n sin(2 pi f_n t))

The a_n and b_n are normal. The f_n and w_n are a Gauss-Legendre rule for the band, with panels no
wider than one over the program's duration. So at every lag within the program the correlation is
the integral of 2 S(f) cos(2 pi f lag) to 1e-9, however far below that the band reaches.

The controls follow a quintic spline of x. Its power outside the band is under 1e-12 of the whole.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from braidql.arrays import Amplitudes, Reals
from braidql.backends.noise.spatial import Channels
from braidql.schedule.model import Schedule
from braidql.settings import Settings
from braidql.tdp.engine.piecewise import Piecewise

KNOTS_A_CYCLE = 12  # of the highest frequency
TERMS = 6
_NODES_A_PANEL = 8
# Row i has the powers of s in the i-th of the six B-splines that reach into a piece.
_B_SPLINES = np.array(
    [
        [1, -5, 10, -10, 5, -1],
        [26, -50, 20, 20, -20, 5],
        [66, 0, -60, 0, 30, -10],
        [26, 50, 20, -20, -20, 10],
        [1, 5, 10, 10, 5, -5],
        [0, 0, 0, 0, 0, 1],
    ]
) / math.factorial(TERMS - 1)


def _band(settings: Settings) -> tuple[float, float]:
    assert settings.noise_high is not None
    return settings.noise_low or 0.0, settings.noise_high


def spectrum(settings: Settings, frequencies: Reals) -> Reals:
    """The two-sided density at variance 1: 1 / 2 (high - low), or 1 / (2 f ln(high / low))."""
    low, high = _band(settings)
    inside = (frequencies >= low) & (frequencies <= high)
    if settings.noise_kind == "white":
        return np.asarray(inside / (2 * (high - low)))
    return np.asarray(inside / (2 * np.maximum(frequencies, low) * math.log(high / low)))


def spline_weights(settings: Settings, knots: int, normals: Callable[[int], Reals]) -> Reals:
    """The weights of so many B-splines in turn, shape (knots, channels), at variance 1."""
    from scipy import fft

    low, high = _band(settings)
    spacing, size = 1 / (KNOTS_A_CYCLE * high), fft.next_fast_len(knots)
    times, width = spacing * np.arange(knots), 1 / (size * spacing)
    nodes, weights = np.polynomial.legendre.leggauss(_NODES_A_PANEL)
    nodes, weights = (nodes + 1) / 2, weights / 2

    def amplitudes(frequencies: Reals, widths: Reals) -> Amplitudes:
        # A B-spline damps a wave by sinc⁶, which its weights make up for.
        sizes = np.sqrt(2 * spectrum(settings, frequencies) * widths)
        sizes /= np.sinc(frequencies * spacing) ** TERMS
        return np.asarray(sizes[:, None] * (normals(len(sizes)) + 1j * normals(len(sizes))))

    total = np.zeros((knots, normals(0).shape[1]))
    # Equal panels from the top down. One node of each makes a comb, which an FFT sums.
    panels = max(0, math.floor((high - max(low, width)) / width))
    for node, weight in zip(nodes, weights, strict=True) if panels else ():
        comb = high - width * (node + np.arange(panels))
        envelope = fft.fft(amplitudes(comb, weight * width), size, axis=0)[:knots]
        total += (np.exp(2j * np.pi * comb[0] * times)[:, None] * envelope).real
    # Below them, 1/f needs panels of at most an octave.
    rest = max(low, high - panels * width)
    if settings.noise_kind == "white":
        edges = np.linspace(low, rest, 3)
    else:
        edges = np.geomspace(low, rest, 1 + math.ceil(math.log2(rest / low)))
    for bottom, top in pairwise(edges):
        frequencies = bottom + (top - bottom) * nodes
        waves = np.exp(2j * np.pi * np.outer(times, frequencies))
        total += (waves @ amplitudes(frequencies, (top - bottom) * weights)).real
    return total


@dataclass(frozen=True, eq=False)
class BandNoise:
    """`weights` are each control's for the whole program. The next block starts at `clock`."""

    weights: Reals
    spacing: float
    clock: float = 0.0
    has_slow_part = True

    @classmethod
    def start(cls, schedule: Schedule, channels: Channels) -> BandNoise:
        spacing = 1 / (KNOTS_A_CYCLE * _band(schedule.settings)[1])
        # One knot to spare, since the clock is a rounded sum.
        knots = math.floor(schedule.duration / spacing) + TERMS + 1
        weights = spline_weights(schedule.settings, knots, channels.normals())
        return cls(channels.on_controls(weights), spacing)

    def _spline(self, start: float, stop: float) -> Piecewise:
        """The whole pieces that cover these times, timed from `start`."""
        first, last = (math.floor(time / self.spacing) for time in (start, stop))
        assert last + TERMS <= len(self.weights), "the noise was drawn for a shorter program"
        reaching = sliding_window_view(self.weights[first : last + TERMS], TERMS, axis=0)
        return Piecewise(self.spacing * np.arange(first, last + 2) - start, reaching @ _B_SPLINES)

    def slow_part(self, time: float) -> Reals:
        return np.asarray(self._spline(time, time).at(np.zeros(1))[0])

    def during(self, duration: float) -> tuple[Piecewise, BandNoise]:
        spline = self._spline(self.clock, self.clock + duration)
        slack = 1e-9 * duration
        edges = np.concatenate([[0], spline.edges_between(slack, duration - slack), [duration]])
        noise = Piecewise(edges, spline.series(edges[:-1], np.diff(edges)))
        return noise, replace(self, clock=self.clock + duration)
