"""Turn stored numbers into values: unpack them, and put NaN where they are missing."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg.io.readers.reading import Reading

RANGE_KEYS = ("valid_range", "valid_min", "valid_max")
STORAGE_KEYS = {
    *RANGE_KEYS,
    *("scale_factor", "add_offset", "_FillValue", "missing_value", "fmissing_value", "_Unsigned"),
    *("actual_range", "unpacked_valid_range", "coordinates", "grid_mapping", "bounds", "climatology"),
    *("cell_measures", "ancillary_variables", "_ChunkSizes", "geoseg_indices", "geoseg_black"),
}
NETCDF_FILL = 9.969209968386869e36
USUAL_FILLS = (
    *(99999, -99999, 999999, -999999, 9999, -9999, -9999.9, -9999.99, -999, -999.9, -999.99, -99.9, -99.99),
    *(-9.99e8, 1e15, -1e15, 1e20, -1e20, -9.99e33, -1e34, 1e30, -1e30, 1e35, 1e36, NETCDF_FILL, -NETCDF_FILL),
    *(-32768, -32767, 32767, 65535, -2147483648, -2147483647),
)
BEYOND_DATA = 1e30


def kept_attributes(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """The attributes that are still true of the decoded values."""
    return {key: value for key, value in attrs.items() if key not in STORAGE_KEYS}


def load(variable: xr.Variable, reading: Reading) -> np.ndarray:
    """The stored numbers, in native byte order and with the sign that the file means."""
    try:
        stored = np.asarray(variable.values)
    except Exception as error:  # each codec has errors of its own
        if not reading.is_file:
            raise
        raise reading.damaged(error.__cause__ or error) from error
    stored = stored.astype(stored.dtype.newbyteorder("="), copy=False)
    if stored.dtype.kind == "i" and str(variable.attrs.get("_Unsigned")).lower() == "true":
        return stored.view(f"u{stored.itemsize}")
    return stored


def coordinate_values(variable: xr.Variable, reading: Reading) -> np.ndarray:
    """A coordinate's values, unpacked. Ranges are not applied: files often state them wrongly."""
    stored = load(variable, reading)
    if stored.dtype.kind not in "iuf":
        return stored
    scale, offset = _packing(variable.attrs)
    values = stored if (scale, offset) == (1, 0) else stored.astype(float) * scale + offset
    # Zarr's default fill value is 0, which is also the equator.
    missing = _equals_any(stored, [fill for fill in _declared_fills(variable.attrs) if fill != 0])
    missing |= np.abs(stored.astype(float)) >= BEYOND_DATA
    return np.where(missing, np.nan, values) if missing.any() else values


