"""The compiled inner loops: a block LU of the stage equations, and the steps that use it.

A node has 4 rows for each stage. Where A stands still the stages couple only in pairs, so the
blocks there are block diagonal, and are factorized once. Only the nodes that move, and those
eliminated into them, are dense and factorized at every step. No pivoting between nodes is needed,
since the stage equations are coercive for antisymmetric A.
"""

from typing import NamedTuple

import numpy as np

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.compiled import compiled
from braidql.tdp.engine.integrators.gauss_legendre.chains import fetch, sweep_back, sweep_forth
from braidql.tdp.engine.integrators.gauss_legendre.elimination import Pattern
from braidql.tdp.engine.integrators.gauss_legendre.products import (
    add_scaled,
    move_four,
    set_product,
    set_scaled,
    subtract_product,
)


class Layout(NamedTuple):
    """Block b has shape (4 stages, `widths[b]`) and begins at entry `offsets[b]` of the factors.

    The blocks that change with every step lie from `changing` to `end`. A copy of them as the
    still nodes leave them follows, and then room to work in. The nodes of still chains have a
    number in `chained`, and others -1. Their packed records start at `forth` and at `back`.
    """

    widths: Indices
    offsets: Indices
    still: Indices
    moving: Indices
    changing: int
    end: int
    chained: Indices
    forth: int
    back: int
    size: int


@compiled()
def lay_out(pattern: Pattern, controls: Indices, stages: int) -> Layout:
    """The layout while these controls move."""
    nodes, edges, rows = len(pattern.starts) - 1, len(pattern.later), 4 * stages
    changes = np.zeros(nodes + 2 * edges, np.int64)
    for control in controls:
        for entry in range(pattern.part_starts[control], pattern.part_starts[control + 1]):
            block = pattern.part_slots[entry] // 16
            changes[block] = 1
            if block >= nodes:
                changes[pattern.earlier[(block - nodes) % edges]] = 1
    widths = np.empty(len(changes), np.int64)
    order, first_moving, last_moving = np.empty(nodes, np.int64), 0, nodes
    for node in range(nodes):
        widths[node] = rows if changes[node] else min(rows, 8)
        for edge in range(pattern.starts[node], pattern.starts[node + 1]):
            above, below = nodes + edge, nodes + edges + edge
            changes[pattern.later[edge]] |= changes[node]
            widths[above], changes[above] = widths[node], changes[node]
            if pattern.filled[edge] or changes[below]:
                widths[below], changes[below] = widths[node], changes[node]
            else:
                widths[below] = 4
        if changes[node]:
            last_moving -= 1
            order[last_moving] = node
        else:
            order[first_moving] = node
            first_moving += 1
    offsets, changing, end = np.empty(len(changes), np.int64), 0, 0
    for kind in range(2):
        changing = end
        for block in range(len(changes)):
            if changes[block] == kind:
                offsets[block] = end
                end += rows * widths[block]
    moving = np.empty(nodes - first_moving, np.int64)
    for index in range(len(moving)):
        moving[index] = order[nodes - 1 - index]
    chained, count = np.full(nodes, -1), 0
    for node in order[:first_moving]:
        arrival, edge = pattern.arrival_starts[node], pattern.starts[node]
        single = pattern.arrival_starts[node + 1] == arrival + 1
        single &= pattern.starts[node + 1] == edge + 1
        if single and widths[nodes + edges + pattern.arrivals[arrival]] == 4:
            chained[node], count = count, count + 1
    forth = 2 * end - changing + 16 * stages**2 + 128
    back = forth + count * 16 * (stages + 1)
    size = back + count * 16 * stages
    return Layout(
        widths, offsets, order[:first_moving], moving, changing, end, chained, forth, back, size
    )


@compiled(inline="always")
def _invert_four(factors: Reals, first: int) -> None:
    """Takes the 4 x 8 matrix (D, 1) at `first` to (1, D^-1), with partial pivoting."""
    for pivot in range(4):
        own = best = first + 8 * pivot
        for row in range(pivot + 1, 4):
            other = first + 8 * row
            if abs(factors[np.uint64(other + pivot)]) > abs(factors[np.uint64(best + pivot)]):
                best = other
        scale = 1.0 / factors[np.uint64(best + pivot)]
        base = np.int64(factors.ctypes.data)
        held = base + 8 * (first + 32)
        set_scaled(held, scale, base + 8 * best, 8)
        set_scaled(base + 8 * best, 1.0, base + 8 * own, 8)
        for row in range(4):
            other = first + 8 * row
            add_scaled(base + 8 * other, -factors[np.uint64(other + pivot)], held, 8)
        set_scaled(base + 8 * own, 1.0, held, 8)


