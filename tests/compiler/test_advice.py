"""The compiler's warnings, judged by simulating what they warn of and what they advise."""

import re

import numpy as np
import pytest
from folded_devices import bridged, ring, slanted

import braidql

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")


def warning(words, program, **settings):
    (found,) = (one for one in braidql.compile(program, **settings).warnings if words in one)
    return found


def named(message):
    knob, time = re.search(r"raise (\w+) to ([\d.e+]+)", message).groups()
    return {knob: float(time)}


def rushed_settings(seed):
    choose = np.random.default_rng(seed).choice
    return {
        "leg": int(choose([3, 5, 8])),
        "pairing": choose([1, 0.7, 1.5]),
        "mu_topo": choose([0.05, -0.5, 0.6, 1.2]),
        "mu_triv": choose([10, 4, -5]),
        "alpha": choose([0, 0.025, 0.2, 1]),
        "ramp": str(choose(["smoothstep", "sin2", "linear"])),
    }


@pytest.mark.parametrize(
    ("program", "settings"),
    [
        ("H q0", {"exchange_time": 300}),
        ("X q0", {"geometry": "tee", "leg": 12, "time": 300}),
        *(
            pytest.param(
                f"repeat {1 + 4 * (seed % 3)} {{ {'SX' if seed % 2 else 'S'} q0 }}",
                {"exchange_time": 20, **rushed_settings(seed)},
                marks=[pytest.mark.slow] * (seed not in (0, 6)),
            )
            for seed in range(30)
        ),
    ],
)
def test_the_named_duration_would_do(program, settings):
    slower = settings | named(warning("rushed", program, **settings))
    result = braidql.run(program, tolerance=1e-4, **slower)
    assert result.leakage < 1e-3
    assert not any("rushed" in one for one in result.warnings)


def test_the_named_duration_is_not_wasteful():
    time = named(warning("rushed", "H q0", exchange_time=300))["exchange_time"]
    assert braidql.run("H q0", exchange_time=time / 2, tolerance=1e-3).leakage > 1e-3


def test_a_longer_time_that_needs_a_longer_leg_says_so():
    assert "(and leg" in warning("rushed", "X q0", leg=5, exchange_time=100)
    assert "(and leg" not in warning("rushed", "X q0", exchange_time=100)


@pytest.mark.parametrize(("degrees", "least_error"), [(10, 0.4), (30, 3e-3)])
def test_a_sharp_junction_is_warned_of_and_its_cure_works(degrees, least_error):
    device = {"device": slanted(10, degrees), "encoding": "pair", "tolerance": 1e-4}
    result = braidql.run("S q0", **device)
    (message,) = result.warnings
    assert message.startswith(
        f"wires meet at {degrees} degrees at (10, 0), where the gap collapses"
    )
    assert result.leakage > least_error
    assert braidql.run("S q0", **device, **named(message)).leakage < 1e-3


def test_the_collapsed_gap_is_the_one_that_a_trace_finds():
    result = braidql.run("S q0", device=slanted(3, 10), encoding="pair", trace=4, tolerance=1e-2)
    share = float(re.search(r"collapses to (\d+)%", result.warnings[0])[1]) / 100
    assert min(result.trace["gap"]) / result.gap == pytest.approx(share, abs=0.01)


def test_an_open_junction_is_not_warned_of():
    assert not braidql.compile("H q0", device=slanted(10, 60, 4)).warnings


def test_the_ends_of_a_ring_hybridize():
    message = warning("hybridize", "qubits 6; wait 1e5", device=ring(10, 6, 6))
    assert "Majoranas 1 and 24 hybridize across 6 trivial sites" in message


@pytest.mark.parametrize(
    ("program", "device", "pair"),
    [
        ("qubits 3; wait 1000", {"device": ring(8, 3, 6)}, "1 and 12"),
        ("qubits 3; S q0", {"device": bridged(7, 3, 4), "mu_triv": 14, "time": 800}, "1 and 12"),
    ],
)
def test_the_forecast_turn_is_near_the_simulated_one(program, device, pair):
    result = braidql.run(program, backend="tdp", tolerance=1e-3, **device)
    (message,) = result.warnings
    assert message.startswith(f"Majoranas {pair}")
    turn = np.degrees(2 * np.arcsin(result.leakage**0.5))
    assert float(re.search(r"up to (\d+) degrees", message)[1]) == pytest.approx(turn, rel=0.4)


def test_a_siding_that_is_not_used_does_no_harm():
    assert not braidql.compile("qubits 3; S q1", device=bridged(10, 3, 4)).warnings


def test_a_substrate_is_topological_below_four():
    device = {"geometry": "substrate", "leg": 20}
    assert warning("plane", "X q0", mu_triv=3, **device).endswith("well past 4")
    assert "critical mu of 4" in warning("disorder", "X q0", mu_triv=5, disorder=1.2, **device)
    assert not braidql.compile("X q0", time=15072, **device).warnings
