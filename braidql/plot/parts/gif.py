"""An animation that turns itself into a small GIF quickly."""

import base64
import io
from collections.abc import Callable, Iterator

import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from PIL import Image

_DPI = 80
_MILLISECONDS, _LAST_MILLISECONDS = 80, 1200
_NEARLY_WHITE = 244


class Movie(FuncAnimation):
    """`show` sets the figure to a frame, and returns the artists that change, lowest first."""

    def __init__(self, figure: Figure, show: Callable[[int], list[Artist]], frames: int) -> None:
        super().__init__(figure, show, frames, interval=_MILLISECONDS)
        self._parts = figure, show, frames

    def _repr_html_(self) -> str:
        """A notebook plays the GIF."""
        return f'<img src="data:image/gif;base64,{base64.b64encode(self.gif()).decode()}">'

    def gif(self) -> bytes:
        """All frames share a palette, so the file holds only what changes between them."""
        frames: list[Image.Image] = []
        for image in self._images():
            palette = frames[0] if frames else _palette_of(image)
            frames.append(image.quantize(palette=palette, dither=Image.Dither.NONE))
        durations = [_MILLISECONDS] * (len(frames) - 1) + [_LAST_MILLISECONDS]
        data = io.BytesIO()
        frames[0].save(
            data, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0
        )
        return data.getvalue()

    def _images(self) -> Iterator[Image.Image]:
        """Axes and labels take most of the time, and are drawn only once."""
        figure, show, frames = self._parts
        dpi, figure.dpi = figure.dpi, _DPI
        moving = show(0)
        try:
            renderer = RendererAgg(int(figure.bbox.width), int(figure.bbox.height), _DPI)
            for artist in moving:
                artist.set_visible(False)
            figure.draw(renderer)
            background = renderer.copy_from_bbox(figure.bbox)
            for frame in range(frames):
                renderer.restore_region(background)
                for artist in show(frame):
                    artist.set_visible(True)
                    artist.draw(renderer)
                yield Image.fromarray(np.asarray(renderer.buffer_rgba())).convert("RGB")
        finally:
            figure.dpi = dpi
            for artist in moving:
                artist.set_visible(True)


def _palette_of(image: Image.Image) -> Image.Image:
    """Pillow matches colours coarsely, and would give the page any tint that is close to white."""
    palette = image.quantize(255, Image.Quantize.MAXCOVERAGE)
    colours = np.reshape(palette.getpalette() or [], (-1, 3))
    colours[colours.min(axis=1) >= _NEARLY_WHITE] = 255
    palette.putpalette(colours.ravel().tolist())
    return palette
