"""Functions of a sparse generator A, applied to a few columns by sparse solves."""

import math

import numpy as np
from scipy import sparse

from braidql.tdp.engine.arrays import Reals

_SIGN_ERROR = 1e-11
_BUTTERWORTH_ORDER = 8


def sign_series(lowest: float, highest: float) -> tuple[Reals, Reals]:
    """Zolotarev's poles c and weights w, for energies E from `lowest` to `highest`:

    sum_k w_k E / (E² + c_k²) = 1, to about 1e-11
    """
    from scipy.special import ellipj, ellipkm1

    ratio = min(lowest / highest, 0.5)
    count = math.ceil(math.log(4 / _SIGN_ERROR) * math.log(4 / ratio) / math.pi**2)
    sn, cn, _, _ = ellipj(np.arange(1, count + 1) * ellipkm1(ratio**2) / (2 * count), 1 - ratio**2)
    # The upper half follows by symmetry, where cn itself would have lost its digits.
    lower = ratio * sn / cn
    squares = np.append(lower, ratio / lower[-2::-1]) ** 2
    poles, zeros = squares[0::2], squares[1::2]
    weights = np.array(
        [np.prod((zeros - pole) / (np.delete(poles, k) - pole)) for k, pole in enumerate(poles)]
    )
    energies = np.geomspace(ratio, 1, 20 * count)[:, None]
    values = (weights * energies / (energies**2 + poles)).sum(axis=1)
    return highest * np.sqrt(poles), highest * weights * 2 / (values.min() + values.max())


class QuarterTurn:
    """J = A / |A| on the modes with energies from `lowest` to `highest`: it defines the vacuum."""

    def __init__(self, generator: sparse.csr_array, lowest: float, highest: float) -> None:
        from scipy.sparse.linalg import splu

        poles, self._weights = sign_series(lowest, highest)
        identity = sparse.eye_array(generator.shape[0])
        self._factors = [splu(sparse.csc_array(pole * identity - generator)) for pole in poles]

    def __call__(self, vectors: Reals) -> Reals:
        total = np.zeros(vectors.shape)
        for weight, factors in zip(self._weights, self._factors, strict=True):
            # A / (c² - A²) is half the difference of (c - A)^-1 and its transpose.
            total += weight / 2 * (factors.solve(vectors) - factors.solve(vectors, "T"))
        return total


def low_pass(generator: sparse.csr_array, energy: float, vectors: Reals) -> Reals:
    """Butterworth's filter: each mode keeps 1 / (1 + (E / `energy`)^16) of its weight."""
    from scipy.sparse.linalg import splu

    identity = sparse.eye_array(generator.shape[0])
    for k in range(_BUTTERWORTH_ORDER // 2):
        pole = energy * np.exp(1j * np.pi * (2 * k + 1) / (2 * _BUTTERWORTH_ORDER))
        solved = splu(sparse.csc_array(pole * identity - generator)).solve(vectors.astype(complex))
        # A pole and its conjugate together give |pole|² / (pole - A)(pole* - A).
        vectors = -(energy**2) * solved.imag / pole.imag
    return vectors
