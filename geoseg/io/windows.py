"""Read a raster tile by tile. How its values are decoded and where it lies is decided once for all tiles."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise, product
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.earth.box import Box
from geoseg.io.decoding.crop import confined, rough_crop
from geoseg.io.decoding.layout import Layout
from geoseg.io.decoding.values import load
from geoseg.io.places import field_like, places_of
from geoseg.io.reading import Reading

MOST_PIXELS_IN_CHUNKS = 4_000_000_000
_TILE = 1024, 8192  # multiples of the usual blocks of a file
_PROBES_A_SIDE, _PROBE_SIDE = 4, 64
_SHARE = re.compile(r"[\d.]+%")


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
        self.places = places_of(part, layout.axes, box, self.reading)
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
        order = (0, 2, 1) if self.places.is_transposed else (0, 1, 2)
        values = self._layout.without_land(values.transpose(order), self._window(rows, columns), self._nodata)
        values = values.transpose(order)
        if self.places.names and (self._box or self.places.leaves_globe):
            coords = self.places.of(rows, columns)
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
