"""The Bloch-Messiah decomposition, without grouping singular values by a tolerance.

Among the mostly empty modes v / u is a bounded antisymmetric matrix, and among the mostly occupied
ones u / v is. Unitary reductions bring each to 2 x 2 blocks, however close their values lie.
"""

from dataclasses import dataclass

import numpy as np

from braidql.tdp.engine.spectrum.modes import svd
from braidql.tdp.vacuum import split_modes

# A pair whose u_k or v_k is below this counts as two full or two empty modes.
_NEGLIGIBLE = 1e-12
_I_SIGMA_Y = np.array([[0.0, 1.0], [-1.0, 0.0]])


@dataclass(frozen=True, eq=False)
class BlochMessiah:
    """The canonical form of a Bogoliubov transformation.

        u = C @ Ubar @ D^dagger,        Ubar = diag(1, u_k sigma_0, 0)
        v = conj(C) @ Vbar @ D^dagger,  Vbar = diag(0, v_k i sigma_y, 1)

    All four are N x N, C and D unitary. The blocks hold `empty`, `paired` and `occupied` modes.
    The u_k descend, and u_k and v_k are positive with u_k^2 + v_k^2 = 1.
    """

    C: np.ndarray
    Ubar: np.ndarray
    Vbar: np.ndarray
    D: np.ndarray
    empty: int
    paired: int
    occupied: int

    def __repr__(self) -> str:
        return f"<BlochMessiah: {self.empty} empty, {self.paired} paired, {self.occupied} occupied>"


def decompose(u: np.ndarray, v: np.ndarray) -> BlochMessiah:
    """Return the Bloch-Messiah factors of the N x N Bogoliubov matrices u and v."""
    size = len(u)
    left, values, right, cut = split_modes(u)
    w = left.T @ v @ right
    low, v_over_u = _youla(-w[:cut, :cut] / values[:cut])
    high, u_over_v = _youla(-values[cut:, None] * np.linalg.inv(w[cut:, cut:]))
    # Reversal puts the empty modes first, and undoes the minus sign in each block.
    electrons = np.hstack([left[:, :cut] @ low[:, ::-1].conj(), left[:, cut:] @ high])
    empty, occupied = cut - 2 * len(v_over_u), size - cut - 2 * len(u_over_v)

    pairs = np.hstack(
        [[np.ones_like(v_over_u), v_over_u[::-1]], [u_over_v, np.ones_like(u_over_v)]]
    )
    u_k, v_k = pairs / np.hypot(*pairs)
    u_bar = np.diag(np.concatenate([np.ones(empty), np.repeat(u_k, 2), np.zeros(occupied)]))
    v_bar = np.diag((np.arange(size) >= size - occupied).astype(float))
    paired = slice(empty, size - occupied)
    v_bar[paired, paired] = np.kron(np.diag(v_k), _I_SIGMA_Y)
    # Ubar^T Ubar + Vbar^T Vbar = 1, so D follows without a division.
    quasiparticles = u.conj().T @ electrons @ u_bar + (v.T @ electrons).conj() @ v_bar
    return BlochMessiah(electrons, u_bar, v_bar, quasiparticles, empty, 2 * len(u_k), occupied)


def _youla(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return unitary Q and descending s > 0 with matrix = Q diag(s_k i sigma_y, 0) Q^T."""
    size = len(matrix)
    if size < 2:
        return np.eye(size, dtype=complex), np.zeros(0)
    rotation, links = _tridiagonalize((matrix - matrix.T) / 2)
    chain = np.diag(links, -1) - np.diag(links, 1)
    left, values, right = svd(chain[0::2, 1::2])
    basis = np.empty_like(rotation)
    basis[:, 0::2] = rotation[:, 0::2] @ left
    basis[:, 1::2] = rotation[:, 1::2] @ right.T
    return basis, values[values > _NEGLIGIBLE]


def _tridiagonalize(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return unitary Q and the subdiagonal of the tridiagonal T with matrix = Q T Q^T."""
    from scipy.linalg.lapack import zlarfg, zungqr

    steps = len(matrix) - 1
    links, scales = np.zeros((2, steps), dtype=complex)
    reflectors = np.eye(steps, dtype=complex)
    for k in range(steps):
        links[k], reflectors[k + 1 :, k], scales[k] = zlarfg(steps - k, matrix[1, 0], matrix[2:, 0])
        normal, rest = reflectors[k:, k], matrix[1:, 1:]
        image = scales[k].conjugate() * (rest @ normal.conj())
        matrix = rest + np.column_stack([normal, -image]) @ np.vstack([image, normal])
    rotation = np.eye(steps + 1, dtype=complex)
    rotation[1:, 1:] = zungqr(reflectors, scales, lwork=64 * steps)[0]
    return rotation, links
