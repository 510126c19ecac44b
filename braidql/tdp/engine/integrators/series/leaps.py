"""A whole propagator under a slow drive, from far fewer products than it has steps.

W(t), which evolves from t to t + H, changes with t only as fast as A does, however large A is.
So it is found at a few Chebyshev nodes and interpolated. W(t + H) W(t) at new nodes then doubles
H, until few enough leaps cover the duration.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.integrators.series import method
from braidql.tdp.engine.integrators.series.kernel import ROUNDING
from braidql.tdp.engine.integrators.series.matrices import Matrices
from braidql.tdp.engine.integrators.series.steps import largest_norm
from braidql.tdp.engine.polynomials import lobatto, narrowed, terms_at
from braidql.tdp.engine.workers import Heartbeat, run_tasks, thread_count

_RADII = 1 + np.geomspace(0.05, 200, 60)
_MOST_BYTES = 1e9
_MOST_LEVELS = 30
_NODES_A_TASK = 8


@dataclass(frozen=True)
class Plan:
    """The first level has `leaps` leaps, and each further one half as many.

    `nodes` has an entry for each level. Every level may add `allowed` to the error of the whole.
    """

    leaps: int
    nodes: tuple[int, ...]
    allowed: float
    seconds: float


def plan_leaps(
    matrices: Matrices,
    series: Reals,
    duration: float,
    shape: tuple[int, ...],
    tolerance: float,
    max_step: float,
) -> Plan | None:
    """The quickest plan for layers of this shape, if memory and rounding allow any."""
    depth, rows, count = shape
    allowed, radians = tolerance / _MOST_LEVELS, duration * largest_norm(matrices, series)
    product = (2 * depth - 1) * (method.SECONDS_A_PRODUCT * rows**3 + 2e-5)
    counts = [2**level for level in range(2, _MOST_LEVELS) if 2**level < 8 * radians]
    needed = _nodes_needed(matrices, series, duration, np.array(counts), allowed / rows**0.5)
    best = None
    for first, leaps in enumerate(counts):
        if _rounding(rows, leaps, radians) > tolerance / 2:
            continue
        seconds = needed[first] * method.seconds(
            matrices, radians / leaps, duration / leaps / max_step, depth * rows, allowed / leaps
        )
        for last in range(first, -1, -1):
            if (3 * needed[last] + 4 * _NODES_A_TASK) * depth * rows**2 * 8 > _MOST_BYTES:
                break
            # Interpolating streams all nodes through the cache.
            reading = needed[last] * depth * rows**2 * 4 * method.SECONDS_A_PRODUCT
            seconds += (last < first) * needed[last] * (product + 2 * reading)
            total = seconds + counts[last] * (product * count / rows + reading)
            if best is None or total < best.seconds:
                best = Plan(leaps, tuple(map(int, needed[last : first + 1][::-1])), allowed, total)
    return best


def leap(
    plan: Plan, matrices: Matrices, series: Reals, duration: float, layers: Reals, max_step: float
) -> tuple[Reals, float, int]:
    """Return what `method.follow` does, by the given plan."""
    (depth, rows, _), leaps = layers.shape, plan.leaps
    start = np.zeros((depth, rows, rows))
    start[0] = np.eye(rows)
    table, error, steps = np.empty((plan.nodes[0], depth, rows, rows)), 0.0, 0
    for node, low in enumerate(lobatto(len(table))[0] * (1 - 1 / leaps)):
        local = narrowed(series, low, low + 1 / leaps)
        table[node], missed, taken = method.follow(
            matrices, local, duration / leaps, start, plan.allowed / leaps, max_step
        )
        error, steps = max(error, 2 * leaps * missed), max(steps, leaps * taken)
    error += len(plan.nodes) * plan.allowed + _rounding(rows, leaps, 0.0)

    for nodes in plan.nodes[1:]:
        doubled, places = np.empty((nodes, depth, rows, rows)), lobatto(nodes)[0] * (leaps - 2)
        groups = [slice(k, k + _NODES_A_TASK) for k in range(0, nodes, _NODES_A_TASK)]
        run_tasks([(1.0, partial(_double, table, leaps, places[g], doubled[g])) for g in groups])
        table, leaps = doubled, leaps // 2
    shares = np.array_split(np.arange(leaps, dtype=float), min(thread_count(), leaps))
    for stretch in run_tasks([(1.0, partial(_chain, table, leaps, each)) for each in shares]):
        layers = _product(stretch, layers)
    return layers, error, steps


def _rounding(rows: int, leaps: int, radians: float) -> float:
    """The error that so many interpolations and products add, with the series before them."""
    return ROUNDING * math.sqrt(rows) * (16 * leaps + 8 * radians)


def _nodes_needed(
    matrices: Matrices, series: Reals, duration: float, counts: Reals, allowed: float
) -> Reals:
    """For each number of leaps, the nodes at which their summed error is `allowed`, in the 2-norm.

    On the Bernstein ellipse of radius r, ||W|| <= M = exp(H sum_j ||A_j|| (r^j - r^-j) / 2) for the
    Chebyshev terms A_j of A. So m nodes leave an error of at most 4 M r^(1 - m) / (r - 1).
    """
    powers = _RADII[:, None] ** np.arange(series.shape[1])
    growth = (powers - 1 / powers) / 2 @ matrices.norms(series)
    logs = duration / counts[:, None] * growth
    logs += np.log(4 * counts[:, None] / (_RADII - 1) / max(allowed, 1e-300))
    return np.asarray(np.ceil(1 + (logs / np.log(_RADII)).min(axis=1)).clip(min=2))


def _at(table: Reals, leaps: int, places: Reals) -> Reals:
    """W at these times, counted in leaps, from its values at the nodes."""
    weights = terms_at(places / (leaps - 1), len(table)) @ lobatto(len(table))[1]
    return np.tensordot(weights, table, 1)


def _product(later: Reals, earlier: Reals) -> Reals:
    """A second layer is a derivative, and follows the product rule."""
    product = later[0] @ earlier
    if len(later) == 2:
        product[1] += later[1] @ earlier[0]
    return np.asarray(product)


def _double(table: Reals, leaps: int, places: Reals, doubled: Reals, heartbeat: Heartbeat) -> None:
    halves = _at(table, leaps, np.append(places, places + 1))
    for node in range(len(places)):
        doubled[node] = _product(halves[len(places) + node], halves[node])
        heartbeat(1 / len(places))


def _chain(table: Reals, leaps: int, places: Reals, heartbeat: Heartbeat) -> Reals:
    """The product of consecutive leaps."""
    [total] = _at(table, leaps, places[:1])
    for first in range(1, len(places), 2 * _NODES_A_TASK):
        for later in _at(table, leaps, places[first : first + 2 * _NODES_A_TASK]):
            total = _product(later, total)
            heartbeat(1 / len(places))
    return np.asarray(total)
