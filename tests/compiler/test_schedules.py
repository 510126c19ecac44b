"""Devices, ramps, warnings and refusals."""

import math
import warnings

import networkx as nx
import pytest
from devices import wires

import braidql
from braidql import BraidqlError, BraidqlWarning


def test_the_comb_has_a_junction_between_each_two_majoranas():
    schedule = braidql.compile("CZ q0 q1")
    assert (len(schedule.sites), schedule.majoranas) == (155, (0, 20, 42, 62, 84, 104))
    assert {bond.phase for bond in schedule.bonds} == {0, math.pi / 2}
    assert sum(site.mu == 0.05 for site in schedule.sites) == 63


def test_the_substrate_is_a_square_lattice_in_which_only_the_tee_moves():
    schedule = braidql.compile("X q0", geometry="substrate", leg=20)
    assert (len(schedule.sites), len(schedule.bonds)) == (45 * 25, 44 * 25 + 45 * 24)
    assert schedule.blocks == braidql.compile("X q0", geometry="tee", leg=20).blocks


def test_a_move_staggers_its_ramps_by_alpha():
    first, second = braidql.compile("S q0").blocks["s1"].ramps[:2]
    assert (first.site, first.start, first.initial, first.final) == (0, 0, 0.05, 10)
    assert first.duration == pytest.approx(1300 / 6 / (1 + 9 * 0.025))
    assert (second.site, second.start) == (1, pytest.approx(0.025 * first.duration))


@pytest.mark.parametrize("low", [1, 2])
def test_the_inverse_exchange_is_the_same_schedule_backwards(low):
    schedule = braidql.compile(f"exchange {low} {low + 1}; exchange {low + 1} {low}")
    forward, backward = schedule.blocks.values()
    times = [0, 17, 400, 650, 1111, 1300]
    reversed_times = [1300 - time for time in times]
    assert schedule.mu_during(backward, reversed_times) == pytest.approx(
        schedule.mu_during(forward, times)
    )


def test_time_is_shared_among_the_exchanges_alone():
    assert braidql.compile("repeat 2 { H q0; wait 50 }", time=6000).duration == pytest.approx(6100)


def test_a_keyword_beats_a_set_line():
    assert braidql.compile("set time = 5000\nX q0", exchange_time=900).duration == 1800
    assert len(braidql.compile("set leg = 20\nX q0", leg=11).sites) == 3 * 34


def test_disorder_is_seeded_and_shifts_the_ramps_with_their_sites():
    clean = braidql.compile("T q0")
    drawn = braidql.compile("T q0", disorder=0.3)
    assert braidql.compile("T q0", disorder=0.3, seed=drawn.settings.seed) == drawn
    offsets = [site.mu - plain.mu for site, plain in zip(drawn.sites, clean.sites, strict=True)]
    assert 0.2 < max(map(abs, offsets)) <= 0.3
    ramps = [schedule.blocks["rotation1"].ramps for schedule in (drawn, clean)]
    for ramp, plain in zip(*ramps, strict=True):
        assert (ramp.start, ramp.duration) == (plain.start, plain.duration)
        assert ramp.final - plain.final == pytest.approx(offsets[ramp.site])


def test_only_measurements_that_nothing_follows_become_the_readout():
    schedule = braidql.compile("measure q0 q1; if c0 { X q2 }; measure q2; barrier; measure q0")
    assert [measure.qubit for measure in schedule.readout] == [2, 0]
    assert schedule.braid is None


@pytest.mark.parametrize(
    ("program", "settings", "words"),
    [
        ("X q0", {"geometry": "tee", "leg": 20, "time": 1000}, "rushed.*raise time"),
        ("CNOT q0 q1", {"exchange_time": 300}, "rushed.*raise exchange_time"),
        ("X q0", {"geometry": "tee", "leg": 20, "time": 2000, "alpha": 1}, "lower alpha"),
        ("X q0", {"leg": 5}, "5 trivial sites.*raise leg"),
        ("S q0", {"mu_topo": 1.5}, "11 topological sites.*mu_topo"),
        ("S q0", {"disorder": 2.5}, "lower disorder"),
    ],
)
def test_poor_physics_warns_at_the_callers_line_and_compiles(program, settings, words):
    with pytest.warns(BraidqlWarning, match=words) as caught:
        assert braidql.compile(program, **settings).exchanges
    assert caught[0].filename == __file__


