"""Writing a fitted curve as a fixed matrix plus few controls."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.fitting.curve import Curve, principal_shapes
from braidql.tdp.engine.fitting.signal import Signal
from braidql.tdp.engine.system import System

_USUAL_POWERS = 7


@dataclass(frozen=True, eq=False)
class Piece:
    """From `start` to `stop`, each control of `system` is a row of the Chebyshev `series`.

    `error` estimates the integral of the Frobenius distance from the true A(t).
    """

    start: float
    stop: float
    system: System
    series: Reals
    error: float

    @property
    def duration(self) -> float:
        return self.stop - self.start


def piece_of(signal: Signal, curve: Curve, residual: float, spare: float) -> Piece:
    """The curve as matrices, simplified by about `spare` at most, in the signal's own norm."""
    [middle] = signal.values([curve.origin])
    middle[curve.moving] += curve.series[0]
    still, keys, linear = signal.couplings()
    rows = still.shape[0]
    upper = sparse.csr_array((linear @ middle, np.divmod(keys, rows)), still.shape)
    fixed = still + upper - upper.T

    # Entries below the diagonal double the square of the norm.
    changes, spare = linear[:, curve.moving] @ curve.series[1:].T, spare * signal.gain / 2**0.5
    tails = np.append(np.cumsum(np.linalg.norm(changes, axis=0)[::-1])[::-1], 0)
    degree = int(np.argmax(tails <= spare / 2))
    varying = changes[:, :degree].any(axis=1)
    keys, changes = keys[varying], changes[varying, :degree]
    weights, series, dropped = _controls(keys, rows, changes, spare / 2)
    row, column = np.divmod(keys[weights.col], rows)
    owners, values = np.tile(weights.row, 2), np.append(weights.data, -weights.data)
    entries = owners, np.append(row, column), np.append(column, row), values
    error = signal.gain * residual + 2**0.5 * (tails[degree] + dropped)
    return Piece(
        curve.start,
        curve.stop,
        System.from_entries(fixed, len(series), entries),
        np.column_stack([np.zeros(len(series)), series]),
        float(error * (curve.stop - curve.start)),
    )


def _controls(
    keys: Indices, rows: int, changes: Reals, spare: float
) -> tuple[sparse.coo_array, Reals, float]:
    """Return (W, S, error), with changes = W^T S: one control for each entry, or a few for all."""
    count, degree = changes.shape
    separate = sparse.coo_array((np.ones(count), (np.arange(count),) * 2), (count, count))
    if not count:
        return separate, changes, 0.0
    sizes, shapes = principal_shapes(changes)
    # No Chebyshev polynomial exceeds 1, so this bounds each singular term at all times.
    peaks = sizes * np.abs(shapes).sum(axis=1)
    tails = np.append(np.cumsum(peaks[::-1])[::-1], 0)
    rank = int(np.argmax(tails <= spare))
    powers, touched = min(degree + 1, _USUAL_POWERS), len(np.unique(np.divmod(keys, rows)))
    if 2 * count * (powers + 1) <= rank * (touched * powers + 2 * count):
        return separate, changes, 0.0
    return sparse.coo_array(shapes[:rank] @ changes.T), shapes[:rank], float(tails[rank])
