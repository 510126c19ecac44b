"""Carrying out a schedule's steps on any backend, with the ideal program alongside."""

import copy
from collections.abc import Sequence
from typing import Self

from braidql.arrays import Amplitudes, Reals
from braidql.backends.control.branches import Cursor, spell
from braidql.backends.control.ideal import IdealRun
from braidql.backends.control.pauli_frame import frame_after, reverses
from braidql.backends.interface import DeviceState, PauliFrame
from braidql.schedule.model import Schedule
from braidql.schedule.steps import (
    Branch,
    FlipFrame,
    Loop,
    MeasureParity,
    Play,
    ReadFrame,
    Step,
    only_plays,
)

_IMPOSSIBLE = 1e-20


class DeviceRun:
    """One branch of a run. It stops at every measurement.

    `ideal` has seen the same outcomes of the program's measurements, or is None if perfect gates
    could not give them. `ideal_chance` is their probability with perfect gates, and
    `likelihood_ratio` is that over their simulated one.
    """

    def __init__(
        self, schedule: Schedule, steps: Sequence[Step], state: DeviceState, ideal: IdealRun | None
    ) -> None:
        self.schedule, self.state, self.ideal = schedule, state, ideal
        self.cursor = Cursor(steps)
        self.frame: PauliFrame = frozenset()
        self.bits: dict[str, int] = {}
        self.ideal_chance = self.likelihood_ratio = 1.0
        self._measuring: MeasureParity | None = None
        # The ideal run always waits at its next measurement, so that copies can share it.
        self._ideal_one = ideal.advance() if ideal else None

    @property
    def hidden(self) -> bool:
        return self._measuring is not None and self._measuring.role != "program"

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.cursor, twin.bits, twin.state = self.cursor.copy(), self.bits.copy(), self.state.copy()
        return twin

    def _play(self, step: Play | Loop) -> None:
        self.state.play(step, self.frame)
        self.frame = frame_after(self.frame, step, self.schedule)

    def _take(self, step: Step) -> None:
        if isinstance(step, Play) or (isinstance(step, Loop) and only_plays(step.steps)):
            self._play(step)
        elif isinstance(step, Loop):
            self.cursor.enter(step.steps, step.count)
        elif isinstance(step, Branch):
            holds = spell(step.bits, self.bits) == step.value
            self.cursor.enter(step.steps if holds else step.otherwise)
        elif isinstance(step, FlipFrame):
            self.frame ^= frozenset(step.majoranas)
        elif isinstance(step, ReadFrame):
            self.bits[step.into] = reverses(self.frame, step.majoranas)
        else:
            self._measuring = step

    def _walk(self) -> None:
        """Up to the next measurement, or to the end."""
        self._measuring = None
        while self._measuring is None and (step := self.cursor.next()) is not None:
            self._take(step)
        if self._measuring is None and self._ideal_one is not None:
            self.ideal = None

    def advance(self) -> float | None:
        self._walk()
        if (step := self._measuring) is None:
            return None
        odd = min(1.0, max(0.0, self.state.chance(step.majoranas, self.frame)))
        return 1 - odd if reverses(self.frame, step.majoranas) else odd

    def readout(self) -> Reals:
        return self.state.readout(self.frame)

    def amplitudes(self) -> Amplitudes:
        return self.state.amplitudes(self.frame)

    def observe(self, outcome: int, chance: float) -> None:
        step = self._measuring
        assert step is not None
        self.state.project(step.majoranas, outcome != reverses(self.frame, step.majoranas), chance)
        self.bits[step.into] = outcome ^ step.invert
        if not self.hidden:
            self._follow_ideally(outcome, chance)

    def _follow_ideally(self, outcome: int, chance: float) -> None:
        one = self._ideal_one
        ideal_chance = 0.0 if one is None else one if outcome else 1 - one
        if self.ideal is None or ideal_chance < _IMPOSSIBLE:
            self.ideal = None
            return
        self.ideal = self.ideal.copy()
        self.ideal.observe(outcome, ideal_chance)
        self._ideal_one = self.ideal.advance()
        self.ideal_chance *= ideal_chance
        self.likelihood_ratio *= ideal_chance / chance
