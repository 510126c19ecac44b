"""Cutting a Chebyshev series of the controls into steps, each with a short power series."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.integrators.series.kernel import ROUNDING
from braidql.tdp.engine.integrators.series.matrices import Matrices
from braidql.tdp.engine.polynomials import lobatto, terms_at

HIGHEST_POWER = 14
_ANGLES = np.arange(2.0, 12.5, 0.5)
_REACH = 2.5
_BATCH_VALUES = 1_000_000


@dataclass(frozen=True)
class Steps:
    """Equal steps of this `length`, on each of which u_c = sum_j powers[step, c, j] s^j.

    s runs from 0 to 1, and j to `degrees[step, c]`. `bounds[step, j]` bounds the norm of the term
    s^j of length * A, and `dropped` that of the integral of what these powers leave out of A.
    """

    length: float
    powers: Reals
    degrees: Indices
    bounds: Reals
    dropped: float


def widest_angle(allowed: float) -> float:
    """The largest h ||A|| whose rounding stays below `allowed`, per radian and unit column.

    A longer step needs fewer terms for each radian, but they grow to exp(h ||A||) and then cancel.
    """
    return float(_ANGLES[ROUNDING * np.exp(_ANGLES) / _ANGLES <= allowed].max(initial=_ANGLES[0]))


def largest_norm(matrices: Matrices, series: Reals) -> float:
    """About the largest ||A|| under controls with these Chebyshev coefficients, (controls, any)."""
    terms = series.shape[1]
    return float(matrices.norms(series @ terms_at(lobatto(2 * terms)[0], terms).T, 1.0).max())


def steps_of(
    matrices: Matrices, series: Reals, duration: float, count: int, angle: float, allowed: float
) -> Iterator[Steps]:
    """Batches of at least `count` steps in all, leaving out at most about `allowed` of ||A||."""
    terms = series.shape[1]
    nodes, to_series = lobatto(terms)
    widest = float(matrices.norms(np.ones((len(series), 1)))[0])
    negligible = np.maximum(
        allowed / (2 * widest or 1), 8 * ROUNDING * np.abs(series).sum(axis=1, keepdims=True)
    )
    batch = max(1, _BATCH_VALUES // (terms * max(terms, *matrices.loads.shape)))
    begin, done = 0.0, 0
    while done < count:
        taken = min(batch, count - done)
        share = (1 - begin) / count
        places = begin + share * (np.arange(done, done + taken)[:, None] + nodes)
        local = series @ terms_at(places, terms).transpose(0, 2, 1) @ to_series.T
        degrees = ((np.abs(local) > negligible) * np.arange(terms)).max(axis=2)
        highest, length = int(degrees.max(initial=0)), duration * share
        if highest <= HIGHEST_POWER:
            kept = np.where(np.arange(terms) <= degrees[..., None], local, 0)
            powers = kept[..., : highest + 1] @ _to_powers(highest + 1)
            bounds = length * np.column_stack(
                [matrices.norms(powers[..., j].T, float(j == 0)) for j in range(highest + 1)]
            )
            # The terms fall like _REACH^-k times the growth out to s = _REACH, in which the
            # powers of a fast drive count for far more than A itself.
            orders = np.arange(highest + 1)
            if (bounds @ (_REACH**orders / (orders + 1))).max() <= 1.5 * angle:
                dropped = length * matrices.norms(np.abs(local - kept).sum(axis=2).T).sum()
                yield Steps(length, powers, degrees, bounds, float(dropped))
                done += taken
                continue
        begin, done, count = begin + share * done, 0, math.ceil(1.25 * (count - done))


@cache
def _to_powers(terms: int) -> Reals:
    """Row j holds the powers of s in T_j(2 s - 1)."""
    table = np.zeros((terms, terms))
    table[0, 0] = 1
    for j in range(1, terms):
        times_x = 2 * np.roll(table[j - 1], 1) - table[j - 1]
        table[j] = times_x if j == 1 else 2 * times_x - table[j - 2]
    return table
