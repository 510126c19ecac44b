"""The compiled inner loop: the terms of a Taylor series, on a tile of columns in the cache.

On a step of length h, with s from 0 to 1, A = fixed + sum_c u_c(s) A_c and u_c = sum_j u_cj s^j,

    x(s) = sum_k x_k s^k,   (k + 1) x_{k+1} = h (fixed x_k + sum_c A_c sum_j u_cj x_{k-j})

The inner sums, called blends, are needed only on the rows that A_c reads. They are stored after
the rows of x_k, so that one product with a constant sparse matrix gives the next term.
"""

import math
from typing import Any

import numpy as np

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.compiled import compiled
from braidql.tdp.engine.integrators.series.lanes import fused, load, scaled, store, summed, zeros

MOST_TERMS = 120
ROUNDING = float(np.finfo(float).eps) / 2


@compiled()
def remainder(sizes: Reals, last: int, bounds: Reals) -> float:
    """A bound on the error of a series that ends with term `last`.

    The flow is orthogonal, so the error is at most the integral of the residual x' - h A x.
    `sizes[k]` is the norm of x_k, and `bounds[j]` bounds that of the term s^j of h A.
    """
    total = 0.0
    for j in range(len(bounds)):
        for k in range(max(0, last - j), last + 1):
            total += bounds[j] * sizes[k] / (k + j + 1)
    return total


@compiled(inline="always")
def _blend(
    term: Reals,
    history: Reals,
    k: int,
    reads: Any,
    first_read: Indices,
    powers: Reals,
    degrees: Indices,
    width: Any,
) -> None:
    rows, kept = len(term) - len(reads), 0
    for control in range(len(degrees)):
        ring = degrees[control] + 1
        now, depth = k % ring, min(k + 1, ring)
        for read in range(first_read[control], first_read[control + 1]):
            value = load(term, reads[np.uint64(read)], width)
            store(history, kept + now, value)
            total, slot = scaled(powers[control, 0], value), now
            for j in range(1, depth):
                slot = slot - 1 if slot else ring - 1
                total = fused(
                    powers[control, np.uint64(j)], load(history, kept + slot, width), total
                )
            store(term, rows + read, total)
            kept += ring


@compiled(inline="always")
def _multiply(
    matrix: Any, factor: float, term: Reals, following: Reals, total: Reals, width: Any
) -> float:
    """Makes the following term, adds it to the total, and returns its norm."""
    starts, places, values = matrix
    square = zeros(width)
    for row in range(len(total)):
        value = zeros(width)
        for entry in range(starts[row], starts[row + 1]):
            value = fused(values[entry], load(term, places[entry], width), value)
        value = scaled(factor, value)
        store(following, row, value)
        store(total, row, fused(1.0, value, load(total, row, width)))
        square = fused(value, value, square)
    return math.sqrt(summed(square))


@compiled()
def advance(
    tile: Reals,
    terms: Reals,
    history: Reals,
    matrix: Any,
    reads: Any,
    first_read: Indices,
    powers: Reals,
    degrees: Indices,
    bounds: Reals,
    step: float,
    allowed: float,
    width: Any,
) -> float:
    """Takes a tile through some steps in place, and returns a bound on their summed error.

    `tile` is (layers, rows, lanes). A second layer holds the derivative z of the first with
    respect to the scale of A: z' = A z + x'. `terms` (layers, 2, rows + reads, lanes) and `history`
    (layers, any, lanes) are scratch. `powers` is u_cj for each step, and `degrees` its last j.
    Each step's series ends once its remainder is below `allowed` times the norm of the columns.
    """
    layers, rows = tile.shape[0], tile.shape[1]
    sizes, error = np.empty(MOST_TERMS + 1), 0.0
    for index in range(len(powers)):
        for layer in range(layers - 1, -1, -1):
            square, total, first = zeros(width), tile[layer], terms[layer, 0]
            for row in range(rows):
                value = load(total, row, width)
                store(first, row, value)
                square = fused(value, value, square)
            sizes[0] = math.sqrt(summed(square))
        for k in range(MOST_TERMS):
            for layer in range(layers - 1, -1, -1):
                term, following = terms[layer, k % 2], terms[layer, 1 - k % 2]
                _blend(
                    term, history[layer], k, reads, first_read, powers[index], degrees[index], width
                )
                sizes[k + 1] = _multiply(
                    matrix, step / (k + 1), term, following, tile[layer], width
                )
            if layers == 2:
                source, following, total = terms[0, 1 - k % 2], terms[1, 1 - k % 2], tile[1]
                for row in range(rows):
                    value = load(source, row, width)
                    store(following, row, fused(1.0, value, load(following, row, width)))
                    store(total, row, fused(1.0, value, load(total, row, width)))
            left = remainder(sizes, k + 1, bounds[index])
            if left <= allowed * sizes[0]:
                break
        error += left + ROUNDING * sizes[: k + 2].sum()
    return error


@compiled()
def extend(
    history: Reals, k: int, reads: Indices, first_read: Indices, powers: Reals, extended: Reals
) -> None:
    """For products by BLAS: fills `extended` with x_k and its blends, from a ring of terms."""
    ring, layers, rows, count = history.shape
    for layer in range(layers):
        for row in range(rows):
            for column in range(count):
                extended[layer, row, column] = history[k % ring, layer, row, column]
        for control in range(len(powers)):
            for read in range(first_read[control], first_read[control + 1]):
                blend = extended[layer, rows + read]
                blend[:] = 0.0
                for j in range(min(k + 1, ring)):
                    power, earlier = powers[control, j], history[(k - j) % ring, layer, reads[read]]
                    for column in range(count):
                        blend[column] += power * earlier[column]
