"""From files, folders, globs or an array to the steps of a series, in order of time."""

import glob
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import xarray as xr

from geoseg._errors import InputError
from geoseg.io.catalog import products
from geoseg.io.decoding.dates import Date, date_text
from geoseg.io.files import has_data_suffix
from geoseg.io.formats.zarr import ZARR_MARKERS
from geoseg.io.meshes.open import is_mesh_file
from geoseg.io.raster import list_times
from geoseg.series.inputs.cube import Cube
from geoseg.series.inputs.dates import calendar_of, full_text, is_within, names_of, period_of
from geoseg.series.inputs.meshes import mesh_dates
from geoseg.series.notices import collected_warnings
from geoseg.series.store.folder import is_batch_output

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


@dataclass(frozen=True, eq=False)
class InputStep:
    name: str
    date: Date | None
    path: str | None  # None for a step of an array
    index: int  # along the time axis of its file or array
    data: Any = None  # the task that gives a step of an array; dask puts its result here
    on_mesh: bool = False
    normals: Any = None  # with these, the step is read as its departure from them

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
        listing = _list_files(_expand(source), options)
    steps = listing.steps
    if not steps:
        raise InputError(
            next(iter(listing.unreadable.values()), "The time axis has no steps. Check the input.")
        )
    if not (chosen := steps_within(steps, time)):
        raise InputError(f"No step has a date in {time}. Give another period, or leave it out.")
    return replace(listing, steps=chosen, whole=[step for step in steps if step.date is not None])


def steps_within(steps: Sequence[InputStep], time: Any) -> list[InputStep]:
    """Named and in order. All of them, if `time` is None."""
    if time is not None:
        period = period_of(time)
        steps = [step for step in steps if step.date is not None and is_within(step.date, period)]
    return _named(list(steps))


def _list_files(paths: list[str], options: Mapping[str, Any]) -> Listing:
    steps, unreadable = [], {}
    choices = {name: options.get(name) for name in ("variable", "select", "product", "crs")}
    paths = [path for path in paths if path != options.get("mesh_file")] or paths
    for path in paths:
        try:
            with collected_warnings():  # the steps raise them again
                on_mesh = "mesh_file" in options or is_mesh_file(path)
                dates = mesh_dates(path, options.get("variable")) if on_mesh else list_times(path, **choices)
            if len(paths) > 1 and (not dates or any(date is None for date in dates)):
                raise InputError(
                    f"{path} has no date. Give it a time coordinate, or a name like sst_2014-01."
                )
        except InputError as error:
            unreadable[path] = str(error)
        except Exception as error:  # whatever is in one file, the others go on
            unreadable[path] = f"{path} cannot be read ({type(error).__name__}: {error})."
        else:
            steps += [InputStep("", date, path, index, on_mesh=on_mesh) for index, date in enumerate(dates)]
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
            raise InputError(f"The date {date_text(before)} comes twice, in {places}. Remove the duplicate.")
    names = names_of([date for date, _ in dated])
    return [replace(step, name=name) for (_, step), name in zip(dated, names, strict=True)]


def _expand(source: Any) -> list[str]:
    """Absolute paths, since workers have their own working folders. A file named twice counts once."""
    entries = list(source) if isinstance(source, Iterable) and not isinstance(source, str) else [source]
    if not entries:
        raise InputError("There are no inputs. Give files, folders or patterns.")
    for entry in entries:
        if not isinstance(entry, str | os.PathLike):
            raise InputError(
                f"A series is paths or one xarray cube, not {type(entry).__name__} items. "
                "Join arrays along time with xarray.concat."
            )
    return sorted({path for entry in entries for path in _paths_of(os.fspath(entry))})


def _paths_of(entry: str) -> Iterator[str]:
    if "://" in entry:
        raise InputError(f"{entry} is an address. Download the files first.")
    full = os.path.abspath(os.path.expanduser(entry))  # noqa: PTH100, PTH111  (a link's name may hold the date)
    if entry.lower() in (product.id.lower() for product in products()) and not os.path.lexists(full):
        yield entry
        return
    matches = [Path(full)] if os.path.lexists(full) else _matches(entry)
    for match in matches:
        if not match.is_dir() or any((match / marker).exists() for marker in ZARR_MARKERS):
            yield os.path.normpath(match)
        elif rasters := [file for file in match.iterdir() if _looks_like_raster(file)]:
            yield from map(os.path.normpath, rasters)
        elif len(matches) == 1:
            raise InputError(f"The folder {entry} holds no raster files. Give the files, or a pattern.")


def _matches(pattern: str) -> list[Path]:
    """A pattern that leaves the ending open passes over notes and sidecar files, as a folder does."""
    found = (Path(match).absolute() for match in glob.glob(os.path.expanduser(pattern), recursive=True))  # noqa: PTH111, PTH207
    matches = [match for match in found if not is_batch_output(match)]
    if not matches:
        raise InputError(f"No file matches {pattern}. Check the path.")
    if pattern.endswith("*") and any(map(_looks_like_raster, matches)):
        return [match for match in matches if match.is_dir() or _looks_like_raster(match)]
    return matches


def _looks_like_raster(file: Path) -> bool:
    return file.name[0] != "." and has_data_suffix(file) and not is_batch_output(file)
