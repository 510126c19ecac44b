"""How far apart the figures of any two parity records can lie, without taking the records.

If every block did just what it stands for, all records would give one logical state. The blocks'
departures from that add up, at worst in phase, whatever the record.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import takewhile

import numpy as np

from braidql.arrays import Reals
from braidql.backends.interface import Backend, Motion
from braidql.schedule.model import Schedule
from braidql.schedule.steps import (
    Branch,
    FlipFrame,
    Loop,
    MeasureParity,
    Play,
    ReadFrame,
    Step,
    controlled_z,
)


@dataclass(frozen=True)
class Departure:
    """`turned` is half the sum of all wrong angles, and `leaked` the sum of leaked amplitudes."""

    turned: float
    leaked: float

    @property
    def of_probabilities(self) -> float:
        """A leak counts at second order, both as it stays out and as it returns."""
        return min(1.0, 2 * (self.turned + self.leaked**2))

    def of_fidelities(self, logical_fidelity: float) -> float:
        """Near 1, which is the fidelity of some record, wrong turns count at second order too."""
        inside = self.turned + self.leaked**2
        slope = 4 * (math.sqrt(max(0.0, 1 - logical_fidelity)) + inside)
        return min(self.of_probabilities, (self.turned + self.leaked) ** 2 + slope * inside)


class _Unknown(Exception):
    """The backend has no motions to give, or the steps use outcomes in a way of their own."""


def departure_of(backend: Backend, steps: Sequence[Step]) -> Departure:
    try:
        turned, amplitude, weight = _Departures(backend).along(steps).tolist()
        return Departure(turned, math.sqrt(amplitude**2 + weight))
    except _Unknown:
        return Departure(1.0, 1.0)


def _braided(word: Iterable[int], first: int, count: int) -> Reals:
    """The block of R that perfect exchanges would make."""
    turn = np.eye(count)
    for index in word:
        low, sign = abs(index) - first, np.sign(index)
        if not 0 <= low < count - 1:
            raise _Unknown
        turn[[low, low + 1]] = -sign * turn[low + 1], sign * turn[low]
    return turn


def _size(motion: Motion, meant: Reals) -> Reals:
    error = motion.error
    turned = np.linalg.norm(motion.turn - meant, "nuc") / 4 if len(meant) else 0.0
    # The worst state excites one quasiparticle twice as often as the average state.
    leaked = sum(
        math.sqrt(2 * chances[0] + chances[1]) for chances in (error.leak, error.leak_error)
    )
    amplitude, weight = (0.0, leaked**2) if motion.is_forgotten else (leaked, 0.0)
    return np.array([turned + motion.unfollowed + error.direct.total, amplitude, weight])


class _Departures:
    """Each method gives the sums (turned, leaked amplitude, leaked weight)."""

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.schedule: Schedule = backend.device.schedule
        self.block, self.pulse = cache(self._block), cache(self._pulse)

    def _motion(self, name: str) -> Motion:
        if (motion := self.backend.motion(name)) is None:
            raise _Unknown
        return motion

    def _block(self, name: str) -> Reals:
        motion, word = self._motion(name), self.schedule.blocks[name].braid
        return _size(motion, _braided(word, motion.first, len(motion.turn)))

    def _pulse(self, pair: tuple[int, ...], plain: str, reversed_: str) -> Reals:
        """One of two timed rotations is played. They stand for opposite angles, whichever."""
        motions = self._motion(plain), self._motion(reversed_)
        if any(not 0 <= k - one.first < len(one.turn) for one in motions for k in pair):
            raise _Unknown
        planes = [np.ix_(*[np.subtract(pair, one.first)] * 2) for one in motions]
        (cos, _), (sin, _) = motions[0].turn[planes[0]] + motions[1].turn[planes[1]].T
        angle, sizes = math.atan2(sin, cos), []
        for motion, plane, sign in zip(motions, planes, (1, -1), strict=True):
            meant, cos, sin = np.eye(len(motion.turn)), math.cos(angle), sign * math.sin(angle)
            meant[plane] = [[cos, -sin], [sin, cos]]
            sizes.append(_size(motion, meant))
        return np.asarray(np.maximum(*sizes))

    def _is_wait(self, step: Step) -> bool:
        return isinstance(step, Play) and not self.schedule.blocks[step.block].ramps

    def _entangler(self, join: MeasureParity, following: Sequence[Step]) -> list[Step]:
        """The steps of the CZ that starts here, whose outcomes are known to be corrected."""
        plays = list(takewhile(lambda step: isinstance(step, Play), following))
        word = [k for one in plays if isinstance(one, Play) for k in self._word(one)]
        left = join.majoranas[0] // 4 - 1

        def checked(wanted: list[int]) -> list[Step]:
            count = self.schedule.code.majoranas
            if not np.array_equal(_braided(word, 1, count), _braided(wanted, 1, count)):
                raise _Unknown
            return plays

        steps = controlled_z(left, checked)
        if steps != [join, *following[: len(steps) - 1]]:
            raise _Unknown
        return steps

    def _word(self, step: Play) -> Sequence[int]:
        return self.schedule.blocks[step.block].braid

    def along(self, all_steps: Sequence[Step]) -> Reals:
        total = np.zeros(3)
        steps: list[Step] = []
        for step in all_steps:
            if isinstance(step, Play) and self._is_wait(step):
                total += self.block(step.block)
            else:
                steps.append(step)
        place = 0
        while place < len(steps):
            taken = 1
            match steps[place : place + 2]:
                case [Play(name), *_]:
                    total += self.block(name)
                case [Loop(count, inner), *_]:
                    total += count * self.along(inner)
                case [MeasureParity(role="encoding") as join, *_]:
                    gate = self._entangler(join, steps[place + 1 : place + 64])
                    total += self.along([step for step in gate if isinstance(step, Play)])
                    taken = len(gate)
                case [
                    ReadFrame((_, _) as pair, into),
                    Branch(bits, 1, (Play(reversed_),), (Play(plain),)),
                ] if bits == (into,):
                    total += self.pulse(pair, plain, reversed_)
                    taken = 2
                case [Branch(bits, _, inner, otherwise), *_] if not {"join", "split"} & {*bits}:
                    total += np.maximum(self.along(inner), self.along(otherwise))
                case [Branch() | ReadFrame() | FlipFrame(), *_]:
                    raise _Unknown
            place += taken
        return total
