import json
from pathlib import Path

import pytest
from language.judges import (
    assert_same_up_to_phase,
    distribution,
    lines_blamed,
    listing,
    refusal,
    unitary,
)
from qiskit import qasm2
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

from braidql.errors import BraidqlError
from braidql.language import load_program, parse

HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
REGISTERS = HEAD + "qreg q[2]; qreg r[2]; creg c[2]; creg d[1];\n"
LIBRARY = [gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name != "delay"]
QASMBENCH = Path(__file__).parents[4] / "shared" / "qasmbench"
needs_qasmbench = pytest.mark.skipif(not QASMBENCH.is_dir(), reason="QASMBench is not at hand")


def assert_agrees_with_qiskit(text):
    circuit = qasm2.loads(text, custom_instructions=LIBRARY)
    assert_same_up_to_phase(unitary(parse(text)), Operator(circuit).reverse_qargs().data)


@pytest.mark.parametrize("gate", LIBRARY, ids=lambda gate: gate.name)
def test_every_library_gate(gate):
    angles = ", ".join(["2", "-0.7", "1.3", "0.4"][: gate.num_params])
    qubits = ", ".join(f"q[{qubit}]" for qubit in [3, 0, 4, 2, 1][: gate.num_qubits])
    assert_agrees_with_qiskit(f"{HEAD}qreg q[5]; {gate.name}({angles}) {qubits};")


@pytest.mark.parametrize("seed", range(8))
def test_random_circuits(seed):
    assert_agrees_with_qiskit(qasm2.dumps(random_circuit(4, 5, seed=seed)))


def test_definitions_registers_and_arithmetic():
    assert_agrees_with_qiskit(
        REGISTERS + "gate a(t) x { U(t^2, -t^3, 2^3^0.5) x; barrier x; }\n"
        "gate b(t, s) x, y { a(sin(t)/ln(s)) y; CX y,\n x; a(-sqrt(s) + tan(t)*exp(1e-1)) x; }\n"
        "gate none() x { }\n h q; b(0.3, 5) q, r; cx q[1], r; none r; rz(2^3) r[0];"
    )


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("sx q[0]; cy q[0], r[1]; swap r[0], q[1];", "SX q0; CY q0 q3; SWAP q2 q1"),
        ("gate h a { x a; } h q[0];", "X q0"),
        ("gate cp(t) a, b { } csx q[0], q[1];", "H q1; CP(1.5708) q0 q1; H q1"),
        ("measure r -> c; reset q[1];", "measure q2 -> c0; measure q3 -> c1; reset q1"),
        ("barrier q, r[0];", "barrier"),
        ("if (c == 2) x q;", "if c0 c1 == 2 { X q0; X q1 }"),
        ("if(d==1) measure q[0] -> c[1];", "if c2 { measure q0 -> c1 }"),
        ("opaque unused(t) a; x q[0];", "X q0"),
    ],
)
def test_meaning(text, meaning):
    assert listing(REGISTERS + text) == meaning


def test_outcomes_list_all_bits_as_declared():
    assert parse(REGISTERS + "x q;").bits == ()
    text = "x q[0]; measure q -> c; if (c == 1) x r[0]; if (c == 2) x r[1]; measure r[0] -> d[0];"
    assert distribution(parse(REGISTERS + text + "creg e[2];")) == {"10100": 1}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("h q[0]", "add ';'"),
        ("h q[0]\nx q[1];", "add ';'"),
        ("H q;", "did you mean 'h'"),
        ("h q[2];", "outside 'q'"),
        ("h c;", "holds bits"),
        ("h z;", "'z' is not declared"),
        ("cx q[0] q[1];", "','"),
        ("cx q[0];", "takes 2 qubits"),
        ("cx q, q[0];", "same qubit twice"),
        ("rz q;", "takes 1 angle"),
        ("measure q -> d;", "one size"),
        ("measure q[0] -> c;", "one size"),
        ("qreg q[1];", "already declared"),
        ("qreg z[1.5]; h z;", "whole number"),
        ("qrge z[1]; h z;", "did you mean 'qreg'"),
        ("opaque magic a; magic q;", "opaque"),
        ("gate g a { measure a -> c[0]; }", "only gates"),
        ("gate g a { h a[0]; }", "no index"),
        ("gate g a { h q; }", "not a qubit of the gate"),
        ("gate g a { qreg z[1]; }", "inside a block"),
        ("gate g a; g q;", "needs a body"),
        ("if (c == 1) { x q; }", "cannot open a block"),
        ("OPENQASM 2.0;", "must come first"),
        ('include "other.inc";', "has no folder"),
    ],
)
def test_refusals(text, words):
    message = refusal(REGISTERS + text)
    assert words in message
    assert lines_blamed(message) == [4]


