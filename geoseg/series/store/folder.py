"""A batch's output folder, which one run at a time may change.

A run writes beside the earlier result, into a hidden stage, and swaps the two when all is written. The old
run.json leaves first and the new one comes last, so a folder with a run.json never mixes two runs.
"""

import json
import os
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import locket

from geoseg._errors import InputError
from geoseg.io.paths import files_named
from geoseg.io.writers.folder import MARKER, check_destination, files_in, refuse_to_replace
from geoseg.io.writers.json_file import write_json
from geoseg.series.store.swap import Move, finish_swap, swap

FORMAT_VERSION = 1
STEPS, DROPPED, STATE = "steps", "dropped", ".geoseg-batch"
SUMMARIES = (MARKER, "regions.csv", "patches.csv", "tracks.csv", "events.csv", "fields.nc", "report.html")
# In an older folder these may be the user's, so they are a batch's only if its run.json lists them.
LISTED = ("zones.csv", "tracks.geojson", "map.png", "trends.csv")
NORMALS = "normals.nc"
STAGE = f"{STATE}/next"
_REPLACED, _JOURNAL = f"{STATE}/replaced", f"{STATE}/swap.json"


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
        finish_swap(folder, folder / _JOURNAL)
        shutil.rmtree(folder / _REPLACED, ignore_errors=True)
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
    """The fit of the last run that had these settings: one that did not finish, or the folder's result."""
    records = {path: _read_json(path) for path in (folder / STATE / "fit.json", folder / MARKER)}
    for path, record in records.items():
        if record.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
            raise InputError(
                f"{path} has format_version {record['format_version']!r}, and this geoseg reads "
                f"{FORMAT_VERSION}. Upgrade geoseg, or choose another output folder."
            )
    fits = (record.get("fit") for record in records.values() if record.get("settings") == settings)
    needed = {"form", "sample", "parameters"}
    return next((fit for fit in fits if isinstance(fit, dict) and fit.keys() >= needed), None)


def store_fit(folder: Path, settings: str, fit: dict[str, Any]) -> None:
    partial = folder / STATE / "fit.partial"
    write_json(partial, {"format_version": FORMAT_VERSION, "settings": settings, "fit": fit})
    partial.replace(folder / STATE / "fit.json")


def refuse_clashes(folder: Path, wanted: Collection[str]) -> None:
    """Refuse to write files of `LISTED` over the user's."""
    if clashes := [name for name in wanted if os.path.lexists(folder / name) and name not in _own(folder)]:
        raise InputError(f"{str(folder)!r} holds {', '.join(clashes)}, which no batch wrote. Move that away.")


def refuse_own_inputs(folder: Path, inputs: Collection[object]) -> None:
    """Refuse a run that reads a file which it may replace."""
    if read := [each for each in files_named(*inputs) if is_batch_output(each.resolve())]:
        refuse_to_replace([*(folder / name for name in _own(folder)), *(folder / STEPS).glob("*/*")], read)


def last_record(folder: Path) -> dict[str, Any]:
    """The run.json of the folder's result. Empty if there is none."""
    return _read_json(folder / MARKER)


def open_stage(folder: Path) -> Path:
    """Clear what killed runs left, but for their finished steps. Returns where new steps are to go.

    With no earlier result to keep whole, they go straight to their place, to be looked at as they come.
    """
    (folder / STAGE / STEPS).mkdir(parents=True, exist_ok=True)
    for left in (folder / STAGE).iterdir():
        if left.is_file():
            left.unlink()
    for steps in (folder / STEPS, folder / STAGE / STEPS):
        check_destination(steps, ())
    return (folder / STAGE if (folder / MARKER).exists() else folder) / STEPS


def places_of(folder: Path, name: str) -> list[Path]:
    """Where a batch may hold a finished step."""
    return [folder / STEPS / name, folder / STAGE / STEPS / name, folder / DROPPED / name]


def other_steps(folder: Path, kept: Collection[str]) -> list[str]:
    """Those that `publish` will set aside."""
    return sorted({record.parent.name for record in (folder / STEPS).glob(f"*/{MARKER}")} - set(kept))


def publish(
    folder: Path, steps: Mapping[str, Path], summaries: Mapping[str, Path], outdated: Collection[str] = ()
) -> None:
    """Make these steps and files, wherever in the folder they are now, its result.

    Other steps, and the `outdated` ones, are set aside, since they may be hours of work.
    """
    check_destination(folder / STEPS, ())  # clears away what killed workers left
    replaced = _own(folder) + [NORMALS] * (NORMALS in summaries)
    moves = [
        (folder / name, folder / _REPLACED / name)
        for name in replaced
        if os.path.lexists(folder / name) and summaries.get(name) != folder / name
    ]
    staying = [name for name in steps if name not in outdated or steps[name] == folder / STEPS / name]
    others = other_steps(folder, staying)
    for name in others:
        moves += _replacing(folder, folder / STEPS / name, f"{DROPPED}/{name}")
    for name, source in steps.items():
        place = f"{STEPS}/{name}"
        moves += [(source, folder / place)] if name in others else _replacing(folder, source, place)
    arriving = sorted(summaries, key=lambda name: name == MARKER)
    moves += [(summaries[name], folder / name) for name in arriving if summaries[name] != folder / name]
    swap(folder, moves, folder / _JOURNAL)

    for name in (_REPLACED, STAGE):
        shutil.rmtree(folder / name, ignore_errors=True)
    for name in (*SUMMARIES, *LISTED, NORMALS):  # of runs that never finished
        (folder / STATE / name).unlink(missing_ok=True)
    with suppress(OSError):  # unless it is empty, it stays
        (folder / DROPPED).rmdir()


def _replacing(folder: Path, source: Path, place: str) -> list[Move]:
    """The moves that put a step's folder in its place, and keep any files of the user's that are there."""
    target, old = folder / place, folder / _REPLACED / place
    if source == target:
        return []
    if not target.exists():
        return [(source, target)]
    written = {*_read_json(target / MARKER).get("written_files", ()), *files_in(source)}
    foreign = [name for name in files_in(target) if name not in written]
    return [(target, old), (source, target), *((old / name, target / name) for name in foreign)]


def _own(folder: Path) -> list[str]:
    """The summaries that a batch wrote, run.json first. An earlier release hid that while it ran."""
    record = _read_json(folder / MARKER) or _read_json(folder / STATE / MARKER)
    return [*SUMMARIES, *(name for name in LISTED if name in record.get("summaries", ()))]


def _read_json(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}
