"""Zones on a map: their outlines, and the names of the largest."""

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from geoseg.view.colours import plain
from geoseg.view.content import ZoneContent
from geoseg.view.maps.lines import joined, outlines_of
from geoseg.view.maps.panel import stroke
from geoseg.view.maps.window import Window

_COLOUR = "#8a1060"
_MOST_NAMES, _LONGEST_NAME, _POINTS = 30, 22, 8


def draw_zones(ax: Axes, window: Window, zones: ZoneContent | None, named: bool) -> None:
    if zones is None:
        return
    lines = window.trace(joined(outlines_of(zones.shapes)))
    width = float(np.interp(len(lines), [3_000, 30_000], [1.1, 0.5]))
    stroke(ax, lines, "white", 2.2 * width, alpha=0.7)
    stroke(ax, lines, _COLOUR, width)
    if named:
        _name(ax, window, zones)


def _name(ax: Axes, window: Window, zones: ZoneContent) -> None:
    """From the largest observed area down, leaving out a name that would run into another."""
    areas = zones.areas.sum(axis=1)
    left, right, bottom, top = window.extent
    letter = _POINTS / 72 * ax.figure.dpi * (right - left) / ax.bbox.width
    taken: list[shapely.Geometry] = []
    for zone in np.argsort(-areas, kind="stable")[: min(_MOST_NAMES, np.count_nonzero(areas))]:
        name, (x, y) = plain(zones.names[zone], _LONGEST_NAME), window.trace(zones.places[[zone]])[0]
        half = 0.32 * letter * len(name)
        if not (left < x < right and bottom < y < top):
            continue
        x, y = min(max(x, left + half), right - half), np.clip(y, bottom + letter, top - letter)
        room = shapely.box(x - half, y - 0.7 * letter, x + half, y + 0.7 * letter)
        if not any(room.intersects(other) for other in taken):
            taken.append(room)
            text = ax.text(x, y, name, size=_POINTS, color=_COLOUR, ha="center", va="center", usetex=False)
            text.set(path_effects=[withStroke(linewidth=2.5, foreground="white")], in_layout=False)
