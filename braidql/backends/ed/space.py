"""Fock space and the operators that are linear in the electrons.

Bit s of an index is orbital s's occupation, and a basis state is c†_0 c†_1 ... on the empty device.
A linear operator is a vector (u, v) that stands for the sum of u_s c†_s + v_s c_s.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from braidql.tdp.engine.compiled import compiled

Complexes = NDArray[np.complex128]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


def parity_of(states: Integers) -> Integers:
    return (np.bitwise_count(states) & 1).astype(np.int64)


def sector_states(sites: int, parity: int) -> Integers:
    """The basis states of one parity, rising. The other sites decide site 0's occupation."""
    others = np.arange(1 << (sites - 1), dtype=np.int64)
    return 2 * others + (parity_of(others) ^ parity)


def conjugate(operator: Complexes) -> Complexes:
    """The Hermitian conjugate of a linear operator."""
    return np.roll(operator.conj(), len(operator) // 2)


@compiled()
def _act(operator: Any, vector: Any, image: Any) -> None:
    sites = len(operator) // 2
    for state in range(len(vector)):
        total, sign = 0j, 1.0
        for site in range(sites):
            other = vector[state ^ (1 << site)]
            if state >> site & 1:
                total += sign * operator[site] * other
                sign = -sign
            else:
                total += sign * operator[sites + site] * other
        image[state] = total


def act(operators: Sequence[Complexes], vectors: Complexes) -> Complexes:
    """A product of linear operators, the last acting first, on each row of `vectors`."""
    for operator in reversed(operators):
        images = np.empty_like(vectors)
        for vector, image in zip(vectors, images, strict=True):
            _act(np.ascontiguousarray(operator), vector, image)
        vectors = images
    return vectors


def weights(vectors: Complexes) -> Floats:
    """Each row's squared norm."""
    return np.array([np.vdot(vector, vector).real for vector in vectors])
