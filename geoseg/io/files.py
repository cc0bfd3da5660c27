"""Tell a file's format from its content, and open it."""

import importlib
import pkgutil
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import xarray as xr

from geoseg._errors import InputError
from geoseg.io import formats
from geoseg.io.formats._archives import ARCHIVES, unpack
from geoseg.io.formats._format import Format
from geoseg.io.reading import Reading
from geoseg.io.text import decode_text

NOT_A_RASTER = (
    "is not a raster that geoseg reads. Give NetCDF, HDF, GRIB, Zarr, GeoTIFF, PNG, JPEG or a CSV grid. "
    "Flat binary needs an ENVI header beside it."
)
HEAD_BYTES = 4096


@cache
def known_formats() -> dict[str, Format]:
    """Those that the files in `formats` declare, by name and in the order to try them."""
    names = [module.name for module in pkgutil.iter_modules(formats.__path__) if module.name[0] != "_"]
    found = [each for name in names for each in importlib.import_module(f"{formats.__name__}.{name}").FORMATS]
    return {each.name: each for each in sorted(found, key=lambda each: each.is_guess)}


def has_data_suffix(path: Path) -> bool:
    """Whether a batch takes it from a folder. An ending such as .dat counts only with the content."""
    suffix = path.suffix.lower()
    return suffix in (".gz", ".bz2", ".zip") or any(
        suffix in each.suffixes and (not each.has_vague_suffixes or _is_recognised(each, path))
        for each in known_formats().values()
    )


def _is_recognised(candidate: Format, path: Path) -> bool:
    try:
        return candidate.recognises(path, _head(path, str(path)))
    except InputError:  # the batch reports it
        return True


def detect_format(path: Path, name: str | None = None) -> str:
    """The name of a format or of a kind of archive. Anything else is refused, as `name` if given."""
    name = name or str(path)
    head = _head(path, name)
    if not path.is_dir():
        _refuse_failed_download(head, name)
    for each in known_formats().values():
        if (head or not each.is_guess) and each.recognises(path, head):
            return each.name
    if path.is_dir():
        raise InputError(f"{name} is a folder, and not a Zarr store. Give a file in it.")
    if archive := next((kind for start, kind in ARCHIVES.items() if head.startswith(start)), None):
        return archive
    raise InputError(f"{name} {NOT_A_RASTER}")


@contextmanager
def open_file(path: Path, reading: Reading, *, may_unpack: bool = True) -> Iterator[xr.Dataset]:
    """The file's variables as stored, with CF attributes. Values load on demand, while the file is open."""
    kind = detect_format(path, reading.name)
    if kind in known_formats():
        with known_formats()[kind].open(path, reading) as dataset:
            yield dataset
        return
    if not may_unpack:
        raise InputError(f"{reading.name} is an archive inside an archive. Unpack it first.")
    with tempfile.TemporaryDirectory() as folder:
        unpacked = Path(folder) / "unpacked"
        unpack(path, kind, unpacked, reading)
        with open_file(unpacked, reading, may_unpack=False) as dataset:
            yield dataset


def _head(path: Path, name: str) -> bytes:
    try:
        if path.is_dir():
            return b""
        with path.open("rb") as file:
            return file.read(HEAD_BYTES)
    except FileNotFoundError as error:
        raise InputError(f"There is no such file: {name}. Check the path.") from error
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Check the path.") from error


def _refuse_failed_download(head: bytes, name: str) -> None:
    if head.startswith(b"version https://git-lfs"):
        raise InputError(f"{name} is a Git LFS pointer, not the data. Run git lfs pull.")
    text = decode_text(head, "replace").strip().lower()
    if not text and len(head) < HEAD_BYTES:
        raise InputError(f"{name} is empty. Copy or download it again.")
    if text.startswith("<") and re.search(r"<(!doctype html|html|head|body)", text):
        raise InputError(f"{name} is an HTML page, not data. The download failed: get the file again.")
