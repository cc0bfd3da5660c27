"""The formats that GDAL reads. A file is only ever given to the one driver that is named here."""

import re
from contextlib import AbstractContextManager
from pathlib import Path

import xarray as xr

from geoseg.io.formats._format import TIFF_STARTS, Format, Opener, starting_with
from geoseg.io.reading import Reading
from geoseg.io.text import decode_text


def _through(driver: str) -> Opener:
    def open_with_driver(path: Path, reading: Reading) -> AbstractContextManager[xr.Dataset]:
        from geoseg.io.formats._gdal import open_image

        return open_image(path, reading, driver)

    return open_with_driver


def _is_ascii_grid(_: Path, head: bytes) -> bool:
    return bool(re.match(r"\s*ncols\s+\d+\s+nrows", decode_text(head, "replace"), re.I))


FORMATS = [
    Format("tiff", (".tif", ".tiff"), starting_with(*TIFF_STARTS), _through("GTiff")),
    Format("png", (".png",), starting_with(b"\x89PNG"), _through("PNG")),
    Format("jpeg", (".jpg", ".jpeg"), starting_with(b"\xff\xd8\xff"), _through("JPEG")),
    Format(
        "jpeg 2000",
        (".jp2", ".j2k"),
        starting_with(b"\0\0\0\x0cjP  ", b"\xffO\xffQ"),
        _through("JP2OpenJPEG"),
    ),
    Format("ascii grid", (".asc",), _is_ascii_grid, _through("AAIGrid")),
]
