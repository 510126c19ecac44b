"""Where faults end up after some steps of perfect braids, for a model that keeps no state.

A fault makes the controller's Pauli frame wrong by some Majoranas. That mistake moves with the
braids, turns later outcomes, and grows by the corrections that those cause. All of it is linear.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from braidql.backends.control.pauli_frame import flips_of
from braidql.backends.faults.rates import hit_chance
from braidql.errors import BraidqlError
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Branch, FlipFrame, Loop, MeasureParity, Play, Step

Mistakes = NDArray[np.bool_]  # a row for each, and a column for each Majorana


@dataclass(frozen=True, eq=False)
class Spread:
    """What becomes of the mistakes `carried` in, and of the faults `made` with their `chances`.

    The hits of the last `exposure`, after all measurements, are not among them.
    """

    carried: Mistakes
    made: Mistakes
    chances: list[float]
    exposure: float


def _unrolled(steps: Sequence[Step]) -> Iterator[Step]:
    for step in steps:
        for _ in range(step.count if isinstance(step, Loop) else 0):
            assert isinstance(step, Loop)
            yield from _unrolled(step.steps)
        if not isinstance(step, Loop):
            yield step


def spread_of(
    schedule: Schedule, steps: Sequence[Step], before: Mistakes, exposed: Sequence[int]
) -> Spread:
    """For steps with no measurement of the program. The Majoranas `exposed` count from 0."""
    settings, rows, exposure = schedule.settings, before.copy(), 0.0
    chances: list[float] = []
    turned: dict[str, NDArray[np.intp]] = {}  # the rows that turn each bit
    for step in _unrolled(steps):
        if isinstance(step, Play):
            block = schedule.blocks[step.block]
            for low in (abs(index) - 1 for index in block.braid):
                rows[:, [low, low + 1]] = rows[:, [low + 1, low]]
            exposure += block.duration
        elif isinstance(step, MeasureParity):
            fresh = np.zeros((len(exposed) + 1, rows.shape[1]), dtype=bool)
            fresh[range(len(exposed)), exposed] = True
            rows = np.vstack([rows, fresh])
            chances += [hit_chance(settings, exposure)] * len(exposed)
            chances.append(settings.measurement_error)
            odd = rows[:, np.subtract(step.majoranas, 1)].sum(axis=1) % 2
            turned[step.into] = np.append(np.flatnonzero(odd), len(rows) - 1)
            exposure = settings.measurement_time
        elif isinstance(step, Branch) and len(step.bits) == 1 and (flips := flips_of(step)):
            for number in flips[0] ^ flips[1]:
                rows[turned.get(step.bits[0], []), number - 1] ^= True
        elif not isinstance(step, FlipFrame):
            raise BraidqlError(
                "faults cannot be followed through this schedule's conditions; export the "
                "program that it was made from"
            )
    return Spread(rows[: len(before)], rows[len(before) :], chances, exposure)
