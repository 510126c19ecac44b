"""The Hamiltonian along a schedule: its controls and its spectrum."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from braidql.api import opened
from braidql.arrays import Reals
from braidql.errors import BraidqlError
from braidql.plot import style
from braidql.plot.braids import MOST_BLOCKS
from braidql.plot.parts.modes import LowModes
from braidql.plot.parts.shading import MuShading, only_couplings, ramped_controls
from braidql.plot.parts.subjects import Source, schedule_of
from braidql.plot.parts.timeline import Timeline
from braidql.plot.traces import series_of
from braidql.results.result import Result
from braidql.schedule.content import Block
from braidql.schedule.model import Schedule
from braidql.settings.platforms import PLATFORMS
from braidql.tdp.engine.workers import serial_blas

_COLUMNS, _MOST_BREAKS, _MOST_NAMED = 2400, 24, 24
_BULK_LEVELS = 6
_SAMPLES_AN_EXCHANGE, _REFINEMENTS, _KINK = 36, 5, 0.03


@style.without_latex()
def ramps(source: Source, *, ax: Axes | None = None) -> Axes:
    """Every node's |mu| against time, as a map in which topological stretches are dark.

    Where only couplings are ramped, the map shows their levels.
    """
    timeline = Timeline.of(schedule_of(source), MOST_BLOCKS)
    ax = style.axes(ax, height=4.2)
    draw = _draw_couplings if only_couplings(timeline.schedule) else _draw_mu
    style.note(ax, "; ".join(filter(None, draw(timeline, ax))))
    style.time_axis(ax, timeline.end, timeline.schedule.settings)
    return ax


def _sampled(timeline: Timeline, during: Callable[[Block, Reals], Reals]) -> Reals:
    """A function of a block and times within it, with a column for each time of the picture."""
    edges = np.linspace(0, timeline.end, _COLUMNS + 1)
    times = (edges[1:] + edges[:-1]) / 2
    values = np.tile(during(Block(0.0), times[:1]).astype(np.float32), (_COLUMNS, 1))
    for event, block in timeline.plays():
        inside = (event.start <= times) & (times < event.end)
        values[inside] = during(block, times[inside] - event.start)
    return np.asarray(values.T)


def _draw_mu(timeline: Timeline, ax: Axes) -> list[str]:
    """Returns remarks on what is left out."""
    schedule = timeline.schedule
    rows, shading = _wire_sites(schedule), MuShading(schedule)
    mu = _sampled(timeline, lambda block, times: schedule.mu_during(block, times)[:, rows])
    extent = (0, timeline.end or 1, rows.stop - 0.5, rows.start - 0.5)
    image = ax.imshow(np.abs(mu), aspect="auto", extent=extent, interpolation="nearest")
    image.set(cmap=shading.scale.cmap, norm=shading.scale.norm)
    shading.add_bar(ax, 0.02)
    # Rows that touch in the picture need not touch on the device.
    joined = _joined_to_the_one_before(schedule)
    breaks = [site - 0.5 for site in range(rows.start + 1, rows.stop) if site not in joined]
    ax.hlines(breaks if len(breaks) <= _MOST_BREAKS else [], *extent[:2], "white", linewidth=1.5)
    node = PLATFORMS[schedule.settings.platform].node
    ax.set_ylabel(node)
    ax.locator_params(axis="y", integer=True)
    hidden = schedule.nodes - (rows.stop - rows.start)
    return [
        f"{hidden:,} other {node}s stay trivial" * (hidden > 0),
        timeline.note,
        "the couplings ramp too" * (max(ramped_controls(schedule), default=0) >= schedule.nodes),
    ]


def _draw_couplings(timeline: Timeline, ax: Axes) -> list[str]:
    """Returns remarks on what is left out."""
    schedule, controls = timeline.schedule, timeline.schedule.model.controls
    rows = sorted(ramped_controls(schedule) or range(len(controls)))
    levels = _sampled(timeline, lambda block, times: schedule.levels_during(block, times)[:, rows])
    extent = (0, timeline.end or 1, len(rows) - 0.5, -0.5)
    shades = style.WIRE_SHADES.reversed()
    image = ax.imshow(levels, shades, aspect="auto", extent=extent, interpolation="nearest")
    ax.figure.colorbar(image, cax=ax.inset_axes((1.015, 0, 0.02, 1)), label="level")
    named = range(0, len(rows), math.ceil(len(rows) / _MOST_NAMED))
    ax.set_yticks(named, [controls[rows[row]].name for row in named], **style.VERBATIM)
    ax.set_ylabel("coupling")
    return ["all other controls stay at rest" * (len(rows) < len(controls)), timeline.note]


def _wire_sites(schedule: Schedule) -> slice:
    """The shortest run of nodes that holds all segments and ramps."""
    used = ramped_controls(schedule)
    used.update(schedule.majoranas, np.flatnonzero(schedule.topological).tolist())
    return slice(min(used), max(node for node in used if node < schedule.nodes) + 1)


def _joined_to_the_one_before(schedule: Schedule) -> set[int]:
    """Nodes that have a bond to the previous one, or lie over the same stretch of wire."""
    under = {(node, site) for node, site, _ in schedule.model.mu_shares}
    bonded = {max(b.source, b.target) for b in schedule.bonds if abs(b.source - b.target) == 1}
    return bonded | {node for node, site in under if (node - 1, site) in under}


@style.without_latex()
def spectrum(source: Source | Result, *, ax: Axes | None = None) -> Axes:
    """The lowest quasiparticle energies against time; of a traced result, its gap and splitting."""
    source = opened(source)
    if isinstance(source, Result):
        times, majoranas = series_of(source, "time"), series_of(source, "splitting")[:, None]
        bulk = series_of(source, "gap")[:, None]
        settings = source.settings
        remark = f"at the trace's {len(times):,} times, between which the gap may dip"
    else:
        schedule = schedule_of(source)
        timeline = Timeline.of(schedule, int(np.clip(4000 // len(schedule.sites), 2, 24)))
        times, levels = _levels_along(timeline)
        majoranas, bulk = np.hsplit(levels, [len(schedule.majoranas) // 2])
        settings, remark = schedule.settings, timeline.note
    if not np.isfinite(bulk).any():
        raise BraidqlError("this device has no modes but its Majoranas; use longer wires")

    ax = style.axes(ax)
    top = 1.2 * bulk[:, 0].max()
    ax.fill_between(times, bulk[:, 0], top, color=style.SKY, alpha=0.2, linewidth=0)
    ax.plot(times, bulk[:, 1:], color=style.SKY, linewidth=0.6)
    ax.plot(times, bulk[:, 0], color=style.BLUE, label=f"bulk, down\nto {bulk.min():.2g}")
    first, *_ = ax.plot(times, majoranas, color=style.RED)
    first.set_label(f"Majoranas,\nup to {majoranas.max():.1e}")
    style.time_axis(ax, times[-1], settings)
    ax.set(ylim=(-0.03 * top, top), ylabel=style.labelled("energy", settings.units.energy))
    style.legend(ax)
    style.note(ax, remark)
    return ax


def _levels_along(timeline: Timeline) -> tuple[Reals, Reals]:
    modes = LowModes(timeline.schedule)
    plays = [(event.start, block) for event, block in timeline.plays()] or [(0.0, Block(1.0))]
    with serial_blas():
        known = {block: _levels_in(modes, block) for block in {block for _, block in plays}}
    times = np.concatenate([start + known[block][0] for start, block in plays])
    return times, np.vstack([known[block][1] for _, block in plays])


def _levels_in(modes: LowModes, block: Block) -> tuple[Reals, Reals]:
    """The gap dips briefly as a leg passes the phase boundary, so samples gather where it bends."""
    pairs = modes.count // 2

    def levels_at(times: Reals) -> Reals:
        rows = modes.schedule.levels_during(block, times)
        return np.array([modes.energies(mu)[: pairs + _BULK_LEVELS] for mu in rows])

    intervals = _SAMPLES_AN_EXCHANGE * max(len(block.braid), 1) if block.ramps else 1
    times = np.linspace(0, block.duration, intervals + 1)
    levels = levels_at(times)
    for _ in range(_REFINEMENTS):
        gap = levels[:, min(pairs, levels.shape[1] - 1)]
        share = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
        chord = gap[:-2] + share * (gap[2:] - gap[:-2])
        bent = np.flatnonzero(np.abs(gap[1:-1] - chord) > _KINK * gap[1:-1])
        if not len(bent):
            break
        split = np.union1d(bent, bent + 1)
        middles = (times[split] + times[split + 1]) / 2
        times = np.insert(times, split + 1, middles)
        levels = np.insert(levels, split + 1, levels_at(middles), axis=0)
    return times, levels
