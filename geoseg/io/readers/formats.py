"""Tell a file's format from its content, and open it with the right reader."""

import bz2
import gzip
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from geoseg._errors import InputError
from geoseg.io.readers.netcdf import open_netcdf, open_zarr
from geoseg.io.readers.reading import Reading
from geoseg.io.readers.table import read_table
from geoseg.io.text import decode_text

HDF5 = b"\x89HDF\r\n\x1a\n"
SIGNATURES = {
    "netcdf": (b"CDF\x01", b"CDF\x02", b"CDF\x05", HDF5),
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "png": (b"\x89PNG",),
    "jpeg": (b"\xff\xd8\xff",),
    "gzip": (b"\x1f\x8b",),
    "bzip2": (b"BZh",),
    "zip": (b"PK\x03\x04",),
}
FOREIGN_SIGNATURES = {
    b"GRIB": "is GRIB, which geoseg does not read. Convert it: cdo -f nc copy IN OUT.nc",
    b"\x0e\x03\x13\x01": "is HDF4, which geoseg does not read. Convert it with gdal_translate.",
    b"version https://git-lfs": "is a Git LFS pointer, not the data. Run git lfs pull.",
}
NOT_A_RASTER = "is not a raster that geoseg reads. Give NetCDF, Zarr, GeoTIFF, PNG, JPEG or a CSV grid."
ZARR_MARKERS = ("zarr.json", ".zgroup", ".zmetadata")
MOST_UNPACKED_BYTES = 2**32


def detect_format(path: Path, name: str | None = None) -> str:
    """A key of SIGNATURES, "zarr", "ascii grid" or "csv". Anything else is refused, as `name` if given."""
    name = name or str(path)
    try:
        if path.is_dir():
            if any((path / marker).exists() for marker in ZARR_MARKERS):
                return "zarr"
            raise InputError(f"{name} is a folder, and not a Zarr store. Give a file in it.")
        with path.open("rb") as file:
            head = file.read(4096)
    except FileNotFoundError as error:
        raise InputError(f"There is no such file: {name}. Check the path.") from error
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Check the path.") from error
    for kind, signatures in SIGNATURES.items():
        if head.startswith(signatures):
            return kind
    if any(head.startswith(HDF5, offset) for offset in (512, 1024, 2048)):  # after a user block
        return "netcdf"
    for signature, refusal in FOREIGN_SIGNATURES.items():
        if head.startswith(signature):
            raise InputError(f"{name} {refusal}")
    text = decode_text(head, "replace").strip().lower()
    if not text and len(head) < 4096:
        raise InputError(f"{name} is empty. Copy or download it again.")
    if text.startswith("<") and re.search(r"<(!doctype html|html|head|body)", text):
        raise InputError(f"{name} is an HTML page, not data. The download failed: get the file again.")
    if text.startswith(("<", "{")) or re.search(r"[\0-\x08]", text):
        raise InputError(f"{name} {NOT_A_RASTER}")
    return "ascii grid" if re.match(r"ncols\s+\d+\s+nrows", text) else "csv"


@contextmanager
def open_file(path: Path, reading: Reading, *, may_unpack: bool = True) -> Iterator[xr.Dataset]:
    """The file's variables as stored, with CF attributes. Values load on demand, while the file is open."""
    kind = detect_format(path, reading.name)
    if kind in ("gzip", "bzip2", "zip"):
        if not may_unpack:
            raise InputError(f"{reading.name} is an archive inside an archive. Unpack it first.")
        with tempfile.TemporaryDirectory() as folder:
            unpacked = Path(folder) / "unpacked"
            _unpack(path, kind, unpacked, reading)
            with open_file(unpacked, reading, may_unpack=False) as dataset:
                yield dataset
    elif kind == "csv":
        yield read_table(path, reading)
    else:
        if kind in ("netcdf", "zarr"):
            opener = open_netcdf if kind == "netcdf" else open_zarr
            opened = opener(path, reading)
        else:
            from geoseg.io.readers.image import open_image

            opened = open_image(path, kind, reading)
        with opened as dataset:
            yield dataset


def _unpack(path: Path, kind: str, target: Path, reading: Reading) -> None:
    openers: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "zip": _only_member}
    try:
        with openers[kind](path) as packed, target.open("wb") as unpacked:
            while block := packed.read(2**22):
                unpacked.write(block)
                if unpacked.tell() > MOST_UNPACKED_BYTES:
                    raise InputError(f"{reading.name} unpacks to more than 4 GiB. Unpack it first.")
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise reading.damaged(error) from error


@contextmanager
def _only_member(path: Path) -> Iterator[Any]:
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not re.search(r"^__MACOSX/|/$", name)]
        if "[Content_Types].xml" in names or "mimetype" in names:
            raise InputError(f"{path} is a spreadsheet or document. Save the sheet as CSV.")
        if len(names) != 1:
            raise InputError(f"{path} is an archive of {len(names)} files. Unpack it, and give one.")
        with archive.open(names[0]) as member:
            yield member
