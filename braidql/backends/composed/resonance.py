"""How often a schedule repeats a block in strict rhythm, so that its leaks can add in phase."""

from collections import defaultdict

import numpy as np

from braidql.arrays import Reals
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Loop, play_counts, played, walk_steps

_LONGEST_PERIOD = 32  # in plays of the block; a longer one is seen only if written as a loop


def plays_in_rhythm(schedule: Schedule) -> dict[str, int]:
    """For each block, the most plays in one periodic run, whether a loop or written out."""
    times: dict[str, list[float]] = defaultdict(list)
    clock = 0.0
    for name in played(schedule.steps):
        times[name].append(clock)
        clock += schedule.blocks[name].duration
    longest = dict.fromkeys(schedule.blocks, 1)
    longest |= {name: _longest_run(np.diff(starts), clock) for name, starts in times.items()}
    for step in walk_steps(schedule.steps):
        if isinstance(step, Loop) and step.count > 1:
            for name, count in play_counts([step]).items():
                longest[name] = max(longest[name], count)
    return longest


def _longest_run(gaps: Reals, duration: float) -> int:
    longest = 1
    for period in range(1, min(_LONGEST_PERIOD, len(gaps) // 2) + 1):
        breaks = np.flatnonzero(np.abs(gaps[period:] - gaps[:-period]) > 1e-12 * duration)
        repeated = int(np.diff(breaks, prepend=-1, append=len(gaps) - period).max()) - 1
        if repeated >= period:
            longest = max(longest, repeated + period + 1)
    return longest
