"""The values that a field's valid range or its flags rule out."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg.io.decoding.attributes import numbers_in
from geoseg.io.decoding.missing import equals_any
from geoseg.io.decoding.packing import as_packed, limit_type, lost_scales, packing, valid_limits, wrapped
from geoseg.io.reading import Reading

MOST_CODES = 10  # products mark land, cloud and the like with a handful of numbers
NO_UNITS = ("", "1", "-", "none", "n/a", "class", "classes", "category", "flag", "unitless", "dimensionless")


def flagged(
    variable: xr.Variable, stored: np.ndarray, valid: np.ndarray, reading: Reading
) -> np.ndarray | bool:
    """Codes such as "land" or "pole hole" among measured values. A map of classes keeps its codes."""
    flags = numbers_in(variable.attrs.get("flag_values"))
    if not flags or "flag_masks" in variable.attrs:
        return False
    meanings = variable.attrs.get("flag_meanings", flags)
    packed, dtype = as_packed(variable, stored)
    flags = [wrapped(flag, dtype) for flag in flags]
    found = valid & equals_any(packed, flags)
    if not found.any() and _has_lost_encoding(variable, reading):
        for scale in lost_scales(stored[valid]):
            found = valid & equals_any(np.rint(stored / scale), flags)
            if found.any() and _lie_apart(stored[found] / scale, stored[valid & ~found] / scale):
                reading.warn(f"Its flags ({meanings}) are taken as missing, at a scale of {scale:g}.")
                return found
        if not np.array_equal(stored[valid], np.rint(stored[valid])):
            reading.warn(f"Its flags ({meanings}) are not found. If it was unpacked, mask them yourself.")
        return False
    if not found.any():
        return False
    codes, others = np.unique(packed[found]), np.unique(packed[valid & ~found])
    is_packed = packing(variable.attrs | variable.encoding) != (1, 0)
    has_units = str(variable.attrs.get("units", "")).strip().lower() not in NO_UNITS
    is_varied = len(others) > max(len(flags), MOST_CODES) or not np.array_equal(others, np.rint(others))
    if is_packed or is_varied or (len(others) > (not has_units) and _lie_apart(codes, others)):
        reading.warn(f"Its flags ({meanings}) are taken as missing.")
        return found
    if len(others):
        reading.warn(f"It is taken as a map of classes, so its flags ({meanings}) stay. --nodata masks one.")
    return False


def out_of_range(
    variable: xr.Variable,
    stored: np.ndarray,
    values: np.ndarray,
    valid: np.ndarray,
    reading: Reading,
    may_refuse: bool,
) -> np.ndarray | bool:
    low, high = valid_limits(variable.attrs)
    if not np.isfinite([low, high]).any() or not valid.any():
        return False
    packed, dtype = as_packed(variable, stored)
    if low > high or (dtype.kind == "u" and high < 0):
        low, high = sorted(wrapped(limit, dtype) for limit in (low, high))
    limits, cure = f"valid range, {low:g} to {high:g}", ""

    def beyond(numbers: np.ndarray, slack: float = 0) -> np.ndarray:
        # A limit and its data often differ in precision.
        rounding = 2e-7 if numbers is not packed or dtype.kind == "f" else 0
        below, above = (slack + rounding * abs(end) if np.isfinite(end) else 0 for end in (low, high))
        return valid & ((numbers < low - below) | (numbers > high + above))

    if _has_lost_encoding(variable, reading):
        outside = _outside_after_changes(stored, valid, beyond, limit_type(variable.attrs).kind in "iu")
        if outside is None:
            reading.warn(f"Its {limits}, is not applied: unpacking or arithmetic seems to have outdated it.")
            return False
        cure = " If arithmetic has outdated the range, remove that attribute."
    else:
        # CF states the range as stored. Many files state it unpacked, and give it the unpacked type.
        scale, offset = packing(variable.attrs | variable.encoding)
        is_unpacked = dtype.kind != "f" and limit_type(variable.attrs).kind not in "iu"
        is_unpacked &= (scale, offset) != (1, 0)
        # Packing rounds a value at the limit, perhaps to just outside it.
        by_value, by_number = beyond(values, abs(scale) / 2 * is_unpacked), beyond(packed)
        outside, otherwise = (by_value, by_number) if is_unpacked else (by_number, by_value)
        if outside.sum() == valid.sum() and (is_unpacked or not _are_codes(stored[valid])):
            if otherwise.sum() < valid.sum():
                outside = otherwise
                if not is_unpacked:
                    reading.warn(f"Its {limits}, holds no stored number, so it is applied to the values.")
            elif not _are_codes(stored[valid]):
                if may_refuse:
                    raise InputError(
                        f"Every value of {reading.name} is outside its {limits}. "
                        "If the range is wrong, give --nodata nan."
                    )
                reading.warn(f"Its {limits}, holds no value and is ignored.")
                return False
    if outside.any():
        reading.warn(f"{outside.sum():,} values outside its {limits}, are missing.{cure}")
    return outside


def _outside_after_changes(
    stored: np.ndarray, valid: np.ndarray, beyond: Callable[[np.ndarray], np.ndarray], is_whole: bool
) -> np.ndarray | None:
    """For an array that may have been only masked, or also changed. None if the range seems outdated."""
    for scale in lost_scales(stored[valid]) if is_whole else ():
        outside = beyond(np.rint(stored / scale))
        inside = valid & ~outside
        are_codes = outside.any() and inside.any() and _are_codes(stored[outside])
        if are_codes and _lie_apart(stored[outside] / scale, stored[inside] / scale):
            return outside
    outside = beyond(stored)
    # A range rules out a few codes or a tail of the values. A change of units or a difference moves the bulk.
    return outside if _are_codes(stored[outside]) or outside.sum() < 0.4 * valid.sum() else None


def _has_lost_encoding(variable: xr.Variable, reading: Reading) -> bool:
    return not reading.is_file and "dtype" not in variable.encoding and variable.dtype.kind == "f"


def _are_codes(numbers: np.ndarray) -> bool:
    return len(np.unique(numbers)) <= MOST_CODES


def _lie_apart(codes: np.ndarray, others: np.ndarray) -> bool:
    """Whether all the codes lie beyond the other whole numbers, and none is next to them."""
    return not len(others) or bool(((codes > others.max() + 1.5) | (codes < others.min() - 1.5)).all())
