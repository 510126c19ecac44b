"""Reflection with time reversal, where the matrices have that symmetry.

On a clean device the last moves of an exchange are often mirror images of the first, played
backwards. The propagator of such a twin is M R^T M^T, and needs no evolution of its own.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.drive import CHANGE, LENGTH, START, Drive
from braidql.tdp.engine.system import System

_ROUNDING = 1e-12
_SHIFT = 1e-11  # makes the equations' singular normal matrix invertible
_ROUNDS = 3


def _timing_fits(drive: Drive, twin: Drive) -> bool:
    """Whether the twin's ramps start when the drive's end, counted backwards, and are as large."""
    if drive.ramps.shape != twin.ramps.shape or len(drive.levels) != len(twin.levels):
        return False
    times: list[tuple[Any, Any]] = [
        (drive.duration, twin.duration),
        (np.sort(drive.duration - drive.ramp_ends), np.sort(twin.ramps[:, START])),
        (np.sort(drive.ramps[:, LENGTH]), np.sort(twin.ramps[:, LENGTH])),
    ]
    changes = np.sort(-drive.ramps[:, CHANGE]), np.sort(twin.ramps[:, CHANGE])
    return bool(np.all(abs(changes[0] - changes[1]) <= _ROUNDING * abs(changes[0]))) and all(
        np.all(abs(one - other) <= _ROUNDING * drive.duration) for one, other in times
    )


def _blends(drive: Drive, twin: Drive) -> tuple[Reals, Reals]:
    """Three random blends of the drive's levels in mid ramp, and of the twin's counted backwards.

    A is linear in the levels, so a symmetry of a random blend is one of each moment in it.
    """
    random = np.random.default_rng(0)
    times = (
        drive.ramps[:, START] + random.uniform(0.1, 0.4, len(drive.ramps)) * drive.ramps[:, LENGTH]
    )
    times = np.concatenate([[0, drive.duration], random.permutation(times)[:200]])
    shares = random.dirichlet(np.ones(len(times)), 3)
    return shares @ drive.at(times), shares @ twin.at(twin.duration - times)


def _site_blocks(pairs: list[tuple[sparse.csr_array, sparse.csr_array]], rows: Indices) -> Reals:
    """Orthogonal blocks m_s that come nearest to m_s A_sr + B_sr m_r = 0 for each pair (A, B).

    `rows` has shape (sites, rows of a site). The null vector is found by inverse iteration.
    """
    sites, width = rows.shape
    places, unknowns, values = [], [], []
    inner = np.arange(width)
    for number, (own, image) in enumerate(pairs):
        for matrix, on_right in ((own.tocoo(), True), (image.tocoo(), False)):
            row, column = matrix.row[:, None].astype(np.int64), matrix.col[:, None].astype(np.int64)
            left = row - row % width + inner if on_right else row + 0 * inner
            right = column + 0 * inner if on_right else column - column % width + inner
            places.append((number * rows.size + left) * rows.size + right)
            unknowns.append(left * width + row % width if on_right else column * width + inner)
            values.append(matrix.data[:, None] + 0.0 * inner)
    equation = np.unique(np.concatenate(places).ravel(), return_inverse=True)[1]
    entries = np.concatenate(values).ravel(), (equation, np.concatenate(unknowns).ravel())
    equations = sparse.csr_array(entries, shape=(equation.max() + 1, rows.size * width))
    normal = equations.T @ equations
    shifted = normal + _SHIFT * normal.diagonal().max() * sparse.eye_array(normal.shape[0])
    solver, vector = (
        splu(sparse.csc_array(shifted)),
        np.random.default_rng(0).random(normal.shape[0]),
    )
    for _ in range(_ROUNDS):
        vector = solver.solve(vector / np.abs(vector).max())
    # The normal matrix squares the rounding's effect, which the plain residual then removes.
    vector -= solver.solve(equations.T @ (equations @ vector))
    left, _, right = np.linalg.svd(vector.reshape(sites, width, width))
    return np.asarray(left @ right)


def _maps(mirror: sparse.csr_array, own: sparse.csr_array, image: sparse.csr_array) -> bool:
    probe = np.random.default_rng(0).standard_normal(own.shape[0])
    mapped = mirror @ (own @ probe)
    return bool(np.abs(mapped + image @ (mirror @ probe)).max() < _ROUNDING * np.abs(mapped).max())


class Mirrors:
    """Finds mirrors, and remembers them: one that serves two moves serves the next two too."""

    def __init__(self) -> None:
        self._last: dict[tuple[bytes, bytes], sparse.csr_array] = {}

    def find(
        self, system: System, drive: Drive, twin_system: System, twin: Drive
    ) -> sparse.csr_array | None:
        """An orthogonal M with M A(t) M^T = -A_twin(duration - t), from a left-right reflection."""
        if system.rows != twin_system.rows or not _timing_fits(drive, twin):
            return None
        pairs = [
            (system.generator(levels), twin_system.generator(twin_levels))
            for levels, twin_levels in zip(*_blends(drive, twin), strict=True)
        ]
        key = system.fingerprint, twin_system.fingerprint
        if key not in self._last or not _maps(self._last[key], *pairs[0]):
            mirror = _best_reflection(system, twin_system, pairs[1:])
            if mirror is None or not _maps(mirror, *pairs[0]):
                return None
            self._last[key] = mirror
        return self._last[key]


def _best_reflection(
    system: System, twin: System, pairs: list[tuple[sparse.csr_array, sparse.csr_array]]
) -> sparse.csr_array | None:
    widths = np.bincount(system.site_of)
    if not (np.array_equal(system.site_of, twin.site_of) and (widths == widths[0]).all()):
        return None
    (x, y), (twin_x, twin_y) = system.positions.round(9).T, twin.positions.round(9).T
    opposite = np.empty(system.sites, dtype=np.int64)
    opposite[np.lexsort((x, y))] = np.lexsort((-twin_x, twin_y))
    own, image = (
        np.bincount(system.site_of[one.indices], one.data**2, system.sites) for one in pairs[0]
    )
    if not own.any() or np.abs(own - image[opposite]).max() > _ROUNDING * own.max():
        return None
    order, rows = twin.rows_of(opposite), np.arange(system.rows).reshape(system.sites, -1)
    blocks = _site_blocks([(own, image[order][:, order]) for own, image in pairs], rows)
    turn = sparse.bsr_array((blocks, np.arange(system.sites), np.arange(system.sites + 1)))
    return sparse.csr_array(turn.tocsr()[np.argsort(order)])
