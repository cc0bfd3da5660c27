"""Flat binary grids: NSIDC's sea ice, and those beside an ENVI or an Esri header."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg.io.formats._format import Format
from geoseg.io.reading import Reading
from geoseg.io.transforms import plane_coordinates

_NSIDC_START = re.compile(rb"00255\0 *(304\0 *448|316\0 *332)\0")
_NSIDC_HEADER_BYTES, _NSIDC_METRES = 300, 25_000.0
# By the number of columns: the CRS and the outer corner. GDAL puts these grids half a pixel off.
_NSIDC_GRIDS = {304: ("EPSG:3411", -3850e3, 5850e3), 316: ("EPSG:3412", -3950e3, 4350e3)}
_DATA_SUFFIXES = (".img", ".dat", ".bil", ".bip", ".bsq", ".flt", ".raw", ".bin")


@contextmanager
def _open_nsidc(path: Path, reading: Reading) -> Iterator[xr.Dataset]:
    with path.open("rb") as file:
        header = file.read(_NSIDC_HEADER_BYTES)
        columns, rows = int(header[6:11]), int(header[12:17])
        stored = np.frombuffer(file.read(rows * columns + 1), np.uint8)
    if stored.size != rows * columns:
        raise reading.damaged(f"it does not hold {rows} × {columns} bytes")
    crs, left, top = _NSIDC_GRIDS[columns]
    coords = plane_coordinates((_NSIDC_METRES, 0, left, 0, -_NSIDC_METRES, top), {"y": rows, "x": columns})
    coords["crs"] = xr.Variable((), 0, {"crs": crs})
    year, day = header[102:107].strip(), header[108:113].strip()
    if year.isdigit() and day.isdigit() and 1 <= int(day) <= 366:
        coords["time"] = xr.Variable(
            (), np.datetime64(f"{int(year):04}", "s") + np.timedelta64(int(day) - 1, "D")
        )
    attrs = {
        **{"long_name": "sea ice concentration", "units": "%", "scale_factor": 0.4, "_FillValue": 255},
        **{"flag_values": [251, 252, 253, 254], "flag_meanings": "pole_hole unused coast land"},
    }
    yield xr.Dataset({"concentration": (("y", "x"), stored.reshape(rows, columns), attrs)}, coords)


def _driver_of(header: bytes) -> str | None:
    is_esri = all(re.search(rb"(?im)^\s*%s\s+\d" % key, header) for key in (b"nrows", b"ncols"))
    return "ENVI" if header.startswith(b"ENVI") else "EHdr" if is_esri else None


def _header_of(path: Path) -> bytes:
    for stem in (path.name, path.stem):
        for header in (path.with_name(stem + ending) for ending in (".hdr", ".HDR")):
            if header.is_file():
                with header.open("rb") as file:
                    return file.read(2**16)
    return b""


def _open_beside_header(path: Path, reading: Reading) -> AbstractContextManager[xr.Dataset]:
    from geoseg.io.formats._gdal import open_image

    driver = _driver_of(_header_of(path))
    assert driver is not None
    if path.suffix.lower() == ".hdr":
        files = [
            file for ending in ("", *_DATA_SUFFIXES) if (file := path.with_name(path.stem + ending)).is_file()
        ]
        if len(files) != 1:
            raise InputError(
                f"{reading.name} is only a header. Give the file of values, and keep this beside it."
            )
        path = files[0]
    return open_image(path, reading, driver)


def _is_nsidc(_: Path, head: bytes) -> bool:
    return bool(_NSIDC_START.match(head))


def _has_header(path: Path, _: bytes) -> bool:
    return bool(_driver_of(_header_of(path)))


FORMATS = [
    Format("nsidc", (".bin",), _is_nsidc, _open_nsidc, has_vague_suffixes=True),
    Format("envi", _DATA_SUFFIXES, _has_header, _open_beside_header, is_guess=True, has_vague_suffixes=True),
]
