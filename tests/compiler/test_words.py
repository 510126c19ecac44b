"""Braid words, judged by Stim."""

from collections import Counter

import pytest
import stim

import braidql
from braidql.compiler.words import word_finder
from braidql.gates import GATES
from braidql.schedule.code import Code

EVEN = {1: "S 0", 2: "SQRT_X 0", 3: "SQRT_ZZ 0 1", 4: "SQRT_X 1", 5: "S 1"}
ODD = EVEN | {3: "SQRT_ZZ_DAG 0 1"}


def tableau(circuit):
    return stim.Tableau.from_circuit(stim.Circuit(f"I 0 1\n{circuit}"))


LETTERS = {
    parity: {
        sign * index: tableau(gate) ** sign for index, gate in table.items() for sign in (1, -1)
    }
    for parity, table in (("even", EVEN), ("odd", ODD))
}


def made_by(word, parity="even"):
    total = stim.Tableau(2)
    for letter in word:
        total = total.then(LETTERS[parity][letter])
    return total


def test_every_two_qubit_clifford_gate_has_a_shortest_word_that_stim_confirms():
    finder = word_finder(Code("dense", 2), (1, 2, 3, 4, 5))
    lengths = Counter()
    for gate in stim.Tableau.iter_all(2):
        word = finder.word(gate.to_unitary_matrix(endian="big"))
        assert made_by(word) == gate
        lengths[len(word)] += 1

    level, seen, shortest = [stim.Tableau(2)], {str(stim.Tableau(2))}, Counter()
    while level:
        shortest[len(shortest)] = len(level)
        reached = (gate.then(letter) for gate in level for letter in LETTERS["even"].values())
        new = {name: gate for gate in reached if (name := str(gate)) not in seen}
        seen |= new.keys()
        level = list(new.values())
    assert lengths == shortest
    assert (lengths.total(), max(lengths)) == (11520, 15)


@pytest.mark.parametrize("parity", ["even", "odd"])
@pytest.mark.parametrize("kind", [k for k in GATES.values() if k.clifford], ids=lambda k: k.name)
def test_each_gate_of_the_table_compiles_to_itself(kind, parity):
    operands = "1 0" if kind.qubits == 2 else "1"
    word = braidql.compile(f"{kind.name} {operands}", parity=parity).braid
    assert made_by(word, parity) == tableau(f"{kind.stim} {operands}")


@pytest.mark.parametrize(
    ("program", "length"),
    [
        ("S q0", 1),
        ("X q0", 2),
        ("H q0", 3),
        ("CZ q0 q1", 3),
        ("CNOT q0 q1", 7),
        ("H q1; CZ q0 q1; H q1", 9),
        ("SWAP q0 q1", 15),
        ("X q0; X q0", 4),
        ("RZ(pi/2) q0; RX(pi) q0; RY(0) q0", 3),
    ],
)
def test_programs_run_as_written(program, length):
    assert braidql.compile(program).exchanges == length


@pytest.mark.parametrize(
    ("program", "length"),
    [
        ("X q0; X q0", 0),
        ("H q1; CZ q0 q1; H q1", 7),
        ("X q0; barrier; X q0", 4),
        ("X q0; wait 5; X q0", 4),
        ("repeat 100001 { H q0 }", 3),
        ("repeat 3 { S q0; S q0; S q0; barrier }", 3),
        ("S q0; T q0; SDG q0", 2),
        ("H q0; H q2; H q0; S q1", 4),
    ],
)
def test_optimizing_merges_up_to_barriers_waits_and_timed_gates(program, length):
    assert braidql.compile(program, optimize=True).exchanges == length


def test_an_optimized_block_is_the_same_gate():
    program = "H q0; CNOT q0 q1; S q1; repeat 5 { ISWAP q0 q1; SX q0 }; exchange 4 3; CY q1 q0"
    judge = "H 0\nCX 0 1\nS 1\nREPEAT 5 {\nISWAP 0 1\nSQRT_X 0\n}\nSQRT_ZZ_DAG 0 1\nCY 1 0"
    assert made_by(braidql.compile(program, optimize=True).braid) == tableau(judge)
