"""The order in which a system's rows are eliminated, and the blocks that this fills.

Rows go four to a node. Nodes with the fewest neighbours go first, which on a tree fills nothing.
Those that a ramp is moving go last, so that the factors of all others serve for many steps.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.system import System

NODE = 4
_REMEMBERED_BYTES = 150e6


class Pattern(NamedTuple):
    """The blocks of a factorization, with nodes numbered in the order of their elimination.

    Node j has the edges from `starts[j]` to `starts[j + 1]`, to the rising nodes `later`. With n
    nodes and m edges, block j is diagonal, n + e lies above the diagonal and n + m + e below it.
    `arrivals[arrival_starts[j]:arrival_starts[j + 1]]` are the edges that end at j, from `earlier`.
    Entry (r, c) of a block has the slot 16 block + 4 r + c. Control k adds `part_values` to
    `part_slots`, from `part_starts[k]` to `part_starts[k + 1]`.
    """

    starts: Indices
    later: Indices
    earlier: Indices
    arrival_starts: Indices
    arrivals: Indices
    filled: Indices
    fixed_slots: Indices
    fixed_values: Reals
    part_starts: Indices
    part_slots: Indices
    part_values: Reals


@dataclass(frozen=True, eq=False)
class Nodes:
    """Row r of a system is row `places[r]` % 4 of node `places[r]` // 4."""

    system: System
    places: Indices
    graph: sparse.csr_array
    _known: dict[frozenset[int], tuple[Indices, Pattern]] = field(default_factory=dict)

    @classmethod
    def of(cls, system: System) -> Nodes:
        fixed, (_, row, column, _) = system.fixed.tocoo(), system.entries
        rows, columns = np.append(fixed.row, row), np.append(fixed.col, column)
        orbitals = _paired(_graph(rows // 2, columns // 2, system.rows // 2), system.site_of[::2])
        places = (2 * orbitals[:, None] + np.arange(2)).ravel()
        count = int(places.max()) // NODE + 1
        return cls(system, places, _graph(places[rows] // NODE, places[columns] // NODE, count))

    @property
    def count(self) -> int:
        return int(self.graph.shape[0])

    @cached_property
    def _under_each(self) -> list[set[int]]:
        parts, nodes = self.system.parts, self.places[self.system.entries[1]] // NODE
        return [set(each.tolist()) for each in np.split(nodes, parts.indptr[1:-1])]

    def under(self, controls: Indices) -> set[int]:
        return set().union(*(self._under_each[control] for control in controls))

    def eliminated(self, last: frozenset[int]) -> tuple[Indices, Pattern]:
        """Each row's place with the nodes in the order of elimination, and the blocks."""
        found = self._known.get(last)
        if found is None:
            found = self._eliminated(last)
            if len(self._known) * sum(part.nbytes for part in found[1]) > _REMEMBERED_BYTES:
                self._known.clear()
            self._known[last] = found
        return found

    def _eliminated(self, last: frozenset[int]) -> tuple[Indices, Pattern]:
        order, neighbours = _minimum_degree(self.graph, last)
        count, rank = self.count, np.argsort(order)
        earlier = np.repeat(np.arange(count), [len(each) for each in neighbours])
        later = rank[np.fromiter((node for each in neighbours for node in each), np.int64)]
        keys = np.sort(earlier * count + later)
        later = keys % count
        places = rank[self.places // NODE] * NODE + self.places % NODE

        def slots(rows: Indices, columns: Indices) -> Indices:
            (i, r), (j, c) = np.divmod(places[rows], NODE), np.divmod(places[columns], NODE)
            edge = np.searchsorted(keys, np.minimum(i, j) * count + np.maximum(i, j))
            block = np.where(i == j, i, count + edge + len(keys) * (i > j))
            return np.asarray((block * NODE + r) * NODE + c, dtype=np.int64)

        starts = np.searchsorted(earlier, np.arange(count + 1))
        # Whatever a node's neighbours inherit from it reaches them through the first of them.
        heir = later[starts[earlier]]
        filled = np.isin(keys, (heir * count + later)[heir != later]).astype(np.int64)
        arrivals = np.argsort(later, kind="stable")
        fixed, parts = self.system.fixed.tocoo(), self.system.parts
        return places, Pattern(
            starts,
            later,
            earlier,
            np.searchsorted(later[arrivals], np.arange(count + 1)),
            arrivals,
            filled,
            slots(fixed.row, fixed.col),
            fixed.data.astype(float),
            parts.indptr.astype(np.int64),
            slots(*self.system.entries[1:3]),
            parts.data.astype(float),
        )


nodes_of = lru_cache(maxsize=3)(Nodes.of)


def _graph(first: Indices, second: Indices, count: int) -> sparse.csr_array:
    apart = first != second
    ends = np.append(first[apart], second[apart]), np.append(second[apart], first[apart])
    return sparse.csr_array((np.ones(len(ends[0])), ends), shape=(count, count))


def _paired(graph: sparse.csr_array, site_of: Indices) -> Indices:
    """Each orbital's place, two to a node: with one of its own site, or else with a neighbour."""
    count, sites = len(site_of), site_of.tolist()
    partner = [-1] * count
    for orbital in range(count - 1):
        if partner[orbital] < 0 and sites[orbital] == sites[orbital + 1]:
            partner[orbital], partner[orbital + 1] = orbital + 1, orbital
    starts, indices = graph.indptr.tolist(), graph.indices.tolist()
    places, nodes = np.empty(count, np.int64), 0
    for orbital in range(count):
        if partner[orbital] < 0:
            around = indices[starts[orbital] : starts[orbital + 1]]
            other = next((other for other in around if partner[other] < 0), orbital)
            partner[orbital], partner[other] = other, orbital
        if partner[orbital] >= orbital:
            places[partner[orbital]] = 2 * nodes + 1
            places[orbital] = 2 * nodes
            nodes += 1
    return places


def _minimum_degree(
    graph: sparse.csr_array, last: frozenset[int]
) -> tuple[list[int], list[set[int]]]:
    """The nodes in order, and the neighbours that each has left when its turn comes."""
    count, starts, indices = graph.shape[0], graph.indptr.tolist(), graph.indices.tolist()
    around = [set(indices[starts[node] : starts[node + 1]]) for node in range(count)]
    delay = [count * (node in last) for node in range(count)]
    waiting = [(delay[node] + len(around[node]), node) for node in range(count)]
    heapq.heapify(waiting)
    order, done = [], [False] * count
    while waiting:
        turn, node = heapq.heappop(waiting)
        if done[node] or turn != delay[node] + len(around[node]):
            continue
        done[node] = True
        order.append(node)
        for other in around[node]:
            theirs = around[other]
            theirs |= around[node]
            theirs -= {node, other}
            heapq.heappush(waiting, (delay[other] + len(theirs), other))
    return order, [around[node] for node in order]
