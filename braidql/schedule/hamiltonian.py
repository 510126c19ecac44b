"""A schedule's Hamiltonian, as the matrices and drives that the engine takes."""

from __future__ import annotations

import cmath
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from braidql.arrays import Amplitudes, Indices, Reals
from braidql.schedule.content import Block, Bond, ScheduleContent, Site, spinless_model
from braidql.schedule.terms import DeviceModel, Link, Seed, Terms
from braidql.tdp.engine.drive import SHAPES, Drive
from braidql.tdp.engine.system import System

_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class DeviceHamiltonian:
    """A device, or a part of one, with the `levels` of its controls at rest.

    With g(a) = e^(i a) c† + e^(-i a) c, an orbital's rows stand for g(gauge) and g(gauge + pi/2).
    `sites` and `controls` are the whole device's numbers for those of `system`. Its matrices are
    divided by hbar, so they are in radians per unit of time while levels keep their own units.
    """

    system: System
    levels: Reals
    gauge: Reals
    sites: Indices
    controls: Indices

    @classmethod
    def of(cls, schedule: ScheduleContent) -> DeviceHamiltonian:
        positions = [(site.x, site.y) for site in schedule.sites]
        return cls.of_model(schedule.model, positions, schedule.settings.units.hbar)

    @classmethod
    def of_lattice(cls, sites: Sequence[Site], bonds: Sequence[Bond]) -> DeviceHamiltonian:
        """Spinless sites with hbar = 1; control k is the mu of site k."""
        return cls.of_model(spinless_model(sites, bonds), [(one.x, one.y) for one in sites], 1.0)

    @classmethod
    def of_model(
        cls, model: DeviceModel, positions: Sequence[tuple[float, float]], hbar: float
    ) -> DeviceHamiltonian:
        """In the gauge that makes the bonds sparsest."""
        parts = [model.fixed, *(control.terms for control in model.controls)]
        orbitals, controls = model.orbitals * len(positions), len(model.controls)
        gauge = _commonest_half_phase(orbitals, Terms.sum(parts).pairing)
        owner, row, column, value = _entries(parts, gauge)
        value, fixed = value / hbar, owner == 0
        system = System.from_entries(
            sparse.coo_array((value[fixed], (row[fixed], column[fixed])), (2 * orbitals,) * 2),
            controls,
            (owner[~fixed] - 1, row[~fixed], column[~fixed], value[~fixed]),
            np.arange(2 * orbitals) // (2 * model.orbitals),
            np.array(positions, dtype=float),
        )
        levels = np.array([control.rest for control in model.controls], dtype=float)
        return cls(system, levels, gauge, np.arange(len(positions)), np.arange(controls))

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

    @property
    def orbitals(self) -> Indices:
        """The whole device's numbers for its orbitals."""
        each = len(self.gauge) // len(self.sites)
        return (each * self.sites[:, None] + np.arange(each)).ravel()

    def operators(self, seeds: Sequence[Seed]) -> Reals:
        """Each seed as a column of norm 1, less what it has outside this part."""
        number = {orbital: index for index, orbital in enumerate(self.orbitals.tolist())}
        values = np.zeros((len(number), len(seeds)), dtype=complex)
        for column, seed in enumerate(seeds):
            for orbital, value in seed:
                if orbital in number:
                    values[number[orbital], column] += value
        values *= np.exp(-1j * self.gauge)[:, None] / np.linalg.norm(values, axis=0).clip(1e-300)
        return np.stack([values.real, values.imag], axis=1).reshape(self.system.rows, -1)

    def amplitudes(self, columns: Reals) -> Amplitudes:
        """For operators given as columns, the coefficient of each orbital's c†."""
        return (columns[0::2] + 1j * columns[1::2]) * np.exp(1j * self.gauge)[:, None]

    def seeds(self, schedule: ScheduleContent, majoranas: Sequence[int]) -> Reals:
        """The operators that fix the signs of some Majoranas, counted from 0."""
        return self.operators([schedule.model.seeds[number] for number in majoranas])


def _entries(parts: Sequence[Terms], gauge: Reals) -> tuple[Indices, Indices, Indices, Reals]:
    """(part, row, column, value) of A in both triangles, for H = (i/4) g^T A g.

    Between the rows of orbitals i and j, with v in the gauge, v c†_i c_j + h.c. has the block
    [[Im v, Re v], [-Re v, Im v]], and v c†_i c†_j + h.c. has [[Im v, -Re v], [-Re v, -Im v]].
    """
    listed: list[tuple[int, int, int, int, complex]] = []
    for owner, terms in enumerate(parts):
        listed += [(owner, i, i, 1, value / 2) for i, value in terms.onsite]
        listed += [(owner, i, j, 1, value) for i, j, value in terms.hopping]
        listed += [(owner, i, j, -1, value) for i, j, value in terms.pairing]
    table = np.array(listed, dtype=complex).reshape(-1, 5)
    owners, first, second, sign = table[:, :4].real.astype(np.int64).T
    value = table[:, 4] * np.exp(-1j * (gauge[first] - sign * gauge[second]))
    blocks = np.array([[value.imag, sign * value.real], [-value.real, sign * value.imag]])
    rows = 2 * len(gauge)
    row, column = 2 * first + np.array([[[0]], [[1]]]), 2 * second + np.array([[0], [1]])
    both = [(owners * rows + a) * rows + b for a, b in ((row, column), (column, row))]
    places, where = np.unique(both, return_inverse=True)
    total = np.bincount(where.ravel(), np.ravel([blocks, -blocks]), len(places))
    # cos(pi/2) is not quite zero, and every stray entry would cost the kernel a rotation.
    size = np.bincount(where.ravel(), np.tile(np.abs(value), 8), len(places))
    kept = np.abs(total) > _ROUNDING * size
    owners, place = np.divmod(places[kept], rows**2)
    return owners, place // rows, place % rows, np.asarray(total[kept], dtype=float)


def _commonest_half_phase(orbitals: int, pairing: Sequence[Link]) -> Reals:
    seen: list[Counter[float]] = [Counter() for _ in range(orbitals)]
    exact: dict[float, float] = {}
    for i, j, value in pairing:
        phase = cmath.phase(value) % math.pi
        # Equal directions must count as one, whatever the size of their pairing.
        rounded = round(phase, 12) % round(math.pi, 12)
        phase = exact.setdefault(rounded, phase if rounded else 0.0)
        seen[i][phase] += 1
        seen[j][phase] += 1
    # Ties go to the smaller phase, so that the sites of a square lattice all agree.
    return np.array(
        [max(sorted(counts), key=counts.__getitem__, default=0.0) / 2 for counts in seen]
    )
