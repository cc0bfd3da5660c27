"""The one pass over the source, which decodes it into the spool."""

import math
from typing import NamedTuple

import dask
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.api.area import Area
from geoseg.chunks.frame import Frame
from geoseg.chunks.layers import Layers
from geoseg.chunks.spool import Spool
from geoseg.chunks.venue import current_venue
from geoseg.io.places import blank_field
from geoseg.io.windows import Windows


class Extreme(NamedTuple):
    value: float
    pixel: tuple[int, int]


class Intake(NamedTuple):
    layers: Layers
    example: xr.DataArray  # with the field's name, attributes, date and bands
    least: Extreme
    greatest: Extreme
    least_positive: float


def take_in(windows: Windows, frame: Frame, area: Area) -> Intake:
    venue, tiles, bands = current_venue(), windows.tiles(), windows.example().size
    needed = math.prod(frame.shape) * (8 * bands + 4 + 24 * frame.places.is_projected)
    spool = Spool(venue.scratch() or dask.config.get("temporary-directory", None), needed)
    ends: list[Extreme] = []
    least_positive, dtype = np.inf, np.dtype(np.float32)
    for done, (rows, columns) in enumerate(tiles):
        venue.progress("tiles read", done, len(tiles))
        values = windows.read(rows, columns)
        if area.mask is not None or (area and frame.places.is_projected):
            inside = area.cells(blank_field(frame.places, rows, columns), frame.body)
            spool.put("inside", rows.start, columns.start, inside)
            values = np.where(inside, values, np.nan)
        dtype = np.promote_types(dtype, values.dtype)
        if not np.isnan(values).all():
            spool.put("original", rows.start, columns.start, values)
            ends += _extremes(values, rows.start, columns.start)
            least_positive = min(least_positive, float(values.min(where=values > 0, initial=np.inf)))
    venue.progress("tiles read", len(tiles), len(tiles))
    example = windows.example()
    if not ends:
        area.check_meets(not area, str(example.name))
        raise InputError(
            f"{example.name} has nothing but missing values. "
            "Choose another variable or time, or check --nodata."
        )
    return Intake(Layers(spool, frame, bands, dtype), example, min(ends), max(ends), least_positive)


def _extremes(values: NDArray, top: int, left: int) -> list[Extreme]:
    found = []
    for value in (np.nanmin(values), np.nanmax(values)):
        _, row, column = np.unravel_index(np.argmax(values == value), values.shape)
        found.append(Extreme(float(value), (top + int(row), left + int(column))))
    return found
