"""The largest energy that a drive reaches, which sets the step of any explicit method."""

import math
from functools import lru_cache
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.system import System

_LANCZOS_STEPS = 20
# Norms are rounded to this grid, so that like drives get the very same step and can share work.
_LEVELS_AN_OCTAVE = 16
_KNOWN: WeakKeyDictionary[Drive, tuple[System, float]] = WeakKeyDictionary()


def spectral_norm(generator: sparse.csr_array) -> float:
    """‖A‖ of an antisymmetric matrix, from below and to about a percent, by Lanczos steps."""
    vector = np.random.default_rng(0).standard_normal(generator.shape[0])
    vector, before, links = vector / np.linalg.norm(vector), np.zeros_like(vector), [0.0]
    for _ in range(min(_LANCZOS_STEPS, len(vector) - 1)):
        following = generator @ vector + links[-1] * before
        if not (size := float(np.linalg.norm(following))) > 1e-10 * max(links):
            break
        links.append(size)
        before, vector = vector, following / size
    return float(np.linalg.eigvalsh(np.diag(links[1:], -1))[-1])


def norm_bound(system: System, drive: Drive) -> float:
    """About the largest quasiparticle energy during the drive, in radians per unit of time."""
    known = _KNOWN.get(drive)
    if known is None or known[0] != system:
        known = _KNOWN[drive] = system, _largest_norm(system, drive)
    return known[1]


def _largest_norm(system: System, drive: Drive) -> float:
    low, high = drive.extremes()
    # Controls that move apart, as across a junction, reach more than they do in step.
    mixed = np.where(np.abs(low) > np.abs(high), low, high)
    corners = {levels.astype(float).tobytes() for levels in (low, high, mixed)}
    norm = max(*(_norm_at(system, levels) for levels in corners), 1 / (drive.duration or 1))
    return float(2 ** (math.ceil(_LEVELS_AN_OCTAVE * math.log2(norm)) / _LEVELS_AN_OCTAVE))


@lru_cache(maxsize=128)
def _norm_at(system: System, levels: bytes) -> float:
    return spectral_norm(system.generator(np.frombuffer(levels)))
