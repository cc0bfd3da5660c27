"""Open GeoTIFF, PNG, JPEG and Esri ASCII grids through GDAL, as one variable for each band."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import xarray as xr
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.windows import Window
from xarray.core import indexing

from geoseg._errors import InputError
from geoseg.io.catalog import MISSING_INDEX
from geoseg.io.formats._globe import degree_coordinates, whole_globe
from geoseg.io.names import COLORS
from geoseg.io.reading import MOST_PIXELS, Reading
from geoseg.io.transforms import plane_coordinates

# By default GDAL makes up the missing end of a JPEG, and of a PNG read in one go.
STRICT = {"GDAL_ERROR_ON_LIBJPEG_WARNING": "TRUE", "GDAL_PNG_WHOLE_IMAGE_OPTIM": "NO"}
CACHE_BYTES = 1 << 28  # GDAL would take a twentieth of the memory
RAMP_STEP = 12  # neighbours in a colour ramp differ by less; those of a quantised picture by more
JPEG_BLACK = 12  # compression lifts black by about this much


class _Pixels(xr.backends.BackendArray):
    """A band, of which the window that is asked for is read."""

    def __init__(self, read: Callable[[Window], np.ndarray], shape: tuple[int, int], dtype: Any) -> None:
        self.read, self.shape, self.dtype = read, shape, np.dtype(dtype)

    def __getitem__(self, key: Any) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._part)

    def _part(self, key: tuple[Any, Any]) -> np.ndarray:
        rows, columns = (
            np.atleast_1d(np.arange(size)[each]) for size, each in zip(self.shape, key, strict=True)
        )
        if not len(rows) or not len(columns):
            return np.broadcast_to(np.zeros((), self.dtype), self.shape)[key]
        window = Window.from_slices((rows[0], rows[-1] + 1), (columns[0], columns[-1] + 1))
        return self.read(window)[
            tuple(slice(None, None, each.step) if isinstance(each, slice) else 0 for each in key)
        ]


@contextmanager
def open_image(path: Path, reading: Reading, driver: str, opener: Any = None) -> Iterator[xr.Dataset]:
    with rasterio.Env(GDAL_CACHEMAX=CACHE_BYTES, **STRICT):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
                image = rasterio.open(path.name if opener else path.resolve(), driver=driver, opener=opener)
        except rasterio.errors.RasterioError as error:
            raise reading.damaged(error) from error
        with image:
            if max(image.shape) > MOST_PIXELS:  # even its coordinates would not fit
                reading.check_size(*image.shape)
            dims, coords = _place(image, reading)
            bands = _bands(image, reading)
            variables = {
                name: xr.Variable(dims, indexing.LazilyIndexedArray(pixels), attrs)
                for name, (pixels, attrs) in bands.items()
            }
            meaning = "rgb" if tuple(bands) == COLORS else "variables"
            yield xr.Dataset(variables, coords, {"geoseg_image": meaning})


def _place(image: Any, reading: Reading) -> tuple[tuple[str, str], dict[Any, xr.Variable]]:
    """The names of the two dimensions, and the coordinates of the pixels' centres."""
    transform, crs = image.transform, image.crs
    if transform.is_identity:  # GDAL's answer for a file with no transform
        if image.gcps[0] or image.rpcs:
            raise InputError(f"{reading.name} is placed by control points only. Run gdalwarp on it first.")
        return ("lat", "lon"), whole_globe(image.shape, reading, "Give it a place with gdal_translate.")
    rows, columns = np.arange(image.height) + 0.5, np.arange(image.width) + 0.5
    x, y = transform.c + transform.a * columns, transform.f + transform.e * rows
    is_turned = transform.b != 0 or transform.d != 0
    if is_turned:
        reading.check_size(*image.shape)
    plane = plane_coordinates(transform[:6], {"y": image.height, "x": image.width})
    if crs is not None and not (crs.is_geographic or crs.is_projected):
        crs = None  # a local one, as GDAL makes of "Arbitrary"
    if crs is None and reading.crs is not None:
        return ("y", "x"), plane
    if crs is None:
        if is_turned or np.abs(y).max() > 90.001 or np.abs(x).max() > 360.001:
            raise InputError(f"{reading.name} names no CRS. Give it with --crs, such as --crs EPSG:3413.")
        reading.warn("It names no CRS, so its coordinates are taken as longitude and latitude.")
        return ("lat", "lon"), degree_coordinates(y, x)
    attrs = {"crs_wkt": crs.to_wkt(), "GeoTransform": " ".join(map(repr, transform.to_gdal()))}
    coords = {"spatial_ref": xr.Variable((), 0, attrs)}
    if crs.to_epsg(100) == 4326 and not is_turned:
        return ("lat", "lon"), coords | degree_coordinates(y, x)
    return ("y", "x"), coords | plane


