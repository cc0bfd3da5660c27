"""A grid's own y and x, in the units of its CRS."""

import math
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from geoseg._errors import InputError
from geoseg.io.crs import unbound
from geoseg.io.decoding.axes import Axes, units_of
from geoseg.io.decoding.coordinates import Coordinates, own_axis
from geoseg.io.decoding.units import METRES, RADIANS, size_of
from geoseg.io.reading import Reading

WIDEST_SCAN_RADIANS = 0.2  # the Earth's disc spans ±0.152 from a geostationary orbit


def plane_axes(dataset: xr.Dataset, axes: Axes, crs: pyproj.CRS, reading: Reading) -> Coordinates:
    """The y and x in the units of the CRS, and `spatial_ref`."""
    coords = {}
    unit = unbound(crs).axis_info[0].unit_conversion_factor
    for name, letter in ((axes.y, "y"), (axes.x, "x")):
        axis = own_axis(dataset.variables[name], reading)
        values, attrs = axis.values.astype(float), axis.attrs
        size = _unit_size(str(name), axis, crs, reading)
        if size is not None and not math.isclose(size, unit, rel_tol=1e-12):
            values, attrs = values * (size / unit), attrs | {"units": "degrees"}
        if crs.is_projected:
            attrs |= {"standard_name": f"projection_{letter}_coordinate"}
            attrs |= {"units": "m" if unit == 1 else f"{unit!r} m"}
        coords[name] = xr.Variable(axis.dims, values, attrs | {"axis": letter.upper()})
    reference = spatial_ref(crs)
    y, x = coords[axes.y].values, coords[axes.x].values
    stored = {} if axes.mapping is None else dataset.variables[axes.mapping].attrs
    if y.ndim == 1 and min(y.size, x.size) > 1:
        x = unwrapped(x) if crs.is_geographic else x
        down, across = (y[-1] - y[0]) / (y.size - 1), (x[-1] - x[0]) / (x.size - 1)
        transform = (x[0] - across / 2, across, 0, y[0] - down / 2, 0, down)
        reference.attrs["GeoTransform"] = " ".join(repr(float(term)) for term in transform)
    elif y.ndim == 1 and "GeoTransform" in stored:
        reference.attrs["GeoTransform"] = stored["GeoTransform"]
    return {**coords, "spatial_ref": reference}


def _unit_size(name: str, axis: xr.Variable, crs: pyproj.CRS, reading: Reading) -> float | None:
    """The metres or, for a geographic CRS, the radians in an axis's unit. None leaves it in the CRS's."""
    units, largest = units_of(axis), np.abs(axis.values).max()
    is_unstated = units in ("", "1", "none", "unknown")
    if crs.is_geographic:
        if is_unstated or units.startswith(("deg", "grad")):
            return None
        size = size_of(units, RADIANS)
    elif height := _satellite_height(crs):  # a geostationary imager's scan angles
        if is_unstated and largest < WIDEST_SCAN_RADIANS:
            reading.warn("Its axes have no units, and are taken as scan angles in radians.")
            return height
        size = size_of(units, METRES) or (size_of(units, RADIANS) or 0) * height
    elif units.startswith("deg") and largest > 360:
        reading.warn(f"{name} is too large for degrees, so it is taken in the unit of its CRS.")
        return None
    else:
        size = size_of(units, METRES)
        unit = unbound(crs).axis_info[0].unit_conversion_factor
        if size == METRES["foot"] and math.isclose(size, unit, rel_tol=1e-5):
            return None  # "feet" is said of the survey foot too
    if not size and not is_unstated:
        raise InputError(
            f"{reading.name} has {name} in {units!r}, which is not a unit for its CRS, {crs.name}. "
            f"Set its units to {'degrees' if crs.is_geographic else 'm or km'}, or correct the CRS."
        )
    return size or None


def _satellite_height(crs: pyproj.CRS) -> float:
    operation = unbound(crs).coordinate_operation
    heights = [
        each for each in (operation.params if operation else []) if each.name.lower() == "satellite height"
    ]
    return float(heights[0].value) * heights[0].unit_conversion_factor if heights else 0.0


def unwrapped(longitudes: np.ndarray) -> np.ndarray:
    return np.unwrap(longitudes, period=360)


def spatial_ref(crs: Any) -> xr.Variable:
    return xr.Variable((), 0, {"crs_wkt": crs.to_wkt()})
