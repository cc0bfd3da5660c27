"""Writing a step's folder, with checksums by which a later run knows that it is still sound."""

import shutil
import threading
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from geoseg.io.writers.folder import (
    FILES_OF_FORMAT,
    MARKER,
    USUAL_FILES,
    files_in,
    optional_files,
    staged_folder,
)
from geoseg.io.writers.json_file import write_json
from geoseg.series.store.step_reading import read_content, read_record

_DAMAGE = (OSError, ValueError, LookupError, TypeError)
# matplotlib shares its fonts between threads.
_DRAWING_LOCK = threading.Lock()


class NotWritten(OSError):
    """The disk refused a step. That is no fault of the step's, so the run must not go on without it."""


def sound_record(folder: Path, key: str) -> dict[str, Any] | None:
    """The step's run.json, if it is the result with this key and all its files are as they were written."""
    try:
        record = read_record(folder)
        if record["input"]["result_key"] != key:
            return None
        names = set(record["written_files"]) - {MARKER}
        return record if record["crc32"] == {name: _checksum(folder / name) for name in names} else None
    except _DAMAGE:
        return None


def write_step(folder: Path, fill: Callable[[Path], object], draw: bool) -> dict[str, Any]:
    """Replace the folder by the result that `fill` writes, whole or not at all. Returns its run.json."""
    _forget_if_damaged(folder)
    try:
        with staged_folder(folder) as stage:
            fill(stage)
            if draw:
                _draw(stage)
            checksums = {name: _checksum(stage / name) for name in files_in(stage) if name != MARKER}
            write_json(stage / MARKER, read_record(stage) | {"crc32": checksums})
    except Exception as error:
        # netCDF and GDAL have their own errors for a full disk.
        is_library = type(error).__module__.startswith(("pyogrio", "rasterio")) or "NetCDF" in str(error)
        if is_library or isinstance(error, OSError) or isinstance(error.__context__, OSError):
            raise NotWritten(str(error)) from error
        raise
    return read_record(folder)


def copy_step(source: Path, target: Path) -> None:
    for name in read_record(source)["written_files"]:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source / name, target / name)


def _checksum(file: Path) -> int:
    checksum = 0
    with file.open("rb") as stream:
        while block := stream.read(1 << 24):
            checksum = zlib.crc32(block, checksum)
    return checksum


def _forget_if_damaged(folder: Path) -> None:
    """Without its run.json, the files of a step would pass for the user's and block the new ones."""
    try:
        read_record(folder)["written_files"]
    except _DAMAGE:
        for name in (*USUAL_FILES, *optional_files(True, FILES_OF_FORMAT)):
            (folder / name).unlink(missing_ok=True)


def _draw(folder: Path) -> None:
    from geoseg.view.maps.figures import save_map
    from geoseg.view.report.sections import write_report

    content = read_content(folder)
    with _DRAWING_LOCK:
        save_map(content, folder / "map.png")
        write_report(content, folder / "report.html")
