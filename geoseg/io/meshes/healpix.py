"""The cells of a HEALPix grid, as CF, xdggs, GRIB and the nextGEMS models describe one."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from geoseg._errors import InputError
from geoseg.io.crs import parsed_crs
from geoseg.io.decoding.attributes import numbers_in, plain_name, under_any
from geoseg.io.decoding.values import coordinate_values
from geoseg.io.reading import Reading

_INDEX_NAMES = ("cell", "cells", "cell_ids", "healpix_index", "pixel", "pix", "ipix")
_MOST_SIDE = 2**29


def healpix_attributes(dataset: xr.Dataset) -> dict[Any, Any] | None:
    """Those that describe the grid, if it is HEALPix."""
    for attrs in (*(each.attrs for each in dataset.variables.values()), dataset.attrs):
        if isinstance(dggs := attrs.get("dggs"), dict):  # Zarr's convention
            attrs = dggs | {"grid_name": dggs.get("name")}
        kinds = under_any(attrs, ("gridmappingname", "gridname", "pixtype", "gribgridtype")).values()
        if any(str(kind).lower() == "healpix" for kind in kinds) or under_any(
            attrs, ("healpixnside", "nside")
        ):
            return attrs
    return None


def healpix_corners(
    dataset: xr.Dataset, attrs: dict[Any, Any], reading: Reading
) -> tuple[Hashable, np.ndarray]:
    """The dimension of the cells, and the longitude and latitude (cells, 4, 2) of their corners."""
    import hpgeom

    def stated(*names: str) -> Any:
        return next(iter(under_any(attrs, names).values()), None)

    order = str(stated("healpixorder", "indexingscheme", "ordering", "griborderingconvention")).lower()
    if order not in ("nest", "nested", "ring"):
        raise InputError(
            f"{reading.name} is HEALPix, and its ordering is {'not stated' if order == 'none' else order}. "
            "Give its grid mapping an indexing_scheme of 'nested' or 'ring'."
        )
    sides = numbers_in(stated("healpixnside", "nside", "gribnside"))
    sides += [2 ** min(level, 30) for level in numbers_in(stated("refinementlevel", "healpixlevel", "level"))]
    sides += [side for size in dataset.sizes.values() if size > 12 and (side := (size / 12) ** 0.5) % 1 == 0]
    if not sides or not 1 <= sides[0] <= _MOST_SIDE:
        raise InputError(
            f"{reading.name} is HEALPix of an unknown size. Give its grid mapping a refinement_level."
        )
    side = int(sides[0])
    dimension, cells = _cells(dataset, 12 * side**2, attrs.get("coordinate"), reading)
    reading.check_size(1, len(cells))
    try:
        corners = hpgeom.boundaries(side, cells, nest=order != "ring")
    except ValueError as error:
        raise InputError(
            f"The HEALPix cells of {reading.name} do not fit it ({error}). Correct them."
        ) from None
    reading.note(f"Its cells are HEALPix with nside {side}, in {order} order.")
    # GRIB may put the first cell at another longitude than HEALPix's 45°.
    turn = (numbers_in(stated("griblongitudeoffirstgridpointindegrees")) or [45])[0] - 45
    return dimension, np.stack([corners[0] + turn, _geodetic(corners[1], attrs, reading)], axis=-1).reshape(
        -1, 4, 2
    )


def _geodetic(latitudes: np.ndarray, attrs: dict[Any, Any], reading: Reading) -> np.ndarray:
    """On an ellipsoid, HEALPix's latitudes are authalic, so that its cells stay equal in area."""
    named = attrs.get("ellipsoid")
    figure = attrs | (named if isinstance(named, dict) else {"name": named})
    stated = {plain_name(key): value for key, value in figure.items() if value is not None}
    major, minor, inverse = (
        (numbers_in(stated.get(key)) or [0])[0]
        for key in ("semimajoraxis", "semiminoraxis", "inverseflattening")
    )
    name = str(stated.get("name") or stated.get("referenceellipsoidname") or "sphere")
    if inverse or (major and minor):
        flattening = 1 / inverse if inverse else 1 - minor / major
    elif "crswkt" in stated and (crs := parsed_crs(stated["crswkt"], reading.name)) and crs.ellipsoid:
        flattening = 1 - crs.ellipsoid.semi_minor_metre / crs.ellipsoid.semi_major_metre
    elif "sphere" in name.lower() or {"radius", "earthradius"} & set(stated):
        flattening = 0
    elif known := under_any(
        pyproj.get_ellps_map(), (plain_name(name).replace("19", "", 1), plain_name(name))
    ):
        flattening = pyproj.Geod(ellps=next(iter(known))).f
    else:
        reading.warn(f"Its ellipsoid, {name!r}, is unknown, so WGS 84 is taken.")
        flattening = pyproj.Geod(ellps="WGS84").f
    if not 0 < flattening < 1:
        return latitudes
    reading.note("Its cells lie on an ellipsoid, so their latitudes are authalic.")
    equal_area = pyproj.Proj(proj="cea", a=1, f=flattening)
    height = equal_area(0, 90)[1] * np.sin(np.radians(latitudes))
    return np.where(np.abs(latitudes) == 90, latitudes, equal_area(0 * height, height, inverse=True)[1])


def _cells(dataset: xr.Dataset, count: int, listed: Any, reading: Reading) -> tuple[Hashable, np.ndarray]:
    """A file may list its cells, and then may hold only some."""
    for name, variable in dataset.variables.items():
        is_index = variable.attrs.get("standard_name") == "healpix_index" or name in (*_INDEX_NAMES, listed)
        if variable.ndim == 1 and variable.dtype.kind in "iuf" and is_index:
            cells = coordinate_values(variable, reading).astype(np.int64)
            return variable.dims[0], cells - (len(cells) == count and cells.min() == 1)
    for dimension, size in reversed(list(dataset.sizes.items())):
        if size == count:
            return dimension, np.arange(count)
    raise InputError(
        f"{reading.name} neither has all {count:,} HEALPix cells nor lists those that it has. "
        "Add a coordinate with the standard_name healpix_index."
    )
