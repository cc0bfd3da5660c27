"""Find the variables that place a field on the globe, from attributes and names alone."""

import re
from collections.abc import Hashable
from dataclasses import dataclass

import xarray as xr

from geoseg.io.decoding.attributes import link, under_any
from geoseg.io.decoding.units import METRES, size_of
from geoseg.io.names import LATITUDE_NAMES, LONGITUDE_NAMES

DEGREES = {
    "latitude": r"deg(rees?)?[_ ]?(n(orth)?|south|latitude)",
    "longitude": r"deg(rees?)?[_ ]?(e(ast)?|west|longitude)",
}
PLANE_NAMES = {"x": ("x", "xc", "rlon", "easting", "xgrid"), "y": ("y", "yc", "rlat", "northing", "ygrid")}
ROTATED_NAMES = {"x": "grid_longitude", "y": "grid_latitude"}
# The plain names of the attributes that hold a whole CRS, the most trusted first.
WKT_KEYS = ("crswkt", "spatialref")
OTHER_CRS_KEYS = (
    *(
        "crs",
        "epsg",
        "epsgcode",
        "projcode",
        "projepsg",
        "projwkt2",
        "projprojjson",
        "wkt",
        "esripestring",
        "pyprojsrs",
    ),
    *("srs", "proj4", "proj4text", "proj4params", "proj4string", "projparams", "proj", "projection", "srid"),
)
CRS_KEYS = (*WKT_KEYS, *OTHER_CRS_KEYS)


@dataclass(frozen=True)
class Axes:
    """A field's two spatial dimensions in its own order, and the names of the variables that place it."""

    dims: tuple[Hashable, ...]
    latitude: Hashable | None
    longitude: Hashable | None
    y: Hashable | None
    x: Hashable | None
    mapping: Hashable | None
    lost_mapping: str = ""  # one that the field names and the dataset lacks


def find_axes(dataset: xr.Dataset, name: Hashable) -> Axes | None:
    """The axes of a variable, or None if it does not lie on a grid with coordinates."""
    field = dataset.variables[name]
    if field.ndim < 2:
        return None
    listed = [name.rpartition("/")[2] for name in link(field, "coordinates").split()]
    candidates = {
        other: variable
        for other, variable in dataset.variables.items()
        if variable.ndim and set(variable.dims) <= set(field.dims) and variable.dtype.kind in "iuf"
        if other != name and not str(other).endswith(("_lower", "_upper"))
    }

    def best(kind: str) -> Hashable | None:
        def merit(other: Hashable) -> tuple[int, ...]:
            score, is_coordinate = _score(other, candidates[other], kind), other in dataset.coords
            # Ocean models give nominal degrees along each axis, and the true ones in two dimensions.
            is_true = candidates[other].ndim > 1 and (is_coordinate or _is_named(other, kind))
            return (
                str(other).rpartition("/")[2] in listed,
                is_true,
                is_coordinate,
                score,
                -candidates[other].ndim,
            )

        return max(
            (other for other in candidates if _score(other, candidates[other], kind)), key=merit, default=None
        )

    def plane(kind: str) -> Hashable | None:
        return next(
            (other for other, variable in candidates.items() if _is_plane(other, variable, kind)), None
        )

    def span(first: Hashable | None, second: Hashable | None) -> tuple[Hashable, ...]:
        if first is None or second is None:
            return ()
        # WRF repeats its coordinates at every time.
        dims = {*candidates[first].dims[-2:], *candidates[second].dims[-2:]}
        return tuple(dim for dim in field.dims if dim in dims) if len(dims) == 2 else ()

    latitude, longitude, y, x = best("latitude"), best("longitude"), plane("y"), plane("x")
    mapping = mapping_of(dataset, field)
    lost = link(field, "grid_mapping") if mapping is None else ""
    if dims := span(latitude, longitude):
        if span(y, x) != dims or {y, x} & {latitude, longitude}:
            y = x = None
        return Axes(dims, latitude, longitude, y, x, mapping, lost)
    return Axes(dims, None, None, y, x, mapping, lost) if (dims := span(y, x)) else None


def units_of(variable: xr.Variable) -> str:
    return str(variable.attrs.get("units", "")).strip().lower()


def is_geographic(name: Hashable, variable: xr.Variable) -> bool:
    return bool(_score(name, variable, "latitude") or _score(name, variable, "longitude"))


def _score(name: Hashable, variable: xr.Variable, kind: str) -> int:
    """How surely a variable is the latitude or the longitude: 0 for not at all."""
    units, standard_name = units_of(variable), str(variable.attrs.get("standard_name", ""))
    if standard_name.startswith(("grid_l", "projection_")) or size_of(units, METRES):
        return 0
    long_name = str(variable.attrs.get("long_name", "")).lower()
    if name in ("rlat", "rlon") or "rotated" in long_name:
        return 0
    is_named = _is_named(name, kind) or long_name == kind
    return 4 * bool(re.fullmatch(DEGREES[kind], units)) + 2 * (standard_name == kind) + is_named


def _is_named(name: Hashable, kind: str) -> bool:
    return str(name).lower().rpartition("/")[2] in (LATITUDE_NAMES if kind == "latitude" else LONGITUDE_NAMES)


def _is_plane(name: Hashable, variable: xr.Variable, kind: str) -> bool:
    standard_name = str(variable.attrs.get("standard_name", ""))
    return (
        standard_name.startswith((f"projection_{kind}_", ROTATED_NAMES[kind]))
        or str(variable.attrs.get("axis", "")).lower() == kind
        or (variable.ndim == 1 and str(name).lower().rpartition("/")[2] in PLANE_NAMES[kind])
    )


def mapping_of(dataset: xr.Dataset, field: xr.Variable) -> Hashable | None:
    """The variable that holds the CRS: the one the field names, or else the dataset's only one."""
    text = link(field, "grid_mapping").strip()
    # In the form "a: x y b: lat lon", that of the grid's own axes goes first.
    pairs = re.findall(r"(\S+):\s+((?:[^\s:]+(?:\s+|$))*)", text) or [(text, "")]
    pairs.sort(key=lambda pair: not set(pair[1].split()) & set(field.dims))
    named = [
        name for path, _ in pairs for name in (path, path.rpartition("/")[2]) if name in dataset.variables
    ]
    if named and _describes_crs(dataset.variables[named[0]]):
        return named[0]
    found = [
        name
        for name, variable in dataset.variables.items()
        if variable.size == 1 and name not in field.dims and not str(name).startswith("geoseg_crs")
        if under_any(variable.attrs, (*WKT_KEYS, "gridmappingname"))
        or (variable.ndim == 0 and under_any(variable.attrs, CRS_KEYS))
    ]
    return found[0] if len(found) == 1 else None


def _describes_crs(variable: xr.Variable) -> bool:
    return bool(under_any(variable.attrs, (*CRS_KEYS, "gridmappingname", "earthradius", "semimajoraxis")))
