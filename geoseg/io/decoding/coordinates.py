"""Make a field's spatial coordinates: latitude and longitude in degrees, cell bounds and the CRS."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg.io.decoding.attributes import link
from geoseg.io.decoding.axes import Axes, units_of
from geoseg.io.decoding.units import METRES, size_of
from geoseg.io.decoding.values import coordinate_values, kept_attributes
from geoseg.io.reading import Reading

Coordinates = dict[Hashable, xr.Variable]

UNITS = {"latitude": "degrees_north", "longitude": "degrees_east"}
ROUNDING_DEGREES = 1e-3
UNPLACED = np.array([-99, -999, -999.9, -9999, -9999.9, 9999, -32767, -32768], np.float32)
MOST_COPIES = 4  # of one true place, in halos and folds


def degrees_variable(dims: tuple[Hashable, ...], degrees: np.ndarray, kind: str) -> xr.Variable:
    """A latitude or a longitude with its CF attributes."""
    return xr.Variable(dims, degrees, {"standard_name": kind, "units": UNITS[kind]})


def plane_as_degrees(dataset: xr.Dataset, axes: Axes, reading: Reading) -> tuple[Hashable, Hashable]:
    """Accept a bare y and x as degrees only if they say so or span the globe: they could be anything."""
    y, x = dataset.variables[axes.y], dataset.variables[axes.x]
    north, east = coordinate_values(y, reading), coordinate_values(x, reading)
    is_other = "standard_name" in y.attrs or axes.y == "rlat" or size_of(units_of(y), METRES)
    is_global = -90 <= north.min() < -50 and 50 < north.max() <= 90 and 300 < np.ptp(east) <= 360
    if is_other or y.ndim > 1 or not (is_global or units_of(y).startswith("deg")):
        lost = f" Its grid mapping, {axes.lost_mapping!r}, is absent." if axes.lost_mapping else ""
        raise InputError(
            f"{reading.name} has the coordinates {axes.y!r} and {axes.x!r}, but no CRS and no latitude or "
            f"longitude.{lost} Give the CRS with --crs."
        )
    reading.warn(f"It names no CRS, so {axes.y} and {axes.x} are taken as latitude and longitude.")
    return axes.y, axes.x


def geographic(dataset: xr.Dataset, axes: Axes, reading: Reading) -> Coordinates:
    """The latitudes and longitudes that a grid lists."""
    names = {"latitude": axes.latitude, "longitude": axes.longitude}
    stored = {kind: dataset.variables[name] for kind, name in names.items()}
    if any(variable.ndim > 1 for variable in stored.values()):
        sizes = {dim: dataset.sizes[dim] for dim in axes.dims}
        stored = {kind: variable.set_dims(sizes) for kind, variable in stored.items()}
    values = {kind: coordinate_values(variable, reading) for kind, variable in stored.items()}
    values = _without_placeholders(values, reading)
    in_radians = _in_radians(stored["latitude"], values["latitude"], values["longitude"], reading)
    coords = {}
    for kind, name in names.items():
        variable = stored[kind]
        factor = 180 / np.pi if in_radians else -1 if units_of(variable).endswith(("west", "south")) else 1
        degrees = _checked(
            values[kind] if factor == 1 else factor * values[kind].astype(float), kind, reading
        )
        coords[name] = degrees_variable(variable.dims, degrees, kind)
        coords[name].attrs = kept_attributes(variable.attrs) | coords[name].attrs
        if variable.ndim == 1:
            coords |= _bounds(dataset, name, degrees, factor, kind, reading)
    for dim in axes.dims:
        if dim in dataset.variables and dim not in coords:
            coords[dim] = own_axis(dataset.variables[dim], reading)
    return coords


def own_axis(variable: xr.Variable, reading: Reading) -> xr.Variable:
    """One of the file's other coordinates, which must not pass for the latitude or the longitude."""
    attrs = kept_attributes(variable.attrs)
    if attrs.get("units") in UNITS.values():
        attrs["units"] = "degrees"
    return xr.Variable(variable.dims, coordinate_values(variable, reading), attrs)


