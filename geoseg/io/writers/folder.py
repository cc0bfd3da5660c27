"""The output folder, which is only ever seen whole.

A run writes into a hidden stage. For a new folder, the stage is renamed. An existing folder stays put,
with the user's files in it: the earlier result is moved aside, run.json first, and the new one moved in,
run.json last. run.json lists the files that geoseg wrote, and no others are ever replaced or removed.
A run that has read one of those files is refused.
"""

from __future__ import annotations

import contextlib
import errno
import json
import os
import platform
import shutil
import tempfile
import uuid
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from geoseg._errors import InputError
from geoseg.io.paths import checked_path, files_named
from geoseg.io.stores import is_store
from geoseg.io.writers.json_file import write_json
from geoseg.io.writers.store_folder import StoreFolder

MARKER = "run.json"
USUAL_FILES = (MARKER, "regions.csv", "patches.csv", "regions.geojson", "contours.geojson", "fields.nc")
PICTURES = ("map.png", "report.html")
_STORE = "fields.zarr"
FILES_OF_FORMAT = {
    "gpkg": ("regions.gpkg",),
    "geotiff": ("region.tif", "patch.tif", "restored.tif"),
    "zarr": (f"{_STORE}/.zgroup",),
}
_LISTING = "written_files"
# A process number only means something on its own machine.
_STAGE = f".geoseg-partial-{zlib.crc32(platform.node().encode()):08x}-"
_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_FULL_DISK_BYTES = 2**20  # a failed write leaves less than this free


def optional_files(plots: bool, formats: Iterable[str]) -> list[str]:
    """The names that pictures and further formats add to a result."""
    return [*(PICTURES if plots else ()), *(name for each in formats for name in FILES_OF_FORMAT[each])]


def check_output(
    path: str | os.PathLike[str], names: Iterable[str] = USUAL_FILES, inputs: Iterable[object] = ()
) -> None:
    """As `check_destination`, for a folder that may be in a store."""
    if is_store(path):
        StoreFolder(str(path)).check(names, inputs)
    else:
        check_destination(path, names, inputs)


def check_destination(
    path: str | os.PathLike[str], names: Iterable[str] = USUAL_FILES, inputs: Iterable[object] = ()
) -> Path:
    """Refuse, before any work, a folder that the files `names` cannot go into. Returns its real path.

    `inputs` are the run's sources and the values of its options, as `files_named` takes them.
    """
    if "://" in str(path):
        raise InputError(
            "This output cannot go to that address. Give a folder. `segment` and `batch` also write to "
            "s3://, gs:// and az://."
        )
    try:
        folder = Path(os.path.realpath(checked_path(path)))
        home = _nearest_existing(folder)
        if not home.is_dir():
            raise InputError(f"{str(home)!r} is a file, not a folder. Choose another output folder.")
        _make_stage(home).rmdir()
        _clear_abandoned(home)
    except OSError as error:
        raise InputError(
            f"Cannot write to {str(path)!r}: {error.strerror}. Choose another output folder."
        ) from None
    _refuse_clashes(folder, names)
    refuse_to_replace((folder / name for name in _own_files(folder)), inputs)
    return folder


def refuse_to_replace(files: Iterable[Path], inputs: Iterable[object]) -> None:
    """Refuse a run that reads one of the files that it would replace, or a Zarr store that holds one."""
    read = {os.path.realpath(each): each for each in files_named(*inputs)}
    for file in files if read else ():
        stores = [folder for folder in file.parents if folder.name == _STORE]
        for part in (file, *stores):
            # The same file may be spelled in another letter case.
            if same := [given for real, given in read.items() if _is_same(part, real)]:
                raise InputError(
                    f"{str(same[0])!r} is read by this run, and belongs to the result that it would replace. "
                    "Choose another output folder, or copy that file elsewhere."
                )


def _is_same(part: Path, real: str) -> bool:
    return part.name.lower() == Path(real).name.lower() and part.exists() and part.samefile(real)


@contextlib.contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Name a full disk as the cause of a failure. NumPy, NetCDF and GDAL each have other words for it."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if (code := getattr(error, "errno", None)) not in _NO_SPACE:
            code = _refusal_to_write(_nearest_existing(folder))
        if code not in _NO_SPACE:
            raise
        assert code is not None
        raise OSError(
            code,
            f"{os.strerror(code)}, in writing to {str(folder)!r}. Free some space, or choose another folder",
        ) from error


def _refusal_to_write(folder: Path) -> int | None:
    """The system's error number for a small file. The free space would not show a quota."""
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(os.urandom(_FULL_DISK_BYTES))
    except OSError as error:
        return error.errno
    return None


