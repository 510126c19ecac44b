"""The compiled loops: the steps of `splitting/`, forwards, and undone one rotation at a time.

A tile is (rows + SPARE_ROWS, LANES). The rate of driven rotation v is linear from `rates[n, v]` to
`rates[n + 1, v]` in interval n, and its angle in a stage is those two times
`weights[step, kind, stage]`.
"""

from typing import Any

import numpy as np

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.compiled import compiled
from braidql.tdp.engine.integrators.series.lanes import fused, load, scaled, store, summed, zeros
from braidql.tdp.engine.integrators.splitting.angles import shear
from braidql.tdp.engine.integrators.splitting.links import SPARE_ROWS
from braidql.tdp.engine.integrators.splitting.stages import STAGES

LANES = 16
_WIDTH = (0,) * LANES
# The first and last of some stages. As plain ints, each pair would be compiled by itself.
_STEP, _OPENING, _CLOSING = np.array([[0, STAGES - 1], [STAGES] * 2, [STAGES + 1] * 2])


@compiled(inline="always")
def _rotated(x: Any, y: Any, tangent: float, sine: float) -> tuple[Any, Any]:
    x = fused(tangent, y, x)
    y = fused(sine, x, y)
    return fused(tangent, y, x), y


@compiled()
def _sweep(tile: Reals, links: Any, shears: Reals, stages: Any) -> None:
    for stage in range(np.uint64(stages[0]), np.uint64(stages[1] + 1)):
        held, home = zeros(_WIDTH), np.uint32(len(tile) - SPARE_ROWS)
        for n in range(np.uint64(len(links))):
            p, q = links[n, 0], links[n, 1]
            x, y = load(tile, p, _WIDTH), load(tile, q, _WIDTH)
            x, y = _rotated(x, y, shears[stage, n, 0], shears[stage, n, 1])
            held, x = _rotated(held, x, shears[stage, n, 2], shears[stage, n, 3])
            store(tile, home, held)
            store(tile, p, x)
            held, home = y, q


@compiled(inline="always")
def _gather(sums: Reals, place: int, weights: Reals, kind: int, stage: int, torque: Any) -> None:
    for end in range(2):
        weight = weights[np.uint64(kind), np.uint64(stage), end]
        store(sums, 2 * place + end, fused(weight, torque, load(sums, 2 * place + end, _WIDTH)))


@compiled()
def _sweep_back(
    tile: Reals,
    pull: Reals,
    links: Any,
    shears: Reals,
    stages: Any,
    watched: Any,
    weights: Reals,
    sums: Reals,
) -> None:
    """Undoes `_sweep` on both. `watched[link, slot]` is the kind of a rotation, or else -1.

    The derivative by the angle of a rotation of (x, y) is pull_x . y - pull_y . x.
    """
    for stage in range(stages[1], stages[0] - 1, -1):
        y, y_pull, k = zeros(_WIDTH), zeros(_WIDTH), np.uint64(stage)
        for link in range(len(links) - 1, -1, -1):
            n = np.uint64(link)
            p, q = links[n, 0], links[n, 1]
            before = links[np.uint64(link - 1), 1] if link else np.uint32(len(tile) - SPARE_ROWS)
            x, x_pull = load(tile, p, _WIDTH), load(pull, p, _WIDTH)
            held, held_pull = load(tile, before, _WIDTH), load(pull, before, _WIDTH)
            if watched[n, 1] >= 0 and stage < STAGES:
                torque = fused(held_pull, x, scaled(-1.0, scaled(x_pull, held)))
                _gather(sums, 2 * link + 1, weights, watched[n, 1], stage, torque)
            held, x = _rotated(held, x, -shears[k, n, 2], -shears[k, n, 3])
            held_pull, x_pull = _rotated(held_pull, x_pull, -shears[k, n, 2], -shears[k, n, 3])
            if watched[n, 0] >= 0 and stage < STAGES:
                torque = fused(x_pull, y, scaled(-1.0, scaled(y_pull, x)))
                _gather(sums, 2 * link, weights, watched[n, 0], stage, torque)
            x, y = _rotated(x, y, -shears[k, n, 0], -shears[k, n, 1])
            x_pull, y_pull = _rotated(x_pull, y_pull, -shears[k, n, 0], -shears[k, n, 1])
            store(tile, p, x)
            store(tile, q, y)
            store(pull, p, x_pull)
            store(pull, q, y_pull)
            y, y_pull = held, held_pull


