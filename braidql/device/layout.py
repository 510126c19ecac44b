"""A graph, checked and numbered, with its Majoranas in place."""

from __future__ import annotations

import math
import numbers
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any

import networkx as nx

from braidql import limits
from braidql.errors import BraidqlError
from braidql.settings.quantities import plain


@dataclass(frozen=True, eq=False)
class Layout:
    """Sites count from 0 in the graph's node order.

    `wires` leaves out the sites whose mu is fixed. `paths[k - 1]` leads from Majorana k to
    Majorana k + 1, so every other one is a topological segment. On an uneven device, `graph` has
    the nodes' `offset` and the edges' `hopping` and `pairing`.
    """

    graph: nx.Graph
    wires: nx.Graph
    positions: tuple[tuple[float, float], ...]
    majoranas: tuple[int, ...]
    paths: tuple[tuple[int, ...], ...]

    @property
    def segments(self) -> tuple[tuple[int, ...], ...]:
        return self.paths[0::2]

    @property
    def topological(self) -> frozenset[int]:
        return frozenset(site for segment in self.segments for site in segment)

    def direction(self, source: int, target: int) -> float:
        """The angle of the line from one site to another: 0 is right, pi/2 is up."""
        (x0, y0), (x1, y1) = self.positions[source], self.positions[target]
        return math.atan2(y1 - y0, x1 - x0)


def lay_out(device: Any, majoranas: int) -> Layout:
    """Checks a graph and places so many Majoranas on it."""
    if not isinstance(device, nx.Graph):
        raise BraidqlError(f"device must be a networkx graph, not {type(device).__name__}")
    if len(device) > limits.SITES:
        raise BraidqlError(
            f"the device has {len(device):,} sites, past the limit of {limits.SITES:,}; "
            "use a smaller graph"
        )
    names = list(device)
    number = {name: site for site, name in enumerate(names)}
    positions = tuple(_position(name, device.nodes[name]) for name in names)
    _refuse_shared_positions(names, positions)
    graph: nx.Graph = nx.Graph()
    graph.add_nodes_from(range(len(names)))
    for first, second in device.edges():
        if first == second:
            raise BraidqlError(f"site {first!r} has a bond to itself; remove that edge")
        graph.add_edge(number[first], number[second])
    if device.graph.get("uneven"):
        _copy_own_values(device, graph, number)
    wires = graph.copy()
    wires.remove_nodes_from(number[name] for name in names if device.nodes[name].get("fixed"))

    given = device.graph.get("majoranas")
    if given is None:
        sites = _place_around_junctions(wires, positions, majoranas)
    else:
        sites = [_majorana_site(name, number, wires) for name in given]
    if len(sites) != majoranas:
        raise BraidqlError(
            f"the device has {len(sites)} Majoranas and this program needs {majoranas}; "
            "change the graph's 'majoranas', or the qubits or encoding"
        )
    layout = Layout(graph, wires, positions, tuple(sites), _paths_between(wires, sites))
    _refuse_touching_segments(layout, names)
    return layout


def _copy_own_values(device: nx.Graph, graph: nx.Graph, number: dict[Any, int]) -> None:
    for name, offset in device.nodes(data="offset", default=0.0):
        graph.nodes[number[name]]["offset"] = _own_value(offset, "offset", f"node {name!r}", -1e4)
    for first, second, given in device.edges(data=True):
        for key in given.keys() & {"hopping", "pairing"}:
            value = _own_value(given[key], key, f"edge {(first, second)!r}", 0)
            graph.edges[number[first], number[second]][key] = value


def _own_value(value: Any, key: str, owner: str, lowest: float) -> float:
    value = plain(value)
    if isinstance(value, str) or not (
        isinstance(value, numbers.Real) and lowest <= float(value) <= 1e4
    ):
        raise BraidqlError(
            f"the {key} of {owner} cannot be {repr(value)[:60]}; give a bare number from "
            f"{lowest:g} to 10000, in the platform's unit of energy"
        )
    return float(value)


