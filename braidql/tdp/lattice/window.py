"""The part of a lattice that a drive can affect.

Waves of the trivial band die out in topological wire, and the reverse. So a disturbance fills the
regions next to it and reaches a few sites into those beyond. Where the bands overlap nothing
dies out, and the window is the whole lattice. This is a forecast; `blocks` checks it.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from braidql.tdp.lattice.geometry import Indices, Lattice, Reals


def _wire_parameters(lattice: Lattice) -> tuple[float, float]:
    """Hopping and pairing, up to their order, from the singular values of the strongest bond."""
    entries = lattice.neighbours.tocoo()
    strongest = int(np.argmax(entries.data))
    i, j = 2 * int(entries.row[strongest]), 2 * int(entries.col[strongest])
    block = lattice.bonds[i : i + 2, j : j + 2].toarray()
    large, small = np.linalg.svd(block, compute_uv=False)
    # The determinant has the sign of hopping² - pairing².
    small *= np.sign(np.linalg.det(block))
    return (large + small) / 2, (large - small) / 2


def _band(mu: Reals, hopping: float, pairing: float) -> tuple[float, float]:
    momenta = np.linspace(0, np.pi, 33)[:, None]
    extremes = np.array([mu.min(), mu.max()])
    energies = np.hypot(extremes + 2 * hopping * np.cos(momenta), 2 * pairing * np.sin(momenta))
    return float(energies.min()), float(energies.max())


def _decay(energies: Reals, mu: Reals, hopping: float, pairing: float) -> float:
    """The slowest decay, per site, of waves of these energies in wire at these mu."""
    slowest = 7.0
    for level in (mu.min(), mu.max()):
        for energy in energies:
            # E² = (mu + 2t cos k)² + (2 pairing sin k)², solved for cos k.
            constant = level**2 + 4 * pairing**2 - energy**2
            cosines = np.roots([4 * (hopping**2 - pairing**2), 4 * hopping * level, constant])
            slowest = min([slowest, *np.abs(np.arccosh(cosines.astype(complex)).real)])
    return float(slowest)


def reach(lattice: Lattice, mu: Reals, sources: Indices, smallest: float) -> Indices:
    """The sites where a disturbance at `sources` can have an amplitude above `smallest`."""
    everywhere = np.arange(lattice.sites)
    if not lattice.bonds.nnz:
        return everywhere
    hopping, pairing = _wire_parameters(lattice)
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
        toll = np.where(carriers, 1e-9, _decay(energies, mu[~carriers], hopping, pairing) + 1e-9)
        roads = sparse.csr_matrix((toll[links.indices], links.indices, links.indptr), links.shape)
        inside |= dijkstra(roads, indices=sources, min_only=True) < -np.log(smallest)
    # The first site past a boundary holds far more than the decay rate suggests.
    for _ in range(2):
        inside |= links @ inside > 0
    return np.flatnonzero(inside)
