"""A device's state as one Fock-space vector for each input."""

import copy
import math
from collections.abc import Sequence
from functools import cache, partial
from typing import Self

import numpy as np

from braidql.backends.ed.code_space import CodeSpace, coefficients
from braidql.backends.ed.controls import Controls
from braidql.backends.ed.krylov import Stepper
from braidql.backends.ed.sector import Sector
from braidql.backends.ed.size import refuse_too_large
from braidql.backends.ed.space import Complexes, Floats, act, sector_states, weights
from braidql.backends.interface import DeviceState, PauliFrame
from braidql.backends.noise import NoiseSource, fluctuates
from braidql.errors import BraidqlError
from braidql.progress import Progress
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Loop, Play, played
from braidql.tdp.engine.error import ErrorTerms

# One block's error in the state, as a share of the tolerance. Ten blocks may use the tolerance up,
# a probability errs twice as much as its amplitude, and a further digit costs only 3 % more work.
_SHARE_OF_TOLERANCE = 1 / 200
_ERROR_OF_CODE_STATES = 1e-13
_NOTHING_LEFT = 1e-10


class EdState(DeviceState):
    """`vectors` has a row for each input and is replaced, never changed, so copies can share it.

    `distance` bounds the root mean square of the rows' errors. If `actions` is set, the time
    integral of each row's energy is added to it; rows must then have a definite parity.
    """

    def __init__(
        self,
        schedule: Schedule,
        inputs: Sequence[str],
        sample: int = 0,
        progress: Progress | None = None,
    ) -> None:
        refuse_too_large(schedule)
        self.schedule, self.settings = schedule, schedule.settings
        self.sample, self.progress = sample, progress
        self._space, self.clock, self._space_time = CodeSpace(schedule), 0.0, 0.0
        self._noise = None
        if fluctuates(self.settings):
            self._noise = NoiseSource.start(schedule, sample, self._space.gap)
            self._space_time = -1.0
        self.vectors: Complexes = coefficients(inputs) @ self.space.basis
        self.distance = _ERROR_OF_CODE_STATES
        self.actions: Floats | None = None
        self._sector = cache(partial(Sector, schedule))
        if self.settings.poison_mode is not None:
            self._keep(act([self.space.quasiparticle(self.settings.poison_mode)], self.vectors))
        self._awaits_fermion = self.settings.poison_site is not None
        if self._awaits_fermion and not self.settings.poison_time:
            self._add_fermion()

    @property
    def space(self) -> CodeSpace:
        """The code space now, which follows the slow part of the noise."""
        if self._noise and self._noise.has_slow_part and self._space_time != self.clock:
            self._space = CodeSpace(self._noise.slow_device(self.schedule, self.clock))
            self._space_time = self.clock
        return self._space

    def copy(self) -> Self:
        return copy.copy(self)

    def play(self, step: Play | Loop, frame: PauliFrame) -> None:
        for name in played([step]):
            controls = self.begin(name)
            self.advance(controls, 0.0, controls.block.duration)

    def begin(self, name: str) -> Controls:
        """A block's controls, with the noise that comes next."""
        block, noise = self.schedule.blocks[name], None
        if self._noise is not None:
            noise, self._noise = self._noise.during(block.duration)
        return Controls(self.schedule, block, noise)

    def advance(self, controls: Controls, start: float, stop: float) -> None:
        """Goes from one time in a block to a later one, adding the fermion if it falls due."""
        poison_time = self.settings.poison_time
        due = start + poison_time - self.clock
        # The clock is a rounded sum, and a fermion due at the very end must not be missed.
        if self._awaits_fermion and due <= stop + 1e-12 * poison_time:
            due = min(due, stop)
            self._evolve(controls, start, due)
            self._add_fermion()
            start = due
        self._evolve(controls, start, stop)

    def _evolve(self, controls: Controls, start: float, stop: float) -> None:
        if stop <= start:
            return
        rate = _SHARE_OF_TOLERANCE * self.settings.tolerance / controls.block.duration
        orbitals, vectors = self.schedule.orbitals, np.zeros_like(self.vectors)
        errors, actions = np.zeros((len(vectors), 2)), np.zeros(len(vectors))
        occupied = [
            self.vectors[:, sector_states(orbitals, parity)].any(axis=1) for parity in (0, 1)
        ]
        jobs, done = int(np.sum(occupied)), 0.0

        def report(elapsed: float) -> None:
            if self.progress:
                share = min(1.0, (self.clock + (done + elapsed) / jobs) / self.schedule.duration)
                self.progress(self.sample + share, self.settings.samples)

        for parity in np.flatnonzero(np.any(occupied, axis=1)).tolist():
            sector = self._sector(parity)
            stepper = Stepper(sector, rate, with_action=self.actions is not None)
            for row in np.flatnonzero(occupied[parity]):
                vector = self.vectors[row, sector.states]
                for stretch in controls.stretches(start, stop):
                    vector, error, action = stepper.carry(vector, stretch, report)
                    errors[row, parity] += error
                    actions[row] += action
                    done += stretch.length
                vectors[row, sector.states] = vector
        self.vectors, self.clock = vectors, self.clock + stop - start
        self.distance += math.sqrt((errors**2).sum() / len(vectors))
        if self.actions is not None:
            self.actions = self.actions + actions

    def _keep(self, vectors: Complexes) -> None:
        """Normalizes what an operator left of the state, which magnifies the error as well."""
        size = math.sqrt(weights(vectors).mean())
        self.vectors, self.distance = vectors / size, self.distance / size

    def _add_fermion(self) -> None:
        raising = np.zeros(2 * self.schedule.orbitals, dtype=complex)
        raising[self.schedule.model.orbitals_of([self.settings.poison_site or 0])[0]] = 1
        vectors = act([raising], self.vectors)
        if weights(vectors).mean() < _NOTHING_LEFT:
            raise BraidqlError(
                f"site {self.settings.poison_site} is full at that time, so no fermion can be "
                "added there; choose another poison_site"
            )
        self._keep(vectors)
        self._awaits_fermion = False

    def chance(self, majoranas: Sequence[int], frame: PauliFrame) -> float:
        odd = self.space.part(majoranas, True, self.vectors)
        return float(weights(odd).sum() / weights(self.vectors).sum())

    def project(self, majoranas: Sequence[int], odd: bool, chance: float) -> None:
        self._keep(self.space.part(majoranas, odd, self.vectors))

    def hit(self, majoranas: Sequence[int]) -> None:
        self.vectors = act(self.space.majoranas(majoranas), self.vectors)

    def _unframed(self, frame: PauliFrame) -> Complexes:
        return act(self.space.majoranas(sorted(frame, reverse=True)), self.vectors)

    def amplitudes(self, frame: PauliFrame) -> Complexes:
        return (self.space.basis @ self._unframed(frame).conj().T).conj()

    def readout(self, frame: PauliFrame) -> Floats:
        code = self.schedule.code

        def read(vectors: Complexes, qubit: int) -> list[Floats]:
            if qubit == code.qubits:
                return [weights(vectors)]
            filled = self.space.part(code.z_pair(qubit), True, vectors)
            return read(vectors - filled, qubit + 1) + read(filled, qubit + 1)

        return np.array(read(self._unframed(frame), 0))

    def error(self, leakage: float) -> ErrorTerms:
        return ErrorTerms(step=min(1.0, self.distance * (2 + self.distance)))
