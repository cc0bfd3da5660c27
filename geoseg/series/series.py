"""Segmenting every step of a series."""

import atexit
import logging
import os
import shutil
import tempfile
import time as clock
import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import dask
import pandas as pd
import xarray as xr
from dask.delayed import Delayed, delayed

from geoseg._errors import GeosegWarning, InputError
from geoseg._version import __version__
from geoseg.io.readers.reading import listing
from geoseg.io.writers.folder import FILES_OF_FORMAT
from geoseg.model.settings import check_size
from geoseg.series.inputs.reading import read_step, usual_field
from geoseg.series.inputs.steps import Listing, Paths, Step, list_steps
from geoseg.series.options import checked_options, described, region_count, settings_key
from geoseg.series.run.fit import Fit, fit_series, fit_task, sample_of, still_holds
from geoseg.series.run.tasks import Progress, run_tasks, silent
from geoseg.series.run.work import Job, Outcome, failure, finish_step
from geoseg.series.store import folder as batch
from geoseg.series.store.lazy import lazy_fields
from geoseg.series.store.step_reading import read_content
from geoseg.series.store.summary import Summary, summarise
from geoseg.series.store.summary_files import start_fields, write_summaries
from geoseg.series.tracks import MIN_OVERLAP


def segment_series(
    source: Paths | xr.DataArray | xr.Dataset,
    n_regions: int | None = None,
    *,
    time: str | None = None,
    fit_each: bool = False,
    min_overlap: float = MIN_OVERLAP,
    **options: Any,
) -> "Series":
    """Find the same regions in every step of a series, and follow their patches. Only dates are read now.

    The work runs on the active dask client, or else on dask's default scheduler, when a result is asked for.

    Args:
        source: Files, folders or glob patterns, or a DataArray or Dataset with a time axis.
        n_regions: As for `segment`.
        time: A period such as "2014" or "2014-03/2015-02", to use only part of the series.
        fit_each: Fit each step alone. By default one fit serves all, so that their regions compare.
        min_overlap: The share of the smaller of two patches that they must have in common to be linked.
        options: Those of `segment`, except `callback`.

    Raises:
        InputError: If no input can be used, or a date comes twice.
    """
    check_size("The least overlap", min_overlap)
    if min_overlap is None or min_overlap > 1:
        raise InputError(f"The least overlap is {min_overlap!r}. Give a share above 0 and up to 1.")
    options = checked_options(options | {"n_regions": n_regions})
    return Series(list_steps(source, options, time), options, bool(fit_each), min_overlap)


