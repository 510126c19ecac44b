"""Evolving columns by dg/dt = A(t) g with Taylor series: the tiles, the threads and the error."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.series import kernel
from braidql.tdp.engine.series.matrices import Matrices
from braidql.tdp.engine.series.steps import Steps, largest_norm, steps_of, widest_angle
from braidql.tdp.engine.workers import Heartbeat, run_tasks, thread_count

_WIDE, _NARROW = 16, 4
_ENTRIES_A_CALL = 5e5  # times some 40 terms: a few hundredths of a second between interrupts
_WORTH_THREADS = 5e4


@dataclass(frozen=True)
class Reached:
    """Evolved `columns`, with a bound on their `error` in the Frobenius norm.

    `energies`, if asked for, holds the integral of x^T A y for each two neighbouring columns x, y.
    """

    columns: Reals
    error: float
    steps: int
    energies: Reals | None = None


def follow(
    matrices: Matrices,
    series: Reals,
    duration: float,
    columns: Reals,
    tolerance: float,
    max_step: float = math.inf,
    energies: bool = False,
) -> Reached:
    """Evolve `columns`, (rows, any), under controls that are Chebyshev series over the `duration`.

    `series` is (controls, terms). The error stays below `tolerance` as far as rounding allows.
    """
    size, norm = float(np.linalg.norm(columns)), largest_norm(matrices, series)
    allowed = tolerance / (size or 1) / 4
    angle = widest_angle(2 * allowed / (norm * duration or 1))
    count = max(1, math.ceil(duration * norm / angle), math.ceil(duration / max_step - 1e-9))
    layers = np.array([columns, np.zeros_like(columns)] if energies else [columns])
    stepper = _Dense(matrices, layers) if matrices.dense else _Tiles(matrices, layers)
    error, taken = 0.0, 0
    for steps in steps_of(matrices, series, duration, count, angle, allowed / duration):
        # The derivative's series is the slower to converge.
        share = steps.length / duration / (100 if energies else 1)
        error += stepper.advance(steps, max(allowed * share, kernel.ROUNDING / 8))
        error += steps.dropped * size
        taken += len(steps.powers)
    reached = stepper.layers()
    if not energies:
        return Reached(reached[0], error, taken)
    # Scaling A changes y by O(t) times the integral of O^T A y, and O(t) keeps inner products.
    return Reached(
        reached[0], error, taken, (reached[0, :, 0::2] * reached[1, :, 1::2]).sum(axis=0)
    )


def _aligned(*shape: int) -> Reals:
    """Zeros that start on a cache line."""
    size = math.prod(shape)
    memory = np.zeros(size + 8)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + size].reshape(shape)


class _Tiles:
    """Columns in tiles, which the compiled kernel takes on as many threads as there are."""

    def __init__(self, matrices: Matrices, layers: Reals) -> None:
        depth, rows, self._count = layers.shape
        self._width = _WIDE if self._count > 2 * _NARROW else _NARROW
        self._tiles = _aligned(-(-self._count // self._width), depth, rows, self._width)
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
        # Threads take what is left as they finish, so a busy core holds nobody up.
        shares = np.array_split(self._tiles, min(4 * groups, len(self._tiles)))
        tasks = [(len(tiles), partial(self._advance, tiles, steps, allowed)) for tiles in shares]
        return math.sqrt(sum(run_tasks(tasks)))

    def _advance(self, tiles: Reals, steps: Steps, allowed: float, heartbeat: Heartbeat) -> float:
        """Returns the square of the error."""
        _, depth, rows, width = tiles.shape
        terms = _aligned(depth, 2, rows + len(self._reads), width)
        history = _aligned(
            depth, int(((steps.degrees + 1) @ np.diff(self._first_read)).max()), width
        )
        count, square = len(steps.powers), 0.0
        batch = max(1, int(_ENTRIES_A_CALL / (len(self._matrix[2]) + history.shape[1] + rows)))
        for tile in tiles:
            error = 0.0
            for start in range(0, count, batch):
                some = slice(start, start + batch)
                error += kernel.advance(
                    *(tile, terms, history, self._matrix, self._reads, self._first_read),
                    *(steps.powers[some], steps.degrees[some], steps.bounds[some]),
                    *(steps.length, allowed, (0,) * width),
                )
                heartbeat(min(batch, count - start) / count / len(tiles))
            square += error**2
        return square

    def layers(self) -> Reals:
        return np.concatenate(self._tiles, axis=2)[:, :, : self._count]


class _Dense:
    """The kernel's recurrence for full matrices, whose products are left to BLAS."""

    def __init__(self, matrices: Matrices, layers: Reals) -> None:
        self._matrices, self._layers = matrices, layers

    def advance(self, steps: Steps, allowed: float) -> float:
        count = self._layers.shape[2]
        shares = np.array_split(self._layers, min(thread_count(), -(-count // 32)), axis=2)
        tasks = [(1.0, partial(self._advance, share, steps, allowed)) for share in shares]
        return math.sqrt(sum(run_tasks(tasks)))

    def _advance(self, layers: Reals, steps: Steps, allowed: float, heartbeat: Heartbeat) -> float:
        """Returns the square of the error."""
        joined, ring = self._matrices.joined, steps.powers.shape[2]
        reads = np.split(self._matrices.reads, self._matrices.first_read[1:-1])
        history = np.zeros((ring, *layers.shape))
        sizes, error = np.empty(kernel.MOST_TERMS + 1), 0.0
        for powers, bounds in zip(steps.powers, steps.bounds, strict=True):
            term, sizes[0] = layers.copy(), np.linalg.norm(layers[0])
            for k in range(kernel.MOST_TERMS):
                history[k % ring], lags = term, (k - np.arange(ring)) % ring
                blends = np.tensordot(powers[:, lags] * (lags <= k), history, 1)
                parts = [blend[:, rows] for blend, rows in zip(blends, reads, strict=False)]
                term = joined @ np.concatenate([term, *parts], axis=1)
                term *= steps.length / (k + 1)
                term[1:] += term[0]
                layers += term
                sizes[k + 1] = np.linalg.norm(term[0])
                left = kernel.remainder(sizes, k + 1, bounds)
                if left <= allowed * sizes[0]:
                    break
                heartbeat(0.0)
            error += left + kernel.ROUNDING * sizes[: k + 2].sum()
        return float(error**2)

    def layers(self) -> Reals:
        return self._layers
