"""The task that brings one step's folder up to date."""

import shutil
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg._version import __version__
from geoseg.api.raster import segment
from geoseg.earth.grid_base import digest
from geoseg.io.writers.folder import USUAL_FILES, staged_folder
from geoseg.series.fit import Fit, model_options
from geoseg.series.folder import STEPS, locked
from geoseg.series.reading import collected_warnings, fingerprint, form_of, read_step, same_grid
from geoseg.series.steps import Step
from geoseg.series.stored import opened_fields, read_content, read_record

_PICTURES = {"map.png", "report.html"}
FILES_OF_FORMAT = {"gpkg": ["regions.gpkg"], "geotiff": ["region.tif", "patch.tif", "restored.tif"]}
# matplotlib shares its fonts between threads.
DRAWING_LOCK = threading.Lock()


@dataclass(frozen=True, eq=False)
class Job:
    """What all steps of a run share. Nothing in it grows with the grid."""

    options: Mapping[str, Any]
    settings: str  # a hash of the options
    folder: Path
    elsewhere: tuple[Path, ...] = ()  # other batch folders, which may hold the step already
    plots: bool = False
    formats: tuple[str, ...] = ()


@dataclass(frozen=True)
class Outcome:
    status: Literal["computed", "reused", "empty", "failed"]
    folder: Path | None = None
    key: str = ""  # a hash of all that the result depends on
    messages: list[str] = field(default_factory=list)  # warnings, or the cause of a failure


def finish_step(step: Step, job: Job, fit: Fit) -> Outcome:
    """Never raises: one bad step must not stop the others."""
    try:
        with collected_warnings() as heard, locked(job.folder, step.name):
            return _finish(step, job, fit, heard)
    except Exception as error:
        return failure(error)


def failure(error: BaseException) -> Outcome:
    cause = str(error) if isinstance(error, InputError | OSError) else f"{type(error).__name__}: {error}"
    return Outcome("failed", messages=[cause])


def whole_record(folder: Path, key: str) -> dict[str, Any] | None:
    """The step's run.json, if it is the result with this key and none of its files is lost or empty."""
    try:
        record = read_record(folder)
        is_whole = all((folder / name).stat().st_size for name in record["written_files"])
        with opened_fields(folder / "fields.nc"):  # refuses a file that was cut short
            return record if is_whole and record["input"]["result_key"] == key else None
    except (OSError, ValueError, LookupError, TypeError):
        return None


def _finish(step: Step, job: Job, fit: Fit, heard: list[str]) -> Outcome:
    values = read_step(step, job.options)
    messages = [line.removeprefix(f"{step.path}: ") for line in heard] + _differences(step, values, fit)
    if not np.isfinite(values.values).any():
        return Outcome("empty")
    key = digest(fingerprint(values), job.settings, fit["parameters"], __version__)
    target = job.folder / STEPS / step.name
    record = _reuse(step, job, key)
    if record is None:
        result = segment(values, **model_options(job.options, fit["parameters"]))
        result._source |= {"select": job.options.get("select") or {}, "result_key": key}
        _forget_if_damaged(target)
        result.save(target, plots=False, formats=job.formats)
    written = record or read_record(target)
    if job.plots and not set(written["written_files"]) >= _PICTURES:
        _copy(target, target, plots=True)
    return Outcome("reused" if record else "computed", target, key, messages + written["warnings"])


def _differences(step: Step, values: xr.DataArray, fit: Fit) -> list[str]:
    """Warnings of how the step differs from the others. On another grid it has no place in the series."""
    form, usual = form_of(values), fit["form"]
    if not same_grid(form, usual):
        raise InputError(
            f"{step.origin} is on another grid ({form['grid']}) than the series ({usual['grid']}), "
            "or has other bands. Regrid it, or leave it out."
        )
    return [
        f"The {name} should be {usual[name]!r} as in the other steps, not {form[name]!r}."
        for name in ("variable", "units")
        if form[name] != usual[name]
    ]


def _reuse(step: Step, job: Job, key: str) -> dict[str, Any] | None:
    needed = {name for kind in job.formats for name in FILES_OF_FORMAT[kind]}
    for batch in (job.folder, *job.elsewhere):
        record = whole_record(batch / STEPS / step.name, key)
        if record and needed <= set(record["written_files"]):
            if batch != job.folder:
                _forget_if_damaged(job.folder / STEPS / step.name)
                _copy(batch / STEPS / step.name, job.folder / STEPS / step.name, plots=False)
            return record
    return None


def _forget_if_damaged(folder: Path) -> None:
    """Without its run.json, the files of a step would pass for the user's and block the new ones."""
    try:
        read_record(folder)["written_files"]
    except (OSError, ValueError, LookupError, TypeError):
        for name in (*USUAL_FILES, *_PICTURES, *chain(*FILES_OF_FORMAT.values())):
            (folder / name).unlink(missing_ok=True)


def _copy(source: Path, target: Path, plots: bool) -> None:
    with staged_folder(target) as stage:
        for name in read_record(source)["written_files"]:
            shutil.copyfile(source / name, stage / name)
        if plots:
            from geoseg.view.maps import save_map
            from geoseg.view.report import write_report

            content = read_content(source)
            with DRAWING_LOCK:
                save_map(content, stage / "map.png")
                write_report(content, stage / "report.html")
