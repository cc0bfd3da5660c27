"""The grid of a field, from its coordinates."""

from __future__ import annotations

import threading
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from geoseg._errors import InputError
from geoseg.earth.body import WGS84, Body, crs_text
from geoseg.earth.grids.axis import Bounds, latitude_axis, longitude_axis, typical_step, unrounded
from geoseg.earth.grids.base import Grid, digest
from geoseg.earth.grids.curved import CurvedGrid
from geoseg.earth.grids.lonlat import LonLatGrid
from geoseg.earth.grids.quads import QuadGrid
from geoseg.earth.grids.strides import BREAK
from geoseg.earth.grids.swath import curvilinear_grid

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["CurvedGrid", "Grid", "LonLatGrid", "QuadGrid", "coordinate", "grid_of"]

_GRIDS_KEPT = 4
_recent: dict[str, Grid] = {}
_lock = threading.Lock()


def grid_of(field: xr.DataArray, body: Body = WGS84) -> Grid:
    """The cells of a field as the readers give it. The last few grids are remembered."""
    lat, lon = coordinate(field, "degrees_north"), coordinate(field, "degrees_east")
    dims = tuple(str(dim) for dim in field.dims if dim in lat.dims or dim in lon.dims)
    if len(dims) != 2 or lat.ndim != lon.ndim or 0 in field.shape:
        raise InputError(
            f"Latitude {dict(lat.sizes)} and longitude {dict(lon.sizes)} do not span a grid. "
            "Give a raster with two spatial dimensions."
        )
    used = [each for each in field.coords.values() if each.ndim and set(each.dims) <= set(dims)]
    numbers = [
        part for each in used if each.dtype.kind in "fiu" for part in (each.name, each.dims, each.values)
    ]
    key = digest(dims, body, crs_text(field), *numbers)
    with _lock:
        grid = _recent.pop(key, None) or _build(field, lat, lon, (dims[0], dims[1]), body, key)
        _recent[key] = grid
        if len(_recent) > _GRIDS_KEPT:
            del _recent[next(iter(_recent))]
    return grid


def coordinate(field: xr.DataArray, units: str) -> xr.DataArray:
    """The field's latitude ("degrees_north") or longitude ("degrees_east")."""
    for name, found in field.coords.items():
        if found.attrs.get("units") == units and not str(name).endswith(("_lower", "_upper")):
            return found
    raise InputError(f"The field has no coordinate in {units}. Open it with geoseg.open_raster.")


def _build(
    field: xr.DataArray, lat: xr.DataArray, lon: xr.DataArray, dims: tuple[str, str], body: Body, key: str
) -> Grid:
    if lat.ndim == 1:
        height, width = _pixel_size(field)
        bounds = _bounds(field, lat, height), _bounds(field, lon, width)
        return _lonlat_grid(lat.values, lon.values, bounds, lat.dims[0] == dims[0], dims, body, key)
    north, east = (each.transpose(*dims).values.astype(float) for each in (lat, lon))
    lost = ~((np.abs(north) <= 90.001) & np.isfinite(east))
    north[lost] = east[lost] = np.nan

    crs = crs_text(field)
    if crs and all(dim in field.coords and not _skips(field[dim].values) for dim in dims):
        centres = body.to_sphere(east, north)
        if y_first := _y_first(field, dims, crs, east, north):
            from geoseg.earth.grids.projected import ProjectedGrid

            y, x = (unrounded(field[dim].values) for dim in dims[::y_first])
            return ProjectedGrid(x, y, _pixel_size(field), y_first > 0, crs, centres, dims, body, key)
    for lat_first, rows, columns in ((True, north, east), (False, north.T, east.T)):
        if np.ptp(rows, axis=1).max() < 1e-9 and np.ptp(columns, axis=0).max() < 1e-9:
            return _lonlat_grid(rows[:, 0], columns[0], (None, None), lat_first, dims, body, key)
    return curvilinear_grid(body.to_sphere(east, north), dims, body, key)


def _skips(axis: np.ndarray) -> bool:
    """Whether a projected axis leaves a stretch out, as between tiles that are not neighbours."""
    if axis.dtype.kind not in "fiu" or len(axis) < 4:
        return False
    steps = np.pad(np.abs(np.diff(axis.astype(float))), 1, mode="reflect")
    return bool(np.any(steps[1:-1] > (1 + BREAK) * np.maximum(steps[:-2], steps[2:])))


def _y_first(field: xr.DataArray, dims: tuple[str, str], crs: str, lon: np.ndarray, lat: np.ndarray) -> int:
    """1 if the dimensions are the CRS's y and x, -1 if x and y, 0 if the CRS does not explain them."""
    from geoseg.earth.grids.projected import projection_of

    known = np.flatnonzero(np.isfinite(lat))
    if not len(known) or any(field[dim].dtype.kind not in "fiu" for dim in dims):
        return 0
    sample = known[np.linspace(0, len(known) - 1, 23).astype(int)]
    first, second = (field[d].values[i] for d, i in zip(dims, np.divmod(sample, lat.shape[1]), strict=True))
    to_lonlat, listed = (
        partial(projection_of(crs).transform, direction="INVERSE"),
        WGS84.to_sphere(lon.flat[sample], lat.flat[sample]),
    )
    step = max(typical_step(field[dim].values) for dim in dims) or _pixel_size(field)[1]
    for answer, x, y in ((1, second, first), (-1, first, second)):
        with np.errstate(invalid="ignore"):
            here, beside = WGS84.to_sphere(*to_lonlat(x, y)), WGS84.to_sphere(*to_lonlat(x + step, y))
        if np.mean(np.linalg.norm(here - listed, axis=1) < 0.1 * np.linalg.norm(beside - here, axis=1)) > 0.7:
            return answer
    return 0


def _pixel_size(field: xr.DataArray) -> tuple[float, float]:
    """The height and width that an image states, in its CRS's units, or else 0. A lone row has no other."""
    stated = field["spatial_ref"].attrs.get("GeoTransform", "") if "spatial_ref" in field.coords else ""
    try:
        _, width, _, _, _, height = map(float, str(stated).split())
    except ValueError:
        return 0.0, 0.0
    return abs(height), abs(width)


def _bounds(field: xr.DataArray, centres: xr.DataArray, size: float) -> Bounds | None:
    if size and centres.size == 1:
        return centres.values - size / 2, centres.values + size / 2
    lower, upper = (field.coords.get(f"{centres.name}_{side}") for side in ("lower", "upper"))
    return (
        None if lower is None or upper is None else (lower.values.astype(float), upper.values.astype(float))
    )


def _lonlat_grid(
    lat: np.ndarray,
    lon: np.ndarray,
    bounds: tuple[Bounds | None, Bounds | None],
    lat_first: bool,
    dims: tuple[str, str],
    body: Body,
    key: str,
) -> LonLatGrid:
    if not (np.isfinite(lat).all() and np.isfinite(lon).all()):
        raise InputError("Some latitudes or longitudes are missing. Drop those rows or columns first.")
    lat, lon = unrounded(lat), unrounded(lon)
    rows = latitude_axis(lat, bounds[0], typical_step(lon))
    columns = longitude_axis(lon, bounds[1], typical_step(lat))
    return LonLatGrid(rows, columns, lat_first, dims, body, key)
