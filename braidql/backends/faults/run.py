"""One branch of a run in which faults can strike."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from braidql.arrays import Amplitudes, Reals
from braidql.backends.control.branches import spell
from braidql.backends.control.device_run import DeviceRun
from braidql.backends.control.ideal import IdealRun
from braidql.backends.control.pauli_frame import flips_of, frame_after, reverses
from braidql.backends.faults.rates import hit_chance
from braidql.backends.interface import NO_FRAME, DeviceState
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Branch, FlipFrame, Loop, Play, Step

WRONG_RECORD = 0  # any other fault is the number of the Majorana that is hit
Threats = tuple[tuple[int, float], ...]  # independent faults, each with its chance


class FaultyRun(DeviceRun):
    """`frame` and `bits` are what the controller believes, and they decide what is played.

    `actual` is the frame of a controller that knew of every fault: the device still holds a
    logical state in it. `record` spells the program's recorded outcomes in binary, after a 1.
    Left to `advance`, the run meets no fault, and `spared` is the chance of that.
    """

    def __init__(
        self,
        schedule: Schedule,
        steps: Sequence[Step],
        state: DeviceState,
        ideal: IdealRun | None,
        elapsed: float = 0.0,
    ) -> None:
        super().__init__(schedule, steps, state, ideal)
        self.actual, self.record, self.spared = NO_FRAME, 1, 1.0
        self._actual_bits: dict[str, int] = {}
        self._exposure, self._misrecorded = elapsed, False
        self._threats: Threats | None = None

    def copy(self) -> Self:
        twin = super().copy()
        twin._actual_bits = self._actual_bits.copy()
        return twin

    def _play(self, step: Play | Loop) -> None:
        self.state.play(step, self.actual)
        self.frame = frame_after(self.frame, step, self.schedule)
        self.actual = frame_after(self.actual, step, self.schedule)
        self._exposure += self.schedule.duration_of([step])

    def _take(self, step: Step) -> None:
        if isinstance(step, Branch) and (flips := flips_of(step)):
            self.frame ^= flips[spell(step.bits, self.bits) == step.value]
            self.actual ^= flips[spell(step.bits, self._actual_bits) == step.value]
            return
        if isinstance(step, FlipFrame):
            self.actual ^= frozenset(step.majoranas)
        super()._take(step)

    def threats(self) -> Threats:
        """Runs to the next measurement or the end, and gives the faults that can strike there."""
        if self._threats is None:
            self._walk()
            settings = self.schedule.settings
            chance = hit_chance(settings, self._exposure)
            found = [(number + 1, chance) for number in range(self.schedule.code.majoranas)]
            if self._measuring:
                found.append((WRONG_RECORD, settings.measurement_error))
            self._threats = tuple(threat for threat in found if threat[1])
        return self._threats

    def suffer(self, faults: Sequence[int]) -> float | None:
        """Lets these of the threats strike, then gives the chance that a 1 is recorded, if any."""
        self._threats, self._exposure, self._misrecorded = None, 0.0, WRONG_RECORD in faults
        if hits := sorted(set(faults) - {WRONG_RECORD}):
            self.state.hit(hits)
            self.actual ^= frozenset(hits)
        if self._measuring is None:
            return None
        majoranas = self._measuring.majoranas
        odd = min(1.0, max(0.0, self.state.chance(majoranas, self.actual)))
        return 1 - odd if reverses(self.frame, majoranas) != self._misrecorded else odd

    def advance(self) -> float | None:
        self.spared *= math.prod(1 - chance for _, chance in self.threats())
        return self.suffer(())

    def observe(self, outcome: int, chance: float) -> None:
        step = self._measuring
        assert step is not None
        odd = bool(outcome ^ self._misrecorded ^ reverses(self.frame, step.majoranas))
        self.state.project(step.majoranas, odd, chance)
        self.bits[step.into] = outcome ^ step.invert
        self._actual_bits[step.into] = odd ^ reverses(self.actual, step.majoranas) ^ step.invert
        if not self.hidden:
            self.record = 2 * self.record + outcome
            self._follow_ideally(outcome, chance)

    def readout(self) -> Reals:
        code, mistaken = self.schedule.code, self.frame ^ self.actual
        flipped = tuple(q for q in range(code.qubits) if reverses(mistaken, code.z_pair(q)))
        weights = self.state.readout(self.actual)
        return np.flip(weights.reshape(*[2] * code.qubits, -1), flipped).reshape(weights.shape)

    def amplitudes(self) -> Amplitudes:
        return self.state.misjudged_amplitudes(self.frame, self.actual)
