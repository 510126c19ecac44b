"""World lines: the braid, beneath the names of the gates that it makes."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.transforms import ScaledTranslation

from braidql.arrays import Reals
from braidql.plot import style
from braidql.plot.parts.subjects import Source, schedule_of
from braidql.plot.parts.timeline import Timeline, exchanged
from braidql.schedule.steps import MeasureParity

MOST_BLOCKS = 60
_SHARES = np.linspace(0, 1, 81)
_LETTER_WIDTH = 5.6  # points, at the size of a gate's name
_TIMED: dict[str, Any] = {"facecolor": "none", "edgecolor": style.GREY, "hatch": "////"}
_CONDITIONAL: dict[str, Any] = {"facecolor": style.SKY, "alpha": 0.22, "linewidth": 0}
_MEASURED: dict[str, Any] = {"color": style.BLACK, "linewidth": 1.2, "markersize": 5}


@style.without_latex()
def worldlines(source: Source, *, ax: Axes | None = None) -> Axes:
    """Each Majorana's place against time. In exchange k, the one from place k passes over."""
    timeline = Timeline.of(schedule_of(source), MOST_BLOCKS)
    ax = style.axes(ax, *figure_size(timeline))
    draw_braid(timeline, ax)
    return ax


def figure_size(timeline: Timeline) -> tuple[float, float]:
    crossings = sum(len(block.braid) for _, block in timeline.plays())
    width = np.clip(3 + 0.25 * crossings, 7.5, 14)
    return float(width), min(1.3 + 0.3 * len(timeline.schedule.majoranas), 14)


def draw_braid(timeline: Timeline, ax: Axes) -> None:
    count = len(timeline.schedule.majoranas)
    style.time_axis(ax, timeline.end, timeline.schedule.settings)
    header = max(0.9, count / 16)
    ax.set_ylim(count + 0.5, 0.4 - header)
    named = range(1, count + 1, 1 if count <= 48 else 4)
    ax.set_yticks(named, [f"γ{number}" for number in named])
    for number, label in zip(named, ax.get_yticklabels(), strict=True):
        label.set_color(style.colour(number - 1))
    ax.set_ylabel("Majorana")
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.tick_params(axis="y", length=0, pad=6)
    for index, (times, places) in enumerate(_strands(timeline)):
        ax.plot(times, places, color=style.colour(index), linewidth=2 if count <= 24 else 1)
    keys = [*_mark_blocks(timeline, ax), *_mark_measurements(timeline, ax)]
    if keys:
        style.legend(ax, handles=keys)
    _name_gates(timeline, ax, header, 0.85 if keys else 1.0)
    merged = any(len(block.braid) > 1 for _, block in timeline.plays())
    remarks = ["crossings within a block are spaced evenly" * merged, timeline.note]
    style.note(ax, "; ".join(filter(None, remarks)))


def _strands(timeline: Timeline) -> list[tuple[Reals, Reals]]:
    """Each Majorana's times and places, with NaN where it passes under another."""
    seats = np.arange(len(timeline.schedule.majoranas))
    pieces = [[np.array([[0.0], [place + 1]])] for place in seats]
    rise = (1 - np.cos(np.pi * _SHARES)) / 2
    # A shallow crossing needs less of a break to show as one.
    clearance = 0.08 if timeline.schedule.exchanges <= 4 else 0.13
    broken = np.where(np.abs(rise - 0.5) < clearance, np.nan, rise)
    for event, block in timeline.plays():
        for order, index in enumerate(block.braid):
            times = event.start + block.duration * (order + _SHARES) / len(block.braid)
            place = abs(index)
            down, up = (rise, broken) if index > 0 else (broken, rise)
            pieces[seats[place - 1]].append(np.array([times, place + down]))
            pieces[seats[place]].append(np.array([times, place + 1 - up]))
            seats = exchanged(seats, (index,))
    for place, strand in enumerate(seats):
        pieces[strand].append(np.array([[timeline.end or 1], [place + 1]]))
    return [(joined[0], joined[1]) for joined in map(np.hstack, pieces)]


