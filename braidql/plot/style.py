"""What all pictures share: colours, axes, legends and notes."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from braidql.errors import BraidqlError
from braidql.settings import Settings
from braidql.tables.page import printable
from braidql.tables.phrases import shortened

# Okabe and Ito's colour-blind-safe set, with grey for its yellow, which fades on white.
BLUE, RED, GREEN, PINK = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, BLACK, GREY = "#E69F00", "#56B4E9", "#000000", "#808080"
COLOURS = (BLUE, RED, GREEN, PINK, ORANGE, SKY, BLACK, GREY)
PALE = "#E8E8E8"
# Dark is topological and light is trivial, so that colour is left to the Majoranas.
WIRE_SHADES = LinearSegmentedColormap.from_list("wire", ["#1B2433", "#7C8797", "#D6D6D6"])

SMALL = 8
# Keywords for text that a user wrote, in which $ and \ mean nothing.
VERBATIM: dict[str, Any] = {"parse_math": False, "usetex": False}


@contextmanager
def without_latex() -> Iterator[None]:
    """A decorator for pictures: their labels are Unicode, which `text.usetex` cannot set."""
    # rc_context would also undo what a notebook's backend sets up with the first figure.
    asked, plt.rcParams["text.usetex"] = plt.rcParams["text.usetex"], False
    try:
        yield
    finally:
        plt.rcParams["text.usetex"] = asked


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def axes(ax: Axes | None, width: float = 7.5, height: float = 3.4) -> Axes:
    """The axes given, or those of a new figure of this size in inches."""
    if ax is None:
        return plt.subplots(figsize=(width, height), layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise BraidqlError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    for label in (ax.xaxis.label, ax.yaxis.label):
        label.set_usetex(False)
    return ax


def labelled(name: str, unit: str) -> str:
    """A quantity with its unit; energies in units of the hopping read as a ratio."""
    if unit == "t":
        return f"{name} / t"
    return f"{name} ({unit.replace('hbar', 'ħ')})" if unit else name


def time_axis(ax: Axes, end: float, settings: Settings) -> None:
    ax.set_xlim(0, end or 1)
    ax.set_xlabel(labelled("time", settings.units.time))


def legend(ax: Axes, **options: Any) -> None:
    """Beside the axes, where it hides no curve."""
    box = ax.legend(
        loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=SMALL, **options
    )
    box.get_title().set(fontsize=SMALL, **VERBATIM)
    for text in box.get_texts():
        text.set(**VERBATIM)


def note(ax: Axes, text: str) -> None:
    """Says above the axes what the picture leaves out."""
    if text:
        ax.set_title(text, loc="right", fontsize=SMALL, fontstyle="italic", **VERBATIM)


def label_of(text: str, width: int) -> str:
    """A user's text on one short line."""
    return shortened(" ".join(printable(text).split()), width)


def width_in_points(ax: Axes) -> float:
    return float(ax.get_window_extent().width * 72 / ax.figure.dpi)