@contextlib.contextmanager
def staged_folder(path: str | os.PathLike[str], inputs: Iterable[object] = ()) -> Iterator[Path]:
    """An empty folder to write a result into, run.json included. On success it replaces the one at `path`."""
    if is_store(path):
        with StoreFolder(str(path)).staged(inputs) as new, writing_to(new):
            yield new
        return
    folder = check_destination(path, (), inputs)
    stage = _make_stage(_nearest_existing(folder))
    new = stage / "new"
    try:
        with writing_to(folder):
            new.mkdir()
            yield new
            names = files_in(new)
            if MARKER in names:
                write_json(new / MARKER, json.loads((new / MARKER).read_bytes()) | {_LISTING: names})
            folder.parent.mkdir(parents=True, exist_ok=True)
            if folder.exists():
                _exchange(stage, folder, names)
            else:
                new.rename(folder)
    finally:
        _discard(stage, folder)


def _exchange(stage: Path, folder: Path, names: list[str]) -> None:
    _refuse_clashes(folder, names)
    write_json(stage / "incoming.json", names)  # first, since nothing after it needs space
    for name in sorted(_own_files(folder), key=lambda name: name != MARKER):
        _move(folder / name, stage / "old" / name)
    for name in sorted(names, key=lambda name: name == MARKER):
        _move(stage / "new" / name, folder / name)
    for directory, _, _ in (
        os.walk(folder / _STORE, topdown=False) if (stage / "old" / _STORE).exists() else ()
    ):
        with contextlib.suppress(OSError):  # unless it is empty, it stays
            Path(directory).rmdir()


def _discard(stage: Path, folder: Path) -> None:
    """Remove a stage, after undoing an exchange that did not finish."""
    if files_in(stage / "new") and not (folder / MARKER).exists():
        incoming = stage / "incoming.json"
        with contextlib.suppress(FileNotFoundError, ValueError):
            for name in json.loads(incoming.read_bytes()):
                if _is_inside(folder, name) and not (stage / "new" / name).exists():
                    (folder / name).unlink(missing_ok=True)
        incoming.unlink(missing_ok=True)
        for name in sorted(files_in(stage / "old"), key=lambda name: name == MARKER):
            _move(stage / "old" / name, folder / name)
    shutil.rmtree(stage, ignore_errors=True)


def _clear_abandoned(folder: Path) -> None:
    """Tidy up after runs that were killed."""
    for stage in folder.glob(f"{_STAGE}*"):
        process = stage.name.removeprefix(_STAGE).partition("-")[0]
        if process.isdigit() and _has_ended(int(process)):
            # Several workers may find it at once. The one that renames it clears it.
            claimed = stage.with_name(f"{_STAGE}{os.getpid()}-{uuid.uuid4().hex}")
            try:
                stage.rename(claimed)
            except FileNotFoundError:
                continue
            _discard(claimed, folder)


def _has_ended(process: int) -> bool:
    import psutil

    try:
        # In a container with no init, nothing collects a killed process.
        return psutil.Process(process).status() == psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)


def _refuse_clashes(folder: Path, names: Iterable[str]) -> None:
    own = _own_files(folder)
    if clashes := [name for name in names if name not in own and os.path.lexists(folder / name)]:
        raise InputError(
            f"{str(folder)!r} holds {', '.join(clashes)}, which geoseg did not write and would replace. "
            "Choose another output folder, or move that away."
        )


def _own_files(folder: Path) -> set[str]:
    """The files of an earlier result that are still there."""
    try:
        listed = set(json.loads((folder / MARKER).read_bytes())[_LISTING])
        listed |= {f"{name}.aux.xml" for name in listed}  # QGIS and GDAL add these by themselves
        return {name for name in listed if _is_inside(folder, name) and (folder / name).is_file()}
    except (OSError, ValueError, LookupError, TypeError):
        return set()


def _is_inside(folder: Path, name: str) -> bool:
    return ".." not in Path(name).parts and (folder / name).parent.resolve().is_relative_to(folder)


def files_in(folder: Path) -> list[str]:
    return sorted(file.relative_to(folder).as_posix() for file in folder.rglob("*") if not file.is_dir())


def _make_stage(home: Path) -> Path:
    return Path(tempfile.mkdtemp(prefix=f"{_STAGE}{os.getpid()}-", dir=home))


def _nearest_existing(path: Path) -> Path:
    return next(each for each in (path, *path.parents) if each.exists())


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
