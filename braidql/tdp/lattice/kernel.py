"""The compiled inner loop: plane rotations on tiles of columns that stay in the cache.

It is serial and releases the GIL. Threads are the caller's business, because Numba's own
parallel layer is not safe under threads or after a fork.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from braidql.tdp.compiled import compiled
from braidql.tdp.lattice.drive import CHANGE, LENGTH, SHAPE, SITE, START
from braidql.tdp.lattice.geometry import Reals

WIDE, NARROW = 16, 4
_BATCH_VALUES = 16_384  # angles made at a time, so that their table stays in the cache too


def _rotation_of_width(width: int) -> Any:
    """Explicit vector code, since LLVM will not vectorize rows that might overlap."""

    @intrinsic
    def rotate(_: Any, tile: Any, first: Any, second: Any, cos: Any, sin: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            vector = ir.VectorType(ir.DoubleType(), width)
            data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
            rows = builder.bitcast(data, vector.as_pointer())
            places = [builder.gep(rows, [row]) for row in arguments[1:3]]
            x, y = (builder.load(place, align=8) for place in places)
            lane = ir.IntType(32)
            everywhere = ir.Constant(ir.VectorType(lane, width), [0] * width)
            blank = ir.Constant(vector, ir.Undefined)
            c, s = (
                builder.shuffle_vector(
                    builder.insert_element(blank, value, lane(0)), blank, everywhere
                )
                for value in arguments[3:]
            )
            fused = cgutils.get_or_insert_function(
                builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{width}f64"
            )
            builder.store(builder.call(fused, [c, x, builder.fmul(s, y)]), places[0], align=8)
            builder.store(
                builder.call(fused, [c, y, builder.fneg(builder.fmul(s, x))]), places[1], align=8
            )
            return context.get_dummy_value()

        return types.void(tile, types.int64, types.int64, types.float64, types.float64), emit

    return rotate


_rotate_wide = _rotation_of_width(WIDE)
_rotate_narrow = _rotation_of_width(NARROW)


@compiled(inline="always")
def _sweep(tile: Reals, planes: Any, turns: Reals, count: int) -> None:
    if tile.shape[1] == WIDE:
        for k in range(count):
            _rotate_wide(tile, planes[k, 0], planes[k, 1], turns[k, 0], turns[k, 1])
    else:
        for k in range(count):
            _rotate_narrow(tile, planes[k, 0], planes[k, 1], turns[k, 0], turns[k, 1])


@compiled(inline="always")
def _cos(angle: float) -> float:
    """Exact to rounding up to pi/2, and unlike the library's it vectorizes."""
    square, total = angle * angle, 1.0
    for order in range(22, 0, -2):
        total = 1.0 - total * (square * (1.0 / (order * (order - 1))))
    return total


@compiled(inline="always")
def _sin(angle: float) -> float:
    square, total = angle * angle, 1.0
    for order in range(21, 1, -2):
        total = 1.0 - total * (square * (1.0 / (order * (order - 1))))
    return angle * total


@compiled()
def _add_ramp(angles: Reals, ramp: Reals, origin: float, marks: Reals, count: int) -> None:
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
            rising = 0.5 * width + _sin(np.pi * (middle - 0.5)) * _sin(0.5 * np.pi * width) / np.pi
        else:
            rising = width * middle
        angles[k] += area * (rising + (max(after, 1.0) - max(before, 1.0)))


@compiled()
def advance(
    tiles: Reals,
    planes: Any,
    turns: Reals,
    outer: int,
    first_site: int,
    fractions: Reals,
    mu: Reals,
    ramps: Reals,
    noise: Reals,
    noise_rate: float,
    start: float,
    step: float,
    steps: int,
    history: Reals,
) -> None:
    """Takes `tiles`, shape (tiles, rows, WIDE or NARROW), through so many steps in place.

    Each stage rotates every row pair of `planes` by its (cos, sin) in `turns`. The on-site planes
    begin at `first_site`, and their turns are filled in here; stage s lasts from `fractions[s]` to
    `fractions[s + 1]` of a step. The first `outer` planes end one step and begin the next, so
    they are merged, and the two extra stages of `turns` undo that at both ends. If `history` is
    not empty it gets the first tile after every step.
    """
    sites, stages = len(mu), len(fractions) - 1
    batch = 1 if len(history) else max(1, _BATCH_VALUES // (stages * min(sites, 32)))
    marks = np.empty(batch * stages + 1)
    for k in range(len(marks)):
        marks[k] = step * (k // stages + fractions[k % stages])
    angles = np.empty((sites, batch * stages))
    cos, sin = np.empty_like(angles), np.empty_like(angles)
    level, tabulated = np.empty(sites), np.full(sites, np.nan)
    slot, moving = np.empty(sites, np.int64), np.empty(sites, np.int64)
    under_way = np.empty(len(ramps), np.int64)

    for done in range(0, steps, batch):
        now, length = start + done * step, min(batch, steps - done)
        count = length * stages
        # Some stages run backwards, so a step looks a little past its own ends.
        earliest = min(now, now + length * step) - abs(step)
        latest = max(now, now + length * step) + abs(step)
        active = 0
        for site in range(sites):
            level[site], slot[site] = mu[site], 0 if len(noise) else -1
        for index in range(len(ramps)):
            site = int(ramps[index, SITE])
            if ramps[index, START] + ramps[index, LENGTH] <= earliest:
                level[site] += ramps[index, CHANGE]
            elif ramps[index, START] < latest:
                under_way[active], slot[site] = index, 0
                active += 1

        movers = 0
        for site in range(sites):
            if slot[site] == 0:
                slot[site], moving[movers], tabulated[site] = movers, first_site + site, np.nan
                for k in range(length):
                    value = level[site]
                    if len(noise):
                        interval = int((now + (k + 0.5) * step) * noise_rate)
                        value += noise[min(interval, len(noise) - 1), site]
                    for stage in range(stages):
                        share = fractions[stage + 1] - fractions[stage]
                        angles[movers, k * stages + stage] = value * step * share
                movers += 1
            elif tabulated[site] != level[site]:
                tabulated[site] = level[site]
                for stage in range(stages):
                    angle = level[site] * step * (fractions[stage + 1] - fractions[stage])
                    turns[stage, first_site + site, 0] = _cos(angle)
                    turns[stage, first_site + site, 1] = -_sin(angle)
        for k in range(active):
            ramp = ramps[under_way[k]]
            _add_ramp(angles[slot[int(ramp[SITE])]], ramp, now, marks, count)
        for mover in range(movers):
            for k in range(count):
                cos[mover, k], sin[mover, k] = _cos(angles[mover, k]), -_sin(angles[mover, k])

        for index in range(len(tiles)):
            tile = tiles[index]
            _sweep(tile, planes, turns[stages], outer)
            for k in range(length):
                for stage in range(stages):
                    now_turning, column = turns[stage], k * stages + stage
                    for mover in range(movers):
                        now_turning[moving[mover], 0] = cos[mover, column]
                        now_turning[moving[mover], 1] = sin[mover, column]
                    _sweep(tile, planes, now_turning, len(planes))
            _sweep(tile, planes, turns[stages + 1], outer)
        if len(history):
            for row in range(tiles.shape[1]):
                for column in range(tiles.shape[2]):
                    history[done, row, column] = tiles[0, row, column]
