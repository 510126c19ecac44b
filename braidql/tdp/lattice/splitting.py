"""Sixth-order splitting of dg/dt = A(t) g into exact plane rotations."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np
from scipy import sparse

from braidql.tdp.lattice import kernel
from braidql.tdp.lattice.drive import LENGTH, START, Drive
from braidql.tdp.lattice.geometry import Lattice, Reals
from braidql.tdp.lattice.links import SPARE_ROWS, chain
from braidql.tdp.lattice.workers import Heartbeat, Task, thread_count

# The ten-stage method of Blanes and Moan, J. Comput. Appl. Math. 142, 313 (2002). With the bonds
# on the outer weights its energy error at mu = 10 is a tenth of that the other way round.
_OUTER = [
    0.0502627644003922,
    0.413514300428344,
    0.0450798897943977,
    -0.188054853819569,
    0.541960678450780,
]
_INNER = [0.148816447901042, -0.132385865767784, 0.067307604692185, 0.432666402578175]
OUTER = np.array([*_OUTER, 1 - 2 * sum(_OUTER), *_OUTER[::-1]])
INNER = np.array([*_INNER, *[0.5 - sum(_INNER)] * 2, *_INNER[::-1]])
STAGES = len(INNER)
_FRACTIONS = np.append(0, np.cumsum(INNER))
# With more than two layers the method is a product of sweeps in and out, with these weights.
_INWARD = np.cumsum(OUTER)[:-1] - _FRACTIONS[:-1]
_OUTWARD = INNER - _INWARD

_STEPS_IN_A_RAMP = 12
_LINKS_A_CALL = 2e7  # of four columns each: a few hundredths of a second between interrupts
_NO_HISTORY = np.zeros((0, 0, 0))


class Splitting:
    """A lattice's bonds sorted into layers of rotations that share no row."""

    def __init__(self, lattice: Lattice) -> None:
        entries = sparse.triu(lattice.bonds).tocoo()
        layer_of = np.zeros(entries.nnz, dtype=np.int64)
        taken: list[set[int]] = [set() for _ in range(2 * lattice.sites)]
        for entry in np.argsort(-np.abs(entries.data).round(9), kind="stable").tolist():
            busy = taken[entries.row[entry]], taken[entries.col[entry]]
            layer = min(set(range(len(busy[0]) + len(busy[1]) + 1)) - busy[0] - busy[1])
            layer_of[entry] = layer
            for layers in busy:
                layers.add(layer)
        by_layer = np.lexsort((entries.row, layer_of))
        outer, inward = by_layer[layer_of[by_layer] == 0], by_layer[layer_of[by_layer] > 0]
        # A stage goes in through the inner layers to the sites, and out again to the first layer.
        bonds = np.concatenate([inward, inward[::-1], outer])
        planes = list(zip(entries.row[bonds].tolist(), entries.col[bonds].tolist(), strict=True))
        on_site = slice(len(inward), len(inward) + lattice.sites)
        planes[on_site.start : on_site.start] = [(2 * s, 2 * s + 1) for s in range(lattice.sites)]
        links = chain(planes, 2 * lattice.sites)
        self.links = links.rows
        self.site_slots, self.site_signs = links.slots[on_site], -links.signs[on_site]

        merged = [*OUTER[1:-1], 2 * OUTER[0], OUTER[0], -OUTER[0]]
        weights = np.stack([[*_INWARD, 0, 0], [*_OUTWARD, 0, 0], merged], axis=1)
        weights = np.repeat(weights, [len(inward), len(inward), len(outer)], axis=1)
        self._angles = np.zeros((STAGES + 2, 2 * len(self.links)))
        slots, signs = np.delete(links.slots, on_site), np.delete(links.signs, on_site)
        self._angles[:, slots] = weights * signs * entries.data[bonds]

    def shears(self, step: float) -> Reals:
        angles = self._angles * step
        return np.stack([np.tan(angles / 2), -np.sin(angles)], axis=-1)


@lru_cache(maxsize=64)
def splitting_of(lattice: Lattice) -> Splitting:
    return Splitting(lattice)


def norm_bound(lattice: Lattice, drive: Drive) -> float:
    """About the largest quasiparticle energy during the drive."""
    return max(drive.largest_mu() + lattice.bandwidth, 1e-3)


