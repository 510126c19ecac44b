"""One sample's white or 1/f noise, block by block."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from braidql.arrays import Indices, Reals
from braidql.backends.noise import band, held
from braidql.backends.noise.spatial import Channels
from braidql.schedule.model import Schedule
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.integrators.horner.expansion import with_noise
from braidql.tdp.engine.piecewise import Piecewise


def spectrum(schedule: Schedule, frequencies: Reals) -> Reals:
    """The two-sided density at variance 1, at frequencies in cycles."""
    if schedule.settings.noise_high is None:
        return held.spectrum(schedule, frequencies)
    return band.spectrum(schedule.settings, frequencies)


class _Process(Protocol):
    @property
    def has_slow_part(self) -> bool: ...

    def slow_part(self, time: float) -> Reals:
        """On each control, at a moment in the last block or just before it."""

    def during(self, duration: float) -> tuple[Piecewise, Self]: ...


@dataclass(frozen=True, eq=False)
class NoiseSource:
    """It never changes, so runs that branch can share it. `multiplied` are the noisy couplings.

    A state follows the slow part of the noise adiabatically, so it is prepared and read in the
    device with that part. Noise in a band counts as slow as a whole.
    """

    process: _Process
    multiplied: Indices

    @classmethod
    def start(cls, schedule: Schedule, sample: int, gap: float | None = None) -> NoiseSource:
        """`gap` is the lowest bulk energy, in radians per unit of time."""
        settings, channels = schedule.settings, Channels(schedule, sample)
        couplings = np.arange(schedule.nodes, len(schedule.resting_levels))
        multiplied = couplings if settings.coupling_noise else couplings[:0]
        if settings.noise_high is None:
            return cls(held.HeldNoise.start(schedule, channels, gap), multiplied)
        return cls(band.BandNoise.start(schedule, channels), multiplied)

    @property
    def has_slow_part(self) -> bool:
        return self.process.has_slow_part

    def slow_device(self, schedule: Schedule, time: float) -> Schedule:
        """With the slow part of a moment in the last block, or just before it."""
        return schedule.with_drift(self.process.slow_part(time))

    def slow_levels(self, levels: Reals, time: float) -> Reals:
        """What that part makes of the controls' levels."""
        change = self.process.slow_part(time)
        change[self.multiplied] *= levels[self.multiplied]
        return np.asarray(levels + change)

    def during(self, duration: float) -> tuple[Piecewise, NoiseSource]:
        """Each control's noise in the next block, and the source after it."""
        noise, later = self.process.during(duration)
        return noise, replace(self, process=later)

    def added_to(self, drive: Drive) -> tuple[Drive, NoiseSource]:
        """The next block's drive under this noise, and the source after it."""
        noise, later = self.during(drive.duration)
        return with_noise(drive, noise, self.multiplied), later
