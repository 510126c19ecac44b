"""Stim's Clifford gates and Pauli products in terms of the gate table."""

import functools
from collections.abc import Sequence

import stim

from braidql.gates import GATES

Applied = tuple[str, tuple[int, ...]]  # a gate of the table, and its qubits
Product = Sequence[tuple[str, int]]  # a Pauli letter for each of some distinct qubits

_TABLE_NAMES = {kind.stim: kind.name for kind in GATES.values() if kind.stim}
_INTO_Z = {"X": "H", "Y": "SX"}
_OUT_OF_Z = {"X": "H", "Y": "SXDG"}
_CONTROLLED = {"X": "CNOT", "Y": "CY", "Z": "CZ"}


def into_z(product: Product) -> list[Applied]:
    """Gates after which the product is Z on its last qubit."""
    last = product[-1][1]
    turns: list[Applied] = [(_INTO_Z[pauli], (qubit,)) for pauli, qubit in product if pauli != "Z"]
    return turns + [("CNOT", (qubit, last)) for _, qubit in product[:-1]]


def out_of_z(product: Product) -> list[Applied]:
    """The inverse of `into_z`."""
    last = product[-1][1]
    gates: list[Applied] = [("CNOT", (qubit, last)) for _, qubit in product[:-1]]
    return gates + [(_OUT_OF_Z[pauli], (qubit,)) for pauli, qubit in product if pauli != "Z"]


def phase_product(product: Product, inverse: bool) -> list[Applied]:
    """A phase i, or -i if `inverse`, on the product's -1 eigenspace."""
    phase = "SDG" if inverse else "S"
    if len(product) != 2:
        return [*into_z(product), (phase, (product[-1][1],)), *out_of_z(product)]
    # One entangling gate is enough for two qubits, and each costs two parity measurements.
    first, second = product[:1], product[1:]
    qubits = (product[0][1], product[1][1])
    middle: list[Applied] = [("CZ", qubits), (phase, qubits[:1]), (phase, qubits[1:])]
    return [*into_z(first), *into_z(second), *middle, *out_of_z(first), *out_of_z(second)]


def control_paulis(name: str) -> tuple[str, str] | None:
    """For a gate such as CX or XCY, the Pauli that it ties to each of its qubits."""
    if name in ("CX", "CY", "CZ"):
        return "Z", name[1]
    return (name[0], name[2]) if len(name) == 3 and name[1] == "C" else None


def unitary(name: str, qubits: tuple[int, ...]) -> list[Applied] | None:
    """A gate on one or two qubits under its main Stim name, or None if it is not known."""
    if name in _TABLE_NAMES:
        return [(_TABLE_NAMES[name], qubits)]
    if len(qubits) == 1:
        return [(gate, qubits) for gate in _one_qubit_words()[str(stim.gate_data(name).tableau)]]
    first, second = qubits
    paulis = control_paulis(name)
    if paulis and paulis[1] == "Z":
        return [(_CONTROLLED[paulis[0]], (second, first))]
    if paulis:
        control = [(paulis[0], first)]
        return [*into_z(control), (_CONTROLLED[paulis[1]], qubits), *out_of_z(control)]
    if name.startswith("SQRT_"):
        return phase_product([(name[5], first), (name[6], second)], name.endswith("_DAG"))
    words: dict[str, list[Applied]] = {
        "II": [("I", (first,)), ("I", (second,))],
        "ISWAP_DAG": [("ISWAP", qubits), ("Z", (first,)), ("Z", (second,))],
        "CXSWAP": [("CNOT", (second, first)), ("CNOT", qubits)],
        "SWAPCX": [("CNOT", qubits), ("CNOT", (second, first))],
        "CZSWAP": [("ISWAP", qubits), ("SDG", (first,)), ("SDG", (second,))],
    }
    return words.get(name)


@functools.cache
def _one_qubit_words() -> dict[str, tuple[str, ...]]:
    """For each of the 24 tableaus, a shortest word in the gates that are one exchange each."""
    found = [(stim.Tableau(1), tuple[str, ...]())]
    words = {str(found[0][0]): found[0][1]}
    for tableau, word in found:
        for name in ("S", "S_DAG", "SQRT_X", "SQRT_X_DAG"):
            longer = tableau.then(stim.Tableau.from_named_gate(name))
            if str(longer) not in words:
                words[str(longer)] = (*word, _TABLE_NAMES[name])
                found.append((longer, words[str(longer)]))
    return words
