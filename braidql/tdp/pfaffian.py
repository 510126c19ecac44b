"""Pfaffians of any size, kept as a phase and a logarithm."""

import ctypes
import math
from functools import cache
from typing import Any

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

    if _library() is None:
        from braidql.tdp.elimination import eliminated

        phase, log = eliminated(np.array(given, dtype=np.complex128, order="C"))
        return complex(phase), float(log)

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


@cache
def _library() -> Any:
    """PFAPACK, or None where it is not installed or will not load."""
    try:
        import pfapack.ctypes
    except (ImportError, OSError):
        return None
    return pfapack.ctypes


def _pfapack(matrix: np.ndarray, method: bytes) -> tuple[complex, float]:
    """Return the Pfaffian's mantissa and decimal exponent, with a nan on failure."""
    # The package's own wrapper multiplies the two together, and so overflows.
    size, out = len(matrix), (ctypes.c_double * 4)()
    kind = np.complex128 if np.iscomplexobj(matrix) else np.float64
    # PFAPACK destroys its argument, so it gets a copy. Its bundled BLAS reads a column past its
    # arrays in upper mode, which can crash. To Fortran the copy is the transpose, so lower mode
    # reads our upper triangle, and a spare row covers what is read past the end.
    padded = np.zeros((size + 1, size), kind)
    padded[:size] = matrix
    padded *= -1
    work = padded[:size].view(np.float64).T
    if kind is np.complex128:
        failed = _library().skpf10_z(size, work, out, b"L", method)
        mantissa, exponent = complex(out[0], out[1]), out[2]
    else:
        failed = _library().skpf10_d(size, work, out, b"L", method)
        mantissa, exponent = complex(out[0]), out[1]
    return (complex(math.nan) if failed else mantissa), exponent
