"""Whole circuits, judged by Qiskit and Stim, and the two backends by each other."""

import json
import math
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from devices import SMALL, distance
from qiskit import QuantumCircuit, qasm2
from qiskit.quantum_info import Statevector

import braidql
from braidql import BraidqlError, limits
from braidql.backends import operator_of
from braidql.backends.simulator import Simulator

QASMBENCH = Path(__file__).parents[3] / "shared" / "qasmbench"
GOOD = {"leg": 7, "mu_triv": 12, "exchange_time": 1000, "tolerance": 1e-3}
GATE_SHAPES = {"h": (0, 1), "t": (0, 1), "ry": (1, 1), "u": (3, 1), "cx": (0, 2), "cy": (0, 2)}
GATE_SHAPES |= {"cp": (1, 2), "swap": (0, 2), "ccx": (0, 3), "cswap": (0, 3)}


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in range(1, 6))]
)
def test_random_circuits_agree_with_qiskit(seed):
    random, circuit = np.random.default_rng(seed), QuantumCircuit(4)
    for name in ["h", *random.permutation(list(GATE_SHAPES)), "ry", "h"]:
        angles, qubits = GATE_SHAPES[name]
        operands = random.permutation(4)[:qubits].tolist()
        getattr(circuit, name)(*random.uniform(-4, 4, angles), *operands)
    expected = {key[::-1]: p for key, p in Statevector(circuit).probabilities_dict().items()}
    result = braidql.run(qasm2.dumps(circuit), seed=seed, **GOOD)
    assert distance(expected, {key[::-1]: p for key, p in expected.items()}) > 0.1
    assert distance(result.ideal_probabilities, expected) < 1e-10
    assert distance(result.probabilities, expected) < 0.01
    assert result.physical_fidelity > 0.99
    assert result.backend == "composed"
    assert result.unprotected


def test_a_random_circuit_that_measures_on_the_way_agrees_with_stim():
    import stim

    random, lines = np.random.default_rng(5), ["X 0", "M 0"]
    for name in random.choice(["H", "S", "CX", "CZ", "ISWAP", "H", "M", "R", "MX"], 22):
        qubits = random.permutation(3)[: 2 if stim.gate_data(name).is_two_qubit_gate else 1]
        lines.append(f"{name} {' '.join(map(str, qubits))}")
    text = "\n".join([*lines, "CX rec[-1] 1", "M 2 !1 0"])
    shots = stim.Circuit(text).compile_sampler(seed=1).sample(200_000)
    counts = Counter(map(bytes, shots.astype(np.uint8) + ord("0")))
    expected = {key.decode(): count / len(shots) for key, count in counts.items()}
    result = braidql.run(braidql.parse(text, format="stim"), seed=1, **GOOD)
    assert result.ideal_probabilities.keys() == expected.keys()
    assert distance(result.probabilities, expected) < 0.02


def test_the_t_gate_interferometer():
    result = braidql.run("H q0; T q0; H q0")
    assert result.probabilities["0"] == pytest.approx(math.cos(math.pi / 8) ** 2, abs=1e-3)
    assert result.unprotected == ("T q0",)


@pytest.mark.parametrize("angle", [1e-3, -0.04, 0.3, -1.2, 3.1])
def test_a_timed_rotation_makes_its_angle(angle):
    schedule = braidql.compile(f"RZ({angle}) q0", geometry="tee", encoding="pair", seed=1)
    operator = operator_of(Simulator(schedule, "tdp"))
    made = np.angle(operator.simulated[1, 1] / operator.simulated[0, 0])
    assert made == pytest.approx(angle, abs=min(3e-5, abs(angle) / 1000))
    assert operator.figures.leakage < 1e-6


def test_every_outcome_of_the_parity_measurements_gives_the_same_gate():
    # Each outcome is followed by gates that the frame affects.
    program = "set encoding = sparse\nCZ q0 q1; T q0; H q1; TDG q1; CZ q0 q1"
    row = braidql.compare(program, seed=1, backend="composed", **GOOD).rows[0]
    assert row.physical_fidelity > 0.999


@pytest.mark.parametrize(
    ("program", "leg", "exchange_time"),
    [
        ("H q0; CNOT q0 q1; CNOT q1 q2", 4, 400),
        pytest.param("H q2; CZ q0 q2; X q1; S q2", 5, 480, marks=pytest.mark.slow),
        ("qubits 3; repeat 4 { S q1 }", 4, 280),
        ("X q0; H q1; measure q1; if c1 { Z q2; X q2 }; reset q0; measure q0 q2", 4, 330),
    ],
)
def test_the_backends_agree_within_their_estimates_when_rushed(program, leg, exchange_time):
    device = {
        "leg": leg,
        "mu_triv": 12,
        "exchange_time": exchange_time,
        "tolerance": 1e-3,
        "seed": 2,
    }
    whole, composed = (braidql.run(program, backend=name, **device) for name in ("tdp", "composed"))
    assert whole.leakage > 2e-3
    assert composed.error_estimate < 0.5
    allowed = whole.error_estimate + composed.error_estimate
    assert composed.physical_fidelity == pytest.approx(whole.physical_fidelity, abs=allowed)
    assert composed.leakage == pytest.approx(whole.leakage, abs=allowed)
    assert distance(composed.probabilities, whole.probabilities) < allowed
    assert "neglects" in composed.notes[0]


