"""Coordinates for the formats that have no CF attributes of their own."""

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg.io.reading import Reading


def degree_coordinates(latitudes: np.ndarray, longitudes: np.ndarray) -> dict[str, xr.Variable]:
    return {
        "lat": xr.Variable("lat", latitudes, {"units": "degrees_north"}),
        "lon": xr.Variable("lon", longitudes, {"units": "degrees_east"}),
    }


def whole_globe(shape: tuple[int, ...], reading: Reading, cure: str) -> dict[str, xr.Variable]:
    """The cell centres of a world map, for a grid that says nothing of its place but has that shape."""
    rows, columns = shape
    if columns != 2 * rows:
        raise InputError(
            f"{reading.name} has no coordinates, and with {rows} rows and {columns} columns it is not "
            f"a whole world map, which is twice as wide as high. {cure}"
        )
    say = reading.note if reading.product else reading.warn
    say("It has no coordinates, so it is taken as the whole globe, north up, from 180°W.")
    step = 180 / rows
    return degree_coordinates(90 - step * (np.arange(rows) + 0.5), step * (np.arange(columns) + 0.5) - 180)
