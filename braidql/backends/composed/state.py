"""The `composed` backend: each block's simulated action, composed on the logical register.

The register holds the part that never leaked, which decides the fidelity. A `Mixture` beside it
follows all weight to the measurements, unless so little leaks that it can be dropped. While a gate
is under way, its one or two cells are open: they are followed on all occupations of their pairs,
not only the code's.
"""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np

from braidql.arrays import Amplitudes, Reals
from braidql.backends.composed.estimate import Estimator
from braidql.backends.composed.mixture import Mixture, Opening
from braidql.backends.composed.monomials import (
    GaussianChannel,
    Process,
    majorana_matrices,
    parity_matrix,
)
from braidql.backends.control.pauli_frame import frame_after
from braidql.backends.interface import DeviceState, PauliFrame
from braidql.schedule.steps import Loop, Play
from braidql.tdp.engine.error import ErrorTerms
from braidql.unitaries import apply, product_states

_NEGLIGIBLE_TURN = 1e-3  # as a share of the tolerance
DROPPED = (
    "So little leaks that it is dropped: probabilities are those of the part that did not leak, "
    "and the error estimate counts the rest."
)


class ComposedState(DeviceState):
    def __init__(
        self, estimator: Estimator, inputs: Sequence[str], mixture: Mixture | None
    ) -> None:
        cells = estimator.cells
        self.estimator, self.cells, self.schedule = estimator, cells, cells.whole.schedule
        self.mixture = mixture
        self.notes = (mixture.note if mixture else DROPPED,)
        self.register = product_states(inputs)
        self.survival = 1.0
        self.open = range(0)
        self.pending = np.ones((1, 1), dtype=complex)
        self.opening = Opening(self.open, self.open, frozenset(), self.register, 1.0)
        self.process = Process.nothing(cells.majoranas, cells.majoranas)
        # The amplitudes that left the code's sector, summed by the first of their two cells.
        self.strayed, self.strayed_weight = [0.0] * cells.count, 0.0
        self.closed_with: list[PauliFrame] = [frozenset()] * cells.count
        self.clock, self.caught_up = 0.0, [0.0] * cells.count
        self.plays: dict[str, int] = {}
        allowed = _NEGLIGIBLE_TURN * self.schedule.settings.tolerance
        self.idling_matters = cells.idle_rate * self.schedule.duration > allowed

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.closed_with, twin.caught_up = self.closed_with.copy(), self.caught_up.copy()
        twin.plays, twin.strayed = self.plays.copy(), self.strayed.copy()
        return twin

    def _numbers(self, cell: int) -> range:
        return range(cell * self.cells.majoranas + 1, (cell + 1) * self.cells.majoranas + 1)

    def _close(self, frame: PauliFrame) -> None:
        if not self.open:
            return
        code_states = self.cells.code_states(self.open, frame)
        logical = code_states.conj().T @ self.pending
        if len(self.open) > 1 and (size := np.linalg.norm(self.pending)):
            outside = np.linalg.norm(self.pending - code_states @ logical)
            self.strayed[self.open.start] += float(outside / size)
            self.strayed_weight += self.survival * float(outside) ** 2 / logical.shape[1]
        if self.mixture:
            unleaked = logical * (self.survival / (self.opening.survival or 1)) ** 0.5
            self.mixture = self.mixture.after(self.opening, self.process.closed(), unleaked, frame)
        register = apply(logical, self.opening.qubits, self.register)
        kept = float(np.vdot(register, register).real) / register.shape[1]
        self.survival *= kept
        if kept > 0:
            register *= kept**-0.5
            self.register = register
        for cell in self.open:
            self.closed_with[cell] = frame.intersection(self._numbers(cell))
        self.open = range(0)
        self.opening = Opening(self.open, self.open, frame, self.register, self.survival)

    def _prepare(self, cells: range, frame: PauliFrame) -> None:
        """Opens these cells, and brings their idle evolution up to now."""
        if cells.start < self.open.start or cells.stop > self.open.stop:
            self._close(frame)
            held_in = frozenset().union(*(self.closed_with[cell] for cell in cells))
            self.open, self.pending = cells, self.cells.code_states(cells, held_in)
            qubits = range(cells.start * self.cells.qubits, cells.stop * self.cells.qubits)
            self.opening = Opening(cells, qubits, held_in, self.register, self.survival)
            self.process = Process.nothing(len(cells) * self.cells.majoranas, self.cells.majoranas)
        for cell in cells:
            if self.idling_matters and self.caught_up[cell] < self.clock:
                idling, duration = self.cells.idling[cell], self.clock - self.caught_up[cell]
                self._multiply(cell, idling.matrix(duration))
                if self.mixture:
                    self._follow(cell, idling.channel(duration))
            self.caught_up[cell] = self.clock

    def _multiply(self, first_cell: int, matrix: Amplitudes) -> None:
        size = 2 ** (self.cells.majoranas // 2)
        grouped = self.pending.reshape(size ** (first_cell - self.open.start), len(matrix), -1)
        self.pending = (matrix @ grouped).reshape(self.pending.shape)

    def _follow(self, first_cell: int, channel: GaussianChannel) -> None:
        first = (first_cell - self.open.start) * self.cells.majoranas
        self.process = self.process.then(channel, first)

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
            self._multiply(action.cells.start, action.matrix)
            if self.mixture:
                self._follow(action.cells.start, action.channel)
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

    def _among_open(self, majoranas: Sequence[int]) -> tuple[int, ...]:
        return tuple(number - self._numbers(self.open.start).start for number in majoranas)

    def _parity(self, majoranas: Sequence[int]) -> Amplitudes:
        return parity_matrix(self.process.count, self._among_open(majoranas))

    def chance(self, majoranas: Sequence[int], frame: PauliFrame) -> float:
        owners = [(number - 1) // self.cells.majoranas for number in majoranas]
        self._prepare(self.cells.spanning(owners, "a parity measurement"), frame)
        if self.mixture:
            self.process = self.process.settled()
            start = self.mixture.moments(self.opening)
            return self.process.chance(self._among_open(majoranas), start)
        density = self.pending @ self.opening.densities.sum(axis=0) @ self.pending.conj().T
        weight = np.trace(density).real
        return float(1 - np.trace(self._parity(majoranas) @ density).real / weight) / 2

    def project(self, majoranas: Sequence[int], odd: bool, chance: float) -> None:
        signed = (-1 if odd else 1) * self._parity(majoranas)
        self.pending = (self.pending + signed @ self.pending) / (2 * chance**0.5)
        if self.mixture:
            self.process = self.process.projected(self._among_open(majoranas), odd, chance)

    def hit(self, majoranas: Sequence[int]) -> None:
        """An open cell takes the operator. A closed one holds the same state in another frame."""
        count = self.cells.majoranas
        for number in majoranas:
            cell, own = divmod(number - 1, count)
            channel = GaussianChannel.turning(np.diag(1 - 2.0 * (np.arange(count) == own)))
            if cell in self.open:
                gamma = majorana_matrices(self.process.count)[self._among_open([number])[0]]
                self.pending = gamma @ self.pending
                if self.mixture:
                    self._follow(cell, channel)
            else:
                self.closed_with[cell] ^= {number}
                self.mixture = self.mixture and self.mixture.reframed(cell, channel)

    def misjudged_amplitudes(self, believed: PauliFrame, actual: PauliFrame) -> Amplitudes:
        self._finish(actual)
        twin = self.copy()
        twin.mixture = None
        return twin.amplitudes(believed)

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

    def weight_in(self, frames: Sequence[PauliFrame]) -> float:
        """All that strayed, for inputs that span the code. It was not followed any further."""
        return self.strayed_weight

    def readout(self, frame: PauliFrame) -> Reals:
        self._finish(frame)
        weights = np.abs(self.register) ** 2
        return self.mixture.readout(frame, self.survival * weights) if self.mixture else weights

    def error(self, leakage: float) -> ErrorTerms:
        # Dropped weight could have gone to any outcome.
        unread = self.mixture.error if self.mixture else abs(1 - self.survival)
        unturned = 0.0 if self.idling_matters else self.cells.idle_rate * self.clock
        strayed = self.estimator.of_strays(self.strayed)
        return ErrorTerms(
            composition=min(
                1.0, self.estimator.of_plays(self.plays, self.clock) + unread + unturned + strayed
            )
        )
