"""A batch's output folder, which one run at a time may change.

The files that sum up the steps are moved into a hidden folder before any step changes, and are moved out
again when all are up to date, run.json last. So a folder with a run.json never mixes two runs.
"""

import json
import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import locket

from geoseg._errors import InputError
from geoseg.io.writers.folder import MARKER, check_destination
from geoseg.io.writers.json_file import write_json

FORMAT_VERSION = 1
STEPS, DROPPED, STATE = "steps", "dropped", ".geoseg-batch"
SUMMARIES = (MARKER, "regions.csv", "patches.csv", "tracks.csv", "events.csv", "fields.nc", "report.html")
# In a folder of release 0.1.0 these may be the user's, so they are a batch's only if its run.json lists them.
LISTED = ("zones.csv", "tracks.geojson", "map.png")
NORMALS = "normals.nc"


def is_batch_output(file: Path) -> bool:
    """Whether a batch wrote the file or folder, so that it is no input of the next run."""
    return any(
        part.name in (*SUMMARIES, *LISTED, NORMALS, STEPS, DROPPED) and (part.parent / STATE).is_dir()
        for part in (file, *file.parents)
    )


def prepare(folder: Path) -> None:
    for name in (STATE, STEPS):
        (folder / name).mkdir(parents=True, exist_ok=True)


@contextmanager
def locked(folder: Path, name: str, timeout: float | None = None) -> Iterator[None]:
    """A lock among threads and processes, which the system lifts when its holder dies."""
    if not (folder / STATE).is_dir():
        raise InputError(
            f"A worker cannot see {folder}. On a cluster, the output folder and dask's temporary-directory "
            "must be on a file system that all machines share."
        )
    with locket.lock_file(folder / STATE / f"{name}.lock", timeout=timeout):
        yield


def check_folder(path: str | os.PathLike[str]) -> Path:
    """The real path, if the folder is new, holds an earlier batch, or has none of a batch's names in it."""
    folder = check_destination(path, ())
    record = _read_json(folder / MARKER)
    if record.get("kind") == "batch" or ((folder / STATE).is_dir() and "written_files" not in record):
        return folder
    # Another run may be just starting here, and it makes its hidden folder first.
    clashes = [name for name in (*SUMMARIES, STEPS, DROPPED) if os.path.lexists(folder / name)]
    if clashes and (record or not (folder / STATE).is_dir()):
        raise InputError(
            f"{str(folder)!r} holds {', '.join(clashes)}, which no batch wrote. "
            "Choose another output folder, or move that away."
        )
    return folder


@contextmanager
def claimed(path: str | os.PathLike[str]) -> Iterator[Path]:
    """The folder, for this run alone. A run that is refused before its fit is stored leaves nothing."""
    folder = check_folder(path)
    new = [each for each in (folder / STEPS, folder, *folder.parents) if not each.exists()]
    prepare(folder)
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(folder, "run", timeout=0))
        except locket.LockError:
            raise InputError(
                f"Another batch is running in {str(folder)!r}. Wait for it, or choose another output folder."
            ) from None
        try:
            yield folder
        except InputError:
            if new and not (folder / STATE / "fit.json").exists():
                shutil.rmtree(folder / STATE, ignore_errors=True)
                with suppress(OSError):
                    for each in new:
                        each.rmdir()
            raise


def stored_fit(folder: Path, settings: str) -> dict[str, Any] | None:
    """The fit of the last run, finished or not, if that had the same settings."""
    for path in (folder / MARKER, folder / STATE / "fit.json"):
        record = _read_json(path)
        if record.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
            raise InputError(
                f"{path} has format_version {record['format_version']!r}, and this geoseg reads "
                f"{FORMAT_VERSION}. Upgrade geoseg, or choose another output folder."
            )
        if isinstance(fit := record.get("fit"), dict) and fit.keys() >= {"form", "sample", "parameters"}:
            return fit if record.get("settings") == settings else None
    return None


def store_fit(folder: Path, settings: str, fit: dict[str, Any]) -> None:
    partial = folder / STATE / "fit.partial"
    write_json(partial, {"format_version": FORMAT_VERSION, "settings": settings, "fit": fit})
    partial.replace(folder / STATE / "fit.json")


def refuse_clashes(folder: Path, wanted: Collection[str]) -> None:
    """Refuse to write files of `LISTED` over the user's."""
    if clashes := [name for name in wanted if os.path.lexists(folder / name) and name not in _own(folder)]:
        raise InputError(f"{str(folder)!r} holds {', '.join(clashes)}, which no batch wrote. Move that away.")


def reopen(folder: Path, names: Collection[str]) -> None:
    """Withdraw the summaries, and bring back those of these steps that were set aside."""
    for name in _own(folder):
        if (folder / name).exists():
            (folder / name).replace(folder / STATE / name)
    for name in names:
        if (folder / DROPPED / name).is_dir() and not (folder / STEPS / name).exists():
            (folder / DROPPED / name).rename(folder / STEPS / name)
    if (folder / DROPPED).is_dir() and not any((folder / DROPPED).iterdir()):
        (folder / DROPPED).rmdir()
    check_destination(folder / STEPS, ())  # clears away what killed workers left


def set_aside(folder: Path, kept: Collection[str]) -> list[str]:
    """Move all other steps out of the result. They are kept, since they may be hours of work."""
    check_destination(folder / STEPS, ())
    others = sorted(
        step.parent for step in (folder / STEPS).glob(f"*/{MARKER}") if step.parent.name not in kept
    )
    for step in others:
        (folder / DROPPED).mkdir(exist_ok=True)
        shutil.rmtree(folder / DROPPED / step.name, ignore_errors=True)
        step.rename(folder / DROPPED / step.name)
    return [step.name for step in others]


def publish(folder: Path, written: Collection[str]) -> None:
    """Move the new summaries into place, and remove the old ones that were not renewed."""
    for name in reversed(SUMMARIES + LISTED):
        if name in written:
            (folder / STATE / name).replace(folder / name)
        else:
            (folder / STATE / name).unlink(missing_ok=True)


def _own(folder: Path) -> list[str]:
    """The summaries that a batch wrote, run.json first. While a run is unfinished, that is in hiding."""
    record = _read_json(folder / MARKER) or _read_json(folder / STATE / MARKER)
    return [*SUMMARIES, *(name for name in LISTED if name in record.get("summaries", ()))]


def _read_json(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}
