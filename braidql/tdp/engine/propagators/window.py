"""The part of a lattice that a drive can affect.

Waves of the trivial band die out in topological wire, and the reverse. So a disturbance fills the
regions next to it and reaches a few sites into those beyond. Where the bands overlap nothing
dies out, and the window is the whole lattice. This is a forecast; `blocks` checks it.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.lattice import Lattice

_FASTEST_DECAY = 7.0


def _band(mu: Reals, hopping: float, pairing: float) -> tuple[float, float]:
    momenta = np.linspace(0, np.pi, 33)[:, None]
    extremes = np.array([mu.min(), mu.max()])
    energies = np.hypot(extremes + 2 * hopping * np.cos(momenta), 2 * pairing * np.sin(momenta))
    return float(energies.min()), float(energies.max())


def _decay(energies: Reals, mu: Reals, hopping: float, pairing: float) -> float:
    """The slowest decay, per site, of waves of these energies in wire at these mu."""
    level = np.array([[mu.min()], [mu.max()]])
    # E² = (mu + 2t cos k)² + (2 pairing sin k)² is a quadratic in cos k, whose a may vanish.
    a, b = 4 * (hopping**2 - pairing**2), 4 * hopping * level
    c = level**2 + 4 * pairing**2 - energies**2
    q = -(b + np.copysign(1, b) * np.sqrt(b**2 - 4 * a * c + 0j)) / 2
    with np.errstate(all="ignore"):
        rates = np.abs(np.arccosh(np.array([c / q, q / a])).real)
    return float(rates[np.isfinite(rates)].min(initial=_FASTEST_DECAY))


def reach(lattice: Lattice, mu: Reals, sources: Indices, smallest: float) -> Indices:
    """The sites where a disturbance at `sources` can have an amplitude above `smallest`."""
    everywhere = np.arange(lattice.sites)
    if not lattice.bonds.nnz:
        return everywhere
    hopping, pairing = lattice.wire
    topological = np.abs(mu) < 2 * abs(hopping)
    if topological.all() or not topological.any():
        return everywhere
    links = lattice.neighbours
    inside = np.zeros(lattice.sites, dtype=bool)
    for carriers in (topological, ~topological):
        energies = np.array(_band(mu[carriers], hopping, pairing))
        low, high = _band(mu[~carriers], hopping, pairing)
        if energies[0] <= high and low <= energies[1]:
            return everywhere
        # A cut through a segment leaves a false Majorana, which real ones must not feel either.
        decay = _decay(np.append(energies, 0), mu[~carriers], hopping, pairing)
        toll = np.where(carriers, 0, decay) + 1e-9
        roads = sparse.csr_matrix((toll[links.indices], links.indices, links.indptr), links.shape)
        inside |= dijkstra(roads, indices=sources, min_only=True) < -np.log(smallest)
    # The first site past a boundary holds far more than the decay rate suggests.
    for _ in range(2):
        inside |= links @ inside > 0
    return np.flatnonzero(inside)