def test_good_physics_does_not_warn():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        braidql.compile("H q0; CNOT q0 q1; T q1; SWAP q0 q1")
        braidql.compile("X q0", geometry="tee", leg=20, time=15072)
    assert not caught


@pytest.mark.parametrize(
    ("program", "settings", "words"),
    [
        ("X q0\nH q0", {"geometry": "tee"}, "2:1: H q0.*geometry = comb"),
        ("exchange 1 2", {"geometry": "tee"}, "no junction.*comb"),
        ("CZ q0 q1", {"geometry": "substrate"}, "one qubit.*comb"),
        ("X q0", {"encoding": "pair"}, "only rotates about Z"),
        ("CZ q0 q1", {"encoding": "pair"}, "holds one qubit"),
        ("H q2", {"encoding": "dense"}, "1 in 36.*sparse"),
        ("H q2", {"parity": "odd"}, "dense code"),
        ("qubits 3; exchange 4 5", {}, "different qubits"),
        ("qubits 1; exchange 4 5", {}, "only 4 Majoranas"),
        ("CZ q0 q1", {"initial": "1"}, "does not fit 2 qubits"),
        ("X q0", {"mu_topo": 2}, "mu_topo = 2 is not topological"),
        ("X q0", {"mu_triv": -1.5}, "mu_triv = -1.5 is not trivial"),
        ("X q0", {"leg": 2.5}, "leg cannot be 2.5"),
        ("X q0", {"alpha": math.nan}, "alpha cannot be nan"),
        ("X q0", {"lge": 3}, "did you mean 'leg'"),
        ("X q0", {"ramp": "sine2"}, "did you mean 'sin2'"),
        ("X q0", {"leg": 19_000}, "past the limit"),
        ("repeat 900000 { CZ q0 q9 }", {}, "exchanges, past the limit"),
    ],
)
def test_what_cannot_be_compiled_is_refused_with_advice(program, settings, words):
    with pytest.raises(BraidqlError, match=words):
        braidql.compile(program, **settings)


def test_a_graph_drawn_like_the_comb_compiles_like_the_comb():
    graph = wires([(0, 0), (62, 0)], *([(x, 0), (x, -10)] for x in (10, 31, 52)))
    mine, preset = braidql.compile("H q0", device=graph), braidql.compile("H q0")
    assert (mine.majoranas, mine.blocks) == (preset.majoranas, preset.blocks)


def marked(graph, majoranas):
    graph.graph["majoranas"] = majoranas
    return graph


@pytest.mark.parametrize(
    ("graph", "words"),
    [
        ("comb", "networkx graph"),
        (nx.Graph(), "need 3 junctions"),
        (nx.path_graph(9), "site 0 has no position"),
        (wires([(0, 0), (9, 0)]), "need 3 junctions"),
        (marked(wires([(0, 0), (9, 0)]), [(0, 0), (9, 0)]), "has 2 Majoranas"),
        (marked(wires([(0, 0), (9, 0)]), [(0, 0), (1, 7)]), r"names \(1, 7\)"),
        (marked(wires([(0, 0), (9, 0)]), [(0, 0), (4, 0), (5, 0), (9, 0)]), "segments meet"),
        (
            marked(wires([(0, 0), (3, 0)], [(6, 0), (9, 0)]), [(0, 0), (3, 0), (6, 0), (9, 0)]),
            "no wire joins Majoranas 2 and 3",
        ),
    ],
)
def test_an_unusable_graph_is_refused(graph, words):
    with pytest.raises(BraidqlError, match=words):
        braidql.compile("X q0", device=graph)
