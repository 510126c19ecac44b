"""Pictures as files, written whole or not at all."""

import io
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from braidql.errors import BraidqlError
from braidql.files import FilePath, check_writable, write_whole
from braidql.plot.parts.gif import Movie

STILL, MOVING = (".png", ".svg", ".pdf"), (".gif",)

_DPI = 130
# Without a date, the same picture gives the same bytes.
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def save(picture: Axes | Figure | FuncAnimation, path: FilePath) -> None:
    """Writes a figure, or that of some axes, as .png, .svg or .pdf, and an animation as .gif."""
    if not isinstance(picture, Axes | Figure | Movie):
        raise BraidqlError(
            f"save takes axes, a figure or a plot.animation, not {type(picture).__name__}"
        )
    check_writable(path, *(MOVING if isinstance(picture, Movie) else STILL))
    write_whole(path, rendered(picture, path))


def rendered(picture: Axes | Figure | Movie, path: FilePath) -> bytes:
    """What `save` would write, in the format that the path's suffix names."""
    if isinstance(picture, Movie):
        return picture.gif()
    figure = picture if isinstance(picture, Figure) else picture.figure.figure
    format, data = Path(path).suffix.lower()[1:], io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "braidql"}):
        figure.savefig(
            data, format=format, dpi=_DPI, bbox_inches="tight", metadata=_UNDATED.get(format)
        )
    return data.getvalue()
