"""The part of a system that a drive can affect.

Where the energies of two regions differ, the waves of each die out in the other. So a disturbance
fills the regions next to it and reaches a few sites into those beyond. How far is read from the
evolution at fixed levels; where nothing dies out, the window is the whole system. This is a
forecast, and `blocks` checks it.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import connected_components

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.system import System

# From some rows, to those columns of the propagator at fixed levels over the drive's duration.
Spread = Callable[[Indices], Reals]


def grown(system: System, sites: Indices, steps: int = 1) -> Indices:
    """These sites, and all within so many bonds of them."""
    inside = np.isin(np.arange(system.sites), sites)
    for _ in range(steps):
        inside |= system.neighbours @ inside > 0
    return np.flatnonzero(inside)


def rim(system: System, sites: Indices) -> Indices:
    """Those of the sites that have a neighbour outside them."""
    outside = ~np.isin(np.arange(system.sites), sites)
    return np.flatnonzero(~outside & (system.neighbours @ outside > 0))


def reach(system: System, spread: Spread, sources: Indices, smallest: float) -> Indices:
    """The sites where a disturbance at `sources` can have an amplitude above `smallest`."""
    near = grown(system, sources)
    weights = np.bincount(system.site_of, (spread(system.rows_of(near)) ** 2).sum(axis=1))
    # The fixed levels miss the energies that the drive sweeps through, whose tails are longer.
    found = grown(system, np.union1d(near, np.flatnonzero(weights > smallest**2)))
    # Rounding lends a little weight to far regions of the same energy.
    region = connected_components(system.neighbours[found][:, found], directed=False)[1]
    return np.asarray(found[np.isin(region, region[np.isin(found, sources)])])
