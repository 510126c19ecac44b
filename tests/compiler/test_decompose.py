"""Native forms of gates, judged by Qiskit."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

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
    assert operator(parts).equiv(operator([gate]), atol=1e-10)
