"""Figures from a separate calculation. S is one sense of the exchange, and SDG the other."""

import math

import numpy as np
import pytest
from devices import PAIR

import braidql
from braidql.backends import Simulator, operator_of, seeded

WIRE = {"platform": "nanowire", "leg": 6, "lattice_constant": 50}


def turn(simulator):
    """The angle of the evolution's block on the two Majoranas, in degrees."""
    run = simulator.start(["0"])
    run.advance()
    run.state.readout(run.frame)
    block = run.state.gaussians.propagator[:2, :2]
    return abs(math.degrees(math.atan2(block[1, 0] - block[0, 1], np.trace(block))))


def forward_first(gates, **settings):
    """The two schedules, the one whose first move is on the left leg first."""
    schedules = [braidql.compile(gate, **settings) for gate in gates]
    starts = [next(iter(one.blocks.values())).ramps[0].site for one in schedules]
    return schedules if starts[0] < starts[1] else schedules[::-1]


def check_pair(schedule, fidelities, angle=None):
    simulator = Simulator(seeded(schedule), "tdp")
    assert sorted(np.abs(operator_of(simulator).simulated.diagonal()) ** 2) == pytest.approx(
        fidelities, abs=2e-6
    )
    if angle is not None:
        assert turn(simulator) == pytest.approx(angle, abs=0.01)


@pytest.mark.parametrize(
    ("settings", "forward", "reverse"),
    [
        ({"exchange_time": 3}, ([0.665577, 0.870697],), ([0.665577, 0.870697],)),
        ({"exchange_time": 30}, ([0.9999985, 0.9999996],), ([0.9999985, 0.9999996],)),
        (
            {"exchange_time": 10, "pairing": 0.018, "residual": 0.1},
            ([0.999304, 0.999839], 163.14),
            ([0.999862, 0.999928], 41.64),
        ),
    ],
)
def test_a_pair_of_dots(settings, forward, reverse):
    schedules = forward_first(["S q0", "SDG q0"], platform="dots", **PAIR, **settings)
    for schedule, expected in zip(schedules, (forward, reverse), strict=True):
        check_pair(schedule, *expected)


@pytest.mark.parametrize("backend", ["tdp", "ed"])
def test_x_on_a_dense_tee_of_dots(backend):
    gates = ["SX q0; SX q0", "SXDG q0; SXDG q0"]
    schedules = forward_first(gates, platform="dots", geometry="tee", exchange_time=3)
    results = [braidql.run(schedule, backend=backend) for schedule in schedules]
    found = [figure for one in results for figure in (one.physical_fidelity, one.leakage)]
    assert found == pytest.approx([0.776661, 0.222414, 0.783712, 0.215130], abs=2e-6)


def test_the_nanowire_at_rest():
    result = braidql.run("qubits 1", **PAIR, **WIRE)
    assert (result.sites, result.gap) == (91, pytest.approx(0.209064, abs=1e-6))
    assert len(braidql.compile("qubits 1", platform="nanowire", **PAIR).sites) == 481


@pytest.mark.slow
@pytest.mark.parametrize(
    ("time", "sense", "expected"),
    [
        (1.5, 0, ([0.321540, 0.933701],)),
        (1.5, 1, ([0.656799, 0.928249],)),
        (3, 0, ([0.999718, 0.999969], 60.71)),
        (3, 1, ([0.996695, 0.999808], 118.56)),
    ],
)
def test_a_pair_on_a_nanowire(time, sense, expected):
    settings = {**PAIR, **WIRE, "exchange_time": time, "tolerance": 1e-5}
    check_pair(forward_first(["S q0", "SDG q0"], **settings)[sense], *expected)
