"""How much noise at the frequencies of the gap and above excites, by the golden rule."""

import math

import numpy as np

from braidql.backends.noise import Channels, fluctuates, frequency_text, spectrum
from braidql.backends.solved_device import SolvedDevice
from braidql.errors import warn

_PATTERNS = 8
_SHARE_OF_THE_LEAKAGE = 0.25


def heating_rate(device: SolvedDevice) -> float:
    """The rate at which the resting device leaves its code space for its `excitable` modes.

        rate = sum over controls k and modes m < n of |v^k_mn|² S(E_m + E_n)

    v^k_mn c†_m c†_n is the part of control k's noise that makes a pair, and S is the noise's
    two-sided spectrum. A Majorana mode is empty or full with equal chance, and when it is full it
    is emptied instead. Some patterns of random signs on all controls stand for the sum over k.
    """
    schedule, system, (energies, basis) = device.schedule, device.system, device.excitable
    pairs, count = len(device.majoranas) // 2, len(energies)
    energies = np.where(np.arange(count) < pairs, 0.0, energies)
    density = spectrum(schedule, (energies[:, None] + energies[pairs:]) / (2 * math.pi))
    if not density.any():
        return 0.0
    channels, weights = Channels(schedule, 0), np.zeros_like(density)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_PATTERNS, channels.count))
    for pattern in channels.on_controls(signs):
        pattern[schedule.nodes :] *= schedule.resting_levels[schedule.nodes :]
        change = system.generator(pattern) - system.fixed
        b = (basis.T @ (change @ basis[:, 2 * pairs :])).reshape(count, 2, -1, 2)
        weights[:pairs] += (b[:pairs] ** 2).sum(axis=(1, 3)) / 4
        # Each pair of bulk modes stands in the table twice.
        making = (b[:, 0, :, 0] - b[:, 1, :, 1]) ** 2 + (b[:, 0, :, 1] + b[:, 1, :, 0]) ** 2
        weights[pairs:] += making[pairs:] / 8
    return float((weights * density).sum()) / _PATTERNS


def warn_of_heating(device: SolvedDevice, leakage: float) -> None:
    """If such noise accounts for much of the leakage. Few laboratories have any at the gap."""
    schedule, settings = device.schedule, device.schedule.settings
    if not fluctuates(settings):
        return
    forecast = -math.expm1(-heating_rate(device) * schedule.duration)
    counted = 2 * len(device.excitable[0]) / device.system.rows  # the share of all modes
    if forecast <= max(settings.tolerance, _SHARE_OF_THE_LEAKAGE * counted * leakage):
        return
    gap = frequency_text(settings, device.bulk_energies[0] / (2 * math.pi))
    cure = (
        "lower noise_high"
        if settings.noise_high
        else "give it a band with noise_low and noise_high"
    )
    warn(
        f"the noise reaches the gap's frequency of {gap} and heats the device, which by the golden "
        f"rule leaks {'about' if counted == 1 else 'at least'} {forecast:.1g}; if your noise is "
        f"slower than that, {cure}"
    )
