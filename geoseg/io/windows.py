"""Read a raster tile by tile. How its values are decoded and where it lies is decided once for all tiles."""

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, product
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.earth.box import Box
from geoseg.io.decoding.coordinates import UNITS, Coordinates, degrees_variable
from geoseg.io.decoding.crop import confined, rough_crop
from geoseg.io.decoding.layout import Layout
from geoseg.io.decoding.place import spatial_coordinates
from geoseg.io.decoding.values import load
from geoseg.io.reading import Reading

MOST_PIXELS_IN_CHUNKS = 4_000_000_000
_TILE = 1024, 8192  # multiples of the usual blocks of a file
_PROBES_A_SIDE, _PROBE_SIDE = 4, 64
_LINES_PLACED = 32
_SHARE = re.compile(r"[\d.]+%")


@dataclass(frozen=True, eq=False)
class Places:
    """Where the rows and columns of a raster lie. A projected grid's degrees are computed when asked for."""

    dims: tuple[str, str]  # of the rows and of the columns
    coords: Coordinates  # none of two dimensions
    names: tuple[Hashable, Hashable] | None  # of a projected grid's longitude and latitude
    is_transposed: bool  # whether the file has the columns first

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
        for name, values, kind in zip(
            self.names or (),
            degrees or self.degrees(rows, columns) if self.names else (),
            ("longitude", "latitude"),
            strict=False,
        ):
            coords[name] = degrees_variable(self.dims, values, kind)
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


class _TileReading(Reading):
    """A share of one tile says nothing of the raster, and would make each tile's line a new one."""

    def note(self, line: str) -> None:
        super().note(_SHARE.sub("some", line))

    def warn(self, line: str) -> None:
        super().warn(_SHARE.sub("some", line))


