"""Reading the fields.nc of a step that is too large for memory: in strips, or every so many pixels."""

import math
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from geoseg.io import reading
from geoseg.io.decoding.layout import Layout
from geoseg.io.raster import opened

_PIXELS_SHOWN = 4_000_000  # more than a map shows, and enough for any share to a thousandth
_STRIP_PIXELS = 1 << 23


def stride_of(shape: tuple[int, ...]) -> int:
    """1 for a grid that fits in memory."""
    pixels = math.prod(shape[-2:])
    fits = len(shape) < 2 or (pixels <= reading.MOST_PIXELS and math.prod(shape) <= reading.MOST_VALUES)
    return 1 if fits else max(2, math.ceil(math.sqrt(pixels / _PIXELS_SHOWN)))


def thinned(file: netCDF4.Dataset, name: str) -> np.ndarray:
    """A variable on the grid, at every so many rows and columns if the step is large."""
    variable, stride = file[name], stride_of(file["original"].shape) if file["region"].ndim == 2 else 1
    if stride == 1:
        return np.asarray(variable[...])
    rows = [variable[..., row, :][..., ::stride] for row in range(0, variable.shape[-2], stride)]
    return np.stack(rows, axis=-2)


def thinned_field(path: Path, name: str) -> xr.DataArray:
    """The same with its place, as `open_raster` gives it."""
    with opened(path, None, None) as (dataset, source):
        if (stride := stride_of(dataset["original"].shape)) > 1:
            dataset = dataset.isel(dict.fromkeys(dataset["region"].dims, slice(None, None, stride)))
            dataset = dataset.drop_dims("bnds", errors="ignore").drop_vars("cell_area")
        return Layout.of(dataset, name, None, source).read(None, np.nan)


def strip_shape(variable: netCDF4.Variable) -> tuple[int, ...]:
    """Of as much as is read at once. That is whole chunks of the file."""
    if variable.ndim < 2 or variable.size <= _STRIP_PIXELS:
        return variable.shape
    rows, chunking = variable.shape[-2], variable.chunking()
    unit = 1 if chunking == "contiguous" else chunking[-2]
    return (
        *variable.shape[:-2],
        max(1, _STRIP_PIXELS * rows // variable.size // unit) * unit,
        variable.shape[-1],
    )


def strips_of(variable: netCDF4.Variable) -> list[tuple]:
    """Indices that cover it."""
    if (shape := strip_shape(variable)) == variable.shape:
        return [(...,)]
    rows, tall = variable.shape[-2], shape[-2]
    return [(..., slice(top, min(top + tall, rows)), slice(None)) for top in range(0, rows, tall)]
