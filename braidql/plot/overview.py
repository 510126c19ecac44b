"""All that a trace holds, on one time axis."""

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from braidql.plot import style
from braidql.plot.braids import MOST_BLOCKS, draw_braid
from braidql.plot.parts.subjects import expected
from braidql.plot.parts.timeline import Timeline
from braidql.plot.traces import parities, phase, series_of, transitions
from braidql.results.result import Result
from braidql.schedule.model import Schedule


@style.without_latex()
def overview(result: Result, schedule: Schedule | None) -> Figure:
    """A panel for each entry of the trace, beneath the world lines if those fit whole."""
    result = expected(result, Result, "braidql run --trace 200 --json")
    series_of(result, "time")
    panels = {"transitions": transitions, "parities": parities, "braiding_phase": phase}
    drawn = [
        draw for key, draw in panels.items() if key == "parities" or (result.trace or {}).get(key)
    ]
    timeline = Timeline.of(schedule, MOST_BLOCKS) if schedule else None
    heights = [2.0] * len(drawn)
    if timeline and not timeline.note:
        heights.insert(0, min(0.5 + 0.25 * len(timeline.schedule.majoranas), 6))
    figure, grid = plt.subplots(
        len(heights),
        sharex=True,
        squeeze=False,
        height_ratios=heights,
        figsize=(8, sum(heights) + 0.7),
        layout="constrained",
    )
    if timeline and not timeline.note:
        draw_braid(timeline, grid[0, 0])
    for draw, ax in zip(drawn, grid[-len(drawn) :, 0], strict=True):
        draw(result, ax=ax)
    for ax in grid[:, 0]:
        ax.label_outer()
    figure.align_ylabels()
    return figure
