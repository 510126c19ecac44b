"""Operators that are linear in the electrons: c, c^dagger, quasiparticles and Majoranas."""

from numbers import Number

import numpy as np
from numpy.typing import ArrayLike

from braidql.tdp import checks

_TERMS_SHOWN = 6


class Operator:
    """A linear combination of electron operators.

        L = sum_i annihilation[i] c_i + creation[i] c_i^dagger

    Coefficients past the end of either sequence are zero. Operators add, subtract and scale; a
    product is written as a list, such as `[c(0).dag, c(1)]`.
    """

    # Makes a NumPy scalar on the left hand its product over to __rmul__.
    __array_ufunc__ = None

    def __init__(self, annihilation: ArrayLike = (), creation: ArrayLike = ()) -> None:
        parts = (
            checks.vector("annihilation", annihilation, complex),
            checks.vector("creation", creation, complex),
        )
        self._rows = np.zeros((2, max(map(len, parts))), dtype=complex)
        for row, part in zip(self._rows, parts, strict=True):
            row[: len(part)] = part

    @property
    def dag(self) -> "Operator":
        """The Hermitian conjugate."""
        return Operator(*self._rows[::-1].conj())

    def coefficients(self, size: int) -> np.ndarray:
        """Return the 2N coefficients of (c, c^dagger) in a system of N = `size` electron modes."""
        size, length = checks.index("size", size), self._rows.shape[1]
        if length > size:
            raise ValueError(
                f"an operator reaches electron mode {length - 1}, "
                f"but this system's modes are 0 to {size - 1}"
            )
        rows = np.zeros((2, size), dtype=complex)
        rows[:, :length] = self._rows
        return rows.ravel()

    def __add__(self, other: "Operator") -> "Operator":
        if not isinstance(other, Operator):
            return NotImplemented
        size = max(self._rows.shape[1], other._rows.shape[1])
        return Operator(*(self.coefficients(size) + other.coefficients(size)).reshape(2, size))

    def __neg__(self) -> "Operator":
        return self * -1

    def __sub__(self, other: "Operator") -> "Operator":
        return self + -other

    def __mul__(self, factor: complex) -> "Operator":
        if isinstance(factor, Operator):
            raise TypeError("write a product of operators as a list, such as [c(0).dag, c(1)]")
        factor = checks.scalar(factor)
        if not isinstance(factor, Number):
            return NotImplemented
        return Operator(*(self._rows * factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: complex) -> "Operator":
        return self * (1 / divisor)

    def __repr__(self) -> str:
        places = np.argwhere(self._rows)
        if len(places) > _TERMS_SHOWN:
            return f"<Operator of {len(places)} terms on {self._rows.shape[1]} electron modes>"
        terms = [
            ("" if self._rows[row, i] == 1 else f"({self._rows[row, i]:.4g}) * ")
            + (f"c({i}).dag" if row else f"c({i})")
            for row, i in places
        ]
        return " + ".join(terms) or "Operator()"


def c(index: int) -> Operator:
    """Return the operator that annihilates the electron `index`; `c(index).dag` creates it."""
    annihilation = np.zeros(checks.index("an electron's index", index) + 1)
    annihilation[-1] = 1
    return Operator(annihilation)
