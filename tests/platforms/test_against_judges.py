"""The tdp backend against Fock space, and against SciPy on the saved schedule."""

import json

import networkx as nx
import numpy as np
import pytest
from devices import PAIR, RUSHED_DOTS, TINY_WIRE, distance, wires
from from_json import Device

import braidql

DOTS = {**PAIR, **RUSHED_DOTS, "exchange_time": 1, "pairing": 0.017, "residual": 0.1}
WIRE = {**PAIR, **TINY_WIRE, "field_tilt": 20, "field_azimuth": 35}
each_device = pytest.mark.parametrize(("device", "size"), [(DOTS, 0.004), (WIRE, 0.05)])


@each_device
@pytest.mark.parametrize(
    "imperfection",
    [
        lambda size: {"disorder": size, "disorder_length": 2, "ramp": "sin2"},
        lambda size: {"noise": size},
        lambda size: {"noise": size, "noise_kind": "1/f"},
        lambda size: {"noise": size, "noise_kind": "quasi-static"},
        lambda size: {"poison_mode": 2, "disorder": size},
        lambda size: {"poison_site": 1, "poison_time": 0.01},
    ],
)
def test_tdp_agrees_with_fock_space(device, size, imperfection):
    clean = braidql.run("S q0", initial="+", **device)
    schedule = braidql.compile("S q0", initial="+", **device, **imperfection(size))
    fast, exact = (braidql.run(schedule, backend=backend) for backend in ("tdp", "ed"))
    assert abs(fast.physical_fidelity - clean.physical_fidelity) > 1e-5
    allowed = fast.error_estimate + exact.error_estimate
    assert abs(fast.physical_fidelity - exact.physical_fidelity) <= allowed < 1e-5
    assert abs(fast.leakage - exact.leakage) <= allowed
    assert distance(fast.probabilities, exact.probabilities) <= allowed


@each_device
def test_traces_agree(device, size):
    fast, exact = (
        braidql.run("S q0", trace=5, initial="+", backend=backend, **device).trace
        for backend in ("tdp", "ed")
    )
    for curve in ("parities", "braiding_phase"):
        np.testing.assert_allclose(fast[curve], exact[curve], atol=2e-4)
    np.testing.assert_allclose(fast["transitions"]["1"], exact["transitions"]["1"], atol=1e-6)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("S q0", {**DOTS, "disorder": 0.004}),
        ("SX q0", {**DOTS, "encoding": "dense", "ramp": "linear"}),
        ("SDG q0", {**WIRE, "leg": 2, "disorder": 0.1}),
    ],
)
def test_scipy_gets_the_same_from_the_saved_file(text, settings, tmp_path):
    braidql.compile(text, **settings).save(path := tmp_path / "schedule.json")
    device = Device(json.loads(path.read_text()))
    result = braidql.run(path, trace=2)
    states = [result.fock_states[state] for state in "01"] if text == "SX q0" else ["0", "1"]
    chances = device.chances(states[0], states)
    assert chances == pytest.approx([result.trace["transitions"][s][-1] for s in "01"], abs=1e-6)
    assert 1 - sum(chances) == pytest.approx(result.leakage, abs=1e-6)
    assert result.leakage > 1e-3 and device.gap == pytest.approx(result.gap)


def uneven_tee(**edge_values):
    graph = wires([(0, 0), (4, 0)], [(2, 0), (2, -2)])
    graph.graph["uneven"] = True
    graph.nodes[1, 0]["offset"] = 0.003
    graph.edges[(0, 0), (1, 0)].update(edge_values)
    return graph


@pytest.mark.parametrize("platform", ["kitaev", "dots"])
def test_uneven_values_replace_the_settings_only_under_the_mark(platform):
    graph = uneven_tee(hopping=0.03, pairing=0.01)
    schedule = braidql.compile("S q0; T q0", device=graph, encoding="pair", platform=platform)
    assert (schedule.bonds[0].hopping, schedule.bonds[0].pairing) == pytest.approx((0.03, 0.01))
    assert schedule.sites[1].mu == schedule.settings.mu_topo + 0.003
    reached = [ramp.final for ramp in schedule.blocks["s1"].ramps if ramp.site == 1]
    assert reached == [schedule.settings.mu_triv + 0.003, schedule.sites[1].mu]
    del graph.graph["uneven"]
    marked, plain = (
        braidql.compile("S q0", device=one, encoding="pair", platform=platform)
        for one in (graph, nx.Graph(graph.edges))
    )
    assert (marked.sites[:3], marked.bonds[0]) == (plain.sites[:3], plain.bonds[0])


def test_an_uneven_nanowire():
    settings = {**TINY_WIRE, "leg": None, "encoding": "pair"}
    schedule = braidql.compile("S q0", device=uneven_tee(pairing=0.15), **settings)
    pairing = [value.real for *_, value in schedule.model.fixed.pairing]
    # Sites 0 and 1 are the edge's ends, and 7 its middle.
    assert [pairing[site] for site in (0, 7, 1, 8)] == pytest.approx([0.15, 0.15, 0.2, 0.25])
    assert [schedule.sites[site].mu for site in (0, 7, 1)] == pytest.approx([0, 0.0015, 0.003])
    with pytest.raises(braidql.BraidqlError, match="hopping has no meaning on the nanowire"):
        braidql.compile("S q0", device=uneven_tee(hopping=1), **settings)


@pytest.mark.parametrize("value", ["20ueV", float("nan"), -1, None])
def test_a_bad_uneven_value_names_its_edge(value):
    with pytest.raises(braidql.BraidqlError, match=r"pairing of edge \(\(0, 0\), \(1, 0\)\)"):
        braidql.compile("S q0", device=uneven_tee(pairing=value), encoding="pair")
