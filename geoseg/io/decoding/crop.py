"""Cut a dataset to a box before its values are read."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.earth.body import WGS84
from geoseg.earth.box import Box
from geoseg.io.decoding.axes import Axes
from geoseg.io.decoding.coordinates import UNITS, Coordinates
from geoseg.io.decoding.place import spatial_coordinates
from geoseg.io.decoding.values import load
from geoseg.io.reading import MOST_PIXELS, Reading

# In a larger grid, the box is first sought among about this many of its cells.
_CELLS_PLACED = 1_000_000
_SAME_COLUMN = 0.02  # of a cell's width


class Elsewhere(InputError):
    """Another field does not reach the input."""


def cropped(
    dataset: xr.Dataset, names: Sequence[Hashable], axes: Axes, box: Box, reading: Reading
) -> xr.Dataset:
    """The rows and columns that the box needs.

    Nothing is loaded, except that the variables `names` are joined if the box crosses the seam of the file.
    """
    stride, lon, lat = _sparse_places(dataset, axes, reading)
    if lat.ndim == 1:
        return _between_lines(
            dataset, names, *_places(spatial_coordinates(dataset, axes, reading)), box, reading
        )
    if stride > 1:
        dataset = dataset.isel(_window(lon, lat, box, stride, reading))
        reading.check_size(*(dataset.sizes[dim] for dim in axes.dims))
        lon, lat = _places(spatial_coordinates(dataset, axes, reading))
    return dataset.isel(_window(lon, lat, box, 1, reading))


def rough_crop(dataset: xr.Dataset, axes: Axes, box: Box, reading: Reading) -> xr.Dataset:
    """As `cropped`, for any size. Nothing is joined, and a large projected grid keeps a wider rim."""
    stride, lon, lat = _sparse_places(dataset, axes, reading)
    if lat.ndim == 1:
        return _between_lines(
            dataset, [], *_places(spatial_coordinates(dataset, axes, reading)), box, reading
        )
    part = dataset.isel(_window(lon, lat, box, stride, reading))
    fits = np.prod([part.sizes[dim] for dim in axes.dims]) <= MOST_PIXELS
    return cropped(dataset, [], axes, box, reading) if fits else part


def confined(values: NDArray, coords: Coordinates, box: Box, reading: Reading) -> tuple[NDArray, Coordinates]:
    """A cropped field with nothing outside the box, and with longitudes that do not jump."""
    reading.note(f"Only the box {box} is read.")
    lon, lat = _places(coords)
    if lat.ndim == 2:
        return values if box.is_loose else np.where(box.holds(lon.values, lat.values), values, np.nan), coords
    steady = np.unwrap(lon.values.astype(float), period=360)
    if np.abs(steady - lon.values).max() < 180:
        return values, coords
    moved = lon.copy(data=steady - 360 * ((steady.min() + 180) // 360))
    return values, {name: moved if coord is lon else coord for name, coord in coords.items()}


def _sparse_places(dataset: xr.Dataset, axes: Axes, reading: Reading) -> tuple[int, xr.Variable, xr.Variable]:
    stride = int(np.sqrt(np.prod([dataset.sizes[dim] for dim in axes.dims]) / _CELLS_PLACED)) + 1
    sparse = dataset.isel(dict.fromkeys(axes.dims, slice(None, None, stride)))
    return stride, *_places(spatial_coordinates(sparse, axes, reading))


def _places(coords: Coordinates) -> tuple[xr.Variable, xr.Variable]:
    centres = [coord for name, coord in coords.items() if not str(name).endswith(("_lower", "_upper"))]
    lon, lat = (
        next(coord for coord in centres if coord.attrs.get("units") == UNITS[kind])
        for kind in ("longitude", "latitude")
    )
    return lon, lat


def _between_lines(
    dataset: xr.Dataset,
    names: Sequence[Hashable],
    lon: xr.Variable,
    lat: xr.Variable,
    box: Box,
    reading: Reading,
) -> xr.Dataset:
    """For rows of one latitude and columns of one longitude."""
    east, north = np.unwrap(lon.values.astype(float), period=360), lat.values.astype(float)
    across, up = (2 * np.abs(np.diff(each)).max(initial=0) * box.is_loose for each in (east, north))
    rows = np.flatnonzero(box.holds_latitudes(north, up))
    columns = np.flatnonzero(box.holds_longitudes(east, across))
    if min(len(rows), len(columns)) < 2 and (len(rows), len(columns)) != (len(north), len(east)):
        raise _too_small(box, len(rows) * len(columns), east, north, reading)
    dataset = dataset.isel({lat.dims[0]: slice(rows[0], rows[-1] + 1)})
    dim = lon.dims[0]
    if len(columns) == len(east):
        return dataset
    # A column that the file holds twice, at 0 and at 360, is taken once.
    places = box.eastings(east[columns], across) / np.median(np.abs(np.diff(east)))
    order = np.argsort(places, kind="stable")
    columns = columns[order[np.diff(places[order], prepend=-1) > _SAME_COLUMN]]
    columns = columns if east[-1] > east[0] else columns[::-1]
    runs = [
        slice(run[0], run[-1] + 1) for run in np.split(columns, np.flatnonzero(np.diff(columns) != 1) + 1)
    ]
    if len(runs) == 1:
        return dataset.isel({dim: runs[0]})
    joined = dataset.isel({dim: columns})
    for name in names:
        reading.check_size(len(rows), len(columns))
        variable = dataset.variables[name]
        parts = [load(variable.isel({dim: run}), reading) for run in runs]
        joined[name] = joined.variables[name].copy(data=np.concatenate(parts, variable.dims.index(dim)))
    return joined


def _window(
    lon: xr.Variable, lat: xr.Variable, box: Box, stride: int, reading: Reading
) -> dict[Hashable, slice]:
    """For any other grid, given every `stride`th cell. A rim of cells keeps the corners in place."""
    margin = 0.0
    if stride > 1 or box.is_loose:
        points = WGS84.to_sphere(lon.values, lat.values)
        steps = np.concatenate(
            [np.linalg.norm(np.diff(points, axis=axis), axis=2).ravel() for axis in (0, 1)]
        )
        margin = 2 * np.degrees(np.nanmax(steps, initial=0))
    inside = box.holds(lon.values, lat.values, margin)
    if not inside.any():
        raise _too_small(box, 0, lon.values, lat.values, reading)
    return {
        dim: slice(max(held.min() - 1, 0) * stride, (held.max() + 2) * stride)
        for dim, held in zip(lat.dims, np.nonzero(inside), strict=True)
    }


def _too_small(box: Box, count: int, lon: NDArray, lat: NDArray, reading: Reading) -> InputError:
    if box.is_loose:
        return Elsewhere(f"{reading.name} lies elsewhere than the input. Give a field that covers it.")
    if count:
        return InputError(f"The box {box} holds only one row or column of {reading.name}. Give a larger box.")
    extent = ",".join(f"{end(each):.6g}" for end in (np.nanmin, np.nanmax) for each in (lon, lat))
    return InputError(
        f"The box {box} holds no cell of {reading.name}, whose centres span {extent}. "
        "Give a larger box, or check the order: west, south, east, north."
    )
