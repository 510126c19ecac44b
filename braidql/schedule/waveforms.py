"""Every control's level, sampled along a schedule, as CSV."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from braidql import limits
from braidql.errors import BraidqlError
from braidql.schedule.content import Block, ScheduleContent
from braidql.schedule.steps import played
from braidql.settings.quantities import read_quantity

_SAMPLES_A_RAMP = 20
_VALUES_A_PIECE = 200_000


def waveform_csv(schedule: ScheduleContent, spacing: float | str | None) -> Iterator[str]:
    """The file's text in pieces. Anything refused is refused before the first piece."""
    if schedule.conditional:
        raise BraidqlError(
            "measurement outcomes decide what this schedule plays, so it has no fixed waveforms "
            "for a CSV file; save it as .json"
        )
    if spacing is not None:
        spacing = read_quantity("spacing", spacing, "time", schedule.settings.platform)
        if spacing <= 0:
            raise BraidqlError(f"spacing cannot be {spacing:g}; give a positive time")
    return _pieces(schedule, _sample_times(schedule, spacing))


def _sample_times(schedule: ScheduleContent, spacing: float | None) -> NDArray[np.float64]:
    """Multiples of the spacing, and the end. The default spacing divides the duration evenly."""
    duration = schedule.duration
    if duration == 0:
        return np.zeros(1)
    wanted = float(spacing or _shortest_ramp(schedule) / _SAMPLES_A_RAMP)
    most = limits.WAVEFORM_VALUES // (len(schedule.resting_levels) + 1) - 1
    if duration > most * wanted:
        raise BraidqlError(
            f"at a spacing of {wanted:.3g} the waveforms pass the limit of "
            f"{limits.WAVEFORM_VALUES:,} values; give a spacing of {1.01 * duration / most:.3g} "
            "or more, or save as .json"
        )
    intervals = max(1, math.ceil(duration / wanted * (1 - 1e-12)))
    if spacing is None:
        return np.linspace(0, duration, intervals + 1)
    return np.append(wanted * np.arange(intervals), duration)


def _shortest_ramp(schedule: ScheduleContent) -> float:
    ramps = (ramp for block in schedule.played_blocks.values() for ramp in block.ramps)
    return min((ramp.duration for ramp in ramps), default=schedule.duration)


def _pieces(schedule: ScheduleContent, times: NDArray[np.float64]) -> Iterator[str]:
    names = ["time", *(control.name for control in schedule.model.controls)]
    yield ",".join(names) + "\n"
    line = ",".join(["%.12g"] * len(names)) + "\n"
    rows_a_piece = max(1, _VALUES_A_PIECE // len(names))
    for block, start, inside in _by_block(schedule, times):
        for first in range(0, len(inside), rows_a_piece):
            piece = inside[first : first + rows_a_piece]
            rows = np.column_stack([piece, schedule.levels_during(block, piece - start)])
            yield "".join(line % tuple(row) for row in rows.tolist())


def _by_block(
    schedule: ScheduleContent, times: NDArray[np.float64]
) -> Iterator[tuple[Block, float, NDArray[np.float64]]]:
    """Each block played that holds a sample, with its start and its samples."""
    start, done = 0.0, 0
    for name in played(schedule.steps):
        block = schedule.blocks[name]
        end = start + block.duration
        if done < len(times) and times[done] < end:
            reached = int(np.searchsorted(times, end))
            yield block, start, times[done:reached]
            done = reached
        start = end
    yield Block(0.0), start, times[done:]
