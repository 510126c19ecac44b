"""A system's matrices with their rows reordered into a narrow band, as the kernel takes them."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.system import System

_EXTRA_COST = 2.5  # of an entry past a row's common count, against one within it


class Entries(NamedTuple):
    """`places` holds the columns of `common` entries for each row, then those of the extra ones.

    Row r has the extras from `first_extra[r]` to `first_extra[r + 1]`. An entry's value is its
    `fixed` one plus `sizes[j]` times control `owners[j]`, for each j with it as `driven[j]`.
    """

    places: Any
    common: int
    band: int
    first_extra: Indices
    extra_rows: Indices
    fixed: Reals
    driven: Indices
    owners: Indices
    sizes: Reals


class Moving(NamedTuple):
    """The entries of some controls by rising row; `owners` count among those controls."""

    rows: Indices
    columns: Indices
    owners: Indices
    sizes: Reals


class Banded:
    """Row r here is row `order[r]` of the system. `work` is about the entries of one product."""

    def __init__(self, system: System) -> None:
        size, fixed = system.rows, system.fixed.tocoo()
        self._owners, row, column, self._sizes = system.entries
        row, column = np.append(row, fixed.row), np.append(column, fixed.col)
        pattern = sparse.csr_array((np.ones(len(row)), (row, column)), shape=(size, size))
        self.order = reverse_cuthill_mckee(pattern, symmetric_mode=True)
        rank = np.argsort(self.order)
        self._rows, self._columns = rank[row], rank[column]
        listed, which = np.unique(self._rows * size + self._columns, return_inverse=True)
        rows, columns = np.divmod(listed, size)
        filled = np.bincount(rows, minlength=size)
        counts = np.arange(1, filled.max() + 2)
        costs = size * counts + _EXTRA_COST * np.maximum(filled - counts[:, None], 0).sum(axis=1)
        count, self.work = int(counts[costs.argmin()]), float(costs.min())

        within = np.arange(len(rows)) - np.searchsorted(rows, rows)
        extra = within >= count
        slots = np.where(extra, size * count + np.cumsum(extra) - 1, rows * count + within)
        places = np.append(np.repeat(np.arange(size), count), columns[extra]).astype(np.uint32)
        places[slots] = columns
        driven, values = len(self._owners), np.zeros(len(places))
        values[slots[which[driven:]]] = fixed.data
        self.entries = Entries(
            places,
            count,
            int(np.abs(rows - columns).max(initial=1)),
            np.searchsorted(rows[extra], np.arange(size + 1)),
            rows[extra],
            values,
            slots[which[:driven]],
            self._owners,
            self._sizes,
        )

    def moving(self, controls: Indices) -> Moving:
        chosen = np.flatnonzero(np.isin(self._owners, controls))
        chosen = chosen[np.argsort(self._rows[chosen], kind="stable")]
        owners = np.searchsorted(controls, self._owners[chosen])
        return Moving(self._rows[chosen], self._columns[chosen], owners, self._sizes[chosen])


@lru_cache(maxsize=32)
def banded_of(system: System) -> Banded:
    return Banded(system)
