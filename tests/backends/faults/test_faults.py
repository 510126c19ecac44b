"""Wrong records, measuring time and hits, against closed forms and brute force."""

import math

import numpy as np
import pytest
from devices import PAIR, RUSHED, TINY_WIRE
from fault_judge import FaultJudge, X, Y, Z
from scipy.linalg import expm

import braidql
from braidql import BraidqlError, limits
from braidql.backends.composed import backend as composed
from braidql.backends.faults import walker
from braidql.backends.notes import POOLED_FAULTS

# At the sweet spot, gates on dots are perfect to a few parts in a million.
DOTS = {"platform": "dots", "seed": 1, "tolerance": 1e-5}
SPARSE = DOTS | {"encoding": "sparse"}
BELL = "H q0; CNOT q0 q1"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def worst(found, expected):
    return max(abs(found.get(key, 0) - expected.get(key, 0)) for key in {*found, *expected})


def figures(result):
    return np.array([result.physical_fidelity, result.leakage, *result.probabilities.values()])


@pytest.mark.parametrize("backend", ["tdp", "composed", "ed"])
@pytest.mark.parametrize("exposure", [1e-5, 0.3])
def test_an_idle_qubit_decays_as_the_closed_form_says(backend, exposure):
    options = DOTS | {"geometry": "tee", "leg": 3, "backend": backend}
    result = braidql.run("I q0; wait 0.5", poison_rate=2 * exposure, **options)
    odd = (1 - math.exp(-2 * exposure)) / 2
    even = 1 - odd
    assert result.probabilities["1"] == pytest.approx(2 * odd * even, abs=1e-8)
    # Nothing, Z by either pair, and all four leave 0 alone.
    assert result.physical_fidelity == pytest.approx((even**2 + odd**2) ** 2, abs=1e-8)
    assert result.leakage == pytest.approx((1 - math.exp(-8 * exposure)) / 2, abs=1e-8)


@pytest.mark.parametrize("backend", ["tdp", "composed", "ed"])
def test_hits_on_a_split_pair_follow_the_lindblad_equation(backend):
    options = PAIR | {"leg": 1, "mu_topo": 0.5, "mu_triv": 1e3, "initial": "+", "backend": backend}
    options |= {"tolerance": 1e-8}
    result = braidql.run("wait 40", poison_rate=0.005, **options)
    hamiltonian, one = result.splitting / 2 * Z, np.eye(2)
    generator = -1j * (np.kron(hamiltonian, one) - np.kron(one, hamiltonian))
    generator += 0.005 * sum(np.kron(gamma, gamma.conj()) - np.eye(4) for gamma in (X, Y))
    plus = np.full(4, 0.5)
    assert result.splitting * 40 > 1
    expected = (plus @ expm(40 * generator) @ plus).real
    assert result.physical_fidelity == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("backend", ["tdp", "composed"])
def test_a_wrong_record_misleads_the_program(backend):
    program = "H q0; measure q0 -> c0; if c0 == 1 { X q0 }; measure q0 -> c1"
    result = braidql.run(program, measurement_error=0.1, backend=backend, **DOTS)
    twice = 2 * 0.1 * 0.9
    expected = {"00": 1 - twice, "01": twice, "10": 1 - twice, "11": twice}
    assert worst(result.probabilities, {key: p / 2 for key, p in expected.items()}) < 2e-5
    assert result.physical_fidelity == pytest.approx(0.9, abs=2e-5)
    assert any("projection of each measurement is still ideal" in note for note in result.notes)


def test_the_read_out_errs_bit_by_bit_and_leaves_the_state_alone():
    result = braidql.run("X q0; measure q0 -> c0; measure q0 -> c1", measurement_error=0.1, **DOTS)
    assert worst(result.probabilities, {"11": 0.81, "10": 0.09, "01": 0.09, "00": 0.01}) < 1e-5
    assert result.physical_fidelity > 1 - 1e-5
    table = braidql.compare("X q0", measurement_error=0.1, **DOTS).truth_table
    assert table[0].probabilities["0"] == pytest.approx(0.1, abs=1e-5)


def test_detectors_fire_on_wrong_records():
    text = "M 0\nI 0\nX 0\nX 0\nM 0\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    result = braidql.run(braidql.parse(text, format="stim"), measurement_error=0.05, **DOTS)
    assert result.detectors == pytest.approx([2 * 0.05 * 0.95], abs=1e-5)
    assert result.observables == pytest.approx([0.05], abs=1e-5)


@pytest.mark.parametrize("backend", ["tdp", "composed"])
@pytest.mark.parametrize("wrong", [1e-4, 0.05, 1])
def test_a_cz_is_right_only_if_both_its_records_are(backend, wrong):
    row = braidql.compare("CZ q0 q1", measurement_error=wrong, backend=backend, **SPARSE).rows[0]
    assert row.physical_fidelity == pytest.approx((1 - wrong) ** 2, abs=2e-5)
    assert row.leakage == pytest.approx(wrong, abs=2e-5)
    assert row.error_estimate < 1e-4


