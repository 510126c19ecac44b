import random

import numpy as np
import pytest
import stim
from language.judges import (
    assert_same_up_to_phase,
    distribution,
    lines_blamed,
    listing,
    refusal,
    unitary,
)

from braidql.gates import GATES
from braidql.language import parse

CLIFFORDS = {
    name: 2 if gate.is_two_qubit_gate else 1
    for name, gate in stim.gate_data().items()
    if gate.is_unitary and not gate.takes_pauli_targets
}
READINGS = ["M", "MX", "MY", "MR", "MRX", "MRY"]


def tableau(program):
    circuit = stim.Circuit()
    for gate in program.operations:
        circuit.append(GATES[gate.name].stim, gate.qubits)
    return circuit.to_tableau()


@pytest.mark.parametrize("name", CLIFFORDS)
def test_every_clifford_gate_under_every_name(name):
    for alias in stim.gate_data(name).aliases:
        text = f"I 2\n{alias.lower()} 2 0 0 1"
        assert tableau(parse(text, format="stim")) == stim.Circuit(text).to_tableau()


@pytest.mark.parametrize("name", ["SPP", "SPP_DAG"])
@pytest.mark.parametrize("product", ["Y1", "!X0", "Y2*X0", "X0*!Y1*Z2 Y0", "X0*Z1*Z0*X1*Z2"])
def test_pauli_product_phases(name, product):
    text = f"I 2\n{name} {product}"
    theirs = stim.Circuit(text).to_tableau().to_unitary_matrix(endian="big")
    # Stim's matrices are single precision.
    assert_same_up_to_phase(unitary(parse(text, format="stim")), theirs, tolerance=1e-6)


def random_line(rng):
    a, b, c = rng.sample(range(3), 3)
    sign = rng.choice(["", "!"])
    p, q, r = rng.choices("XYZ", k=3)
    gate = rng.choice(list(CLIFFORDS))
    return rng.choice(
        [
            f"{gate} {a} {b}",
            f"{rng.choice(READINGS)} {sign}{a}",
            f"R{p} {a}",
            f"M{p}{p} {sign}{a} {rng.choice(['', '!'])}{b}",
            f"MPP {p}{a}*{sign}{q}{b}*{r}{c}",
            f"C{p} rec[-{rng.randint(1, 2)}] {a}",
            f"{rng.choice(['XCZ', 'YCZ', 'CZ'])} {a} rec[-1]",
            f"REPEAT 2 {{\nCX rec[-2] {a}\nM{p} {a}\n}}",
        ]
    )


def assert_same_outcomes(text):
    """A stabilizer circuit is uniform on its possible outcomes, and Stim samples them all."""
    ours = distribution(parse(text, format="stim"))
    shots = stim.Circuit(text).compile_sampler(seed=1).sample(40 * len(ours))
    theirs = {"".join(map(str, row)) for row in np.unique(shots, axis=0).astype(int)}
    assert ours == pytest.approx(dict.fromkeys(theirs, 1 / len(theirs)))


@pytest.mark.parametrize("seed", range(40))
def test_random_circuits_with_measurements(seed):
    rng = random.Random(seed)
    lines = [random_line(rng) for _ in range(5)]
    assert_same_outcomes("\n".join(["X 0", "M 0 1", *lines, f"M{rng.choice('XYZ')} 2 1 0"]))


@pytest.mark.parametrize("pauli", "XYZ")
@pytest.mark.parametrize("reading", [*READINGS, "MXX", "MYY", "MZZ"])
def test_each_reading_and_the_state_it_leaves(pauli, reading):
    assert_same_outcomes(f"R{pauli} 0 1\nH_NXZ 1\n{reading} 0 !1\n{reading} 0 1\nM{pauli} 0 1")


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("QUBIT_COORDS(1, 2) 90\nH[a # {tag}] 0 # note\nTICK", "H q0; barrier"),
        ("RX 0\nRZ 1", "reset q0; H q0; reset q1"),
        ("REPEAT 9 {\n  S 0\n}", "repeat 9 { S q0 }"),
        ("REPEAT 2 {\n  M(0) !0\n}", "measure !q0 -> c0; measure !q0 -> c1"),
        ("M 0\nREPEAT 3 {\nCZ rec[-1] 1\n}", "measure q0 -> c0; repeat 3 { if c0 { Z q1 } }"),
    ],
)
def test_meaning(text, meaning):
    assert listing(text, format="stim") == meaning


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("CX 1 rec[-1]", "only control"),
        ("CX rec[-2] 1", "before the first"),
        ("CX rec[-0] 1", "rec[-0]"),
        ("MPP X0*Z0", "not Hermitian"),
        ("CNTO 0 1", "did you mean 'CNOT'"),
        ("CX 0", "even number"),
        ("H é", "does not belong"),
        ("REPEAT 0 {\n}", "REPEAT 0"),
        ("REPEAT 2", "REPEAT 3 {"),
    ],
)
def test_refusals(line, words):
    message = refusal(f"M 0\n{line}\nH 0", format="stim")
    assert words in message
    assert lines_blamed(message) == [2]


def test_every_mistake_is_listed():
    text = "T 0\nREPEAT 2 {\n  DEPOLARIZE1(2) 0\n  M 0\n}\nH q0"
    assert lines_blamed(refusal(text, format="stim")) == [1, 3, 6]
