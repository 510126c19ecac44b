"""A schedule's Hamiltonian, as the matrices and drives that the engine takes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from braidql.arrays import Indices, Reals
from braidql.schedule.content import Block, Bond, ScheduleContent, Site
from braidql.tdp.engine.drive import SHAPES, Drive
from braidql.tdp.engine.system import System


@dataclass(frozen=True, eq=False)
class DeviceHamiltonian:
    """A device, or a part of one, with the `levels` of its controls at rest.

    With g(a) = e^(i a) c† + e^(-i a) c, an orbital's rows stand for g(gauge) and g(gauge + pi/2).
    `sites` and `controls` are the whole device's numbers for those of `system`.
    """

    system: System
    levels: Reals
    gauge: Reals
    sites: Indices
    controls: Indices

    @classmethod
    def of(cls, schedule: ScheduleContent) -> DeviceHamiltonian:
        return cls.of_lattice(schedule.sites, schedule.bonds)

    @classmethod
    def of_lattice(cls, sites: Sequence[Site], bonds: Sequence[Bond]) -> DeviceHamiltonian:
        """Control k is the mu of site k. The gauge is the one that makes the bonds sparsest."""
        positions = np.array([(site.x, site.y) for site in sites], dtype=float)
        ends = np.array([(bond.source, bond.target) for bond in bonds], dtype=int).reshape(-1, 2)
        values = np.array([(bond.hopping, bond.pairing, bond.phase) for bond in bonds], dtype=float)
        hopping, pairing, phase = values.reshape(-1, 3).T
        gauge, every = _commonest_half_phase(len(sites), ends, phase), np.arange(len(sites))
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
            shape=(2 * len(sites),) * 2,
        )
        rows = np.arange(2 * len(sites))
        on_sites = rows // 2, rows, rows ^ 1, np.tile([-1.0, 1.0], len(sites))
        system = System.from_entries(half - half.T, len(sites), on_sites, None, positions)
        return cls(system, np.array([site.mu for site in sites], dtype=float), gauge, every, every)

    def restricted(self, sites: Indices) -> DeviceHamiltonian:
        """A rising list of its sites alone, with the bonds among them."""
        system, controls = self.system, self.system.controls_on(sites)
        gauge = self.gauge[system.rows_of(sites)[::2] // 2]
        numbers = self.sites[sites], self.controls[controls]
        return DeviceHamiltonian(system.restricted(sites), self.levels[controls], gauge, *numbers)

    def drive(self, block: Block) -> Drive:
        """The block's ramps, all of which must lie in this part."""
        ramps = np.array(
            [
                (
                    one.site,
                    one.start,
                    one.duration,
                    one.final - one.initial,
                    SHAPES.index(one.shape),
                )
                for one in block.ramps
            ],
            dtype=float,
        ).reshape(-1, 5)
        ramps[:, 0] = np.searchsorted(self.controls, ramps[:, 0])
        return Drive(float(block.duration), self.levels, ramps)

    def site_operators(self, sites: Indices, angles: Reals) -> Reals:
        """g(angle) on each of some sites, by the whole device's numbers, as columns."""
        sites = np.searchsorted(self.sites, sites)
        columns = np.zeros((self.system.rows, len(sites)))
        turn, each = angles - self.gauge[sites], np.arange(len(sites))
        columns[2 * sites, each] = np.cos(turn)
        columns[2 * sites + 1, each] = np.sin(turn)
        return columns

    def seeds(self, schedule: ScheduleContent, majoranas: Sequence[int]) -> Reals:
        """The site operators that fix the signs of some Majoranas, counted from 0."""
        homes, angles = np.array(schedule.majoranas), np.array(schedule.angles)
        return self.site_operators(homes[list(majoranas)], angles[list(majoranas)])


def _commonest_half_phase(sites: int, ends: Indices, phase: Reals) -> Reals:
    seen: list[Counter[float]] = [Counter() for _ in range(sites)]
    for pair, direction in zip(ends.tolist(), (phase % np.pi).tolist(), strict=True):
        for site in pair:
            seen[site][direction] += 1
    # Ties go to the smaller phase, so that the sites of a square lattice all agree.
    return np.array(
        [max(sorted(counts), key=counts.__getitem__, default=0.0) / 2 for counts in seen]
    )
