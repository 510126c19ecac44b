import numpy as np
import pytest
from language.judges import assert_same_up_to_phase, distribution, unitary
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    Gate,
    InverseModifier,
    Parameter,
    ParameterVector,
    PowerModifier,
    library,
)
from qiskit.circuit.classical import expr
from qiskit.circuit.library import HGate, QFTGate, get_standard_gate_name_mapping
from qiskit.circuit.random import random_circuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import (
    Operator,
    SparsePauliOp,
    Statevector,
    random_clifford,
    random_hermitian,
    random_statevector,
    random_unitary,
)
from qiskit.synthesis import MatrixExponential, SuzukiTrotter
from qiskit.transpiler import CouplingMap

import braidql
from braidql import BraidqlError, BraidqlWarning
from braidql.api import loaded


def assert_same_gate(circuit):
    assert_same_up_to_phase(unitary(loaded(circuit)), Operator(circuit).reverse_qargs().data, 1e-8)


def test_every_standard_gate():
    for gate in get_standard_gate_name_mapping().values():
        if isinstance(gate, Gate):
            circuit = QuantumCircuit(4)
            angles = [2, -0.7, 1.3, 0.4][: len(gate.params)]
            circuit.append(gate.base_class(*angles), [3, 0, 2, 1][: gate.num_qubits])
            assert_same_gate(circuit)


def test_gates_with_a_definition_a_matrix_or_a_borrowed_name():
    impostor = QuantumCircuit(1, name="h")
    impostor.t(0)
    circuit = QuantumCircuit(4)
    circuit.append(impostor.to_gate(), [2])
    circuit.cx(0, 1, ctrl_state=0)
    circuit.mcx([0, 1, 2], 3)
    circuit.unitary(random_unitary(4, seed=1), [3, 1])
    circuit.append(random_clifford(2, seed=2), [0, 2])
    circuit.append(HGate().control(2, annotated=True), [1, 2, 0])
    circuit.append(QFTGate(3), [2, 0, 3])
    assert_same_gate(circuit)


def alone(operation, order=None):
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, order or circuit.qubits)
    return circuit


def random_gates(random):
    """One of each of Qiskit's families, with random angles."""
    a, b, c, d = angles = random.uniform(-4, 4, 4)
    standard = get_standard_gate_name_mapping().values()
    composite = QuantumCircuit(2, global_phase=a)
    composite.rzx(b, 1, 0)
    return [
        *(
            gate.base_class(*angles[: len(gate.params)])
            for gate in standard
            if isinstance(gate, Gate) and 0 < gate.num_qubits < 4
        ),
        *(library.UnitaryGate(random_unitary(size, seed=random)) for size in (2, 4)),
        library.PermutationGate(random.permutation(3)),
        library.DiagonalGate(np.exp(1j * angles)),
        library.HamiltonianGate(random_hermitian(4, seed=random), a),
        library.PauliEvolutionGate(SparsePauliOp(["XX", "ZZ", "II"], [a, b, c]), d),
        library.StatePreparation(random_statevector(4, seed=random)),
        library.UCGate([random_unitary(2, seed=random).data for _ in range(2)]),
        library.UCRYGate([a, b]),
        library.RVGate(a, b, c),
        library.MCPhaseGate(a, 2),
        library.LinearFunction([[1, 1], [0, 1]]),
        library.PauliGate("XY"),
        QFTGate(2),
        composite.to_gate(),
    ]


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in range(1, 9))]
)
def test_every_family_under_random_controls_and_powers_has_qiskits_matrix(seed):
    random = np.random.default_rng(seed)
    for gate in random_gates(random):
        state = int(random.integers(2))
        modifiers = [
            ControlModifier(1, state),
            InverseModifier(),
            PowerModifier(random.uniform(-2, 2)),
        ]
        if (pick := random.integers(4)) < 3:
            changed = AnnotatedOperation(gate, modifiers[pick])
        else:
            changed = gate.control(1, ctrl_state=state, annotated=not gate.definition)
        for one in (gate, changed):
            assert_same_gate(alone(one, random.permutation(one.num_qubits).tolist()))


def test_roots_are_those_of_qiskits_matrix_at_any_width():
    for powers in ([PowerModifier(-0.5)], [PowerModifier(0.5), InverseModifier()]):
        root = AnnotatedOperation(library.ZGate(), powers)
        assert_same_up_to_phase(unitary(loaded(alone(root))), np.diag([1, -1j]))
        assert_same_gate(alone(root.control(3, ctrl_state=5)))
    square = library.RYGate(4).control(3, annotated=True).power(2, annotated=True)
    assert_same_gate(alone(square.power(0.5, annotated=True)))


def test_a_wide_permutation_is_made_of_swaps():
    circuit = alone(library.PermutationGate([2, 4, 3, 0, 1]))
    assert_same_gate(circuit)
    assert {gate.name for gate in loaded(circuit).operations} == {"SWAP"}


class MatrixOnly(Gate):
    def __init__(self):
        super().__init__("own", 2, [])

    def __array__(self, dtype=None, copy=None):
        return random_unitary(4, seed=5).data


def test_a_gates_matrix_beats_its_definition():
    misdescribed = MatrixOnly()
    misdescribed.definition = alone(library.CXGate())
    # Qiskit's synthesis takes so small an angle for 0.
    faint = library.UnitaryGate(library.RZZGate(2e-5).to_matrix())
    for gate in (MatrixOnly(), misdescribed, faint):
        assert_same_gate(alone(gate, [1, 0]))
    rounded = library.UnitaryGate(0.70711 * np.array([[1, 1], [1, -1]]))
    assert_same_up_to_phase(unitary(loaded(alone(rounded))), HGate().to_matrix(), 1e-5)


