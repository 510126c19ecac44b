"""Graphs that bring Majoranas close which are far apart in their numbering."""

import cmath
import math

import networkx as nx

from braidql.device.presets import comb


def ring(leg, qubits, between):
    """A comb bent into a circle, with so many trivial sites joining its two ends."""
    graph = comb(leg, 4 * qubits)
    length = max(x for x, _ in graph) + 1
    nx.add_path(graph, [(x, 0) for x in (*range(length - 1, length + between), 0)])
    radius = (length + between) / (2 * math.pi)
    for x, y in graph:
        place = cmath.rect(radius - y, x / radius)
        graph.nodes[x, y]["pos"] = place.real, place.imag
    return graph


def bridged(leg, qubits, between):
    """A comb with fixed sites from the tip of its first siding to its last Majorana."""
    graph = comb(leg, 4 * qubits)
    last = graph.graph["majoranas"][-1]
    bridge = [(leg + (k + 1) * (last[0] - leg) / between, -leg - 1 - k) for k in range(between)]
    graph.add_nodes_from(bridge, fixed=True)
    nx.add_path(graph, [(leg, -leg), *bridge, last])
    return graph


def slanted(leg, degrees, majoranas=2):
    """A comb whose sidings leave the wire at this angle."""
    graph = comb(leg, majoranas)
    for x, y in graph:
        place = x + cmath.rect(-y, -math.radians(degrees))
        graph.nodes[x, y]["pos"] = place.real, place.imag
    return graph
