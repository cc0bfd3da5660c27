"""Open an image through GDAL, as one variable for each band."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import xarray as xr

from geoseg._errors import InputError
from geoseg.io.decoding.attributes import numbers_in
from geoseg.io.formats._bands import bands_of
from geoseg.io.formats._globe import degree_coordinates, whole_globe
from geoseg.io.formats._lazy import lazy_variable
from geoseg.io.formats._sidecars import opened
from geoseg.io.names import COLORS
from geoseg.io.reading import MOST_PIXELS, Reading
from geoseg.io.transforms import plane_coordinates

# By default GDAL makes up the missing end of a JPEG, and of a PNG read in one go.
STRICT = {"GDAL_ERROR_ON_LIBJPEG_WARNING": "TRUE", "GDAL_PNG_WHOLE_IMAGE_OPTIM": "NO"}
CACHE_BYTES = 1 << 28  # GDAL would take a twentieth of the memory


@contextmanager
def open_image(path: Path, reading: Reading, driver: str, opener: Any = None) -> Iterator[xr.Dataset]:
    with rasterio.Env(GDAL_CACHEMAX=CACHE_BYTES, **STRICT):
        try:
            image = opened(path if opener else path.resolve(), driver, reading, opener)
        except rasterio.errors.RasterioError as error:
            raise reading.damaged(error) from error
        with image:
            if max(image.shape) > MOST_PIXELS:  # even its coordinates would not fit
                reading.check_size(*image.shape)
            _check_whole(image, path, reading)
            dims, coords = _place(image, reading)
            sizes, bands = dict(zip(dims, image.shape, strict=True)), bands_of(image, reading)
            variables = {name: lazy_variable(sizes, *band) for name, band in bands.items()}
            meaning = "rgb" if tuple(bands) == COLORS else "variables"
            yield xr.Dataset(variables, coords, {"geoseg_image": meaning} | _period(image))


def _check_whole(image: Any, path: Path, reading: Reading) -> None:
    if image.driver == "GTiff" and len(image.subdatasets) > 1:
        reading.warn(f"It has {len(image.subdatasets)} pages, of which the first is read.")
    header = image.tags(ns="ENVI") | image.tags(1, ns="IMAGE_STRUCTURE")
    if image.driver in ("ENVI", "EHdr") and not {"file_compression", "NBITS"} & set(header):
        # GDAL reads zeros from the missing end.
        pixel_bytes = sum(np.dtype(each).itemsize for each in image.dtypes)
        promised = sum(numbers_in(header.get("header_offset"))) + image.height * image.width * pixel_bytes
        if promised > (actual := path.stat().st_size):
            raise reading.damaged(f"it has {actual:,} of {promised:,.0f} bytes")


def _period(image: Any) -> dict[str, str]:
    """The dates that an ENVI header states, or that GDAL carried over from NetCDF or HDF."""
    tags = {key.rpartition("#")[2]: text for key, text in (image.tags() | image.tags(ns="ENVI")).items()}
    names = {
        "time_coverage_start": ("time_coverage_start", "RANGEBEGINNINGDATE", "acquisition_time"),
        "time_coverage_end": ("time_coverage_end", "RANGEENDINGDATE"),
    }
    return {name: tags[key] for name, keys in names.items() for key in keys[::-1] if key in tags}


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
