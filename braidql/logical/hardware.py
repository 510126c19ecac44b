"""A device, or a part of one, with its resting modes and the propagators of its blocks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from braidql import limits
from braidql.errors import BraidqlError, warn
from braidql.logical.machine import Progress
from braidql.schedule.hamiltonian import drive_of, lattice_of, resting_mu
from braidql.schedule.model import Schedule
from braidql.tdp.lattice.blocks import BlockSolver, Propagator
from braidql.tdp.lattice.drive import Drive
from braidql.tdp.lattice.geometry import Indices
from braidql.tdp.lattice.probes import first_step
from braidql.tdp.lattice.rest import RestModes
from braidql.tdp.lattice.splitting import norm_bound
from braidql.tdp.lattice.stretches import Shortcuts

_LEAST_ANCHORING = 0.1


class Meter:
    """Turns the progress of each costly piece of work into that of the whole."""

    def __init__(self, progress: Progress | None, pieces: float) -> None:
        self.progress, self.pieces, self.begun = progress, max(pieces, 1), 0

    def next_piece(self) -> Callable[[float], None] | None:
        progress, before = self.progress, self.begun
        self.begun += 1
        if progress is None:
            return None
        return lambda share: progress(before + share, max(self.pieces, before + 1))


class Hardware:
    """`part` is (sites, Majoranas counted from 0), and by default the whole device."""

    def __init__(
        self,
        schedule: Schedule,
        solver: BlockSolver,
        meter: Meter,
        part: tuple[Hardware, Indices, Sequence[int]] | None = None,
    ) -> None:
        self.schedule, self.solver, self.meter = schedule, solver, meter
        self._propagators: dict[str, Propagator] = {}
        if part is None:
            self.lattice = lattice_of(schedule.sites, schedule.bonds)
            self.device_mu = resting_mu(schedule.sites)
            self.sites: Indices = np.arange(len(schedule.sites))
            self.majoranas: Sequence[int] = range(len(schedule.majoranas))
        else:
            whole, self.sites, self.majoranas = part
            self.lattice, self.device_mu = whole.lattice.restricted(self.sites), whole.device_mu
        self.mu = self.device_mu[self.sites]

    @classmethod
    def of(cls, schedule: Schedule, shortcuts: Shortcuts, meter: Meter) -> Hardware:
        return cls(schedule, BlockSolver(schedule.settings.tolerance, shortcuts), meter)

    def part(self, sites: Indices, majoranas: Sequence[int]) -> Hardware:
        return Hardware(self.schedule, self.solver, self.meter, (self, sites, majoranas))

    @cached_property
    def modes(self) -> RestModes:
        homes = np.searchsorted(self.sites, np.array(self.schedule.majoranas)[self.majoranas])
        seeds = self.lattice.site_operators(homes, np.array(self.schedule.angles)[self.majoranas])
        modes = RestModes.find(self.lattice.generator(self.mu), seeds)
        if modes.anchoring < _LEAST_ANCHORING:
            warn(
                "the device's lowest modes are not Majoranas at their resting sites, so the "
                "logical figures mean little; lower disorder, or bring mu_topo nearer 0"
            )
        return modes

    def drive(self, name: str) -> Drive:
        drive = drive_of(self.schedule.blocks[name], self.device_mu)
        return drive if len(self.sites) == len(drive.mu) else drive.restricted(self.sites)

    def refuse_endless(self, name: str, drive: Drive) -> None:
        step = first_step(norm_bound(self.lattice, drive), self.solver.tolerance)
        exact = drive.holds() if not len(drive.noise) else []
        steps = (drive.duration - sum(stop - start for start, stop in exact)) / step
        if steps > limits.STEPS_PER_BLOCK:
            raise BraidqlError(
                f"block '{name}' would take {steps:.2g} time steps, past the limit of "
                f"{limits.STEPS_PER_BLOCK:.0e}; shorten it, lower mu_triv or raise tolerance"
            )

    def solve(self, name: str, drive: Drive) -> Propagator:
        self.refuse_endless(name, drive)
        return self.solver.solve(self.lattice, self.modes, drive, self.meter.next_piece())

    def propagator(self, name: str) -> Propagator:
        if name not in self._propagators or not self.solver.shortcuts.reuse:
            self._propagators[name] = self.solve(name, self.drive(name))
        return self._propagators[name]
