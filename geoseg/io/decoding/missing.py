"""Tell which stored numbers are not data: fill values that are declared, and those that are not."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from geoseg.io.decoding.attributes import numbers_in, under_any
from geoseg.io.decoding.packing import as_packed, wrapped
from geoseg.io.reading import Reading

FILL_KEYS = (
    *("fillvalue", "missingvalue", "nodata", "nodatavalue", "nodatavals", "codemissingvalue"),
    *("missingdata", "badvalue", "badvaluescaled"),
)
NETCDF_FILL = 9.969209968386869e36
USUAL_FILLS = (
    *(99999, -99999, 999999, -999999, 9999, -9999, -9999.9, -9999.99, -999, -999.9, -999.99, -99.9, -99.99),
    *(-9.99e8, 1e15, -1e15, 1e20, -1e20, -9.99e33, -1e34, 1e30, -1e30, 1e35, 1e36, NETCDF_FILL, -NETCDF_FILL),
    *(-32768, -32767, -2147483648, -2147483647),
)
# These are as often the limit at which real data were clipped.
DOUBTFUL_FILLS = (-1000, -99, 999, 32767, 65535)
BEYOND_DATA = 1e30
DEFAULT_FILLS = {
    **{"i1": -127, "u1": 255, "i2": -32767, "u2": 65535, "i4": 1 - 2**31, "u4": 2**32 - 1},
    **{"i8": 2 - 2**63, "u8": 2**64 - 2, "f4": NETCDF_FILL, "f8": NETCDF_FILL},
}


def declared_fills(attrs: Mapping[Any, Any]) -> list[float]:
    fills = [fill for value in under_any(attrs, FILL_KEYS).values() for fill in numbers_in(value)]
    return [fill for fill in fills if not np.isnan(fill)]


def declared_missing(
    variable: xr.Variable, stored: np.ndarray, values: np.ndarray, fills: list[float]
) -> np.ndarray:
    """Where the fill values are: as stored, or unpacked if the stored type could not hold them."""
    packed, dtype = as_packed(variable, stored)
    found = equals_any(packed, fills)
    if dtype.kind in "iu" and values is not packed:
        for fill in fills:
            if fill % 1 or abs(fill) >= 256**dtype.itemsize:
                found |= np.isclose(values, fill, rtol=1e-6, atol=0)
    return found


def never_written(
    variable: xr.Variable, stored: np.ndarray, valid: np.ndarray, reading: Reading
) -> np.ndarray | bool:
    """The cells that hold NetCDF's default fill value, where a variable declares none of its own."""
    encoding = variable.encoding
    if "_FillValue" in variable.attrs or encoding.get("_FillValue") is not None:
        return False
    packed, dtype = as_packed(variable, stored)
    if "original_shape" in encoding and "rasterio_dtype" not in encoding:  # xarray's mark of NetCDF
        held = np.dtype(encoding.get("dtype", dtype))
        fill = wrapped(DEFAULT_FILLS.get(held.str[1:], np.nan), dtype)
        found = valid & equals_any(packed, [fill])
        if dtype.itemsize == 1 and found.any():  # bytes often need every number, so theirs must stand apart
            others = np.unique(packed[valid & ~found]).astype(float)
            if held != dtype or len(others) < 2 or np.abs(others - fill).min() <= np.diff(others).max():
                return False
    elif not reading.is_file and not encoding and stored.dtype.kind == "f" and valid.any():
        ends = stored[valid].min(), stored[valid].max()  # `where` has left no trace of the packing
        unpacked = np.outer([DEFAULT_FILLS["i2"], DEFAULT_FILLS["u2"]], [0.1, 0.01, 0.001, 0.0001])
        found = valid & np.isin(stored, [end for end in ends if np.isclose(unpacked, end, 2e-7, 0).any()])
    else:
        return False
    if found.any():
        reading.warn(
            f"{stored[found][0]:g} is NetCDF's default fill value, so {found.mean():.1%} of the pixels are "
            "taken as missing. If it is data, use --nodata nan."
        )
    return found


def equals_any(stored: np.ndarray, fills: list[float]) -> np.ndarray:
    found = np.zeros(stored.shape, bool)
    for fill in dict.fromkeys(fills):
        if stored.dtype.kind == "f":
            # A fill value and its data often differ in precision.
            with np.errstate(over="ignore"):
                found |= (stored == stored.dtype.type(fill)) | (stored == np.float32(fill))
        else:
            found |= stored == wrapped(fill, stored.dtype)
    return found


def given_nodata(stored: np.ndarray, values: np.ndarray, nodata: float, reading: Reading) -> np.ndarray:
    """Where the caller's value is found: among the unpacked values, or else among the stored ones."""
    reading.note(f"{nodata:g} is missing, as asked.")
    if values is not stored and (found := np.isclose(values, nodata, rtol=1e-6, atol=0)).any():
        return found
    return equals_any(stored, [nodata])


def untagged_fills(data: np.ndarray) -> list[Any]:
    """The usual fill values that stand apart from the data: 99999 is also a surface pressure in pascals."""
    if data.size == 0 or data.dtype.kind == "b":
        return []
    low, high = float(data.min()), float(data.max())
    within = (low - 1e-6 * abs(low), high + 1e-6 * abs(high))
    suspects = [fill for fill in (*USUAL_FILLS, *DOUBTFUL_FILLS) if within[0] <= fill <= within[1]]
    suspects += [end for end in (low, high) if abs(end) >= BEYOND_DATA]
    hits = [found for fill in suspects if (found := equals_any(data, [fill])).any()]
    if not hits:
        return []
    rest = data[~np.logical_or.reduce(hits)].astype(float)
    counts = {data[found.argmax()]: int(found.sum()) for found in hits}
    return [fill for fill, count in counts.items() if _stands_apart(float(fill), count, rest)]


def _stands_apart(fill: float, count: int, rest: np.ndarray) -> bool:
    """Whether a value lies far from all the rest, or is much commoner than those near it."""
    if rest.size == 0:
        return fill not in DOUBTFUL_FILLS
    distances, spread = np.abs(rest - fill), np.ptp(rest)
    if fill in DOUBTFUL_FILLS:
        return bool(spread > 0 and distances.min() > max(2 * spread, abs(fill) / 2))
    is_far = distances.min() > max(spread, abs(fill)) / 2
    return bool(is_far or count > max(rest.size / 200, 20 * (1 + np.sum(distances < 2 + abs(fill) / 1000))))
