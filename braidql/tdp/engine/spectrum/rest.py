"""The modes of a system at rest, with its Majoranas told apart from the bulk."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.spectrum.modes import normal_modes


def nearest_orthogonal(matrix: Reals) -> Reals:
    """U V^T for matrix = U S V^T, of any shape: the orthonormal columns nearest to its own."""
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    return np.asarray(left @ right)


def quarter_turn(vectors: Reals) -> Reals:
    """J times vectors given in modes: what multiplying each quasiparticle by i does."""
    turned = np.empty_like(vectors)
    turned[0::2], turned[1::2] = vectors[1::2], -vectors[0::2]
    return turned


def turn_modes(vectors: Reals, angles: Reals) -> Reals:
    """exp(angle J) on each mode's two rows: `vectors` is (2 modes, columns), `angles` radians."""
    cos, sin = np.repeat(np.cos(angles), 2), np.repeat(np.sin(angles), 2)
    return cos[:, None] * vectors + sin[:, None] * quarter_turn(vectors)


@dataclass(frozen=True, eq=False)
class RestModes:
    """`basis` holds the localized Majoranas as its first columns, then two for each bulk mode.

    `mixing` takes the lowest modes to those Majoranas. `energies` are rising: all, or the lowest.
    `anchoring` is the least overlap of the Majoranas with the site operators they were made from.
    """

    energies: Reals
    basis: Reals
    mixing: Reals
    anchoring: float

    @classmethod
    def find(cls, generator: Reals, seeds: Reals) -> RestModes:
        return cls.of(*normal_modes(generator), seeds)

    @classmethod
    def of(cls, energies: Reals, basis: Reals, seeds: Reals) -> RestModes:
        """Each Majorana is its seed column projected on the lowest modes, made orthonormal."""
        lowest = basis[:, : seeds.shape[1]]
        overlaps = lowest.T @ seeds
        mixing = nearest_orthogonal(overlaps)
        basis[:, : seeds.shape[1]] = lowest @ mixing
        return cls(energies, basis, mixing, float(np.linalg.norm(overlaps, -2)))

    @property
    def majoranas(self) -> int:
        return len(self.mixing)

    @cached_property
    def coupling(self) -> Reals:
        """A among the Majoranas: their hybridization."""
        energies = np.repeat(self.energies[: self.majoranas // 2], 2)
        return np.asarray(self.mixing.T @ (energies[:, None] * quarter_turn(self.mixing)))

    def spread(self, duration: float, rows: Indices) -> Reals:
        """Some columns of exp(A duration), in the system's own basis."""
        return np.asarray(self.basis @ self.idle(self.basis[rows].T, duration))

    def idle(self, vectors: Reals, duration: float) -> Reals:
        """exp(A duration) times vectors given in this basis."""
        count = self.majoranas
        in_modes = np.vstack([self.mixing @ vectors[:count], vectors[count:]])
        evolved = turn_modes(in_modes, self.energies * duration)
        evolved[:count] = self.mixing.T @ evolved[:count]
        return evolved