class Windows:
    """One step of an open source, or the part of it in a box."""

    def __init__(self, layout: Layout, time: Any, nodata: float | None, box: Box | None) -> None:
        self.reading = _TileReading(**vars(layout.reading))
        self._layout, self._nodata = replace(layout, reading=self.reading), layout.checked_nodata(nodata)
        self._dataset, self._date = layout.at(time)
        dims, self._box = layout.axes.dims, box
        numbers = {f"{dim} number": (dim, np.arange(self._dataset.sizes[dim])) for dim in dims}
        part = self._dataset.assign(numbers)
        if box:
            part = rough_crop(part, layout.axes, box, self.reading)
        rows, columns = (part.sizes[dim] for dim in dims)
        if rows * columns > MOST_PIXELS_IN_CHUNKS:
            raise InputError(
                f"{self.reading.name} has {rows} × {columns} pixels, and the limit is "
                f"{MOST_PIXELS_IN_CHUNKS:,}. Take a part with --bbox, or coarsen it with gdalwarp or cdo."
            )
        if min(rows, columns) < 2:
            raise InputError(f"{self.reading.name} is {rows} × {columns} pixels, too thin to run in chunks.")
        self.places = self._placed(part)
        self._numbers = [part[f"{dim} number"].values for dim in self.places.dims]

    def tiles(self) -> list[tuple[slice, slice]]:
        """Rows and columns, in the blocks of a dask array or else in a size that suits files."""
        blocks = self._dataset.variables[self._layout.names[0]].chunksizes
        sides = []
        for dim, numbers, side in zip(self.places.dims, self._numbers, _TILE, strict=True):
            bounds = np.cumsum(blocks[dim]) if blocks else np.arange(0, numbers.max() + side, side)
            if blocks:  # small ones are read several at a time
                bounds = bounds[np.diff(bounds // _TILE[0], prepend=0) > 0]
            tile = np.searchsorted(bounds, numbers, "right")
            starts = 1 + np.flatnonzero((np.diff(numbers) != 1) | (np.diff(tile) != 0))
            sides.append([slice(*ends) for ends in pairwise([0, *starts.tolist(), len(numbers)])])
        return list(product(*sides))

    def read(self, rows: slice, columns: slice) -> NDArray[np.floating]:
        """A tile's values by band, row and column.

        It is decoded together with a sample of the whole, so that a tile full of 99999 is known for missing.
        """
        bands, stored = self._bands(rows, columns), self._stored(rows, columns)
        together = [
            xr.Variable(self.places.dims, np.append(sample, tile)[None], band.attrs, band.encoding)
            for band, sample, tile in zip(bands.values(), self._sample, stored, strict=True)
        ]
        values = self._layout.values(together, self._nodata, self._layout.is_color(bands))
        values = values.reshape(len(bands), -1)[:, len(self._sample[0]) :].reshape(-1, *stored[0].shape)
        if self.places.is_projected and (self._box or self._leaves_globe):
            coords = self.places.of(rows, columns)
            assert self.places.names
            values = np.where(np.isnan(coords[self.places.names[1]].values), np.nan, values)
            values = confined(values, coords, self._box, self.reading)[0] if self._box else values
        return values

    def example(self) -> xr.DataArray:
        """One pixel with no place, which has the field's name, attributes, date and bands."""
        bands = self._bands(slice(1), slice(1))
        values = np.zeros((1, 1) if len(bands) == 1 else (len(bands), 1, 1), np.float32)
        return self._layout.assembled(values, {}, bands, self._date).transpose(..., *self.places.dims)

    def glimpse(self) -> xr.DataArray:
        """A few small windows side by side, on rows and columns that span the raster, to describe it by."""
        tiles = [self.read(*window) for window in self._probes()]
        values = np.block(
            [tiles[start : start + _PROBES_A_SIDE] for start in range(0, len(tiles), _PROBES_A_SIDE)]
        )
        rows, columns = (
            np.linspace(0, size - 1, count, dtype=int)
            for size, count in zip(self.places.shape, values.shape[1:], strict=True)
        )
        self.reading.note("It runs in chunks. The range and the missing share are those of a small sample.")
        return field_like(self.example(), values, self.places.of(rows, columns))

    def _window(self, rows: slice, columns: slice) -> xr.Dataset:
        spans = [numbers[part] for numbers, part in zip(self._numbers, (rows, columns), strict=True)]
        chosen = {
            dim: slice(span[0], span[-1] + 1) for dim, span in zip(self.places.dims, spans, strict=True)
        }
        return self._dataset.isel(chosen)

    def _bands(self, rows: slice, columns: slice) -> dict[str, xr.Variable]:
        return self._layout.bands(self._window(rows, columns))

    def _stored(self, rows: slice, columns: slice) -> list[NDArray]:
        stored = [load(band, self.reading) for band in self._bands(rows, columns).values()]
        return [each.T for each in stored] if self.places.is_transposed else stored

    @cached_property
    def _sample(self) -> list[NDArray]:
        """Stored numbers from all over the raster, for each band."""
        probes = [self._stored(*window) for window in self._probes()]
        return [np.concatenate([each.ravel() for each in band]) for band in zip(*probes, strict=True)]

    def _probes(self) -> Iterator[tuple[slice, ...]]:
        sides = []
        for numbers in self._numbers:
            starts = (len(numbers) * (np.arange(_PROBES_A_SIDE) + 0.5) / _PROBES_A_SIDE).astype(int)
            runs = [np.cumprod(np.diff(numbers[start : start + _PROBE_SIDE]) == 1).sum() for start in starts]
            sides.append([slice(start, start + run + 1) for start, run in zip(starts, runs, strict=True)])
        return product(*sides)

    def _placed(self, part: xr.Dataset) -> Places:
        axes, reading = self._layout.axes, self.reading
        sparse = {dim: slice(None, None, max(1, part.sizes[dim] // _LINES_PLACED)) for dim in axes.dims}
        coords = spatial_coordinates(part.isel(sparse), axes, replace(reading, lines=[], is_quiet=True))
        lon, lat = (
            next(name for name, each in coords.items() if each.attrs.get("units") == UNITS[kind])
            for kind in ("longitude", "latitude")
        )
        if coords[lat].ndim == 1:
            coords = spatial_coordinates(part, axes, reading)
            if self._box:
                coords = confined(np.empty(0), coords, self._box, reading)[1]
            dims = str(coords[lat].dims[0]), str(coords[lon].dims[0])
            return Places(dims, coords, None, dims != axes.dims)
        if "GeoTransform" not in getattr(coords.get("spatial_ref"), "attrs", {}):
            raise InputError(
                f"{reading.name} is on a curvilinear or turned grid, which cannot run in chunks. "
                "Take a part that fits in memory with --bbox, or put it on a map with gdalwarp."
            )
        assert axes.y is not None and axes.x is not None
        dims = str(part[axes.y].dims[0]), str(part[axes.x].dims[0])
        self._leaves_globe = bool(np.isnan(coords[lat].values).any())
        # Each axis is read whole, beside a few lines of the other.
        y, x = (
            spatial_coordinates(part.isel({other: sparse[other]}), axes, reading)[name]
            for name, other in ((axes.y, dims[1]), (axes.x, dims[0]))
        )
        down, across = ((axis.values[-1] - axis.values[0]) / (axis.size - 1) for axis in (y, x))
        transform = (x.values[0] - across / 2, across, 0, y.values[0] - down / 2, 0, down)
        coords["spatial_ref"].attrs["GeoTransform"] = " ".join(repr(float(term)) for term in transform)
        plane: Coordinates = {dims[0]: y, dims[1]: x, "spatial_ref": coords["spatial_ref"]}
        return Places(dims, plane, (lon, lat), dims != axes.dims)