def pieces(
    drive: Drive, step: float, start: float, stop: float
) -> Iterator[tuple[float, float, int]]:
    """(start, signed step, steps) that cover the time from `start` to `stop`, either way.

    Steps end where mu jumps, and where a ramp too short to be resolved begins or ends.
    """
    low, high = sorted((start, stop))
    sharp = drive.ramps[:, LENGTH] < _STEPS_IN_A_RAMP * step
    cuts = np.concatenate([[low, high], drive.ramps[sharp, START], drive.ramp_ends[sharp]])
    cuts = np.unique(np.clip(cuts, low, high))
    interval = drive.duration / len(drive.noise) if len(drive.noise) else None
    if interval:
        on_grid = [np.floor(cuts / interval + 1e-9), np.ceil(cuts / interval - 1e-9)]
        cuts = np.unique(
            np.clip(np.concatenate([cuts, *np.multiply(on_grid, interval)]), low, high)
        )
    for begin, end in pairwise(cuts.tolist() if stop > start else cuts[::-1].tolist()):
        length = abs(end - begin)
        steps = math.ceil(length / step * (1 - 1e-12))
        if interval and length > 1.5 * interval:
            steps = round(length / interval) * math.ceil(interval / step)
        yield begin, (end - begin) / steps, steps


def _tiled(columns: Reals) -> Reals:
    rows, count = columns.shape
    width = kernel.WIDE if count > 2 * kernel.NARROW else kernel.NARROW
    tiles = -(-count // width)
    size = tiles * (rows + SPARE_ROWS) * width
    # Rows that straddle cache lines would halve the speed.
    spare = np.zeros(size + 8)
    skipped = -spare.ctypes.data % 64 // 8
    aligned = spare[skipped : skipped + size].reshape(tiles, -1, width)
    for tile in range(tiles):
        part = columns[:, tile * width : (tile + 1) * width]
        aligned[tile, :rows, : part.shape[1]] = part
    return aligned


def evolve(
    lattice: Lattice,
    drive: Drive,
    columns: Reals,
    step: float,
    times: tuple[float, float] | None = None,
    heartbeat: Heartbeat | None = None,
    watch: Callable[[Reals, Reals], None] | None = None,
) -> Reals:
    """R(stop, start) times `columns`, on this thread, with steps no longer than `step`.

    `times` is (start, stop), by default the whole drive. `heartbeat` is told each share of it
    done, and may raise to stop. `watch` gets (times, columns) after every step, in batches, and
    serves at most four columns.
    """
    start, stop = times or (0.0, drive.duration)
    splitting, tiles = splitting_of(lattice), _tiled(columns)
    work = STAGES * len(splitting.links) * len(tiles) * tiles.shape[2] / 4
    most = max(1, int(_LINKS_A_CALL / work / (20 if watch else 1)))
    for begin, signed, steps in pieces(drive, step, start, stop):
        shears = splitting.shears(signed)
        for done in range(0, steps, most):
            count = min(most, steps - done)
            history = np.empty((count, len(columns), tiles.shape[2])) if watch else _NO_HISTORY
            kernel.advance(
                tiles,
                splitting.links,
                shears,
                splitting.site_slots,
                splitting.site_signs,
                _FRACTIONS,
                drive.mu,
                drive.ramps,
                drive.noise,
                len(drive.noise) / drive.duration,
                begin + done * signed,
                signed,
                count,
                history,
            )
            if watch:
                watch(begin + (done + 1 + np.arange(count)) * signed, history)
            if heartbeat:
                heartbeat(count * signed / (stop - start))
    return (
        tiles[:, : len(columns)].transpose(1, 0, 2).reshape(len(columns), -1)[:, : columns.shape[1]]
    )


def steady(lattice: Lattice, mu: Reals, runs: Iterable[tuple[float, float, int]]) -> Reals:
    """What `evolve` gives for the identity at fixed mu with these `pieces`, by squaring."""
    total = identity = np.eye(2 * lattice.sites)
    for _, step, steps in runs:
        once = evolve(lattice, Drive(step, mu, np.zeros((0, 5))), identity, 2 * step)
        power = np.linalg.matrix_power(once, steps)
        total = power if total is identity else power @ total
    return total


def column_groups(columns: Reals) -> list[Reals]:
    """Whole tiles, in enough groups to keep every thread busy."""
    width = kernel.WIDE * max(1, columns.shape[1] // (4 * kernel.WIDE * thread_count()))
    return [columns[:, first : first + width] for first in range(0, columns.shape[1], width)]


def column_tasks(
    lattice: Lattice, drive: Drive, columns: Reals, step: float, times: tuple[float, float]
) -> list[Task]:
    """`evolve` as tasks whose results stand side by side."""
    return [
        (group.size * abs(times[1] - times[0]), partial(evolve, lattice, drive, group, step, times))
        for group in column_groups(columns)
    ]
