"""Zones on a map: their outlines, and the names of the largest."""

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.patheffects import withStroke

from geoseg.view.colours import plain
from geoseg.view.content import ZoneContent
from geoseg.view.maps.lines import joined, outlines_of
from geoseg.view.maps.panel import stroke
from geoseg.view.maps.window import Window

_COLOUR = "#8a1060"
_UNDER_CONTOURS = 1.5
_MOST_NAMES, _LONGEST_NAME, _POINTS = 30, 22, 8


def zone_lines(zones: ZoneContent | None) -> list[shapely.Geometry]:
    """The outlines of the zones that hold any data."""
    return outlines_of(zones.shapes[zones.observed]) if zones else []


def draw_zones(ax: Axes, window: Window, zones: ZoneContent | None, named: bool) -> None:
    if zones is None:
        return
    lines = window.trace(joined(zone_lines(zones)))
    # Many zones are drawn faintly, or they would drown the contours.
    width = float(np.interp(len(zones.observed), [5, 40], [1.0, 0.45]))
    stroke(ax, lines, "white", 2 * width, alpha=0.5).set_zorder(_UNDER_CONTOURS)
    stroke(ax, lines, _COLOUR, width).set_zorder(_UNDER_CONTOURS)
    if named:
        _name(ax, window, zones)


def _name(ax: Axes, window: Window, zones: ZoneContent) -> None:
    """From the largest observed area down, leaving out a name that has no room or no letters in the font."""
    left, right, bottom, top = window.extent
    letter = _POINTS / 72 * ax.figure.dpi * (right - left) / ax.bbox.width
    font = get_font(findfont(FontProperties()))
    taken: list[shapely.Geometry] = []
    for zone in zones.observed[:_MOST_NAMES]:
        name, (x, y) = plain(zones.names[zone], _LONGEST_NAME), window.trace(zones.places[[zone]])[0]
        half = 0.32 * letter * len(name)
        if not (
            left < x < right and bottom < y < top and all(font.get_char_index(ord(each)) for each in name)
        ):
            continue
        x, y = min(max(x, left + half), right - half), np.clip(y, bottom + letter, top - letter)
        room = shapely.box(x - half, y - 0.7 * letter, x + half, y + 0.7 * letter)
        if not any(room.intersects(other) for other in taken):
            taken.append(room)
            text = ax.text(x, y, name, size=_POINTS, color=_COLOUR, ha="center", va="center", usetex=False)
            text.set(path_effects=[withStroke(linewidth=2.5, foreground="white")], in_layout=False)
