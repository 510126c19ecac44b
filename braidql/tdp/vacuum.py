"""Bogoliubov vacua, in a form whose amplitudes are well-conditioned Pfaffians."""

import numpy as np

from braidql.tdp.engine.spectrum.modes import svd
from braidql.tdp.pfaffian import log_pfaffian

# Cutting inside this range bounds the inverse of u above the cut, and that of v below it.
_CUT_RANGE = (0.25, 0.85)


def split_modes(u: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Separate the mostly empty modes of a vacuum from the mostly occupied ones.

        u = left @ diag(values) @ right^dagger

    Returns (left, values, right, cut), the first `cut` modes being the mostly empty ones. The cut
    lies in a wide gap of the descending values, so it never parts a pair or a near degeneracy.
    """
    left, values, right_dagger = svd(u)
    low, high = _CUT_RANGE
    edges = np.concatenate([[high], np.clip(values, low, high), [low]])
    return left, values, right_dagger.conj().T, int(np.argmax(edges[:-1] - edges[1:]))


class Vacuum:
    """The state annihilated by every d_n = sum_i conj(u_in) c_i + conj(v_in) c_i^dagger.

        |vacuum> = exp(log_weight) E_1 ... E_r exp(c^dagger Z c^dagger / 2) |0_c>

    u and v are N x N. E_j = sum_n conj(occupied[n, j]) d_n fills one of the r mostly occupied
    modes, and Z pairs the others. This formula fixes the state's otherwise arbitrary phase.
    """

    def __init__(self, u: np.ndarray, v: np.ndarray) -> None:
        u, v = np.asarray(u, dtype=complex), np.asarray(v, dtype=complex)
        left, values, right, cut = split_modes(u)
        empty = left[:, :cut]
        ratio = empty.T @ (v @ right[:, :cut]) / values[:cut]
        thouless = empty @ ratio.conj() @ empty.T
        self.size = len(u)
        self.occupied = right[:, cut:].copy()
        self.log_weight = float(np.log(values[:cut]).sum() / 2)
        self.log_weight -= float(np.log1p(-(values[cut:] ** 2)).sum() / 4)
        self._thouless = (thouless - thouless.T) / 2
        self._fillers = np.vstack([u @ self.occupied, v @ self.occupied]).conj().T

    def __repr__(self) -> str:
        return f"<Vacuum of {self.size} modes, {len(self._fillers)} mostly occupied>"

    def wick_matrix(self, operators: np.ndarray) -> tuple[np.ndarray, complex, float]:
        """Return (M, phase, log_weight), from which any amplitude on |0_c> is a small Pfaffian.

            <0_c| prod_{j in S} L_j |vacuum> = phase * exp(log_weight) * pf(M[S + R, S + R])

        `operators` is k x 2N, with L_j = sum_i operators[j, i] c_i + operators[j, N + i]
        c_i^dagger. M is antisymmetric of size k + r, R is its last r indices, and S is any subset
        of the first k, in ascending order.
        """
        rows = np.vstack([np.reshape(operators, (-1, 2 * self.size)), self._fillers])
        lowering, raising = rows[:, : self.size], rows[:, self.size :]
        upper = np.triu(lowering @ (raising + lowering @ self._thouless).T, 1)
        return upper - upper.T, 1 + 0j, self.log_weight

    def bracket(self, operators: np.ndarray, ket: "Vacuum") -> tuple[complex, float]:
        """Return an amplitude between two vacua, each with its own fixed phase.

            <self| L_1 ... L_k |ket> = phase * exp(log)

        `operators` is k x 2N, as for `wick_matrix`. The cost is a Pfaffian larger than 2N.
        """
        size = self.size
        emptiers = np.roll(self._fillers[::-1].conj(), size, axis=1)
        wick, _, log_weight = ket.wick_matrix(
            np.vstack([np.eye(size, 2 * size), emptiers, operators])
        )
        # The border sums the bra's exponential over every set of electrons it can remove.
        border = np.eye(size, len(wick))
        phase, log = log_pfaffian(np.block([[self._thouless.conj(), border], [-border.T, wick]]))
        return (-1) ** (size // 2) * phase, log + log_weight + self.log_weight
