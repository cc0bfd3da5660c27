"""The Earth's figure and datum, in each of the ways that a CF grid mapping gives them."""

import contextlib
import re
from functools import lru_cache
from typing import Any

import pyproj
from pyproj.crs import Datum, Ellipsoid, GeographicCRS

from geoseg.io.reading import Reading

LENGTHS = ("earth_radius", "semi_major_axis", "semi_minor_axis")
DATUM, ELLIPSOID = "horizontal_datum_name", "reference_ellipsoid_name"
FIGURE_NAMES = (DATUM, "geographic_crs_name", ELLIPSOID)


def settle_figure(cf: dict[str, Any], reading: Reading) -> None:
    """Leave one figure, and only the names that fit it. pyproj would pass over the others in silence."""
    for key in LENGTHS:
        if 6300 < cf.get(key, 0) < 6400:
            reading.warn(f"Its {key}, {cf[key]:g}, is taken as km.")
            cf[key] *= 1000
    names = {key: cf.pop(key, "") for key in FIGURE_NAMES}
    names = {
        key: name for key, name in names.items() if not re.match(r"(?i)$|unknown|undefined|unnamed", name)
    }
    size = cf.get("semi_major_axis", cf.get("earth_radius"))
    for key, name in names.items():
        datum, ellipsoid = _named(name, is_ellipsoid=key == ELLIPSOID)
        if ellipsoid is not None and (size is None or abs(ellipsoid.semi_major_metre - size) < 1):
            cf.setdefault(*((DATUM, datum) if datum else (ELLIPSOID, ellipsoid.name)))
        elif "towgs84" not in cf and (key == DATUM or size is None):
            reading.warn(f"Its {key}, {name!r}, is unknown or does not fit its figure, so it is ignored.")
    if cf.get("inverse_flattening") == 0:  # which stands for a sphere
        del cf["inverse_flattening"]
    if "semi_major_axis" in cf and not {"semi_minor_axis", "inverse_flattening"} & set(cf):
        radius = cf.pop("semi_major_axis")
        if not {DATUM, ELLIPSOID} & set(cf):
            cf.setdefault("earth_radius", radius)
    if "earth_radius" in cf and "semi_major_axis" in cf:
        reading.warn("It gives both an earth_radius and an ellipsoid. The ellipsoid is used.")
        del cf["earth_radius"]
    if {*LENGTHS, ELLIPSOID} & set(cf) and not {"longitude_of_prime_meridian", "prime_meridian_name"} & set(
        cf
    ):
        # pyproj takes a third of a second to look Greenwich up.
        cf |= {"longitude_of_prime_meridian": 0.0, "prime_meridian_name": "Greenwich"}


@lru_cache(64)
def _named(name: str, is_ellipsoid: bool) -> tuple[str | None, Any]:
    """PROJ's name for the datum, and its ellipsoid. Each is None if the name does not tell it."""
    if not re.fullmatch(r"[\w ().-]+", name):
        return None, None
    name = re.sub(r"(?i)^(D_|GCS_)?WGS.?(19)?84$", "WGS 84", name)
    for spelling in dict.fromkeys((name, name.replace("_", " "))):
        if is_ellipsoid:
            with contextlib.suppress(pyproj.exceptions.CRSError):
                return None, Ellipsoid.from_name(spelling)
            continue
        for find in (lambda text: GeographicCRS(datum=Datum.from_name(text)), pyproj.CRS):
            with contextlib.suppress(pyproj.exceptions.CRSError):
                if (crs := find(spelling)).is_geographic and crs.datum:
                    return crs.datum.name, crs.ellipsoid
    return None, None
