"""The Hamiltonian along a schedule: its chemical potentials and its spectrum."""

import numpy as np
from matplotlib.axes import Axes

from braidql.arrays import Reals
from braidql.errors import BraidqlError
from braidql.plot import style
from braidql.plot.braids import MOST_BLOCKS
from braidql.plot.devices import add_mu_bar, mu_shading
from braidql.plot.parts.modes import LowModes
from braidql.plot.parts.subjects import Source, loaded, schedule_of
from braidql.plot.parts.timeline import Timeline
from braidql.plot.traces import series_of
from braidql.results.result import Result
from braidql.schedule.content import Block
from braidql.schedule.model import Schedule
from braidql.settings.platforms import PLATFORMS
from braidql.tdp.engine.workers import serial_blas

_COLUMNS, _MOST_BREAKS = 2400, 24
_BULK_LEVELS = 6
_SAMPLES_AN_EXCHANGE, _REFINEMENTS, _KINK = 36, 5, 0.03


@style.without_latex()
def ramps(source: Source, *, ax: Axes | None = None) -> Axes:
    """Every node's |mu| against time, as a map in which topological stretches are dark."""
    schedule = schedule_of(source)
    timeline = Timeline.of(schedule, MOST_BLOCKS)
    edges = np.linspace(0, timeline.end, _COLUMNS + 1)
    times = (edges[1:] + edges[:-1]) / 2
    rows = _wire_sites(schedule)
    mu = np.tile(
        np.array([site.mu for site in schedule.sites])[rows].astype(np.float32), (_COLUMNS, 1)
    )
    for event, block in timeline.plays():
        inside = (event.start <= times) & (times < event.end)
        mu[inside] = schedule.mu_during(block, times[inside] - event.start)[:, rows]

    ax = style.axes(ax, height=4.2)
    shading = mu_shading(schedule)
    extent = (0, timeline.end or 1, rows.stop - 0.5, rows.start - 0.5)
    image = ax.imshow(np.abs(mu).T, aspect="auto", extent=extent, interpolation="nearest")
    image.set(cmap=shading.cmap, norm=shading.norm)
    add_mu_bar(ax, shading, 0.02, schedule)
    # Rows that touch in the picture need not touch on the device.
    joined = _joined_to_the_one_before(schedule)
    breaks = [site - 0.5 for site in range(rows.start + 1, rows.stop) if site not in joined]
    ax.hlines(breaks if len(breaks) <= _MOST_BREAKS else [], *extent[:2], "white", linewidth=1.5)
    style.time_axis(ax, timeline.end, schedule.settings)
    node = PLATFORMS[schedule.settings.platform].node
    ax.set_ylabel(node)
    ax.locator_params(axis="y", integer=True)
    hidden = schedule.nodes - (rows.stop - rows.start)
    remarks = [f"{hidden:,} other {node}s stay trivial" * (hidden > 0), timeline.note]
    remarks += ["the couplings ramp too"] * (len(schedule.resting_levels) > schedule.nodes)
    style.note(ax, "; ".join(filter(None, remarks)))
    return ax


def _wire_sites(schedule: Schedule) -> slice:
    """The shortest run of nodes that holds all segments and ramps."""
    used = {ramp.site for block in schedule.blocks.values() for ramp in block.ramps}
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
    source = loaded(source)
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
