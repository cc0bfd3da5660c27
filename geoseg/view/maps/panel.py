"""What goes on one map: the image, the lines, and the key beside it."""

import textwrap

import numpy as np
import shapely
from cartopy.mpl.geoaxes import GeoAxes
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from numpy.typing import NDArray

from geoseg.earth.body import Body
from geoseg.view.colours import plain
from geoseg.view.maps.layers import Layers, What
from geoseg.view.maps.window import Window
from geoseg.view.words import area, length

INK = "#1c2330"
FAINT = "#667085"
_BEYOND_THE_GRID = "#f4f5f7"
_MOST_REGIONS_WITH_SHARES = 8
_CAPTION_LETTERS = 55  # a line, under the narrowest map
_ROW_INCHES = 0.2  # of the list of classes
# In degrees of radius. Beyond it, the scale changes too much across a map for one bar to hold.
_WIDEST_WITH_A_BAR = 30.0


def paint(ax: Axes, window: Window, image: NDArray, coast: bool) -> None:
    """Fill the axes with an image of the window, under a graticule and perhaps the coastlines."""
    # The image is already in the projection, so cartopy's own imshow has nothing to add.
    shown = Axes.imshow(
        ax, image, extent=window.extent, origin="upper", aspect="equal", interpolation="antialiased"
    )
    left, right, bottom, top = window.extent
    ax.set(xlim=(left, right), ylim=(bottom, top), facecolor=_BEYOND_THE_GRID)
    if isinstance(ax, GeoAxes):
        ax.spines["geo"].set(edgecolor=FAINT, linewidth=0.6)
    else:
        world = shapely.Polygon(window.projection.boundary).buffer(0)
        edge = shapely.get_coordinates(world & shapely.box(left, bottom, right, top))
        ax.set(frame_on=False, xticks=[], yticks=[])
        shown.set_clip_path(ax.add_patch(Polygon(edge, facecolor=_BEYOND_THE_GRID, zorder=-1)))
        stroke(ax, edge, FAINT, 0.6).set_clip_on(False)
    for family in window.graticule:
        for line in family.values():
            stroke(ax, line, INK, 0.3, alpha=0.25)
    if coast:
        stroke(ax, window.coast, INK, 0.4, alpha=0.6)


def stroke(ax: Axes, points: NDArray, colour: str, width: float, alpha: float = 1.0) -> Line2D:
    """Draw projected lines."""
    line = Line2D(*points.T, color=colour, linewidth=width, alpha=alpha, transform=ax.transData)
    line.set_in_layout(False)
    ax.add_artist(line)
    return line


def outline(ax: Axes, points: NDArray, what: What, weight: float = 1.0) -> list[Line2D]:
    """Draw projected contours. On a field they get a pale edge, to show against dark and light alike."""
    # Crowded contours are thinner, or they would hide the field.
    width = weight * float(np.interp(len(points), [10_000, 100_000], [0.8, 0.35]))
    if what == "regions":
        return [stroke(ax, points, INK, 0.7 * width)]
    return [stroke(ax, points, "white", 2.2 * width, alpha=0.65), stroke(ax, points, "black", width)]


def label_graticule(ax: Axes, window: Window) -> None:
    """Name the meridians where they meet the bottom edge, and the parallels at the left edge."""
    left, right, bottom, top = window.extent
    meridians, parallels = window.graticule
    inch = ax.figure.dpi * max((right - left) / ax.bbox.width, (top - bottom) / ax.bbox.height)
    for lines, axis, across, edge, limits, signs, gap in (
        (meridians, ax.xaxis, 1, bottom, (left, right), "EW", 0.55 * inch),
        (parallels, ax.yaxis, 0, left, (bottom, top), "NS", 0.2 * inch),
    ):
        ticks: dict[float, str] = {}
        for degrees, line in lines.items():
            beyond = line[:, across] - edge
            for i in np.flatnonzero(beyond[:-1] * beyond[1:] < 0)[:1]:
                place = (line[i] + (line[i + 1] - line[i]) * beyond[i] / (beyond[i] - beyond[i + 1]))[
                    1 - across
                ]
                room = all(abs(place - other) > gap for other in ticks)
                if room and limits[0] < place < limits[1]:
                    angle = round((degrees + 180) % 360 - 180, 8)
                    ticks[place] = f"{abs(angle):.8g}°{signs[int(angle < 0)] if angle % 180 else ''}"
        axis.set_visible(True)
        axis.set_ticks(list(ticks), list(ticks.values()))
    ax.tick_params(labelsize=8, colors=FAINT, length=2)


