"""The contours alone, over whatever the user has drawn."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import shapely
import xarray as xr
from cartopy.mpl.geoaxes import GeoAxes
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.earth.body import Body, crs_text
from geoseg.earth.grids.recognise import coordinate
from geoseg.earth.polygons.project import projection_to
from geoseg.view.maps.footprint import Footprint
from geoseg.view.maps.lines import joined
from geoseg.view.maps.window import Window

_STYLE: dict[str, Any] = {"color": "black", "linewidth": 0.8}


def draw_outlines(
    contours: Sequence[shapely.Geometry], field: xr.DataArray | None, body: Body, ax: Any, **style: Any
) -> Axes:
    """Cartopy axes get them in their projection. Any others get them in the field's own coordinates."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.gca()
    if not isinstance(ax, Axes):
        raise InputError(f"`ax` is a {type(ax).__name__}. Give one matplotlib Axes.")
    if isinstance(ax, GeoAxes):
        points = Window(Footprint.world(), ax.projection).trace(joined(contours))
    else:
        points = joined(contours) if field is None else _in_own_coordinates(contours, field, body)
    is_bare = not (ax.has_data() or isinstance(ax, GeoAxes))
    style = _STYLE | normalize_kwargs(style, Line2D)
    Axes.plot(ax, *points.T, transform=ax.transData, scalex=is_bare, scaley=is_bare, **style)
    return ax


def _in_own_coordinates(contours: Sequence[shapely.Geometry], field: xr.DataArray, body: Body) -> NDArray:
    lon = coordinate(field, "degrees_east")
    if lon.ndim == 2 and (crs := crs_text(field)):
        points = projection_to(crs, body)(joined(contours))
        return np.where(np.isfinite(points), points, np.nan)
    # A file may count its longitudes from 0 to 360.
    low, high = float(lon.min()), float(lon.max())
    west = (low + high) / 2 - 180
    turns = np.array([np.floor((west + 180) / 360), np.ceil((west + 180) / 360)]) * 360
    lines = np.array(contours, object)
    pieces = [
        shapely.clip_by_rect(shapely.transform(lines, partial(np.add, [turn, 0])), west, -91, west + 360, 91)
        for turn in np.unique(turns)
    ]
    return joined(list(np.concatenate(pieces)))
