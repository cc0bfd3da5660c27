"""Maps of a result: one panel, a row of globes, and the three panels of map.png."""

import os
from collections.abc import Sequence
from typing import IO, Any, cast

import cartopy.crs as ccrs
import numpy as np
from cartopy.mpl.geoaxes import GeoAxes
from matplotlib.axes import Axes
from matplotlib.transforms import Affine2DBase, ScaledTranslation, blended_transform_factory
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.view.colours import plain
from geoseg.view.content import Content
from geoseg.view.maps.footprint import Footprint
from geoseg.view.maps.layers import Layers, What, check_layer
from geoseg.view.maps.lines import joined
from geoseg.view.maps.panel import FAINT, add_key, add_scale_bar, key_inches, label_graticule, outline, paint
from geoseg.view.maps.sheet import Sheet
from geoseg.view.maps.window import Window
from geoseg.view.maps.zones import draw_zones
from geoseg.view.words import subject, summary

_SIDES = ((-90.0, 15.0), (30.0, 15.0), (150.0, 15.0), (0.0, 90.0), (0.0, -90.0))
_TITLES: dict[What, str] = {
    "original": "Original, with outlines",
    "regions": "Regions",
    "restored": "Restored",
}
_DPI = 130


def draw_map(
    content: Content,
    what: What = "original",
    *,
    ax: Axes | None = None,
    projection: ccrs.Projection | None = None,
    contours: bool = True,
    bands: Any = None,
) -> Axes:
    """Draw one layer with its colour bar, on `ax` or on cartopy axes in a new figure, and return the axes.

    Cartopy axes keep their projection, and their extent if one was set. On ordinary axes, x and y become
    those of the projection.
    """
    check_layer(what)
    if projection is not None and not isinstance(projection, ccrs.Projection):
        raise InputError(f"The projection is {projection!r}. Give one of cartopy's, such as ccrs.Robinson().")
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"`ax` is a {type(ax).__name__}. Give one matplotlib Axes.")
    extent = None
    if isinstance(ax, GeoAxes):
        if projection is not None and projection != ax.projection:
            raise InputError("The axes already have another projection. Give `ax` or `projection`, not both.")
        projection = ax.projection
        extent = None if ax.get_autoscale_on() else (*ax.get_xlim(), *ax.get_ylim())
    layers = Layers(content, bands=bands)
    window = Window(layers.footprint, projection, extent)
    ax = ax or _new_axes(window, key_inches(layers) if what == "regions" else 0)
    _fill(ax, layers, window, what, joined(content.contours if contours else []))
    if layers.footprint.is_regional:
        label_graticule(ax, window)
        add_scale_bar(ax, window, layers.grid.body)
    # The key hangs a fixed number of inches below the map, whatever the map's size.
    inches = ax.figure.dpi_scale_trans + ScaledTranslation(0, 0, cast(Affine2DBase, ax.transAxes))
    strip = (0.15, -0.42 if layers.footprint.is_regional else -0.25, 0.7, 0.12)
    add_key(ax.inset_axes(strip, transform=blended_transform_factory(ax.transAxes, inches)), layers, what)
    ax.set_title(f"{plain(subject(content.run), 60)}: {what}", usetex=False)
    return ax


def draw_globes(
    content: Content,
    what: What = "original",
    *,
    sides: Sequence[tuple[float, float]] | None = None,
    contours: bool = True,
) -> list[GeoAxes]:
    """Draw one layer on a row of globes in a new figure, and return their axes.

    `sides` holds the longitude and latitude that each globe faces. By default three go round the equator
    and two face the poles, and regional data gets the one globe that faces it.
    """
    import matplotlib.pyplot as plt

    check_layer(what)
    layers = Layers(content)
    footprint = layers.footprint
    if sides is None:
        sides = [(footprint.lon, footprint.lat)] if footprint.is_regional else _SIDES
    facing = _checked_sides(sides)
    figure = plt.figure(figsize=(max(2.7 * len(facing), 5), 3.9))
    row = figure.add_gridspec(1, len(facing), left=0.01, right=0.99, bottom=0.22, top=0.89, wspace=0.05)
    points, axes = joined(content.contours if contours else []), []
    for index, (lon, lat) in enumerate(facing):
        window = Window(Footprint.world(), ccrs.Orthographic(lon, lat))
        axes.append(figure.add_subplot(row[index], projection=window.projection))
        _fill(axes[-1], layers, window, what, points)
    half = 2 / figure.get_figwidth()
    add_key(figure.add_axes((0.5 - half, 0.16, 2 * half, 0.03)), layers, what)
    figure.suptitle(f"{plain(subject(content.run), 50)}: {what}", usetex=False)
    return axes