@pytest.mark.parametrize("backend", ["tdp", "composed"])
@pytest.mark.parametrize(
    ("program", "faults"),
    [
        (f"{BELL}; H q1; CZ q0 q1; H q0", {"measurement_error": 0.04}),
        (BELL, {"poison_rate": 2e-5, "measurement_error": 0.01, "measurement_time": 500}),
        (f"{BELL}; measure q0 -> c0; reset q1; if c0 == 1 {{ X q1 }}; measure q1 -> c1",
         {"poison_rate": 2e-5, "measurement_error": 0.04}),
    ],
)  # fmt: skip
def test_sparse_circuits_agree_with_brute_force(monkeypatch, backend, program, faults):
    monkeypatch.setattr(walker, "_MOST", 512)
    schedule = braidql.compile(program, **SPARSE, **faults)
    result, judge = braidql.run(schedule, backend=backend), FaultJudge(schedule)
    assert worst(result.probabilities, result.ideal_probabilities) > 2 * result.error_estimate
    assert worst(result.probabilities, judge.probabilities()) < result.error_estimate + 2e-5
    if program == BELL:
        expected = judge.fidelity_and_leakage(np.array([1, 0, 0, 1]) / 2**0.5)
        assert figures(result)[:2] == pytest.approx(expected, abs=result.error_estimate)


def test_rare_faults_are_seen_and_sampling_has_no_bias(monkeypatch):
    monkeypatch.setattr(walker, "_MOST", 8)
    schedule = braidql.compile(BELL, poison_rate=2e-6, **SPARSE)
    exact = FaultJudge(schedule).fidelity_and_leakage(np.array([1, 0, 0, 1]) / 2**0.5)
    result = braidql.run(schedule, backend="composed", samples=40)
    assert POOLED_FAULTS in result.notes
    assert result.error_estimate < (1 - exact[0]) / 4
    assert figures(result)[:2] == pytest.approx(exact, abs=result.error_estimate)


@pytest.mark.parametrize("exactly", [True, False])
def test_composed_follows_faults_and_leaks_together(monkeypatch, exactly):
    options = SPARSE | {"exchange_time": 5, "measurement_error": 0.3, "tolerance": 1e-4}
    monkeypatch.setattr(composed, "_LARGEST_EXACT", 64 * exactly)
    whole, found = (braidql.run(BELL, backend=name, **options) for name in ("tdp", "composed"))
    assert whole.leakage > 0.31
    assert figures(found) == pytest.approx(figures(whole), abs=found.error_estimate)


@pytest.mark.parametrize(
    "device",
    [RUSHED | {"leg": 2, "exchange_time": 9}, pytest.param(TINY_WIRE, marks=pytest.mark.slow)],
)
def test_fock_space_meets_the_same_faults(monkeypatch, device):
    monkeypatch.setattr(walker, "_EFFORT", math.inf)
    time = device["exchange_time"]
    faults = {"poison_rate": 0.02 / time, "measurement_error": 0.1, "measurement_time": time / 4}
    program = "S q0; measure q0 -> c0; if c0 == 1 { S q0 }; measure q0 -> c1"
    schedule = braidql.compile(program, initial="+", **PAIR, **device, **faults)
    exact, found = (braidql.run(schedule, backend=name) for name in ("ed", "tdp"))
    assert figures(found) == pytest.approx(figures(exact), abs=1e-5)


def test_a_few_modes_meet_the_same_faults(monkeypatch):
    program = "S q0; measure q0 -> c0; if c0 == 1 { wait 30 }; measure q0 -> c1"
    faults = {"poison_rate": 1e-3, "measurement_error": 0.1}
    schedule = braidql.compile(program, **faults, **PAIR, **DOTS)
    monkeypatch.setattr(limits, "TDP_SITES", 1)
    result = braidql.run(schedule, backend="tdp")
    assert worst(result.probabilities, FaultJudge(schedule).probabilities()) < 1e-4


@pytest.mark.parametrize("backend", ["tdp", "composed"])
def test_measuring_time_is_a_wait(backend, tmp_path):
    options = DOTS | {"mu_topo": 0.004, "initial": "++"}
    program = "measure q0 -> c0; {}H q1; measure q1 -> c1"
    braidql.compile(program.format(""), **options).save(tmp_path / "saved.json")
    timed = braidql.run(tmp_path / "saved.json", measurement_time="0.2us", backend=backend)
    waited = braidql.run(program.format("wait 200; "), backend=backend, **options)
    instant = braidql.run(program.format(""), backend=backend, **options)
    assert timed.duration == waited.duration == instant.duration + 200
    assert figures(timed) == pytest.approx(figures(waited), abs=1e-9)
    assert worst(timed.probabilities, instant.probabilities) > 1e-3


def test_each_gate_alone_takes_its_measuring_time():
    quick, slow = (
        braidql.compare("S q0; CZ q0 q1", measurement_time=time, **SPARSE) for time in (0, 70)
    )
    more = [b.duration - a.duration for a, b in zip(quick.by_gate, slow.by_gate, strict=True)]
    assert more == [0, 140]


def test_a_trace_of_a_rate_is_refused():
    with pytest.raises(BraidqlError, match="poison_rate averages"):
        braidql.run("X q0", poison_rate=1e-3, trace=5, **DOTS)


@pytest.mark.slow
def test_a_seed_gives_the_same_figures_on_any_number_of_workers(monkeypatch):
    options = SPARSE | {"noise": 5e-4, "noise_kind": "quasi-static", "noise_length": 2}
    options |= {"poison_rate": 1e-6, "tolerance": 1e-4, "backend": "composed"}
    vary = {"measurement_error": [0.01, 0.02]}
    one, two = (braidql.sweep("CZ q0 q1", vary, workers=n, **options).rows for n in (1, 2))
    monkeypatch.setenv("BRAIDQL_THREADS", "3")
    alone = braidql.run("CZ q0 q1", measurement_error=0.02, **options)
    for key in ("physical_fidelity", "leakage", "error_estimate"):
        assert [row[key] for row in one] == [row[key] for row in two]
        assert one[1][key] == getattr(alone, key)
