"""The device at rest: which sites are topological, and why its Majoranas may be astray."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from braidql.arrays import Indices, Reals
from braidql.schedule.model import Schedule

_CUT = 0.02  # of a typical bond's strength


def segments_of(schedule: Schedule) -> Indices:
    """A label for each connected stretch of topological sites, and -1 on the trivial ones.

    A site is topological if its clean resting level is nearer that of the Majoranas' sites than
    that of the sites furthest from it. Version 2 lists them.
    """
    levels = np.array([site.mu - site.offset for site in schedule.sites])
    apart = np.abs(levels - np.median(levels[list(schedule.majoranas)]))
    inside = apart <= max(apart.max() / 2, 1e-9)
    if schedule.spelled is not None:
        inside = schedule.topological.copy()
    inside[list(schedule.majoranas)] = True
    ends = np.array([(bond.source, bond.target) for bond in schedule.bonds], int).reshape(-1, 2)
    ends = ends[inside[ends].all(axis=1)]
    return np.where(inside, _components(len(levels), ends), -1)


def _components(sites: int, ends: Indices) -> Indices:
    links = coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(sites, sites))
    return np.asarray(connected_components(links, directed=False)[1])


def _cut_wire(schedule: Schedule, segments: Indices) -> str | None:
    bonds = [one for one in schedule.bonds if min(segments[one.source], segments[one.target]) >= 0]
    strengths = np.array([abs(bond.hopping) + abs(bond.pairing) for bond in bonds])
    ends = np.array([(bond.source, bond.target) for bond in bonds], int).reshape(-1, 2)
    whole = strengths >= _CUT * np.median(strengths) if bonds else np.zeros(0, bool)
    pieces = _components(len(segments), ends[whole])[list(schedule.majoranas)]
    for pair in np.flatnonzero(pieces[0::2] != pieces[1::2]).tolist():
        return f"the wire between Majoranas {2 * pair + 1} and {2 * pair + 2} is cut"
    return None


def why_astray(schedule: Schedule, weights: Reals) -> str:
    """The cause and cure of a low mode that is no resting Majorana, from its weight by site."""
    segments, site = segments_of(schedule), int(np.argmax(weights))
    disordered = any(one.offset for one in schedule.sites)
    if cut := _cut_wire(schedule, segments):
        return f"{cut}; restore its bonds and levels"
    if weights[segments < 0].sum() > weights.sum() / 2:
        return (
            f"one lies around site {site}, in a region that should be trivial but is not; "
            "move mu_triv further from mu_topo" + ", or lower disorder" * disordered
        )
    cure = "lower disorder" if disordered else "move mu_topo further from the transition"
    return f"one lies around site {site}, inside a topological wire; {cure}"
