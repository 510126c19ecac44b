"""Reading a matrix function quickly, by keeping only the entries that have been seen to vary."""

from __future__ import annotations

from typing import Any

import numpy as np

from braidql.tdp import checks
from braidql.tdp.checks import SYMMETRY_TOLERANCE
from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.compiled import compiled
from braidql.tdp.matrices.terms import Term, entries


class Watch:
    """One term's entries, each known by its key, row * size + column.

    Those in `keys` are watched, and had the values `firsts` at the start. The list only grows at
    its end. Every sample is compared in full with the others, `still_keys` and `still_values`.
    `precision` is that of the coarsest type of float that the function has returned.
    """

    def __init__(self, term: Term, time: float) -> None:
        self.term, self.precision = term, float(np.finfo(float).eps)
        value = term.given(time) if term.varies else term.given
        if term.varies:
            term.checked(value, time)
        matrix = checks.stored_matrix(term.name, value)
        self.size = matrix.shape[0]
        self.form = term.form(self.size)
        rows, columns, self.still_values = entries(matrix)
        self.still_keys = rows * self.size + columns
        self.keys, self.firsts = np.zeros(0, np.int64), np.zeros(0, complex)
        self._watch(self.keys)

    def read(self, time: float) -> np.ndarray | None:
        """Return the watched entries at `time`, or None if the matrix has changed its shape."""
        value = self.term.given(time)
        stored = _stored(value, self.size)
        if stored is None:
            stored = _stored(self.term.checked(value, time), self.size)
            if stored is None:
                return None
        pattern, data = stored
        if data.dtype.char in "efF":
            self.precision = max(self.precision, float(np.finfo(data.dtype).eps))
        data = np.ascontiguousarray(data, complex if data.dtype.kind == "c" else float)
        while True:
            if self._pattern is None or not _same_pattern(pattern, self._pattern):
                self._index(pattern)
            values = np.zeros(len(self.keys), complex)
            expected = self._expected if data.dtype == complex else self._expected_real
            if _gather(data, expected, self._sources, self._targets, values):
                break
            differs = data != self._expected
            differs[self._sources] = False
            if not differs.any():
                break  # A watched entry is nan.
            self._watch(self._entry_keys[differs])
        if not all(_symmetric(values, self._largest_still, *each) for each in self._mirrors):
            self.term.checked(value, time)
        return values

    def _watch(self, keys: Indices) -> None:
        """Add entries, with all that the symmetries tie them to."""
        for _ in range(2):
            keys = np.unique(np.concatenate([keys, *(tied for tied, *_ in self._ties(keys))]))
        found, places = _find(keys, self.still_keys)
        firsts = np.zeros(len(keys), complex)
        firsts[found] = self.still_values[places]
        self.keys, self.firsts = np.append(self.keys, keys), np.append(self.firsts, firsts)
        self.still_keys = np.delete(self.still_keys, places)
        self.still_values = np.delete(self.still_values, places)
        self._largest_still = np.abs(self.still_values).max(initial=0)
        self._mirrors = [
            (_find(tied, self.keys)[1].astype(np.uint32), np.ones(len(tied)) * factors, conjugate)
            for tied, factors, conjugate in self._ties(self.keys)
        ]
        self._pattern: tuple[np.ndarray, ...] | None = None

    def _ties(self, keys: Indices) -> list[tuple[Indices, Any, bool]]:
        mirrors = self.term.mirrors(self.size, *np.divmod(keys, self.size))
        return [(i * self.size + j, factors, conjugate) for i, j, factors, conjugate in mirrors]

    def _index(self, pattern: tuple[np.ndarray, ...]) -> None:
        """Learn where the entries stand in a sample with this pattern."""
        if pattern:
            rows = np.repeat(np.arange(self.size), np.diff(pattern[0]))
            keys = rows * self.size + pattern[1]
        else:
            keys = np.arange(self.size**2)
        present, _ = _find(self.still_keys, keys)
        if len(present) < len(self.still_keys):
            self._watch(np.delete(self.still_keys, present))
        expected = np.zeros(len(keys), complex)
        expected[_find(self.still_keys, keys)[1]] = self.still_values
        # No real sample can match an entry that has an imaginary part.
        self._expected = expected
        self._expected_real = np.where(expected.imag == 0, expected.real, np.nan)
        self._targets, self._sources = (part.astype(np.uint32) for part in _find(self.keys, keys))
        self._entry_keys, self._pattern = keys, tuple(part.copy() for part in pattern)


@compiled()
def _gather(
    data: np.ndarray, expected: np.ndarray, sources: Indices, targets: Indices, values: np.ndarray
) -> bool:
    """Copies the watched entries into `values`, and says whether all others are as expected."""
    for k in range(len(sources)):
        values[targets[k]] = data[sources[k]]
    if len(sources) == len(data):
        return True
    for k in range(len(sources)):
        expected[sources[k]] = data[sources[k]]
    parts, expected_parts, changed = data.view(np.float64), expected.view(np.float64), 0
    for k in range(len(parts)):
        changed += parts[k] != expected_parts[k]
    return changed == 0


@compiled()
def _symmetric(
    values: np.ndarray, largest: float, places: Indices, factors: Reals, conjugate: bool
) -> bool:
    """True only if the full check would pass as well: the values are finite and match."""
    worst = total = 0.0
    for k in range(len(values)):
        mirror = values[places[k]]
        miss = values[k] - factors[k] * (mirror.conjugate() if conjugate else mirror)
        size = abs(miss.real) + abs(miss.imag)
        worst, total = max(worst, size), total + size
        largest = max(largest, abs(mirror.real), abs(mirror.imag))
    return bool(np.isfinite(total) and worst <= SYMMETRY_TOLERANCE * largest)


def _stored(value: Any, size: int) -> tuple[tuple[np.ndarray, ...], np.ndarray] | None:
    """The pattern, empty if dense, and the flat data of a matrix that plainly has this size."""
    if getattr(value, "shape", None) != (size, size):
        return None
    if isinstance(value, np.ndarray):
        return ((), np.asarray(value).ravel()) if value.dtype.kind in "biufc" else None
    if not hasattr(value, "tocsr"):
        return None
    matrix = value.tocsr()
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return (matrix.indptr, matrix.indices), matrix.data


def _same_pattern(one: tuple[np.ndarray, ...], other: tuple[np.ndarray, ...]) -> bool:
    return len(one) == len(other) and all(map(np.array_equal, one, other))


def _find(wanted: Indices, among: Indices) -> tuple[Indices, Indices]:
    """Which of the wanted keys are among the others, and where they stand there."""
    if not len(among):
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    order = np.argsort(among, kind="stable")
    places = order[np.searchsorted(among, wanted, sorter=order).clip(max=len(among) - 1)]
    found = np.flatnonzero(among[places] == wanted)
    return found, places[found]