def _bands(image: Any, reading: Reading) -> dict[str, tuple[_Pixels, dict[str, Any]]]:
    meanings = dict(zip(image.indexes, image.colorinterp, strict=True))
    numbers = [number for number, meaning in meanings.items() if meaning != ColorInterp.alpha]
    alpha = next((number for number in meanings if number not in numbers), None)
    if not numbers:
        raise InputError(f"{reading.name} has an alpha band and nothing else. Give a file with values.")
    if alpha:
        reading.note(f"Band {alpha} is alpha: pixels are missing where it is 0.")
    if meanings[1] == ColorInterp.palette:
        return _palette_bands(image, reading)
    by_color = {meanings[number].name: number for number in numbers}
    if len(numbers) == 3 and set(by_color) == set(COLORS):
        named = {color: by_color[color] for color in COLORS}
    else:
        named = {image.descriptions[number - 1] or f"band_{number}": number for number in numbers}
        if len(named) < len(numbers):
            named = {f"band_{number}": number for number in numbers}
    bands = {name: _band(image, number, alpha) for name, number in named.items()}
    if reading.product and tuple(bands) == COLORS:
        _note_colors(reading)
        black = JPEG_BLACK if image.driver == "JPEG" else 0
        for _, attrs in bands.values():
            attrs["geoseg_black"] = black
    elif reading.product and len(bands) == 1 and _holds_indices(image, reading):
        if image.driver == "JPEG":
            reading.warn("JPEG compression has changed its values, most of all beside missing data.")
        return {"value": _indices(image, alpha, MISSING_INDEX)}
    return {"value": bands["band_1"]} if list(bands) == ["band_1"] else bands


def _holds_indices(image: Any, reading: Reading) -> bool:
    """Whether a grey image is a product's palette image without the colours: its values would not fit."""
    product = reading.product
    if product is None or image.dtypes[0] != "uint8" or image.scales[0] != 1:
        return False
    return product.palette is not None or (product.missing or 0) > MISSING_INDEX


def _band(image: Any, number: int, alpha: int | None) -> tuple[_Pixels, dict[str, Any]]:
    position = number - 1
    attrs = {
        "_FillValue": image.nodatavals[position],
        "scale_factor": image.scales[position],
        "add_offset": image.offsets[position],
        "units": image.units[position] or image.tags(number).get("units"),
        "long_name": image.tags(number).get("long_name"),
    }
    has_mask = MaskFlags.per_dataset in image.mask_flag_enums[position]
    has_mask &= MaskFlags.nodata not in image.mask_flag_enums[position]
    stored = np.dtype("complex64" if "complex" in image.dtypes[position] else image.dtypes[position])
    dtype = np.promote_types(stored, np.float32) if alpha or has_mask else stored

    def read(window: Window) -> np.ndarray:
        values = image.read(number, window=window).astype(dtype, copy=False)
        if alpha or has_mask:
            mask = image.read(alpha, window=window) if alpha else image.read_masks(number, window=window)
            values[mask == 0] = np.nan
        return values

    return _Pixels(read, image.shape, dtype), {
        key: value for key, value in attrs.items() if value is not None
    }


def _indices(image: Any, alpha: int | None, missing: Any) -> tuple[_Pixels, dict[str, Any]]:
    return _band(image, 1, alpha)[0], {"_FillValue": missing, "geoseg_indices": 1}


def _palette_bands(image: Any, reading: Reading) -> dict[str, tuple[_Pixels, dict[str, Any]]]:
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
    if image.driver == "GTiff" and (image.scales[0], image.offsets[0]) != (1, 0):
        return {"value": _band(image, 1, None)}
    if image.driver == "GTiff" and not reading.product:
        return {"value": _indices(image, None, clear)}
    if is_ramp and not reading.product:
        return {"value": _indices(image, None, clear)}
    shades = np.where(table[:, 3:] == 0, np.nan, colors).astype(np.float32)

    def read(channel: int, window: Window) -> np.ndarray:
        return shades[:, channel].take(image.read(1, window=window), mode="clip")

    attrs = {"geoseg_black": 0} if reading.product else {}
    if reading.product:
        _note_colors(reading)
    return {
        color: (_Pixels(partial(read, channel), image.shape, np.float32), attrs)
        for channel, color in enumerate(COLORS)
    }


def _note_colors(reading: Reading) -> None:
    reading.warn(
        "It holds the colours of a map, not values; black is taken as missing. "
        "For values, use the product's float TIFF, CSV or palette image."
    )
