"""From the coordinates of a CRS to degrees of WGS 84, or of the other body that it names."""

import re
from typing import Any

import numpy as np
import pyproj

from geoseg.earth.body import WGS84, Body
from geoseg.earth.grids.projected import projection_of
from geoseg.io.crs import unbound
from geoseg.io.reading import Reading

# Modern datums such as NAD83 and ETRS89 lie this near WGS 84, which is itself defined no better.
SAME_DATUM_METRES = 2.0
NO_DATUM = re.compile(r"unknown|undefined|unnamed|not.specified|hughes", re.I)


def to_degrees(crs: pyproj.CRS, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Longitude and latitude of a grid of points, NaN off the globe."""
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


def is_in_degrees(crs: pyproj.CRS) -> bool:
    """Whether the coordinates are latitudes about the true pole, and longitudes from Greenwich."""
    crs = unbound(crs)
    if not crs.is_geographic or crs.is_derived or crs.prime_meridian is None:
        return False
    return crs.prime_meridian.longitude == 0 and crs.axis_info[0].unit_name.lower().startswith("degree")


def degrees_of(crs: pyproj.CRS) -> pyproj.CRS:
    """The CRS of the latitudes and longitudes on its own datum."""
    plain = unbound(crs)
    base = plain.source_crs if plain.is_derived else plain
    assert base is not None
    if not crs.is_bound:
        return base
    return pyproj.CRS(pyproj.crs.BoundCRS(base, crs.target_crs, crs.coordinate_operation).to_wkt())


def needs_shift(crs: pyproj.CRS, longitude: np.ndarray, latitude: np.ndarray, reading: Reading) -> bool:
    """Whether the datum's degrees are not WGS 84's at these places. A shift that PROJ lacks is warned of."""
    plain, known = unbound(crs), np.isfinite(longitude + latitude)
    if not known.any() or plain.datum is None or plain.datum.name.startswith("World Geodetic System 1984"):
        return False
    if Body.of_file_crs(crs) != WGS84:
        return False
    lon, lat = (
        each[known][:: max(1, int(known.sum()) // 16)].astype(float) for each in (longitude, latitude)
    )
    shifted = projection_of(degrees_of(crs)).transform(lon, lat, direction="INVERSE")
    chords = np.linalg.norm(WGS84.to_sphere(*shifted) - WGS84.to_sphere(lon, lat), axis=-1)
    if (1000 * WGS84.radius_km * chords > SAME_DATUM_METRES).any():
        reading.note(f"Its datum, {plain.datum.name}, is shifted to WGS 84.")
        return True
    is_old = (
        plain.ellipsoid is not None and abs(plain.ellipsoid.semi_major_metre - 6378137) > SAME_DATUM_METRES
    )
    if is_old and not crs.is_bound and not NO_DATUM.search(plain.datum.name):
        reading.warn(
            f"PROJ has no shift from its datum, {plain.datum.name}, to WGS 84 here. "
            "Places may be off by some hundred metres."
        )
    return False


def _is_cylindrical(crs: pyproj.CRS) -> bool:
    """Such a map may rightly run on past 180°."""
    operation = unbound(crs).coordinate_operation
    method = operation.method_name if operation else ""
    return bool(re.search(r"Cylindrical|Equirectangular|^Mercator|Pseudo Mercator", method))
