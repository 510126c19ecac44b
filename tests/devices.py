"""Settings and graphs that several tests share."""

from itertools import pairwise

import networkx as nx

import braidql

# The smallest comb on which gates still work, to about one part in a thousand.
SMALL = {"leg": 5, "mu_triv": 16, "exchange_time": 700, "tolerance": 1e-4, "seed": 1}
# Far too quick and too short, so that every kind of error is large.
RUSHED = {"leg": 3, "mu_triv": 6, "exchange_time": 90, "seed": 1}


def wires(*corners_of_each):
    """A graph of unit steps along straight lines between corners, its nodes named by position."""
    graph = nx.Graph()
    for corners in corners_of_each:
        for (x0, y0), (x1, y1) in pairwise(corners):
            steps = max(abs(x1 - x0), abs(y1 - y0))
            dx, dy = (x1 - x0) // steps, (y1 - y0) // steps
            nx.add_path(graph, [(x0 + k * dx, y0 + k * dy) for k in range(steps + 1)])
    return graph


def distance(first, second):
    """The total variation distance between two distributions."""
    return sum(abs(first.get(key, 0) - second.get(key, 0)) for key in {*first, *second}) / 2


TEE = {"geometry": "tee", "leg": 10, "mu_triv": 6, "pairing": 0.7, "alpha": 0.2, "seed": 1}
PAIR = {"encoding": "pair", "geometry": "tee"}
RUSHED_DOTS = {"platform": "dots", "exchange_time": 3, "seed": 1}
# Seven sites, which Fock space holds. No good qubit, but every term is there.
TINY_WIRE = {
    "platform": "nanowire",
    "leg": 1,
    "electrode_width": 200,
    "lattice_constant": 100,
    "mu_triv": -1,
    "exchange_time": 0.02,
    "noise_step": 0.004,
    "seed": 1,
}


def couplings_only(keep_mu):
    """One exchange on dots without its ramps of mu, which stay controls or become fixed terms."""
    document = braidql.compile("S q0", platform="dots", **PAIR).to_dict()
    dots, block = len(document["sites"]), document["blocks"]["s1"]
    block["ramps"] = [ramp for ramp in block["ramps"] if ramp["control"] >= dots]
    if not keep_mu:
        levels, document["controls"] = document["controls"][:dots], document["controls"][dots:]
        document["fixed"] = {"onsite": [[dot, -one["rest"]] for dot, one in enumerate(levels)]}
        for ramp in block["ramps"]:
            ramp["control"] -= dots
    return document
