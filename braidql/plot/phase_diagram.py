"""The gap of a platform's uniform wire, around the two levels between which it is ramped."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.patheffects import withStroke

from braidql.api import opened, parse
from braidql.errors import BraidqlError
from braidql.platforms import platform_named
from braidql.plot import style
from braidql.plot.parts.subjects import Source
from braidql.program import Program
from braidql.schedule.model import Schedule
from braidql.settings import resolve

_COLUMNS, _ROWS = 81, 48


@style.without_latex()
def phasediagram(source: Source | None = None, *, ax: Axes | None = None, **settings: Any) -> Axes:
    """The gap over mu and the field (without one, the pairing), with both working points marked.

    The settings are a program's or a schedule's, if one is given, and the keywords beat them. They
    need not be topological: the picture shows where they would be.
    """
    subject = opened(source)
    subject = parse(subject) if isinstance(subject, str) else subject
    if not isinstance(subject, Program | Schedule | None):
        kind = type(subject).__name__.lower()
        raise BraidqlError(f"this picture needs settings, a program or a schedule, not a {kind}")
    given = subject.settings.to_dict() if isinstance(subject, Schedule) else {}
    given = dict(subject.settings) if isinstance(subject, Program) else given
    chosen = resolve({name: value for name, value in given.items() if value is not None}, settings)
    platform, unit = platform_named(chosen.platform), chosen.units.energy
    name, own = platform.phase_setting, getattr(chosen, platform.phase_setting)

    along, down = (platform.wire_gap(chosen, chosen.mu_topo, way) for way in (0, math.pi / 2))
    direction = math.pi / 2 if down < along else 0.0
    top = 2 * max(own, chosen.pairing)
    heights = (np.arange(_ROWS) + 0.5) * top / _ROWS
    rows = [replace(chosen, **{name: height}) for height in heights.tolist()]
    critical = np.array([platform.critical_mu(row) for row in rows])
    reach = 1.25 * max(abs(chosen.mu_topo), abs(chosen.mu_triv), critical.max())
    levels = np.linspace(-reach, reach, _COLUMNS)
    gaps = np.array([[platform.wire_gap(row, mu, direction) for mu in levels] for row in rows])

    ax = style.axes(ax, height=4.4)
    # The square root leaves the small gaps, which matter most, a fair share of the colours.
    mesh = ax.pcolormesh(levels, heights, gaps, norm=PowerNorm(0.5, 0), rasterized=True)
    ax.figure.colorbar(mesh, ax=ax).set_label(style.labelled("gap", unit))
    inside = critical > 0
    outline = np.concatenate([-critical[inside][::-1], critical[inside]])
    outline_heights = np.concatenate([heights[inside][::-1], heights[inside]])
    ax.plot(outline, outline_heights, "--", color="white", linewidth=1)
    halo = [withStroke(linewidth=2.5, foreground=style.BLACK)]
    for setting, lift in (("mu_topo", 9), ("mu_triv", -30)):
        mu = getattr(chosen, setting)
        ax.plot(mu, own, "o", color=style.RED, markeredgecolor="white", markersize=9, label=setting)
        ax.annotate(
            f"{setting}\ngap {platform.wire_gap(chosen, mu, direction):.3g}",
            (mu, own),
            (0, lift),
            textcoords="offset points",
            ha="center",
            color="white",
            fontsize=9,
            path_effects=halo,
        )
    ax.set(xlabel=style.labelled("μ", unit), ylabel=style.labelled(name, unit))
    way = "" if math.isclose(along, down, rel_tol=1e-6) else f" along {'y' if direction else 'x'}"
    style.note(ax, f"endless uniform chain{way}; topological within the dashed line")
    return ax
