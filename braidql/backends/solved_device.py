"""A device, or a part of one, with its resting modes and the propagators of its blocks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from braidql import limits
from braidql.arrays import Indices, Reals
from braidql.backends.resting import why_astray
from braidql.errors import BraidqlError, warn
from braidql.progress import ProgressMeter
from braidql.schedule.hamiltonian import DeviceHamiltonian
from braidql.schedule.model import Schedule
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.norms import norm_bound
from braidql.tdp.engine.propagators.blocks import BlockSolver, Propagator
from braidql.tdp.engine.propagators.probes import StepError
from braidql.tdp.engine.propagators.stretches import Shortcuts
from braidql.tdp.engine.rest import RestModes
from braidql.tdp.engine.rotations.splitting import first_step

_LEAST_ANCHORING = 0.1


class SolvedDevice:
    """`part` is (sites, Majoranas counted from 0), and by default the whole device."""

    def __init__(
        self,
        schedule: Schedule,
        solver: BlockSolver,
        meter: ProgressMeter,
        part: tuple[SolvedDevice, Indices, Sequence[int]] | None = None,
    ) -> None:
        self.schedule, self.solver, self.meter = schedule, solver, meter
        self._propagators: dict[str, Propagator] = {}
        if part is None:
            self.hamiltonian = DeviceHamiltonian.of(schedule)
            self.majoranas: Sequence[int] = range(len(schedule.majoranas))
        else:
            whole, sites, self.majoranas = part
            self.hamiltonian = whole.hamiltonian.restricted(sites)
        self.system, self.levels = self.hamiltonian.system, self.hamiltonian.levels
        self.sites = self.hamiltonian.sites

    @classmethod
    def of(cls, schedule: Schedule, shortcuts: Shortcuts, meter: ProgressMeter) -> SolvedDevice:
        return cls(schedule, BlockSolver(schedule.settings.tolerance, shortcuts), meter)

    def part(self, sites: Indices, majoranas: Sequence[int]) -> SolvedDevice:
        return SolvedDevice(self.schedule, self.solver, self.meter, (self, sites, majoranas))

    @cached_property
    def modes(self) -> RestModes:
        seeds = self.hamiltonian.seeds(self.schedule, self.majoranas)
        modes = RestModes.find(self.system.generator(self.levels).toarray(), seeds)
        if modes.anchoring < _LEAST_ANCHORING:
            lowest = modes.basis[:, : modes.majoranas]
            stray = lowest @ np.linalg.svd(lowest.T @ seeds)[0][:, -1]
            weights = np.bincount(
                self.sites[self.system.site_of], stray**2, len(self.schedule.sites)
            )
            warn(
                "the device's lowest modes are not Majoranas at their resting sites, so the "
                f"logical figures mean little: {why_astray(self.schedule, weights)}"
            )
        return modes

    def drive(self, name: str) -> Drive:
        return self.hamiltonian.drive(self.schedule.blocks[name])

    def refuse_endless(self, name: str, drive: Drive) -> None:
        step = first_step(norm_bound(self.system, drive), self.solver.tolerance)
        exact = drive.holds() if not len(drive.noise) else []
        steps = (drive.duration - sum(stop - start for start, stop in exact)) / step
        if steps > limits.STEPS_PER_BLOCK:
            raise BraidqlError(
                f"block '{name}' would take {steps:.2g} time steps, past the limit of "
                f"{limits.STEPS_PER_BLOCK:.0e}; shorten it, lower mu_triv or raise tolerance"
            )

    def solve(self, name: str, drive: Drive) -> Propagator:
        self.refuse_endless(name, drive)
        return self.solver.solve(self.system, self.modes, drive, self.meter.next_piece())

    def propagator(self, name: str) -> Propagator:
        if name not in self._propagators or not self.solver.shortcuts.reuse:
            self._propagators[name] = self.solve(name, self.drive(name))
        return self._propagators[name]

    def block_matrix(self, name: str) -> tuple[Reals, StepError]:
        """A block's R in a rest basis: the Majoranas, then at least the bulk modes it excites."""
        block = self.solve(name, self.drive(name))
        return block.apply(self.modes, np.eye(len(self.modes.basis))), block.error


def lowest_bulk_energy(modes: RestModes) -> float | None:
    bulk = modes.energies[modes.majoranas // 2 :]
    return float(bulk[0]) if len(bulk) else None


def too_many_sites(sites: float, other_cure: str = "") -> Iterator[str]:
    if sites > limits.TDP_SITES:
        yield (
            f"{sites:,.0f} sites at once are past the limit of {limits.TDP_SITES:,}; "
            f"use a shorter leg{other_cure}"
        )
