"""Sums of many Pfaffian minors of one matrix, sharing the elimination between them."""

from typing import Any

import numpy as np

from braidql.tdp.engine.compiled import compiled

# A pivot this much smaller than the rest of its rows waits for better ones to join.
_LEAST_PIVOT = 0.01


@compiled(inline="always")
def _size(value: complex) -> float:
    return abs(value.real) + abs(value.imag)


@compiled()
def _swap(matrix: Any, first: int, second: int, low: int, high: int) -> float:
    if first == second:
        return 1.0
    for k in range(low, high):
        matrix[first, k], matrix[second, k] = matrix[second, k], matrix[first, k]
    for k in range(low, high):
        matrix[k, first], matrix[k, second] = matrix[k, second], matrix[k, first]
    return -1.0


@compiled()
def _eliminate(matrix: Any, chosen: int, size: int) -> tuple[int, complex]:
    """Removes pairs of the first `chosen` indices: (how many went, their factor in any minor)."""
    gone, factor = 0, 1.0 + 0.0j
    while gone + 1 < chosen:
        row, column, best = gone, gone + 1, 0.0
        for i in range(gone, chosen):
            for j in range(i + 1, chosen):
                if _size(matrix[i, j]) > best:
                    row, column, best = i, j, _size(matrix[i, j])
        beyond = 0.0
        for k in range(chosen, size):
            beyond = max(beyond, _size(matrix[row, k]), _size(matrix[column, k]))
        if best < 1e-100 or best < _LEAST_PIVOT * beyond:
            break
        factor *= _swap(matrix, gone, row, gone, size) * _swap(matrix, gone + 1, column, gone, size)
        factor *= matrix[gone, gone + 1]
        inverse = 1 / matrix[gone, gone + 1]
        for i in range(gone + 2, size):
            upper, lower = matrix[gone, i] * inverse, matrix[gone + 1, i] * inverse
            for j in range(i + 1, size):
                matrix[i, j] += lower * matrix[gone, j] - upper * matrix[gone + 1, j]
                matrix[j, i] = -matrix[i, j]
        gone += 2
    return gone, factor


@compiled()
def sum_minors(matrix: Any, fixed: int, sizes: Any, weights: Any, sums: Any) -> None:
    """Adds to `sums` the weighted Pfaffian of every choice of one option from each group.

    The indices of `matrix` are `fixed` ones that every minor has, then each group's two options,
    of even `sizes[group]` and with `weights[group]`. The last log2(len(sums)) choices spell the
    place in `sums`.
    """
    groups, total = len(sizes), len(matrix)
    work = np.empty((groups + 1, total, total), np.complex128)
    work[0] = matrix
    size, chosen = np.empty(groups + 1, np.int64), np.empty(groups + 1, np.int64)
    gone, option = np.empty(groups + 1, np.int64), np.zeros(groups + 1, np.int64)
    factor, path = np.empty(groups + 1, np.complex128), np.zeros(groups + 1, np.int64)
    kept = np.empty(total, np.int64)
    size[0], chosen[0] = total, fixed
    gone[0], factor[0] = _eliminate(work[0], fixed, total)
    level = 0
    while level >= 0:
        if level == groups:
            if gone[level] == size[level]:
                sums[path[level] % len(sums)] += factor[level]
            level -= 1
        elif option[level] == 2:
            level -= 1
        else:
            taken, below = option[level], level + 1
            option[level] += 1
            first = chosen[level] + taken * sizes[level, 0]
            later = chosen[level] + sizes[level, 0] + sizes[level, 1]
            count = 0
            for k in range(gone[level], size[level]):
                if k < chosen[level] or first <= k < first + sizes[level, taken] or k >= later:
                    kept[count] = k
                    count += 1
            for i in range(count):
                for j in range(count):
                    work[below, i, j] = work[level, kept[i], kept[j]]
            size[below], chosen[below] = count, count - (size[level] - later)
            gone[below], pivots = _eliminate(work[below], chosen[below], count)
            factor[below] = factor[level] * weights[level, taken] * pivots
            path[below], option[below] = 2 * path[level] + taken, 0
            level = below