@compiled()
def _refresh(
    shears: Reals, driven: Any, early: Reals, late: Reals, weights: Reals, kept: Reals, work: Reals
) -> None:
    """Fills in one step's driven rotations. `kept` is the steady rate that each has, or NaN."""
    count = 0
    for one in range(np.uint64(len(kept))):
        if early[one] == late[one] == kept[one]:
            continue
        kept[one] = early[one] if early[one] == late[one] else np.nan
        kind = np.uint64(driven.kinds[one])
        for stage in range(STAGES):
            angle = early[one] * weights[kind, stage, 0] + late[one] * weights[kind, stage, 1]
            work[0, np.uint64(count * STAGES + stage)] = angle
        work[3, count] = driven.slots[one]
        count += 1
    # One long loop, so that it vectorizes.
    angles, tangents, sines = work[0], work[1], work[2]
    for k in range(count * STAGES):
        tangents[k], sines[k] = shear(angles[k])
    for index in range(count):
        link, slot = divmod(np.int64(work[3, index]), 2)
        for stage in range(STAGES):
            at = np.uint64(index * STAGES + stage)
            shears[stage, np.uint64(link), np.uint64(2 * slot)] = tangents[at]
            shears[stage, np.uint64(link), np.uint64(2 * slot + 1)] = sines[at]


@compiled()
def advance(
    tiles: Reals, links: Any, fixed_shears: Reals, driven: Any, rates: Reals, weights: Reals
) -> None:
    """Takes the tiles through all intervals, in place."""
    shears, count = fixed_shears.copy(), rates.shape[1]
    kept, work = np.full(count, np.nan), np.empty((4, count * STAGES))
    for tile in tiles:
        _sweep(tile, links, shears, _OPENING)
    for knot in range(len(rates) - 1):
        for step in range(len(weights)):
            _refresh(shears, driven, rates[knot], rates[knot + 1], weights[step], kept, work)
            for tile in tiles:
                _sweep(tile, links, shears, _STEP)
    for tile in tiles:
        _sweep(tile, links, shears, _CLOSING)


@compiled()
def retreat(
    tiles: Reals,
    pulls: Reals,
    links: Any,
    fixed_shears: Reals,
    driven: Any,
    rates: Reals,
    weights: Reals,
    wanted: Any,
    found: Reals,
) -> None:
    """Undoes `advance` on the tiles and their pulls, and adds d cost / d rates to `found`.

    Rotation v counts in interval n only if `wanted[n, v]`.
    """
    shears, count = fixed_shears.copy(), rates.shape[1]
    kept, work = np.full(count, np.nan), np.empty((4, count * STAGES))
    watched, sums = np.full((len(links), 2), -1, np.int8), np.zeros((4 * len(links), LANES))

    def undo(stages: Any, step: int) -> None:
        for index in range(len(tiles)):
            tile, pull = tiles[index], pulls[index]
            _sweep_back(tile, pull, links, shears, stages, watched, weights[step], sums)

    undo(_CLOSING, 0)
    for knot in range(len(rates) - 2, -1, -1):
        for one in range(count):
            link, slot = divmod(driven.slots[one], 2)
            watched[link, slot] = driven.kinds[one] if wanted[knot, one] else -1
        for step in range(len(weights) - 1, -1, -1):
            _refresh(shears, driven, rates[knot], rates[knot + 1], weights[step], kept, work)
            undo(_STEP, step)
        for one in range(count):
            for end in range(2 * wanted[knot, one]):
                found[knot + end, one] += summed(load(sums, 2 * driven.slots[one] + end, _WIDTH))
                store(sums, 2 * driven.slots[one] + end, zeros(_WIDTH))
    undo(_OPENING, 0)
