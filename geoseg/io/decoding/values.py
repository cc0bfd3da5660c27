"""Turn stored numbers into values: unpack them, and put NaN where they are missing."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg.io.decoding.attributes import plain_name
from geoseg.io.decoding.codes import own_codes
from geoseg.io.decoding.georeference import PLACE_KEYS
from geoseg.io.decoding.missing import (
    BEYOND_DATA,
    FILL_KEYS,
    declared_fills,
    declared_missing,
    equals_any,
    given_nodata,
    never_written,
    untagged_fills,
)
from geoseg.io.decoding.packing import CLEAR_NAMES, RANGE_KEYS, field_packing, packing, with_meant_sign
from geoseg.io.decoding.ranges import flagged, out_of_range
from geoseg.io.names import CLOCK, DEFAULT_FILL, DOUBT, NOTE
from geoseg.io.reading import Reading

STORAGE_KEYS = {
    *RANGE_KEYS,
    *("scale_factor", "add_offset", "_FillValue", "missing_value", "fmissing_value", "_Unsigned"),
    *("actual_range", "unpacked_valid_range", "coordinates", "grid_mapping", "bounds", "climatology"),
    *("flag_values", "flag_masks", "flag_meanings"),
    *("cell_measures", "ancillary_variables", "_ChunkSizes", "geoseg_indices", "geoseg_black"),
    *("geoseg_hdf4", "reflectance_scale_factor", "calibrated_nt", "scale_factor_err", "add_offset_err"),
    *(NOTE, DOUBT, CLOCK, DEFAULT_FILL),
}


def kept_attributes(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """The attributes that are still true of the decoded values."""
    spent = {*FILL_KEYS, *PLACE_KEYS, *(name for pair in CLEAR_NAMES for name in pair)}
    return {
        key: value for key, value in attrs.items() if key not in STORAGE_KEYS and plain_name(key) not in spent
    }


def load(variable: xr.Variable, reading: Reading) -> np.ndarray:
    """The stored numbers, in native byte order and with the sign that the file means."""
    try:
        stored = np.asarray(variable.values)
    except Exception as error:  # each codec has errors of its own
        if not reading.is_file:
            raise
        raise reading.damaged(error.__cause__ or error) from error
    return with_meant_sign(stored.astype(stored.dtype.newbyteorder("="), copy=False), variable)


def coordinate_values(variable: xr.Variable, reading: Reading) -> np.ndarray:
    """A coordinate's values, unpacked. Ranges are not applied: files often state them wrongly."""
    stored = load(variable, reading)
    if stored.dtype.kind not in "iuf":
        return stored
    scale, offset = packing(variable.attrs)
    values = stored if (scale, offset) == (1, 0) else stored.astype(float) * scale + offset
    # Zarr's default fill value is 0, which is also the equator.
    missing = equals_any(stored, [fill for fill in declared_fills(variable.attrs) if fill != 0])
    missing |= np.abs(stored.astype(float)) >= BEYOND_DATA
    return np.where(missing, np.nan, values) if missing.any() else values


def decode_values(
    variable: xr.Variable, reading: Reading, *, nodata: float | None, guess_fills: bool, is_color: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The values as floats, NaN where masked or out of range, and where they equal a fill value."""
    attrs, stored = variable.attrs, load(variable, reading)
    if stored.dtype.kind not in "biuf":
        raise InputError(f"{reading.name} holds values of type {stored.dtype}. Give real numbers.")
    scale, offset = field_packing(variable, reading)
    with np.errstate(over="ignore", invalid="ignore"):
        values = stored if (scale, offset) == (1, 0) else stored.astype(float) * scale + offset
    if values is not stored:
        reading.note(f"Unpacked as stored × {scale:g} + {offset:g}.")

    fills = declared_fills(attrs)
    if guess_fills and (unwritten := variable.encoding.get("fill_value")) and np.isfinite(unwritten):
        fills.append(unwritten)  # of Zarr 3, which xarray does not mask
    if nodata is not None:
        fills = [fill for fill in fills if fill != 0]  # the one tag that is often wrong
    elif reading.product and reading.product.missing is not None and "geoseg_indices" not in attrs:
        fills.append(reading.product.missing)
    is_fill = declared_missing(variable, stored, values, fills)
    if is_fill.any():
        reading.note(
            f"Missing values are marked by {', '.join(f'{fill:g}' for fill in dict.fromkeys(fills))}."
        )
    if nodata is not None and not np.isnan(nodata):
        is_fill |= given_nodata(stored, values, nodata, reading)
    elif nodata is None and "geoseg_black" in attrs:
        is_fill |= stored <= attrs["geoseg_black"]

    missing = ~np.isfinite(values)
    missing |= flagged(variable, stored, ~(missing | is_fill), reading)
    may_guess = nodata is None and guess_fills and not is_color and "geoseg_indices" not in attrs
    if may_guess:
        missing |= never_written(variable, stored, ~(missing | is_fill), reading)
    missing |= out_of_range(variable, stored, values, ~(missing | is_fill), reading, nodata is None)
    if may_guess:
        for fill in untagged_fills(stored[~(missing | is_fill)]):
            is_fill |= (found := stored == fill)
            reading.warn(
                f"{fill:g} looks like a fill value, so {found.mean():.1%} of the pixels are taken as "
                "missing. If it is data, use --nodata nan."
            )
        is_fill |= own_codes(variable, stored, values, ~(missing | is_fill), reading)
    dtype = _float_type(stored, scale, offset, ~(missing | is_fill))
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


def _float_type(stored: np.ndarray, scale: float, offset: float, valid: np.ndarray) -> type:
    """Single precision, unless the file has more or it would merge neighbouring integers."""
    if stored.dtype.kind == "f":
        return np.float64 if stored.itemsize > 4 else np.float32
    ends = [float(end(stored, where=valid, initial=0)) for end in (np.min, np.max)]
    return np.float32 if max(abs(end * scale + offset) for end in ends) <= 2**23 * abs(scale) else np.float64
