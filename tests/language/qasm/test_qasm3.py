import pytest
from language.judges import (
    assert_same_up_to_phase,
    distribution,
    lines_blamed,
    listing,
    refusal,
    unitary,
)
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

from braidql.language import parse

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[3] q; qubit a; bit[2] c; bit b;\n'


@pytest.mark.parametrize("seed", range(6))
def test_random_circuits(seed):
    circuit = random_circuit(4, 4, seed=seed)
    ours = unitary(parse(qasm3.dumps(circuit)))
    assert_same_up_to_phase(ours, Operator(circuit).reverse_qargs().data)


def test_feed_forward_as_qiskit_writes_it():
    circuit = QuantumCircuit(3, 3)
    circuit.x(0)
    circuit.measure([0, 1], [0, 1])
    with circuit.if_test((circuit.cregs[0], 1)) as otherwise:
        circuit.x(1)
    with otherwise:
        circuit.x(2)
    with circuit.if_test((circuit.clbits[1], False)):
        circuit.reset(0)
    circuit.measure([0, 1, 2], [2, 0, 1])
    assert distribution(parse(qasm3.dumps(circuit))) == {"100": 1}


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("rz(2**3) a; phase(τ/8) a; gphase(1);", "RZ(8) q3; RZ(0.785398) q3"),
        ("rx(arccos(0) * log(euler)) a; /* ; { */ rx(4/2) a;", "RX(1.5708) q3; RX(2) q3"),
        ("cx a, q[1:2]; x q[-1];", "CNOT q3 q1; CNOT q3 q2; X q2"),
        ("x q[{2, 0}]; y q[2:-2:0]; z q[:0];", "X q2; X q0; Y q2; Y q0; Z q0"),
        ("c = measure q[0:1];", "measure q0 -> c0; measure q1 -> c1"),
        ("measure a -> b; bit e = measure a;", "measure q3 -> c2; measure q3 -> c3"),
        ("qreg r[1]; creg e[1]; reset r; barrier;", "reset q4; barrier"),
        ("gate x(t) p { rz(t/2) p; } x(1) a;", "RZ(0.5) q3"),
        ("if (b) x a; else y a;", "if c2 { X q3 } else { Y q3 }"),
        ("if (!c[1]) { x a; }", "if c1 == 0 { X q3 }"),
        ('if (c == "10") x a;', "if c0 c1 == 2 { X q3 }"),
        ("if (true == b) x a;", "if c2 { X q3 }"),
        ("if (c != 3) x a; else y a;", "if c0 c1 == 3 { Y q3 } else { X q3 }"),
        ("if (c) x a; else y a;", "if c0 c1 == 0 { Y q3 } else { X q3 }"),
        ("if (b) x a; else if (c[0]) y a;", "if c2 { X q3 } else { if c0 { Y q3 } }"),
    ],
)
def test_meaning(text, meaning):
    assert listing(HEAD + text) == meaning


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("pragma anything\nx a;", "'pragma' is not supported"),
        ("b = 1;", "not supported"),
        ('bit[2] e = "01";', "start at 0"),
        ("x $0;", "hardware qubits"),
        ("measure a;", "kept nowhere"),
        ("rz(2^3) a;", "write **"),
        ("rz(1/2) a;", "1.0/2"),
        ("rz(1.0/0) a;", "divides by zero"),
        ("if (b) if (b) x a;", "outer 'if'"),
        ("if (b) { qubit z; }", "inside a block"),
        ("x q[0:3];", "outside 'q'"),
        ("x q[2:0];", "empty"),
        ("x q[0][0];", "one index"),
        ("x a\ny a;", "add ';'"),
        ("cx a q[0];", "does not belong"),
        ("x a?;", "does not belong"),
        ("/* open", "never closed"),
    ],
)
def test_refusals(text, words, capsys):
    message = refusal(HEAD + text)
    assert words in message
    assert lines_blamed(message) == [4]
    assert capsys.readouterr().err == ""


def test_every_mistake_is_listed():
    text = HEAD + "x (;\nfoo a;\nif (b) {\n  x z;\n}\nwhile (b) { }"
    assert lines_blamed(refusal(text)) == [4, 5, 7, 9]
