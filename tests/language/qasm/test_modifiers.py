import random

import numpy as np
import pytest
from language.judges import assert_same_up_to_phase, listing, refusal, unitary
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, random_unitary
from scipy.linalg import block_diag, expm, logm

from braidql import BraidqlWarning
from braidql.language import parse
from braidql.language.qasm.library import library

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")

ANGLES = (2.0, -0.7, 1.3, 0.4)
X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
XX, YY, ZZ = (np.kron(pauli, pauli) for pauli in (X, Y, Z))
SWAP = np.eye(4)[[0, 2, 1, 3]]


def turn(generator, angle):
    return expm(-0.5j * angle * generator)


def axis(angle):
    return np.cos(angle) * X + np.sin(angle) * Y


def phase_on(state, angle):
    return np.diag(np.exp(1j * angle * (np.arange(4) == state)))


# From the formulas in Braket's and pytket's manuals.
A, B, C, _ = ANGLES
MATRICES = {
    "i": np.eye(2),
    "si": np.diag([1, -1j]),
    "ti": np.diag([1, np.exp(-0.25j * np.pi)]),
    "v": expm(logm(X + 0j) / 2),
    "vi": expm(-logm(X + 0j) / 2),
    "phaseshift": np.diag([1, np.exp(1j * A)]),
    "cnot": block_diag(np.eye(2), X),
    "ccnot": block_diag(np.eye(6), X),
    "cv": block_diag(np.eye(2), expm(logm(X + 0j) / 2)),
    "cphaseshift": phase_on(3, A),
    **{f"cphaseshift{state:02b}": phase_on(state, A) for state in range(3)},
    "xx": turn(XX, A),
    "yy": turn(YY, A),
    "zz": turn(ZZ, A),
    "xy": turn(XX + YY, -A / 2),
    "pswap": SWAP @ phase_on(1, A) @ phase_on(2, A),
    "gpi": axis(A),
    "gpi2": turn(axis(A), np.pi / 2),
    "prx": turn(axis(B), A),
    "ms": turn(np.kron(axis(A), axis(B)), C),
    "Rz": turn(Z, A),
    "U1q": turn(axis(B), A),
    "ZZ": turn(ZZ, np.pi / 2),
    "RZZ": turn(ZZ, A),
    "Rxxyyzz": turn(A * XX + B * YY + C * ZZ, 1),
}
for name, gate in get_standard_gate_name_mapping().items():
    if name in library():
        bound = gate.base_class(*ANGLES[: len(gate.params)])
        MATRICES[name] = Operator(bound).reverse_qargs().data


def applied(modifiers, name, controls):
    gate = library()[name]
    width = controls + gate.qubits
    angles = ", ".join(map(str, ANGLES[: len(gate.angles)]))
    qubits = ", ".join(f"q[{qubit}]" for qubit in range(width))
    return unitary(parse(f"OPENQASM 3; qubit[{width}] q; {modifiers} {name}({angles}) {qubits};"))


def controlled(matrix, state=1):
    return block_diag(*[np.eye(len(matrix)), matrix][:: 1 if state else -1])


def principal_power(matrix, exponent):
    # The shift puts the branch cut just past pi, so that -1 has the phase +pi.
    return expm(exponent * (logm(matrix * np.exp(-1e-6j)) + 1e-6j * np.eye(len(matrix))))


@pytest.mark.parametrize("name", MATRICES)
def test_a_control_shows_every_gates_whole_matrix(name):
    assert_same_up_to_phase(applied("ctrl @", name, 1), controlled(MATRICES[name]))


