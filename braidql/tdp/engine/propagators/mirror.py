"""Reflection with time reversal, a symmetry of p + ip pairing.

On a clean device the last moves of an exchange are mirror images of the first, played backwards.
The propagator of such a twin is M R^T M^T, and needs no evolution of its own.
"""

import numpy as np
from scipy import sparse

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.drive import CHANGE, LENGTH, SITE, START, Drive
from braidql.tdp.engine.lattice import Lattice, rows_of

_ROUNDING = 1e-12


def _in_order(ramps: Reals, duration: float) -> Reals:
    ordered = ramps[np.lexsort((ramps[:, START], ramps[:, SITE]))]
    ordered[:, [START, LENGTH]] /= duration
    return np.asarray(ordered)


def _drives_are_twins(drive: Drive, twin: Drive, opposite: Indices) -> bool:
    reflected = drive.ramps.copy()
    reflected[:, SITE] = opposite[drive.ramp_sites]
    reflected[:, START] = drive.duration - drive.ramp_ends
    reflected[:, CHANGE] *= -1
    difference = _in_order(reflected, drive.duration) - _in_order(twin.ramps, drive.duration)
    final = drive.mu + np.bincount(drive.ramp_sites, drive.ramps[:, CHANGE], len(drive.mu))
    return bool(max(np.abs(difference).max(), np.abs(twin.mu[opposite] - final).max()) < _ROUNDING)


def find_mirror(
    lattice: Lattice, drive: Drive, twin_lattice: Lattice, twin: Drive
) -> sparse.csr_array | None:
    """An orthogonal M with M A(t) M^T = -A_twin(duration - t), from a left-right reflection."""
    same_size = (len(drive.mu), len(drive.ramps)) == (len(twin.mu), len(twin.ramps))
    if not same_size or abs(drive.duration - twin.duration) > _ROUNDING * drive.duration:
        return None
    (x, y), (twin_x, twin_y) = lattice.positions.round(9).T, twin_lattice.positions.round(9).T
    opposite = np.empty(lattice.sites, dtype=np.int64)
    opposite[np.lexsort((x, y))] = np.lexsort((-twin_x, twin_y))
    if not _drives_are_twins(drive, twin, opposite):
        return None
    rows = np.repeat(rows_of(opposite), 2)
    columns = np.tile(np.arange(2 * lattice.sites).reshape(-1, 2), 2).ravel()
    for axis in (np.pi / 2, 0.0):
        angle = axis - lattice.gauge - twin_lattice.gauge[opposite]
        entries = np.stack([np.cos(angle), np.sin(angle), np.sin(angle), -np.cos(angle)], axis=1)
        mirror = sparse.csr_array((entries.ravel(), (rows, columns)))
        if abs(mirror @ lattice.bonds @ mirror.T + twin_lattice.bonds).max() < _ROUNDING:
            return mirror
    return None
