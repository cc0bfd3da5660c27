"""How stored numbers stand for values: their sign, scale and offset."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from geoseg.io.decoding.attributes import numbers_in, under_any
from geoseg.io.reading import Reading

RANGE_KEYS = ("valid_range", "valid_min", "valid_max")
# Other names for stored × scale + offset: those of older rasterio, and of ocean-colour products.
CLEAR_NAMES = (("scales", "offsets"), ("slope", "intercept"))
# Producers use these for other formulas too.
UNCLEAR_SCALES = (
    *("scale", "scalefactor", "scalingfactor", "gain"),
    *("reflectancescalefactor", "scales", "slope"),
)
UNCLEAR_OFFSETS = ("offset", "addoffset", "addoff", "offsets", "intercept")
# Quantities that are never in the millions. MODIS land products divide these by their scale_factor.
BOUNDED = re.compile(r"reflectance|ndvi|(?<![a-z])evi|albedo", re.I)
HDF4_MARKS = {"geoseg_hdf4", "calibrated_nt"}


class Packed(NamedTuple):
    """The numbers and the type that the file holds."""

    numbers: np.ndarray
    dtype: np.dtype


def packing(attrs: Mapping[Any, Any]) -> tuple[float, float]:
    """The scale and the offset as CF states them."""
    return (numbers_in(attrs.get("scale_factor")) or [1])[0], (numbers_in(attrs.get("add_offset")) or [0])[0]


def field_packing(variable: xr.Variable, reading: Reading) -> tuple[float, float]:
    """The scale and the offset that turn a field's numbers into values, however they are stated."""
    attrs, is_whole = variable.attrs, variable.dtype.kind in "iu"
    scale, offset = packing(attrs)
    applied = packing(variable.encoding)[0]
    if _divides(scale * applied, attrs, reading):
        reading.warn(f"Its scale_factor, {scale * applied:g}, divides, as in MODIS land products.")
        return 1 / (scale * applied**2), 0 - offset / scale
    added = packing(variable.encoding)[1]  # by xarray, after scaling
    if (offset or added) and scale and attrs.get("geoseg_hdf4") == "subtracts first":
        reading.warn("By HDF4's rule, and against CF's, its add_offset is subtracted before scaling.")
        return scale, -scale * offset - (1 + applied) * added
    if (offset or added) and HDF4_MARKS & set(attrs) == {"calibrated_nt"}:
        reading.warn(
            "Its add_offset is added after scaling, as CF has it. Most HDF4 products subtract it first."
        )
    if (scale, offset) != (1, 0) or packing(variable.encoding) != (1, 0):
        return scale, offset
    if (
        is_whole and (divisor := numbers_in(attrs.get("reflectance_scale_factor"))) and divisor[0] > 0
    ):  # ENVI's
        return 1 / divisor[0], 0
    for names in CLEAR_NAMES if is_whole else ():
        scales, offsets = ({*numbers_in([*under_any(attrs, (name,)).values()])} for name in names)
        if len(scales) == 1 and len(offsets) <= 1 and "log" not in str(attrs.get("Scaling", "")):
            return scales.pop(), offsets.pop() if offsets else 0
    for unclear, neutral in ((UNCLEAR_SCALES, 1), (UNCLEAR_OFFSETS, 0)):
        for key, value in under_any(attrs, unclear).items():
            if set(numbers_in(value)) - {neutral}:
                reading.warn(f"Its attribute {key} = {value} is not CF's, and is not applied to the values.")
    return 1, 0


def _divides(scale: float, attrs: Mapping[Any, Any], reading: Reading) -> bool:
    if not (10 <= scale < math.inf and math.log10(scale).is_integer()):
        return False
    words, is_hdf4 = f"{attrs.get('units', '')} {attrs.get('long_name', '')}", HDF4_MARKS & set(attrs)
    # Elsewhere 100 may turn a fraction into a percentage.
    if (BOUNDED.search(words) and (is_hdf4 or scale > 100)) or (is_hdf4 and "degree" in words):
        return True
    if is_hdf4 or scale in (1000, 10000):  # a conversion may have lost HDF4's marks
        reading.warn(
            f"Its scale_factor, {scale:g}, multiplies. Check that: in some MODIS products it divides."
        )
    return False


