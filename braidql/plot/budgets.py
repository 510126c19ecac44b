"""The infidelity that each cause brings by itself."""

import os

from matplotlib.axes import Axes

from braidql.errors import BraidqlError
from braidql.plot import style
from braidql.plot.parts.subjects import expected
from braidql.results.comparison import Comparison

_ROUNDING = 1e-15


@style.without_latex()
def budget(compared: Comparison | os.PathLike[str], *, ax: Axes | None = None) -> Axes:
    """A bar for each cause, and one for all together.

    A figure smaller than its error is drawn hollow, as an upper bound.
    """
    compared = expected(compared, Comparison, "braidql.compare(..., budget=True)")
    if not compared.budget or not compared.rows:
        raise BraidqlError("this comparison has no budget; make one with compare --budget")
    rows = compared.budget_rows()
    ax = style.axes(ax, height=3.4)
    tops = [max(value + error, _ROUNDING) for _, value, error in rows if value or error]
    lowest = min(tops, default=_ROUNDING) / 10
    for place, (_, value, error) in enumerate(rows):
        colour = style.GREY if place == len(rows) - 1 else style.BLUE
        end, text = max(value + error, lowest), f"{value:.2g}"
        if value > error:
            ax.barh(place, value - lowest, 0.65, lowest, color=colour)
            ax.errorbar(value, place, xerr=error, color=style.BLACK, capsize=3, linewidth=1)
        elif error:
            ax.barh(place, end - lowest, 0.65, lowest, color="white", edgecolor=colour)
            text = f"below {end:.2g}"
        else:
            text = "none"
        offset = {"xytext": (5, 0), "textcoords": "offset points"}
        ax.annotate(text, (end, place), va="center", fontsize=style.SMALL, **offset)  # type: ignore[arg-type]
    ax.set_xscale("log")
    highest = max(tops, default=1.0)
    ax.set_xlim(lowest, highest * max(3.0, (highest / lowest) ** 0.15))
    ax.set_yticks(range(len(rows)), [name for name, _, _ in rows], **style.VERBATIM)
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.set_xlabel("infidelity of the whole gate, by each cause alone")
    ax.grid(axis="x", color=style.PALE)
    ax.set_axisbelow(True)
    return ax