class Series:
    """The regions of a series, as `segment_series` returns them.

    Each step is segmented once, when first needed, and kept on disk: in the folder given to `save`, or else
    in dask's temporary directory until Python exits.
    """

    def __init__(self, inputs: Listing, options: dict[str, Any], fit_each: bool, min_overlap: float) -> None:
        self._inputs, self._options = inputs, options
        self._fit_each, self._min_overlap = fit_each, min_overlap
        self._settings = settings_key(options, fit_each)
        self._folders: list[Path] = []  # that may hold finished steps
        self._fit: Fit | None = None
        self._summary: Summary | None = None

    @property
    def regions(self) -> pd.DataFrame:
        """A row for each step and region, as in regions.csv."""
        return self._finished().tables["regions"].copy()

    @property
    def patches(self) -> pd.DataFrame:
        """A row for each step and patch, with its track, as in patches.csv."""
        return self._finished().tables["patches"].copy()

    @property
    def tracks(self) -> pd.DataFrame:
        """A row for each track, with its life, area and path, as in tracks.csv."""
        return self._finished().tables["tracks"].copy()

    @property
    def events(self) -> pd.DataFrame:
        """Births, deaths, merges and splits, as in events.csv."""
        return self._finished().tables["events"].copy()

    @property
    def failures(self) -> dict[str, str]:
        """What went wrong with each file or step that has no result."""
        return dict(self._finished().failures)

    @property
    def parameters(self) -> dict[str, Any]:
        """The options that were given, and the parameters that were fitted for all steps."""
        return described(self._options | self._fitted()["parameters"])

    @property
    def labels(self) -> xr.DataArray:
        """The region at each time and pixel, or -1 where data are missing. Lazy, and chunked by step."""
        return self.to_dataset()["region"]

    def to_dataset(self) -> xr.Dataset:
        """The variables of fields.nc. Lazy, with a chunk for each step."""
        steps, options = self._inputs.steps, self._options
        if self._summary:
            outcomes: list[Any] = list(self._summary.outcomes.values())
        else:
            outcomes = self._step_tasks(self._job(self._scratch), self._fit or self._lazy_fit)
        return lazy_fields(self._any_field(), steps, outcomes, options | {"n_regions": region_count(options)})

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        plots: bool = True,
        formats: Iterable[str] = (),
        refit: bool = False,
    ) -> None:
        """Write the output folder, or bring it up to date. `formats` may add "gpkg" and "geotiff".

        The fit that the folder holds is kept, unless the options have changed or `refit` is set.
        """
        self._warn(self._save(path, plots, formats, refit, silent))

    def animate(self, path: str | os.PathLike[str], what: Any = "original") -> None:
        """Write a GIF with a frame for each step: "original", "regions" or "restored", with the contours."""
        from geoseg.view.maps.animation import save_series_animation

        summary = self._finished()
        if not summary.folders:
            raise InputError("No step has a result, so there is nothing to animate. See `failures`.")
        patches = summary.tables["patches"].groupby("time")
        contents = (read_content(step, patches.get_group(name)) for name, step in summary.folders.items())
        save_series_animation(contents, path, what)

    def __len__(self) -> int:
        return len(self._inputs.steps)

    def __repr__(self) -> str:
        steps = self._inputs.steps
        return f"<geoseg.Series: {len(steps)} steps, {steps[0].name} to {steps[-1].name}>"

    def _save(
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
        began = clock.perf_counter()
        with batch.claimed(path) as folder:
            fit = self._fit_for(folder, refit, progress)
            batch.reopen(folder, [step.name for step in self._inputs.steps])
            batch.store_fit(folder, self._settings, fit)
            self._fit, self._summary = fit, None
            outcomes = self._run(self._job(folder, plots=plots, formats=formats), fit, progress)
            fields = start_fields(folder, outcomes)
            summary = summarise(self._inputs, outcomes, self._min_overlap, progress)
            if dropped := batch.set_aside(folder, summary.folders):
                summary.warnings.append(
                    f"{listing(dropped, 8)}: Not a result of this run, so moved to {batch.DROPPED}/. "
                    "To add a step, give the earlier inputs too."
                )
            write_summaries(folder, summary, fields, self._record(summary, fit, began), plots, progress)
        self._folders.append(folder)
        self._summary = summary
        return summary

    def _fit_for(self, folder: Path, refit: bool, progress: Progress) -> Fit:
        stored, steps = batch.stored_fit(folder, self._settings), self._inputs.steps
        if stored and not refit:
            sample = [step for step in steps if step.name in stored["sample"]] or sample_of(steps)
            if run_tasks([delayed(still_holds)(stored, sample, self._options)], "checking", progress)[0]:
                return stored
        if not refit and any((folder / batch.STEPS).glob("*/run.json")):
            logging.getLogger("geoseg").info(
                "The settings or the inputs have changed, so the fit is made again."
            )
        if not refit and self._folders:
            return self._fitted()
        task = fit_task(sample_of(steps), self._options, self._fit_each)
        return run_tasks([task], "fitting", progress)[0]

    def _fitted(self) -> Fit:
        if self._fit is None:
            (self._fit,) = run_tasks([self._lazy_fit], "fitting", silent)
        return self._fit

    def _finished(self) -> Summary:
        if self._summary is None:
            outcomes = self._run(self._job(self._scratch), self._fitted(), silent)
            self._summary = summarise(self._inputs, outcomes, self._min_overlap, silent)
            self._warn(self._summary, depth=4)
        return self._summary

    def _run(self, job: Job, fit: Fit, progress: Progress) -> list[Outcome]:
        return run_tasks(self._step_tasks(job, fit), "steps", progress, on_error=failure)

    def _step_tasks(self, job: Job, fit: Fit | Delayed) -> list[Delayed]:
        shared = delayed(job, traverse=False), delayed(fit, traverse=False)
        return [delayed(finish_step)(step, *shared) for step in self._inputs.steps]

    def _job(self, folder: Path, **outputs: Any) -> Job:
        return Job(self._options, self._settings, folder, tuple(self._folders), **outputs)

    @cached_property
    def _lazy_fit(self) -> Delayed:
        sample = sample_of(self._inputs.steps)
        return delayed(_fit_once)(self._scratch, self._settings, sample, self._options, self._fit_each)

    @cached_property
    def _scratch(self) -> Path:
        """Lazy arrays outlive the series that made them, so the folder stays until Python exits."""
        folder = Path(tempfile.mkdtemp(prefix="geoseg-", dir=dask.config.get("temporary-directory", None)))
        atexit.register(shutil.rmtree, folder.absolute(), ignore_errors=True)
        batch.prepare(folder)
        self._folders.append(folder.absolute())
        return folder.absolute()

    def _any_field(self) -> xr.DataArray:
        """A step on the series' grid, without computing anything."""
        steps, cube = self._inputs.steps, self._inputs.cube
        if cube:
            return read_step(Step("", steps[0].date, None, 0, cube.blank()), self._options)
        return usual_field(sample_of(steps), self._options)

    def _record(self, summary: Summary, fit: Fit, began: float) -> dict[str, Any]:
        steps = [
            {
                "name": step.name,
                "path": step.path,
                "index": step.index,
                "status": summary.outcomes[step.name].status,
            }
            for step in self._inputs.steps
        ]
        return {
            "format_version": batch.FORMAT_VERSION,
            "kind": "batch",
            "geoseg_version": __version__,
            "input": {name: fit["form"][name] for name in ("variable", "units", "grid")},
            "parameters": self.parameters | {"fit_each": self._fit_each, "min_overlap": self._min_overlap},
            "settings": self._settings,
            "fit": fit,
            "steps": steps,
            "gaps": summary.gaps,
            "failures": summary.failures,
            "warnings": summary.warnings,
            "seconds": round(clock.perf_counter() - began, 3),
        }

    @staticmethod
    def _warn(summary: Summary, depth: int = 3) -> None:
        for line in summary.warnings + [
            f"{name} failed: {cause}" for name, cause in summary.failures.items()
        ]:
            warnings.warn(line, GeosegWarning, stacklevel=depth)


def _fit_once(
    folder: Path, settings: str, sample: list[Step], options: Mapping[str, Any], fit_each: bool
) -> Fit:
    with batch.locked(folder, "fit"):
        fit = batch.stored_fit(folder, settings) or fit_series(sample, options, fit_each)
        batch.store_fit(folder, settings, fit)
    return fit
