"""How much noise at the frequencies of the gap and above excites, by the golden rule."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from braidql.arrays import Reals
from braidql.backends.noise import Channels, fluctuates, frequency_text, spectrum
from braidql.backends.simulator import Simulator
from braidql.backends.solved_device import SolvedDevice
from braidql.errors import warn
from braidql.schedule.content import Block
from braidql.schedule.steps import Play, Step, choices_of_blocks, longest_path, play_counts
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
    is emptied instead, which turns E_m into -E_m.
    """
    schedule, pairs = device.schedule, len(device.majoranas) // 2
    modes, bulk = basis[:, 0::2] + 1j * basis[:, 1::2], energies[pairs:]
    # Each pair of bulk modes stands in the table twice, and so does each Majorana mode.
    first = np.hstack([modes[:, :pairs].conj(), modes])
    sums = np.append(-energies[:pairs], energies)[:, None] + bulk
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


def _gap(device: SolvedDevice, energies: Reals) -> float:
    """The least energy that takes the device out of its code space."""
    pairs = len(device.majoranas) // 2
    return float(energies[pairs] - energies[pairs - 1])


def _during(device: SolvedDevice, block: Block, moments: int) -> tuple[float, float]:
    """The mean of `heating_rate` over so many moments of a block, and the lowest gap in those."""
    schedule, pairs = device.schedule, len(device.majoranas) // 2
    highest = 2 * math.pi * (schedule.settings.noise_high or math.inf)
    # Evenly spaced moments could all fall between two ramps.
    shares = (np.arange(moments) + np.arange(1, moments + 1) * _GOLDEN_RATIO % 1) / moments
    is_slow, rate, gap = highest < _gap(device, device.excitable[0]), 0.0, math.inf
    for levels in schedule.levels_during(block, block.duration * shares):
        generator = device.system.generator(levels)
        # Under a slow band, the gap alone usually shows that nothing is excited.
        if is_slow and highest < _gap(device, lowest_modes(generator, pairs + 1, exact=0)[0]):
            continue
        energies, basis = lowest_modes(generator, len(device.excitable[0]), exact=0)
        rate += heating_rate(device, levels, energies, basis) / moments
        gap = min(gap, _gap(device, energies))
    return rate, gap


def _of_blocks(device: SolvedDevice, counts: Counter[str]) -> dict[str, tuple[float, float]]:
    """Each block's chance to excite, to first order, and its lowest gap."""
    blocks = {name: device.schedule.blocks[name] for name in counts}
    times = {name: counts[name] * one.duration * bool(one.ramps) for name, one in blocks.items()}
    moments = _MOMENTS_ON_FEW_MODES if device.only_few_modes else _MOMENTS
    resting = (
        heating_rate(device, device.levels, *device.excitable),
        _gap(device, device.excitable[0]),
    )
    found = {}
    for name, block in blocks.items():
        share = times[name] and times[name] / sum(times.values())
        rate, gap = _during(device, block, max(1, round(moments * share))) if share else resting
        found[name] = rate * block.duration, min(gap, resting[1])
    return found


def heating_of(
    device: SolvedDevice, leakages: Mapping[tuple[Step, ...], float | None]
) -> Heating | None:
    """The worst heating among those runs of steps whose leakage it explains in good part.

    A leakage is None where it was not simulated. Few laboratories have noise at the gap.
    """
    settings = device.schedule.settings
    leaking = {
        steps: leakage or 0.0
        for steps, leakage in leakages.items()
        if leakage is None or leakage > settings.tolerance
    }
    if not (leaking and fluctuates(settings) and len(device.bulk_energies)):
        return None
    with serial_blas():
        blocks = _of_blocks(device, play_counts(chain(*leaking)))
    counted = 2 * len(device.excitable[0]) / device.system.rows  # the share of all modes
    found = []
    for steps, leakage in leaking.items():
        excited = longest_path(steps, lambda s: blocks[s.block][0] if isinstance(s, Play) else 0)
        forecast = -math.expm1(-excited)
        if forecast > max(settings.tolerance, _SHARE_OF_THE_LEAKAGE * counted * leakage):
            gap = min(blocks[name][1] for name in play_counts(steps))
            figure = f"{'about' if counted == 1 else 'at least'} {forecast:.1g}"
            figure += " on the worst branch" * bool(choices_of_blocks(steps))
            found.append(Heating(forecast, _message(device, gap, figure)))
    return max(found, default=None)


def _message(device: SolvedDevice, gap: float, figure: str) -> str:
    settings = device.schedule.settings
    frequency = frequency_text(settings, gap / (2 * math.pi))
    where = (
        " (its lowest found during the ramps)" if gap < _gap(device, device.excitable[0]) else ""
    )
    cure = (
        "lower noise_high"
        if settings.noise_high
        else "give it a band with noise_low and noise_high"
    )
    return (
        f"the noise reaches the gap's frequency of {frequency}{where} and heats the device, which "
        f"by the golden rule leaks {figure}; if your noise is slower than that, {cure}"
    )


def warn_of_heating(
    simulator: Simulator, leakages: Sequence[float] | None, where: str = ""
) -> None:
    """`leakages` are the samples', if they were simulated. `where` starts the warning."""
    settings = simulator.schedule.settings
    if not fluctuates(settings):
        return
    sample, leakage = settings.samples - 1, None if leakages is None else float(np.mean(leakages))
    if settings.disorder and settings.samples > 1:
        # Each sample has a gap of its own.
        if leakages is not None:
            sample, leakage = int(np.argmax(leakages)), max(leakages)
        where += f"in the {'last sample' if leakages is None else 'sample that leaked most'}, "
    device = simulator.prepared(sample).device
    if heating := heating_of(device, {device.schedule.steps: leakage}):
        warn(where + heating.message)