@compiled(inline="always")
def _invert(factors: Reals, first: int, size: int, spare: int) -> None:
    """Gauss-Jordan elimination in place, four rows at a time."""
    base, small, panel = np.int64(factors.ctypes.data), spare + 48, spare + 64
    for pivot in range(0, size, 4):
        own = first + pivot * size
        for row in range(4):
            for k in range(4):
                place, one = np.uint64(own + row * size + pivot + k), 1.0 if row == k else 0.0
                factors[np.uint64(spare + 8 * row + k)] = factors[place]
                factors[np.uint64(spare + 8 * row + 4 + k)] = factors[place] = one
        _invert_four(factors, spare)
        for row in range(4):
            for k in range(4):
                factors[np.uint64(small + 4 * row + k)] = factors[
                    np.uint64(spare + 8 * row + 4 + k)
                ]
        set_product(base + 8 * panel, base + 8 * small, base + 8 * own, 4, 4, size)
        set_scaled(base + 8 * own, 1.0, base + 8 * panel, 4 * size)
        for other in range(first, first + size * size, 4 * size):
            if other != own:
                for row in range(4):
                    entry = other + row * size + pivot
                    move_four(base + 8 * (small + 4 * row), base + 8 * entry)
                subtract_product(
                    base + 8 * other, size, base + 8 * small, base + 8 * own, 4, 4, size
                )


@compiled()
def _eliminate(pattern: Pattern, layout: Layout, factors: Reals, rows: int, which: Indices) -> None:
    """Leaves D^-1 in each diagonal block and D^-1 U above it, and updates the later blocks."""
    starts, later, widths, offsets = pattern.starts, pattern.later, layout.widths, layout.offsets
    nodes, edges, base = len(starts) - 1, len(later), np.int64(factors.ctypes.data)
    spare = 2 * layout.end - layout.changing
    for node in which:
        width = widths[node]
        for row in range(0, rows, width):
            _invert(factors, offsets[node] + row * width, width, spare)
        for edge in range(starts[node], starts[node + 1]):
            above = base + 8 * offsets[nodes + edge]
            set_scaled(base + 8 * spare, 1.0, above, rows * width)
            set_product(above, base + 8 * offsets[node], base + 8 * spare, rows, width, width)
            for other in range(starts[node], starts[node + 1]):
                target = later[edge]
                if other != edge:
                    target = starts[min(later[other], later[edge])]
                    while later[target] != max(later[other], later[edge]):
                        target += 1
                    target += nodes + edges * (other > edge)
                stride, narrow = widths[target], widths[nodes + edges + other]
                below = base + 8 * offsets[nodes + edges + other]
                for row in range(0, rows, width):
                    corner = offsets[target] + row * stride + (row if stride > width else 0)
                    a, b = below + 8 * row * narrow, above + 8 * row * width
                    subtract_product(base + 8 * corner, stride, a, b, width, narrow, width)


@compiled()
def _pack(pattern: Pattern, layout: Layout, factors: Reals, stages: int) -> None:
    """Copies the factors of still chains into the records that `chains` reads."""
    nodes, edges, offsets = len(pattern.starts) - 1, len(pattern.later), layout.offsets
    base, half = np.int64(factors.ctypes.data), 16 * min(stages, 2)
    for node, number in enumerate(layout.chained):
        if number >= 0:
            below = offsets[nodes + edges + pattern.arrivals[pattern.arrival_starts[node]]]
            above = offsets[nodes + pattern.starts[node]]
            forth = base + 8 * (layout.forth + number * 16 * (stages + 1))
            back = base + 8 * (layout.back + number * 16 * stages)
            set_scaled(forth, -1.0, base + 8 * below, 16)
            for first in range(0, 16 * stages, half):
                set_scaled(
                    forth + 8 * (16 + first), 1.0, base + 8 * (offsets[node] + 2 * first), half
                )
                set_scaled(back + 8 * first, -1.0, base + 8 * (above + 2 * first), half)


@compiled()
def factorize_still(
    pattern: Pattern, layout: Layout, factors: Reals, poles: Reals, levels: Reals, step: float
) -> None:
    """Fills in the stage equations at these levels of the controls, and eliminates what it can."""
    stages, widths, offsets = len(poles), layout.widths, layout.offsets
    entries, base = np.zeros(16 * len(widths)), np.int64(factors.ctypes.data)
    for entry in range(len(pattern.fixed_slots)):
        entries[pattern.fixed_slots[entry]] += pattern.fixed_values[entry]
    for control in range(len(levels)):
        for entry in range(pattern.part_starts[control], pattern.part_starts[control + 1]):
            entries[pattern.part_slots[entry]] += levels[control] * pattern.part_values[entry]
    for entry in range(layout.end):
        factors[entry] = 0.0
    for block in range(len(widths)):
        width = widths[block]
        for stage in range(stages):
            column = 4 * stage % width
            first = offsets[block] + 4 * stage * width + column
            for row in range(4):
                for k in range(4):
                    value = entries[np.uint64(16 * block + 4 * row + k)]
                    factors[np.uint64(first + row * width + k)] = -step * value
            if block < len(pattern.starts) - 1:
                for other in range(stage - stage % 2, min(stages, stage - stage % 2 + 2)):
                    for row in range(4):
                        place = first + row * width + row + 4 * (other - stage)
                        factors[place] += poles[stage, other]
    _eliminate(pattern, layout, factors, 4 * stages, layout.still)
    _pack(pattern, layout, factors, stages)
    set_scaled(base + 8 * layout.end, 1.0, base + 8 * layout.changing, layout.end - layout.changing)


