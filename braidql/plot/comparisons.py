"""Logical against physical fidelity."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from braidql.arrays import Reals
from braidql.plot import style
from braidql.plot.parts.subjects import expected
from braidql.results.comparison import Comparison, GateRow, Row
from braidql.tables.phrases import counted

_MOST_GATES = 16
_ROUNDING = 1e-15
# Physical infidelity and leakage often coincide, so their markers nest.
_FIGURES = (
    ("physical_fidelity", "1 − physical fidelity", style.BLUE, "o", 9),
    ("leakage", "leakage", style.ORANGE, "D", 4.5),
    ("logical_fidelity", "1 − logical fidelity", style.GREEN, "s", 6),
)


@style.without_latex()
def comparison(compared: Comparison | os.PathLike[str], *, ax: Axes | None = None) -> Axes:
    """Both infidelities and the leakage: against duration if there are several, else by gate.

    A figure smaller than its numerical error is drawn as an upper bound, at that error.
    """
    compared = expected(compared, Comparison, "braidql.compare")
    ax = style.axes(ax, height=3.8)
    if len(compared.rows) > 1:
        rows = sorted(compared.rows, key=lambda row: row.duration)
        _draw(ax, np.array([row.duration for row in rows]), rows, 0.0)
        ax.set_xlabel(style.labelled("duration", compared.settings.units.time))
        return ax
    # A statement that comes again has the same figures.
    gates = list({row.gate: row for row in compared.by_gate}.values())
    worst = sorted(gates, key=lambda row: row.physical_fidelity)[:_MOST_GATES]
    shown = [row for row in gates if row in worst]
    places = np.arange(len(shown) + len(compared.rows), dtype=float)
    _draw(ax, places, [*shown, *compared.rows], 0.16)
    names = [style.label_of(row.gate, 22) + "\n(timed)" * (not row.protected) for row in shown]
    names += ["whole\nprogram"] * len(compared.rows)
    tilt: dict[str, Any] = {"rotation": 45, "ha": "right"} if len(names) > 6 else {}
    ax.set_xticks(places, names, **tilt, **style.VERBATIM)
    ax.set_xlim(-0.6, len(places) - 0.4)
    ax.axvline(len(shown) - 0.5, color=style.GREY, linewidth=0.8)
    if len(gates) > len(shown):
        style.note(ax, f"{counted(len(gates) - len(shown), 'better gate')} not shown")
    return ax


def _draw(ax: Axes, places: Reals, rows: Sequence[Row | GateRow], stagger: float) -> None:
    """With a stagger the three figures stand side by side, and without one they form curves."""
    floor = np.array([max(row.error_estimate, _ROUNDING) for row in rows])
    keys, bounded = [], False
    for order, (name, label, colour, marker, size) in enumerate(_FIGURES):
        values = np.array([getattr(row, name) for row in rows], dtype=float)
        values = values if name == "leakage" else 1 - values
        spreads = [(getattr(row, "standard_error", None) or {}).get(name) or 0 for row in rows]
        x, low, y = places + stagger * (order - 1), values < floor, np.maximum(values, floor)
        if not stagger:
            ax.plot(x, y, color=colour, linewidth=1)
        if any(spreads):
            ax.errorbar(x, y, spreads, fmt="none", color=colour, capsize=3)
        keys += ax.plot(x[~low], y[~low], marker, color=colour, markersize=size, label=label)
        ax.plot(x[low], y[low], "v", color=colour, markerfacecolor="white", markersize=size + 1)
        bounded |= bool(low.any())
    if bounded:
        label = "upper bound: below\nthe numerical error"
        keys.append(Line2D([], [], marker="v", ls="", color=style.GREY, mfc="white", label=label))
    ax.set(yscale="log", ylabel="error")
    ax.grid(axis="y", color=style.PALE)
    style.legend(ax, handles=keys)