def test_every_mistake_is_listed():
    assert lines_blamed(refusal(REGISTERS + "h q\nfoo q;\nx q;\nh q[;\nx z;")) == [4, 5, 7, 8]


def test_an_unknown_version():
    assert "OPENQASM 2.0;" in refusal("OPENQASM 4.0;")


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        (folder / name).write_text(text)


def test_includes_are_relative_to_the_including_file(tmp_path):
    files = {
        "main.qasm": HEAD + 'include "lib/outer.inc"; qreg q[1]; outer q;',
        "lib/outer.inc": 'include "inner.inc"; gate outer a { inner a; }',
        "lib/inner.inc": "gate inner a { s a; }",
    }
    write_files(tmp_path, files)
    assert load_program(tmp_path / "main.qasm").operations == parse("S 0").operations


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("../outside.inc", "outside the program's folder"),
        ("{tmp}/outside.inc", "outside the program's folder"),
        ("link.inc", "outside the program's folder"),
        ("main.qasm", "including itself"),
        ("ping.inc", "including itself"),
        ("absent.inc", "no file"),
        ("broken.inc", "broken.inc:2:1: there is no gate"),
    ],
)
def test_refused_includes(tmp_path, name, words):
    files = {
        "outside.inc": "gate g a { }",
        "own/main.qasm": HEAD + f'include "{name.format(tmp=tmp_path)}";',
        "own/ping.inc": 'include "pong.inc";',
        "own/pong.inc": 'include "ping.inc";',
        "own/broken.inc": "qreg q[1];\nfoo q;",
    }
    write_files(tmp_path, files)
    (tmp_path / "own/link.inc").symlink_to(tmp_path / "outside.inc")
    with pytest.raises(BraidqlError, match=words):
        load_program(tmp_path / "own/main.qasm")


@pytest.mark.parametrize(("files", "each", "words"), [(30, 2, "includes"), (60, 1, "levels")])
def test_includes_are_limited(tmp_path, files, each, words):
    write_files(tmp_path, {f"{k}.qasm": f'include "{k + 1}.qasm";' * each for k in range(files)})
    write_files(tmp_path, {f"{files}.qasm": ""})
    with pytest.raises(BraidqlError, match=f"limit of .* {words}"):
        load_program(tmp_path / "0.qasm")


@needs_qasmbench
def test_qasmbench_outcomes():
    expected = json.loads((QASMBENCH / "expected.json").read_text())
    valid = [path for path in QASMBENCH.glob("*.qasm") if path.stem != "vqe_uccsd_n4"]
    assert valid
    for path in valid:
        ours, theirs = distribution(load_program(path)), expected[path.stem]
        worst = max(abs(ours.get(key, 0) - theirs.get(key, 0)) for key in {*ours, *theirs})
        assert worst < 1e-6, path.name


@needs_qasmbench
def test_the_invalid_qasmbench_circuit():
    with pytest.raises(BraidqlError, match="'q' is not declared") as caught:
        load_program(QASMBENCH / "vqe_uccsd_n4.qasm")
    assert caught.value.place.line == 225
