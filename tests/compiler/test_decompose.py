"""Native forms of gates, judged by Qiskit."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

import braidql
from braidql.compiler.decompose import Rotation, native
from braidql.gates import GATES
from braidql.program import Gate

QISKIT_NAMES = {"I": "id", "CNOT": "cx"}
ANGLES = st.floats(-9, 9) | st.integers(-5, 5).map(lambda turns: turns * math.pi / 2)


def operator(parts):
    circuit = QuantumCircuit(3)
    for part in parts:
        if isinstance(part, Rotation):
            (circuit.rz if len(part.qubits) == 1 else circuit.rzz)(part.angle, *part.qubits)
        else:
            method = QISKIT_NAMES.get(part.name, part.name.lower())
            getattr(circuit, method)(*part.angles, *part.qubits)
    return Operator(circuit)


@pytest.mark.parametrize("kind", GATES.values(), ids=GATES)
@settings(max_examples=12)
@given(st.permutations(range(3)), st.tuples(ANGLES, ANGLES, ANGLES), st.booleans())
def test_native_parts_make_the_gate(kind, qubits, angles, dense):
    gate = Gate(kind.name, tuple(qubits[: kind.qubits]), angles[: len(kind.angles)])
    parts = list(native(gate, dense))
    assert all(isinstance(part, Rotation) or GATES[part.name].clifford for part in parts)
    rounded = any(0 < abs(math.remainder(angle, math.pi / 4)) < 3e-8 for angle in gate.angles)
    assert operator(parts).equiv(operator([gate]), atol=3e-8 if rounded else 1e-10)


@pytest.mark.parametrize("optimize", [False, True])
@pytest.mark.parametrize(
    ("rounded", "exact"),
    [
        ("RZ(1.5707963268) q0", "S q0"),
        ("RX(-3.14159265) q0", "X q0"),
        ("CP(3.14159266) q0 q1", "CZ q0 q1"),
        ("U(0, 0.3, pi/2 - 0.3) q0", "S q0"),
        ("U(3.141592654, 0.3, 0.3) q0", "Y q0"),
        ("repeat 999997 { RZ(pi/2 + 9e-9) q0 }", "repeat 999997 { S q0 }"),
    ],
)
@pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")
def test_a_rounded_quarter_turn_is_braided(rounded, exact, optimize):
    ours, theirs = (braidql.compile(text, optimize=optimize) for text in (rounded, exact))
    assert ours.steps == theirs.steps


@pytest.mark.parametrize("angle", [math.pi / 2 + 2e-8, 2e-8, 1e17])
def test_any_other_angle_is_not(angle):
    (part,) = native(Gate("RZ", (0,), (angle,)), dense=True)
    assert operator([part]).equiv(operator([Gate("RZ", (0,), (angle,))]), atol=1e-12)
    assert isinstance(part, Rotation)
