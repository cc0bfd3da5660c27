"""GIFs of the curves as they move, and of a batch through its steps."""

import os
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import shapely
from cartopy.mpl.geoaxes import GeoAxes
from PIL import Image

from geoseg._errors import InputError
from geoseg.io.paths import checked_path
from geoseg.view.content import Content
from geoseg.view.maps.layers import Layers, What, check_layer
from geoseg.view.maps.lines import joined
from geoseg.view.maps.panel import FAINT, add_key, add_scale_bar, key_inches, outline, paint
from geoseg.view.maps.sheet import Sheet
from geoseg.view.maps.window import Window
from geoseg.view.words import subject

_MOST_EVOLUTION_FRAMES = 80
_DPI = 100
_WIDTH = 8.0


def save_evolution(
    content: Content, frames: Sequence[Sequence[shapely.Geometry]], path: str | os.PathLike[str]
) -> None:
    """Write a GIF of the contours over the original. `frames` holds the lon/lat lines of each step.

    A long run is thinned evenly, keeping its first and last steps.
    """
    layers = Layers(content)
    window = Window(layers.footprint)
    sheet, ax = _stage(layers, window, "original")

    def pictures() -> Iterator[Image.Image]:
        for step in shown_steps(len(frames)):
            lines = outline(ax, window.trace(joined(frames[step])), "original")
            caption = sheet.write(f"step {step:.0f}", _WIDTH - 0.2, 0.17, 11, FAINT, ha="right")
            yield sheet.render()
            for artist in (*lines, caption):
                artist.remove()

    write_gif(pictures(), path, milliseconds=150)


def save_series_animation(
    contents: Iterable[Content], path: str | os.PathLike[str], what: What = "original"
) -> None:
    """Write a GIF with one frame for each result. All keep the first one's map and colour scale."""
    check_layer(what)

    def pictures() -> Iterator[Image.Image]:
        scale = window = None
        for content in contents:
            layers = Layers(content, scale)
            scale, window = layers.scale, window or Window(layers.footprint)
            sheet, ax = _stage(layers, window, what)
            outline(ax, window.trace(joined(content.contours)), what)
            yield sheet.render()

    write_gif(pictures(), path, milliseconds=500)


def _stage(layers: Layers, window: Window, what: What) -> tuple[Sheet, GeoAxes]:
    """One map with its title and key, and no contours yet."""
    height = min((_WIDTH - 0.4) / window.aspect, 5.0)
    width = height * window.aspect
    sheet = Sheet(_WIDTH, height + 1.45 + key_inches(layers), _DPI)
    sheet.write(subject(layers.content.run), 0.2, 0.15, 13, weight="bold")
    ax = sheet.map(window, (_WIDTH - width) / 2, 0.5, width, height)
    cells = window.cells(layers.grid, max(width, height) * _DPI)
    paint(ax, window, layers.image(what, cells), layers.content.on_earth)
    add_scale_bar(ax, window, layers.grid.body)
    add_key(sheet.strip(_WIDTH / 2, height + 0.65, 4), layers, what)
    return sheet, ax


def shown_steps(count: int) -> list[int]:
    """A long run is thinned evenly, keeping its first and last steps."""
    return np.linspace(0, count - 1, min(count, _MOST_EVOLUTION_FRAMES)).round().astype(int).tolist()


def write_gif(pictures: Iterable[Image.Image], path: str | os.PathLike[str], milliseconds: int) -> None:
    path = checked_path(path)
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"Cannot write to {str(path)!r}. Give a file name in a folder that exists.")
    frames: list[Image.Image] = []
    for picture in pictures:
        # One palette for all frames, or the colours would flicker.
        palette = frames[0] if frames else picture.quantize(255, Image.Quantize.MAXCOVERAGE)
        frames.append(picture.quantize(palette=palette, dither=Image.Dither.NONE))
    if not frames:
        raise InputError("There are no steps to animate. Give at least one.")
    durations = [milliseconds] * (len(frames) - 1) + [max(milliseconds, 1500)]
    frames[0].save(path, format="GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)
