"""The work behind a `Series`: the fit, the steps and the folder, each made when first needed."""

import atexit
import logging
import os
import shutil
import tempfile
import time as clock
import uuid
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import dask
import xarray as xr
from dask.delayed import Delayed, delayed

from geoseg._errors import GeosegWarning, InputError
from geoseg.analysis.tracks.follow import Rules
from geoseg.chunks.tasks import Progress, run_tasks, silent
from geoseg.io.reading import listing
from geoseg.io.stores import is_store
from geoseg.io.writers.folder import FILES_OF_FORMAT, writing_to
from geoseg.io.writers.store_folder import StoreFolder
from geoseg.series.inputs.reading import read_step, usual_field
from geoseg.series.inputs.steps import InputStep, Listing
from geoseg.series.normals.stored import Normals
from geoseg.series.options import described, settings_key
from geoseg.series.run.baseline import Baseline
from geoseg.series.run.chunked import one_by_one, options_to_fit
from geoseg.series.run.fit import Fit, fit_on_workers, fit_series, sample_of
from geoseg.series.run.lazy import blank_form, has_plain_form, lazy_fields, stored_form
from geoseg.series.run.sample import glimpses, most_varied, still_holds
from geoseg.series.run.schedule import windows, with_persistence
from geoseg.series.run.summary import Summary, input_warnings, summarise
from geoseg.series.run.summary_files import listed_files, record_of, start_fields, write_summaries
from geoseg.series.run.work import Job, Outcome, failure, finish_step
from geoseg.series.store import folder as batch
from geoseg.series.store.redating import redated, redating_notice


