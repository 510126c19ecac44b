import cirq
import pytest
import sympy
from language.judges import assert_same_up_to_phase, distribution, unitary

from braidql import BraidqlError, BraidqlWarning
from braidql.api import loaded

A, B, C = cirq.LineQubit.range(3)


def test_gates_agree_with_cirqs_matrices():
    powers = [cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.CZ, cirq.CNOT, cirq.SWAP, cirq.ISWAP]
    powers += [cirq.XX, cirq.YY, cirq.ZZ, cirq.CCX, cirq.CCZ]
    gates = [gate**exponent for gate in powers for exponent in (1, 0.5, -0.5, -0.25, 0.3)]
    gates += [cirq.rx(0.3), cirq.CSWAP, cirq.FSimGate(0.4, 0.9), cirq.IdentityGate(2)]
    gates += [cirq.PhasedXZGate(x_exponent=0.2, z_exponent=0.3, axis_phase_exponent=0.4)]
    gates += [cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=1))]
    gates += [cirq.H.controlled(2, control_values=[0, 1]), cirq.QuantumFourierTransformGate(3)]
    for gate in gates:
        circuit = cirq.Circuit(cirq.I.on_each(A, B, C), gate(*[C, A, B][: gate.num_qubits()]))
        assert_same_up_to_phase(unitary(loaded(circuit)), circuit.unitary(), 1e-7)


def test_subcircuits_and_symbols():
    inner = cirq.FrozenCircuit(cirq.H(A), cirq.rz(sympy.Symbol("t"))(B), cirq.CNOT(A, B))
    circuit = cirq.Circuit(cirq.CircuitOperation(inner, repetitions=-3).with_qubits(B, A))
    expected = cirq.resolve_parameters(circuit, {"t": 0.4}).unitary()
    assert_same_up_to_phase(unitary(loaded(circuit, {"t": 0.4})), expected)
    with pytest.raises(BraidqlError, match="no value for 't'"):
        loaded(circuit)


@pytest.mark.parametrize(
    ("condition", "outcomes"),
    [
        ("m", {"000", "011", "101", "111"}),
        (sympy.Eq(sympy.Symbol("m"), 2), {"000", "010", "101", "110"}),
    ],
)
def test_classical_control(condition, outcomes):
    circuit = cirq.Circuit(
        cirq.H.on_each(A, B),
        cirq.measure(A, B, key="m"),
        cirq.X(C).with_classical_controls(condition),
        cirq.measure(C),
    )
    assert distribution(loaded(circuit)) == pytest.approx(dict.fromkeys(outcomes, 0.25))


def test_reset_inversion_noise_and_waits():
    circuit = cirq.Circuit(
        cirq.X(A),
        cirq.reset(A),
        cirq.depolarize(0.1)(A),
        cirq.wait(A, nanos=5),
        cirq.measure(A, invert_mask=(True,)),
    )
    with pytest.warns(BraidqlWarning) as heard:
        assert distribution(loaded(circuit)) == {"1": 1}
    assert len(heard) == 2


def test_the_report_says_which_qubit_is_which():
    assert loaded(cirq.Circuit(cirq.CZ(*cirq.LineQubit.range(7, 2, -3)))).qubit_map == (4, 7)
    grid = loaded(cirq.Circuit(cirq.CNOT(cirq.GridQubit(1, 0), cirq.GridQubit(0, 5))))
    assert str(grid.operations[0]) == "CNOT q1 q0"
    assert "q(0, 5), q(1, 0)" in grid.notes[0]


def test_a_state_preparation_is_not_taken_for_noise():
    prepared = cirq.StatePreparationChannel(cirq.one_hot(index=1, shape=2, dtype=complex))
    with pytest.raises(BraidqlError, match="use reset and gates"):
        loaded(cirq.Circuit(prepared(A)))


def test_qudits_are_refused():
    with pytest.raises(BraidqlError, match="qudits"):
        loaded(cirq.Circuit(cirq.IdentityGate(qid_shape=(3,))(cirq.LineQid(0, 3))))