@compiled()
def advance(
    pattern: Pattern,
    layout: Layout,
    factors: Reals,
    source: Reals,
    weights: Reals,
    controls: Indices,
    changes: Reals,
    tiles: Reals,
    work: Reals,
) -> None:
    """Takes `tiles`, shape (tiles, 4 nodes, lanes), through len(`changes`) steps in place.

    `changes[step, k]`, shape (stages, stages), is what multiplies the part of `controls[k]` in the
    stage equations beyond its level. `work` has room for stages times one tile.
    """
    starts, later, earlier = pattern.starts, pattern.later, pattern.earlier
    arrival_starts, arrivals = pattern.arrival_starts, pattern.arrivals
    widths, offsets, changing = layout.widths, layout.offsets, layout.changing
    nodes, edges, stages, lanes = len(starts) - 1, len(later), len(source), tiles.shape[2]
    rows, base, solved = 4 * stages, np.int64(factors.ctypes.data), np.int64(work.ctypes.data)
    size, stage_bytes, node_bytes = 4 * lanes, 32 * lanes, 8 * rows * lanes
    right_side, sign = solved + nodes * node_bytes, 1.0 - 2.0 * (stages % 2)
    chained, forth, back = layout.chained, base + 8 * layout.forth, base + 8 * layout.back
    sources, shares = np.int64(source.ctypes.data), np.int64(weights.ctypes.data)
    for step in range(len(changes)):
        set_scaled(base + 8 * changing, 1.0, base + 8 * layout.end, layout.end - changing)
        for k, control in enumerate(controls):
            for entry in range(pattern.part_starts[control], pattern.part_starts[control + 1]):
                slot, value = pattern.part_slots[entry], pattern.part_values[entry]
                first = offsets[slot // 16] + slot // 4 % 4 * rows + slot % 4
                for p in range(stages):
                    for q in range(stages):
                        place = np.uint64(first + 4 * p * rows + 4 * q)
                        factors[place] += value * changes[step, k, p, q]
        _eliminate(pattern, layout, factors, rows, layout.moving)

        for tile in range(len(tiles)):
            columns = np.int64(tiles.ctypes.data) + tile * nodes * stage_bytes
            for node in range(nodes):
                c, own = solved + node * node_bytes, columns + node * stage_bytes
                if chained[node] >= 0:
                    b = solved + earlier[arrivals[arrival_starts[node]]] * node_bytes
                    a = forth + 128 * (stages + 1) * chained[node]
                    fetch(a + 256 * (stages + 1), 128 * (stages + 1))
                    fetch(c + 2 * node_bytes, node_bytes)
                    sweep_forth(c, b, own, a, sources, stages, lanes)
                    continue
                for stage in range(stages):
                    set_scaled(right_side + stage * stage_bytes, source[stage], own, size)
                for arrival in range(arrival_starts[node], arrival_starts[node + 1]):
                    block = nodes + edges + arrivals[arrival]
                    a, b = offsets[block], solved + earlier[arrivals[arrival]] * node_bytes
                    subtract_product(right_side, lanes, base + 8 * a, b, rows, widths[block], lanes)
                set_product(c, base + 8 * offsets[node], right_side, rows, widths[node], lanes)
            for node in range(nodes - 1, -1, -1):
                c, own = solved + node * node_bytes, columns + node * stage_bytes
                if chained[node] >= 0:
                    b = solved + later[starts[node]] * node_bytes
                    a = back + 128 * stages * chained[node]
                    fetch(a - 256 * stages, 128 * stages)
                    fetch(c - 2 * node_bytes, node_bytes)
                    sweep_back(c, b, own, a, shares, stages, lanes)
                    continue
                for edge in range(starts[node], starts[node + 1]):
                    a, b = base + 8 * offsets[nodes + edge], solved + later[edge] * node_bytes
                    subtract_product(c, lanes, a, b, rows, widths[node], lanes)
                if sign < 0:
                    set_scaled(own, sign, own, size)
                for stage in range(stages):
                    add_scaled(own, weights[stage], c + stage * stage_bytes, size)
