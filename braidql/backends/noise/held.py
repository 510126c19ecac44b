"""White and 1/f noise without a band: values that are held for `noise_step` each."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from braidql.arrays import Reals
from braidql.backends.noise.spatial import Channels
from braidql.schedule.model import Schedule
from braidql.settings import Settings
from braidql.tdp.engine.compiled import compiled
from braidql.tdp.engine.piecewise import Piecewise


def intervals(duration: float, step: float) -> int:
    return max(1, math.ceil(duration / step * (1 - 1e-12)))


def _octaves(schedule: Schedule) -> int:
    return 1 + math.ceil(math.log2(max(1.0, schedule.duration / schedule.settings.noise_step)))


def spectrum(schedule: Schedule, frequencies: Reals) -> Reals:
    """The two-sided density at variance 1, for values held over h = `noise_step`.

        S(f) = h sinc²(f h) (1 - a²) / (1 - 2a cos(2 pi f h) + a²)

    Neighbouring values have the correlation a: 0 in white noise, and exp(-1 / 2^k) in octave k of
    1/f noise, whose density is the mean over its octaves.
    """
    step, octaves = schedule.settings.noise_step, _octaves(schedule)
    white = schedule.settings.noise_kind == "white"
    kept = [0.0] if white else [math.exp(-(2.0**-octave)) for octave in range(octaves)]
    wave = 4 * np.sin(np.pi * frequencies * step) ** 2
    density = sum((1 - a * a) / ((1 - a) ** 2 + a * wave) for a in kept if a < 1) / len(kept)
    return np.asarray(step * np.sinc(frequencies * step) ** 2 * density)


@dataclass(frozen=True, eq=False)
class HeldNoise:
    """1/f noise is a sum of equally strong Ornstein-Uhlenbeck processes, one for each octave of
    correlation time from `noise_step` to the schedule's duration; `memory` holds their values.

    The octaves from `first_slow` on are slower than the gap. `slow` is their sum in each interval
    of the last block, which lasted from `times[0]` to `times[1]`.
    """

    settings: Settings
    channels: Channels
    memory: Reals
    first_slow: int
    slow: Reals
    times: tuple[float, float] = (0.0, 0.0)
    blocks_played: int = 0

    @classmethod
    def start(cls, schedule: Schedule, channels: Channels, gap: float | None) -> HeldNoise:
        settings, octaves = schedule.settings, _octaves(schedule)
        memory, first_slow = channels.normals()(octaves), octaves
        if settings.noise_kind == "1/f" and gap:
            first_slow = max(0, math.ceil(-math.log2(gap * settings.noise_step)))
        slow = memory[first_slow:].sum(axis=0, keepdims=True) / math.sqrt(octaves)
        return cls(settings, channels, memory, first_slow, slow)

    @property
    def has_slow_part(self) -> bool:
        return self.first_slow < len(self.memory)

    def slow_part(self, time: float) -> Reals:
        start, stop = self.times
        share = (time - start) / (stop - start) if stop > start else 0.0
        interval = min(max(0, math.ceil(share * len(self.slow) - 1e-6) - 1), len(self.slow) - 1)
        return np.asarray(self.channels.on_controls(self.slow[[interval]])[0])

    def during(self, duration: float) -> tuple[Piecewise, HeldNoise]:
        values, later = self._values(duration)
        return Piecewise.held(duration, self.channels.on_controls(values)), later

    def _values(self, duration: float) -> tuple[Reals, HeldNoise]:
        step, normals = self.settings.noise_step, self.channels.normals(self.blocks_played)
        count, times = intervals(duration, step), (self.times[1], self.times[1] + duration)
        later = replace(self, times=times, blocks_played=self.blocks_played + 1)
        if self.settings.noise_kind == "white":
            return normals(count), later

        fast, slow = np.zeros((2, count, self.channels.count))
        memory = self.memory.copy()
        for octave, values in enumerate(memory):
            kept = math.exp(-duration / count / (step * 2**octave))
            total = fast if octave < self.first_slow else slow
            # The very first interval keeps the value in which the state was prepared.
            _relax(values, kept, normals(count), total, not self.blocks_played)
        size = 1 / math.sqrt(len(memory))
        return size * (fast + slow), replace(later, memory=memory, slow=size * slow)


@compiled()
def _relax(values: Reals, kept: float, kicks: Reals, total: Reals, hold_first: bool) -> None:
    """x -> kept x + sqrt(1 - kept²) kick for each row of `kicks`, adding every x to `total`."""
    fresh = math.sqrt(1 - kept**2)
    for interval in range(len(kicks)):
        for node in range(len(values)):
            if interval or not hold_first:
                values[node] = kept * values[node] + fresh * kicks[interval, node]
            total[interval, node] += values[node]
