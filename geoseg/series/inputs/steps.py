"""From files, folders, globs or an array to the steps of a series, in order of time."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import xarray as xr

from geoseg._errors import InputError
from geoseg.io.decoding.dates import Date, date_text
from geoseg.io.scenes.file import SceneFile
from geoseg.series.inputs.cube import Cube
from geoseg.series.inputs.dates import calendar_of, full_text, is_within, names_of, period_of
from geoseg.series.inputs.deliveries import by_date, list_deliveries
from geoseg.series.inputs.large import is_too_large
from geoseg.series.inputs.paths import expand

Paths = str | os.PathLike[str] | Iterable[Any] | Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class InputStep:
    name: str
    date: Date | None
    path: str | None  # None for a step of an array
    index: int  # along the time axis of its file or array
    data: Any = None  # the task that gives a step of an array; dask puts its result here
    on_mesh: bool = False
    normals: Any = None  # with these, the step is read as its departure from them
    in_chunks: Mapping[str, Any] | None = None  # the options of the series, if its steps run in chunks
    files: tuple[SceneFile, ...] = ()  # of a scene, each with its own step; `path` is then the first

    @property
    def source(self) -> Any:
        """With `time`, what `open_raster` reads it from."""
        return self.files or self.path or self.data

    @property
    def time(self) -> int | None:
        return self.index if self.path and not self.files else None

    @property
    def origin(self) -> str:
        return self.path or "the array"


@dataclass(frozen=True, eq=False)
class Listing:
    steps: list[InputStep]
    unreadable: dict[str, str]  # what is wrong with each file that gives no step
    cube: Cube | None = None
    whole: Sequence[InputStep] = ()  # the dated steps of any period, with no names and in no order


def list_steps(source: Paths | xr.DataArray | xr.Dataset, options: Mapping[str, Any], time: Any) -> Listing:
    """The steps within the period `time`. Only dates are read."""
    if time is not None:
        period_of(time)
    if isinstance(source, xr.DataArray | xr.Dataset):
        if "mesh_file" in options:
            raise InputError("Steps on a mesh are read from files. Give their paths, or leave out the mesh.")
        cube = Cube(source, options)
        pairs = enumerate(zip(cube.dates, cube.slices(), strict=True))
        listing = Listing([InputStep("", date, None, index, data) for index, (date, data) in pairs], {}, cube)
    else:
        listing = _list_files(source, options)
    steps = listing.steps
    if not steps:
        raise InputError(
            next(iter(listing.unreadable.values()), "The time axis has no steps. Check the input.")
        )
    if not (chosen := steps_within(steps, time)):
        raise InputError(f"No step has a date in {time}. Give another period, or leave it out.")
    if _needs_chunks(chosen[0], options):
        chosen = [replace(step, in_chunks=options) for step in chosen]
    return replace(listing, steps=chosen, whole=[step for step in steps if step.date is not None])


def _needs_chunks(step: InputStep, options: Mapping[str, Any]) -> bool:
    if step.path and not step.on_mesh:
        return "chunk_size" in options or is_too_large(step.source, {**options, "time": step.time})
    if "chunk_size" in options:
        raise InputError(
            "Only the steps of raster files run in chunks. Give files, or leave out the chunk size."
        )
    return False


def steps_within(steps: Sequence[InputStep], time: Any) -> list[InputStep]:
    """Named and in order. All of them, if `time` is None."""
    if time is not None:
        period = period_of(time)
        steps = [step for step in steps if step.date is not None and is_within(step.date, period)]
    return _named(list(steps))


def _list_files(source: Any, options: Mapping[str, Any]) -> Listing:
    deliveries, unreadable = list_deliveries(expand(source), options)
    steps = []
    for date, members in by_date(deliveries, unreadable):
        (first, index), *_ = members
        files = tuple(replace(file, step=step) for each, step in members for file in each.files)
        is_one_file = len(files) == 1 and not files[0].name and not files[0].variable
        path = first.files[0].source if is_one_file else first.label
        steps.append(
            InputStep("", date, path, index, on_mesh=first.on_mesh, files=() if is_one_file else files)
        )
    return Listing(steps, unreadable)


def _named(steps: list[InputStep]) -> list[InputStep]:
    """In order of time. An axis without dates keeps its order, and its steps are named by index."""
    dated = sorted(
        ((step.date, step) for step in steps if step.date is not None), key=lambda at: full_text(at[0])
    )
    if len(dated) < len(steps):
        return [replace(step, name=f"step-{step.index:04}", date=None) for step in steps]
    for (before, first), (after, second) in pairwise(dated):
        if calendar_of(before) != calendar_of(after):
            raise InputError(
                f"{first.origin} has the {calendar_of(before)} calendar, and {second.origin} has "
                f"{calendar_of(after)}. Give files in one calendar."
            )
        if full_text(before) == full_text(after):
            places = first.origin if first.path == second.path else f"{first.origin} and {second.origin}"
            raise InputError(
                f"The date {date_text(before)} comes twice, in {places}. "
                "Remove the duplicate, or if they are bands, name them as in NAME=PATTERN."
            )
    names = names_of([date for date, _ in dated])
    return [replace(step, name=name) for (_, step), name in zip(dated, names, strict=True)]
