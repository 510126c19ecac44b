"""Random changes of mu that the compiler knows nothing of."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from braidql import limits
from braidql.arrays import Reals
from braidql.errors import BraidqlError
from braidql.randomness import correlating_matrix, static_noise, stream
from braidql.schedule.model import Schedule
from braidql.settings import Settings
from braidql.tdp.engine.compiled import compiled
from braidql.tdp.engine.workers import serial_blas


def seed_of(settings: Settings) -> int:
    assert settings.seed is not None, "a seed is drawn before anything is simulated"
    return settings.seed


def fluctuates(settings: Settings) -> bool:
    """Whether the noise changes during a run, so that no block is ever played the same twice."""
    return settings.noise > 0 and settings.noise_kind != "quasi-static"


def sampled_device(schedule: Schedule, sample: int) -> Schedule:
    """The schedule with one sample's static offsets. Sample 0 keeps the disorder it came with."""
    settings = schedule.settings
    if sample > 0 and settings.disorder > 0:
        schedule = schedule.with_offsets(schedule.drawn_disorder(seed_of(settings), sample))
    if settings.noise > 0 and not fluctuates(settings):
        positions = np.array(_node_positions(schedule), dtype=float)
        size, length = settings.noise, settings.noise_length
        drift = static_noise(size, length, positions, seed_of(settings), sample)
        schedule = schedule.with_drift(drift)
    return schedule


def _node_positions(schedule: Schedule) -> tuple[tuple[float, float], ...]:
    return tuple((site.x, site.y) for site in schedule.sites[: schedule.nodes])


@lru_cache(maxsize=4)
def _mixing(positions: tuple[tuple[float, float], ...], length: float) -> Reals:
    if len(positions) > limits.CORRELATED_NODES:
        raise BraidqlError(
            f"white and 1/f noise take a noise_length on up to {limits.CORRELATED_NODES:,} nodes, "
            f"not {len(positions):,}; use a smaller device, or quasi-static noise"
        )
    with serial_blas():
        return correlating_matrix(np.array(positions, dtype=float), length)


def _correlated(values: Reals, mixing: Reals | None) -> Reals:
    if mixing is None:
        return values
    with serial_blas():
        return values @ mixing


@dataclass(frozen=True, eq=False)
class NoiseSource:
    """White or 1/f noise, block by block.

    1/f noise is a sum of equally strong Ornstein-Uhlenbeck processes, one for each octave of
    correlation time from `noise_step` to the schedule's duration; `memory` holds their values.
    The octaves from `first_slow` on are slower than the gap. `slow` is their sum in each interval
    of the last block, which lasted from `times[0]` to `times[1]`. `mixing` correlates the nodes.
    """

    settings: Settings
    sample: int
    couplings: int  # the controls after the nodes' mu, which have no noise
    memory: Reals
    first_slow: int
    slow: Reals
    mixing: Reals | None
    times: tuple[float, float] = (0.0, 0.0)
    blocks_played: int = 0

    @classmethod
    def start(cls, schedule: Schedule, sample: int, gap: float | None = None) -> NoiseSource:
        """`gap` is the lowest bulk energy, in radians per unit of time."""
        settings = schedule.settings
        octaves = 1 + math.ceil(math.log2(max(1.0, schedule.duration / settings.noise_step)))
        random = stream(seed_of(settings), "noise", sample)
        memory, first_slow = random.standard_normal((octaves, schedule.nodes)), octaves
        if settings.noise_kind == "1/f" and gap:
            first_slow = max(0, math.ceil(-math.log2(gap * settings.noise_step)))
        slow = settings.noise / math.sqrt(octaves) * memory[first_slow:].sum(axis=0, keepdims=True)
        couplings = len(schedule.resting_levels) - schedule.nodes
        length = settings.noise_length
        mixing = _mixing(_node_positions(schedule), length) if length else None
        return cls(settings, sample, couplings, memory, first_slow, slow, mixing)

    @property
    def has_slow_part(self) -> bool:
        return self.first_slow < len(self.memory)

    def slow_device(self, schedule: Schedule, time: float) -> Schedule:
        """The device with the slow noise of a moment in the last block, or just before it.

        A state follows that part adiabatically, so it is prepared and read in this device.
        """
        return schedule.with_drift(self.slow_offsets(time)[: schedule.nodes])

    def slow_offsets(self, time: float) -> Reals:
        """That noise on each control."""
        start, stop = self.times
        share = (time - start) / (stop - start) if stop > start else 0.0
        interval = min(max(0, math.ceil(share * len(self.slow) - 1e-6) - 1), len(self.slow) - 1)
        return np.pad(_correlated(self.slow[interval], self.mixing), (0, self.couplings))

    def during(self, duration: float) -> tuple[Reals, NoiseSource]:
        """The next block's offsets, shape (equal intervals, controls), and the source after it."""
        offsets, later = self._on_nodes(duration)
        offsets = _correlated(offsets, self.mixing)
        return np.pad(offsets, ((0, 0), (0, self.couplings))) if self.couplings else offsets, later

    def _on_nodes(self, duration: float) -> tuple[Reals, NoiseSource]:
        settings, (octaves, sites) = self.settings, self.memory.shape
        intervals = max(1, math.ceil(duration / settings.noise_step * (1 - 1e-12)))
        if intervals * sites > limits.WAVEFORM_VALUES:
            raise BraidqlError(
                f"noise over a block of {duration:g} takes {intervals * sites:.2g} values, past "
                f"the limit of {limits.WAVEFORM_VALUES:.0e}; raise noise_step"
            )
        random = stream(seed_of(settings), "noise", self.sample, self.blocks_played)
        times = self.times[1], self.times[1] + duration
        later = replace(self, times=times, blocks_played=self.blocks_played + 1)
        if settings.noise_kind == "white":
            return settings.noise * random.standard_normal((intervals, sites)), later

        fast, slow, kicks = np.zeros((3, intervals, sites))
        memory = self.memory.copy()
        for octave, values in enumerate(memory):
            kept = math.exp(-duration / intervals / (settings.noise_step * 2**octave))
            total = fast if octave < self.first_slow else slow
            random.standard_normal(out=kicks)
            # The very first interval keeps the value in which the state was prepared.
            _relax(values, kept, kicks, total, not self.blocks_played)
        size = settings.noise / math.sqrt(octaves)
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


def needs_the_bulk(schedule: Schedule) -> bool:
    settings = schedule.settings
    return fluctuates(settings) or (settings.poison_mode, settings.poison_site) != (None, None)
