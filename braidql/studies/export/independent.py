"""A Pauli channel as independent errors, the only kind that a decoder's error model holds.

Stim refuses to build that model from PAULI_CHANNEL_2 unless told to approximate, and
`pymatching.Matching.from_stim_circuit` does not tell it to.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import product

import numpy as np

from braidql.arrays import Reals

_COMMUTES = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])
_NEGLIGIBLE = 1e-14


def independent_errors(channel: Reals) -> tuple[Reals, float]:
    """Each Pauli's chance q of striking on its own, and how far that is from the channel.

    The channel shrinks a Pauli Q by f(Q) = sum over P of s(P, Q) p(P), where s is 1 if they commute
    and -1 if not. Independent errors give the product of 1 - 2 q(P) over the P with s = -1, so
    ln(1 - 2 q(P)) = -2 / 4^n sum over Q of s(P, Q) ln f(Q). A q below 0 is taken as 0; the distance
    is the total variation that this causes, and 1 where some f is not positive. Both arrays have
    shape (4,) * n, indexed by I, X, Y, Z.
    """
    signs = reduce(np.kron, [_COMMUTES] * channel.ndim)
    errors = channel.ravel()[1:]
    lost = (1 - signs[:, 1:]) @ errors  # 1 - f, without rounding small errors away
    if lost.max() >= 1:
        return np.zeros_like(channel), 1.0
    logs = np.minimum(0.0, -2 / len(signs) * signs @ np.log1p(-lost))
    logs[0] = 0
    made = signs @ np.expm1((1 - signs) / 2 @ logs) / len(signs)
    difference = made[1:] - errors
    distance = (np.abs(difference).sum() + abs(difference.sum())) / 2
    return (-np.expm1(logs) / 2).reshape(channel.shape), float(distance)


def error_lines(chances: Reals, qubits: Sequence[int]) -> list[str]:
    lines = []
    for letters, chance in zip(product("IXYZ", repeat=len(qubits)), chances.flat, strict=True):
        if chance > _NEGLIGIBLE:
            struck = (f"{p}{qubit}" for p, qubit in zip(letters, qubits, strict=True) if p != "I")
            lines.append(f"E({chance:.6g}) {' '.join(struck)}")
    return lines
