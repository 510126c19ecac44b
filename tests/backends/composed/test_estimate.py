"""The estimate of `composed` against the whole device, where composing is at its weakest."""

import numpy as np
import pytest
from devices import distance
from folded_devices import bridged, ring

import braidql

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")
TEE = {"geometry": "tee", "encoding": "pair", "leg": 6, "initial": "+", "tolerance": 1e-8}
RESONANT = 12.017305


def error_and_estimate(program, **settings):
    schedule = braidql.compile(program, **settings)
    composed, whole = (braidql.run(schedule, backend=name) for name in ("composed", "tdp"))
    error = max(
        abs(composed.physical_fidelity - whole.physical_fidelity),
        abs(composed.leakage - whole.leakage),
        distance(composed.probabilities, whole.probabilities),
    )
    return error, composed.error_estimate


@pytest.mark.parametrize(
    ("waits", "least_error", "most_estimate"),
    [
        (lambda random: random.uniform(-1e-3, 1e-3, 300), 7.5e-4, 0.01),
        (lambda random: np.cumsum(random.normal(0, 1e-3, 300)), 1e-4, 0.01),
        (lambda random: np.diff(random.uniform(-0.05, 0.05, 301)), 1e-4, 0.01),
        (lambda random: random.uniform(0, 50, 300), 0, 1e-3),
    ],
    ids=["jitter", "drift", "jitter about a beat", "no rhythm"],
)
def test_resonance_is_covered_when_the_rhythm_is_not_strict(waits, least_error, most_estimate):
    rounds = (f"S q0; wait {RESONANT + wait}" for wait in waits(np.random.default_rng(0)))
    error, estimate = error_and_estimate("\n".join(rounds), **TEE)
    assert least_error < error < estimate < most_estimate


def test_rotations_by_slowly_changing_angles_keep_the_rhythm():
    program = "; ".join(f"S q0; RZ({0.3 + k * 1e-6}) q0; wait 0.38829" for k in range(30))
    dots = {"platform": "dots", "geometry": "tee", "encoding": "pair", "exchange_time": 20}
    error, estimate = error_and_estimate(program, **dots)
    assert 0.01 < error < estimate < 20 * error


def test_a_rhythm_is_found_on_either_side_of_a_condition():
    rounds = [f"if c0 {{ wait 1 }} else {{ S q0; wait {RESONANT} }}"] * 100
    program = "; ".join(["measure q0 -> c0", *rounds])
    error, estimate = error_and_estimate(program, **TEE | {"initial": "0"})
    assert 5e-5 < error < estimate


def test_waits_that_differ_by_whole_periods_of_a_mode_keep_the_rhythm():
    def estimate(period):
        waits = period * np.random.default_rng(0).integers(1, 30, 300)
        program = "\n".join(f"S q0; wait {wait}" for wait in waits)
        return braidql.run(program, backend="composed", **TEE).error_estimate

    period = 2 * np.pi / braidql.run("wait 1", **TEE).gap
    assert estimate(period) > 0.005 > 5 * estimate(1.3 * period)


def test_a_long_written_out_round_counts_as_a_loop():
    random = np.random.default_rng(1)
    body = "; ".join(random.choice(["S q0", "SX q0", "SDG q0"], 150))
    device = {"leg": 5, "mu_triv": 16, "tolerance": 1e-4, "backend": "composed"}
    once, written = (braidql.run("\n".join([body] * n), **device) for n in (1, 12))
    assert written.error_estimate > 12**2 * once.leakage


@pytest.mark.parametrize(
    ("mu_triv", "exchange_time", "least_error"), [(6, 100, 2e-3), (10, 400, 5e-7)]
)
def test_one_gate_feels_the_edge_of_its_part(mu_triv, exchange_time, least_error):
    device = {"encoding": "sparse", "leg": 4, "mu_triv": mu_triv, "exchange_time": exchange_time}
    error, estimate = error_and_estimate("qubits 2; S q1", initial="01", **device)
    assert least_error < error < estimate < 0.5


@pytest.mark.slow
def test_a_comb_bent_into_a_ring():
    error, estimate = error_and_estimate("qubits 6; wait 1e5", device=ring(10, 6, 6))
    assert error == pytest.approx(1 - 0.979442, abs=1e-6)
    assert estimate > error
    error, estimate = error_and_estimate("qubits 3; wait 300", device=ring(8, 3, 6))
    assert 1e-4 < error < estimate < 3 * error


def test_a_siding_that_passes_another_qubit():
    device = {"device": bridged(7, 3, 4), "mu_triv": 14, "exchange_time": 800, "tolerance": 1e-4}
    error, estimate = error_and_estimate("qubits 3; S q0", **device)
    assert 1e-3 < error < estimate < 3 * error
    assert braidql.run("qubits 3; wait 800", backend="composed", **device).error_estimate < 1e-6


def test_the_cure_follows_the_cause():
    result = braidql.run("qubits 3; wait 3000", device=ring(8, 3, 6), backend="composed")
    assert result.warnings[-1].endswith("further apart (raise leg)")