def _name_gates(timeline: Timeline, ax: Axes, header: float, share_left: float) -> None:
    """`share_left` is how much of the axes' present width a legend will leave them."""
    points = share_left * style.width_in_points(ax) / (timeline.end or 1)
    for span, start, end in timeline.spans():
        box = Rectangle((start, 0.4 - header), end - start, 0.8 * header)
        box.set(facecolor=style.PALE, edgecolor="white", linewidth=1.5)
        ax.add_patch(box)
        if start:
            ax.plot([start] * 2, [0.4, ax.get_ylim()[0]], ":", color="0.7", linewidth=0.7, zorder=1)
        room = (end - start) * points / _LETTER_WIDTH
        text, size = _fitted(style.label_of(span.label, 200), room)
        middle = (start + end) / 2, 0.4 - 0.58 * header
        ax.text(*middle, text, ha="center", va="center", fontsize=size, **style.VERBATIM)


def _fitted(label: str, letters: float) -> tuple[str, float]:
    """As much of a label as fits the room of so many letters, and its size."""
    if len(label) <= letters:
        return label, 9
    small = int(letters * 9 / 6)
    name, _, rest = label.partition(" ")
    if len(label) <= small:
        return label, 6.5
    lines = [
        line if len(line) <= small else line[: max(small - 1, 0)] + "…" for line in (name, rest)
    ]
    return ("\n".join(lines).strip() if small > 1 else ""), 6


def _mark_blocks(timeline: Timeline, ax: Axes) -> list[Artist]:
    keys: dict[str, dict[str, Any]] = {}
    homes = timeline.schedule.majoranas
    for event, block in timeline.plays():
        if event.conditional:
            area = Rectangle((event.start, 0.5), block.duration, len(homes), **_CONDITIONAL)
            ax.add_patch(area)
            keys["depends on\nan outcome"] = _CONDITIONAL
        if block.ramps and not block.braid:
            ramped = {ramp.site for ramp in block.ramps}
            places = [place for place, site in enumerate(homes, 1) if site in ramped]
            first, last = min(places, default=1), max(places, default=len(homes))
            corner = (event.start, first - 0.25)
            ax.add_patch(Rectangle(corner, block.duration, last - first + 0.5, **_TIMED))
            keys["timed gate,\nunprotected"] = _TIMED
    return [Patch(label=label, **look) for label, look in keys.items()]


def _mark_measurements(timeline: Timeline, ax: Axes) -> list[Artist]:
    schedule = timeline.schedule
    marks = [
        (event.start, event.step.majoranas, event.step.role)
        for event in timeline.events
        if isinstance(event.step, MeasureParity)
    ]
    if not timeline.note:
        pairs = (schedule.code.z_pair(measure.qubit) for measure in schedule.readout)
        marks += [(timeline.end, pair, "program") for pair in pairs]
    looks = {
        "program": {"marker": "s", "label": "measurement", **_MEASURED},
        "encoding": {
            "marker": "o",
            "mfc": "white",
            "label": "parity measured\nby a gate",
            **_MEASURED,
        },
    }
    taken: Counter[tuple[float, int]] = Counter()
    for time, places, role in marks:
        # Measurements take no time, so those that would cover each other step aside.
        crowd = max(taken[time, place] for place in places)
        taken.update((time, place) for place in places)
        aside = ScaledTranslation(min(crowd, 3) * 6 / 72, 0, ax.figure.dpi_scale_trans)
        line = Line2D([time] * len(places), sorted(places), **looks[role])
        line.set(transform=ax.transData + aside, clip_on=False, zorder=4)
        ax.add_line(line)
    return [Line2D([], [], **looks[role]) for role in dict.fromkeys(role for *_, role in marks)]
