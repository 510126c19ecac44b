"""The compiled inner loop: plane rotations on tiles of columns that stay in the cache.

It is serial and releases the GIL. Threads are the caller's business, because Numba's own
parallel layer is not safe under threads or after a fork.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.compiled import compiled
from braidql.tdp.engine.drive import CHANGE, CONTROL, LENGTH, START
from braidql.tdp.engine.integrators.splitting.angles import (
    add_ramp_areas,
    add_ramp_values,
    angles_of_powers,
    narrow,
    shear,
)
from braidql.tdp.engine.integrators.splitting.links import SPARE_ROWS

WIDE, NARROW = 16, 4
_BATCH_VALUES = 60_000  # shears made at a time, so that their table stays in the cache too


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


@compiled()
def _settle(shears: Reals, driven: Any, one: int, level: Reals, lengths: Reals) -> None:
    """Fills in a driven rotation whose controls all stand still."""
    rate = driven.fixed[one]
    for j in range(driven.starts[one], driven.starts[one + 1]):
        rate += driven.sizes[j] * level[driven.controls[j]]
    stages, slot = lengths.shape[1], driven.slots[one]
    for stage in range(stages):
        tangent, sine = shear(rate * lengths[driven.kinds[one], stage])
        for k in range(stage + 2, len(shears), stages):
            shears[k, slot, 0], shears[k, slot, 1] = tangent, sine


@compiled()
def advance(
    tiles: Reals,
    links: Any,
    fixed_shears: Reals,
    driven: Any,
    shares: Reals,
    levels: Reals,
    ramps: Reals,
    noise_edges: Reals,
    noise: Reals,
    start: float,
    step: float,
    steps: int,
    history: Reals,
) -> None:
    """Takes `tiles`, shape (tiles, rows, WIDE or NARROW), through so many steps in place.

    A rotation by a is three shears, and `fixed_shears[stage, slot]` is (tan(a / 2), -sin(a)).
    Those of `driven` are filled in here, for a batch of steps at a time. The bonds that end one
    step and begin the next are merged, and two extra stages make up for that at the ends. If
    `history` is not empty it gets the first tile after each step. `noise` holds the powers of a
    `Piecewise`, none of whose edges a step may cross.
    """
    controls, stages, rotations = len(levels), shares.shape[1], len(driven.slots)
    batch = max(2, _BATCH_VALUES // (4 * stages * len(links)))
    batch = 1 if len(history) else min(batch, steps)
    width = batch * stages
    shears = np.empty((2 + width, fixed_shears.shape[1], 2))
    lengths = np.empty((3, width))
    marks = np.zeros(width + 1)
    for k in range(-2, width):
        source = k % stages if k >= 0 else stages + k + 2
        for slot in range(fixed_shears.shape[1]):
            shears[k + 2, slot, 0] = fixed_shears[source, slot, 0]
            shears[k + 2, slot, 1] = fixed_shears[source, slot, 1]
    for k in range(width):
        for kind in range(3):
            lengths[kind, k] = step * shares[kind, k % stages]
        marks[k + 1] = marks[k] + lengths[0, k] if (k + 1) % stages else step * ((k + 1) // stages)
    on_bonds = False
    for one in range(rotations):
        on_bonds |= driven.kinds[one] > 0
    # A control's integral over each stage, and its value at each mark; both without the noise.
    areas, values = np.empty((controls, width + 1)), np.empty((controls, width + 1))
    angles, tangents, sines = np.empty((3, width + 1))
    level, before = np.empty(controls), np.empty(controls)
    moving, settled = np.zeros(controls, np.bool_), np.zeros(rotations, np.bool_)
    under_way, noise_pieces = np.empty(len(ramps), np.int64), np.zeros(batch, np.int64)
    terms = noise.shape[2]
    series, power_angles = np.empty(terms), angles_of_powers(step, shares, terms)

    for index in range(len(tiles)):
        _sweep(tiles[index], links, shears, 0)
    for done in range(0, steps, batch):
        now, length = start + done * step, min(batch, steps - done)
        count = length * stages
        earliest, latest = min(now, now + length * step), max(now, now + length * step)
        active = 0
        for control in range(controls):
            before[control], level[control], moving[control] = (
                level[control],
                levels[control],
                False,
            )
        for index in range(len(ramps)):
            control = int(ramps[index, CONTROL])
            if ramps[index, START] + ramps[index, LENGTH] <= earliest:
                level[control] += ramps[index, CHANGE]
            elif ramps[index, START] < latest:
                under_way[active], moving[control] = index, True
                active += 1
        for k in range(length if len(noise) else 0):
            noise_pieces[k] = np.searchsorted(noise_edges[1:-1], now + (k + 0.5) * step)

        for control in range(controls):
            if moving[control]:
                for k in range(count + 1):
                    areas[control, k], values[control, k] = 0.0, 0.0
        for k in range(active):
            ramp = ramps[under_way[k]]
            add_ramp_areas(areas[int(ramp[CONTROL])], ramp, now, marks, count)
            if on_bonds:
                add_ramp_values(values[int(ramp[CONTROL])], ramp, now, marks, count + 1)

        for one in range(rotations):
            first, last = driven.starts[one], driven.starts[one + 1]
            rate, moves = driven.fixed[one], len(noise) > 0 and last > first
            for j in range(first, last):
                control = driven.controls[j]
                rate += driven.sizes[j] * level[control]
                moves |= moving[control]
                settled[one] &= level[control] == before[control]
            if not moves:
                if not settled[one]:
                    _settle(shears, driven, one, level, lengths[:, :stages])
                settled[one] = True
                continue
            settled[one], kind, into = False, driven.kinds[one], np.uint64(driven.slots[one])
            spans = lengths[kind]
            for k in range(count):
                angles[k] = rate * spans[k]
            for k in range(length if len(noise) else 0):
                piece = noise_pieces[k]
                for power in range(terms):
                    series[power] = 0.0
                    for j in range(first, last):
                        series[power] += driven.sizes[j] * noise[piece, driven.controls[j], power]
                begin, end = noise_edges[piece], noise_edges[piece + 1]
                narrow(series, (now + k * step - begin) / (end - begin), step / (end - begin))
                for power in range(terms):
                    for stage in range(np.uint64(stages)):
                        angles[np.uint64(k * stages) + stage] += (
                            series[power] * power_angles[kind, power, stage]
                        )
            for j in range(first, last):
                control, size = driven.controls[j], driven.sizes[j]
                if moving[control] and kind == 0:
                    for k in range(count):
                        angles[k] += size * areas[control, k]
                elif moving[control]:
                    value = values[control, kind - 1 :]
                    for k in range(count):
                        angles[k] += size * value[k] * spans[k]
            for k in range(count):
                tangents[k], sines[k] = shear(angles[k])
            for k in range(count):
                shears[k + 2, into, 0], shears[k + 2, into, 1] = tangents[k], sines[k]

        for index in range(len(tiles)):
            tile = tiles[index]
            for k in range(count):
                _sweep(tile, links, shears, k + 2)
        if len(history):
            _sweep(tiles[0], links, shears, 1)
            for row in range(history.shape[1]):
                for lane in range(tiles.shape[2]):
                    history[done, row, lane] = tiles[0, row, lane]
            _sweep(tiles[0], links, shears, 0)
    for index in range(len(tiles)):
        _sweep(tiles[index], links, shears, 1)
