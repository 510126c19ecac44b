"""Carrying out a schedule's steps on any backend, with the ideal program alongside."""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np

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
    """One branch of a run. It stops at the program's measurements, and samples the encoding's.

    `ideal` has seen the same outcomes, or is None if perfect gates could not give them, and
    `likelihood_ratio` is their ideal probability over their simulated one.
    """

    def __init__(
        self,
        schedule: Schedule,
        steps: Sequence[Step],
        state: DeviceState,
        ideal: IdealRun | None,
        random: np.random.Generator,
    ) -> None:
        self.schedule, self.state, self.ideal, self.random = schedule, state, ideal, random
        self.cursor = Cursor(steps)
        self.frame: PauliFrame = frozenset()
        self.bits: dict[str, int] = {}
        self.likelihood_ratio = 1.0
        self._measuring: MeasureParity | None = None

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.cursor, twin.bits = self.cursor.copy(), self.bits.copy()
        twin.state, twin.ideal = self.state.copy(), self.ideal and self.ideal.copy()
        return twin

    def advance(self) -> float | None:
        while (step := self.cursor.next()) is not None:
            if isinstance(step, Play) or (isinstance(step, Loop) and only_plays(step.steps)):
                self.state.play(step, self.frame)
                self.frame = frame_after(self.frame, step, self.schedule)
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
                odd = min(1.0, max(0.0, self.state.chance(step.majoranas, self.frame)))
                chance = 1 - odd if reverses(self.frame, step.majoranas) else odd
                if step.role == "program":
                    return chance
                outcome = int(self.random.random() < chance)
                self._settle(outcome, chance if outcome else 1 - chance)
        if self.ideal is not None and self.ideal.advance() is not None:
            self.ideal = None
        return None

    def _settle(self, outcome: int, chance: float) -> None:
        step = self._measuring
        assert step is not None
        self.state.project(step.majoranas, outcome != reverses(self.frame, step.majoranas), chance)
        self.bits[step.into] = outcome ^ step.invert

    def observe(self, outcome: int, chance: float) -> None:
        self._settle(outcome, chance)
        ideal_one = self.ideal.advance() if self.ideal else None
        ideal_chance = 0.0 if ideal_one is None else ideal_one if outcome else 1 - ideal_one
        if self.ideal is None or ideal_chance < _IMPOSSIBLE:
            self.ideal = None
            return
        self.ideal.observe(outcome, ideal_chance)
        self.likelihood_ratio *= ideal_chance / chance
