"""Wrong records and hits in the exported circuit."""

import re
from collections import Counter

import numpy as np
import pytest
import stim
from fault_judge import FaultJudge

import braidql

DOTS = {"platform": "dots", "seed": 1, "tolerance": 1e-4}
FAULTS = {"poison_rate": 2e-5, "measurement_error": 0.03, "measurement_time": 300}
SHOTS = 400_000
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def assert_samples_as(text, expected, more=0.0):
    shots = stim.Circuit(text).compile_sampler(seed=1).sample(SHOTS)
    numbers, width = shots @ (1 << np.arange(shots.shape[1])[::-1]), shots.shape[1]
    found = Counter({f"{k:0{width}b}": n / SHOTS for k, n in enumerate(np.bincount(numbers))})
    for outcome in {*found, *expected}:
        chance = max(0.0, expected.get(outcome, 0))
        assert abs(found[outcome] - chance) < 4.5 * (chance / SHOTS) ** 0.5 + 1e-4 + more, outcome


@pytest.mark.parametrize(
    ("program", "encoding"),
    [
        ("H q0; CNOT q0 q1; H q1; S q0; CZ q0 q1; H q1; CNOT q1 q0; S q0; H q0", "sparse"),
        ("X q0; repeat 3 { CNOT q0 q1 }; SWAP q0 q1; CNOT q0 q1", "sparse"),
        ("X q1; CNOT q0 q2; CNOT q1 q0", "sparse"),
        ("X q0; measure q0 -> c0; CNOT q0 q1; measure q1 -> c1; H q0; S q0; S q0; H q0; "
         "measure q0 -> c2", "dense"),
        ("X q1; measure q0 -> c0; measure q1 -> c1; wait 900; X q1; measure q1 -> c2", "sparse"),
        ("S q0; wait 2000", "pair"),
    ],
)  # fmt: skip
def test_the_circuit_samples_as_brute_force_says(program, encoding):
    schedule = braidql.compile(program, encoding=encoding, **DOTS, **FAULTS)
    assert_samples_as(braidql.export(schedule), FaultJudge(schedule).probabilities())


@pytest.mark.parametrize(
    ("program", "faults"),
    [
        ("H q0; CNOT q0 q1; CNOT q1 q2", {"measurement_error": 0.05}),
        pytest.param("H q0; CNOT q0 q1; CNOT q1 q2", {"poison_rate": 3e-6, "measurement_time": 500},
                     marks=pytest.mark.slow),
        ("H q0; H q1; measure q0 -> c0; if c0 == 1 { Y q0 }; reset q1; measure q0 -> c1; "
         "measure q1 -> c2", {"measurement_error": 0.1}),
    ],
)  # fmt: skip
def test_the_circuit_samples_as_run_says(program, faults):
    schedule = braidql.compile(program, **DOTS | faults)
    result = braidql.run(schedule, backend="composed")
    assert result.physical_fidelity < 0.97 and result.error_estimate < 0.02
    assert_samples_as(braidql.export(schedule), result.probabilities, result.error_estimate)


def flips_by_stim_and_by_run(program, **more):
    schedule = braidql.compile(f"{program}; measure q0 -> c0", poison_rate=1e-5, **DOTS, **more)
    text = braidql.export(schedule)
    by_stim = stim.Circuit(text).compile_sampler(seed=1).sample(SHOTS)[:, -1].mean()
    header = " ".join(line[2:] for line in text.splitlines() if line.startswith("#"))
    return by_stim, braidql.run(schedule).probabilities.get("1", 0.0), header


@pytest.mark.parametrize(
    ("program", "more"),
    [
        ("reset q0", {}),
        ("X q0; reset q0; reset q0", {}),
        ("repeat 2 { reset q0 }; reset q0", {}),
        ("X q0; reset q0", {}),
        ("reset q0", {"initial": "1"}),
        ("reset q0", {"measurement_time": 100}),
    ],
)
def test_a_reset_of_a_known_state_takes_hits_as_in_run(program, more):
    by_stim, by_run, _ = flips_by_stim_and_by_run(program, **more)
    assert by_stim == pytest.approx(by_run, abs=4.5 * (max(by_run, 0) / SHOTS) ** 0.5 + 1e-5)


@pytest.mark.parametrize(
    "program",
    ["H q0; reset q0", "repeat 3 { reset q0 }", "measure q0 -> c0; if c0 == 1 { X q0 }"],
)
def test_a_braid_that_is_charged_but_not_played_is_owned_up_to(program):
    by_stim, by_run, header = flips_by_stim_and_by_run(program)
    assert "are not exact" in header
    bound = float(re.search(r"Warning: up to (\S+) errors in a shot come from", header)[1])
    assert 3e-4 < by_stim - by_run < bound


def test_measuring_time_is_idle_time():
    program, options = "measure q0 -> c0; {}H q1; measure q1 -> c1", DOTS | {"mu_topo": 0.004}
    timed = braidql.export(program.format(""), measurement_time=4000, **options)
    waited = braidql.export(program.format("wait 4000; "), **options)
    assert "idle for 4000" in timed
    assert stim.Circuit(timed) == stim.Circuit(waited)


def test_measuring_time_is_part_of_a_cz():
    options = DOTS | {"encoding": "sparse", "mu_topo": 0.003, "measurement_time": 5000}
    circuit = stim.Circuit(braidql.export("CZ q0 q1", **options))
    (channel,) = (line for line in circuit if line.name == "PAULI_CHANNEL_2")
    timed, instant = (
        1 - braidql.compare("CZ q0 q1", **options | more).rows[0].physical_fidelity
        for more in ({}, {"measurement_time": 0})
    )
    assert abs(timed - instant) > 0.05
    assert sum(channel.gate_args_copy()) == pytest.approx(timed, rel=0.01)


def test_spare_qubits_come_only_where_a_wrong_parity_can_mislead():
    def qubits(program):
        return stim.Circuit(braidql.export(program, encoding="sparse", **DOTS, **FAULTS)).num_qubits

    assert qubits("H q0; H q1") == 2
    assert qubits("CZ q0 q1; CZ q0 q1") == 4


def test_a_decoder_gets_an_error_model():
    text = "CX 0 1\nM 1\nDETECTOR rec[-1]\nCX 0 1\nM 0 1\nDETECTOR rec[-1] rec[-3]"
    source = braidql.parse(text, format="stim")
    options = DOTS | {"encoding": "sparse", "measurement_error": 0.01}
    circuit = stim.Circuit(braidql.export(source, **options))
    assert circuit.detector_error_model(approximate_disjoint_errors=True).num_errors >= 3
    fired = circuit.compile_detector_sampler(seed=1).sample(SHOTS).mean(axis=0)
    assert fired == pytest.approx(braidql.run(source, **options).detectors, abs=1.5e-3)
