"""A Hamiltonian's samples as short vectors, and the real matrices that such vectors stand for."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.compiled import compiled
from braidql.tdp.matrices.terms import Term
from braidql.tdp.matrices.watching import Watch


class Samples:
    """The signal that the engine fits: the real and imaginary parts of all entries that vary.

    `verify` is told a time at which a matrix has changed its shape, and raises the error.
    """

    # A change in the vector changes A by at most this times its length, in the Frobenius norm.
    gain = math.sqrt(2)

    def __init__(self, terms: Sequence[Term], time: float, verify: Callable[[float], Any]) -> None:
        self._watches, self._verify = [Watch(term, time) for term in terms], verify
        self._places = [np.zeros(0, np.int64) for _ in terms]
        self._firsts = np.zeros(0, complex)
        self._kept: dict[float, np.ndarray] = {}
        self._couplings: tuple[Any, Indices, Any] | None = None
        self._modes = self._watches[0].form.left.size
        self._regroup()

    @property
    def precision(self) -> float:
        return max(watch.precision for watch in self._watches)

    def value(self, time: float) -> Reals:
        """The vector, not to be changed. Later calls may have further entries, at the end."""
        sample = self._sample(time)
        if len(sample) < len(self._firsts):
            sample = self._kept[time] = np.append(sample, self._firsts[len(sample) :])
        return sample.view(float)

    def values(self, times: list[float]) -> Reals:
        """One row for each time."""
        for time in times:
            self._sample(time)
        return np.array([self.value(time) for time in times])

    def norm(self, time: float) -> float:
        """A bound on the 1-norm of A."""
        values = self.value(time).view(complex)
        return float(_largest_load(values, self._mode_of, self._load_of, self._still_loads))

    def known(self, start: float, stop: float) -> list[float]:
        """The times of the samples that are kept, strictly between these two."""
        return [time for time in self._kept if start < time < stop]

    def forget(self, times: Iterable[float]) -> None:
        for time in times:
            self._kept.pop(time, None)

    def couplings(self) -> tuple[Any, Indices, Any]:
        """Return (F, keys, L), such that a vector v stands for A = F + U - U^T.

        U is zero but for U.flat[keys] = L @ v, which lie above the diagonal.
        """
        if self._couplings is None:
            rows = 2 * self._modes
            still = sum(
                w.form.generator(w.still_keys // w.size, w.still_keys % w.size, w.still_values)
                for w in self._watches
            )
            found = [w.form.couplings(*np.divmod(w.keys, w.size)) for w in self._watches]
            p, q, weights = (np.concatenate(part, axis=None) for part in zip(*found, strict=True))
            places = np.repeat(np.concatenate(self._places), 4)
            keys, entries = np.unique(
                np.minimum(p, q) * rows + np.maximum(p, q), return_inverse=True
            )
            # Each weight is real or imaginary, so it reads one of the two parts.
            factors = np.sign(q - p) * (weights.real - weights.imag)
            linear = sparse.csr_array(
                (factors, (entries, 2 * places + (weights.imag != 0))),
                (len(keys), 2 * len(self._firsts)),
            )
            self._couplings = still, keys, linear
        return self._couplings

    def _sample(self, time: float) -> np.ndarray:
        if time not in self._kept:
            parts = {}
            for index, watch in enumerate(self._watches):
                if watch.term.varies:
                    parts[index] = self._read(watch, time)
            if any(len(part) > len(self._places[index]) for index, part in parts.items()):
                self._regroup()
            # With one function, the vector is in that function's own order.
            sample = next(iter(parts.values()))
            if len(parts) > 1:
                sample = np.empty(len(self._firsts), complex)
                for index, part in parts.items():
                    sample[self._places[index]] = part
            self._kept[time] = sample
        return self._kept[time]

    def _read(self, watch: Watch, time: float) -> np.ndarray:
        values = watch.read(time)
        if values is None:
            self._verify(time)
            raise ValueError(f"{watch.term.name} changes its shape at t = {time:g}")
        return values

    def _regroup(self) -> None:
        """Give the newly watched entries their places at the end of the vector."""
        for index, watch in enumerate(self._watches):
            added = watch.firsts[len(self._places[index]) :]
            places = len(self._firsts) + np.arange(len(added))
            self._places[index] = np.append(self._places[index], places)
            self._firsts = np.append(self._firsts, added)
        self._mode_of = np.empty(len(self._firsts), np.uint32)
        self._load_of = np.empty(len(self._firsts))
        self._still_loads = np.zeros(self._modes)
        for watch, places in zip(self._watches, self._places, strict=True):
            modes, weight = watch.form.left.modes, watch.form.weight
            self._mode_of[places], self._load_of[places] = modes[watch.keys // watch.size], weight
            sizes = np.abs(watch.still_values.real) + np.abs(watch.still_values.imag)
            still_modes = modes[watch.still_keys // watch.size]
            self._still_loads += np.bincount(still_modes, weight * sizes, self._modes)
        self._couplings = None


@compiled()
def _largest_load(values: np.ndarray, mode_of: np.ndarray, weights: Reals, still: Reals) -> float:
    loads = still.copy()
    for k in range(len(values)):
        loads[mode_of[k]] += weights[k] * (abs(values[k].real) + abs(values[k].imag))
    return float(loads.max())