def save_map(content: Content, path: str | os.PathLike[str] | IO[bytes], dpi: int = _DPI) -> None:
    """Write a PNG of the original with its contours, the regions, and the restored field."""
    layers = Layers(content)
    window = Window(layers.footprint)
    regional = layers.footprint.is_regional
    width, margin, below = 13.0, 0.65 if regional else 0.4, 0.35 if regional else 0.15
    boxes = panel_boxes(window.aspect, width, margin, key_height=below + 0.8)
    sheet = Sheet(
        width, max(top + height for _, top, _, height in boxes) + below + 0.85 + key_inches(layers), dpi
    )
    sheet.write(subject(content.run), margin, 0.25, 17, weight="bold")
    gaps = "" if (content.fields["region"].values >= 0).all() else " · grey is missing"
    sheet.write(summary(content.run, content.regions, content.patches) + gaps, margin, 0.6, 10.5, FAINT)

    cells = window.cells(layers.grid, max(boxes[0][2:]) * dpi)
    contours = window.trace(joined(content.contours))
    for (what, title), (left, top, across, down) in zip(_TITLES.items(), boxes, strict=True):
        ax = sheet.map(window, left, top, across, down)
        paint(ax, window, layers.image(what, cells), content.on_earth)
        if what == "regions" and layers.shows_doubt:  # lines would hide the doubt along them
            title += ", pale where unsure"
        elif what != "restored":
            outline(ax, contours, what)
        draw_zones(ax, window, content.zones, named=what == "regions")
        if regional:
            label_graticule(ax, window)
            add_scale_bar(ax, window, layers.grid.body)
        sheet.write(title, left + across / 2, top - 0.27, 11.5, ha="center")
        add_key(sheet.strip(left + across / 2, top + down + below, np.clip(across, 3, 4.2)), layers, what)
    sheet.render().save(path, format="PNG", compress_level=3)


def panel_boxes(aspect: float, width: float, margin: float, key_height: float) -> list[tuple[float, ...]]:
    """Left, top, width and height in inches. Wide maps go one above two, and others three abreast."""

    def row(count: int, top: float) -> list[tuple[float, ...]]:
        slot = (width - margin) / count
        across = min(slot - margin, 5.4 * aspect)
        return [(i * slot + (slot + margin - across) / 2, top, across, across / aspect) for i in range(count)]

    if aspect < 1.4:
        return row(3, 1.3)
    first = row(1, 1.3)
    return first + row(2, 1.3 + first[0][3] + key_height + 0.2)


def _fill(ax: Axes, layers: Layers, window: Window, what: What, contours: NDArray) -> None:
    # Twice the screen's pixels, so that the figure stays sharp when it is saved larger.
    cells = window.cells(layers.grid, min(2 * max(ax.bbox.size), 2400))
    paint(ax, window, layers.image(what, cells), layers.content.on_earth)
    outline(ax, window.trace(contours), what)
    draw_zones(ax, window, layers.content.zones, named=what == "regions")


def _new_axes(window: Window, below: float) -> GeoAxes:
    import matplotlib.pyplot as plt

    height = min(8.6 / window.aspect, 5.0)
    figure = plt.figure(figsize=(max(height * window.aspect + 1.4, 5), height + 1.6 + below))
    bottom, top = (1.1 + below) / figure.get_figheight(), 1 - 0.5 / figure.get_figheight()
    figure.subplots_adjust(left=0.1, right=0.96, bottom=bottom, top=top)
    return figure.add_subplot(projection=window.projection)


def _checked_sides(sides: object) -> NDArray[np.float64]:
    try:
        facing = np.asarray(sides, dtype=float)
    except (TypeError, ValueError):
        facing = np.empty(0)
    if facing.shape[1:] != (2,) or not np.isfinite(facing).all() or np.abs(facing[:, 1]).max() > 90:
        raise InputError(f"The sides are {sides!r}. Give pairs of longitude and latitude, such as [(0, 90)].")
    return facing
