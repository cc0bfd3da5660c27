"""Coordinates that need PROJ: from a grid's own plane or datum to latitude and longitude."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from geoseg._errors import InputError
from geoseg.io.crs import given_crs, unbound
from geoseg.io.decoding.attributes import numbers_in
from geoseg.io.decoding.axes import Axes, units_of
from geoseg.io.decoding.coordinates import Coordinates, degrees_variable, geographic
from geoseg.io.decoding.datums import degrees_of, is_in_degrees, needs_shift, to_degrees
from geoseg.io.decoding.mappings import HEIGHT, crs_of
from geoseg.io.decoding.planes import plane_axes, spatial_ref, unwrapped
from geoseg.io.decoding.units import METRES, RADIANS, size_of
from geoseg.io.decoding.values import coordinate_values
from geoseg.io.reading import Reading

COMPUTED = "Latitude and longitude are computed from its CRS."
AS_ASKED = "It names no CRS, so the one that was given is used."
AGREEMENT_DEGREES = 0.01


def through_crs(dataset: xr.Dataset, axes: Axes, reading: Reading) -> Coordinates:
    """The coordinates of a grid that has a grid mapping, or for which the caller gave a CRS."""
    mapping = {} if axes.mapping is None else dataset.variables[axes.mapping].attrs
    crs = _chosen_crs(dataset, axes, mapping, reading)
    if axes.latitude is None or axes.longitude is None:
        if crs is None:
            raise InputError(
                f"{reading.name} has no latitude or longitude, and its CRS, "
                f"{str(mapping.get('grid_mapping_name', mapping.get('crs', axes.mapping)))[:60]!r}, is "
                "unknown or lacks a parameter. Give the CRS with --crs."
            )
        return _from_plane(dataset, axes, crs, reading)
    if crs is None:
        if "rotated" in str(mapping.get("grid_mapping_name")) and dataset.variables[axes.latitude].ndim == 1:
            raise InputError(
                f"{reading.name} has a rotated pole, but not its place. Give the CRS with --crs."
            )
        reading.warn("Its CRS cannot be read, so its latitudes and longitudes are taken as WGS 84's.")
        return geographic(dataset, axes, reading)
    is_flat = dataset.variables[axes.latitude].ndim == dataset.variables[axes.longitude].ndim == 1
    as_plane = replace(axes, latitude=None, longitude=None, y=axes.latitude, x=axes.longitude)
    if is_flat and not is_in_degrees(crs):
        is_off_globe = np.abs(coordinate_values(dataset.variables[axes.latitude], reading)).max() > 90.001
        if crs.is_geographic or is_off_globe:  # its "lat" and "lon" are not the true ones
            return _from_plane(dataset, as_plane, crs, reading)
        if axes.mapping is None:
            reading.warn("It has latitudes and longitudes, so the projection that was given is not used.")
    coords = geographic(dataset, axes, reading)
    if axes.x is not None and not is_flat:
        return coords | _plane_if_it_agrees(dataset, axes, crs, coords, reading)
    east, north = (
        coords[name].set_dims(_sizes(dataset, axes)).values for name in (axes.longitude, axes.latitude)
    )
    if is_flat and _is_shifted(degrees_of(crs), east, north, reading):
        return _from_plane(dataset, as_plane, degrees_of(crs), reading)
    if not is_flat and needs_shift(crs, _sample(east), _sample(north), reading):
        east, north = to_degrees(degrees_of(crs), east, north)
        return coords | _with_degrees(coords, axes, east, north)
    reference = spatial_ref(crs if is_in_degrees(crs) else unbound(crs).geodetic_crs)
    if is_in_degrees(crs) and "GeoTransform" in mapping:
        reference.attrs["GeoTransform"] = mapping["GeoTransform"]
    return coords | {"spatial_ref": reference}


def _chosen_crs(dataset: xr.Dataset, axes: Axes, mapping: dict, reading: Reading) -> pyproj.CRS | None:
    units = "" if axes.x is None else units_of(dataset.variables[axes.x])
    height = (numbers_in(mapping.get(HEIGHT)) or [0])[0]
    own = crs_of(mapping, reading, size_of(units, METRES) or (size_of(units, RADIANS) or 0) * height or 1)
    if reading.crs is None:
        return own
    given = given_crs(reading.crs)
    if own is None:
        reading.note(AS_ASKED)
    elif not own.equals(given, ignore_axis_order=True) and AS_ASKED not in reading.lines:
        reading.warn(f"It names its own CRS, {own.name}, so the one that was given is not used.")
    return own or given


def _is_shifted(crs: pyproj.CRS, east: np.ndarray, north: np.ndarray, reading: Reading) -> bool:
    """Whether rows and columns in degrees must leave their parallels and meridians."""
    if np.ptp(east[0]) + np.ptp(east[:, 0]) < 340 or np.ptp(_sample(north)) < 120:
        return needs_shift(crs, _sample(east), _sample(north), reading)
    if needs_shift(crs, _sample(east), _sample(north), replace(reading, lines=[])):
        reading.warn("It is global, and its datum is local. Its degrees are taken as WGS 84's.")
    return False


def _from_plane(dataset: xr.Dataset, axes: Axes, crs: pyproj.CRS, reading: Reading) -> Coordinates:
    """Latitude and longitude for a grid that has only its y, x and CRS. Pixels off the globe get NaN."""
    coords = plane_axes(dataset, axes, crs, reading)
    y, x = coords[axes.y], coords[axes.x]
    across, down = (axis.set_dims(_sizes(dataset, axes)).values for axis in (x, y))
    if is_in_degrees(crs) and y.ndim == 1:
        if not np.abs(y.values).max() <= 90.001:
            raise InputError(f"{reading.name} has a CRS in degrees, but {axes.y} passes 90. Correct its CRS.")
        if not _is_shifted(crs, across, down, reading):
            coords[axes.y] = degrees_variable(y.dims, np.clip(y.values, -90, 90), "latitude")
            coords[axes.x] = degrees_variable(x.dims, x.values, "longitude")
            return coords
    if crs.is_geographic and y.ndim == 1:
        across = xr.Variable(x.dims, unwrapped(x.values)).set_dims(_sizes(dataset, axes)).values
        for name, values, kind in (
            (axes.y, y.values, "latitude"),
            (axes.x, unwrapped(x.values), "longitude"),
        ):
            attrs = coords[name].attrs | {"standard_name": f"grid_{kind}", "units": "degrees"}
            coords[name] = xr.Variable(coords[name].dims, values, attrs)
    longitude, latitude = to_degrees(crs, across, down)
    if np.isnan(latitude).all():
        raise InputError(f"{reading.name} lies wholly off the globe in {crs.name}. Correct its CRS.")
    reading.note(COMPUTED)
    is_shifted = needs_shift(crs, _sample(longitude), _sample(latitude), reading)
    if y.ndim > 1:  # turned in its plane, so it goes on as a curvilinear grid
        coords = {} if is_shifted else {"spatial_ref": spatial_ref(unbound(crs).geodetic_crs)}
    names = ("lat", "lon") if not {"lat", "lon"} & {*coords, *axes.dims} else ("true_lat", "true_lon")
    coords[names[0]] = degrees_variable(axes.dims, latitude, "latitude")
    coords[names[1]] = degrees_variable(axes.dims, longitude, "longitude")
    return coords


def _plane_if_it_agrees(
    dataset: xr.Dataset, axes: Axes, crs: pyproj.CRS, coords: Coordinates, reading: Reading
) -> Coordinates:
    """The y, x and CRS of a grid that also lists latitudes and longitudes, if both name the same places."""
    if dataset.variables[axes.y].ndim > 1:
        return {}
    try:
        plane = plane_axes(dataset, axes, crs, reading)
    except InputError:
        reading.warn(
            f"The units of {axes.x} do not fit its CRS, so only its latitudes and longitudes are used."
        )
        return {}
    if crs.is_geographic:
        plane[axes.x] = xr.Variable(plane[axes.x].dims, unwrapped(plane[axes.x].values), plane[axes.x].attrs)
    x, y = (plane[name].set_dims(_sizes(dataset, axes)).values for name in (axes.x, axes.y))
    longitude, latitude = to_degrees(crs, _sample(x), _sample(y))
    east = (longitude - _sample(coords[axes.longitude].values) + 180) % 360 - 180
    errors = np.hypot(latitude - _sample(coords[axes.latitude].values), east * np.cos(np.radians(latitude)))
    if np.isnan(errors).all() or np.nanmax(errors) > AGREEMENT_DEGREES:
        if COMPUTED in reading.lines:  # and since averaged, which goes wrong at a pole or at 180°
            return _from_plane(dataset, axes, crs, reading)
        reading.warn("Its CRS does not agree with its latitudes and longitudes, so it is ignored.")
        return {}
    if needs_shift(crs, longitude, latitude, reading):  # the listed degrees may be of either datum
        return plane | _with_degrees(coords, axes, *to_degrees(crs, x, y))
    return plane


def _with_degrees(coords: Coordinates, axes: Axes, east: np.ndarray, north: np.ndarray) -> Coordinates:
    return {
        name: coords[name].copy(data=new) for name, new in ((axes.longitude, east), (axes.latitude, north))
    }


def _sizes(dataset: xr.Dataset, axes: Axes) -> dict[Any, int]:
    return {dim: dataset.sizes[dim] for dim in axes.dims}


def _sample(grid: np.ndarray) -> np.ndarray:
    return grid[tuple(slice(None, None, max(1, size // 8)) for size in grid.shape)]