def test_a_pauli_evolution_is_its_trotter_product_and_says_so():
    terms = SparsePauliOp(["X", "Z"], [0.3, 0.5])
    gate = library.PauliEvolutionGate(terms, 1)
    step = library.RZGate(1).to_matrix() @ library.RXGate(0.6).to_matrix()
    assert_same_up_to_phase(unitary(loaded(alone(gate))), step)
    wrapped = alone(gate).to_gate()
    for one in (
        gate,
        wrapped,
        wrapped.control(1, annotated=False),
        wrapped.inverse(annotated=True),
    ):
        [note] = loaded(alone(one)).notes
        assert "1 Trotter step " in note
    finer = library.PauliEvolutionGate(terms, 1, synthesis=SuzukiTrotter(reps=3))
    assert "3 Trotter steps (SuzukiTrotter)" in loaded(alone(finer)).notes[0]
    exact = alone(library.PauliEvolutionGate(terms, 1, synthesis=MatrixExponential()))
    assert_same_gate(exact)
    assert not loaded(exact).notes


@pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")
@pytest.mark.parametrize("seed", range(9))
def test_circuits_transpiled_and_scheduled_for_27_qubits(seed):
    basis = [["cx", "ecr", "cz"][seed % 3], "id", "rz", "sx", "x"]
    grid = CouplingMap.from_grid(3, 9)
    machine = GenericBackendV2(27, basis, coupling_map=grid, seed=seed, noise_info=True)
    circuit = random_circuit(2 + seed % 3, 3, seed=seed)
    expected = Statevector(circuit).reverse_qargs().probabilities_dict()
    circuit.measure_all()
    method = ["alap", "asap"][seed % 2]
    placed = transpile(circuit, machine, scheduling_method=method, seed_transpiler=seed)
    assert "delay" in placed.count_ops()
    for source in (placed, qasm2.dumps(placed), qasm3.dumps(placed)):
        program = loaded(source, widest=24)
        found = distribution(program)
        assert set(placed.layout.final_index_layout()) <= set(program.qubit_map)
        for outcome in found.keys() | expected.keys():
            assert found.get(outcome, 0) == pytest.approx(expected.get(outcome, 0), abs=1e-9)


CONDITIONS = [
    (lambda c: (c, 5), lambda c: c == 5),
    (lambda c: (c[1], False), lambda c: not c & 2),
    (lambda c: expr.logic_or(c[0], expr.logic_not(c[2])), lambda c: c & 1 or not c & 4),
    (lambda c: expr.bit_xor(c[0], c[1]), lambda c: (c & 3).bit_count() == 1),
    (lambda c: expr.equal(expr.bit_and(c, 5), 1), lambda c: c & 5 == 1),
    (lambda c: expr.greater(3, c), lambda c: c < 3),
    (lambda c: expr.logic_not(c), lambda c: c == 0),
    (lambda c: expr.index(expr.shift_left(expr.bit_not(c), 1), 2), lambda c: not c & 2),
]


@pytest.mark.parametrize(("condition", "holds"), CONDITIONS)
def test_conditions_as_objects_and_as_text(condition, holds):
    flag, tested = ClassicalRegister(1, "flag"), ClassicalRegister(3, "c")
    circuit = QuantumCircuit(QuantumRegister(4, "q"), flag, tested)
    circuit.h([0, 1, 2])
    circuit.measure([0, 1, 2], tested)
    with circuit.box(), circuit.if_test(condition(tested)):
        circuit.x(3)
    circuit.measure(3, flag)
    expected = {f"{int(bool(holds(c)))}{f'{c:03b}'[::-1]}": 1 / 8 for c in range(8)}
    for source in (circuit, qasm3.dumps(circuit)):
        assert distribution(loaded(source)) == pytest.approx(expected)


def test_loops_and_parameters_as_objects_and_as_text():
    theta = Parameter("theta")
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(1, 6, 2)) as index:
        circuit.rx(index * theta, 0)
    with circuit.for_loop(range(3)):
        circuit.rx(0.1, 0)
    plain = QuantumCircuit(1)
    plain.rx(9 * 0.2 + 0.3, 0)
    for source, key in ((circuit, theta), (circuit, "theta"), (qasm3.dumps(circuit), theta)):
        assert_same_up_to_phase(unitary(loaded(source, {key: 0.2})), Operator(plain).data)
    with pytest.raises(BraidqlError, match="no value for 'theta'"):
        braidql.run(circuit)


def test_a_vector_of_parameters():
    vector = ParameterVector("v", 2)
    circuit = QuantumCircuit(1)
    circuit.u(vector[0], vector[1], 0, 0)
    for values in ({vector: np.array([1, 2])}, {"v[0]": 1, vector[1]: 2}):
        assert loaded(circuit, values).operations[0].angles == (1, 2, 0)


def test_initialize_and_delay():
    circuit = QuantumCircuit(1, 1)
    circuit.h(0)
    circuit.initialize([0.6, 0.8])
    circuit.delay(100)
    circuit.measure(0, 0)
    with pytest.warns(BraidqlWarning, match="'wait'"):
        assert distribution(loaded(circuit)) == pytest.approx({"0": 0.36, "1": 0.64})


def test_refusals_give_each_instructions_position():
    circuit = QuantumCircuit(1, 1)
    circuit.h(0)
    circuit.append(Gate("magic", 1, []), [0])
    with circuit.while_loop((circuit.clbits[0], False)):
        circuit.measure(0, 0)
    with pytest.raises(BraidqlError, match=r"(?s):2:1: 'magic' has no.*:3:1: while_loop is not"):
        braidql.compile(circuit)