def _position(name: Hashable, attributes: dict[str, Any]) -> tuple[float, float]:
    given: Any = name if isinstance(name, tuple) else None
    if "x" in attributes and "y" in attributes:
        given = attributes["x"], attributes["y"]
    given = attributes.get("pos", given)
    try:
        x, y = map(float, given)
    except (TypeError, ValueError):
        x = y = math.nan
    if not (math.isfinite(x) and math.isfinite(y)):
        raise BraidqlError(
            f"site {name!r} has no position, so its bonds have no phase; "
            "give it a 'pos' attribute (x, y), or name the nodes by their positions"
        )
    if max(abs(x), abs(y)) > limits.NUMBER:
        raise BraidqlError(
            f"site {name!r} lies past the limit of {limits.NUMBER:g}; scale the positions down"
        )
    return x, y


def _refuse_shared_positions(names: list[Any], positions: tuple[tuple[float, float], ...]) -> None:
    first_at: dict[tuple[float, float], Any] = {}
    for name, position in zip(names, positions, strict=True):
        if first_at.setdefault(position, name) is not name:
            raise BraidqlError(
                f"sites {first_at[position]!r} and {name!r} both lie at {position}; move one"
            )


def _majorana_site(name: Any, number: dict[Any, int], wires: nx.Graph) -> int:
    if not isinstance(name, Hashable) or number.get(name) not in wires:
        raise BraidqlError(
            f"the graph's 'majoranas' names {name!r}, which is no site of its wires; "
            "list nodes that exist and are not 'fixed'"
        )
    return number[name]


def _paths_between(wires: nx.Graph, sites: list[int]) -> tuple[tuple[int, ...], ...]:
    paths = []
    for number, (first, second) in enumerate(pairwise(sites), start=1):
        try:
            paths.append(tuple(nx.shortest_path(wires, first, second)))
        except nx.NetworkXNoPath:
            raise BraidqlError(
                f"no wire joins Majoranas {number} and {number + 1}; connect their sites"
            ) from None
    return tuple(paths)


def _refuse_touching_segments(layout: Layout, names: list[Any]) -> None:
    owner: dict[int, int] = {}
    for pair, segment in enumerate(layout.segments):
        for site in segment:
            for near in (site, *layout.graph[site]):
                if owner.get(near, pair) != pair:
                    raise BraidqlError(
                        f"two topological segments meet at site {names[site]!r}; "
                        "leave trivial sites between them, and list the Majoranas in order"
                    )
            owner[site] = pair


def _place_around_junctions(
    wires: nx.Graph, positions: tuple[tuple[float, float], ...], majoranas: int
) -> list[int]:
    """Majoranas midway between junctions, along the end-to-end wire that passes the most."""
    ends = sorted((site for site in wires if wires.degree[site] == 1), key=positions.__getitem__)
    routes = {end: nx.shortest_path(wires, end) for end in ends}

    def merit(path: list[int]) -> tuple[int, float]:
        junctions = sum(wires.degree[site] > 2 for site in path)
        return junctions, math.dist(positions[path[0]], positions[path[-1]])

    candidates = (routes[a][b] for a, b in combinations(ends, 2) if b in routes[a])
    spine: list[int] = max(candidates, key=merit, default=[])
    junctions = [index for index, site in enumerate(spine) if wires.degree[site] > 2]
    if len(junctions) < majoranas - 1:
        raise BraidqlError(
            f"{majoranas} Majoranas need {majoranas - 1} junctions along one wire, and the graph "
            f"has {len(junctions)}; add junctions, or list the sites in graph.graph['majoranas']"
        )
    middles = [(a + b + k % 2) // 2 for k, (a, b) in enumerate(pairwise(junctions))]
    return [spine[index] for index in [0, *middles, len(spine) - 1][:majoranas]]
