"""Pfaffians of any size, kept as a phase and a logarithm."""

import ctypes
import math

import numpy as np
from numpy.typing import ArrayLike


def log_pfaffian(matrix: ArrayLike) -> tuple[complex, float]:
    """Return the Pfaffian of an antisymmetric matrix in a form that cannot overflow.

        pf(matrix) = phase * exp(log)

    `matrix` is n x n, real or complex, and only its upper triangle counts. The phase has
    modulus one; a vanishing Pfaffian gives (0, -inf).
    """
    given = np.asarray(matrix)
    if given.ndim != 2 or given.shape[0] != given.shape[1]:
        raise ValueError(f"a Pfaffian needs a square matrix, not one of shape {given.shape}")
    if not np.isfinite(given).all():
        raise ValueError("a Pfaffian needs a finite matrix, and this one holds nan or inf")
    size = len(given)
    if size == 0:
        return 1 + 0j, 0.0
    if size % 2:
        return 0j, -math.inf

    # Elimination is the faster method, but overflows on a subnormal pivot; reflections do not.
    for method in (b"P", b"H"):
        mantissa, exponent = _pfapack(given, method)
        if mantissa == 0:
            return 0j, -math.inf
        if math.isfinite(abs(mantissa) + exponent):
            return mantissa / abs(mantissa), math.log(abs(mantissa)) + exponent * math.log(10)
    raise ArithmeticError(f"PFAPACK failed on a matrix of size {size}; rescale its entries")


def pfaffian(matrix: ArrayLike) -> complex:
    """Return the Pfaffian of an antisymmetric matrix, raising OverflowError past 1e308."""
    phase, log = log_pfaffian(matrix)
    return phase * math.exp(log)


def _pfapack(matrix: np.ndarray, method: bytes) -> tuple[complex, float]:
    """Return the Pfaffian's mantissa and decimal exponent, with a nan on failure."""
    # The package's own wrapper multiplies the two together, and so overflows.
    from pfapack.ctypes import skpf10_d, skpf10_z

    # PFAPACK destroys its argument, so it gets a copy.
    out = (ctypes.c_double * 4)()
    if np.iscomplexobj(matrix):
        work = np.array(matrix.T, dtype=np.complex128, order="C").view(np.float64).T
        failed = skpf10_z(len(matrix), work, out, b"U", method)
        mantissa, exponent = complex(out[0], out[1]), out[2]
    else:
        work = np.array(matrix, dtype=np.float64, order="F")
        failed = skpf10_d(len(matrix), work, out, b"U", method)
        mantissa, exponent = complex(out[0]), out[1]
    return (complex(math.nan) if failed else mantissa), exponent
