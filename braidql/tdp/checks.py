"""Checks of the caller's input. Each returns a copy, or raises a ValueError that names it."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

# Relative to the largest entry: far above rounding, far below any intended asymmetry.
SYMMETRY_TOLERANCE = 1e-10


def square_matrix(name: str, value: Any) -> np.ndarray:
    """Return a dense or sparse matrix as a finite, square, complex array."""
    matrix = _numbers(name, value.toarray() if hasattr(value, "toarray") else value, "biufc")
    _require_square(name, matrix.shape)
    return matrix.astype(complex)


def stored_matrix(name: str, value: Any) -> Any:
    """Return a finite, square, complex matrix, which is sparse if it was given so."""
    if not hasattr(value, "tocsr"):
        return square_matrix(name, value)
    from scipy import sparse

    _require_square(name, value.shape)
    matrix = sparse.csr_array(value, dtype=complex, copy=True)
    matrix.sum_duplicates()
    if not np.isfinite(matrix.data).all():
        entries, first = matrix.tocoo(), int(np.isfinite(matrix.data).argmin())
        place = [int(entries.row[first]), int(entries.col[first])]
        raise ValueError(f"{name} is not finite: entry {place} is {value.tocsr()[tuple(place)]}")
    return matrix


def worst_mismatch(matrix: Any, mirror: Any) -> tuple[int, int] | None:
    """Return where two dense or sparse matrices differ most, if that is by more than rounding."""
    mismatch = abs(matrix - mirror)
    if mismatch.max() <= SYMMETRY_TOLERANCE * abs(matrix).max():
        return None
    return divmod(int(mismatch.argmax()), matrix.shape[0])


def vector(name: str, value: Any, kind: type = float) -> np.ndarray:
    """Return a number or a flat sequence of finite numbers as a 1D array of float or complex."""
    array = np.atleast_1d(_numbers(name, value, "iufc" if kind is complex else "iuf"))
    if array.ndim != 1:
        raise ValueError(f"{name} has shape {array.shape}; it must be a flat sequence")
    return array.astype(kind)


def scalar(value: Any) -> Any:
    """Return the number or text in a 0-d array, as .npz files and xarray give them.

    Anything else is returned as it is. Dates and masked entries hold no number.
    """
    if getattr(value, "ndim", None) != 0 or np.ma.is_masked(value):
        return value
    return value.item() if getattr(value.dtype, "kind", "O") in "biufcU" else value


def number(name: str, value: Any) -> float:
    """Return a finite real number."""
    value = scalar(value)
    if not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite real number, not {value!r}")
    return float(value)


def positive(name: str, value: Any) -> float:
    """Return a finite number above zero."""
    if number(name, value) <= 0:
        raise ValueError(f"{name} must be above zero, not {value!r}")
    return float(value)


def index(name: str, value: Any, size: float = math.inf) -> int:
    """Return a whole number from 0 to size - 1."""
    value = scalar(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 <= int(value) < size:
        limit = "up" if size == math.inf else f"to {size - 1}"
        raise ValueError(f"{name} must be a whole number from 0 {limit}, not {value!r}")
    return int(value)


def _numbers(name: str, value: Any, kinds: str) -> np.ndarray:
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has no regular shape: its rows differ in length") from None
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers"
        found = type(value).__name__ if array.ndim == 0 else array.dtype
        raise ValueError(f"{name} must hold {wanted}, not {found}")
    if not np.isfinite(array).all():
        array = np.atleast_1d(array)
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise ValueError(f"{name} is not finite: entry {place} is {array[tuple(place)]}")
    return array


def _require_square(name: str, shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] == 0:
        raise ValueError(f"{name} has shape {shape}; it must be N x N, with N at least 1")
