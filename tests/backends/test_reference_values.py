"""Figures from a separate calculation with covariance matrices, and laws that must hold."""

import math

import pytest
from devices import RUSHED, SMALL

import braidql

FORWARD, REVERSE = "X q0", "exchange 3 2; exchange 3 2"


def test_the_main_job():
    result = braidql.run("H q0; CZ q0 q1; X q1")
    assert result.ideal_probabilities == pytest.approx({"01": 0.5, "11": 0.5})
    assert result.probabilities == pytest.approx({"00": 0, "01": 0.5, "10": 0, "11": 0.5}, abs=1e-4)
    assert result.physical_fidelity > 0.9999
    assert result.error_estimate < 1e-6
    assert result.fock_states["01"] == "011"


@pytest.mark.parametrize(
    ("program", "time", "alpha", "fidelity", "leakage"),
    [
        (FORWARD, 500, 0.025, 0.867367, 0.131148),
        (REVERSE, 500, 0.025, 0.808627, 0.190641),
        (FORWARD, 1000, 0.025, 0.996694, 0.003304),
        (REVERSE, 1000, 0.025, 0.996604, 0.003394),
        (FORWARD, 2000, 0.025, 0.999998, 0.000002),
        (FORWARD, 2000, 1, 0.204170, 0.786048),
        (FORWARD, 15072, 0.025, 1, 0),
    ],
)
def test_the_x_gate(program, time, alpha, fidelity, leakage):
    result = braidql.run(program, geometry="tee", leg=20, time=time, alpha=alpha)
    assert result.physical_fidelity == pytest.approx(fidelity, abs=1e-6)
    assert result.leakage == pytest.approx(leakage, abs=1e-6)
    assert result.logical_fidelity == pytest.approx(fidelity / (1 - leakage), abs=1e-5)
    assert sum(result.probabilities.values()) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("parity", ["even", "odd"])
def test_all_four_ground_states_give_the_same_x_gate(parity):
    table = braidql.compare(FORWARD, geometry="tee", leg=20, time=500, parity=parity).truth_table
    assert [row.physical_fidelity for row in table] == pytest.approx([0.867367] * 2, abs=1e-6)
    assert [row.fock_state for row in table] == {"even": ["00", "11"], "odd": ["01", "10"]}[parity]


@pytest.mark.parametrize(
    ("program", "time", "fidelities"),
    [
        ("Z q0", 240, [0.920045, 0.963768]),
        ("SDG q0; SDG q0", 240, [0.917378, 0.956530]),
        ("Z q0", 960, [0.999995, 0.999998]),
    ],
)
def test_the_z_gate(program, time, fidelities):
    device = {"geometry": "tee", "encoding": "pair", "leg": 5, "mu_topo": -0.05, "mu_triv": -4}
    table = braidql.compare(program, time=time, **device).truth_table
    assert sorted(row.physical_fidelity for row in table) == pytest.approx(fidelities, abs=1e-6)


def test_the_cnot_leaks_when_rushed_and_works_when_not():
    comparison = braidql.compare("CNOT q1 q0", times=[2000, 9217], tolerance=1e-5)
    rushed, slow = comparison.rows
    assert rushed.leakage > 0.1
    assert slow.physical_fidelity > 1 - 1e-5
    likeliest = {
        row.input: max(row.probabilities, key=row.probabilities.get)
        for row in comparison.truth_table
    }
    assert likeliest == {"00": "00", "01": "11", "10": "10", "11": "01"}


def test_a_short_trivial_gap_turns_the_qubit_without_leaking():
    result = braidql.run("wait 1000", leg=2)
    turn = 2 * math.acos(math.sqrt(result.physical_fidelity))
    # Five trivial sites couple two Majoranas by 2t (1 - x²) x^5, with x = 2t / mu_triv.
    assert turn == pytest.approx(2 * (1 - 0.2**2) * 0.2**5 * 1000, rel=0.02)
    assert result.leakage < 1e-12


def test_the_braid_relation_holds_and_neighbours_do_not_commute():
    def probabilities(*lows):
        program = "; ".join(f"exchange {low} {low + 1}" for low in lows)
        return braidql.run(program, initial="+", **SMALL).probabilities["0"]

    assert probabilities(1, 2, 1) == pytest.approx(probabilities(2, 1, 2), abs=0.02)
    assert abs(probabilities(1, 2) - probabilities(2, 1)) > 0.45


def test_exactly_degenerate_zero_modes_are_told_apart():
    assert braidql.run("H q0", initial="-", mu_topo=0, **SMALL).physical_fidelity > 0.995


def test_a_loop_equals_its_unrolled_form():
    looped = braidql.run("repeat 5 { H q0; repeat 3 { S q0; wait 7 } }", **RUSHED)
    flat = braidql.run("H q0; S q0; wait 7; S q0; wait 7; S q0; wait 7\n" * 5, **RUSHED)
    assert looped.physical_fidelity == pytest.approx(flat.physical_fidelity, abs=1e-10)
    assert looped.leakage == pytest.approx(flat.leakage, abs=1e-10)
    assert looped.error_estimate == pytest.approx(flat.error_estimate)
