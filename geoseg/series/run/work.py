"""The task that brings one step's folder up to date."""

import errno
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg._notices import collected_warnings
from geoseg._version import __version__
from geoseg.api.results.base import Result, with_input_facts
from geoseg.chunks.tasks import is_death
from geoseg.earth.grids.base import digest
from geoseg.io.decoding.dates import date_text
from geoseg.io.writers.folder import PICTURES, optional_files
from geoseg.series.inputs.beside import fingerprints, others_at
from geoseg.series.inputs.differences import check_grid, other_names
from geoseg.series.inputs.meshes import mesh_under
from geoseg.series.inputs.reading import fingerprint, form_of, read_step
from geoseg.series.inputs.steps import InputStep
from geoseg.series.run.chunked import segment_step
from geoseg.series.run.engine import segment
from geoseg.series.run.fit import Fit, model_options
from geoseg.series.run.informed import segment_informed
from geoseg.series.run.window import Evidence, Member, usable
from geoseg.series.store.folder import STAGE, locked, places_of
from geoseg.series.store.mesh_fields import add_areas_and_date
from geoseg.series.store.step_folder import NotWritten, copy_step, sound_record, write_step
from geoseg.series.temporal.persistence import Persistence


@dataclass(frozen=True, eq=False)
class Job:
    """What all steps of a run share. Nothing in it grows with the grid."""

    options: Mapping[str, Any]
    settings: str  # a hash of the options
    folder: Path
    steps: Path  # where new steps go
    elsewhere: tuple[Path, ...] = ()  # other batch folders, which may hold the step already
    plots: bool = False
    formats: tuple[str, ...] = ()

    def evidence(self, fit: Fit) -> Evidence:
        key, arguments = (
            digest(self.settings, fit["parameters"]),
            model_options(self.options, fit["parameters"]),
        )
        return Evidence(self.folder / STAGE / "evidence", key, self.options, arguments)


@dataclass(frozen=True)
class Outcome:
    status: Literal["computed", "reused", "empty", "failed", "unwritten"]
    folder: Path | None = None
    key: str = ""  # a hash of all that the result depends on
    messages: list[str] = field(default_factory=list)  # warnings, or the cause of a failure


def finish_step(step: InputStep, job: Job, fit: Fit, window: Sequence[Member] = ()) -> Outcome:
    """Never raises: one bad step must not stop the others. `window` is for a fit that has a persistence."""
    try:
        with collected_warnings() as heard, locked(job.folder, step.name):
            return _finish(step, job, fit, usable(window), heard)
    except Exception as error:
        return failure(error)


def failure(error: BaseException) -> Outcome:
    if is_death(error):
        return Outcome("failed", messages=["It kills each worker. Check the file, and that memory suffices."])
    cause = str(error) if isinstance(error, InputError | OSError) else f"{type(error).__name__}: {error}"
    is_full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
    return Outcome("unwritten" if is_full or isinstance(error, NotWritten) else "failed", messages=[cause])


def _finish(step: InputStep, job: Job, fit: Fit, window: Sequence[Member], heard: list[str]) -> Outcome:
    values = read_step(step, job.options)
    form = form_of(values)
    check_grid(step.origin, form, fit["form"])
    messages = [
        *(line.removeprefix(f"{step.path}: ") for line in heard),
        *other_names(form, fit["form"]).values(),
    ]
    own = Member(step, 0.0, fingerprint(values) if np.isfinite(values.values).any() else None)
    if not (own.fingerprint or window):
        return Outcome("empty")
    others = others_at(step, values, job.options)
    parts = [own.fingerprint, job.settings, fit["parameters"], __version__, *fingerprints(others)]
    if persistence := fit.get("persistence"):
        parts += [persistence, [(each.offset, each.fingerprint) for each in window]]
    key = digest(*parts)
    target = job.steps / step.name
    source, record = _finished_before(step, job, key)
    if source is None:
        model: dict[str, Any] = model_options(job.options, fit["parameters"]) | others
        if persistence:
            result = segment_informed(
                own, values, window, job.evidence(fit), Persistence(**persistence), model
            )
        else:
            result = segment(values, **model) if step.in_chunks is None else segment_step(step, model)
        if result is None:
            return Outcome("empty")
        record = write_step(target, partial(_save, result, step, values, job, key), job.plots)
    else:
        draw = job.plots and not set(PICTURES) <= set(record["written_files"])
        if draw or source not in places_of(job.folder, step.name):
            write_step(target, partial(copy_step, source), draw)
        else:
            target = source
    return Outcome("reused" if source else "computed", target, key, messages + record["warnings"])


def _save(result: Result, step: InputStep, values: xr.DataArray, job: Job, key: str, folder: Path) -> None:
    facts: dict[str, Any] = {
        "time": None if step.date is None else date_text(step.date),
        "select": job.options.get("select") or {},
    }
    if step.normals:
        facts["baseline"] = step.normals.period
    with_input_facts(result, **facts, result_key=key).save(folder, plots=False, formats=job.formats)
    if mesh := mesh_under(values):
        add_areas_and_date(folder / "fields.nc", mesh, step.date)


def _finished_before(step: InputStep, job: Job, key: str) -> tuple[Path | None, dict[str, Any]]:
    """A folder that holds this result in all the formats that are wanted, and its run.json."""
    needed = set(optional_files(False, job.formats))
    for folder in (each for batch in (job.folder, *job.elsewhere) for each in places_of(batch, step.name)):
        record = sound_record(folder, key)
        if record and needed <= set(record["written_files"]):
            return folder, record
    return None, {}
