"""Several functions of time that are polynomials between common edges."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from braidql.tdp.engine.arrays import Indices, Reals


@dataclass(frozen=True, eq=False)
class Piecewise:
    """f_k(t) = sum_j powers[i, k, j] s^j, where s goes from 0 to 1 between edges i and i + 1."""

    edges: Reals
    powers: Reals

    @classmethod
    def held(cls, duration: float, values: Reals) -> Piecewise:
        """Each row of `values` in turn, for equal parts of the duration."""
        return cls(np.linspace(0, duration, len(values) + 1), values[:, :, None])

    @cached_property
    def varying(self) -> Indices:
        """The functions that change between edges too."""
        return np.flatnonzero(self.powers[:, :, 1:].any(axis=(0, 2)))

    def restricted(self, functions: Indices) -> Piecewise:
        return Piecewise(self.edges, np.ascontiguousarray(self.powers[:, functions]))

    def edges_between(self, start: float, stop: float) -> Reals:
        return self.edges[slice(*np.searchsorted(self.edges, [start, stop]))]

    def _located(self, times: Reals) -> tuple[Reals, Reals, Reals]:
        """The powers, the start and the length of the piece that each time lies in."""
        piece = np.searchsorted(self.edges[1:-1], times)
        start = self.edges[piece]
        return self.powers[piece], start, self.edges[piece + 1] - start

    def at(self, times: Reals) -> Reals:
        """Shape (times, functions). An edge belongs to the piece that it ends."""
        powers, start, length = self._located(times)
        shares = np.vander((times - start) / length, powers.shape[2], increasing=True)
        return np.asarray(np.einsum("ikj,ij->ik", powers, shares))

    def series(self, origins: Reals, lengths: Reals) -> Reals:
        """The powers of s in f(origin + s length), on stretches that cross no edge.

        The shape is (stretches, functions, terms), and a length may be negative.
        """
        powers, start, length = self._located(origins + lengths / 2)
        shift, terms = ((origins - start) / length)[:, None], powers.shape[2]
        for done in range(terms - 1):  # Horner's rule, repeated, gives the Taylor series
            for j in reversed(range(done, terms - 1)):
                powers[:, :, j] += shift * powers[:, :, j + 1]
        return powers * np.vander(lengths / length, terms, increasing=True)[:, None]

    @cached_property
    def extremes(self) -> tuple[Reals, Reals]:
        """About the lowest and the highest value of each function."""
        terms = self.powers.shape[2]
        values = self.powers @ np.vander(np.linspace(0, 1, terms), increasing=True).T
        return values.min(axis=(0, 2)), values.max(axis=(0, 2))