@pytest.mark.parametrize("seed", range(40))
def test_random_chains_of_modifiers(seed):
    rng = random.Random(seed)
    name = rng.choice(sorted(name for name in MATRICES if len(MATRICES[name]) <= 8))
    words = rng.choices(["ctrl", "negctrl", "inv", "pow(2)", "pow(-3)", "pow(0.3)", "pow(0)"], k=3)
    expected = MATRICES[name] + 0j
    for word in reversed(words):
        if word.endswith("ctrl"):
            expected = controlled(expected, word == "ctrl")
        else:
            expected = principal_power(expected, -1 if word == "inv" else float(word[4:-1]))
    ours = applied("".join(f"{word} @ " for word in words), name, "".join(words).count("ctrl"))
    assert_same_up_to_phase(ours, expected, 1e-8)


@pytest.mark.parametrize("name", ["x", "z", "ry", "swap"])
def test_many_controls(name):
    expected = controlled(controlled(controlled(controlled(MATRICES[name], 0))))
    assert_same_up_to_phase(applied("ctrl(3) @ negctrl @", name, 4), expected)


def test_a_definitions_phase_loops_and_modifiers_are_controlled_too():
    text = """OPENQASM 3; qubit[3] q;
    gate inner(t) a, b { gphase(t); for int k in [1:2] { t a; } ctrl @ pow(t) @ y a, b; }
    ctrl @ inv @ inner(0.4) q[0], q[1], q[2];"""
    inner = controlled(principal_power(Y, 0.4)) @ np.kron(np.diag([1, 1j]), np.eye(2))
    expected = controlled((np.exp(0.4j) * inner).conj().T)
    assert_same_up_to_phase(unitary(parse(text)), expected)


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("ctrl @ x q[0], q[1];", "CNOT q0 q1"),
        ("ctrl(2) @ x q[0], q[1], q[2];", "CCX q0 q1 q2"),
        ("negctrl @ z q[0], q[1];", "X q0; CZ q0 q1; X q0"),
        ("ctrl @ gphase(pi/2) q[1];", "RZ(1.5708) q1"),
        ("inv @ s q[0]; pow(3) @ h q[1];", "SDG q0; repeat 3 { H q1 }"),
        ("gate none(t) { } none(1); gphase(2) q; id q[0], q[2];", "I q0; I q2"),
    ],
)
def test_clifford_gates_stay_plain(text, meaning):
    assert listing("OPENQASM 3; qubit[3] q;" + text) == meaning


def test_the_phase_of_u_is_named_where_it_shows():
    head = "OPENQASM 3; qubit[2] q; gate mine a { U(1, 2, 3) a; } "
    assert not parse(head + "inv @ mine q[0]; ctrl @ h q[0], q[1];").warnings
    with pytest.warns(BraidqlWarning, match="global phase of U"):
        parse(head + "ctrl @ mine q[0], q[1];")


@pytest.mark.parametrize("qubits", [1, 2, 3])
def test_brakets_pragma_for_a_matrix(qubits):
    matrix = random_unitary(2**qubits, seed=qubits).data
    rows = (", ".join(f"{z.real} {z.imag:+}im" for z in row) for row in matrix)
    on = ", ".join(f"q[{qubit}]" for qubit in range(qubits))
    text = f"OPENQASM 3;\nqubit[{qubits}] q;\n#pragma braket unitary([[{'], ['.join(rows)}]]) {on}"
    assert_same_up_to_phase(unitary(parse(text)), matrix)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ctrl @ x q[0];", "takes 2 qubits"),
        ("ctrl @ x q[0], q[0];", "same qubit twice"),
        ("ctrl(0) @ x q[0];", "from 1"),
        ("pow(0.5) @ c3x q[0], q[1], q[2], q[3];", "limited to gates on 3"),
        ("#pragma braket unitary([[1, 1], [0, 1]]) q[0]", "not unitary"),
        ("#pragma braket unitary([[0, 1], [1, 0]]) q[0], q[1]", "4 by 4"),
        ("#pragma braket unitary([[0, one], [1]]) q[0]", "cannot be read"),
    ],
)
def test_refusals(text, words):
    message = refusal("OPENQASM 3; qubit[4] q;\n" + text)
    assert words in message and message.startswith("<program>:2:")
