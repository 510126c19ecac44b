"""What the operations of a program ideally do, as matrices on the logical qubits."""

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from braidql.arrays import Amplitudes
from braidql.gates import GATES
from braidql.program import Exchange, Gate
from braidql.schedule.code import Code


def gate_matrix(name: str, *angles: float) -> Amplitudes:
    return np.array(GATES[name].matrix(*angles), dtype=complex)


def kron(factors: Iterable[ArrayLike]) -> Amplitudes:
    """The tensor product, with the first factor as the highest bit."""
    total = np.ones(1, dtype=complex)
    for factor in factors:
        total = np.kron(total, np.asarray(factor, dtype=complex))
    return total


def basis_states(qubits: int) -> list[str]:
    return ["".join(bits) for bits in product("01", repeat=qubits)]


def action(operation: Gate | Exchange, code: Code) -> tuple[Amplitudes, tuple[int, ...]]:
    """An operation's matrix and the qubits that it acts on."""
    if isinstance(operation, Gate):
        return gate_matrix(operation.name, *operation.angles), operation.qubits
    sign, letter, qubits = code.exchange_axis(operation.index)
    pauli = kron([gate_matrix(letter)] * len(qubits))
    return (np.eye(len(pauli)) - 1j * sign * pauli) / np.sqrt(2), qubits


def apply(matrix: Amplitudes, qubits: Sequence[int], states: Amplitudes) -> Amplitudes:
    """A matrix on some qubits of `states`, shape (2^n, count); qubit 0 is the highest bit."""
    first, count = qubits[0], len(qubits)
    if list(qubits) == list(range(first, first + count)):
        grouped = states.reshape(1 << first, len(matrix), -1)
        if grouped.shape[2] >= 16 or len(grouped) <= 16:
            return np.matmul(matrix, grouped).reshape(states.shape)
        # A batch of tiny products is far slower than one product with a widened matrix.
        widened = np.kron(matrix, np.eye(grouped.shape[2]))
        return (grouped.reshape(len(grouped), -1) @ widened.T).reshape(states.shape)
    tensor = states.reshape([2] * (max(qubits) + 1) + [-1])
    moved = np.tensordot(matrix.reshape([2] * 2 * count), tensor, (range(count, 2 * count), qubits))
    return np.moveaxis(moved, range(count), qubits).reshape(states.shape)


def product_states(inputs: Sequence[str]) -> Amplitudes:
    """One column for each string of `0 1 + -`."""
    half = np.sqrt(0.5)
    single = {"0": [1.0, 0.0], "1": [0.0, 1.0], "+": [half, half], "-": [half, -half]}
    columns = [kron(single[letter] for letter in text) for text in inputs]
    return np.array(columns, dtype=complex).T.copy()
