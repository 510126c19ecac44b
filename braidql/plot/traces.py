"""The state along a schedule, from a result's trace."""

import math
import os
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MultipleLocator

from braidql.arrays import Reals
from braidql.errors import BraidqlError
from braidql.plot import style
from braidql.plot.parts.subjects import expected
from braidql.results.result import Result
from braidql.tables.phrases import counted

Traced = Result | os.PathLike[str]

_DASHES = ("-", (0, (4, 2)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5)))
_WHY_MISSING = {
    "transitions": "it was run for the read-out only; run it again without --readout-only",
    "braiding_phase": "that needs encoding = pair, and no noise or poisoning",
}


def _entry(result: Result, key: str) -> Any:
    if result.trace is None:
        raise BraidqlError("this result has no trace; run it with --trace 200, or trace=200")
    if result.trace.get(key) is None:
        why = _WHY_MISSING.get(key, "run it again")
        raise BraidqlError(f"this result's trace has no {key.replace('_', ' ')}: {why}")
    return result.trace[key]


def series_of(result: Result, key: str, dimensions: int = 1) -> Reals:
    """An entry of the trace, with time along its last axis and NaN for null."""
    entry, times = _entry(result, key), _entry(result, "time")
    try:
        series = np.array(list(entry.values()) if isinstance(entry, dict) else entry, dtype=float)
        fits = series.ndim == dimensions and series.size and series.shape[-1] == len(times)
    except (TypeError, ValueError):
        fits = False
    if not fits:
        raise BraidqlError(f"trace.{key} does not hold a number for each time; run it again")
    return series


def _result(result: Traced) -> Result:
    return expected(result, Result, "braidql.run(..., trace=200)")


def _curve(ax: Axes, times: Reals, values: Reals, hue: int, rank: int, label: str) -> None:
    # Curves of a braid often coincide, and dashes let the lower one show.
    dashes = _DASHES[(rank + rank // len(style.COLOURS)) % len(_DASHES)]
    colour = style.colour(hue)
    ax.plot(times, values, color=colour, linestyle=dashes, linewidth=1.6, label=label)
    # The first and last values matter most, and the frame would hide them.
    ax.scatter(times[[0, -1]], values[[0, -1]], 22, colour, clip_on=False, zorder=3)


@style.without_latex()
def transitions(result: Traced, *, ax: Axes | None = None) -> Axes:
    """The squared overlap of the evolving state with each logical state of the resting device."""
    result = _result(result)
    times, weights = series_of(result, "time"), series_of(result, "transitions", 2)
    states = list(_entry(result, "transitions"))
    peaks = weights.max(axis=1).round(2)
    shown = np.argsort(-peaks, kind="stable")[: len(style.COLOURS)].tolist()
    bits = (len(shown) - 1).bit_length()
    ax = style.axes(ax)
    ax.fill_between(times, weights.sum(axis=0), color=style.PALE, linewidth=0, label="sum")
    for order, row in enumerate(sorted(shown)):
        # States that differ in qubit 0 get the two colours that differ most.
        hue, name = int(f"{order:0{bits}b}"[::-1], 2), style.label_of(str(states[row]), 30)
        _curve(ax, times, weights[row], hue, shown.index(row), f"|{name}⟩")
    style.time_axis(ax, times[-1], result.settings)
    ax.set(ylim=(-0.03, 1.05), ylabel="probability")
    style.legend(ax, title=f"from |{result.settings.initial or '0' * result.qubits}⟩ to")
    if len(states) > len(shown):
        style.note(ax, f"{counted(len(states) - len(shown), 'less likely state')} in the sum only")
    return ax


@style.without_latex()
def parities(result: Traced, *, ax: Axes | None = None) -> Axes:
    """The mean parity of each resting pair of Majoranas: 1 when empty and -1 when occupied."""
    result = _result(result)
    times, values = series_of(result, "time"), series_of(result, "parities", 2)
    ax = style.axes(ax)
    for pair, row in enumerate(values):
        _curve(ax, times, row, pair, pair, f"γ{2 * pair + 1} γ{2 * pair + 2}")
    style.time_axis(ax, times[-1], result.settings)
    ax.set(ylim=(-1.08, 1.08), yticks=(-1, 0, 1), ylabel="parity")
    style.legend(ax, title="pair", ncols=math.ceil(len(values) / 10))
    return ax


@style.without_latex()
def phase(result: Traced, *, ax: Axes | None = None) -> Axes:
    """The braiding phase of the pair encoding: the odd state's geometric phase less the even's."""
    result = _result(result)
    times, angles = series_of(result, "time"), series_of(result, "braiding_phase")
    ax = style.axes(ax)
    ax.plot(times, angles, color=style.BLUE, linewidth=1.6)
    style.time_axis(ax, times[-1], result.settings)
    low, high = np.nanmin([*angles, 0]), np.nanmax([*angles, 0])
    margin = max(0.06 * (high - low), (np.pi / 2 - (high - low)) / 2)
    ax.set(ylim=(low - margin, high + margin), ylabel="braiding phase (rad)")
    quarters = 2 ** max(0, math.ceil(math.log2(max(high - low, 1) / (1.3 * np.pi))))
    ax.yaxis.set_major_locator(MultipleLocator(quarters * np.pi / 4))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda angle, _: _in_pi(angle)))
    ax.grid(axis="y", color=style.PALE)
    return ax


def _in_pi(angle: float) -> str:
    above, below = (round(4 * angle / np.pi) / 4).as_integer_ratio()
    if not above:
        return "0"
    factor = str(abs(above)) * (abs(above) > 1)
    return f"{'−' * (above < 0)}{factor}π" + f"/{below}" * (below > 1)
