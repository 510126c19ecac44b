"""Pauli channels: twirled from an operator, moved through gates, and written for Stim.

A channel on n qubits is an array of shape (4,) * n, indexed by I, X, Y, Z on each.
"""

from collections.abc import Sequence
from functools import cache, reduce
from itertools import product

import numpy as np

from braidql.arrays import Amplitudes, Reals
from braidql.unitaries import gate_matrix, kron

_ROUNDING = 1e-14
_UNRESOLVED = 1e-13  # a leaked weight that rounding could have made
_DIGITS = 6
WRITTEN_SHARE = 1.5 * 10.0 ** (1 - _DIGITS)  # the most by which a written probability is off
# I, X, Y, Z against I, Z, X, XZ.
_COMMUTES = np.array([[1, 1, 1, 1], [1, -1, 1, -1], [1, -1, -1, 1], [1, 1, -1, -1]])


@cache
def _paulis(qubits: int) -> Amplitudes:
    singles = np.array([gate_matrix(letter) for letter in "IXYZ"])
    if qubits == 1:
        return singles
    return np.array([np.kron(first, rest) for first in singles for rest in _paulis(qubits - 1)])


def twirl(simulated: Amplitudes, ideal: Amplitudes) -> Reals:
    """|tr(P K U†)|² / d² for each Pauli P. They add up to 1 less the leakage."""
    qubits = len(ideal).bit_length() - 1
    traces = np.einsum("pij,ji->p", _paulis(qubits), simulated @ ideal.conj().T)
    return np.asarray(np.abs(traces / len(ideal)) ** 2).reshape((4,) * qubits)


def traced_twirl(elements: Amplitudes, ideal: Amplitudes) -> Reals:
    """The twirl of the whole channel, from what it makes of each product Q of I, Z, X and XZ.

    With E(Q) = `elements`, Q survives with f(Q) = tr((U† Q U)† E(Q)) / d, and

        p(P) = sum over Q of ± f(Q) / d², the sign being + where P and Q commute.
    """
    qubits = len(ideal).bit_length() - 1
    identity, x, z = map(gate_matrix, "IXZ")
    words = np.array([kron(word) for word in product([identity, z, x, x @ z], repeat=qubits)])
    survival = np.einsum("qij,qij->q", (ideal.conj().T @ words @ ideal).conj(), elements).real
    signs = reduce(np.kron, [_COMMUTES] * qubits)
    return np.asarray(signs @ survival / len(ideal) ** 3).reshape((4,) * qubits)


def with_leakage(twirled: Reals, traced: Reals) -> Reals:
    """`traced`, with the digits of `twirled`, whose small probabilities are squares and so keep
    theirs. The two differ by what leaked.
    """
    leaked, fates = 1 - float(twirled.sum()), np.maximum(traced - twirled, 0)
    if min(leaked, fates.sum()) < _UNRESOLVED:
        return twirled
    return np.asarray(twirled + leaked * fates / fates.sum())


def images(clifford: Amplitudes) -> tuple[int, ...]:
    """Which Pauli each of I, X, Y, Z turns into under a gate on one qubit."""
    turned = (clifford @ pauli @ clifford.conj().T for pauli in _paulis(1))
    return tuple(int(np.argmax(twirl(pauli, np.eye(2, dtype=complex)))) for pauli in turned)


def written_error(channel: Reals) -> float:
    """The most by which writing the channel changes one of its probabilities."""
    return max(_ROUNDING, WRITTEN_SHARE * float(channel.ravel()[1:].max()))


def instruction(channel: Reals, turns: Sequence[Sequence[int]]) -> str:
    """The channel without its targets, or "" if it does nothing. `turns` are `images` by qubit."""
    turned = np.empty_like(channel)
    turned[np.ix_(*turns)] = channel
    errors = turned.ravel()[1:]
    errors[errors < _ROUNDING] = 0
    if not errors.any():
        return ""
    # Stim refuses a sum above 1, which rounding to so many digits could make.
    errors *= min(1.0, (1 - 10.0 ** (1 - _DIGITS)) / errors.sum())
    return f"PAULI_CHANNEL_{channel.ndim}({', '.join(f'{p:.{_DIGITS}g}' for p in errors)})"