def add_scale_bar(ax: Axes, window: Window, body: Body) -> None:
    """A round length of up to a quarter of the map's width, which is true in its middle."""
    if window.footprint.radius > _WIDEST_WITH_A_BAR or not (unit := window.km_per_unit(body)) > 0:
        return
    most = unit * (window.extent[1] - window.extent[0]) / 4
    power = 10 ** np.floor(np.log10(most))
    km = power * max(step for step in (1, 2, 5) if step * power <= most)
    thickness = (window.extent[3] - window.extent[2]) / 150
    style = {"color": INK, "size_vertical": thickness, "fontproperties": {"size": 8}, "label_top": True}
    bar = AnchoredSizeBar(ax.transData, km / unit, length(km), "lower left", 0.3, 0.8, **style)
    bar.patch.set(alpha=0.8, linewidth=0)
    ax.add_artist(bar)


def key_inches(layers: Layers) -> float:
    """The height that the tallest key needs beyond that of a colour bar."""
    return max(0.0, _ROW_INCHES * len(layers.legend.names or ()) - 0.6)


def _list_classes(ax: Axes, layers: Layers) -> None:
    legend, areas = layers.legend, layers.content.regions["area_km2"]
    labels = [
        f"{plain(name, 28)}: {area(km2, areas.sum())} ({km2 / areas.sum():.1%})"
        for name, km2 in zip(legend.labels, areas, strict=False)
    ]
    swatches = [Patch(facecolor=colour, edgecolor=FAINT, linewidth=0.4) for colour in legend.colours]
    ax.set_axis_off()
    key = ax.legend(
        swatches, [""] * len(labels), loc="upper center", fontsize=9, frameon=False, borderaxespad=0
    )
    for text, label in zip(
        key.get_texts(), labels, strict=True
    ):  # A label that begins with _ would be dropped.
        text.set(text=label, usetex=False)


def add_key(ax: Axes, layers: Layers, what: What) -> None:
    """Fill `ax`, a flat strip, with the colour bar of a layer."""
    if what == "regions" and layers.legend.names:
        _list_classes(ax, layers)
        return
    if what == "regions":
        count = layers.region_count
        colours = ScalarMappable(Normalize(-0.5, count - 0.5), ListedColormap(layers.legend.rgb))
        bar = ax.figure.colorbar(colours, cax=ax, orientation="horizontal")
        regions = layers.content.regions
        if count <= _MOST_REGIONS_WITH_SHARES and "fraction" in regions:
            labels = [
                f"{k}\n{share:.0%}" for k, share in zip(regions["region"], regions["fraction"], strict=True)
            ]
            bar.set_ticks(list(regions["region"]), labels=labels)
            caption = "Region and its share of the area"
        else:
            bar.set_ticks(MaxNLocator(integer=True, min_n_ticks=1))
            caption = "Region"
    elif layers.in_colour:
        ax.set_axis_off()
        caption = textwrap.fill(plain(layers.quantity, 150), _CAPTION_LETTERS) if layers.is_composite else ""
        ax.text(0.5, 1, caption, size=9, ha="center", va="top", transform=ax.transAxes, usetex=False)
        return
    else:
        scale = layers.scale
        colours = ScalarMappable(scale.norm, scale.colormap)
        bar = ax.figure.colorbar(colours, cax=ax, orientation="horizontal", extend="both", extendfrac=0.03)
        ticks = scale.ticks()
        bar.set_ticks(list(ticks), labels=list(ticks.values()))
        bar.minorticks_off()
        caption = plain(layers.quantity)
    bar.outline.set_visible(False)  # type: ignore[operator]
    ax.tick_params(labelsize=9, length=2, color=FAINT)
    ax.set_xlabel(caption, fontsize=9, usetex=False)
