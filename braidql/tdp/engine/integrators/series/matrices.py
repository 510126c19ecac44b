"""A system's matrices as the series needs them, with bounds on their norms."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.system import System

# BLAS beats the sparse kernel on matrices that are fuller and larger than this.
_DENSE_SHARE, _DENSE_ROWS = 0.2, 48


@dataclass(frozen=True, eq=False)
class Matrices:
    """`joined` is [fixed | A_0 | A_1 | ...], each A_c with only the columns that hold entries.

    Those columns are `reads[first_read[c] : first_read[c + 1]]`. `loads` has a column for the
    fixed matrix and one for each control, such that ||sum_c w_c A_c|| <= max(loads @ |w|).
    """

    joined: Any
    reads: Indices
    first_read: Indices
    loads: Any

    @classmethod
    def of(cls, system: System) -> Matrices:
        rows, fixed = system.rows, system.fixed.tocoo()
        owners, row, column, values = system.entries
        read, place = np.unique(owners * rows + column, return_inverse=True)
        first_read = np.searchsorted(read, rows * np.arange(system.controls + 1))
        values, row = np.append(fixed.data, values), np.append(fixed.row, row)
        joined = sparse.csr_array(
            (values, (row, np.append(fixed.col, rows + place))), (rows, rows + len(read))
        )
        if rows < _DENSE_ROWS or joined.nnz < _DENSE_SHARE * rows * (rows + len(read)):
            owners = np.append(np.zeros(fixed.nnz, np.int64), owners + 1)
            loads = sparse.csr_array((np.abs(values), (row, owners)), (rows, system.controls + 1))
            return cls(joined, read % rows, first_read, loads)
        # Row sums would overstate the norm of a full matrix many times.
        full = joined.toarray()
        blocks = np.split(full, rows + first_read[:-1], axis=1)
        norms = [np.linalg.eigvalsh(block.T @ block).max(initial=0) for block in blocks]
        return cls(full, read % rows, first_read, np.sqrt([norms]))

    @property
    def dense(self) -> bool:
        return isinstance(self.joined, np.ndarray)

    def norms(self, weights: Reals, fixed: float = 0.0) -> Reals:
        """Bounds on ||fixed * F + sum_c weights[c, n] A_c|| for each n; F is the fixed matrix."""
        stacked = np.vstack([np.full((1, weights.shape[1]), fixed), np.abs(weights)])
        return np.asarray((self.loads @ stacked).max(axis=0))
