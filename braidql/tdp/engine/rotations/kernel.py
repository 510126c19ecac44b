"""The compiled inner loop: plane rotations on tiles of columns that stay in the cache.

It is serial and releases the GIL. Threads are the caller's business, because Numba's own
parallel layer is not safe under threads or after a fork.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.compiled import compiled
from braidql.tdp.engine.drive import CHANGE, LENGTH, SHAPE, SITE, START
from braidql.tdp.engine.rotations.links import SPARE_ROWS

WIDE, NARROW = 16, 4
_BATCH_VALUES = 16_384  # angles made at a time, so that their table stays in the cache too
_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(11)))


def _sweep_of_width(width: int) -> Any:
    """All links of one stage, as vector code: LLVM will not vectorize rows that might overlap."""

    @intrinsic
    def sweep(_: Any, tile: Any, links: Any, shears: Any, stage: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            tile, links, shears = (
                context.make_array(kind)(context, builder, value)
                for kind, value in zip(signature.args[:3], arguments, strict=False)
            )
            vector, lane, index = (
                ir.VectorType(ir.DoubleType(), width),
                ir.IntType(32),
                ir.IntType(64),
            )
            blank, everywhere = vector(ir.Undefined), ir.VectorType(lane, width)([0] * width)
            fused = cgutils.get_or_insert_function(
                builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{width}f64"
            )
            rows = builder.bitcast(tile.data, vector.as_pointer())
            count = builder.extract_value(links.shape, 0)
            first_link = builder.mul(arguments[3], count)

            def entry(array: Any, link: Any, size: int, offset: int) -> Any:
                place = builder.add(builder.mul(link, index(size)), index(offset))
                return builder.load(builder.gep(array.data, [place]))

            def rotate(x: Any, y: Any, link: Any, slot: int) -> tuple[Any, Any]:
                values = (
                    entry(shears, builder.add(first_link, link), 4, 2 * slot + k) for k in (0, 1)
                )
                tangent, sine = (
                    builder.shuffle_vector(
                        builder.insert_element(blank, value, lane(0)), blank, everywhere
                    )
                    for value in values
                )
                x = builder.call(fused, [tangent, y, x])
                y = builder.call(fused, [sine, x, y])
                return builder.call(fused, [tangent, y, x]), y

            first_spare = builder.sub(builder.extract_value(tile.shape, 0), index(SPARE_ROWS))
            held = cgutils.alloca_once_value(builder, vector([0.0] * width))
            home = cgutils.alloca_once_value(builder, builder.gep(rows, [first_spare]))
            with cgutils.for_range(builder, count) as loop:
                p, q = (
                    builder.gep(rows, [builder.zext(entry(links, loop.index, 2, k), index)])
                    for k in (0, 1)
                )
                x, y = rotate(builder.load(p, align=8), builder.load(q, align=8), loop.index, 0)
                finished, x = rotate(builder.load(held), x, loop.index, 1)
                builder.store(finished, builder.load(home), align=8)
                builder.store(x, p, align=8)
                builder.store(y, held)
                builder.store(q, home)
            return context.get_dummy_value()

        return types.void(tile, links, shears, types.int64), emit

    return sweep


_sweep_wide = _sweep_of_width(WIDE)
_sweep_narrow = _sweep_of_width(NARROW)


@compiled(inline="always")
def _sweep(tile: Reals, links: Any, shears: Reals, stage: int) -> None:
    if tile.shape[1] == WIDE:
        _sweep_wide(tile, links, shears, stage)
    else:
        _sweep_narrow(tile, links, shears, stage)


@compiled(inline="always")
def _sin(angle: float) -> float:
    """Exact to rounding up to pi/2, and unlike the library's it vectorizes."""
    square, total = angle * angle, 0.0
    for coefficient in _SINE_SERIES:
        total = total * square + coefficient
    return angle * total


@compiled(inline="always")
def _shear(angle: float) -> tuple[float, float]:
    half_sine = _sin(0.5 * angle)
    half_cosine = np.sqrt(1.0 - half_sine * half_sine)
    return half_sine / half_cosine, -2.0 * half_sine * half_cosine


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
    links: Any,
    shears: Reals,
    site_slots: Any,
    site_signs: Reals,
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

    A rotation by a is three shears, and `shears[stage, slot]` is (tan(a / 2), -sin(a)).
    Those of the sites are filled in here; stage s lasts from `fractions[s]` to `fractions[s + 1]`
    of a step. The bonds that end one step and begin the next are merged, and two extra stages
    make up for that at the ends. If `history` is not empty it gets the first tile after each step.
    """
    sites, stages = len(mu), len(fractions) - 1
    batch = 1 if len(history) else max(1, _BATCH_VALUES // (stages * min(sites, 32)))
    marks = np.empty(batch * stages + 1)
    for k in range(len(marks)):
        marks[k] = step * (k // stages + fractions[k % stages])
    angles = np.empty((sites, batch * stages))
    tangents, sines = np.empty_like(angles), np.empty_like(angles)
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
                slot[site], moving[movers], tabulated[site] = movers, site, np.nan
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
                    tangent, sine = _shear(site_signs[site] * angle)
                    shears[stage, site_slots[site], 0] = tangent
                    shears[stage, site_slots[site], 1] = sine
        for k in range(active):
            ramp = ramps[under_way[k]]
            _add_ramp(angles[slot[int(ramp[SITE])]], ramp, now, marks, count)
        for mover in range(movers):
            sign, moving[mover] = site_signs[moving[mover]], site_slots[moving[mover]]
            for k in range(count):
                tangents[mover, k], sines[mover, k] = _shear(sign * angles[mover, k])

        for index in range(len(tiles)):
            tile = tiles[index]
            _sweep(tile, links, shears, stages)
            for k in range(length):
                for stage in range(stages):
                    column = np.uint64(k * stages + stage)
                    for mover in range(movers):
                        place = np.uint64(moving[mover])
                        shears[stage, place, 0] = tangents[mover, column]
                        shears[stage, place, 1] = sines[mover, column]
                    _sweep(tile, links, shears, stage)
            _sweep(tile, links, shears, stages + 1)
        if len(history):
            for row in range(history.shape[1]):
                for lane in range(tiles.shape[2]):
                    history[done, row, lane] = tiles[0, row, lane]
