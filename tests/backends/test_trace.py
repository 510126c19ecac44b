"""Traces along a schedule."""

import math

import pytest

import braidql

Z_GATE = {"geometry": "tee", "encoding": "pair", "leg": 5, "mu_topo": -0.05, "mu_triv": -4}


def test_the_braiding_phase_reaches_a_quarter_turn_and_then_a_half():
    trace = braidql.run("Z q0", time=960, trace=5, **Z_GATE).trace
    assert trace["time"] == [0, 240, 480, 720, 960]
    assert trace["braiding_phase"][::2] == pytest.approx([0, math.pi / 2, math.pi], abs=3e-3)
    reverse = braidql.run("SDG q0", time=480, trace=3, **Z_GATE).trace
    assert reverse["braiding_phase"][-1] == pytest.approx(-math.pi / 2, abs=3e-3)


def test_the_phase_keeps_its_winding_on_the_coarsest_trace():
    trace = braidql.run("Z q0; Z q0; S q0", exchange_time=480, trace=2, **Z_GATE).trace
    assert trace["braiding_phase"] == pytest.approx([0, 2.5 * math.pi], abs=0.01)


def test_the_final_state_does_not_depend_on_the_trace_and_the_trace_ends_there():
    device = {"leg": 4, "exchange_time": 100, "seed": 1}
    program = "SX q0; wait 33; S q0; S q1"
    plain, few, many = (braidql.run(program, trace=count, **device) for count in (None, 3, 9))
    assert plain.probabilities == few.probabilities == many.probabilities
    assert plain.physical_fidelity == many.physical_fidelity
    transitions = many.trace["transitions"]
    assert sum(values[-1] for values in transitions.values()) == pytest.approx(
        1 - plain.leakage, abs=1e-6
    )
    assert transitions["00"][::4] == pytest.approx(few.trace["transitions"]["00"], abs=1e-6)
    first_is_zero = plain.probabilities["00"] + plain.probabilities["01"]
    assert many.trace["parities"][0][-1] == pytest.approx(2 * first_is_zero - 1, abs=1e-6)
    assert many.trace["braiding_phase"] is None


def test_the_spectrum_at_rest_is_that_of_a_kitaev_chain():
    # Such a far-off trivial leg hardly touches the wire.
    device = {"geometry": "tee", "encoding": "pair", "leg": 4, "mu_topo": 0.6, "mu_triv": 1e4}
    trace = braidql.run("wait 10", trace=2, **device).trace
    assert trace["splitting"] == pytest.approx([2 * (1 - 0.3**2) * 0.3**9] * 2, rel=1e-3)
    assert 1.4 < trace["gap"][0] < 1.5


def test_a_program_that_does_nothing_has_a_flat_trace():
    trace = braidql.run("I q0", trace=3, leg=3).trace
    assert trace["transitions"]["0"] == pytest.approx([1, 1, 1])
