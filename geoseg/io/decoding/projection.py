"""Coordinates that need PROJ: from a grid's own plane to latitude and longitude."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from geoseg._errors import InputError
from geoseg.earth.grids.projected import projection_of
from geoseg.io.decoding.axes import METRES, Axes, units_of
from geoseg.io.decoding.coordinates import Coordinates, degrees_variable, own_axis
from geoseg.io.reading import Reading

COMPUTED = "Latitude and longitude are computed from its CRS."


def from_plane(dataset: xr.Dataset, axes: Axes, reading: Reading) -> Coordinates:
    """Latitude and longitude for a grid that has only its y, x and CRS. Pixels off the globe get NaN."""
    crs = _crs(dataset.variables[axes.mapping].attrs)
    if crs is None:
        raise InputError(
            f"{reading.name} has no latitude or longitude, and its CRS, {axes.mapping!r}, does not lead to "
            "them. Set a projected or geographic CRS."
        )
    coords = _plane(dataset, axes, crs, reading)
    y, x = coords[axes.y], coords[axes.x]
    if _is_in_degrees(crs) and y.ndim == 1:
        if not np.abs(y.values).max() <= 90.001:
            raise InputError(f"{reading.name} has a CRS in degrees, but {axes.y} passes 90. Correct its CRS.")
        coords[axes.y] = degrees_variable(y.dims, np.clip(y.values, -90, 90), "latitude")
        coords[axes.x] = degrees_variable(x.dims, x.values, "longitude")
        return coords
    sizes = {dim: dataset.sizes[dim] for dim in axes.dims}
    longitude, latitude = _to_degrees(crs, x.set_dims(sizes).values, y.set_dims(sizes).values)
    if np.isnan(latitude).all():
        raise InputError(f"{reading.name} lies wholly off the globe in {crs.name}. Correct its CRS.")
    reading.note(COMPUTED)
    if y.ndim > 1:  # turned in its plane, so it goes on as a curvilinear grid
        coords = {"spatial_ref": _reference(crs.geodetic_crs)}
    names = ("lat", "lon") if not {"lat", "lon"} & {*coords, *axes.dims} else ("true_lat", "true_lon")
    coords[names[0]] = degrees_variable(axes.dims, latitude, "latitude")
    coords[names[1]] = degrees_variable(axes.dims, longitude, "longitude")
    return coords


def plane_if_it_agrees(dataset: xr.Dataset, axes: Axes, coords: Coordinates, reading: Reading) -> Coordinates:
    """The y, x and CRS of a grid that also lists latitudes and longitudes, if both name the same places."""
    crs = _crs(dataset.variables[axes.mapping].attrs)
    if crs is None or dataset.variables[axes.y].ndim > 1:
        return {}
    plane = _plane(dataset, axes, crs, reading)
    sizes = {dim: dataset.sizes[dim] for dim in axes.dims}
    sample = tuple(slice(None, None, max(1, size // 8)) for size in sizes.values())
    x, y = (plane[name].set_dims(sizes).values[sample] for name in (axes.x, axes.y))
    longitude, latitude = _to_degrees(crs, x, y)
    north = latitude - coords[axes.latitude].values[sample]
    east = ((longitude - coords[axes.longitude].values[sample] + 180) % 360 - 180) * np.cos(
        np.radians(latitude)
    )
    errors = np.hypot(north, east)
    if np.isnan(errors).all() or np.nanmax(errors) > 0.01:
        if COMPUTED in reading.lines:  # and since averaged, which goes wrong at a pole or at 180°
            return from_plane(dataset, axes, reading)
        reading.warn("Its CRS does not agree with its latitudes and longitudes, so it is ignored.")
        return {}
    return plane


def geographic_reference(mapping: Mapping[Any, Any], reading: Reading) -> Coordinates:
    """The `spatial_ref` of a grid in degrees that names its ellipsoid or sphere."""
    crs = _crs({"grid_mapping_name": "latitude_longitude", **mapping})
    if crs is None:
        reading.warn("Its CRS cannot be read, so WGS 84 is used.")
        return {}
    reference = _reference(crs if _is_in_degrees(crs) else crs.geodetic_crs)
    if _is_in_degrees(crs) and "GeoTransform" in mapping:
        reference.attrs["GeoTransform"] = mapping["GeoTransform"]
    return {"spatial_ref": reference}


def _crs(mapping: Mapping[Any, Any]) -> pyproj.CRS | None:
    texts = [mapping[key] for key in ("proj4", "proj4text", "proj4_params", "epsg_code") if key in mapping]
    for description in (dict(mapping), *texts):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                is_cf = isinstance(description, dict)
                crs = pyproj.CRS.from_cf(description) if is_cf else pyproj.CRS(description)
        except (pyproj.exceptions.CRSError, KeyError, TypeError, ValueError):
            continue
        if crs.geodetic_crs is not None:
            return crs
    return None


def _is_in_degrees(crs: pyproj.CRS) -> bool:
    """Whether the coordinates are true latitudes, and longitudes from Greenwich."""
    if not crs.is_geographic or crs.is_derived or crs.prime_meridian is None:
        return False
    return crs.prime_meridian.longitude == 0 and crs.axis_info[0].unit_name.lower().startswith("degree")


def _plane(dataset: xr.Dataset, axes: Axes, crs: pyproj.CRS, reading: Reading) -> Coordinates:
    """The y and x in the units of the CRS, and `spatial_ref`."""
    coords = {}
    for name, letter in ((axes.y, "y"), (axes.x, "x")):
        axis = own_axis(dataset.variables[name], reading)
        values, attrs, units = axis.values.astype(float), axis.attrs, units_of(axis).removesuffix("s")
        if crs.is_projected:
            metres = METRES.get(units)
            if units in ("rad", "radian"):  # a geostationary imager's scan angles
                metres = dataset.variables[axes.mapping].attrs.get("perspective_point_height")
            unit = crs.axis_info[0].unit_conversion_factor
            values = values if metres is None else values * (float(metres) / unit)
            attrs |= {"standard_name": f"projection_{letter}_coordinate"}
            attrs |= {"units": "m" if unit == 1 else f"{unit!r} m"}
        coords[name] = xr.Variable(axis.dims, values, attrs | {"axis": letter.upper()})
    reference = _reference(crs)
    y, x = coords[axes.y].values, coords[axes.x].values
    if y.ndim == 1 and min(y.size, x.size) > 1:
        down, across = (y[-1] - y[0]) / (y.size - 1), (x[-1] - x[0]) / (x.size - 1)
        transform = (x[0] - across / 2, across, 0, y[0] - down / 2, 0, down)
        reference.attrs["GeoTransform"] = " ".join(repr(float(term)) for term in transform)
    elif y.ndim == 1 and "GeoTransform" in (stored := dataset.variables[axes.mapping].attrs):
        reference.attrs["GeoTransform"] = stored["GeoTransform"]
    return {**coords, "spatial_ref": reference}


def _reference(crs: Any) -> xr.Variable:
    return xr.Variable((), 0, {"crs_wkt": crs.to_wkt()})


def _to_degrees(crs: pyproj.CRS, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Longitude and latitude, NaN off the globe."""
    transformer = projection_of(crs)
    longitude, latitude = transformer.transform(x, y, direction="INVERSE")

    def is_astray(part: Any) -> np.ndarray:
        # Past the edge of a sinusoidal map, PROJ wraps round to places that the map shows elsewhere.
        back_x, back_y = transformer.transform(longitude[part], latitude[part])
        return ~(np.hypot(back_x - x[part], back_y - y[part]) < 1e-4 * (np.ptp(x) + np.ptp(y)) + 1)

    off = ~np.isfinite(longitude) | ~(np.abs(latitude) <= 90)
    rim = (np.s_[[0, -1]], np.s_[:, [0, -1]])
    if crs.is_projected and not _is_cylindrical(crs) and any(is_astray(part).any() for part in rim):
        off |= is_astray(...)
    return np.where(off, np.nan, longitude), np.where(off, np.nan, latitude)


def _is_cylindrical(crs: pyproj.CRS) -> bool:
    """Such a map may rightly run on past 180°."""
    method = crs.coordinate_operation.method_name if crs.coordinate_operation else ""
    return bool(re.search(r"Cylindrical|Equirectangular|^Mercator|Pseudo Mercator", method))
