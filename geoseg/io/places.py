"""Where a raster of any size lies, without a coordinate for each of its pixels."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.earth.box import Box
from geoseg.io.decoding.axes import Axes
from geoseg.io.decoding.coordinates import UNITS, Coordinates, degrees_variable
from geoseg.io.decoding.crop import confined
from geoseg.io.decoding.place import spatial_coordinates
from geoseg.io.reading import Reading

_LINES_PLACED = 32


@dataclass(frozen=True, eq=False)
class Places:
    """Where the rows and columns of a raster lie. A projected grid's degrees are computed when asked for."""

    dims: tuple[str, str]  # of the rows and of the columns
    coords: Coordinates  # none of two dimensions
    names: tuple[Hashable, Hashable] | None  # of a projected grid's longitude and latitude
    is_transposed: bool  # whether the file has the columns first
    leaves_globe: bool = False  # whether some pixels have no place

    @property
    def is_projected(self) -> bool:
        return self.names is not None

    @property
    def crs(self) -> str:
        return self.coords["spatial_ref"].attrs["crs_wkt"]

    @property
    def shape(self) -> tuple[int, int]:
        sizes = {dim: size for coord in self.coords.values() for dim, size in coord.sizes.items()}
        return sizes[self.dims[0]], sizes[self.dims[1]]

    def degrees(self, rows: NDArray, columns: NDArray) -> tuple[NDArray, NDArray]:
        """Longitude and latitude in a projected grid."""
        import pyproj

        from geoseg.io.decoding.datums import to_degrees

        y, x = (self.coords[dim].values for dim in self.dims)
        return to_degrees(pyproj.CRS.from_wkt(self.crs), *np.meshgrid(x[columns], y[rows]))

    def of(self, rows: Any, columns: Any, degrees: tuple[Any, Any] | None = None) -> Coordinates:
        """The coordinates of some rows and columns, whose `degrees` may be known."""
        chosen = dict(zip(self.dims, (rows, columns), strict=True))
        coords = {name: each.isel(chosen, missing_dims="ignore") for name, each in self.coords.items()}
        if self.names:
            lon, lat = degrees or self.degrees(rows, columns)
            coords[self.names[0]] = degrees_variable(self.dims, lon, "longitude")
            coords[self.names[1]] = degrees_variable(self.dims, lat, "latitude")
        return coords


def blank_field(places: Places, rows: Any = slice(None), columns: Any = slice(None)) -> xr.DataArray:
    """A field of zeros that take no memory."""
    coords = places.of(rows, columns)
    shape = [len(np.arange(size)[chosen]) for size, chosen in zip(places.shape, (rows, columns), strict=True)]
    return xr.DataArray(np.broadcast_to(np.float32(0), shape), coords, places.dims)


def field_like(example: xr.DataArray, bands: Any, coords: Coordinates) -> xr.DataArray:
    """`Windows.example` with values by band, row and column, and with their place."""
    values = bands if "band" in example.dims else bands[0]
    return xr.DataArray(
        values, {**example.coords.variables, **coords}, example.dims, example.name, example.attrs
    )


def places_of(part: xr.Dataset, axes: Axes, box: Box | None, reading: Reading) -> Places:
    sparse = {dim: slice(None, None, max(1, part.sizes[dim] // _LINES_PLACED)) for dim in axes.dims}
    coords = spatial_coordinates(part.isel(sparse), axes, replace(reading, lines=[], is_quiet=True))
    lon, lat = (
        next(name for name, each in coords.items() if each.attrs.get("units") == UNITS[kind])
        for kind in ("longitude", "latitude")
    )
    if coords[lat].ndim == 1:
        coords = spatial_coordinates(part, axes, reading)
        if box:
            coords = confined(np.empty(0), coords, box, reading)[1]
        dims = str(coords[lat].dims[0]), str(coords[lon].dims[0])
        return Places(dims, coords, None, dims != axes.dims)
    if "GeoTransform" not in getattr(coords.get("spatial_ref"), "attrs", {}):
        raise InputError(
            f"{reading.name} is on a curvilinear or turned grid, which cannot run in chunks. "
            "Take a part that fits in memory with --bbox, or put it on a map with gdalwarp."
        )
    assert axes.y is not None and axes.x is not None
    dims = str(part[axes.y].dims[0]), str(part[axes.x].dims[0])
    # Each axis is read whole, beside a few lines of the other.
    y, x = (
        spatial_coordinates(part.isel({other: sparse[other]}), axes, reading)[name]
        for name, other in ((axes.y, dims[1]), (axes.x, dims[0]))
    )
    down, across = ((axis.values[-1] - axis.values[0]) / (axis.size - 1) for axis in (y, x))
    transform = (x.values[0] - across / 2, across, 0, y.values[0] - down / 2, 0, down)
    coords["spatial_ref"].attrs["GeoTransform"] = " ".join(repr(float(term)) for term in transform)
    plane: Coordinates = {dims[0]: y, dims[1]: x, "spatial_ref": coords["spatial_ref"]}
    return Places(dims, plane, (lon, lat), dims != axes.dims, bool(np.isnan(coords[lat].values).any()))
