"""A sweep's figures against the settings that it varied."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from braidql.arrays import Reals
from braidql.errors import BraidqlError
from braidql.plot import style
from braidql.plot.parts.subjects import expected
from braidql.settings import RULES
from braidql.settings.platforms import PLATFORMS
from braidql.settings.units import Units, unit_of
from braidql.studies.sweep.columns import STANDARD_ERROR
from braidql.studies.sweep.grid import value_text
from braidql.studies.sweep.result import Sweep
from braidql.tables.phrases import counted

_COMPLEMENTS = {"infidelity": "physical_fidelity", "logical_infidelity": "logical_fidelity"}
_MARKERS = "osD^vPX*"
_MOST_CURVES, _MOST_TICKS = 24, 12
_ROUNDING = 1e-15


@dataclass(frozen=True)
class _Column:
    """Values and standard errors, with an axis for each setting that takes several values."""

    axes: dict[str, list[Any]]
    values: Reals
    errors: Reals
    label: str
    logarithmic: bool
    remarks: list[str]
    units: Units | None

    @classmethod
    def of(cls, swept: Sweep | os.PathLike[str], column: str) -> _Column:
        swept = expected(swept, Sweep, "braidql sweep")
        source = _COMPLEMENTS.get(column, column)
        values = swept.values(source)
        if np.isnan(values).all():
            raise BraidqlError(f"no point of this sweep has a {source} yet; finish the sweep")
        spread = source + STANDARD_ERROR
        errors = swept.values(spread) if spread in swept.rows[0] else np.full_like(values, np.nan)
        missing = int(np.isnan(values).sum())
        remarks = [f"{counted(missing, 'point')} without a value"] * (missing > 0)
        values = values if source == column else 1 - values
        logarithmic = column in (*_COMPLEMENTS, "leakage")
        if logarithmic:
            floor = np.fmax(swept.values("error_estimate"), _ROUNDING)
            raised = int((values < floor).sum())
            remarks += [f"{counted(raised, 'point')} raised to the numerical error"] * (raised > 0)
            values = np.maximum(values, floor)
        axes = {name: axis for name, axis in swept.vary.items() if len(axis) > 1}
        axes = axes or dict(list(swept.vary.items())[:1])
        shape = [len(axis) for axis in axes.values()]
        units = PLATFORMS[swept.platform].units if swept.platform else None
        label = "1 − " * (source != column) + _label(source, units)
        return cls(
            axes, values.reshape(shape), errors.reshape(shape), label, logarithmic, remarks, units
        )


def _label(name: str, units: Units | None) -> str:
    dimension = RULES[name].dimension if name in RULES else "time" * (name == "duration")
    if dimension and units:
        return style.labelled(name, unit_of(dimension, units))
    if name.startswith("p_"):
        return f"probability of {name[2:]}".replace("_", " ")
    return name.replace("_fidelity", " fidelity")


def _text(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else style.label_of(value_text(value), 20)


def _is_numeric(axis: list[Any]) -> bool:
    return all(isinstance(value, int | float) for value in axis)


def _order(axis: list[Any]) -> list[int]:
    indices = range(len(axis))
    return sorted(indices, key=axis.__getitem__) if _is_numeric(axis) else list(indices)


@style.without_latex()
def sweep(
    swept: Sweep | os.PathLike[str], column: str = "physical_fidelity", *, ax: Axes | None = None
) -> Axes:
    """A column against the first varied setting, with a curve for each value of the others.

    Bars are standard errors. Besides the file's columns there are "infidelity" and
    "logical_infidelity", which like "leakage" get a logarithmic scale.
    """
    data = _Column.of(swept, column)
    (name, axis), *others = data.axes.items()
    order, numeric = _order(axis), _is_numeric(axis)
    x = np.array(axis, dtype=float)[order] if numeric else np.arange(len(axis))
    values, errors = (array[order].reshape(len(axis), -1).T for array in (data.values, data.errors))
    labels = [", ".join(map(_text, point)) for point in product(*(entry[1] for entry in others))]
    shown = min(len(labels), _MOST_CURVES)

    ax = style.axes(ax, height=4)
    for index in range(shown):
        graded = colormaps["viridis"](0.9 * index / shown)
        ax.errorbar(
            x,
            values[index],
            None if np.isnan(errors[index]).all() else errors[index],
            color=style.colour(index) if shown <= len(style.COLOURS) else graded,
            marker=_MARKERS[index % len(_MARKERS)],
            markersize=5,
            linewidth=1.3,
            linestyle="-" if numeric else "",
            capsize=3,
            label=labels[index],
        )
    if not numeric:
        ax.set_xticks(x, [_text(value) for value in axis], **style.VERBATIM)
        ax.set_xlim(-0.5, len(axis) - 0.5)
    elif x[0] > 0 and x[-1] >= 20 * x[0] and np.median(x) < 0.35 * x[-1]:
        ax.set_xscale("log")
    if data.logarithmic:
        ax.set_yscale("log")
    else:
        ax.ticklabel_format(axis="y", useOffset=False)
    ax.set_xlabel(_label(name, data.units), **style.VERBATIM)
    ax.set_ylabel(data.label, **style.VERBATIM)
    ax.grid(axis="y", color=style.PALE)
    if others:
        title = ", ".join(_label(other, data.units) for other, _ in others)
        style.legend(ax, title=title, ncols=math.ceil(shown / 12))
    hidden = [f"{counted(len(labels) - shown, 'curve')} not shown"] * (len(labels) > shown)
    style.note(ax, "; ".join([*data.remarks, *hidden]))
    return ax


@style.without_latex()
def sweep_map(
    swept: Sweep | os.PathLike[str], column: str = "physical_fidelity", *, ax: Axes | None = None
) -> Axes:
    """A column, as for `sweep`, in colour over two varied settings, with a cell for each point."""
    data = _Column.of(swept, column)
    if len(data.axes) != 2:
        raise BraidqlError(
            f"a map needs two settings with several values each, and this sweep has "
            f"{len(data.axes)}; draw it as curves, with the picture 'sweep'"
        )
    orders = [_order(axis) for axis in data.axes.values()]
    ax = style.axes(ax, 6.5, 4.2)
    cells = ax.imshow(
        data.values[np.ix_(*orders)].T,
        cmap=colormaps["viridis"].with_extremes(bad=style.PALE),
        norm="log" if data.logarithmic else None,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
    )
    for side, (name, axis), order in zip(
        (ax.xaxis, ax.yaxis), data.axes.items(), orders, strict=True
    ):
        ticks = range(0, len(axis), math.ceil(len(axis) / _MOST_TICKS))
        side.set_ticks(ticks, [_text(axis[order[tick]]) for tick in ticks], **style.VERBATIM)
        side.set_label_text(_label(name, data.units), **style.VERBATIM)
    bar = ax.figure.colorbar(cells, cax=ax.inset_axes((1.02, 0, 0.035, 1)))
    bar.set_label(data.label, **style.VERBATIM)
    if not data.logarithmic:
        bar.ax.ticklabel_format(axis="y", useOffset=False)
    style.note(ax, "; ".join(data.remarks))
    return ax
