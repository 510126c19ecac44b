"""The terms of a Hamiltonian: matrices, constant or varying, between two lists of operators."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from braidql.tdp import checks
from braidql.tdp.engine.arrays import Indices
from braidql.tdp.matrices.fitting import advice_on, misfit, warn_if_ambiguous
from braidql.tdp.matrices.layouts import Layout, Spinor

# Entry (i, j) must equal factor times entry (row, column), conjugated or not.
Mirror = tuple[Indices, Indices, Any, bool]


@dataclass(frozen=True, eq=False)
class Form:
    """The term (weight / 2) (left^dagger M right + h.c.) of a matrix M, less its trace."""

    left: Spinor
    right: Spinor
    weight: float = 1.0

    def add_to(self, bdg: np.ndarray, matrix: Any) -> None:
        """Add the term to the 2N x 2N matrix [[h, Delta], [-conj(Delta), -conj(h)]]."""
        dense = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
        signed = self.weight * self.left.signs[:, None] * dense * self.right.signs
        rows, columns, size = self.left.places, self.right.places, len(bdg) // 2
        bdg[np.ix_(rows, columns)] += signed
        bdg[np.ix_(rows - size, columns - size)] -= signed.conj()

    def couplings(self, rows: Indices, columns: Indices) -> tuple[Indices, Indices, Any]:
        """Return (p, q, w), each (entries, 4), for these entries of M.

        An entry of value z adds Re(w z) to A[p, q] and takes it from A[q, p], where
        H = (i/4) gamma^T A gamma and c = (gamma_2m + i gamma_2m+1) / 2.
        """
        first, second = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])
        left = np.where(self.left.holes, 1j, -1j)[rows, None] ** first
        right = np.where(self.right.holes, -1j, 1j)[columns, None] ** second
        signs = self.left.signs[rows, None] * self.right.signs[columns, None]
        return (
            2 * self.left.modes[rows, None] + first,
            2 * self.right.modes[columns, None] + second,
            -0.5j * self.weight * signs * left * right,
        )

    def generator(self, rows: Indices, columns: Indices, values: np.ndarray) -> Any:
        """Return the sparse A for these entries of M."""
        from scipy import sparse

        p, q, weights = self.couplings(rows, columns)
        parts = (weights * values[:, None]).real.ravel()
        half = sparse.csr_array((parts, (p.ravel(), q.ravel())), (2 * self.left.size,) * 2)
        return half - half.T


def entries(matrix: Any) -> tuple[Indices, Indices, np.ndarray]:
    """Return the rows, columns and values at which a dense or sparse matrix is not zero."""
    rows, columns = (part.astype(np.int64) for part in matrix.nonzero())
    dense = isinstance(matrix, np.ndarray)
    return rows, columns, matrix[rows, columns] if dense else matrix.data[matrix.data != 0]


class Term:
    """The normal matrix, constant or varying, checked whenever it takes a new value."""

    name, symmetry = "the normal matrix", "Hermitian"

    def __init__(self, value: Any) -> None:
        self.varies = callable(value)
        self.given = value if self.varies else self._checked(self.name, value)

    def at(self, time: float) -> Any:
        """Return the matrix, dense or sparse, with any asymmetry from rounding removed."""
        return self.checked(self.given(time), time) if self.varies else self.given

    def checked(self, value: Any, time: float) -> Any:
        """The same for a value that the function has already returned."""
        return self._checked(f"{self.name} at t = {time:g}", value)

    def form(self, rows: int) -> Form:
        return Form(Spinor.plain(rows), Spinor.plain(rows))

    def mirrors(self, size: int, rows: Indices, columns: Indices) -> list[Mirror]:
        """What the symmetries of a matrix of this size ask of the given entries."""
        return [(columns, rows, 1, True)]

    def _mirrored(self, matrix: Any) -> Any:
        return matrix.conj().T

    def _checked(self, name: str, value: Any) -> Any:
        matrix = checks.stored_matrix(name, value)
        mirror = self._mirrored(matrix)
        if place := checks.worst_mismatch(matrix, mirror):
            i, j = place
            other = "" if i == j else f" and entry [{j}, {i}] is {matrix[j, i]:.12g}"
            raise ValueError(
                f"{name} is not {self.symmetry}: entry [{i}, {j}] is {matrix[i, j]:.12g}{other}"
            )
        return (matrix + mirror) / 2


class PairingTerm(Term):
    name, symmetry = "the pairing matrix", "antisymmetric"

    def form(self, rows: int) -> Form:
        return Form(Spinor.plain(rows), Spinor.plain(rows, holes=True))

    def mirrors(self, size: int, rows: Indices, columns: Indices) -> list[Mirror]:
        return [(columns, rows, -1, False)]

    def _mirrored(self, matrix: Any) -> Any:
        return -matrix.T


class BdgTerm(Term):
    name = "the BdG matrix"
    _compared = False  # with the other layouts

    def __init__(self, value: Any, layout: Layout) -> None:
        self._layout = layout
        super().__init__(value)

    def form(self, rows: int) -> Form:
        spinor = self._layout.spinor(rows)
        return Form(spinor, spinor, 0.5 if spinor.doubled else 1.0)

    def mirrors(self, size: int, rows: Indices, columns: Indices) -> list[Mirror]:
        spinor, mirrors = self._layout.spinor(size), super().mirrors(size, rows, columns)
        if spinor.doubled:
            partners, signs = spinor.conjugates()
            mirrors.append((partners[rows], partners[columns], -signs[rows] * signs[columns], True))
        return mirrors

    def _checked(self, name: str, value: Any) -> Any:
        matrix = super()._checked(name, value)
        if cause := misfit(self._layout, matrix):
            raise ValueError(
                f"{name} does not fit layout {self._layout.text!r}: {cause}. {advice_on(matrix)}"
            )
        # Once is enough for a function of time, which is called very often.
        if not self._compared:
            self._compared = True
            warn_if_ambiguous(name, self._layout, matrix)
        return matrix