class Batch:
    """The inputs and options of a series, and what has been computed of it so far."""

    def __init__(
        self,
        inputs: Listing,
        options: dict[str, Any],
        fit_each: bool,
        rules: Rules,
        baseline: Baseline | None,
        temporal: bool,
    ) -> None:
        self.inputs, self._fit_each, self._rules, self._baseline = inputs, fit_each, rules, baseline
        self._options = options | (baseline.step_options if baseline else {})
        self._fit_options = options_to_fit(inputs.steps, self._options, baseline is not None or temporal)
        self._temporal = temporal
        choices = (baseline.choices if baseline else {}) | ({"temporal": True} if temporal else {})
        self._settings = settings_key(options | choices, fit_each)
        self._folders: list[Path] = []  # that may hold finished steps
        self._normals: Normals | None = None
        self._fit: Fit | None = None
        self._summary: Summary | None = None
        self._said: set[str] = set()

    @property
    def parameters(self) -> dict[str, Any]:
        parameters = self._parameters()
        if self._summary is None:
            self._warn_of_inputs()
        return parameters

    def _parameters(self) -> dict[str, Any]:
        parameters = self._options | self._fitted()["parameters"]
        if self._baseline and self._normals:
            parameters |= self._baseline.choices | {
                "baseline": self._normals.period,
                "log": self._normals.log,
            }
        if self._temporal:
            parameters |= {"temporal": True, "persistence": self._fitted()["persistence"]}
        return described(parameters)

    def to_dataset(self) -> xr.Dataset:
        fields = self._lazy_fields()
        if self._summary is None:  # or it has said all this
            self._warn_of_inputs()
        return fields

    def _warn_of_inputs(self) -> None:
        failed = [f"{name} failed: {cause}" for name, cause in self.inputs.unreadable.items()]
        for line in input_warnings(self.inputs) + failed:
            if line not in self._said:
                self._said.add(line)
                warnings.warn(line, GeosegWarning, stacklevel=4)

    def _lazy_fields(self) -> xr.Dataset:
        if self.inputs.steps[0].in_chunks is not None:  # a step is then no single task
            self.finished()
        is_plain = not (self._baseline or self._temporal) and has_plain_form(self.inputs.steps, self._options)
        if self._summary is None and is_plain:
            tasks = self._step_tasks(self._job(self._scratch), self._fit or self._lazy_fit)
            return lazy_fields(blank_form(self.any_field(), self._options), self.inputs.steps, tasks)
        # Only a finished step shows which fields there are.
        if self._summary:
            outcomes: list[Any] = [
                replace(each, messages=[]) if each.folder else each
                for each in self._summary.outcomes.values()
            ]
            known: Iterable[Outcome] = outcomes
        else:
            fit = self._fitted()
            outcomes = self._step_tasks(self._job(self._scratch), fit)
            known = (run_tasks([task], "steps", silent, failure)[0] for task in outcomes)
        folder = next((each.folder for each in known if each.folder), None)
        form = stored_form(folder) if folder else blank_form(self.any_field(), self._options)
        return lazy_fields(form, self.inputs.steps, outcomes)

    def save(
        self,
        path: str | os.PathLike[str],
        plots: bool,
        formats: Iterable[str],
        refit: bool,
        progress: Progress,
    ) -> Summary:
        formats = (formats,) if isinstance(formats, str) else tuple(formats)
        if unknown := set(formats) - set(FILES_OF_FORMAT):
            raise InputError(f"Cannot write {min(unknown)!r}. Choose from {', '.join(FILES_OF_FORMAT)}.")
        if is_store(path):  # the batch works in a copy on the disk that its workers share
            with StoreFolder(str(path)).mirrored(self._scratch / uuid.uuid4().hex) as copy:
                return self.save(copy, plots, formats, refit, progress)
        began = clock.perf_counter()
        with batch.claimed(path) as folder, writing_to(folder):
            steps = self.inputs.steps
            paths = {step.path for step in steps} | {file.source for step in steps for file in step.files}
            batch.refuse_own_inputs(folder, [*paths, self._options])
            renamed = redated(
                batch.last_record(folder), [(each.name, each.path, each.index) for each in steps]
            )
            refit = refit or bool(renamed)
            batch.refuse_clashes(folder, listed_files(plots, "zones" in self._options))
            if self._baseline:
                self._use(self._baseline.normals(folder, self._folders, refit, progress))
            fit = self._completed(self._fit_for(folder, refit, progress), folder, progress)
            stage = batch.open_stage(folder)
            batch.store_fit(folder, self._settings, fit)
            self._fit, self._summary = fit, None
            outcomes = self._run(self._job(folder, stage, plots=plots, formats=formats), fit, progress)
            fields = start_fields(folder, outcomes)
            summary = summarise(self.inputs, outcomes, self._rules, progress)
            if renamed:
                summary.warnings.append(redating_notice(renamed))
            if dropped := batch.other_steps(folder, [*summary.folders, *renamed]):
                summary.warnings.append(
                    f"{listing(dropped, 8)}: Not a result of this run, so moved to {batch.DROPPED}/. "
                    "To add a step, give the earlier inputs too."
                )
            parameters = self._parameters() | {"fit_each": self._fit_each} | asdict(self._rules)
            record = record_of(self.inputs.steps, summary, parameters, self._settings, fit, began)
            files = write_summaries(folder, self.inputs.steps, summary, fields, record, plots, progress)
            files |= {batch.NORMALS: Path(self._normals.path)} if self._normals else {}
            batch.publish(folder, summary.folders, files, renamed)
        if self._normals:
            self._use(replace(self._normals, path=str(folder / batch.NORMALS)))
        summary = summary.moved_to(folder / batch.STEPS)
        self._folders.append(folder)
        self._summary = summary
        return summary

    def _fit_for(self, folder: Path, refit: bool, progress: Progress) -> Fit:
        stored, steps = batch.stored_fit(folder, self._settings), self.inputs.steps
        if stored and not refit:
            sample = [step for step in steps if step.name in stored["sample"]] or sample_of(steps)
            if still_holds(stored["form"], stored["sample"], glimpses(sample, self._options, progress)):
                return stored
        if not refit and any((folder / batch.STEPS).glob("*/run.json")):
            logging.getLogger("geoseg").info(
                "The settings or the inputs have changed, so the fit is made again."
            )
        if not refit and self._folders:
            return self._fitted()
        return self._new_fit(progress)

    def _new_fit(self, progress: Progress) -> Fit:
        steps = self.inputs.steps
        sample = most_varied(steps, self._options, progress) if self._baseline else sample_of(steps)
        return fit_on_workers(sample, self._fit_options, self._fit_each, progress)

    def _completed(self, fit: Fit, folder: Path, progress: Progress) -> Fit:
        return (
            with_persistence(fit, self.inputs.steps, self._job(folder), progress) if self._temporal else fit
        )

    def _use(self, normals: Normals) -> None:
        self._normals = normals
        self.inputs = replace(
            self.inputs, steps=[replace(step, normals=normals) for step in self.inputs.steps]
        )

    def _fitted(self) -> Fit:
        if self._fit is None:
            if self._baseline:
                self._use(self._baseline.normals(self._scratch, [], False, silent))
            fit = batch.stored_fit(self._scratch, self._settings) or self._new_fit(silent)
            self._fit = self._completed(fit, self._scratch, silent)
            with batch.locked(self._scratch, "fit"):  # for the lazy arrays that were made before
                batch.store_fit(self._scratch, self._settings, self._fit)
        return self._fit

    def finished(self) -> Summary:
        if self._summary is None:
            outcomes = self._run(self._job(self._scratch), self._fitted(), silent)
            self._summary = summarise(self.inputs, outcomes, self._rules, silent)
            warn_of(self._summary, depth=4)
        return self._summary

    def _run(self, job: Job, fit: Fit, progress: Progress) -> list[Outcome]:
        if self.inputs.steps[0].in_chunks is None:
            outcomes = run_tasks(self._step_tasks(job, fit, progress), "steps", progress, on_error=failure)
        else:
            finish = partial(finish_step, job=job, fit=fit)
            outcomes = one_by_one(self.inputs.steps, finish, job.folder / batch.STATE, progress)
        for step, outcome in zip(self.inputs.steps, outcomes, strict=True):
            if outcome.status == "unwritten":
                raise OSError(
                    f"Cannot write step {step.name} ({outcome.messages[0].rstrip('.')}). Earlier results and "
                    "finished steps are kept. Check the free space, and run again."
                )
        return outcomes

    def _step_tasks(self, job: Job, fit: Any, progress: Progress | None = None) -> list[Delayed]:
        """Without `progress`, nothing is computed yet, and the fit of a plain batch may be a task."""
        steps, shared = self.inputs.steps, (delayed(job, traverse=False), delayed(fit, traverse=False))
        around = windows(steps, job, fit, progress) if self._temporal else [[] for _ in steps]
        return [delayed(finish_step)(step, *shared, each) for step, each in zip(steps, around, strict=True)]

    def _job(self, folder: Path, steps: Path | None = None, **outputs: Any) -> Job:
        steps = steps or folder / batch.STEPS
        return Job(self._options, self._settings, folder, steps, tuple(self._folders), **outputs)

    @cached_property
    def _lazy_fit(self) -> Delayed:
        sample = sample_of(self.inputs.steps)
        return delayed(_fit_once)(self._scratch, self._settings, sample, self._options, self._fit_each)

    @cached_property
    def _scratch(self) -> Path:
        """Lazy arrays outlive the series that made them, so the folder stays until Python exits."""
        folder = Path(tempfile.mkdtemp(prefix="geoseg-", dir=dask.config.get("temporary-directory", None)))
        atexit.register(shutil.rmtree, folder.absolute(), ignore_errors=True)
        batch.prepare(folder)
        self._folders.append(folder.absolute())
        return folder.absolute()

    def any_field(self) -> xr.DataArray:
        """A step on the series' grid, without computing anything."""
        steps, cube = self.inputs.steps, self.inputs.cube
        if cube:
            return read_step(InputStep("", steps[0].date, None, 0, cube.blank()), self._options)
        return usual_field(sample_of(steps), self._options)


def warn_of(summary: Summary, depth: int = 3) -> None:
    for line in summary.warnings + [f"{name} failed: {cause}" for name, cause in summary.failures.items()]:
        warnings.warn(line, GeosegWarning, stacklevel=depth)


def _fit_once(
    folder: Path, settings: str, sample: list[InputStep], options: Mapping[str, Any], fit_each: bool
) -> Fit:
    with batch.locked(folder, "fit"):
        fit = batch.stored_fit(folder, settings) or fit_series(sample, options, fit_each)
        batch.store_fit(folder, settings, fit)
    return fit