def _without_placeholders(values: dict[str, np.ndarray], reading: Reading) -> dict[str, np.ndarray]:
    """NEMO leaves 0 or -1 in both coordinates where it skipped land. Cells beside those would reach there."""
    north, east = values.values()
    for placeholder in (0, -1) if north.ndim == 2 else ():
        unplaced = (north == placeholder) & (east == placeholder)
        if MOST_COPIES < np.count_nonzero(unplaced) < unplaced.size:
            reading.note(f"Many pixels have latitude and longitude {placeholder}, so they have no place.")
            values = {kind: np.where(unplaced, np.nan, each) for kind, each in values.items()}
    return values


def _in_radians(latitude: xr.Variable, north: np.ndarray, east: np.ndarray, reading: Reading) -> bool:
    if units_of(latitude).startswith("rad"):
        reading.note("Its coordinates are converted from radians.")
        return True
    if not (np.abs(north) <= np.pi / 2 + 1e-6).all() or not (np.abs(east) <= 2 * np.pi + 1e-6).all():
        return False
    is_global = np.ptp(north) > 0.85 * np.pi and 1.9 * np.pi < np.ptp(east) and north.dtype.kind == "f"
    if not units_of(latitude).startswith("deg") and is_global:
        reading.warn("Its coordinates have no units and span the globe in radians, so they are converted.")
        return True
    if not units_of(latitude).startswith("deg") or is_global:
        reading.warn("Its coordinates are taken as degrees. If they are radians, set their units to that.")
    return False


def _checked(degrees: np.ndarray, kind: str, reading: Reading) -> np.ndarray:
    degrees = degrees if degrees.dtype.kind == "f" else degrees.astype(float)
    limit = 90 + ROUNDING_DEGREES if kind == "latitude" else 720
    wrong = ~(np.abs(degrees) <= limit)
    if degrees.ndim == 2:
        # Ocean models and swaths leave some pixels unplaced, often with an untagged -999 or the like.
        unplaced = (
            np.isnan(degrees) | np.isin(degrees.astype(np.float32), UNPLACED) & wrong | (degrees > 1e10)
        )
        if not unplaced.all():
            degrees, wrong = np.where(unplaced, np.nan, degrees), wrong & ~unplaced
    if np.isnan(degrees[wrong]).any():
        raise InputError(f"{reading.name} lacks the {kind} of some rows or columns. Add it, or remove them.")
    if wrong.any():
        raise InputError(
            f"{reading.name} has the {kind} {degrees[wrong][0]:g}, which is not on the globe. "
            "Correct its coordinates, or give --crs if they are projected."
        )
    return np.clip(degrees, -90, 90) if kind == "latitude" else degrees


def _bounds(
    dataset: xr.Dataset, name: Hashable, centres: np.ndarray, factor: float, kind: str, reading: Reading
) -> Coordinates:
    """The two edges of each cell, with lower ≤ centre ≤ upper even where the file's bounds wrap."""
    axis = dataset.variables[name]
    names = (f"{name}_lower", f"{name}_upper")
    stored = dataset.variables.get(link(axis, "bounds"))
    if all(edge in dataset.variables for edge in names):
        edges = np.column_stack([dataset.variables[edge].values for edge in names])
        if len(edges) > 2 and np.median(np.diff(np.sort(centres))) > 1.5 * np.median(np.ptp(edges, axis=1)):
            reading.note(f"The bounds of {name} are from a finer grid, so they are ignored.")
            return {}
    elif stored is not None and axis.dims[0] in stored.dims and stored.size == 2 * axis.size:
        edges = factor * coordinate_values(stored.transpose(*axis.dims, ...), reading).reshape(-1, 2)
    else:
        return {}
    edges = edges.astype(float)
    if kind == "longitude":
        edges = edges - 360 * np.rint((edges - centres[:, None]) / 360)
    else:
        edges = np.clip(edges, -90, 90)
    lower, upper = edges.min(axis=1), edges.max(axis=1)
    holds_centre = (lower - ROUNDING_DEGREES <= centres) & (centres <= upper + ROUNDING_DEGREES)
    if not (holds_centre & (lower < upper)).all():
        reading.warn(f"The bounds of {name} do not enclose its values, so they are ignored.")
        return {}
    return {names[0]: xr.Variable(axis.dims, lower), names[1]: xr.Variable(axis.dims, upper)}
