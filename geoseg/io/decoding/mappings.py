"""The CRS that a CF grid mapping describes. Its parameters are first put as pyproj expects them."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj

from geoseg.io.crs import cf_parameters, parsed_crs
from geoseg.io.decoding.attributes import numbers_in, under_any
from geoseg.io.decoding.axes import OTHER_CRS_KEYS, WKT_KEYS
from geoseg.io.decoding.figures import FIGURE_NAMES, LENGTHS, settle_figure
from geoseg.io.reading import Reading

LON, LAT = "longitude_of_projection_origin", "latitude_of_projection_origin"
MERIDIAN, VERTICAL = "longitude_of_central_meridian", "straight_vertical_longitude_from_pole"
SCALE, CENTRAL_SCALE = "scale_factor_at_projection_origin", "scale_factor_at_central_meridian"
PARALLEL, HEIGHT = "standard_parallel", "perspective_point_height"
POLE = ("grid_north_pole_latitude", "grid_north_pole_longitude", "north_pole_grid_longitude")
PARAMETERS = {
    "albers_conical_equal_area": (MERIDIAN, LAT, PARALLEL),
    "azimuthal_equidistant": (LON, LAT),
    "geostationary": (LON, HEIGHT),
    "lambert_azimuthal_equal_area": (LON, LAT),
    "lambert_conformal_conic": (MERIDIAN, LAT, PARALLEL),
    "lambert_cylindrical_equal_area": (MERIDIAN, PARALLEL, SCALE),
    "latitude_longitude": (),
    "mercator": (LON, PARALLEL, SCALE),
    "oblique_mercator": (LON, LAT, SCALE, "azimuth_of_central_line"),
    "orthographic": (LON, LAT),
    "polar_stereographic": (VERTICAL, LAT, PARALLEL, SCALE),
    "rotated_latitude_longitude": POLE,
    "sinusoidal": (LON,),
    "stereographic": (LON, LAT, SCALE),
    "transverse_mercator": (MERIDIAN, LAT, CENTRAL_SCALE),
    "vertical_perspective": (LON, LAT, HEIGHT),
}
# Producers, and the versions of CF, mix up the names within each group.
SYNONYMS = (
    (LON, MERIDIAN, VERTICAL, "central_meridian", "longitude_of_origin"),
    (LAT, "latitude_of_origin"),
    (SCALE, CENTRAL_SCALE, "scale_factor", "scaling_factor"),
    (PARALLEL, "standard_parallels", "latitude_of_true_scale"),
    ("earth_radius", "radius", "radius_of_spherical_earth"),
    ("semi_major_axis", "semimajor_axis"),
    ("semi_minor_axis", "semiminor_axis"),
)
FALSE_ORIGIN = ("false_easting", "false_northing")
COMMON = (*LENGTHS, *FALSE_ORIGIN, "inverse_flattening", "longitude_of_prime_meridian", "towgs84")
NAMES = (*FIGURE_NAMES, "prime_meridian_name", "projected_crs_name")
LIKE_A_PARAMETER = re.compile(
    r"itude|parallel|meridian|scale|false|axis|radius|flatten|azimuth|angle|pole|zone"
)
FARTHEST_ORIGIN_METRES = 1e8  # the largest in use, with a zone's number in front, is 6.5e7


def crs_of(mapping: Mapping[Any, Any], reading: Reading, metres_a_unit: float = 1) -> pyproj.CRS | None:
    """From its WKT, or else its parameters, or else any other text. The false origin is in the axes' unit."""
    for text in under_any(mapping, WKT_KEYS).values():
        if crs := parsed_crs(text, reading.name):
            _check_agreement(crs, mapping, reading)
            return crs
        reading.warn("The WKT of its CRS cannot be read, so it is ignored.")
    if mapping.get("grid_mapping_name", "latitude_longitude") != "latitude_longitude" and (
        crs := _from_parameters(mapping, reading, metres_a_unit)
    ):
        return crs
    texts = under_any(mapping, OTHER_CRS_KEYS).values()
    if crs := next(filter(None, (parsed_crs(text, reading.name) for text in texts)), None):
        return crs
    is_degrees = "grid_mapping_name" in mapping or set(LENGTHS) & set(mapping)
    if is_degrees and mapping.get("grid_mapping_name", "latitude_longitude") == "latitude_longitude":
        return _from_parameters({**mapping, "grid_mapping_name": "latitude_longitude"}, reading, 1)
    return None


def _check_agreement(crs: pyproj.CRS, mapping: Mapping[Any, Any], reading: Reading) -> None:
    if (kind := mapping.get("grid_mapping_name")) not in PARAMETERS or not PARAMETERS[kind]:
        return
    implied = cf_parameters(crs)
    if implied.get("grid_mapping_name", kind) != kind:
        reading.warn(f"Its grid_mapping_name, {kind}, contradicts its WKT. The WKT is used.")
        return
    for key in (*PARAMETERS[kind], "semi_major_axis"):
        stated, other = (np.unique(numbers_in(each.get(key))) for each in (mapping, implied))
        if len(stated) == len(other) and not np.allclose((stated - other + 180) % 360, 180, 0, 1e-3):
            reading.warn(f"Its {key} contradicts its WKT. The WKT is used.")


