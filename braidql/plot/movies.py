"""The zero-energy local density of states during a braid."""

from collections.abc import Iterator

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.artist import Artist
from matplotlib.layout_engine import ConstrainedLayoutEngine

from braidql.arrays import Reals
from braidql.errors import BraidqlError
from braidql.plot import style
from braidql.plot.braids import draw_braid
from braidql.plot.devices import DeviceView, figure_size
from braidql.plot.parts.gif import Movie
from braidql.plot.parts.modes import LowModes
from braidql.plot.parts.subjects import Source, number_between, schedule_of
from braidql.plot.parts.timeline import Timeline
from braidql.schedule.content import Block
from braidql.tdp.engine.workers import serial_blas

_MOST_BLOCKS, _MOST_FRAMES = 10, 1000
_FRAMES_A_BLOCK, _USUAL_MOST_FRAMES = 48, 240


@style.without_latex()
def animation(source: Source, frames: int | None = None) -> FuncAnimation:
    """The device with its zero-energy density of states, above the world lines; `save` writes it.

    The density is that of the instantaneous Hamiltonian, coloured by the Majorana it belongs to.
    """
    schedule = schedule_of(source)
    timeline = Timeline.of(schedule, _MOST_BLOCKS)
    if not timeline.end:
        raise BraidqlError("this program takes no time, so nothing moves; draw the device instead")
    if frames is None:
        units = sum(max(len(block.braid), 1) for _, block in timeline.plays())
        frames = min(_FRAMES_A_BLOCK * units, _USUAL_MOST_FRAMES) + 1
    times = np.linspace(0, timeline.end, int(number_between("frames", frames, 2, _MOST_FRAMES)))
    with serial_blas():
        moments = list(moments_along(timeline, times))

    width, height = figure_size(schedule)
    heights = (height - 0.6, min(0.5 + 0.2 * len(schedule.majoranas), 4))
    layout = ConstrainedLayoutEngine(rect=(0, 0, 0.98, 1))
    figure, (above, below) = plt.subplots(
        2, figsize=(width, sum(heights) + 1.1), height_ratios=heights, layout=layout
    )
    view = DeviceView(schedule, above)
    above.set_title("Zero-energy density of states, as disc area", loc="left", fontsize=10)
    draw_braid(timeline, below)
    cursor = below.axvline(0, color=style.BLACK, linewidth=1.2, clip_on=False)

    def show(frame: int) -> list[Artist]:
        view.show(*moments[frame])
        cursor.set_xdata([times[frame]] * 2)
        return [view.bonds, view.sites, view.discs, *view.names, cursor]

    # Laying out each frame afresh would be slow, and the picture would jitter.
    show(0)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    return Movie(figure, show, len(times))


def moments_along(timeline: Timeline, times: Reals) -> Iterator[tuple[tuple[Block, float], Reals]]:
    """At rising times: a block with a time in it, and each Majorana's weight on the sites."""
    modes = LowModes(timeline.schedule)
    columns, done = modes.at_rest(), 0
    for event, block in timeline.plays():
        until, reached = int(np.searchsorted(times, event.end, side="right")), 0.0
        for elapsed in (times[done:until] - event.start).tolist():
            columns, reached = modes.carried(columns, block, reached, elapsed), elapsed
            yield (block, elapsed), modes.site_weights(columns)
        columns, done = modes.carried(columns, block, reached, block.duration), until
