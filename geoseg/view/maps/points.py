"""A map of regions under reference points, with those where it is wrong marked."""

import os

import cartopy.crs as ccrs
import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from geoseg.analysis.change.classified import Classified
from geoseg.earth.body import Body
from geoseg.view.colours import MISSING, plain
from geoseg.view.legend import Legend
from geoseg.view.maps.change import footprint_of
from geoseg.view.maps.panel import FAINT, INK, label_graticule, paint
from geoseg.view.maps.sheet import Sheet
from geoseg.view.maps.window import Window
from geoseg.view.scale import as_bytes

_WIDTH, _TALLEST, _MARGIN, _TOP, _KEY_HEIGHT = 10.0, 6.5, 0.7, 1.0, 1.0  # in inches
_DPI = 110
_PALENESS = 0.35
_MOST_IN_A_KEY = 10


def save_points_map(
    shapes: Classified,
    regions: list[int],
    legend: Legend,
    body: Body,
    points: pd.DataFrame,
    title: str,
    summary: str,
    path: str | os.PathLike[str],
) -> None:
    """`legend` is for `regions`, in order. `points` has lon, lat, region (the map's) and reference."""
    window = Window(footprint_of(shapes.polygons, body))
    across = min(_WIDTH - 2 * _MARGIN, _TALLEST * window.aspect)
    down = across / window.aspect
    sheet = Sheet(_WIDTH, _TOP + down + _KEY_HEIGHT, _DPI)
    sheet.write(title, _MARGIN, 0.25, 15, weight="bold")
    sheet.write(summary, _MARGIN, 0.6, 10.5, FAINT)

    lon, lat, on_globe = window.places(max(across, down) * _DPI)
    colours = legend.rgb
    palette = np.vstack([MISSING, colours + _PALENESS * (1 - colours)])
    rows = np.searchsorted([-1, *regions], shapes.regions_at(lon, lat))
    image = np.zeros((*on_globe.shape, 4), np.uint8)
    image[on_globe] = as_bytes(np.column_stack([palette, np.ones(len(palette))]))[rows]
    ax = sheet.map(window, (_WIDTH - across) / 2, _TOP, across, down)
    paint(ax, window, image, body.is_earth)
    if window.footprint.is_regional:
        label_graticule(ax, window)

    key: list[Patch | Line2D] = [
        Patch(facecolor=colour, edgecolor=FAINT, label=plain(each, 24))
        for each, colour in zip(legend.labels[:_MOST_IN_A_KEY], palette[1:], strict=False)
    ]
    degrees = ccrs.Geodetic(window.projection.globe)
    placed = window.projection.transform_points(degrees, points["lon"].to_numpy(), points["lat"].to_numpy())
    wrong = (points["region"] != points["reference"]).to_numpy(bool)
    for label, which, marker, size, fill in (
        ("right", ~wrong, "o", 3.5, "white"),
        ("wrong", wrong, "X", 7, INK),
    ):
        edge = INK if fill == "white" else "white"
        marks = Line2D(
            *placed[which, :2].T, linestyle="", marker=marker, markersize=size, label=f"the map is {label}"
        )
        marks.set(markerfacecolor=fill, markeredgecolor=edge, markeredgewidth=0.6, transform=ax.transData)
        ax.add_artist(marks)
        key.append(marks)
    sheet.figure.legend(handles=key, loc="lower center", ncols=min(len(key), 6), frameon=False, fontsize=9)
    sheet.render().save(path, format="PNG", compress_level=3)
