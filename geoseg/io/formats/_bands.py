"""The bands of an image that GDAL has opened: their names, masks, palettes and attributes."""

from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rasterio.enums import ColorInterp, MaskFlags

from geoseg._errors import InputError
from geoseg.io.catalog import MISSING_INDEX
from geoseg.io.decoding.attributes import numbers_in
from geoseg.io.formats._lazy import Read
from geoseg.io.formats._tags import band_attributes
from geoseg.io.names import COLORS
from geoseg.io.reading import Reading

RAMP_STEP = 12  # neighbours in a colour ramp differ by less; those of a quantised picture by more
JPEG_BLACK = 12  # compression lifts black by about this much
STRIP_PIXELS = 2**24
MOST_CLASSES = 32  # a picture that was quantised has more colours
PROBES_A_SIDE, PROBE_SIDE = 3, 64


class Band(NamedTuple):
    dtype: Any
    read: Read
    attrs: dict[str, Any]


def bands_of(image: Any, reading: Reading) -> dict[str, Band]:
    meanings = dict(zip(image.indexes, image.colorinterp, strict=True))
    numbers = [number for number, meaning in meanings.items() if meaning != ColorInterp.alpha]
    alpha = next((number for number in meanings if number not in numbers), None)
    if not numbers:
        raise InputError(f"{reading.name} has an alpha band and nothing else. Give a file with values.")
    holds_values = alpha is not None and _holds_values(image, alpha)
    if holds_values:
        reading.warn(
            f"Band {alpha} is tagged as alpha, but varies like a measurement, so it is read as a band."
        )
        numbers, alpha = list(meanings), None
    if alpha:
        reading.note(f"Band {alpha} is alpha: pixels are missing where it is 0.")
    if meanings[1] == ColorInterp.palette:
        return _palette_bands(image, reading)
    by_color = {meanings[number].name: number for number in numbers}
    if len(numbers) == 3 and set(by_color) == set(COLORS):
        named = {color: by_color[color] for color in COLORS}
    else:
        colors = {by_color[color]: color for color in COLORS if holds_values and color in by_color}
        named = {image.descriptions[each - 1] or colors.get(each, f"band_{each}"): each for each in numbers}
        if len(named) < len(numbers):
            named = {f"band_{number}": number for number in numbers}
    bands = {name: _band(image, number, alpha) for name, number in named.items()}
    if reading.product and tuple(bands) == COLORS:
        _note_colors(reading)
        black = JPEG_BLACK if image.driver == "JPEG" else 0
        for band in bands.values():
            band.attrs["geoseg_black"] = black
    elif reading.product and len(bands) == 1 and _holds_indices(image, reading):
        if image.driver == "JPEG":
            reading.warn("JPEG compression has changed its values, most of all beside missing data.")
        return {"value": _indices(image, alpha, MISSING_INDEX)}
    return {"value": bands["band_1"]} if list(bands) == ["band_1"] else bands


