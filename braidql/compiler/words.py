"""Shortest braid words for Clifford gates on one or two qubits, by breadth-first search.

A Clifford gate is known, up to a phase, by where it sends each qubit's X and Z. Signed Pauli
operators are numbered, so an exchange is a look-up table and a whole level is searched at once.
"""

from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from braidql.arrays import Amplitudes
from braidql.program import Exchange
from braidql.schedule.code import Code
from braidql.unitaries import action, apply, gate_matrix, kron


@cache
def _paulis(qubits: int) -> Amplitudes:
    """Every Pauli operator, then the same again with a minus sign."""
    letters = [gate_matrix(name) for name in "IXZY"]
    plain = np.array([kron(factors) for factors in product(letters, repeat=qubits)])
    return np.concatenate([plain, -plain])


def _images(unitary: Amplitudes) -> NDArray[np.int64]:
    """The number of U P U† for each numbered P."""
    paulis = _paulis(len(unitary).bit_length() - 1)
    moved = unitary @ paulis @ unitary.conj().T
    overlaps = moved.reshape(len(paulis), -1) @ paulis.reshape(len(paulis), -1).conj().T
    return np.asarray(overlaps.real.argmax(axis=1))


class WordFinder:
    """All gates that some exchanges of a code reach, each with a shortest word."""

    def __init__(self, code: Code, exchanges: tuple[int, ...]) -> None:
        # Positive exchanges come first, so that words prefer them.
        self._letters = [*exchanges, *(-index for index in exchanges)]
        self._generators = 1 << np.arange(2 * code.qubits)
        self._weights = (2 * 4**code.qubits) ** np.arange(2 * code.qubits)
        identity = np.eye(2**code.qubits, dtype=complex)
        tables = np.array(
            [_images(apply(*action(Exchange(index), code), identity)) for index in self._letters],
            dtype=np.int64,
        ).reshape(len(self._letters), 2 * 4**code.qubits)
        level = self._generators[None, :]
        seen = np.zeros(2 * 4**code.qubits * self._weights[-1], dtype=bool)
        self._start = int(level[0] @ self._weights)
        seen[self._start] = True
        self._came_from: dict[int, tuple[int, int]] = {}
        used = np.zeros(1, dtype=np.int64)
        while level.size and self._letters:
            reached = tables[:, level].transpose(1, 0, 2).reshape(-1, level.shape[1])
            keys = reached @ self._weights
            used = (used[:, None] | 1 << np.arange(len(self._letters))).ravel()
            unseen = np.flatnonzero(~seen[keys])
            # Of equally short words, one with fewer distinct exchanges is quicker to simulate.
            unseen = unseen[np.argsort(np.bitwise_count(used[unseen]), kind="stable")]
            new = np.sort(unseen[np.unique(keys[unseen], return_index=True)[1]])
            seen[keys[new]] = True
            parents, letters = np.divmod(new, len(self._letters))
            origins = zip((level @ self._weights)[parents].tolist(), letters.tolist(), strict=True)
            self._came_from.update(zip(keys[new].tolist(), origins, strict=True))
            level, used = reached[new], used[new]

    def word(self, unitary: Amplitudes) -> list[int] | None:
        """The exchanges, first one first, or None if no braid makes this gate."""
        key = int(_images(unitary)[self._generators] @ self._weights)
        word = []
        while key != self._start:
            if key not in self._came_from:
                return None
            key, letter = self._came_from[key]
            word.append(self._letters[letter])
        return word[::-1]


@cache
def word_finder(code: Code, exchanges: tuple[int, ...]) -> WordFinder:
    return WordFinder(code, exchanges)
