"""Compiled tables of a control's values, and of its integrals, over a batch of stages.

`marks` are the moments that part the stages, counted from `origin`.
"""

import math

import numpy as np

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.compiled import compiled
from braidql.tdp.engine.drive import CHANGE, LENGTH, SHAPE, START

_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(11)))


@compiled(inline="always")
def sin(angle: float) -> float:
    """Exact to rounding up to pi/2, and unlike the library's it vectorizes."""
    square, total = angle * angle, 0.0
    for coefficient in _SINE_SERIES:
        total = total * square + coefficient
    return angle * total


@compiled(inline="always")
def shear(angle: float) -> tuple[float, float]:
    """(tan(a / 2), -sin(a)), for a up to nearly pi."""
    half_sine = sin(0.5 * angle)
    half_cosine = np.sqrt(1.0 - half_sine * half_sine)
    return half_sine / half_cosine, -2.0 * half_sine * half_cosine


@compiled()
def add_ramp_areas(areas: Reals, ramp: Reals, origin: float, marks: Reals, count: int) -> None:
    """Adds the exact integral of one ramp over each interval between consecutive marks."""
    rate, shift = 1.0 / ramp[LENGTH], origin - ramp[START]
    area, shape = ramp[CHANGE] * ramp[LENGTH], ramp[SHAPE]
    for k in range(count):
        before, after = (shift + marks[k]) * rate, (shift + marks[k + 1]) * rate
        low, high = min(max(before, 0.0), 1.0), min(max(after, 0.0), 1.0)
        width, middle = high - low, 0.5 * (high + low)
        if shape == 0:
            rising = width * (middle**2 * (3 - 2 * middle) + width**2 * (0.25 - 0.5 * middle))
        elif shape == 1:
            rising = 0.5 * width + sin(np.pi * (middle - 0.5)) * sin(0.5 * np.pi * width) / np.pi
        else:
            rising = width * middle
        areas[k] += area * (rising + (max(after, 1.0) - max(before, 1.0)))


@compiled()
def add_ramp_values(values: Reals, ramp: Reals, origin: float, marks: Reals, count: int) -> None:
    rate, shift, shape = 1.0 / ramp[LENGTH], origin - ramp[START], ramp[SHAPE]
    for k in range(count):
        share = min(max((shift + marks[k]) * rate, 0.0), 1.0)
        if shape == 0:
            share = share**2 * (3 - 2 * share)
        elif shape == 1:
            share = 0.5 + 0.5 * sin(np.pi * (share - 0.5))
        values[k] += ramp[CHANGE] * share


@compiled()
def angles_of_powers(step: float, shares: Reals, terms: int) -> Reals:
    """The angle that a rate s^j gives in each stage, s going from 0 to 1 over the step.

    The shape is (kinds of driven rotation, terms, stages). Kind 0 integrates the rate over the
    stage, while kinds 1 and 2 read it at the stage's start and at its end.
    """
    angles, low = np.empty((3, terms, shares.shape[1])), 0.0
    for stage in range(shares.shape[1]):
        high = low + shares[0, stage]
        for j in range(terms):
            angles[0, j, stage] = step * (high ** (j + 1) - low ** (j + 1)) / (j + 1)
            angles[1, j, stage] = step * shares[1, stage] * low**j
            angles[2, j, stage] = step * shares[2, stage] * high**j
        low = high
    return angles


@compiled(inline="always")
def narrow(series: Reals, start: float, length: float) -> None:
    """Replaces the powers of s in p(s) by those in p(start + s length)."""
    for done in range(len(series) - 1):
        for j in range(len(series) - 2, done - 1, -1):
            series[j] += start * series[j + 1]
    scale = 1.0
    for j in range(1, len(series)):
        scale *= length
        series[j] *= scale
