"""A device, or a part of one, with its resting modes and the propagators of its blocks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from braidql import limits
from braidql.arrays import Indices, Reals
from braidql.backends.noise import fluctuates
from braidql.backends.notes import ABOVE_TOLERANCE, FEW_COLUMNS, IMPLICIT_STEPS, NEARBY_WIRES
from braidql.backends.resting import why_astray
from braidql.errors import BraidqlError, warn
from braidql.progress import ProgressMeter
from braidql.schedule.hamiltonian import DeviceHamiltonian
from braidql.schedule.model import Schedule
from braidql.tdp.engine.cost import method_for
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.error import BLOCKS_IN_TOLERANCE, PropagatorError, rounding
from braidql.tdp.engine.integrators.interface import Integrator
from braidql.tdp.engine.integrators.splitting.method import SPLITTING
from braidql.tdp.engine.shortcuts import Shortcuts
from braidql.tdp.engine.solvers.few_modes.columns import ColumnSolver
from braidql.tdp.engine.solvers.few_modes.fermion import (
    Fermion,
    fermion_at_rest,
    fermion_on_the_way,
)
from braidql.tdp.engine.solvers.few_modes.locality import LocalSolver
from braidql.tdp.engine.solvers.few_modes.passes import Stepping
from braidql.tdp.engine.solvers.full.blocks import BlockSolver, Propagator
from braidql.tdp.engine.solvers.window import reach
from braidql.tdp.engine.spectrum.bulk import Bulk
from braidql.tdp.engine.spectrum.lowest import lowest_modes
from braidql.tdp.engine.spectrum.modes import normal_modes
from braidql.tdp.engine.spectrum.rest import RestModes
from braidql.tdp.engine.system import System
from braidql.tdp.engine.workers import serial_blas

_LEAST_ANCHORING = 0.1
_ROWS_QUICK_WHEN_DENSE, _ROWS_NEVER_TOO_MANY = 1000, 400
_LOW_ENERGIES = 32
_BYTES_AN_ENTRY = 60  # of a whole propagator, with all that is made from it
# In forecast seconds of one core: the most for a stiff block's whole propagator, and the work
# after which a few modes settle for the error that they have reached.
_PATIENCE_FOR_ALL_MODES, _PATIENCE_FOR_FEW = 1000.0, 2000.0
_PASSES_ALWAYS_AFFORDED = 20
_PASSES_FOR_A_STATE, _PASSES_FOR_A_READOUT = 4.0, 1.2  # of 16 columns
_WORTH_FOLLOWING_COLUMNS = 4.0  # a whole propagator has mirror images, and never fails
_USELESS_ERROR = 0.02

Reduced = tuple[Reals, PropagatorError]


class Run(NamedTuple):
    """R on a few modes, its error, and in those modes any fermion that was added on the way."""

    matrix: Reals
    error: PropagatorError
    fermion: Fermion | None = None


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
        self._runs: dict[tuple[tuple[str, ...], bool], Run] = {}
        self.stepping: Stepping | None = None  # that the latest run on a few modes settled on
        if part is None:
            self.hamiltonian = self._whole = DeviceHamiltonian.of(schedule)
            self.majoranas: Sequence[int] = range(len(schedule.majoranas))
            self._local = LocalSolver()
            self.notes: dict[str, None] = {}  # the approximations made so far, on any part
        else:
            whole, sites, self.majoranas = part
            self._local, self.notes = whole._local, whole.notes
            self.hamiltonian, self._whole = whole.hamiltonian.restricted(sites), whole._whole
        self.system, self.levels = self.hamiltonian.system, self.hamiltonian.levels
        self.sites = self.hamiltonian.sites

    @classmethod
    def of(cls, schedule: Schedule, shortcuts: Shortcuts, meter: ProgressMeter) -> SolvedDevice:
        return cls(schedule, BlockSolver(schedule.settings.tolerance, shortcuts), meter)

    def part(self, sites: Indices, majoranas: Sequence[int]) -> SolvedDevice:
        return SolvedDevice(self.schedule, self.solver, self.meter, (self, sites, majoranas))

    @cached_property
    def modes(self) -> RestModes:
        """All modes, from a dense matrix. `lowest` serves where the whole bulk is not needed."""
        return self._anchored(*normal_modes(self.system.generator(self.levels).toarray()))

    @cached_property
    def lowest(self) -> RestModes:
        """The Majoranas and at least a few bulk modes."""
        if self.system.rows <= _ROWS_QUICK_WHEN_DENSE or "modes" in vars(self):
            return self.modes
        pairs = len(self.majoranas) // 2
        return self._anchored(*lowest_modes(self.system.generator(self.levels), pairs + 2, pairs))

    @cached_property
    def bulk(self) -> Bulk:
        return Bulk(self.system.generator(self.levels), self.lowest)

    @cached_property
    def excitable(self) -> tuple[Reals, Reals]:
        """Rising energies and their basis: all, or on a few modes those that slow ramps excite."""
        if not self.only_few_modes:
            return self.modes.energies, self.modes.basis
        count = min(len(self.majoranas) // 2 + _LOW_ENERGIES, self.system.rows // 2)
        return lowest_modes(self.bulk.generator, count, exact=0)

    @property
    def bulk_energies(self) -> Reals:
        return self.excitable[0][len(self.majoranas) // 2 :]

    def _anchored(self, energies: Reals, basis: Reals) -> RestModes:
        seeds = self.hamiltonian.seeds(self.schedule, self.majoranas)
        modes = RestModes.of(energies, basis, seeds)
        if modes.anchoring < _LEAST_ANCHORING and not {"modes", "lowest"} & vars(self).keys():
            lowest = modes.basis[:, : modes.majoranas]
            stray = lowest @ np.linalg.svd(lowest.T @ seeds)[0][:, -1]
            weights = np.bincount(
                self.sites[self.system.site_of], stray**2, len(self.schedule.sites)
            )
            warn(
                "the device's lowest modes are not Majoranas at their resting sites, so the "
                f"logical figures mean little: {why_astray(self.schedule, weights.astype(float))}"
            )
        return modes

    @cached_property
    def only_few_modes(self) -> bool:
        """Whether a whole propagator is too large for memory, or stiff and far too slow."""
        return _only_few_modes(self.schedule, self._whole, self.system)

    def drive(self, name: str) -> Drive:
        return self.hamiltonian.drive(self.schedule.blocks[name])

    def solve(self, drive: Drive) -> Propagator:
        return self.solver.solve(self.system, self.modes, drive, self.meter.next_piece())

    def propagator(self, name: str) -> Propagator:
        if name not in self._propagators or not self.solver.shortcuts.reuse:
            self._propagators[name] = self.solve(self.drive(name))
        return self._propagators[name]

    def block_matrix(self, name: str) -> Reduced:
        """A block's R in a rest basis: the Majoranas, then at least the bulk modes it excites."""
        drive, share = self.drive(name), 1 / BLOCKS_IN_TOLERANCE
        if self.only_few_modes:
            return self.few_modes([drive], share=share)[:2]
        if self._is_stiff(drive):
            found = self.few_modes_if_quicker((name,), False, share)
            if found is not None:
                return found
        block = self.solve(drive)
        return block.apply(self.modes, np.eye(len(self.modes.basis))), block.error

    def _is_stiff(self, *drives: Drive) -> bool:
        gap, drive = lowest_bulk_energy(self.lowest), max(drives, key=lambda one: one.duration)
        tolerance = self.solver.tolerance
        return bool(gap and method_for(self.system, drive, tolerance, gap, 16) is not SPLITTING)

    def _column_solver(
        self,
        drives: Sequence[Drive],
        share: float,
        bulk: Bulk,
        final: Bulk,
        stirred: float | None = None,
    ) -> ColumnSolver:
        """The tolerance is for ten blocks; `share` of it is allowed for fewer."""
        tolerance = self.solver.tolerance
        allowed = tolerance * max(share, len(drives) / BLOCKS_IN_TOLERANCE)
        return ColumnSolver(
            self.system, bulk, drives, allowed, self.meter.next_piece, final, stirred
        )

    def few_modes_if_quicker(
        self, names: tuple[str, ...], readout_only: bool, share: float = 1.0
    ) -> Reduced | None:
        """R of some blocks on a few modes, if that meets the tolerance sooner than all would."""
        drives = {name: self.drive(name) for name in names}
        passes = _PASSES_FOR_A_READOUT if readout_only else _PASSES_FOR_A_STATE
        driven = {name: drive for name, drive in drives.items() if not drive.constant}
        if not (self.solver.shortcuts.few_modes and driven):
            return None
        columns = _WORTH_FOLLOWING_COLUMNS * 16 * passes * sum(name in driven for name in names)
        if columns >= self.system.rows * len(driven) and not self._is_stiff(*driven.values()):
            return None
        if not self.bulk.gapped:
            return None
        solver = self._column_solver([drives[name] for name in names], share, self.bulk, self.bulk)
        least = _WORTH_FOLLOWING_COLUMNS * passes * solver.seconds_a_pass
        whole = [_dense_seconds(self.system, one, self.solver.tolerance) for one in driven.values()]
        if least >= sum(whole):
            return None
        if self.system.rows <= 2 * _ROWS_QUICK_WHEN_DENSE or 10 * least >= sum(whole):
            whole = [
                a * self._window_share(b) ** 2 for a, b in zip(whole, driven.values(), strict=True)
            ]
        if least >= sum(whole):
            return None
        solver.seconds, solver.may_relax = sum(whole) / 2, False
        with serial_blas():
            found = solver.majorana_rows() if readout_only else solver.reduced()
        if found is None or found[1].terms().total > solver.allowed:
            return None
        self._name_approximations(solver, readout_only)
        return found

    def _name_approximations(self, solver: ColumnSolver, readout_only: bool) -> None:
        made = {FEW_COLUMNS: not readout_only, IMPLICIT_STEPS: solver.last.method is not SPLITTING}
        made[ABOVE_TOLERANCE] = solver.relaxed
        self.notes.update(dict.fromkeys(note for note, is_made in made.items() if is_made))

    def _window_share(self, drive: Drive) -> float:
        moving = self.system.sites_under(drive.ramp_controls)
        spread = partial(self.modes.spread, drive.duration)
        return len(reach(self.system, spread, moving, 1e-5)) / self.system.sites

    def few_modes_of(self, names: tuple[str, ...], readout_only: bool) -> Run:
        """`few_modes` for some blocks without noise, which is remembered."""
        if (names, readout_only) not in self._runs:
            drives = {name: self.drive(name) for name in names}
            in_order = [drives[name] for name in names]
            self._runs[names, readout_only] = self.few_modes(in_order, readout_only)
        return self._runs[names, readout_only]

    def few_modes(
        self,
        drives: Sequence[Drive],
        readout_only: bool = False,
        carried: Reals | None = None,
        ends: tuple[SolvedDevice, SolvedDevice] | None = None,
        share: float = 1.0,
        added: tuple[Reals, float] | None = None,
    ) -> Run:
        """R on the Majoranas, the modes of `carried` and those that the drives excite.

        `ends` are the devices in whose modes it starts and ends. With `readout_only` it has the
        Majoranas' rows alone. `added` is an electron's orbital, as two columns, and its time.
        """
        count, sites = len(self.majoranas), self.system.sites
        start, final = (device.bulk for device in ends or (self, self))
        held = np.zeros((self.system.rows, 0)) if carried is None else carried
        if all(drive.constant for drive in drives):
            duration = sum(drive.duration for drive in drives)
            matrix = np.eye(count + held.shape[1])
            matrix[:count, :count] = self.bulk.majoranas_after(duration)
            fermion = added and fermion_at_rest(start, held, *added)
            return Run(matrix, rounding(self.bulk.highest, duration), fermion)
        if not (start.gapped and final.gapped):
            raise BraidqlError(
                f"this device has no gap at rest, and its {sites:,} sites are too many to follow "
                "every mode; lower disorder, or use a shorter leg"
            )
        solver = self._column_solver(drives, share, start, final, added and added[1])
        carried = held if added else carried
        solver.seconds = max(_PATIENCE_FOR_FEW, _PASSES_ALWAYS_AFFORDED * solver.seconds_a_pass)
        with serial_blas():
            found = solver.majorana_rows(carried) if readout_only else self._near(solver, carried)
        self._name_approximations(solver, readout_only)
        useless = math.inf if readout_only else max(_USELESS_ERROR, solver.allowed)
        if found is None or found[1].terms().total > useless:
            cost = f"{_BYTES_AN_ENTRY * self.system.rows**2 / 1e9:.1f} GB"
            cost = cost if self.system.rows > 2 * limits.TDP_SITES else "hours"
            raise BraidqlError(
                f"this run excites too many modes to follow one by one, and all modes of {sites:,} "
                f"sites would take {cost}; get the probabilities alone with --readout-only on the "
                "tdp backend, or excite less with a longer exchange_time or less noise"
            )
        self.stepping = solver.last
        with serial_blas():
            return Run(*found, added and fermion_on_the_way(solver, found[0], *added))

    def _near(self, solver: ColumnSolver, carried: Reals | None) -> Reduced | None:
        """In a window, if one holds."""
        if carried is None and self.solver.shortcuts.window:
            found = self._local.reduced(
                solver, np.flatnonzero(self.schedule.topological[self.sites])
            )
            if found:
                self.notes[NEARBY_WIRES] = None
                return found
        return solver.reduced(carried)


