"""Evolving columns by dg/dt = A(t) g: the steps, the tiles and the calls to the kernel."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import groupby, pairwise

import numpy as np

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.drive import LENGTH, START, Drive
from braidql.tdp.engine.integrators.interface import refined_count
from braidql.tdp.engine.integrators.splitting import kernel
from braidql.tdp.engine.integrators.splitting.links import SPARE_ROWS
from braidql.tdp.engine.integrators.splitting.stages import SHARES, STAGES, stages_of
from braidql.tdp.engine.integrators.tiles import tiled, untiled
from braidql.tdp.engine.piecewise import Piecewise
from braidql.tdp.engine.system import System
from braidql.tdp.engine.workers import Heartbeat

_STEPS_IN_A_RAMP = 12
_LINKS_A_CALL = 2e7  # of four columns each: a few hundredths of a second between interrupts
_NO_HISTORY = np.zeros((0, 0, 0))
_NO_NOISE = Piecewise(np.zeros(1), np.zeros((0, 0, 1)))


def first_step(norm: float, tolerance: float) -> float:
    """A step that usually meets the tolerance on an adiabatic exchange, and never resonates.

        step = min(2.5, 1.9 (tolerance / 1e-6)^(1/6)) / norm

    `norm` is the largest quasiparticle energy, in radians per unit of time.
    """
    return min(2.5, 1.9 * (tolerance / 1e-6) ** (1 / 6)) / norm


def pieces(
    drive: Drive, step: float, start: float, stop: float, refinements: int = 0
) -> Iterator[tuple[float, float, int]]:
    """(start, signed step, steps) that cover the time from `start` to `stop`, either way.

    Steps end at the edges of the noise, and where a ramp too short to be resolved begins or ends.
    """
    low, high = sorted((start, stop))
    sharp = drive.ramps[:, LENGTH] < _STEPS_IN_A_RAMP * step
    corners = [[low, high], drive.ramps[sharp, START], drive.ramp_ends[sharp]]
    cuts = np.unique(np.clip(np.concatenate([*corners, drive.noise_edges(low, high)]), low, high))
    cuts = cuts if stop > start else cuts[::-1]
    # Neighbours of equal length take equal steps, so they go as one piece.
    unequal = np.abs(np.diff(cuts, 2)) > 8 * np.spacing(high)
    for first, last in pairwise(sorted({0, *(np.flatnonzero(unequal) + 1), len(cuts) - 1})):
        begin, end, parts = float(cuts[first]), float(cuts[last]), int(last - first)
        steps = math.ceil(abs(end - begin) / parts / step * (1 - 1e-12))
        steps = parts * refined_count(steps, refinements)
        yield begin, (end - begin) / steps, steps


def evolve(
    system: System,
    drive: Drive,
    columns: Reals,
    step: float,
    times: tuple[float, float] | None = None,
    heartbeat: Heartbeat | None = None,
    watch: Callable[[Reals, Reals], None] | None = None,
    refinements: int = 0,
) -> Reals:
    """R(stop, start) times `columns`, on this thread, with steps no longer than `step`.

    `times` is (start, stop), by default the whole drive. `heartbeat` is told each share of it
    done, and may raise to stop. `watch` gets (times, columns) after every step, in batches, and
    serves at most four columns.
    """
    start, stop = times or (0.0, drive.duration)
    width = kernel.WIDE if columns.shape[1] > 2 * kernel.NARROW else kernel.NARROW
    stages, tiles = stages_of(system), tiled(columns, width, SPARE_ROWS)
    work = STAGES * len(stages.links) * len(tiles) * tiles.shape[2] / 4
    most = max(1, int(_LINKS_A_CALL / work / (20 if watch else 1)))
    noise = drive.noise or _NO_NOISE
    for begin, signed, steps in pieces(drive, step, start, stop, refinements):
        shears = stages.shears(signed)
        for done in range(0, steps, most):
            count = min(most, steps - done)
            history = np.empty((count, len(columns), tiles.shape[2])) if watch else _NO_HISTORY
            kernel.advance(
                tiles,
                stages.links,
                shears,
                stages.driven,
                SHARES,
                drive.levels,
                drive.ramps,
                noise.edges,
                noise.powers,
                begin + done * signed,
                signed,
                count,
                history,
            )
            if watch:
                watch(begin + (done + 1 + np.arange(count)) * signed, history)
            if heartbeat:
                heartbeat(count * signed / (stop - start))
    return untiled(tiles, *columns.shape)


def steady(system: System, levels: Reals, runs: Iterable[tuple[float, float, int]]) -> Reals:
    """What `evolve` gives for the identity at fixed levels with these `pieces`, by squaring."""
    total = identity = np.eye(system.rows)
    for _, alike in groupby(runs, lambda run: f"{run[1]:.12g}"):
        _, sizes, counts = zip(*alike, strict=True)
        steps = sum(counts)
        step = float(np.dot(sizes, counts)) / steps
        once = evolve(system, Drive(step, levels), identity, 2 * step)
        power = np.linalg.matrix_power(once, steps)
        total = power if total is identity else power @ total
    return total


@cache
def load_kernel() -> None:
    """Compiles on the calling thread, which Ctrl-C reaches; a worker would hold up the exit."""
    evolve(System.of(np.zeros((2, 2))), Drive(1.0, np.zeros(0)), np.eye(2), 1.0)
