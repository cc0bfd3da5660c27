"""Missing data that nothing declares: a code of the producer's own, Zarr's 0, and an ocean model's land."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from geoseg.io.decoding.axes import units_of
from geoseg.io.names import DEFAULT_FILL
from geoseg.io.reading import Reading

# ROMS and CROCO, NEMO, MOM and MITgcm. Each is 0 on land.
LAND_MASK = re.compile(r"(wetdry_)?mask_(rho|u|v|psi)|[tuv]mask(util)?|wet(_[uvc])?|mask[CWS]")
_AMOUNT = re.compile(r"mm\b|kg[ /]m|%")  # units of what is seldom below zero
_FEWEST_PIXELS = 5  # fewer are outliers
_MOST_CLASSES = 10  # a field with no more values than this is a map of classes, any of which may stand apart
_MOST_CODES = 3
_COMMONER = 5  # how many times a code outnumbers a true value like it
_SAMPLE = 10_000


def land_of(dataset: xr.Dataset, name: Hashable, dims: tuple[Hashable, ...]) -> dict[Hashable, xr.Variable]:
    """The masks on the grid of a variable that has only these dimensions left, and perhaps bands."""
    return {
        other: mask.squeeze([dim for dim in mask.dims if dim not in dims]).transpose(*dims)
        for other, mask in dataset.variables.items()
        if LAND_MASK.fullmatch(str(other)) and not LAND_MASK.fullmatch(str(name))
        if set(dims) <= set(mask.dims) and all(mask.sizes[dim] == 1 for dim in set(mask.dims) - set(dims))
    }


def own_codes(
    variable: xr.Variable, stored: np.ndarray, values: np.ndarray, valid: np.ndarray, reading: Reading
) -> np.ndarray | bool:
    """Where a value that stands apart from all others is sure enough to be a code. Any other is warned of."""
    data = stored if valid.all() else stored[valid]
    # In decibels, the lowest value stands for no signal, which is an observation.
    if data.dtype.kind == "b" or data.size == 0 or units_of(variable).startswith("db"):
        return False
    low, high = data.min(), data.max()
    if (zarr_version := _zarr_with_default_fill(variable, reading)) and (zeros := data == 0).any():
        if _is_far(0, data[~zeros]):
            reading.warn(
                "Its fill value, 0, is far from all others, so it is missing. "
                "If it is data, use --nodata nan."
            )
            return stored == 0
        if zarr_version == 2:
            reading.warn(
                "Its fill value, 0, is Zarr's default, so zeros are data. "
                "If they are missing, use --nodata 0."
            )
    # Stored numbers below zero are nothing special if an offset lifts them.
    if (codes := _negative_codes(data, low, units_of(variable))) and (values[stored == low] < 0).all():
        found = valid & np.isin(stored, codes)
        reading.warn(
            f"{' and '.join(f'{code:g}' for code in codes)} looks like a code among values that are "
            f"never negative, so {found.mean():.1%} of the pixels are taken as missing. "
            "If it is data, use --nodata nan."
        )
        return found
    sample = data.flat[:: data.size // _SAMPLE + 1]
    for end in (low, high):
        if data.size > _SAMPLE and not _is_far(
            end, sample[sample != end]
        ):  # which spares most fields the rest
            continue
        if np.count_nonzero(same := data == end) >= _FEWEST_PIXELS and _is_far(end, data[~same]):
            reading.warn(
                f"{same.sum() / stored.size:.1%} of the pixels hold {end:g}, far from all other values. "
                f"It is taken as data. If it marks missing data, use --nodata {end:g}."
            )
    return False


def _zarr_with_default_fill(variable: xr.Variable, reading: Reading) -> int | None:
    """The version of the format. xarray may have opened the store, and then shows it in the encoding."""
    encoding = variable.encoding
    if not reading.is_file and "compressors" in encoding and encoding.get("_FillValue") == 0:
        if "serializer" not in encoding:
            reading.warn(
                "xarray has taken its zeros as missing, as 0 is Zarr's default fill value. Give its path."
            )
        return None
    return variable.attrs.get(DEFAULT_FILL, 3 if encoding.get("fill_value") == 0 else None)


def _negative_codes(data: np.ndarray, low: float, units: str) -> list[float]:
    """A few numbers below values that end at zero, as rain does."""
    if low > -1 or np.count_nonzero(data == low) < _FEWEST_PIXELS:
        return []
    codes, rest = np.unique(data[data < 0]), data[data >= 0]
    if len(codes) > _MOST_CODES or codes[-1] > -1 or not rest.size:
        return []
    if not (_is_varied(rest) or _AMOUNT.match(units)):
        return []
    # Whole numbers may simply run on below zero, as heights and temperatures do.
    if codes[-1] == -1 and not (rest % 1).any() and np.sum(data == -1) < _COMMONER * np.sum(rest == 1):
        return []
    return codes.tolist() if rest.min() < -float(codes[-1]) else []


def _is_far(value: float, rest: np.ndarray) -> bool:
    """Whether the gap to the other values is over half their range."""
    if not _is_varied(rest):
        return False
    low, high = float(rest.min()), float(rest.max())
    return max(low - float(value), float(value) - high) > (high - low) / 2


def _is_varied(values: np.ndarray) -> bool:
    values = values[values != 0]
    return len(np.unique(values[:: len(values) // _SAMPLE + 1])) > _MOST_CLASSES
