"""A quadratic Hamiltonian as a fixed part plus controls that each multiply a sparse matrix."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from braidql.tdp.engine.arrays import Indices, Reals


@dataclass(frozen=True, eq=False)
class System:
    """A(u) = `fixed` + sum_k u_k A_k, all real and antisymmetric.

    Row k of `parts`, shape (controls, rows²), is A_k flattened. `site_of` gives each row's site and
    never falls. `positions`, shape (sites, 2), only suggest where to look for a symmetry.
    """

    fixed: sparse.csr_array
    parts: sparse.csr_array
    site_of: Indices
    positions: Reals

    # Equal matrices make equal systems, so what is prepared for one serves wherever it recurs.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, System) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    @classmethod
    def of(
        cls,
        fixed: Any,
        parts: Sequence[Any] = (),
        site_of: Indices | None = None,
        positions: Reals | None = None,
    ) -> System:
        """From a list of the A_k. By default each orbital is a site, and the sites form a line."""
        entries = [sparse.coo_array(part) for part in parts]
        owners = np.repeat(np.arange(len(entries)), [part.nnz for part in entries])
        row, column, value = (
            np.concatenate([np.zeros(0, np.int64), *(getattr(part, name) for part in entries)])
            for name in ("row", "col", "data")
        )
        listed = owners, row, column, value
        return cls.from_entries(fixed, len(entries), listed, site_of, positions)

    @classmethod
    def from_entries(
        cls,
        fixed: Any,
        controls: int,
        entries: tuple[Indices, Indices, Indices, Reals],
        site_of: Indices | None = None,
        positions: Reals | None = None,
    ) -> System:
        """From (k, row, column, value) of every entry of the A_k, in both triangles."""
        fixed = sparse.csr_array(fixed, dtype=float, copy=True)
        owners, row, column, value = entries
        rows = fixed.shape[0]
        places = owners, np.asarray(row, dtype=np.int64) * rows + column
        parts = sparse.csr_array((value, places), shape=(controls, rows**2), dtype=float)
        for matrix in (fixed, parts):
            matrix.sum_duplicates()
            matrix.eliminate_zeros()
        site_of = np.arange(rows) // 2 if site_of is None else site_of
        if positions is None:
            positions = np.outer(np.arange(site_of[-1] + 1), [1.0, 0.0])
        return cls(fixed, parts, site_of, positions)

    @property
    def rows(self) -> int:
        return len(self.site_of)

    @property
    def sites(self) -> int:
        return len(self.positions)

    @property
    def controls(self) -> int:
        return int(self.parts.shape[0])

    @cached_property
    def entries(self) -> tuple[Indices, Indices, Indices, Reals]:
        """(k, row, column, value) of every entry of the A_k."""
        owners = np.repeat(np.arange(self.controls), np.diff(self.parts.indptr))
        row, column = np.divmod(self.parts.indices.astype(np.int64), self.rows)
        return owners, row, column, self.parts.data

    @cached_property
    def _pattern(self) -> tuple[sparse.csr_array, Indices]:
        """`fixed` with a stored entry wherever any A_k has one, and the places of those."""
        fixed, (_, row, column, _) = self.fixed.tocoo(), self.entries
        places = np.append(
            row * self.rows + column, fixed.row.astype(np.int64) * self.rows + fixed.col
        )
        listed, which = np.unique(places, return_inverse=True)
        values = np.bincount(which[len(row) :], fixed.data, len(listed)).astype(float)
        starts = np.searchsorted(listed, self.rows * np.arange(self.rows + 1))
        pattern = sparse.csr_array((values, listed % self.rows, starts), shape=self.fixed.shape)
        return pattern, which[: len(row)]

    def generator(self, levels: Reals) -> sparse.csr_array:
        """A(u) for u = `levels`."""
        (pattern, places), (owners, _, _, value) = self._pattern, self.entries
        # The constructor's checks would take ten times as long as the rest.
        matrix = copy.copy(pattern)
        matrix.indices, matrix.indptr = pattern.indices.copy(), pattern.indptr.copy()
        matrix.data = pattern.data + np.bincount(places, value * levels[owners], pattern.nnz)
        matrix.eliminate_zeros()
        return matrix

    def rows_of(self, sites: Indices) -> Indices:
        """The rows of these sites, in their order."""
        first, after = (np.searchsorted(self.site_of, sites, side) for side in ("left", "right"))
        counts = after - first
        return np.asarray(np.repeat(after - np.cumsum(counts), counts) + np.arange(counts.sum()))

    @cached_property
    def neighbours(self) -> sparse.csr_array:
        """1 between any two sites that some u couples."""
        fixed, (_, row, column, _) = self.fixed.tocoo(), self.entries
        first = self.site_of[np.append(fixed.row, row)]
        second = self.site_of[np.append(fixed.col, column)]
        apart = first != second
        pairs = np.ones(apart.sum()), (first[apart], second[apart])
        return sparse.csr_array(pairs, shape=(self.sites,) * 2).sign()

    def sites_under(self, controls: Indices) -> Indices:
        """The sites that these controls act on, rising."""
        owners, row, _, _ = self.entries
        return np.unique(self.site_of[row[np.isin(owners, controls)]])

    def controls_on(self, sites: Indices) -> Indices:
        """The controls that act within these sites, rising."""
        return np.unique(self.entries[0][self._within(sites)])

    def _within(self, sites: Indices) -> np.ndarray:
        inside, (_, row, column, _) = np.isin(self.site_of, sites), self.entries
        return np.asarray(inside[row] & inside[column])

    def restricted(self, sites: Indices) -> System:
        """A rising list of sites alone, with `controls_on` them, all counted afresh."""
        rows, kept = self.rows_of(sites), self._within(sites)
        owners, row, column, value = (array[kept] for array in self.entries)
        controls, owners = np.unique(owners, return_inverse=True)
        entries = owners, np.searchsorted(rows, row), np.searchsorted(rows, column), value
        site_of = np.searchsorted(sites, self.site_of[rows])
        fixed = self.fixed[rows][:, rows]
        return System.from_entries(fixed, len(controls), entries, site_of, self.positions[sites])

    @cached_property
    def fingerprint(self) -> bytes:
        """Equal for systems with the same matrices, wherever they lie."""
        arrays = [
            array
            for matrix in (self.fixed, self.parts)
            for array in (
                matrix.indptr.astype(np.int64),
                matrix.indices.astype(np.int64),
                matrix.data,
            )
        ]
        return b"".join(array.tobytes() for array in (*arrays, self.site_of))
