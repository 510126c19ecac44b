import cirq
import numpy as np
import pytest
import sympy
from language.judges import assert_same_up_to_phase, distribution, unitary

from braidql import BraidqlError, BraidqlWarning
from braidql.api import loaded

A, B, C = cirq.LineQubit.range(3)


def assert_same_gate(operation, tolerance=1e-7):
    circuit = cirq.Circuit(operation)
    assert_same_up_to_phase(unitary(loaded(circuit)), circuit.unitary(), tolerance)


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


def test_a_control_on_false_acts_as_in_cirq():
    gate = cirq.ControlledGate(cirq.rz(1), control_values=[False])
    circuit = cirq.Circuit(cirq.H(A), cirq.ry(0.7)(B), gate(A, B), cirq.H(A))
    assert abs(unitary(loaded(circuit))[0, 0]) ** 2 == pytest.approx(0.828, abs=5e-4)
    # Cirq's own state preparation has such controls inside, and the second is too wide a matrix.
    for gate in (cirq.UniformSuperpositionGate(3, 2), cirq.UniformSuperpositionGate(11, 4)):
        assert_same_gate(gate(*cirq.LineQubit.range(gate.num_qubits())))


def test_controls_on_false_inside_other_gates_and_on_wide_ones():
    qubits = cirq.LineQubit.range(4)
    inner = cirq.ControlledGate(cirq.rz(1), control_values=[False])(B, C)
    states = cirq.SumOfProducts([[False, True, True], [True, False, False]])
    for operation in (
        inner.with_tags("tag").controlled_by(A, control_values=[False]),
        cirq.CircuitOperation(cirq.FrozenCircuit(inner, cirq.H(B))).controlled_by(A),
        cirq.ControlledGate(cirq.rz(1), control_values=[False, True, False])(*qubits),
        cirq.ControlledGate(cirq.rx(1), control_values=states)(*qubits),
    ):
        assert_same_gate(operation)


def random_gates(random):
    """One of each of Cirq's families, with random angles."""
    a, b, c, d = random.uniform(-2, 2, 4)
    powers = [cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.CZ, cirq.CNOT, cirq.SWAP, cirq.ISWAP]
    kinds = [type(gate**0.3) for gate in [*powers, cirq.XX, cirq.YY, cirq.ZZ, cirq.CCX, cirq.CCZ]]
    paulis = cirq.DensePauliString(random.integers(4, size=2).tolist())
    return [
        *(kind(exponent=random.choice([1, a]), global_shift=b) for kind in kinds),
        *(make(a) for make in (cirq.rx, cirq.ry, cirq.rz, cirq.ms, cirq.givens)),
        cirq.PhasedXPowGate(phase_exponent=a, exponent=b, global_shift=c),
        cirq.PhasedXZGate(x_exponent=a, z_exponent=b, axis_phase_exponent=c),
        cirq.PhasedISwapPowGate(phase_exponent=a, exponent=b),
        cirq.PhasedFSimGate(a, b, c, d, a + b),
        cirq.DiagonalGate([a, b, c, d]),
        cirq.TwoQubitDiagonalGate([a, b, c, d]),
        cirq.PhaseGradientGate(num_qubits=2, exponent=a),
        cirq.PauliStringPhasorGate(cirq.DensePauliString("XY"), exponent_neg=a, exponent_pos=b),
        cirq.PauliInteractionGate(cirq.X, True, cirq.Y, False, exponent=a),
        cirq.BooleanHamiltonianGate(["p", "q"], ["p ^ q", "p & q"], a),
        cirq.QubitPermutationGate(random.permutation(3).tolist()),
        cirq.QuantumFourierTransformGate(2) ** -1,
        cirq.SingleQubitCliffordGate.all_single_qubit_cliffords[random.integers(24)],
        cirq.ParallelGate(cirq.rz(a), 2),
        cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=int(random.integers(99)))),
        cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=int(random.integers(99)))),
        cirq.GlobalPhaseGate(np.exp(1j * a)),
        paulis * 1j,
        cirq.CSWAP,
    ]


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in range(1, 9))]
)
def test_every_family_under_random_controls_has_cirqs_matrix(seed):
    random = np.random.default_rng(seed)
    controls = [[1], [0], [False], [True], [(False,)], [(0, 1)], [True, False]]
    controls.append(cirq.SumOfProducts([[False, True], [True, False]]))
    for gate in random_gates(random):
        values = controls[random.integers(len(controls))]
        for one in (gate, cirq.ControlledGate(gate, control_values=values)):
            qubits = map(cirq.LineQubit, random.permutation(one.num_qubits()).tolist())
            if one.num_qubits():
                assert_same_gate(one(*qubits))


class Misdescribed(cirq.Gate):
    """Its matrix is a Z on the last qubit, and its decomposition an X."""

    def __init__(self, width):
        self.width = width

    def _num_qubits_(self):
        return self.width

    def _unitary_(self):
        return np.diag([1, -1] * 2 ** (self.width - 1))

    def _decompose_(self, qubits):
        return cirq.X(qubits[-1])


class DisguisedZ(cirq.XPowGate):
    def _eigen_components(self):
        return cirq.Z._eigen_components()

    def _apply_unitary_(self, args):
        return NotImplemented

    def _unitary_(self):
        return cirq.unitary(cirq.Z)


def test_a_gates_matrix_beats_its_decomposition_and_its_class():
    for operation in (Misdescribed(2)(B, A), Misdescribed(1)(B).controlled_by(A), DisguisedZ()(A)):
        assert_same_gate(operation)
    with pytest.raises(BraidqlError, match="decomposition differs from its matrix"):
        loaded(cirq.Circuit(Misdescribed(4)(*cirq.LineQubit.range(4))))


def test_a_matrix_with_rounded_entries_runs_or_is_refused_at_its_place():
    signs = np.array([[1, 1], [1, -1]])
    assert_same_gate(cirq.MatrixGate(0.70710678 * signs)(A))
    with pytest.raises(BraidqlError, match=":1:1: this matrix is not unitary"):
        loaded(cirq.Circuit(cirq.MatrixGate(0.70711 * signs)(A)))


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
