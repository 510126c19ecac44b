"""How much noise at the frequencies of the gap and above excites, by the golden rule."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from braidql.arrays import Reals
from braidql.backends.noise import Channels, fluctuates, frequency_text, spectrum
from braidql.backends.solved_device import SolvedDevice
from braidql.errors import warn
from braidql.schedule.steps import Step, play_counts
from braidql.tdp.engine.spectrum.lowest import lowest_modes
from braidql.tdp.engine.workers import serial_blas

_PATTERNS = 36
_SHARE_OF_THE_LEAKAGE = 0.25
# The modes are found at so many moments of all ramps together. A few modes give a lower bound only.
_MOMENTS, _MOMENTS_ON_FEW_MODES = 24, 6
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


class Heating(NamedTuple):
    """The golden rule's leakage, and the warning of it."""

    leakage: float
    message: str


def heating_rate(device: SolvedDevice, levels: Reals, energies: Reals, basis: Reals) -> float:
    """The rate at which the device at these `levels` leaves its code space for these modes.

        rate = sum over channels k and modes m < n of |v^k_mn|² S(E_m + E_n)

    v^k_mn c†_m c†_n is the part of channel k's noise that makes a pair, and S is the noise's
    two-sided spectrum. A Majorana mode is empty or full with equal chance, and when it is full it
    is emptied instead.
    """
    schedule, pairs = device.schedule, len(device.majoranas) // 2
    modes, bulk = basis[:, 0::2] + 1j * basis[:, 1::2], energies[pairs:]
    # Each pair of bulk modes stands in the table twice, and so does each Majorana mode.
    first = np.hstack([modes[:, :pairs].conj(), modes])
    sums = np.append(np.zeros(2 * pairs), bulk)[:, None] + bulk
    density = spectrum(schedule, sums / (2 * math.pi))
    if not density.any():
        return 0.0
    channels, (controls, row, column, value) = Channels(schedule, 0), device.system.entries
    patterns = channels.on_controls(_patterns(channels.count))
    patterns[:, schedule.nodes :] *= levels[schedule.nodes :]
    rate = 0.0
    for change in patterns[:, controls] * value:
        own = np.flatnonzero(change)
        making = (first[row[own]].T * change[own]) @ modes[column[own], pairs:]
        rate += float(np.vdot(making, making * density).real) / 8
    return rate


def _patterns(channels: int) -> Reals:
    """Each channel in a row of its own. Past `_PATTERNS` they share rows, with random signs."""
    turns = np.arange(channels) % _PATTERNS == np.arange(min(channels, _PATTERNS))[:, None]
    return np.asarray(turns * np.random.default_rng(0).choice([-1.0, 1.0], channels))


def _moments(device: SolvedDevice, steps: Sequence[Step]) -> Iterator[tuple[float, Reals]]:
    """Levels during the ramps, each with the time for which it stands. Each block has some."""
    schedule = device.schedule
    blocks = ((schedule.blocks[name], count) for name, count in play_counts(steps).items())
    driven = [(block, count * block.duration) for block, count in blocks if block.ramps]
    driven = [(block, time) for block, time in driven if time > 0]
    total = sum(time for _, time in driven)
    moments = _MOMENTS_ON_FEW_MODES if device.only_few_modes else _MOMENTS
    for block, time in driven:
        count = max(1, round(moments * time / total))
        # Evenly spaced moments could all fall between two ramps.
        shares = (np.arange(count) + np.arange(1, count + 1) * _GOLDEN_RATIO % 1) / count
        for levels in schedule.levels_during(block, block.duration * shares):
            yield time / count, levels


def heating_of(
    device: SolvedDevice, steps: Sequence[Step], leakage: float | None
) -> Heating | None:
    """The time integral of `heating_rate`, if that accounts for much of these steps' `leakage`.

    Few laboratories have noise at the gap. `leakage` is None where it was not simulated.
    """
    schedule, settings = device.schedule, device.schedule.settings
    negligible = leakage is not None and leakage <= settings.tolerance
    if negligible or not (fluctuates(settings) and len(device.bulk_energies)):
        return None
    count, pairs = len(device.excitable[0]), len(device.majoranas) // 2
    resting, gap, excited = schedule.duration_of(steps), device.bulk_energies[0], 0.0
    with serial_blas():
        for time, levels in _moments(device, steps):
            energies, basis = lowest_modes(device.system.generator(levels), count, exact=0)
            excited += time * heating_rate(device, levels, energies, basis)
            resting, gap = resting - time, min(gap, energies[pairs])
        excited += max(0.0, resting) * heating_rate(device, device.levels, *device.excitable)
    forecast = -math.expm1(-excited)
    counted = 2 * count / device.system.rows  # the share of all modes
    if forecast <= max(settings.tolerance, _SHARE_OF_THE_LEAKAGE * counted * (leakage or 0.0)):
        return None
    frequency = frequency_text(settings, gap / (2 * math.pi))
    where = " (its lowest found during the ramps)" if gap < device.bulk_energies[0] else ""
    cure = (
        "lower noise_high"
        if settings.noise_high
        else "give it a band with noise_low and noise_high"
    )
    return Heating(
        forecast,
        f"the noise reaches the gap's frequency of {frequency}{where} and heats the device, which "
        f"by the golden rule leaks {'about' if counted == 1 else 'at least'} {forecast:.1g}; if "
        f"your noise is slower than that, {cure}",
    )


def warn_of_heating(device: SolvedDevice, leakage: float | None) -> None:
    if heating := heating_of(device, device.schedule.steps, leakage):
        warn(heating.message)
