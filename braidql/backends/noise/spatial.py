"""Where noise acts: its size on each control, its correlation in space, and frozen draws of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from braidql.arrays import Reals
from braidql.backends.noise.kinds import fluctuates, seed_of
from braidql.randomness import correlating_matrix, static_noise, stream
from braidql.schedule.model import Schedule
from braidql.tdp.engine.workers import serial_blas

Points = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class _Group:
    """Controls from number `first` on, whose noise has one `size` and one random stream."""

    purpose: str
    size: float
    first: int
    positions: Points


def _groups(schedule: Schedule) -> list[_Group]:
    """The nodes and the couplings, if they are noisy. A coupling lies amid its sites."""
    settings, nodes, groups = schedule.settings, schedule.nodes, []
    points = np.array([(site.x, site.y) for site in schedule.sites], dtype=float)
    if settings.noise:
        groups.append(
            _Group("noise", settings.noise, 0, tuple(map(tuple, points[:nodes].tolist())))
        )
    if settings.coupling_noise:
        numbers = range(nodes, len(schedule.resting_levels))
        middles = (points[list(schedule.model.sites_under(k)) or [0]].mean(axis=0) for k in numbers)
        groups.append(
            _Group("couplings", settings.coupling_noise, nodes, tuple(map(tuple, middles)))
        )
    return groups


def sampled_device(schedule: Schedule, sample: int) -> Schedule:
    """The schedule with one sample's static offsets. Sample 0 keeps the disorder it came with."""
    settings = schedule.settings
    if sample > 0 and settings.disorder > 0:
        schedule = schedule.with_offsets(schedule.drawn_disorder(seed_of(settings), sample))
    if settings.noisy and not fluctuates(settings):
        drift, length = np.zeros(len(schedule.resting_levels)), settings.noise_length
        for group in _groups(schedule):
            drift[group.first : group.first + len(group.positions)] = static_noise(
                group.size,
                length,
                np.array(group.positions),
                seed_of(settings),
                sample,
                group.purpose,
            )
        schedule = schedule.with_drift(drift)
    return schedule


@lru_cache(maxsize=4)
def _mixing(positions: Points, length: float) -> Reals:
    with serial_blas():
        return correlating_matrix(np.array(positions, dtype=float), length)


class Channels:
    """Independent noises of variance 1, one for each noisy control, and what they make of those."""

    def __init__(self, schedule: Schedule, sample: int) -> None:
        self._settings, self._sample, self._groups = schedule.settings, sample, _groups(schedule)
        self._controls = len(schedule.resting_levels)
        self.count = sum(len(group.positions) for group in self._groups)

    def normals(self, *position: int) -> Callable[[int], Reals]:
        """A stream of the sample that gives so many more rows of normal values, one a channel."""
        seed = seed_of(self._settings)
        streams = [stream(seed, group.purpose, self._sample, *position) for group in self._groups]
        widths = [len(group.positions) for group in self._groups]
        return lambda rows: np.hstack(
            [one.standard_normal((rows, width)) for one, width in zip(streams, widths, strict=True)]
        )

    def on_controls(self, values: Reals) -> Reals:
        """Rows of the channels' values as rows of the controls' noise, sized and correlated."""
        noise, length = np.zeros((len(values), self._controls)), self._settings.noise_length
        for group in self._groups:
            own, values = np.hsplit(values, [len(group.positions)])
            if length:
                with serial_blas():
                    own = own @ _mixing(group.positions, length)
            noise[:, group.first : group.first + own.shape[1]] = group.size * own
        return noise
