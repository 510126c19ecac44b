"""Whole programs with each platform's defaults."""

import math

import pytest
from devices import PAIR, RUSHED_DOTS, TINY_WIRE, distance

import braidql

GHZ = "H q0; CNOT q0 q1; CNOT q1 q2"
each_platform = pytest.mark.parametrize(
    "platform", ["dots", pytest.param("nanowire", marks=pytest.mark.slow)]
)


@each_platform
@pytest.mark.parametrize(
    ("text", "initial"), [("H q0; CZ q0 q1; X q1", "00"), ("CNOT q0 q1", "+0")]
)
def test_braided_gates_work_with_the_defaults(platform, text, initial):
    assert braidql.run(text, platform=platform, initial=initial).physical_fidelity > 0.999


@each_platform
def test_a_timed_gate_works_with_the_defaults(platform):
    result = braidql.run("H q0; T q0; H q0", platform=platform)
    assert result.probabilities["1"] == pytest.approx(math.sin(math.pi / 8) ** 2, abs=1e-2)
    assert result.physical_fidelity > 0.99


@each_platform
def test_three_qubits_make_a_ghz_state(platform):
    result = braidql.run(GHZ, platform=platform, seed=1)
    assert distance(result.probabilities, {"000": 0.5, "111": 0.5}) < 2e-3


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("RY(0.4) q0; CNOT q0 q1; RX(1) q1; SWAP q0 q1", {"parity": "odd", "initial": "+-"}),
        ("CNOT q0 q1; T q1; measure q0; if c0 { X q1 }", {"encoding": "sparse", "initial": "+0"}),
        ("RZ(-2) q0; S q0", {**PAIR, "initial": "+", "mu_triv": -0.06}),
        ("SX q0; RZ(1) q0", {"geometry": "tee", "leg": 4, "hopping": 0.03, "pairing": 0.03}),
    ],
)
def test_every_encoding_and_rotation_on_dots(text, settings):
    settings = {"exchange_time": 60, "leg": 3, **settings}
    assert braidql.run(text, platform="dots", seed=1, **settings).physical_fidelity > 0.995


def test_composed_agrees_with_tdp_on_dots():
    settings = {**RUSHED_DOTS, "encoding": "sparse", "exchange_time": 15, "disorder": "0.2ueV"}
    whole, parts = (
        braidql.run("H q0; CNOT q0 q1", backend=b, **settings) for b in ("tdp", "composed")
    )
    assert whole.leakage > 1e-5
    assert abs(parts.physical_fidelity - whole.physical_fidelity) <= parts.error_estimate < 0.05


def test_export_on_dots_has_the_errors_of_a_run():
    import stim

    settings = {**RUSHED_DOTS, "exchange_time": 8}
    text = braidql.export("qubits 3; X q1; measure q1", **settings)
    wrong = 1 - stim.Circuit(text).compile_sampler(seed=1).sample(200_000).mean()
    expected = braidql.run("qubits 3; X q1; measure q1", **settings).probabilities["0"]
    assert expected > 1e-3 and wrong == pytest.approx(expected, rel=0.2)
    assert "times in ns" in text and "platform=dots" in text


def test_a_nanowire_exports_and_composes():
    import stim

    settings = {**TINY_WIRE, "leg": 2, "encoding": "sparse"}
    whole, parts = (
        braidql.run("qubits 2; S q1", backend=b, **settings) for b in ("tdp", "composed")
    )
    assert abs(parts.physical_fidelity - whole.physical_fidelity) <= parts.error_estimate
    assert stim.Circuit(braidql.export("qubits 2; S q1", **settings)).num_qubits == 2


def test_reports_name_units_and_what_is_left_out():
    result = braidql.run("S q0; wait 500ps", trace=3, **PAIR, **RUSHED_DOTS)
    assert result.to_dict()["units"] == {"energy": "meV", "time": "ns", "length": "dots"}
    assert result.trace["gap"][0] == pytest.approx(0.04) == result.gap
    for words in ("in 3.5 ns", "gap is 0.04 meV", "times in ns", "interactions between dots"):
        assert words in str(result)
    assert "mu (meV)" in str(braidql.compile("S q0", platform="dots"))


def test_compare_and_sweep_take_units(tmp_path):
    comparison = braidql.compare("S q0", times=["3ns", "0.03us"], platform="dots", **PAIR)
    assert [row.duration for row in comparison.rows] == [3, 30]
    assert "duration (ns)" in str(comparison)
    path, vary = tmp_path / "sweep.csv", {"mu_triv": "40ueV:0.06meV:2"}
    sweep = braidql.sweep("S q0", vary, output=path, workers=1, **PAIR, **RUSHED_DOTS)
    assert sweep.vary == {"mu_triv": [0.04, 0.06]}
    assert sweep.values("physical_fidelity")[1] == pytest.approx(0.870697, abs=2e-6)
    assert "mu_triv (meV)" in str(braidql.load(path))
