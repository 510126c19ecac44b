"""The `composed` backend: each block's simulated action, composed on the logical register.

What a block leaks into the bulk is counted and then dropped. While a gate is under way, its one or
two cells are open: they are followed on all occupations of their pairs, not only the code's.
"""

import copy
from collections.abc import Sequence
from functools import reduce
from typing import Self

import numpy as np

from braidql.arrays import Amplitudes, Reals
from braidql.backends.composed.cells import Cells, majorana_matrices
from braidql.backends.control.pauli_frame import frame_after
from braidql.backends.interface import DeviceState, PauliFrame
from braidql.schedule.steps import Loop, Play
from braidql.tdp.engine.propagators.probes import StepError
from braidql.unitaries import apply, product_states

_NEGLIGIBLE_TURN = 1e-3  # as a share of the tolerance
# Out of rhythm, leaked amplitudes that meet again change the leakage by less than this factor.
_INTERFERENCE = 4.0


class ComposedState(DeviceState):
    def __init__(self, cells: Cells, inputs: Sequence[str]) -> None:
        self.cells, self.schedule = cells, cells.whole.schedule
        self.register = product_states(inputs)
        self.survival = 1.0
        self.open = range(0)
        self.pending = np.ones((1, 1), dtype=complex)
        self._density: Amplitudes | None = None
        self.closed_with: list[PauliFrame] = [frozenset()] * cells.count
        self.clock, self.caught_up = 0.0, [0.0] * cells.count
        self.plays: dict[str, int] = {}
        self.idle_rate = sum(float(np.ptp(energies)) for energies, _ in cells.idle_spectra)
        allowed = _NEGLIGIBLE_TURN * self.schedule.settings.tolerance
        self.idling_matters = self.idle_rate * self.schedule.duration > allowed

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.closed_with, twin.caught_up = self.closed_with.copy(), self.caught_up.copy()
        twin.plays = self.plays.copy()
        return twin

    def _qubits(self) -> range:
        return range(self.open.start * self.cells.qubits, self.open.stop * self.cells.qubits)

    def _numbers(self, cell: int) -> range:
        return range(cell * self.cells.majoranas + 1, (cell + 1) * self.cells.majoranas + 1)

    def _close(self, frame: PauliFrame) -> None:
        if not self.open:
            return
        logical = self.cells.code_states(self.open, frame).conj().T @ self.pending
        register = apply(logical, self._qubits(), self.register)
        kept = float(np.vdot(register, register).real) / register.shape[1]
        self.survival *= kept
        if kept > 0:
            register *= kept**-0.5
            self.register = register
        for cell in self.open:
            self.closed_with[cell] = frame.intersection(self._numbers(cell))
        self.open, self._density = range(0), None

    def _prepare(self, cells: range, frame: PauliFrame) -> None:
        """Opens these cells, and brings their idle evolution up to now."""
        if cells.start < self.open.start or cells.stop > self.open.stop:
            self._close(frame)
            held_in = frozenset().union(*(self.closed_with[cell] for cell in cells))
            self.open, self.pending = cells, self.cells.code_states(cells, held_in)
        for cell in cells:
            if self.idling_matters and self.caught_up[cell] < self.clock:
                energies, states = self.cells.idle_spectra[cell]
                phases = np.exp(-1j * energies * (self.clock - self.caught_up[cell]))
                self._multiply(range(cell, cell + 1), (states * phases) @ states.conj().T)
            self.caught_up[cell] = self.clock

    def _multiply(self, cells: range, matrix: Amplitudes) -> None:
        size = 2 ** (self.cells.majoranas // 2)
        grouped = self.pending.reshape(size ** (cells.start - self.open.start), len(matrix), -1)
        self.pending = (matrix @ grouped).reshape(self.pending.shape)

    def play(self, step: Play | Loop, frame: PauliFrame) -> None:
        if isinstance(step, Loop):
            for _ in range(step.count):
                for inner in step.steps:
                    assert isinstance(inner, Play | Loop)
                    self.play(inner, frame)
                    frame = frame_after(frame, inner, self.schedule)
            return
        block = self.schedule.blocks[step.block]
        if block.ramps:
            action = self.cells.action(step.block)
            self._prepare(action.cells, frame)
            self._multiply(action.cells, action.matrix)
            for cell in action.cells:
                self.caught_up[cell] = self.clock + block.duration
            self.plays[step.block] = self.plays.get(step.block, 0) + 1
            if self.plays[step.block] % 64 == 0:
                self._rescale()
        self.clock += block.duration

    def _rescale(self) -> None:
        """Moves lost weight into `survival`, before a long rushed program underflows."""
        size = float(np.abs(self.pending).max())
        if size > 0:
            self.pending, self.survival = self.pending / size, self.survival * size**2

    def _parity(self, majoranas: Sequence[int]) -> Amplitudes:
        gamma = majorana_matrices(len(self.open) * self.cells.majoranas)
        local = [gamma[number - self._numbers(self.open.start).start] for number in majoranas]
        return np.asarray((-1j) ** (len(local) // 2) * reduce(np.matmul, local))

    def chance(self, majoranas: Sequence[int], frame: PauliFrame) -> float:
        owners = [(number - 1) // self.cells.majoranas for number in majoranas]
        self._prepare(self.cells.spanning(owners, "a parity measurement"), frame)
        if self._density is None:
            grouped = self.register.reshape(1 << self._qubits().start, self.pending.shape[1], -1)
            rows = grouped.transpose(1, 0, 2).reshape(grouped.shape[1], -1)
            self._density = rows @ rows.conj().T
        density = self.pending @ self._density @ self.pending.conj().T
        weight = np.trace(density).real
        return float(1 - np.trace(self._parity(majoranas) @ density).real / weight) / 2

    def project(self, majoranas: Sequence[int], odd: bool, chance: float) -> None:
        signed = (-1 if odd else 1) * self._parity(majoranas)
        self.pending = (self.pending + signed @ self.pending) / (2 * chance**0.5)

    def _finish(self, frame: PauliFrame) -> None:
        self._close(frame)
        for cell in range(self.cells.count):
            behind = self.idling_matters and self.caught_up[cell] < self.clock
            if behind or self.closed_with[cell] != frame.intersection(self._numbers(cell)):
                self._prepare(range(cell, cell + 1), frame)
                self._close(frame)

    def amplitudes(self, frame: PauliFrame) -> Amplitudes:
        self._finish(frame)
        return np.asarray(self.register * self.survival**0.5)

    def readout(self, frame: PauliFrame) -> Reals:
        self._finish(frame)
        return np.asarray(np.abs(self.register) ** 2)

    def error(self, leakage: float) -> float:
        actions = [(self.cells.action(name), count) for name, count in self.plays.items()]
        steps = sum((action.error * count for action, count in actions), StepError())
        separately = sum(count * action.leakage for action, count in actions)
        in_phase = sum(count * action.leakage**0.5 for action, count in actions) ** 2
        resonant = np.zeros(self.cells.count)
        for name, count in self.plays.items():
            action, beats = self.cells.action(name), min(count, self.cells.rhythms[name])
            resonant[action.cells.start] += (beats > 1) * beats * action.leakage**0.5
        expected = _INTERFERENCE * separately + float(resonant @ resonant)
        interference = min(in_phase - separately, expected)
        neglected = self.cells.crosstalk + (0 if self.idling_matters else self.idle_rate)
        # The read-out leaves out the leaked weight, which could have gone to any outcome.
        lost = abs(1 - self.survival)
        # What was lost beyond the bulk left a qubit's sector, and could come back as well.
        interference += _INTERFERENCE * max(0.0, lost - separately)
        return min(1.0, steps.estimate() + lost + interference + neglected * self.clock)
