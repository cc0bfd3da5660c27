"""Tell which stored numbers are not data: fill values, flags, and values out of range."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from geoseg.io.reading import Reading

RANGE_KEYS = ("valid_range", "valid_min", "valid_max")
NETCDF_FILL = 9.969209968386869e36
USUAL_FILLS = (
    *(99999, -99999, 999999, -999999, 9999, -9999, -9999.9, -9999.99, -999, -999.9, -999.99, -99.9, -99.99),
    *(-9.99e8, 1e15, -1e15, 1e20, -1e20, -9.99e33, -1e34, 1e30, -1e30, 1e35, 1e36, NETCDF_FILL, -NETCDF_FILL),
    *(-32768, -32767, -2147483648, -2147483647),
)
# These are as often the limit at which real data were clipped.
DOUBTFUL_FILLS = (-1000, -99, 999, 32767, 65535)
BEYOND_DATA = 1e30


def _numbers(value: Any) -> list[float]:
    """The numbers in an attribute, which may be text."""
    if isinstance(value, str):
        value = [word.rstrip("fF") for word in value.replace(",", " ").split()]
    try:
        return [] if value is None else np.ravel(value).astype(float).tolist()
    except (TypeError, ValueError):
        return []


def packing(attrs: Mapping[Any, Any]) -> tuple[float, float]:
    """The scale and the offset that turn stored numbers into values."""
    return (_numbers(attrs.get("scale_factor")) or [1])[0], (_numbers(attrs.get("add_offset")) or [0])[0]


def declared_fills(attrs: Mapping[Any, Any]) -> list[float]:
    fills = [fill for key in ("_FillValue", "missing_value") for fill in _numbers(attrs.get(key))]
    return [fill for fill in fills if not np.isnan(fill)]


def equals_any(stored: np.ndarray, fills: list[float]) -> np.ndarray:
    found = np.zeros(stored.shape, bool)
    for fill in dict.fromkeys(fills):
        if stored.dtype.kind == "f":
            # A fill value and its data often differ in precision.
            with np.errstate(over="ignore"):
                found |= (stored == stored.dtype.type(fill)) | (stored == np.float32(fill))
        else:
            found |= stored == _unsigned(fill, stored.dtype)
    return found


def given_nodata(stored: np.ndarray, values: np.ndarray, nodata: float, reading: Reading) -> np.ndarray:
    """Where the caller's value is found: among the unpacked values, or else among the stored ones."""
    reading.note(f"{nodata:g} is missing, as asked.")
    if values is not stored and (found := np.isclose(values, nodata, rtol=1e-6, atol=0)).any():
        return found
    return equals_any(stored, [nodata])


def flagged(
    variable: xr.Variable, stored: np.ndarray, valid: np.ndarray, reading: Reading
) -> np.ndarray | bool:
    """Codes such as "land" or "pole hole" among measured values. A map of classes keeps its codes."""
    flags = _numbers(variable.attrs.get("flag_values"))
    if not flags or "flag_masks" in variable.attrs:
        return False
    found = valid & equals_any(_as_packed(variable, stored)[0], flags)
    if not found.any() or len(np.unique(stored[valid & ~found])) <= max(len(flags), 10):
        return False
    reading.warn(f"Its flags ({variable.attrs.get('flag_meanings', flags)}) are taken as missing.")
    return found


def out_of_range(
    variable: xr.Variable, stored: np.ndarray, values: np.ndarray, valid: np.ndarray, reading: Reading
) -> np.ndarray | bool:
    attrs = variable.attrs
    limits = _numbers(attrs.get("valid_range"))
    if len(limits) != 2:
        limits = _numbers(attrs.get("valid_min")) or [-np.inf]
        limits += _numbers(attrs.get("valid_max")) or [np.inf]
    if not np.isfinite(limits).any() or not valid.any():
        return False
    if not reading.is_file and "dtype" not in variable.encoding:
        reading.note("Its valid range is not applied: arithmetic may have outdated it.")
        return False
    packed, packed_type = _as_packed(variable, stored)
    # CF states the range as stored. Many files state it unpacked, and give it the unpacked type.
    limit_type = np.asarray(next(attrs[key] for key in RANGE_KEYS if key in attrs)).dtype
    is_unpacked = packed_type.kind != "f" and limit_type.kind not in "iu"
    for numbers in (values, packed) if is_unpacked else (packed, values):
        low, high = limits[0], limits[-1]
        if low > high:
            low, high = sorted(_unsigned(limit, packed_type) for limit in (low, high))
        # Packing rounds a value at the limit, perhaps to just outside it.
        slack = 1e-6 * max(abs(end) for end in (low, high) if np.isfinite(end))
        if is_unpacked and numbers is not packed:
            slack += abs(packing(attrs | variable.encoding)[0]) / 2
        outside = valid & ((numbers < low - slack) | (numbers > high + slack))
        if not outside.any():
            return False
        if outside.sum() < valid.sum():
            reading.warn(
                f"{outside.sum():,} values outside its valid range, {low:g} to {high:g}, are missing."
            )
            return outside
    reading.warn(f"Its valid range, {limits[0]:g} to {limits[-1]:g}, holds no value and is ignored.")
    return False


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


def _as_packed(variable: xr.Variable, stored: np.ndarray) -> tuple[np.ndarray, np.dtype]:
    """The numbers and the type that the file holds, even if xarray has decoded them."""
    encoding = variable.encoding
    scale, offset = packing(encoding)
    if (scale, offset) == (1, 0):
        return stored, stored.dtype
    dtype = np.dtype(encoding.get("dtype", stored.dtype))
    packed = (stored - offset) / scale
    if dtype.kind == "i" and str(encoding.get("_Unsigned")).lower() == "true":
        dtype = np.dtype(f"u{dtype.itemsize}")
    return packed if dtype.kind == "f" else np.rint(packed), dtype


def _unsigned(number: float, dtype: np.dtype) -> float:
    """NetCDF-3 has no unsigned types, so it states the limits of unsigned data as signed numbers."""
    size = 256**dtype.itemsize
    return number + size if dtype.kind == "u" and -size / 2 <= number < 0 else number
