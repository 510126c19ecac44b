"""Circuits of other tools, through the verbs."""

import json
import subprocess
import sys
from pathlib import Path

import cirq
import pytest
from qiskit import QuantumCircuit

import braidql
from braidql import BraidqlError

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")

SAMPLES = Path(__file__).parents[2] / "shared" / "circuits"
SMALL = {"leg": 4, "exchange_time": 200, "seed": 1}
WIDE = "OPENQASM 2.0; qreg q[{}]; x q[2]; barrier q; id q[0];"


@pytest.mark.slow
@pytest.mark.skipif(not SAMPLES.is_dir(), reason="the sample circuits are not at hand")
def test_sample_files_give_their_expected_outcomes():
    for name, expected in json.loads((SAMPLES / "expected.json").read_text()).items():
        parameters = {"a": 1} if name == "input.qasm" else None
        result = braidql.run(SAMPLES / name, parameters=parameters, leg=8, seed=1)
        assert result.ideal_probabilities == pytest.approx(expected, abs=1e-6), name
        simulated = {outcome: result.probabilities[outcome] for outcome in expected}
        assert simulated == pytest.approx(expected, abs=0.01), name
        assert bool(result.unprotected) == (name in ("input.qasm", "tagged_t.stim"))


def test_idle_qubits_go_only_when_asked_or_needed():
    assert braidql.compile(WIDE.format(27)).code.qubits == 27
    assert braidql.compile(WIDE.format(3)).program.qubit_map is None
    assert braidql.compile(WIDE.format(3), compact=True).program.qubit_map == (0, 2)
    assert braidql.parse(WIDE.format(127)).qubit_map == (0, 2)
    assert braidql.parse("OPENQASM 3; delay[1ns] $0; x $3; cx $9, $3;").qubit_map == (3, 9)
    with pytest.raises(BraidqlError, match="--compact"):
        braidql.run("qubits 25; X q3")
    with pytest.raises(BraidqlError, match="counts Majoranas"):
        braidql.compile("X q1; exchange 1 2", compact=True)
    assert braidql.compile("set initial = 01+; X q2", compact=True).settings.initial == "+"


def test_a_wide_circuit_runs_as_the_narrow_one_and_says_so():
    wide, narrow = braidql.run(WIDE.format(25), **SMALL), braidql.run("X q1", **SMALL)
    assert wide.probabilities == narrow.probabilities
    assert (wide.qubit_map, wide.outcome_bits, narrow.qubit_map) == ([0, 2], ("q0", "q2"), None)
    assert "the circuit's 0 2" in str(wide)


DETECTED = """QUBIT_COORDS(1, 2) 5
X 5
X_ERROR(0.5) 5
H 7
M 5
MPAD 1
S[T] 5
M 5 7
DETECTOR(3)  rec[-4]
DETECTOR[same] rec[-2] rec[-4]
DETECTOR rec[-3]
DETECTOR rec[-1]
OBSERVABLE_INCLUDE(0) rec[-2] rec[-3]"""


def test_detectors_fire_when_they_leave_their_ideal_value(tmp_path):
    import stim

    schedule = braidql.compile(stim.Circuit(DETECTED), compact=True, **SMALL)
    schedule.save(tmp_path / "schedule.json")
    saved = braidql.load(tmp_path / "schedule.json")
    assert saved.program == schedule.program
    result = braidql.run(saved)

    def chance(holds):
        return sum(weight for outcome, weight in result.probabilities.items() if holds(outcome))

    assert result.ideal_probabilities == pytest.approx({"1110": 0.5, "1111": 0.5})
    wrong = chance(lambda bits: bits[0] == "0")
    changed, random = chance(lambda bits: bits[0] != bits[2]), chance(lambda bits: bits[3] == "1")
    assert 1e-3 < wrong < 0.5
    assert result.detectors == pytest.approx([wrong, changed, 0, random])
    assert result.observables == pytest.approx([chance(lambda bits: bits[2] == "0")])
    for words in ("D1 ", "L0 ", "perfect gates (D3)", "Tags such as", "noise was dropped"):
        assert words in " ".join(str(result).split()) + " "
    result.save(tmp_path / "result.json")
    assert braidql.load(tmp_path / "result.json") == result


def test_detectors_have_standard_errors_over_samples():
    text = "X 0\nM 0\nDETECTOR rec[-1]"
    result = braidql.run(text, disorder=0.1, samples=3, **SMALL)
    errors = result.standard_error
    assert errors["detectors"] == pytest.approx([errors["probabilities"]["0"]])
    assert result.observables is None


@pytest.mark.parametrize(
    ("key", "value"), [("qubit_map", [1, 1]), ("detectors", [{"bits": [7]}]), ("padding", [{}])]
)
def test_an_edited_schedule_is_checked(tmp_path, key, value):
    document = braidql.compile("measure q0").to_dict()
    document["program"][key] = value
    (tmp_path / "edited.json").write_text(json.dumps(document))
    with pytest.raises(BraidqlError, match=f"program.{key}"):
        braidql.load(tmp_path / "edited.json")


def qiskit_circuit():
    circuit = QuantumCircuit(1)
    circuit.s(0)
    return circuit


def stim_circuit():
    import stim

    return stim.Circuit("S 0")


def cirq_circuit():
    return cirq.Circuit(cirq.S(cirq.LineQubit(0)))


@pytest.mark.parametrize("make", [qiskit_circuit, stim_circuit, cirq_circuit])
def test_every_verb_takes_an_object(make):
    circuit = make()
    assert braidql.compile(circuit).braid == braidql.compile("S q0").braid
    assert braidql.run(circuit, **SMALL).leakage == braidql.run("S q0", **SMALL).leakage
    assert braidql.compare(circuit, **SMALL).rows == braidql.compare("S q0", **SMALL).rows
    assert braidql.export(circuit, **SMALL) == braidql.export("S q0", **SMALL)
    assert len(braidql.sweep(circuit, {"initial": ["+"]}, workers=1, **SMALL).rows) == 1
    with pytest.raises(BraidqlError, match="infidelity"):
        braidql.tune(circuit, infidelity=-1)


def test_a_files_name_given_as_text():
    with pytest.raises(BraidqlError, match=r"braidql\.load\('my circuits/bell\.qasm'\)"):
        braidql.run("my circuits/bell.qasm")
    assert braidql.parse("H q0 // from bell.qasm").qubits == 1


def test_no_other_library_is_imported_unasked():
    code = "import sys, braidql; braidql.compile('H q0'); print(*sys.modules)"
    names = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "braidql.compiler" in names.split()
    assert not {"qiskit", "cirq", "stim"} & set(names.split())
