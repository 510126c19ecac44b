"""The device seen from above, with its Majoranas."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke
from scipy.spatial import KDTree

from braidql import limits
from braidql.arrays import Reals
from braidql.plot import style
from braidql.plot.parts.modes import LowModes
from braidql.plot.parts.shading import shading_of
from braidql.plot.parts.subjects import Source, number_between, schedule_of
from braidql.plot.parts.timeline import locate
from braidql.schedule.content import Block
from braidql.schedule.model import Schedule
from braidql.settings.platforms import PLATFORMS
from braidql.settings.quantities import read_quantity
from braidql.tables.phrases import counted, time_text
from braidql.tdp.engine.workers import serial_blas

_FAINTEST_WEIGHT = 1e-3
_MOST_NAMED = 24


@style.without_latex()
def device(source: Source, time: float | str | None = None, *, ax: Axes | None = None) -> Axes:
    """The sites shaded by |mu| and the Majoranas as discs, at rest or at a time of the schedule.

    A disc's area is that Majorana's weight on the site. Where only couplings are ramped, the bonds
    are shaded by their strength instead.
    """
    schedule = schedule_of(source)
    if time is not None:
        time = read_quantity("the time", time, "time", schedule.settings.platform)
    if time is None and len(schedule.sites) > limits.TDP_SITES:
        # A site of so large a device is a speck, and a Majorana's tails would not show.
        block, elapsed = Block(0.0), 0.0
        weights = np.equal.outer(np.arange(len(schedule.sites)), schedule.majoranas).astype(float)
    else:
        moment = number_between("the time", 0 if time is None else time, 0, schedule.duration)
        block, elapsed, seats = locate(schedule, moment)
        with serial_blas():
            modes = LowModes(schedule)
            columns = modes.carried(modes.at_rest(), block, 0, elapsed)
        weights = modes.site_weights(columns)[:, np.argsort(seats)]
    ax = style.axes(ax, *figure_size(schedule))
    DeviceView(schedule, ax).show((block, elapsed), weights)
    unit = schedule.settings.units.time.replace("hbar", "ħ")
    when = "at rest" if time is None else f"at time {time_text(time)} {unit}"
    nodes = counted(schedule.nodes, PLATFORMS[schedule.settings.platform].node)
    nodes = nodes if schedule.nodes else counted(len(schedule.sites), "site")
    ax.set_title(f"{nodes} {when}", loc="left", fontsize=10)
    return ax


def _positions(schedule: Schedule) -> Reals:
    return np.array([(site.x, site.y) for site in schedule.sites], dtype=float)


def figure_size(schedule: Schedule) -> tuple[float, float]:
    width, height = np.ptp(_positions(schedule), axis=0)
    slope = height / (width or height or 1)
    inches = 7.5 if slope > 0.25 else 10.0
    return inches, float(np.clip((inches - 1.8) * slope + 1.3, 2.4, 6.5))


class DeviceView:
    """The artists of a device, which `show` sets to one moment."""

    def __init__(self, schedule: Schedule, ax: Axes) -> None:
        self.positions = positions = _positions(schedule)
        self.shading = shading_of(schedule)
        spacing = float(np.median(KDTree(positions).query(positions, 2)[0][:, 1]))
        spacing = spacing if 0 < spacing < np.inf else 1.0
        extent = np.ptp(positions, axis=0)
        margin = max(1.5 * spacing, 0.055 * extent.max())
        low, high = positions.min(axis=0) - margin, positions.max(axis=0) + margin
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1] + margin / 2), aspect="equal")
        unit = schedule.settings.units.length
        counts = unit in ("sites", "dots")
        # A user's graph may have any spacing, and its positions then count nothing.
        unit = "" if counts and not np.isclose(spacing, 1) else unit
        ax.set(xlabel=style.labelled("x", unit), ylabel=style.labelled("y", unit))
        ax.locator_params(integer=counts and bool(unit))
        ax.apply_aspect()
        pitch = min(style.width_in_points(ax) * spacing / (high[0] - low[0]), 18)

        wires = [positions[[bond.source, bond.target]] for bond in schedule.bonds]
        self.bonds = LineCollection(wires, linewidths=max(0.16 * pitch, 0.6))
        ax.add_collection(self.bonds, autolim=False)
        dot = max(0.5 * pitch, 1.5) ** 2
        self.sites = ax.scatter(positions[:, 0], positions[:, 1], s=dot, linewidths=0, zorder=2.5)
        self.discs = ax.scatter([], [], linewidths=0, zorder=3)
        count = len(schedule.majoranas)
        self.full_disc = max(min(2.2 * pitch, 24), 11 if count <= _MOST_NAMED else 4) ** 2
        # Where many sites lie under a node, each holds that much less of a Majorana.
        self.thinning = len(positions) / (schedule.nodes or len(positions))
        self.names = [
            ax.annotate(
                f"γ{index + 1}",
                (0, 0),
                xytext=(3, self.full_disc**0.5 / 2),
                textcoords="offset points",
                ha="left",
                va="bottom",
                fontsize=9 if count <= 12 else 7,
                color=style.colour(index),
                path_effects=[withStroke(linewidth=2, foreground="white")],
            )
            for index in range(count if count <= _MOST_NAMED else 0)
        ]
        self.shading.add_bar(ax, 0.018)

    def show(self, moment: tuple[Block, float], weights: Reals) -> None:
        """`moment` is a block and a time within it."""
        of_sites, of_bonds = self.shading.colours(*moment)
        self.sites.set_color(of_sites.tolist())
        self.bonds.set_color(of_bonds.tolist())
        weights = np.minimum(self.thinning * weights, 1)
        sites, owners = np.nonzero(weights > _FAINTEST_WEIGHT)
        self.discs.set_offsets(self.positions[sites])
        self.discs.set_sizes(self.full_disc * weights[sites, owners])
        self.discs.set_facecolor([style.colour(owner) for owner in owners.tolist()])
        for name, peak in zip(self.names, weights.argmax(axis=0), strict=False):
            name.xy = tuple(self.positions[peak])
