"""The six moves of an exchange, found on the graph."""

from __future__ import annotations

from dataclasses import dataclass

import networkx as nx

from braidql.device.layout import Layout


@dataclass(frozen=True)
class Move:
    """Sites in the order in which the domain wall passes them, and what they become."""

    sites: tuple[int, ...]
    topological: bool

    def backwards(self) -> Move:
        return Move(self.sites[::-1], not self.topological)


@dataclass(frozen=True)
class Route:
    """The wire between two Majoranas, split at a junction, and the siding where one of them waits.

    `left` and `right` run from the first Majorana to the second, both included; `siding` runs
    away from the junction.
    """

    left: tuple[int, ...]
    junction: int
    right: tuple[int, ...]
    siding: tuple[int, ...]
    one_segment: bool

    def moves(self) -> list[Move]:
        left, right, centre = self.left, self.right, (self.junction,)
        park = Move(self.siding, True)
        if self.one_segment:
            first, third = Move(left, False), Move(right[::-1], False)
            return [first, park, third, first.backwards(), park.backwards(), third.backwards()]
        left, right = left[1:], right[:-1]
        return [
            Move(left + centre, True),
            park,
            Move(right[::-1], True),
            Move(left[::-1], False),
            park.backwards(),
            Move(centre + right, False),
        ]


def route(layout: Layout, number: int) -> Route | None:
    """The roomiest way to exchange Majorana `number` with the next, if the device has any."""
    path = layout.paths[number - 1]
    one_segment = number % 2 == 1
    others = layout.topological - set(path)
    crowded = {near for site in others for near in layout.graph[site]}
    if not one_segment and crowded.intersection(path[1:-1]):
        return None
    found = []
    for index in range(1, len(path) - 1):
        if layout.wires.degree[path[index]] > 2:
            siding = _siding(layout, path[index], others | set(path) - {path[index]})
            if siding:
                room = min(index, len(path) - 1 - index, len(siding))
                found.append(
                    (room, Route(path[:index], path[index], path[index + 1 :], siding, one_segment))
                )
    return max(found, key=lambda entry: entry[0])[1] if found else None


def _siding(layout: Layout, junction: int, occupied: frozenset[int]) -> tuple[int, ...]:
    """The free wire from a junction to the site that is furthest from it and from all else."""
    too_close = occupied | {near for site in occupied for near in layout.graph[site]}
    free = nx.restricted_view(layout.wires, too_close - {junction}, [])
    ways = nx.shortest_path(free, junction)
    del ways[junction]
    if not ways:
        return ()
    elsewhere = nx.restricted_view(layout.graph, [junction], [])
    clearance = dict.fromkeys(ways, len(layout.graph))
    # Searching outward only matters if the free wire comes near something else.
    rim = {near for site in ways for near in layout.graph[site]} - set(ways) - {junction}
    if any(site in layout.wires for site in rim):
        clearance |= nx.multi_source_dijkstra_path_length(elsewhere, set(occupied))
    end = max(ways, key=lambda site: (min(len(ways[site]) - 1, clearance[site]), -len(ways[site])))
    return tuple(ways[end][1:])
