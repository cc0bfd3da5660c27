"""A CRS from its text or its code, for rasters and polygons alike."""

import re
import warnings
from typing import Any

import numpy as np
import pyproj

from geoseg._errors import InputError

# PROJ opens the files of parameters and of shifts that a CRS names. Bare names are its own files.
_NAMED_PATH = re.compile(
    r"""((grids|init|file|model)\s*=\s*("[^"]*|\S*)|(PARAMETERFILE|EXTENSION)\s*[\[(]\s*"[^"]*GRIDS"\s*,\s*"[^"]*"""
    r"""|PARAMETERFILE\s*[\[(]\s*"[^"]*"\s*,\s*"[^"]*|"value"\s*:\s*"[^"]*)[/\\]""",
    re.I,
)


def parsed_crs(description: Any, name: str) -> pyproj.CRS | None:
    """The horizontal CRS that a WKT, a PROJ string, a code or an object stands for, if it has a body."""
    if isinstance(description, dict):  # GDAL's Zarr offers several forms
        description = next((description[key] for key in ("wkt", "url") if key in description), description)
        description = (
            description.get("projjson", description) if isinstance(description, dict) else description
        )
    if isinstance(description, bytes):
        description = description.decode(errors="replace")
    if isinstance(description, np.ndarray | np.generic) and description.size == 1:
        description = description.item()
    if isinstance(description, str):
        if _NAMED_PATH.search(description):
            raise InputError(
                f"The CRS of {name} names another file, which geoseg does not open. Remove that."
            )
        description = int(description) if description.strip().isdigit() else description
    try:
        with warnings.catch_warnings(action="ignore", category=FutureWarning):  # of "+init="
            crs = pyproj.CRS.from_user_input(description)
    except (pyproj.exceptions.CRSError, TypeError, ValueError):
        return None
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    return crs if crs.is_geographic or crs.is_projected else None


def given_crs(description: Any) -> pyproj.CRS:
    """The CRS that the caller gave."""
    if (crs := parsed_crs(description, "the option crs")) is None:
        raise InputError(
            f"{str(description)[:60]!r} is not a geographic or projected CRS. "
            "Give a code such as EPSG:3413, a PROJ string or WKT."
        )
    return crs


def unbound(crs: pyproj.CRS) -> pyproj.CRS:
    """Without the shift to WGS 84 that may be wrapped round it."""
    return crs.source_crs if crs.is_bound and crs.source_crs else crs


def cf_parameters(crs: pyproj.CRS) -> dict[str, Any]:
    """The attributes of its CF grid mapping; none if CF has no name for it, or would lose a parameter."""
    operation = unbound(crs).coordinate_operation
    method, stated = (operation.method_name, operation.params) if operation else ("", [])
    is_scaled_cone = "Conic" in method and any("Scale" in each.name and each.value != 1 for each in stated)
    if is_scaled_cone or "Hotine" in method:
        return {}
    try:
        mapping = crs.to_cf()
    except KeyError:  # a rotated pole that leaves a parameter to its default
        return {}
    return mapping if "grid_mapping_name" in mapping else {}