def valid_limits(attrs: Mapping[Any, Any]) -> tuple[float, float]:
    """As stated, and infinite where they are not."""
    limits = numbers_in(attrs.get("valid_range"))
    if len(limits) != 2:
        limits = (numbers_in(attrs.get("valid_min")) or [-np.inf])[:1]
        limits += (numbers_in(attrs.get("valid_max")) or [np.inf])[:1]
    return limits[0], limits[1]


def limit_type(attrs: Mapping[Any, Any]) -> np.dtype:
    return np.asarray(next((attrs[key] for key in RANGE_KEYS if key in attrs), np.nan)).dtype


def meant_type(dtype: np.dtype, attrs: Mapping[Any, Any]) -> np.dtype:
    """NetCDF-3 has no unsigned types. It marks them by `_Unsigned`, or by a range that only they can hold."""
    marked = str(attrs.get("_Unsigned", "")).lower()
    if dtype.kind in "iu" and marked in ("true", "false"):
        return np.dtype(f"{'u' if marked == 'true' else 'i'}{dtype.itemsize}")
    if dtype.kind != "i" or dtype.itemsize > 2 or limit_type(attrs).kind not in "iu":
        return dtype
    (low, high), size = valid_limits(attrs), 256**dtype.itemsize
    is_unsigned = (low >= 0 or low == -np.inf) and (size / 2 <= high < size or high < 0 <= low)
    return np.dtype(f"u{dtype.itemsize}") if is_unsigned else dtype


def with_meant_sign(stored: np.ndarray, variable: xr.Variable) -> np.ndarray:
    """Also where xarray has unpacked unsigned numbers as signed ones."""
    if stored.dtype.kind in "iu":
        return stored.view(meant_type(stored.dtype, variable.attrs))
    held = np.dtype(variable.encoding.get("dtype", stored.dtype))
    if held.kind != "i" or "_Unsigned" in variable.encoding or meant_type(held, variable.attrs).kind == "i":
        return stored
    scale, offset = packing(variable.encoding)
    return np.where((stored - offset) / scale < -0.5, stored + 256**held.itemsize * scale, stored)


def as_packed(variable: xr.Variable, stored: np.ndarray) -> Packed:
    """What the file holds, even if xarray has decoded it."""
    encoding = variable.encoding
    if stored.dtype.kind != "f":
        return Packed(stored, stored.dtype)
    scale, offset = packing(encoding)
    dtype = meant_type(np.dtype(encoding.get("dtype", stored.dtype)), variable.attrs | encoding)
    if (scale, offset) == (1, 0):
        return Packed(stored, dtype)
    packed = (stored - offset) / scale
    return Packed(packed if dtype.kind == "f" else np.rint(packed), dtype)


def lost_scales(values: np.ndarray) -> list[float]:
    """The scales of which all values are multiples. `where` and arithmetic lose the true one."""
    distinct = np.unique(values).astype(float)
    if not 0 < len(distinct) <= 2**16 or np.array_equal(distinct, np.rint(distinct)):
        return []
    steps = [0.1, 0.01, 0.001, 0.0001]
    if len(distinct) > 1:
        steps.append(float(f"{np.diff(distinct).min():.3g}"))
    return [step for step in steps if np.abs(distinct / step - np.rint(distinct / step)).max() < 0.01]


def wrapped(number: float, dtype: np.dtype) -> float:
    """A limit or a fill value that is stated with the other sign than its data."""
    size = 256**dtype.itemsize
    if dtype.kind == "u" and -size / 2 <= number < 0:
        return number + size
    return number - size if dtype == np.int8 and size / 2 <= number < size else number