def decode_values(
    variable: xr.Variable, reading: Reading, *, nodata: float | None, guess_fills: bool, is_color: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The values as floats, NaN where masked or out of range, and where they equal a fill value."""
    attrs, stored = variable.attrs, load(variable, reading)
    if stored.dtype.kind not in "biuf":
        raise InputError(f"{reading.name} holds values of type {stored.dtype}. Give real numbers.")
    scale, offset = _packing(attrs)
    with np.errstate(over="ignore", invalid="ignore"):
        values = stored if (scale, offset) == (1, 0) else stored.astype(float) * scale + offset
    if values is not stored:
        reading.note(f"Unpacked as stored × {scale:g} + {offset:g}.")

    fills = _declared_fills(attrs)
    if nodata is not None:
        fills = [fill for fill in fills if fill != 0]  # the one tag that is often wrong
    elif reading.product and reading.product.missing is not None:
        fills.append(reading.product.missing)
    is_fill = _equals_any(stored, fills)
    if is_fill.any():
        reading.note(
            f"Missing values are marked by {', '.join(f'{fill:g}' for fill in dict.fromkeys(fills))}."
        )
    if nodata is not None and not np.isnan(nodata):
        is_fill |= _given_nodata(stored, values, nodata, reading)
    elif nodata is None and "geoseg_black" in attrs:
        is_fill |= stored <= attrs["geoseg_black"]

    missing = ~np.isfinite(values)
    missing |= _out_of_range(variable, stored, values, ~(missing | is_fill), reading)
    if nodata is None and guess_fills and not is_color and "geoseg_indices" not in attrs:
        for fill in _untagged_fills(stored[~(missing | is_fill)]):
            is_fill |= (found := stored == fill)
            reading.warn(
                f"{fill:g} looks like a fill value, so {found.mean():.1%} of the pixels are taken as "
                "missing. If it is data, use --nodata nan."
            )
    dtype = _float_type(stored, values, ~(missing | is_fill))
    if "geoseg_indices" in attrs:
        values = _palette_values(stored, reading)
    with np.errstate(over="ignore"):
        values = values.astype(dtype, copy=bool(missing.any() or is_fill.any()))
    if missing.any():
        values[missing] = np.nan
    return values, is_fill


def _palette_values(indices: np.ndarray, reading: Reading) -> np.ndarray:
    product = reading.product
    if product and (palette := product.palette):
        reading.note(
            f"Palette indices stand for {palette.low:g} to {palette.high:g}, on a {palette.scale} scale."
        )
        return palette.values(indices)
    cure = f"The catalog has no scale for {product.id}." if product else "Name its product with --product."
    reading.warn(f"The values are palette indices, not physical units. {cure}")
    return indices


def _numbers(value: Any) -> list[float]:
    """The numbers in an attribute, which may be text."""
    if isinstance(value, str):
        value = [word.rstrip("fF") for word in value.replace(",", " ").split()]
    try:
        return [] if value is None else np.ravel(value).astype(float).tolist()
    except (TypeError, ValueError):
        return []


def _packing(attrs: Mapping[Any, Any]) -> tuple[float, float]:
    return (_numbers(attrs.get("scale_factor")) or [1])[0], (_numbers(attrs.get("add_offset")) or [0])[0]


def _declared_fills(attrs: Mapping[Any, Any]) -> list[float]:
    fills = [fill for key in ("_FillValue", "missing_value") for fill in _numbers(attrs.get(key))]
    return [fill for fill in fills if not np.isnan(fill)]


def _equals_any(stored: np.ndarray, fills: list[float]) -> np.ndarray:
    found = np.zeros(stored.shape, bool)
    for fill in dict.fromkeys(fills):
        if stored.dtype.kind == "f":
            # A fill value and its data often differ in precision.
            with np.errstate(over="ignore"):
                found |= (stored == stored.dtype.type(fill)) | (stored == np.float32(fill))
        else:
            found |= stored == _unsigned(fill, stored.dtype)
    return found


def _unsigned(number: float, dtype: np.dtype) -> float:
    """NetCDF-3 has no unsigned types, so it states the limits of unsigned data as signed numbers."""
    size = 256**dtype.itemsize
    return number + size if dtype.kind == "u" and -size / 2 <= number < 0 else number


def _given_nodata(stored: np.ndarray, values: np.ndarray, nodata: float, reading: Reading) -> np.ndarray:
    found = _equals_any(values, [nodata])
    if values is not stored:
        found = np.isclose(values, nodata, rtol=1e-6, atol=0)
        found = found if found.any() else _equals_any(stored, [nodata])
    reading.note(f"{nodata:g} is missing, as asked.")
    return found


def _out_of_range(
    variable: xr.Variable, stored: np.ndarray, values: np.ndarray, valid: np.ndarray, reading: Reading
) -> np.ndarray | bool:
    attrs, encoding = variable.attrs, variable.encoding
    limits = _numbers(attrs.get("valid_range"))
    if len(limits) != 2:
        limits = (_numbers(attrs.get("valid_min")) or [-np.inf]) + (
            _numbers(attrs.get("valid_max")) or [np.inf]
        )
    if not np.isfinite(limits).any() or not valid.any():
        return False
    if not reading.is_file and "dtype" not in encoding:
        reading.note("Its valid range is not applied: arithmetic may have outdated it.")
        return False
    packed, packed_type = stored, stored.dtype
    if (packing := _packing(encoding)) != (1, 0):  # xarray has unpacked it already
        packed, packed_type = np.rint((stored - packing[1]) / packing[0]), np.dtype(encoding["dtype"])
    # CF states the range as stored. Many files state it unpacked, and give it the unpacked type.
    limit_type = np.asarray(next(attrs[key] for key in RANGE_KEYS if key in attrs)).dtype
    is_unpacked = packed_type.kind != "f" and limit_type.kind not in "iu"
    for numbers in (values, packed) if is_unpacked else (packed, values):
        low, high = limits[0], limits[-1]
        if low > high:
            low, high = sorted(_unsigned(limit, numbers.dtype) for limit in (low, high))
        outside = valid & ((numbers < low - 1e-6 * abs(low)) | (numbers > high + 1e-6 * abs(high)))
        if not outside.any():
            return False
        if outside.sum() < valid.sum():
            reading.warn(
                f"{outside.sum():,} values outside its valid range, {low:g} to {high:g}, are missing."
            )
            return outside
    reading.warn(
        f"Its valid range, {limits[0]:g} to {limits[-1]:g}, holds none of its values and is ignored."
    )
    return False


def _untagged_fills(data: np.ndarray) -> list[Any]:
    """The usual fill values that stand apart from the data: 99999 is also a surface pressure in pascals."""
    if data.size == 0 or data.dtype.kind == "b":
        return []
    low, high = float(data.min()), float(data.max())
    suspects = [fill for fill in USUAL_FILLS if low - 1e-6 * abs(low) <= fill <= high + 1e-6 * abs(high)]
    suspects += [end for end in (low, high) if abs(end) >= BEYOND_DATA]
    hits = [found for fill in dict.fromkeys(suspects) if (found := _equals_any(data, [fill])).any()]
    if not hits:
        return []
    rest = data[~np.logical_or.reduce(hits)].astype(float)
    fills = []
    for found in hits:
        fill, count = data[found.argmax()], found.sum()
        if rest.size:
            distances = np.abs(rest - float(fill))
            is_far = distances.min() > max(np.ptp(rest), abs(float(fill))) / 2
            is_spike = count > max(data.size / 200, 20 * (1 + np.sum(distances < abs(float(fill)) / 50)))
        if not rest.size or is_far or is_spike:
            fills.append(fill)
    return list(dict.fromkeys(fills))


def _float_type(stored: np.ndarray, values: np.ndarray, valid: np.ndarray) -> type:
    if stored.dtype.kind == "f":
        return np.float64 if stored.itemsize > 4 else np.float32
    if not valid.any() or stored.dtype.kind == "b":
        return np.float32
    # Single precision will do if it keeps neighbouring integers apart.
    step = abs(
        float(np.ptp(values[valid].astype(float))) / max(float(np.ptp(stored[valid].astype(float))), 1)
    )
    return np.float32 if np.abs(values[valid].astype(float)).max() <= 2**23 * (step or 1) else np.float64