@pytest.mark.parametrize("loop", ["repeat 500 { Z q0 }", "Z q0\n" * 500], ids=["loop", "unrolled"])
def test_the_composed_estimate_covers_leaks_that_add_in_phase(loop):
    device = {"leg": 7, "exchange_time": 600, "tolerance": 1e-5}
    whole = braidql.run("qubits 3; repeat 500 { Z q0 }", **device)
    composed = braidql.run(f"qubits 3; {loop}", backend="composed", **device)
    assert whole.backend == "tdp"
    assert 0.3 < composed.physical_fidelity - whole.physical_fidelity < composed.error_estimate


def test_a_measurement_is_made_where_it_stands():
    result = braidql.run("measure q0; repeat 20 { Z q1 }", leg=2, exchange_time=300)
    assert result.probabilities["0"] == pytest.approx(1, abs=1e-9)


def test_a_new_seed_on_a_saved_draw_of_disorder_is_noted():
    schedule = braidql.compile("S q0", leg=2, exchange_time=50, disorder=0.2, seed=1)
    assert ["was kept" in braidql.run(schedule, seed=s).notes[-1] for s in (1, 2)] == [False, True]


def test_composing_keeps_the_hybridization_of_idle_qubits():
    device = {"leg": 4, "mu_topo": 0.8, "mu_triv": 16, "initial": "+0+", "tolerance": 1e-3}
    whole, composed = (
        braidql.run("S q1; wait 900", backend=name, **device) for name in ("tdp", "composed")
    )
    assert whole.physical_fidelity < 0.9
    assert composed.physical_fidelity == pytest.approx(whole.physical_fidelity, abs=1e-3)


@pytest.mark.parametrize("backend", ["tdp", "composed"])
def test_measurements_of_the_program_are_averaged_exactly(backend):
    program = "H q0; measure q0 -> c0; if c0 { X q1 }; reset q0; measure q1 -> c1; measure q0 -> c2"
    result = braidql.run(program, backend=backend, shots=1000, **SMALL)
    assert result.ideal_probabilities == pytest.approx({"000": 0.5, "110": 0.5})
    assert distance(result.probabilities, result.ideal_probabilities) < 0.01
    assert sum(result.counts.values()) == 1000
    assert braidql.run(program, backend=backend, shots=1000, **SMALL).counts == result.counts


def test_past_the_limit_branches_are_sampled_and_the_estimate_says_so(monkeypatch):
    monkeypatch.setattr(limits, "EXACT_BRANCHES", 256)
    result = braidql.run("repeat 14 { H q0; measure q0 }", **SMALL)
    assert 3 * 0.5 / 256**0.5 < result.error_estimate < 0.15
    assert result.probabilities["1"] == pytest.approx(0.5, abs=result.error_estimate)
    assert any("that many were sampled" in note for note in result.notes)


@pytest.mark.parametrize(
    ("program", "options", "words"),
    [
        ("repeat 11 { CZ q0 q2 }", {"backend": "tdp"}, "2.11 Gaussian states.*composed"),
        ("H q29", {}, "17.2 GB"),
        ("H q0", {"leg": 4000}, "past the limit"),
        ("H q0", {"exchange_time": 1e11}, "time steps"),
        ("H q0", {"backend": "tpd"}, "did you mean 'tdp'"),
        ("H q0", {"backend": "composed", "noise": 0.1}, "use --backend tdp"),
        ("CZ q0 q2", {"trace": 5}, "measures on the way"),
        ("H q0", {"poison_site": 93}, "from 0 to 92"),
        ("H q0", {"poison_site": 3, "poison_time": 1e4}, "after the end"),
        ("H q0", {"shots": 0}, "shots cannot be 0"),
    ],
)
def test_what_cannot_be_simulated_is_refused(program, options, words):
    with pytest.raises(BraidqlError, match=words):
        braidql.run(program, **options)


def test_a_saved_schedule_takes_only_settings_that_leave_its_ramps_alone():
    schedule = braidql.compile("X q0", **SMALL)
    assert braidql.run(schedule, initial="1").ideal_probabilities == {"0": pytest.approx(1)}
    with pytest.raises(BraidqlError, match="leg cannot change"):
        braidql.run(schedule, leg=6)


@pytest.mark.slow
def test_a_five_qubit_ghz_state_on_the_whole_device():
    result = braidql.run("H q0; CNOT q0 q1 q1 q2 q2 q3 q3 q4", backend="tdp", seed=1)
    assert result.physical_fidelity > 0.999
    assert distance(result.probabilities, {"00000": 0.5, "11111": 0.5}) < 1e-3


@pytest.mark.slow
@pytest.mark.skipif(not QASMBENCH.is_dir(), reason="the QASMBench circuits are not at hand")
def test_qasmbench_with_default_settings():
    for name, expected in json.loads((QASMBENCH / "expected.json").read_text()).items():
        result = braidql.run(QASMBENCH / f"{name}.qasm", seed=1)
        assert distance(result.probabilities, expected) < 0.02, name
