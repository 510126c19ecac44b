"""Reflection with time reversal, where the matrices have that symmetry.

On a clean device the last moves of an exchange are often mirror images of the first, played
backwards. The propagator of such a twin is M R^T M^T, and needs no evolution of its own.
"""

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
    times = [
        (drive.duration, twin.duration),
        (np.sort(drive.duration - drive.ramp_ends), np.sort(twin.ramps[:, START])),
        (np.sort(drive.ramps[:, LENGTH]), np.sort(twin.ramps[:, LENGTH])),
    ]
    changes = np.sort(-drive.ramps[:, CHANGE]), np.sort(twin.ramps[:, CHANGE])
    return np.allclose(*changes, rtol=_ROUNDING, atol=0) and all(
        np.allclose(one, other, rtol=0, atol=_ROUNDING * drive.duration) for one, other in times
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


def find_mirror(
    system: System, drive: Drive, twin_system: System, twin: Drive
) -> sparse.csr_array | None:
    """An orthogonal M with M A(t) M^T = -A_twin(duration - t), from a left-right reflection."""
    widths = np.bincount(system.site_of)
    alike = np.array_equal(system.site_of, twin_system.site_of) and (widths == widths[0]).all()
    if not (alike and _timing_fits(drive, twin)):
        return None
    (x, y), (twin_x, twin_y) = system.positions.round(9).T, twin_system.positions.round(9).T
    opposite = np.empty(system.sites, dtype=np.int64)
    opposite[np.lexsort((x, y))] = np.lexsort((-twin_x, twin_y))
    order, rows = twin_system.rows_of(opposite), np.arange(system.rows).reshape(system.sites, -1)
    pairs = []
    for levels, twin_levels in zip(*_blends(drive, twin), strict=True):
        own, image = system.generator(levels), twin_system.generator(twin_levels)[order][:, order]
        weights = [matrix.power(2).sum(axis=1)[rows].sum(axis=1) for matrix in (own, image)]
        if not own.nnz or np.abs(weights[0] - weights[1]).max() > _ROUNDING * weights[0].max():
            return None
        pairs.append((own, image))
    blocks = _site_blocks(pairs[:2], rows), np.arange(system.sites), np.arange(system.sites + 1)
    turn, (own, image) = sparse.bsr_array(blocks).tocsr(), pairs[2]
    if abs(turn @ own @ turn.T + image).max() > _ROUNDING * abs(own).max():
        return None
    return sparse.csr_array(turn[np.argsort(order)])
