"""Where the values of a GRIB message lie, in CF's terms."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

Get = Callable[..., Any]

_PROJECTED = ("lambert", "polar_stereographic", "mercator", "lambert_azimuthal_equal_area")
_BRITISH_DATUM = 9  # in code table 3.2


class GribGrid(NamedTuple):
    sizes: dict[str, int]
    coords: dict[str, xr.Variable]
    attrs: dict[str, Any]
    """For the variables on it."""
    zigzags: bool = False
    """Whether every second row is stored backwards."""


class Unplaced(NamedTuple):
    """Values whose places are not known."""

    what: str
    cure: str


def grib_grid(get: Get, suffix: str) -> GribGrid | Unplaced:
    """`suffix` ends each name, for a file with several grids."""
    import eccodes

    if str(kind := get("gridType")).endswith(("sh", "_bf")):
        return Unplaced("spherical harmonics", "Put them on a grid with cdo sp2gp.")
    try:
        return _placed(get, suffix)
    except (eccodes.GribInternalError, ValueError, TypeError):
        return Unplaced(
            f"fields on a {kind} grid that cannot be placed",
            "Put them on another with gdalwarp or wgrib2 -new_grid.",
        )


def _placed(get: Get, suffix: str) -> GribGrid:
    kind, cells = get("gridType"), {f"values{suffix}": get("numberOfDataPoints")}
    if kind == "unstructured_grid":
        return GribGrid(cells, {}, {"grid_type": "unstructured"})
    if kind == "healpix":
        keys = ("gridType", "Nside", "orderingConvention", "longitudeOfFirstGridPointInDegrees")
        return GribGrid(cells, {}, {f"GRIB_{key}": get(key) for key in keys})
    if kind.startswith("reduced") or get("PLPresent"):
        return GribGrid(cells, _listed(get, cells, suffix), {"GRIB_gridType": f"reduced_{kind[-2:]}"})
    zigzags = bool(get("alternativeRowScanning"))
    order = slice(None, None, -1 if get("jPointsAreConsecutive") else 1)
    rows, columns = get("Nj") or get("Ny"), get("Ni") or get("Nx")
    if kind in ("regular_ll", "regular_gg"):
        coords, attrs = _parallels_and_meridians(
            get, rows, columns, f"latitude{suffix}", f"longitude{suffix}"
        )
    elif kind in ("rotated_ll", "rotated_gg") and not get("angleOfRotationInDegrees"):
        coords, attrs = _rotated(get, rows, columns, suffix)
    elif kind == "transverse_mercator":
        coords, attrs = _transverse_mercator(get, rows, columns, suffix)
    elif kind in _PROJECTED and not (kind == "mercator" and get("orientationOfTheGridInDegrees")):
        coords, attrs = _projected(get, rows, columns, suffix)
    else:
        sizes = dict([(f"y{suffix}", rows), (f"x{suffix}", columns)][order])
        return GribGrid(sizes, _listed(get, sizes, suffix), {})
    return GribGrid(dict(list(zip(coords, (rows, columns), strict=False))[order]), coords, attrs, zigzags)


def _listed(get: Get, sizes: dict[str, int], suffix: str) -> dict[str, xr.Variable]:
    """The place of each value, as ecCodes computes it."""
    return {
        name + suffix: xr.Variable(
            tuple(sizes), np.reshape(get(f"{name}s", np.ndarray), [*sizes.values()]), {"units": units}
        )
        for name, units in (("latitude", "degrees_north"), ("longitude", "degrees_east"))
    }


def _ends(get: Get, name: str) -> list[float]:
    return [get(f"{name}Of{end}GridPointInDegrees") for end in ("First", "Last")]


def _parallels_and_meridians(
    get: Get, rows: int, columns: int, lat: str, lon: str
) -> tuple[dict[str, xr.Variable], dict[str, Any]]:
    import eccodes

    first, last = _ends(get, "latitude")
    north = np.linspace(first, last, rows)
    if get("gridType").endswith("gg"):
        gaussian = np.array(list(eccodes.codes_get_gaussian_latitudes(get("N"))))
        first, last = (int(np.abs(gaussian - end).argmin()) for end in (first, last))
        north = gaussian[np.linspace(first, last, rows).round().astype(int)]
    (west, east), sign = _ends(get, "longitude"), -1 if get("iScansNegatively") else 1
    span = sign * (east - west)
    span = span if span > 0 or columns == 1 else span % 360 or 360
    if sign > 0 and west >= 180 and west + span > 360:  # GRIB 2 has no negative longitudes
        west -= 360
    return {
        lat: xr.Variable(lat, north, {"units": "degrees_north"}),
        lon: xr.Variable(lon, np.linspace(west, west + sign * span, columns), {"units": "degrees_east"}),
    }, {}


def _rotated(get: Get, rows: int, columns: int, suffix: str) -> tuple[dict[str, xr.Variable], dict[str, Any]]:
    coords, _ = _parallels_and_meridians(get, rows, columns, f"rlat{suffix}", f"rlon{suffix}")
    for coord, name in zip(coords.values(), ("grid_latitude", "grid_longitude"), strict=True):
        coord.attrs = {"standard_name": name, "units": "degrees"}
    pole = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": -get("latitudeOfSouthernPoleInDegrees"),
        "grid_north_pole_longitude": get("longitudeOfSouthernPoleInDegrees") % 360 - 180,
    }
    return coords | {f"crs{suffix}": xr.Variable((), 0, pole)}, {"grid_mapping": f"crs{suffix}"}


def _projected(
    get: Get, rows: int, columns: int, suffix: str
) -> tuple[dict[str, xr.Variable], dict[str, Any]]:
    import pyproj

    crs = _projection(get)
    first = pyproj.Proj(crs)(_ends(get, "longitude")[0], _ends(get, "latitude")[0])
    coords = {}
    for letter, index, count, start, is_rising in (
        ("y", "j", rows, first[1], get("jScansPositively")),
        ("x", "i", columns, first[0], not get("iScansNegatively")),
    ):
        step = get(f"D{letter}InMetres", float) or get(f"D{index}InMetres", float)
        step = step or get(f"{letter}DirectionGridLengthInMillimetres") / 1000
        centres = start + step * (1 if is_rising else -1) * np.arange(count)
        coords[letter + suffix] = xr.Variable(
            letter + suffix, centres, {"axis": letter.upper(), "units": "m"}
        )
    return coords | {f"crs{suffix}": xr.Variable((), 0, {"crs": crs})}, {"grid_mapping": f"crs{suffix}"}


def _transverse_mercator(
    get: Get, rows: int, columns: int, suffix: str
) -> tuple[dict[str, xr.Variable], dict[str, Any]]:
    """Template 3.12, which states its first and last point on the map, in centimetres."""
    coords = {}
    for letter, index, count in (("y", "j", rows), ("x", "i", columns)):
        first, last, step = (
            get(key, int) / 100 for key in (f"{letter.upper()}1", f"{letter.upper()}2", f"D{index}")
        )
        if not step > 0 or abs(abs(last - first) / step - (count - 1)) > 0.5:
            raise ValueError("its ends do not fit its steps")
        attrs = {"axis": letter.upper(), "units": "m"}
        coords[letter + suffix] = xr.Variable(letter + suffix, np.linspace(first, last, count), attrs)
    lat, lon = (get(f"{name}OfReferencePoint", int) / 1e6 for name in ("latitude", "longitude"))
    crs = (
        f"+proj=tmerc +lat_0={lat} +lon_0={lon} +k_0={get('scaleFactorAtReferencePoint', float)} "
        f"+x_0={get('XR', int) / 100} +y_0={get('YR', int) / 100} {_figure(get)}"
    )
    return coords | {f"crs{suffix}": xr.Variable((), 0, {"crs": crs})}, {"grid_mapping": f"crs{suffix}"}


def _projection(get: Get) -> str:
    kind, true = get("gridType"), get("LaDInDegrees", float)
    if kind == "lambert":
        first, second = get("Latin1InDegrees"), get("Latin2InDegrees")
        projection = f"lcc +lat_1={first} +lat_2={second} +lat_0={first} +lon_0={get('LoVInDegrees')}"
    elif kind == "polar_stereographic":
        sign = -1 if get("southPoleOnProjectionPlane") else 1
        meridian = get("orientationOfTheGridInDegrees")
        projection = f"stere +lat_0={sign * 90} +lat_ts={sign * abs(true)} +lon_0={meridian}"
    elif kind == "mercator":
        west, east = _ends(get, "longitude")[:: -1 if get("iScansNegatively") else 1]
        projection = f"merc +lat_ts={true} +lon_0={round(west + (east - west) % 360 / 2)}"
    else:
        middle = get("standardParallelInDegrees"), get("centralLongitudeInDegrees")
        projection = "laea +lat_0={} +lon_0={}".format(*middle)
    return f"+proj={projection} {_figure(get)}"


def _figure(get: Get) -> str:
    if get("shapeOfTheEarth", int) == _BRITISH_DATUM:
        return "+datum=OSGB36"
    if get("earthIsOblate"):
        return f"+a={get('earthMajorAxisInMetres')} +b={get('earthMinorAxisInMetres')}"
    return f"+R={get('radius', float)}"