def _holds_values(image: Any, alpha: int) -> bool:
    """GDAL calls the fourth of four byte bands alpha unless told not to. A true one is mostly 0 or opaque."""
    if image.driver == "PNG":
        return False
    middles = [np.linspace(0, size, 2 * PROBES_A_SIDE + 1, dtype=int)[1::2] for size in image.shape]
    sides = [
        [(max(middle - PROBE_SIDE // 2, 0), min(middle + PROBE_SIDE // 2, size)) for middle in each]
        for each, size in zip(middles, image.shape, strict=True)
    ]
    seen = np.concatenate([image.read(alpha, window=window).ravel() for window in product(*sides)])
    seen = seen[seen != 0]
    return bool(len(seen) and np.mean(seen == seen.max()) < 0.5)


def _holds_indices(image: Any, reading: Reading) -> bool:
    """Whether a grey image is a product's palette image without the colours: its values would not fit."""
    entry = reading.product
    if entry is None or image.dtypes[0] != "uint8" or image.scales[0] != 1:
        return False
    return entry.palette is not None or (entry.missing or 0) > MISSING_INDEX


def _band(image: Any, number: int, alpha: int | None) -> Band:
    position = number - 1
    stored = np.dtype("complex64" if "complex" in image.dtypes[position] else image.dtypes[position])
    is_masked = alpha or _has_mask(image, number)
    dtype = np.promote_types(stored, np.float32) if is_masked else stored

    def read(rows: range, columns: range) -> np.ndarray:
        values = _pixels(image.read, number, rows, columns).astype(dtype, copy=False)
        if alpha:
            values[_pixels(image.read, alpha, rows, columns) == 0] = np.nan
        if _has_mask(image, number):
            values[_pixels(image.read_masks, number, rows, columns) == 0] = np.nan
        return values

    return Band(dtype, read, _attributes(image, number, stored))


def _has_mask(image: Any, number: int) -> bool:
    """A mask of the band or of the file, or a colour that is missing. A nodata tag is decoded later."""
    flags = image.mask_flag_enums[number - 1]
    return MaskFlags.alpha not in flags and flags not in ([MaskFlags.all_valid], [MaskFlags.nodata])


def _pixels(read: Callable[..., np.ndarray], number: int, rows: range, columns: range) -> np.ndarray:
    """In strips, since a thinned read by GDAL would resample, or take overviews."""
    across, blocks = (columns[0], columns[-1] + 1), []
    is_thinned = rows.step * columns.step > 1
    tall = STRIP_PIXELS // (rows.step * len(columns) * columns.step) + 1 if is_thinned else len(rows)
    for strip in (rows[start : start + tall] for start in range(0, len(rows), tall)):
        block = read(number, window=((strip[0], strip[-1] + 1), across))
        blocks.append(np.ascontiguousarray(block[:: rows.step, :: columns.step]))
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)


def _attributes(image: Any, number: int, stored: np.dtype) -> dict[str, Any]:
    """What GDAL understands, and the tags that it carried over from NetCDF or HDF."""
    tags = image.tags(ns="ENVI") | image.tags() | image.tags(number)
    position = number - 1
    name = f"{image.descriptions[position] or ''} {Path(image.name).name if image.count == 1 else ''}"
    attrs = band_attributes(tags, stored, name, (image.scales[position], image.offsets[position]))
    if image.nodatavals[position] is not None:
        attrs["_FillValue"] = image.nodatavals[position]
    return attrs | ({"units": image.units[position]} if image.units[position] else {})


def _indices(image: Any, alpha: int | None, missing: Any) -> Band:
    return _band(image, 1, alpha)._replace(attrs={"_FillValue": missing, "geoseg_indices": 1})


def _palette_bands(image: Any, reading: Reading) -> dict[str, Band]:
    """Indices where they stand for values or classes, and colours where the palette only saves space."""
    table = np.array(list(image.colormap(1).values()))
    colors, clear = table[:, :3], np.flatnonzero(table[:, 3] == 0)
    is_full = len(colors) == MISSING_INDEX + 1
    is_varied = len(np.unique(colors, axis=0)) > 100
    is_ramp = is_varied and np.quantile(np.abs(np.diff(colors, axis=0)).max(axis=1), 0.9) <= RAMP_STEP
    is_global = image.width == 2 * image.height and (image.crs is None or image.res[0] * image.width > 359)
    looks_neo = is_global and is_ramp and (not colors[-1].any() or image.nodata == 0)
    if is_full and (reading.product or looks_neo):
        if not is_ramp:
            reading.warn("Its palette is not a colour ramp. If an editor saved it, the values are wrong.")
        say = reading.note if reading.product else reading.warn
        ignored = ", and its tag that says 0 is ignored" if image.nodata == 0 else ""
        say(f"As in NEO's palette images, index {MISSING_INDEX} is missing{ignored}.")
        return {"value": _indices(image, None, MISSING_INDEX)}
    if image.driver != "PNG" and (image.scales[0], image.offsets[0]) != (1, 0):
        return {"value": _band(image, 1, None)}
    is_map_of_classes = not image.transform.is_identity and len(np.unique(colors, axis=0)) <= MOST_CLASSES
    if (image.driver != "PNG" or is_ramp or is_map_of_classes) and not reading.product:
        return {"value": _indices(image, None, np.union1d(clear, numbers_in(image.nodata)))}
    shades = np.where(table[:, 3:] == 0, np.nan, colors).astype(np.float32)

    def read(channel: int, rows: range, columns: range) -> np.ndarray:
        values = shades[:, channel].take(_pixels(image.read, 1, rows, columns), mode="clip")
        if _has_mask(image, 1):
            values[_pixels(image.read_masks, 1, rows, columns) == 0] = np.nan
        return values

    attrs = {"geoseg_black": 0} if reading.product else {}
    if reading.product:
        _note_colors(reading)
    return {color: Band(np.float32, partial(read, channel), attrs) for channel, color in enumerate(COLORS)}


def _note_colors(reading: Reading) -> None:
    reading.warn(
        "It holds the colours of a map, not values; black is taken as missing. "
        "For values, use the product's float TIFF, CSV or palette image."
    )
