"""Maps of how often each place was in each region."""

import math
import os
from collections.abc import Sequence

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from numpy.typing import NDArray

from geoseg.view.colours import MISSING
from geoseg.view.content import Content
from geoseg.view.maps.layers import Layers
from geoseg.view.maps.panel import paint
from geoseg.view.maps.sheet import Sheet
from geoseg.view.maps.window import Window

_MOST_MAPS = 12
_WIDTH, _GAP, _TITLE, _TALLEST, _DPI = 11.0, 0.25, 0.35, 4.0, 100


def save_frequency_maps(
    step: Content, frequencies: NDArray, names: Sequence[str], path: str | os.PathLike[str]
) -> None:
    """Write a PNG with a map for each region. `frequencies` has a row for each cell of the step's grid."""
    layers, count = Layers(step), min(len(names), _MOST_MAPS)
    window, columns = Window(layers.footprint), 2 if count in (1, 2, 4) else 3
    room = (_WIDTH - _GAP) / columns
    across = min(room - _GAP, _TALLEST * window.aspect)
    down = across / window.aspect
    bottom = math.ceil(count / columns) * (down + _TITLE + _GAP)
    sheet, cells = Sheet(_WIDTH, bottom + 0.65, _DPI), window.cells(layers.grid, max(across, down) * _DPI)
    colours = ScalarMappable(Normalize(0, 100), "YlGnBu")
    for region in range(count):
        row, column = divmod(region, columns)
        left, top = column * room + (room + _GAP - across) / 2, row * (down + _TITLE + _GAP)
        percent = 100 * frequencies[cells, region]
        image = np.where(np.isnan(percent)[..., None], MISSING, colours.to_rgba(percent)[..., :3])
        ax = sheet.map(window, left, top + _TITLE, across, down)
        paint(ax, window, np.dstack([image, cells >= 0]), step.on_earth)
        sheet.write(names[region][:30], left, top + 0.1, 11)
    bar = sheet.figure.colorbar(colours, cax=sheet.strip(_WIDTH / 2, bottom, 4), orientation="horizontal")
    bar.set_label("Share of the steps that observed the place (%)", size=9)
    bar.ax.tick_params(labelsize=9)
    sheet.render().save(path, format="PNG", compress_level=3)
