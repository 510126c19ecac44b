"""The bulk of a system at rest, known only by what it does to a few columns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.spectrum.lowest import largest_energy, lowest_modes
from braidql.tdp.engine.spectrum.modes import normal_modes, svd
from braidql.tdp.engine.spectrum.rational import QuarterTurn
from braidql.tdp.engine.spectrum.rest import RestModes, turn_modes

_LEAST_GAP = 1e-6  # as a share of the largest energy
_ROWS_FOR_ALL_MODES = 2500
_MODES_IN_A_WAIT = 48


@dataclass(frozen=True, eq=False)
class Bulk:
    """`lowest` has the Majoranas and at least one more mode. Vectors are columns on all rows.

    `turning` is A / |A| above the gap, for a caller that has a quicker way to it.
    """

    generator: sparse.csr_array
    lowest: RestModes
    turning: Callable[[Reals], Reals] | None = None

    @property
    def majoranas(self) -> Reals:
        return self.lowest.basis[:, : self.lowest.majoranas]

    @property
    def gap(self) -> float:
        return float(self.lowest.energies[self.lowest.majoranas // 2])

    @cached_property
    def highest(self) -> float:
        return largest_energy(self.generator)

    @property
    def gapped(self) -> bool:
        """Whether the bulk has one vacuum, as far as sparse solves can tell."""
        modes = len(self.lowest.energies)
        return modes > self.lowest.majoranas // 2 and self.gap > _LEAST_GAP * self.highest

    def part_of(self, vectors: Reals) -> Reals:
        return np.asarray(vectors - self.majoranas @ (self.majoranas.T @ vectors))

    @cached_property
    def _turn(self) -> Callable[[Reals], Reals]:
        return self.turning or QuarterTurn(self.generator, 0.9 * self.gap, self.highest)

    def turn(self, vectors: Reals) -> Reals:
        """J times the vectors' part in the bulk."""
        return self.part_of(self._turn(self.part_of(vectors)))

    def modes_spanned(self, vectors: Reals, smallest: float, most: int | None = None) -> Reals:
        """An orthonormal basis, two columns a mode, of the strongest bulk parts and their J.

        J acts on it as `quarter_turn` does. A mode of an amplitude below `smallest` is left out.
        """
        space, triangle = np.linalg.qr(np.hstack([self.part_of(vectors), self.turn(vectors)]))
        left, sizes, _ = svd(triangle)
        count = int((sizes[1::2] > smallest).sum()) if most is None else most
        if not count:
            return space[:, :0]
        # A faint mode is mostly the rounding of the strong ones, so its partner is found anew.
        space = np.linalg.qr(self.part_of(space @ left[:, : 2 * count]))[0]
        return np.asarray(space @ normal_modes(space.T @ self.turn(space))[1])

    @cached_property
    def _waiting_modes(self) -> tuple[Reals, Reals]:
        rows, pairs = self.generator.shape[0], self.lowest.majoranas // 2
        count = rows // 2 if rows <= _ROWS_FOR_ALL_MODES else pairs + _MODES_IN_A_WAIT
        energies, basis = lowest_modes(self.generator, count)
        return energies[pairs:], basis[:, 2 * pairs :]

    def majoranas_after(self, duration: float) -> Reals:
        """exp(A duration) among the Majoranas."""
        count = self.lowest.majoranas
        return self.lowest.idle(np.eye(self.lowest.basis.shape[1], count), duration)[:count]

    def beyond_waiting_modes(self, vectors: Reals) -> Reals:
        """The vectors' part in the modes whose phases `idle` does not know."""
        bulk, basis = self.part_of(vectors), self._waiting_modes[1]
        return np.asarray(bulk - basis @ (basis.T @ bulk))

    def idle(self, vectors: Reals, duration: float, other_phase: float | None) -> Reals:
        """exp(A duration) times the vectors, exactly on the Majoranas and the lowest bulk modes.

        All other modes are turned by `other_phase`: a caller that varies it sees whether their
        phases matter. With None the whole bulk stands still.
        """
        held = self.majoranas_after(duration) @ (self.majoranas.T @ vectors)
        bulk = self.part_of(vectors)
        if other_phase is not None:
            energies, basis = self._waiting_modes
            low = basis.T @ bulk
            others = bulk - basis @ low
            bulk = np.cos(other_phase) * others + np.sin(other_phase) * self.turn(others)
            bulk += basis @ turn_modes(low, energies * duration)
        return np.asarray(bulk + self.majoranas @ held)