def lowest_bulk_energy(modes: RestModes) -> float | None:
    bulk = modes.energies[modes.majoranas // 2 :]
    return float(bulk[0]) if len(bulk) else None


def only_few_modes(schedule: Schedule) -> bool:
    """Whether the whole device is followed on a few modes, and never by whole propagators."""
    hamiltonian = DeviceHamiltonian.of(schedule)
    return _only_few_modes(schedule, hamiltonian, hamiltonian.system)


def _only_few_modes(schedule: Schedule, whole: DeviceHamiltonian, part: System) -> bool:
    if part.rows > 2 * limits.TDP_SITES:
        return True
    noisy, tolerance = fluctuates(schedule.settings), schedule.settings.tolerance
    blocks = [block for block in schedule.blocks.values() if block.ramps or noisy]
    if not blocks or part.rows < _ROWS_NEVER_TOO_MANY:
        return False
    drive = whole.drive(max(blocks, key=lambda block: (bool(block.braid), block.duration)))
    share = (part.rows / whole.system.rows) ** 2
    if share * _dense_seconds(whole.system, drive, tolerance) <= _PATIENCE_FOR_ALL_MODES:
        return False
    return few_modes_method(schedule, whole, drive) is not SPLITTING


def few_modes_method(schedule: Schedule, whole: DeviceHamiltonian, drive: Drive) -> Integrator:
    """The integrator that would take a few modes of the whole device through this drive."""
    count = len(schedule.majoranas) // 2 + 1
    gap = lowest_modes(whole.system.generator(whole.levels), count, exact=0)[0][-1]
    return method_for(whole.system, drive, schedule.settings.tolerance, gap, 16)


def _dense_seconds(system: System, drive: Drive, tolerance: float) -> float:
    step = SPLITTING.first_step(system, drive, tolerance)
    stepped = drive.with_holds_cut(0.0) if len(drive.ramps) and drive.only_ramps else drive
    return SPLITTING.seconds(system, stepped, system.rows, step)
