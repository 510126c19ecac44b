"""The compiled inner loop: a step's power series summed from its last term, in the cache.

Let h A(t - s h) = sum_j B_j s^j on the step that ends at t. Horner's rule for the step is then

    y_N = x,   y_k = x + sum_j B_j y_(k+j+1) / (k + j + 1),   R x = y_0

B_0 is the whole matrix, while the others have entries only where a ramp is under way. The matrix
is banded, so a few terms can move down the rows together, each a band behind the one before.
"""

from typing import Any

import numpy as np

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.compiled import compiled
from braidql.tdp.engine.integrators.series.lanes import fused, load, scaled, store, zeros

LANES = 16
_WIDTH = (0,) * LANES
_ROWS_IN_CACHE, _LEAST_STRIDE, _MOST_TOGETHER = 76, 16, 8


@compiled(inline="always")
def _multiply(
    work: Reals,
    places: Any,
    values: Reals,
    count: int,
    low: int,
    high: int,
    own: int,
    source: int,
    target: int,
    factor: float,
) -> None:
    """target = own + factor B_0 source on some rows, each with `count` entries."""
    for row in range(np.uint64(low), np.uint64(high)):
        first = row * np.uint64(count)
        total = scaled(values[first], load(work, source + np.int64(places[first]), _WIDTH))
        for entry in range(np.uint64(1), np.uint64(count)):
            beside = load(work, source + np.int64(places[first + entry]), _WIDTH)
            total = fused(values[first + entry], beside, total)
        at = np.int64(row)
        store(work, target + at, fused(factor, total, load(work, own + at, _WIDTH)))


@compiled()
def advance(
    work: Reals,
    past: Reals,
    matrix: Any,
    moving: Any,
    lengths: Reals,
    levels: Reals,
    powers: Reals,
    terms: Any,
) -> None:
    """Takes all but the last two tiles of `work`, (tiles, rows, LANES), through steps in place.

    Step n has the signed length `lengths[n]` and `terms[n]` terms. At its end the controls have
    the `levels[n]`, and `powers[n, m, j - 1]` is the coefficient of s^j in the m-th moving one.
    The last two tiles and `past` are scratch.
    """
    tiles, rows, degree = len(work) - 2, work.shape[1], powers.shape[2]
    places, count, band = matrix.places, matrix.common, matrix.band
    first_extra, extra_rows = matrix.first_extra, matrix.extra_rows
    together = max(1, min(_MOST_TOGETHER, (_ROWS_IN_CACHE - _LEAST_STRIDE) // band))
    stride = _ROWS_IN_CACHE - together * band
    if together == 1 or rows <= _ROWS_IN_CACHE:
        together, stride = 1, rows
    values = np.empty(len(matrix.fixed))
    slopes = np.empty((len(moving.rows), degree))
    active_rows, active_columns = np.empty((2, len(moving.rows)), np.int64)
    first_active = np.zeros(rows + 1, np.int64)

    for step in range(len(lengths)):
        length, last = lengths[step], terms[step]
        for entry in range(len(values)):
            values[entry] = length * matrix.fixed[entry]
        for entry in range(len(matrix.driven)):
            level = levels[step, matrix.owners[entry]]
            values[matrix.driven[entry]] += length * matrix.sizes[entry] * level
        active, row = 0, 0
        for entry in range(len(moving.rows)):
            while row <= moving.rows[entry]:
                first_active[row], row = active, row + 1
            moves = False
            for j in range(degree):
                slopes[active, j] = (
                    length * moving.sizes[entry] * powers[step, moving.owners[entry], j]
                )
                moves |= slopes[active, j] != 0
            active_rows[active], active_columns[active] = moving.rows[entry], moving.columns[entry]
            active += moves
        while row <= rows:
            first_active[row], row = active, row + 1

        for tile in range(tiles):
            own = tile * rows
            for entry in range(active * degree):
                store(past, entry, zeros(_WIDTH))
            for top in range(last, 0, -together):
                depth = min(together, top)
                for front in range(0, rows + (depth - 1) * band, stride):
                    for lag in range(depth):
                        low, k = max(0, front - lag * band), top - lag
                        high, factor = min(rows, front + stride - lag * band), 1.0 / k
                        if high <= low:
                            continue
                        source = own if k == last else (tiles + (k & 1)) * rows
                        target = own if k == 1 else (tiles + 1 - (k & 1)) * rows
                        # A constant count lets the compiler unroll the commonest cases.
                        if count == 2:
                            _multiply(
                                work, places, values, 2, low, high, own, source, target, factor
                            )
                        elif count == 3:
                            _multiply(
                                work, places, values, 3, low, high, own, source, target, factor
                            )
                        else:
                            _multiply(
                                work, places, values, count, low, high, own, source, target, factor
                            )
                        for extra in range(first_extra[low], first_extra[high]):
                            place = np.uint64(rows * count + extra)
                            at = target + extra_rows[np.uint64(extra)]
                            beside = load(work, source + np.int64(places[place]), _WIDTH)
                            total = fused(factor * values[place], beside, load(work, at, _WIDTH))
                            store(work, at, total)
                        # Each moving entry carries its shares in the next terms, soonest first.
                        for one in range(
                            np.uint64(first_active[low]), np.uint64(first_active[high])
                        ):
                            kept, at = np.int64(one) * degree, target + active_rows[one]
                            due = load(past, kept, _WIDTH)
                            store(work, at, fused(1.0, due, load(work, at, _WIDTH)))
                            now = scaled(factor, load(work, source + active_columns[one], _WIDTH))
                            for j in range(degree - 1):
                                later = load(past, kept + j + 1, _WIDTH)
                                store(past, kept + j, fused(slopes[one, np.uint64(j)], now, later))
                            final = slopes[one, np.uint64(degree - 1)]
                            store(past, kept + degree - 1, scaled(final, now))
