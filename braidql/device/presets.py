"""The built-in devices. Each is an ordinary graph, such as a user could have written."""

from __future__ import annotations

from itertools import pairwise

import networkx as nx

from braidql import limits
from braidql.errors import BraidqlError

_SUBSTRATE_MARGIN = 2


def _row_of_junctions(leg: int, junctions: int) -> nx.Graph:
    """The horizontal wire from left to right, then each lower leg from the top down."""
    span = 2 * leg + 1
    graph: nx.Graph = nx.path_graph((x, 0) for x in range(junctions * span))
    for x in range(leg, junctions * span, span):
        graph.add_edges_from(pairwise((x, -depth) for depth in range(leg + 1)))
    return graph


def comb(leg: int, majoranas: int) -> nx.Graph:
    """A junction between each two neighbouring Majoranas, a leg's length from both."""
    graph = _row_of_junctions(leg, majoranas - 1)
    span = 2 * leg + 1
    starts = range(0, majoranas * span, 2 * span)
    graph.graph["majoranas"] = [(x, 0) for start in starts for x in (start, start + span - 1)]
    return graph


def tee(leg: int, majoranas: int) -> nx.Graph:
    """One junction. Two Majoranas end its wire; with four, the outer half of each leg is a pair."""
    if majoranas > 4:
        raise BraidqlError(
            f"a single junction holds one qubit, and this program needs {majoranas} Majoranas; "
            "set geometry = comb"
        )
    if majoranas == 4 and leg < 2:
        raise BraidqlError("a tee with leg = 1 has no room for four Majoranas; set leg = 2 or more")
    graph = _row_of_junctions(leg, 1)
    inner = [leg // 2 - 1, 2 * leg + 1 - leg // 2] if majoranas == 4 else []
    graph.graph["majoranas"] = [(x, 0) for x in (0, *inner, 2 * leg)]
    return graph


def substrate(leg: int, majoranas: int) -> nx.Graph:
    """A tee inside a square lattice whose other sites stay trivial."""
    graph = tee(leg, majoranas)
    edge = _SUBSTRATE_MARGIN
    grid = nx.grid_2d_graph(range(-edge, 2 * leg + edge + 1), range(-leg - edge, edge + 1))
    graph.add_nodes_from([site for site in grid if site not in graph], fixed=True)
    graph.add_edges_from(grid.edges)
    return graph


def preset(geometry: str, leg: int, majoranas: int) -> nx.Graph:
    """The device that the `geometry` setting names."""
    border = 2 * _SUBSTRATE_MARGIN + 1
    build, sites = {
        "comb": (comb, (majoranas - 1) * (3 * leg + 1)),
        "tee": (tee, 3 * leg + 1),
        "substrate": (substrate, (2 * leg + border) * (leg + border)),
    }[geometry]
    if sites > limits.SITES:
        raise BraidqlError(
            f"this {geometry} would have {sites:,} sites, past the limit of {limits.SITES:,}; "
            "use a shorter leg or fewer qubits"
        )
    return build(leg, majoranas)
