"""How far the leaks of a block's plays can add in phase.

A quasiparticle stays in the wire that it leaked into. Where the blocks that touch this wire come
in periodic rounds, each round gives it the same unknown phase θ, and the time between them the
phase E t of a resting mode. So the rounds, at times t_k, add up to an amplitude of at most

    max over E and θ of |sum_k exp(i (E t_k + θ k))|.

That is their number if the rhythm is strict, or jitters by little against 1 / E.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

from braidql.arrays import Indices, Reals
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Branch, Loop, Step, play_counts, played

_SHORT_PERIODS = 64  # in plays; all of them are tried, and the likeliest longer ones
_LONG_PERIODS = 3
_FEWEST_ROUNDS = 4  # fewer are within the allowance for chance interference
_SAME_PHASE = 0.3  # radians
_SCALLOP = 0.97  # the least of its peak that a spectrum padded fourfold shows


def resonant_gains(
    schedule: Schedule, wires: Mapping[str, Iterable[int]], energies: Callable[[int], Reals]
) -> dict[str, float]:
    """For each block, the most that its resonant plays leak together, in units of one play's leak.

    `wires` has the wires that each block touches, and `energies` gives a wire's bulk energies.
    """
    names = list(wires)
    number = {name: index for index, name in enumerate(names)}
    on_wire = defaultdict(list)
    for name, touched in wires.items():
        for wire in touched:
            on_wire[wire].append(number[name])

    kinds, looped = _kinds(schedule, names), _looped(schedule.steps)
    gains = np.array([looped[name] for name in names], dtype=float)
    # Conditions may well go the same way in every round, whichever way that is.
    for path in {tuple(played(schedule.steps, otherwise)) for otherwise in (False, True)}:
        starts = np.cumsum([0.0, *(schedule.blocks[name].duration for name in path)])[:-1]
        order = np.array([number.get(name, -1) for name in path], dtype=int)
        counts = np.bincount(order[order >= 0], minlength=len(names))
        for wire, own in on_wire.items():
            if (gains[own] < counts[own] ** 2.0).any():
                kept = np.isin(order, own)
                for found in _gains(order[kept], starts[kept], energies(wire), kinds):
                    gains = np.maximum(gains, found)
    return dict(zip(names, gains.tolist(), strict=True))


def _kinds(schedule: Schedule, names: Iterable[str]) -> Indices:
    """Equal for blocks that differ only in their timing, as the rotations of one pair do."""
    blocks = (schedule.blocks[name] for name in names)
    keys = [(block.braid, frozenset(ramp.site for ramp in block.ramps)) for block in blocks]
    first: dict[object, int] = {}
    return np.array([first.setdefault(key, index) for index, key in enumerate(keys)], dtype=int)


def _looped(steps: Iterable[Step]) -> Counter[str]:
    """Loops count as strict, since their conditions may well go the same way in every round."""
    gains: Counter[str] = Counter()
    for step in steps:
        if isinstance(step, Loop) and step.count > 1:
            gains.update({name: count**2 for name, count in play_counts([step]).items()})
        elif isinstance(step, Loop | Branch):
            gains.update(_looped(step.steps + getattr(step, "otherwise", ())))
    return gains


def _gains(order: Indices, times: Reals, energies: Reals, kinds: Indices) -> Iterator[Reals]:
    """The blocks' gains under each period: of their kinds, and of their kinds and timing."""
    if len(order) < _FEWEST_ROUNDS:
        return
    blocks, gaps = len(kinds), np.diff(times, append=times[-1])
    levels = np.unique(gaps)
    levels = levels[np.append(True, np.diff(levels) > 1e-12 * times[-1])]
    timing = np.searchsorted(levels, gaps, side="right")
    for labels in (kinds[order], kinds[order] + blocks * timing):
        seen: set[tuple[int, int]] = set()
        for period in _periods(labels):
            gains = np.zeros(blocks)
            for start, stop in _runs(labels, period) - seen:
                seen.add((start, stop))
                rounds = (times[k:stop:period] for k in range(start, start + period))
                shares = [_coherent_sum(one, energies) / len(one) for one in rounds]
                of_each_play = np.array(shares)[np.arange(stop - start) % period]
                gains += np.bincount(order[start:stop], of_each_play, blocks) ** 2
            yield gains


def _periods(labels: Indices) -> list[int]:
    longest = len(labels) // _FEWEST_ROUNDS
    periods = list(range(1, min(_SHORT_PERIODS, longest) + 1))
    if longest > _SHORT_PERIODS:
        # Equal labels have equal phases, so a period stands out in their autocorrelation.
        signal = np.exp(1j * np.unique(labels, return_inverse=True)[1] ** 2.0)
        power = np.abs(np.fft.fft(signal - signal.mean(), 2 * len(signal))) ** 2
        echoes = np.fft.ifft(power).real[_SHORT_PERIODS + 1 : longest + 1]
        periods += sorted((_SHORT_PERIODS + 1 + np.argsort(-echoes)[:_LONG_PERIODS]).tolist())
    return periods


def _runs(labels: Indices, period: int) -> set[tuple[int, int]]:
    """The (start, stop) of every stretch that has this period for some rounds."""
    breaks = np.flatnonzero(labels[period:] != labels[:-period])
    starts, stops = np.append(0, breaks + 1), np.append(breaks + period, len(labels))
    long = stops - starts >= _FEWEST_ROUNDS * period
    return set(zip(starts[long].tolist(), stops[long].tolist(), strict=True))


def _coherent_sum(times: Reals, energies: Reals) -> float:
    rounds = len(times)
    jitter = times - np.linspace(times[0], times[-1], rounds)
    spread = float(np.ptp(jitter))
    if not len(energies) or spread * energies.min() < _SAME_PHASE:
        return rounds
    distinct = energies[np.unique(np.round(energies * spread / _SAME_PHASE), return_index=True)[1]]
    groups = np.array_split(distinct, min(len(distinct), 1 + len(distinct) * rounds // 2**18))
    spectra = (np.fft.fft(np.exp(1j * np.outer(group, jitter)), 4 * rounds) for group in groups)
    return min(rounds, max(float(np.abs(spectrum).max()) for spectrum in spectra) / _SCALLOP)