def _from_parameters(mapping: Mapping[Any, Any], reading: Reading, metres_a_unit: float) -> pyproj.CRS | None:
    kind = str(mapping["grid_mapping_name"]).strip().lower()
    stated = {str(key).lower(): found for key, value in mapping.items() if (found := numbers_in(value))}
    if kind == "universal_transverse_mercator" and (zone := stated.pop("utm_zone_number", None)):
        kind, south = "transverse_mercator", zone[0] < 0
        stated |= {MERIDIAN: [6 * abs(zone[0]) - 183], CENTRAL_SCALE: [0.9996]}
        stated |= {"false_easting": [5e5 / metres_a_unit], "false_northing": [1e7 * south / metres_a_unit]}
    if kind not in PARAMETERS:
        return None
    cf = _take_parameters(stated, kind, reading)
    cf |= {key: str(mapping[key]).strip() for key in NAMES if key in mapping}
    cf |= {
        key: str(mapping[key]).lower() for key in ("sweep_angle_axis", "fixed_angle_axis") if key in mapping
    }
    _settle_projection(cf, kind, reading)
    settle_figure(cf, reading)
    origin = {key: cf[key] * metres_a_unit for key in FALSE_ORIGIN if key in cf}
    if max(map(abs, origin.values()), default=0) < FARTHEST_ORIGIN_METRES:
        cf |= origin
    else:
        reading.warn("Its false easting and northing are too large for the axes' unit, so they are metres.")
    try:
        return _built(tuple({**cf, "grid_mapping_name": kind}.items()))
    except (pyproj.exceptions.CRSError, KeyError, TypeError, ValueError):
        return None


def _take_parameters(stated: dict[str, list[float]], kind: str, reading: Reading) -> dict[str, Any]:
    """Those that this kind of mapping has, under CF's names. Any other is named in a warning."""
    numbered = [key for key in sorted(stated) if re.fullmatch(rf"{PARALLEL}_?[12]", key)]
    if parallels := [stated.pop(key)[0] for key in numbered]:
        stated.setdefault(PARALLEL, parallels)
    cf: dict[str, Any] = {}
    for key in (*PARAMETERS[kind], *COMMON):
        names = next((group for group in SYNONYMS if key in group), ())
        if values := next((stated[name] for name in (key, *names) if name in stated), None):
            cf[key] = tuple(values) if key in (PARALLEL, "towgs84") else values[0]
            stated = {
                name: each for name, each in stated.items() if name not in (key, *names) or each != values
            }
    for key, values in stated.items():
        if LIKE_A_PARAMETER.search(key) and values != [1 if "scale" in key else 0]:
            reading.warn(f"Its grid mapping has {key} = {values[0]:g}, which is not used for {kind}.")
    return cf


def _settle_projection(cf: dict[str, Any], kind: str, reading: Reading) -> None:
    if kind == "oblique_mercator":
        reading.warn("CF does not say how an oblique Mercator grid is turned. North is up at its centre.")
    if PARALLEL not in cf:
        return
    first, last = cf[PARALLEL][0], cf[PARALLEL][-1]
    if "conic" in kind:  # with one parallel, pyproj would drop the origin or add the equator
        cf[PARALLEL] = first, last
        if first == last and kind == "lambert_conformal_conic":
            cf.setdefault(LAT, first)
        return
    cf[PARALLEL] = float(np.copysign(first, cf.get(LAT) or first))  # the pole decides the hemisphere
    if cf.get(SCALE, 1) == 1:
        cf.pop(SCALE, None)
    elif abs(first) == (90 if kind == "polar_stereographic" else 0):
        cf.setdefault(LAT, cf.pop(PARALLEL))
    else:
        reading.warn(f"It has both a {PARALLEL} and a scale factor. The scale factor is ignored.")
        del cf[SCALE]


@lru_cache(16)
def _built(parameters: tuple[tuple[str, Any], ...]) -> pyproj.CRS:
    """Kept, since pyproj searches its database at length and the files of a batch share one mapping."""
    cf = dict(parameters)
    shift = cf.pop("towgs84", None)
    crs = pyproj.CRS.from_cf(cf)
    if cf["grid_mapping_name"] == "oblique_mercator":  # as PROJ turns it by default, and pyproj does not
        description = crs.to_json_dict()
        for parameter in description["conversion"]["parameters"]:
            if "Rectified" in parameter["name"]:
                parameter["value"] = cf["azimuth_of_central_line"]
        crs = pyproj.CRS.from_json_dict(description)
    if shift is None:
        return crs
    base = crs.source_crs if cf["grid_mapping_name"].startswith("rotated") else crs.geodetic_crs
    transformation = pyproj.crs.coordinate_operation.ToWGS84Transformation(base, *shift)
    return pyproj.CRS(pyproj.crs.BoundCRS(crs, "EPSG:4326", transformation).to_wkt())
