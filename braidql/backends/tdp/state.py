"""The `tdp` backend: the whole device, bulk included."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from braidql import limits
from braidql.arrays import Amplitudes, Reals
from braidql.backends.interface import DeviceState, PauliFrame
from braidql.backends.noise import NoiseSource, fluctuates
from braidql.backends.notes import FEW_COLUMNS
from braidql.backends.solved_device import SolvedDevice, lowest_bulk_energy
from braidql.backends.tdp.excitation import PeakExcitation, power_and_peak
from braidql.backends.tdp.gaussian import GaussianSum
from braidql.backends.tdp.poison import RAISING, poisoned, poisoned_orbital, quasiparticle
from braidql.schedule.steps import Loop, Play, Step, longest_path, played
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.error import ErrorTerms, PropagatorError
from braidql.tdp.engine.integrators.splitting.steps import evolve, first_step
from braidql.tdp.engine.spectrum.norms import norm_bound
from braidql.tdp.engine.spectrum.rest import RestModes


class TdpState(DeviceState):
    def __init__(self, device: SolvedDevice, inputs: Sequence[str], sample: int = 0) -> None:
        self.device, self.settings = device, device.schedule.settings
        size = device.system.rows
        self.gaussians = GaussianSum(device.schedule.code, tuple(inputs), np.eye(size))
        self.step_error = PropagatorError()
        self.clock = 0.0
        self.excitation = PeakExcitation()
        self.noise: NoiseSource | None = None
        self._in_slow_device: Reals | None = None
        modes = device.modes
        if fluctuates(self.settings):
            self.noise = NoiseSource.start(device.schedule, sample, lowest_bulk_energy(modes))
        if self.noise and self.noise.has_slow_part:
            modes = self._slow_modes(self.noise)
            self.move_to(device.modes.basis.T @ modes.basis, 0.0)
        self.awaits_fermion = self.settings.poison_site is not None
        if self.settings.poison_mode is not None:
            spectrum = modes.majoranas // 2, modes.energies, modes.basis, device.system.site_of
            self._add_fermion(quasiparticle(self.settings.poison_mode, *spectrum))
        self.admit_fermion(Drive(1.0, device.levels), 0.0)

    def copy(self) -> Self:
        return copy.copy(self)

    @property
    def _repeatable(self) -> bool:
        return self.noise is None and not self.awaits_fermion

    def play(self, step: Play | Loop, frame: PauliFrame) -> None:
        if isinstance(step, Play):
            self._play_block(step.block)
        elif self._repeatable and step.count > 2 and self.device.solver.shortcuts.reuse:
            matrix, error, peak = self._matrix_of(step)
            self.move_to(
                matrix @ self.gaussians.propagator, self.device.schedule.duration_of([step])
            )
            self.step_error += error
            self._watch(int(longest_path([step], self._is_driven)), peak)
        else:
            for name in played([step]):
                self._play_block(name)

    def move_to(self, propagator: Reals, elapsed: float) -> None:
        self.gaussians = replace(self.gaussians, propagator=propagator)
        self.clock += elapsed
        if self.noise and self.noise.has_slow_part:
            turn = self._slow_modes(self.noise).basis.T @ self.device.modes.basis
            self._in_slow_device = turn @ propagator

    def _slow_modes(self, noise: NoiseSource) -> RestModes:
        device = self.device
        slow = noise.slow_device(device.schedule, self.clock)
        return SolvedDevice(slow, device.solver, device.meter).modes

    @property
    def _as_read(self) -> GaussianSum:
        """The state in the modes that are measured, which follow the slow part of the noise."""
        if self._in_slow_device is None:
            return self.gaussians
        return replace(self.gaussians, propagator=self._in_slow_device)

    def next_drive(self, name: str) -> Drive:
        """The block's drive, with the noise that comes next."""
        drive = self.device.drive(name)
        if self.noise is None:
            return drive
        drive, self.noise = self.noise.added_to(drive)
        return drive

    def _play_block(self, name: str) -> None:
        if self._repeatable:
            block = self.device.propagator(name)
        else:
            drive = self.next_drive(name)
            solved = self.noise is None
            block = self.device.propagator(name) if solved else self.device.solve(drive)
            self.admit_fermion(drive, drive.duration)
        self.move_to(block.apply(self.device.modes, self.gaussians.propagator), block.duration)
        self.step_error += block.error
        self._watch(self._is_driven(Play(name)))

    def _is_driven(self, step: Step) -> bool:
        """Whether it is a block that takes time steps, and so errs in the bulk's phases."""
        blocks = self.device.schedule.blocks
        return isinstance(step, Play) and bool(blocks[step.block].ramps or self.noise)

    def _watch(self, blocks: int, peak_inside: float = 0.0) -> None:
        majoranas = self.device.modes.majoranas
        self.excitation = self.excitation.after(
            blocks, self._as_read.propagator, majoranas, peak_inside
        )

    def _matrix_of(self, loop: Loop) -> tuple[Reals, PropagatorError, float]:
        """By repeated squaring, so a long loop costs little more than one round.

        The last value is the largest excitation that the loop makes on the way.
        """
        matrix, error, peak = np.eye(len(self.gaussians.propagator)), PropagatorError(), 0.0
        for step in loop.steps:
            if isinstance(step, Loop):
                inner, inner_error, inner_peak = self._matrix_of(step)
                matrix, error, peak = inner @ matrix, error + inner_error, max(peak, inner_peak)
            elif isinstance(step, Play):
                block = self.device.propagator(step.block)
                matrix, error = block.apply(self.device.modes, matrix), error + block.error
        power, highest = power_and_peak(matrix, loop.count, self.device.modes.majoranas)
        return power, error * loop.count, max(peak, highest)

    def play_at_once(self, steps: Sequence[Step], readout_only: bool) -> bool:
        """Plays a whole schedule of plain blocks on a few columns, if that is cheaper and holds."""
        device = self.device
        if not self._repeatable or self.gaussians.factors:
            return False
        if longest_path(steps, lambda _: 1) > limits.FEW_MODES_BLOCKS:
            return False
        found = device.few_modes_if_quicker(tuple(played(steps)), readout_only)
        if found is None:
            return False
        self.move_to(found[0], device.schedule.duration_of(steps))
        self.step_error, self.notes = found[1], () if readout_only else (FEW_COLUMNS,)
        return True

    def admit_fermion(self, drive: Drive, elapsed: float) -> None:
        """Adds the poisoning fermion if it is due in the first `elapsed` of the coming drive."""
        due = self.settings.poison_time - self.clock
        if not self.awaits_fermion or due > elapsed + 1e-12 * self.settings.poison_time:
            return
        self.awaits_fermion = False
        system, modes, due = self.device.system, self.device.modes, min(due, elapsed)
        columns = poisoned_orbital(self.device)
        if due > 0 and not drive.constant:
            # Two columns cost so little that they can take a far finer step than any block.
            step = first_step(norm_bound(system, drive), self.settings.tolerance) / 8
            carried = modes.basis.T @ evolve(system, drive, columns, step, (due, 0.0))
        else:
            carried = modes.idle(modes.basis.T @ columns, -due)
        self._add_fermion(RAISING @ carried.T @ self.gaussians.propagator)

    def _add_fermion(self, vector: Amplitudes) -> None:
        self.gaussians = poisoned(self.gaussians, vector, self.settings)

    def chance(self, majoranas: Sequence[int], frame: PauliFrame) -> float:
        return self._as_read.chance(majoranas, frame)

    def project(self, majoranas: Sequence[int], odd: bool, chance: float) -> None:
        factors = self._as_read.projected(majoranas, odd, chance).factors
        self.gaussians = replace(self.gaussians, factors=factors)

    def hit(self, majoranas: Sequence[int]) -> None:
        self.gaussians = replace(self.gaussians, factors=self._as_read.hit(majoranas).factors)

    def amplitudes(self, frame: PauliFrame) -> Amplitudes:
        return self._as_read.amplitudes(frame)

    def pauli_elements(self, frame: PauliFrame) -> Amplitudes:
        return self._as_read.pauli_elements(frame)

    def readout(self, frame: PauliFrame) -> Reals:
        return self._as_read.readout(frame)

    def error(self, leakage: float) -> ErrorTerms:
        added = self.settings.poison_mode is not None or self.settings.poison_site is not None
        if added:
            # A whole quasiparticle is in the bulk, where errors of phase count in full.
            return (self.step_error + PropagatorError(leak=np.array([1.0, 0.0]))).terms()
        highest = max(leakage, self.excitation.peak)
        terms = self.step_error.terms(highest)
        return terms + {"step": max(0.0, self.drift(leakage) - terms.total)}

    def drift(self, leakage: float) -> float:
        added = self.settings.poison_mode is not None or self.settings.poison_site is not None
        highest = max(0.0 if added else leakage, self.excitation.peak)
        return self.step_error.drift(highest, self.excitation.blocks)
