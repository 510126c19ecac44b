"""The logical frame comes from geometry alone, so on any device the simulation must bear it out."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from devices import SMALL, wires

import braidql
from braidql.backends.solved_device import SolvedDevice
from braidql.progress import ProgressMeter
from braidql.tdp.engine.shortcuts import PLAIN

# It uses every exchange of one qubit, and any wrong sign leaves a fidelity of a half or less.
PROGRAMS = ["exchange 1 2", "exchange 2 3", "exchange 3 4", "T q0"]
SETTINGS = {**SMALL, "exchange_time": 900, "tolerance": 1e-3}


def marked(graph, *majoranas):
    graph.graph["majoranas"] = majoranas
    return graph


def labelled(graph):
    named = nx.relabel_nodes(graph, {node: f"site {k}" for k, node in enumerate(sorted(graph))})
    nx.set_node_attributes(named, dict(zip(named, graph, strict=True)), "pos")
    return named


GRAPHS = {
    "legs up and down": labelled(
        wires([(0, 0), (39, 0)], [(5, 0), (5, 6)], [(19, 0), (19, 6)], [(33, 0), (33, -6)])
    ),
    "bent, with even segments": marked(
        wires(
            [(0, -3), (0, 0), (18, 0), (18, 12), (12, 18), (9, 18)],
            [(4, 0), (10, 6)],
            [(18, 0), (24, 0)],
            [(16, 14), (22, 14)],
        ),
        (0, -3), (10, 0), (18, 9), (9, 18),
    ),
    "right to left": marked(
        wires([(0, 0), (37, 0)], *([(x, 0), (x, -6)] for x in (5, 18, 32))),
        (37, 0), (26, 0), (10, 0), (0, 0),
    ),
}  # fmt: skip


@pytest.mark.parametrize("mu_triv", [16, -16])
@pytest.mark.parametrize("name", GRAPHS)
def test_gates_turn_the_right_way_on_a_users_graph(name, mu_triv):
    settings = SETTINGS | {"mu_triv": mu_triv}
    comparison = braidql.compare("; ".join(PROGRAMS), device=GRAPHS[name], **settings)
    assert min(row.logical_fidelity for row in comparison.by_gate) > 0.99


@pytest.mark.parametrize("parity", ["even", "odd"])
def test_two_qubit_gates_turn_the_right_way_in_both_sectors(parity):
    program = "exchange 3 4; exchange 4 5; CP(1) q0 q1; RY(-2) q1"
    comparison = braidql.compare(program, parity=parity, mu_topo=-0.05, **SETTINGS)
    assert min(row.physical_fidelity for row in comparison.by_gate) > 0.99


def test_the_frame_is_not_fitted_to_the_result():
    schedule = braidql.compile("S q0", **SMALL)
    backwards = braidql.compile("SDG q0", **SMALL).blocks["s1_inverse"]
    wrong = braidql.compare(replace(schedule, blocks={"s1": backwards})).rows[0]
    assert wrong.physical_fidelity < 1e-3
    assert wrong.leakage < 1e-3


@pytest.mark.parametrize("end", [(6, 0), (7, 0), (5, 3), (2, -3), (0, 0)])
@pytest.mark.parametrize("mu_triv", [-10, 10])
def test_occupation_zero_is_a_segment_of_even_fermion_parity(end, mu_triv):
    graph = marked(wires([(0, 0), (9, 0)], [(5, 0), (5, 4)], [(5, 0), (2, -3)]), (0, 0), end)
    schedule = braidql.compile("I q0", device=graph, encoding="pair", mu_triv=mu_triv)
    basis = SolvedDevice.of(schedule, PLAIN, ProgressMeter(None, 1)).modes.basis
    filled = sum(site.mu > 2 for site in schedule.sites)
    # The determinant is the parity of the state in which every mode is empty.
    assert np.linalg.det(basis) == pytest.approx((-1) ** filled)
