"""Reflection with time reversal, a symmetry of p + ip pairing.

On a clean, symmetric junction the second half of an exchange is the mirror image of the first,
played backwards. Its propagator is then M R^T M^T, and only half the time need be evolved.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from braidql.tdp.lattice.drive import CHANGE, SITE, START, Drive
from braidql.tdp.lattice.geometry import Indices, Lattice, Reals, rows_of


def _in_order(ramps: Reals) -> Reals:
    return np.asarray(ramps[np.lexsort((ramps[:, START], ramps[:, SITE]))])


def _drive_is_symmetric(drive: Drive, opposite: Indices) -> bool:
    reflected = drive.ramps.copy()
    reflected[:, SITE] = opposite[drive.ramp_sites]
    reflected[:, START] = drive.duration - drive.ramp_ends
    reflected[:, CHANGE] *= -1
    difference = np.abs(_in_order(reflected) - _in_order(drive.ramps))
    difference[:, START] /= drive.duration
    return bool(difference.max() < 1e-13 and np.abs(drive.mu[opposite] - drive.mu).max() < 1e-13)


def find_mirror(lattice: Lattice, drive: Drive) -> sparse.csr_array | None:
    """An orthogonal M with M A(t) M^T = -A(duration - t), from a left-right reflection."""
    x, y = lattice.positions.round(9).T
    opposite = np.empty(lattice.sites, dtype=np.int64)
    opposite[np.lexsort((x, y))] = np.lexsort((-x, y))
    if not _drive_is_symmetric(drive, opposite):
        return None
    rows = np.repeat(rows_of(opposite), 2)
    columns = np.tile(np.arange(2 * lattice.sites).reshape(-1, 2), 2).ravel()
    for axis in (np.pi / 2, 0.0):
        angle = axis - lattice.gauge - lattice.gauge[opposite]
        cos, sin = np.cos(angle), np.sin(angle)
        mirror = sparse.csr_array(
            (np.stack([cos, sin, sin, -cos], axis=1).ravel(), (rows, columns))
        )
        if abs(mirror @ lattice.bonds @ mirror.T + lattice.bonds).max() < 1e-13:
            return mirror
    return None
