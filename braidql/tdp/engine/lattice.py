"""A lattice's bonds as a sparse generator A, in the gauge that makes it sparsest."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from braidql.tdp.engine.arrays import Indices, Reals


def rows_of(sites: Indices) -> Indices:
    """The Majorana rows of some sites."""
    return (2 * sites[:, None] + np.arange(2)).ravel()


@dataclass(frozen=True, eq=False)
class Lattice:
    """`bonds` is the part of A that is not on site. `positions` has shape (sites, 2).

    With g(a) = e^(i a) c† + e^(-i a) c, a site's rows stand for g(gauge) and g(gauge + pi/2).
    """

    bonds: sparse.csr_array
    gauge: Reals
    positions: Reals

    @classmethod
    def from_bonds(
        cls, positions: Reals, ends: Indices, hopping: Reals, pairing: Reals, phase: Reals
    ) -> Lattice:
        """Bond (i, j) of `ends` is -hopping c†_j c_i + pairing e^(i phase) c†_j c†_i + h.c."""
        gauge = _commonest_half_phase(len(positions), ends, phase)
        turn = phase[:, None] / 2 - gauge[ends]
        along = np.stack([np.cos(turn), np.sin(turn)], axis=-1)
        across = np.stack([-np.sin(turn), np.cos(turn)], axis=-1)
        blocks = np.einsum("b,bi,bj->bij", hopping + pairing, across[:, 0], along[:, 1])
        blocks -= np.einsum("b,bi,bj->bij", hopping - pairing, along[:, 0], across[:, 1])
        # cos(pi/2) is not quite zero, and every stray entry would cost the kernel a rotation.
        blocks[np.abs(blocks) < 1e-14 * np.abs(blocks).max(initial=0)] = 0
        bond, row, column = np.nonzero(blocks)
        half = sparse.csr_array(
            (blocks[bond, row, column], (2 * ends[bond, 0] + row, 2 * ends[bond, 1] + column)),
            shape=(2 * len(positions),) * 2,
        )
        return cls(sparse.csr_array(half - half.T), gauge, positions)

    @property
    def sites(self) -> int:
        return len(self.gauge)

    @cached_property
    def neighbours(self) -> sparse.csr_array:
        """Entry (i, j) is the norm of the bond between two sites: hopping + pairing."""
        entries = self.bonds.tocoo()
        place = (entries.row // 2, entries.col // 2)
        shape = (self.sites, self.sites)
        squares = sparse.csr_array((entries.data**2, place), shape=shape)
        return squares.sqrt()

    @cached_property
    def wire(self) -> tuple[float, float]:
        """The hopping and pairing of the strongest bond, from its singular values."""
        entries = self.neighbours.tocoo()
        strongest = int(np.argmax(entries.data))
        i, j = 2 * int(entries.row[strongest]), 2 * int(entries.col[strongest])
        block = self.bonds[i : i + 2].toarray()[:, j : j + 2]
        large, small = np.linalg.svd(block, compute_uv=False)
        # The determinant has the sign of hopping² - pairing².
        small *= np.sign(np.linalg.det(block))
        return (large + small) / 2, (large - small) / 2

    @cached_property
    def bandwidth(self) -> float:
        """About the most that bonds add to an energy: 2t on a wire, 4t on a square lattice."""
        if not self.bonds.nnz:
            return 0.0
        # Rare junctions do not set it: their extra is small and has no band to resonate with.
        typical = np.quantile(self.neighbours.sum(axis=1), 0.8) / 2
        return float(max(typical, self.neighbours.data.max()))

    def generator(self, mu: Reals) -> Reals:
        """The dense A at these chemical potentials."""
        dense: Reals = self.bonds.toarray()
        first = np.arange(0, 2 * self.sites, 2)
        dense[first, first + 1] = -mu
        dense[first + 1, first] = mu
        return dense

    def site_operators(self, sites: Indices, angles: Reals) -> Reals:
        """g(angle) on each site, as columns."""
        columns = np.zeros((2 * self.sites, len(sites)))
        turn, each = angles - self.gauge[sites], np.arange(len(sites))
        columns[2 * sites, each] = np.cos(turn)
        columns[2 * sites + 1, each] = np.sin(turn)
        return columns

    def restricted(self, sites: Indices) -> Lattice:
        """These sites alone, with the bonds among them."""
        rows = rows_of(sites)
        return Lattice(self.bonds[rows][:, rows], self.gauge[sites], self.positions[sites])

    @cached_property
    def fingerprint(self) -> bytes:
        """Equal for lattices with the same A, wherever they lie."""
        bonds = self.bonds.sorted_indices()
        return bonds.indptr.tobytes() + bonds.indices.tobytes() + bonds.data.tobytes()


def _commonest_half_phase(sites: int, ends: Indices, phase: Reals) -> Reals:
    seen: list[Counter[float]] = [Counter() for _ in range(sites)]
    for pair, direction in zip(ends.tolist(), (phase % np.pi).tolist(), strict=True):
        for site in pair:
            seen[site][direction] += 1
    # Ties go to the smaller phase, so that the sites of a square lattice all agree.
    return np.array(
        [max(sorted(counts), key=counts.__getitem__, default=0.0) / 2 for counts in seen]
    )
