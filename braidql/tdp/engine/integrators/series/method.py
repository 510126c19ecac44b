"""Evolving columns by dg/dt = A(t) g with Taylor series: the tiles, the threads and the error."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.integrators.series import kernel
from braidql.tdp.engine.integrators.series.matrices import Matrices
from braidql.tdp.engine.integrators.series.steps import Steps, largest_norm, steps_of, widest_angle
from braidql.tdp.engine.integrators.tiles import aligned
from braidql.tdp.engine.workers import Heartbeat, run_tasks, thread_count

_WIDE, _NARROW = 16, 4
_DENSE_WIDTH = 128  # enough columns for BLAS, and few enough to keep their past terms in the cache
_ENTRIES_A_CALL = 5e5  # times some 40 terms: a few hundredths of a second between interrupts
_WORTH_THREADS = 5e4
SECONDS_A_PRODUCT, _SECONDS_AN_ENTRY, SECONDS_A_CALL = 3.6e-11, 5.5e-11, 1.5e-3
_USUAL_POWERS = 6


def seconds(
    matrices: Matrices, radians: float, least_steps: float, columns: int, tolerance: float
) -> float:
    """A forecast of `follow` on one core. It serves to compare, and reads no clock."""
    allowed, rows = tolerance / math.sqrt(columns) / 4, matrices.joined.shape[0]
    steps = max(1, least_steps, radians / widest_angle(2 * allowed / (radians or 1)))
    terms, size = 0, 1.0
    while size > max(allowed / steps, kernel.ROUNDING):
        terms += 1
        size *= radians / steps / terms
    blending = _USUAL_POWERS * len(matrices.reads) + 3 * rows
    if matrices.dense:
        each = SECONDS_A_PRODUCT * (matrices.joined.size + 20 * blending) * columns + 5e-5
    else:
        each = _SECONDS_AN_ENTRY * (matrices.joined.nnz + blending) * max(columns, _WIDE)
    return float(SECONDS_A_CALL + steps * terms * each)


def follow(
    matrices: Matrices,
    series: Reals,
    duration: float,
    layers: Reals,
    tolerance: float,
    max_step: float = math.inf,
) -> tuple[Reals, float, int]:
    """Return the evolved `layers`, a bound on the first one's error, and the number of steps.

    Each control is a row of the Chebyshev `series` over the `duration`. `layers` is (1 or 2, rows,
    columns), a second being the first's derivative with respect to the scale of A.
    """
    size, norm = float(np.linalg.norm(layers[0])), largest_norm(matrices, series)
    allowed = tolerance / (size or 1) / 4
    angle = widest_angle(2 * allowed / (norm * duration or 1))
    count = max(1, math.ceil(duration * norm / angle), math.ceil(duration / max_step - 1e-9))
    stepper = _Dense(matrices, layers) if matrices.dense else _Tiles(matrices, layers)
    error, taken = 0.0, 0
    for steps in steps_of(matrices, series, duration, count, angle, allowed / duration):
        # The derivative's series is the slower to converge.
        share = steps.length / duration / (100 if len(layers) == 2 else 1)
        error += stepper.advance(steps, max(allowed * share, kernel.ROUNDING / 8))
        error += steps.dropped * size
        taken += len(steps.powers)
    return stepper.layers(), error, taken


class _Tiles:
    """Columns in tiles, which the compiled kernel takes on as many threads as there are."""

    def __init__(self, matrices: Matrices, layers: Reals) -> None:
        depth, rows, self._count = layers.shape
        self._width = _WIDE if self._count > 2 * _NARROW else _NARROW
        self._tiles = aligned(-(-self._count // self._width), depth, rows, self._width)
        for index, tile in enumerate(self._tiles):
            part = layers[:, :, index * self._width : (index + 1) * self._width]
            tile[:, :, : part.shape[2]] = part
        joined = matrices.joined
        self._matrix = (
            joined.indptr.astype(np.uint32),
            joined.indices.astype(np.uint32),
            joined.data,
        )
        self._reads, self._first_read = matrices.reads.astype(np.uint32), matrices.first_read

    def advance(self, steps: Steps, allowed: float) -> float:
        work = len(self._tiles) * len(steps.powers) * len(self._matrix[2])
        groups = min(thread_count(), len(self._tiles))
        if work < _WORTH_THREADS:
            return math.sqrt(self._advance(self._tiles, steps, allowed, lambda _: None))
        # A call with no steps compiles on this thread, which Ctrl-C reaches.
        self._call(self._tiles[0], self._tiles, self._tiles[0], steps, slice(0), allowed)
        # Threads take what is left as they finish, so a busy core holds nobody up.
        shares = np.array_split(self._tiles, min(4 * groups, len(self._tiles)))
        tasks = [(len(tiles), partial(self._advance, tiles, steps, allowed)) for tiles in shares]
        return math.sqrt(sum(run_tasks(tasks)))

    def _advance(self, tiles: Reals, steps: Steps, allowed: float, heartbeat: Heartbeat) -> float:
        """Returns the square of the error."""
        _, depth, rows, width = tiles.shape
        terms = aligned(depth, 2, rows + len(self._reads), width)
        history = aligned(
            depth, int(((steps.degrees + 1) @ np.diff(self._first_read)).max()), width
        )
        count, square = len(steps.powers), 0.0
        batch = max(1, int(_ENTRIES_A_CALL / (len(self._matrix[2]) + history.shape[1] + rows)))
        for tile in tiles:
            error = 0.0
            for start in range(0, count, batch):
                some = slice(start, start + batch)
                error += self._call(tile, terms, history, steps, some, allowed)
                heartbeat(min(batch, count - start) / count / len(tiles))
            square += error**2
        return square

    def _call(
        self, tile: Reals, terms: Reals, history: Reals, steps: Steps, some: slice, allowed: float
    ) -> float:
        matrices = self._matrix, self._reads, self._first_read
        drive = steps.powers[some], steps.degrees[some], steps.bounds[some], steps.length
        width = (0,) * self._width
        return float(kernel.advance(tile, terms, history, *matrices, *drive, allowed, width))

    def layers(self) -> Reals:
        return np.concatenate(self._tiles, axis=2)[:, :, : self._count]


class _Dense:
    """The kernel's recurrence for full matrices, whose products are left to BLAS."""

    def __init__(self, matrices: Matrices, layers: Reals) -> None:
        self._matrices, self._layers = matrices, layers.copy()

    def advance(self, steps: Steps, allowed: float) -> float:
        count, threads = self._layers.shape[2], thread_count()
        groups = min(threads * -(-count // (threads * _DENSE_WIDTH)), -(-count // _WIDE))
        shares = np.array_split(self._layers, groups, axis=2)
        tasks = [(1.0, partial(self._advance, share, steps, allowed)) for share in shares]
        return math.sqrt(sum(run_tasks(tasks)))

    def _advance(self, layers: Reals, steps: Steps, allowed: float, heartbeat: Heartbeat) -> float:
        """Returns the square of the error."""
        joined, ring = self._matrices.joined, steps.powers.shape[2]
        reads, first_read = self._matrices.reads, self._matrices.first_read
        total, history = layers.copy(), np.zeros((ring, *layers.shape))
        extended = np.empty((len(layers), joined.shape[1], layers.shape[2]))
        sizes, error = np.empty(kernel.MOST_TERMS + 1), 0.0
        for powers, bounds in zip(steps.powers, steps.bounds, strict=True):
            history[0], sizes[0] = total, np.linalg.norm(total[0])
            for k in range(kernel.MOST_TERMS):
                kernel.extend(history, k, reads, first_read, powers, extended)
                term = np.matmul(joined, extended, out=history[(k + 1) % ring])
                term *= steps.length / (k + 1)
                if len(term) == 2:
                    term[1] += term[0]
                total += term
                sizes[k + 1] = np.linalg.norm(term[0])
                left = kernel.remainder(sizes, k + 1, bounds)
                if left <= allowed * sizes[0]:
                    break
                heartbeat(0.0)
            error += left + kernel.ROUNDING * sizes[: k + 2].sum()
        layers[:] = total
        return float(error**2)

    def layers(self) -> Reals:
        return self._layers
