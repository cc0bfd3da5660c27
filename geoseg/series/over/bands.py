"""A series as one raster, with a band for each date or for each month of the year."""

import calendar
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from dask.delayed import delayed

from geoseg._errors import InputError
from geoseg.api.options.declared import RASTER_OPTIONS
from geoseg.api.options.option import check_options
from geoseg.chunks.tasks import run_tasks, silent
from geoseg.series.inputs.dates import full_text
from geoseg.series.inputs.differences import check_grid, other_names
from geoseg.series.inputs.reading import READING_OPTIONS, form_of, read_step
from geoseg.series.inputs.steps import InputStep, list_steps
from geoseg.series.over.factors import completed
from geoseg.series.temporal.adjacency import averaging_of

# Four years of months. Longer series are averaged down to this, which bounds the memory and the model.
_MOST_BANDS = 48
_STEPS_AT_ONCE = 8
_FOR_ONE_FIELD = (
    "thresholds",
    "color",
    "probabilities",
    "chunk_size",
    "background_km",
    "region_values",
    "lam",
)


def bands_over(source: Any, options: Mapping[str, Any]) -> xr.DataArray:
    """As `open_raster` gives a field, with hidden values completed. `options` are those of `segment`."""
    check_options(RASTER_OPTIONS, options)
    over, given = options["over"], {name: each for name, each in options.items() if each is not None}
    if clash := next((name for name in _FOR_ONE_FIELD if given.get(name, False) is not False), None):
        raise InputError(f"--over compares whole histories. Leave out --{clash.replace('_', '-')}.")
    reading = {name: given[name] for name in (*READING_OPTIONS, "bbox", "mask", "body") if name in given}
    inputs = list_steps(source, reading, options.get("time"))
    steps = inputs.steps
    if inputs.unreadable:
        raise InputError(f"{next(iter(inputs.unreadable.values()))} --over needs every file that is given.")
    if len(steps) < 2 or steps[0].on_mesh:
        raise InputError("--over needs rasters of two dates or more. Give the whole series, or leave it out.")
    names = _months(steps) if over == "season" else _periods(steps)
    order = (
        [name for name in calendar.month_abbr if name in names] if over == "season" else sorted(set(names))
    )

    notes: dict[str, None] = {}
    for name, field in zip(names, _fields(steps, reading), strict=True):
        if not notes:
            like, shape = field, (len(order), *field.shape)
            sums, counts = np.zeros(shape), np.zeros(shape, np.int32)
            notes[f"Over {over}: {len(steps)} steps, {steps[0].name} to {steps[-1].name}."] = None
        notes |= dict.fromkeys(field.attrs["geoseg_reading"].splitlines())
        is_seen = np.isfinite(field.values)
        sums[order.index(name)] += np.where(is_seen, field.values, 0)
        counts[order.index(name)] += is_seen
    if over == "time" and len(order) < len(steps):
        notes[f"Each band is the mean of {names.count(order[0])} steps, and is named by the first."] = None
    with np.errstate(invalid="ignore"):
        bands = _as_bands(np.divide(sums, counts, out=sums).astype(like.dtype), order, like)
    hidden, rows = np.isnan(bands.values), bands.values.reshape(len(bands), -1).T
    bands.values = completed(rows, averaging_of(like)).T.reshape(bands.shape)
    bands.encoding["geoseg_hidden"] = hidden
    bands.attrs |= {"geoseg_over": over, "geoseg_reading": "\n".join(notes)}
    if paths := list(dict.fromkeys(step.path for step in steps if step.path)):
        bands.encoding |= {"source": paths[0]} | ({"sources": paths} if len(paths) > 1 else {})
    return bands


def _months(steps: Sequence[InputStep]) -> list[str]:
    dates = [step.date for step in steps if step.date is not None]
    if not dates:
        raise InputError("The steps have no dates, and so no seasons. Give --over time.")
    return [calendar.month_abbr[int(full_text(date).split("-")[1])] for date in dates]


def _periods(steps: Sequence[InputStep]) -> list[str]:
    size = math.ceil(len(steps) / _MOST_BANDS)
    return [steps[index - index % size].name for index in range(len(steps))]


def _fields(steps: Sequence[InputStep], reading: Mapping[str, Any]) -> Iterator[xr.DataArray]:
    """A few are read at a time. All must be like the first."""
    first: dict[str, Any] = {}
    for start in range(0, len(steps), _STEPS_AT_ONCE):
        some = steps[start : start + _STEPS_AT_ONCE]
        fields = run_tasks([delayed(read_step)(step, reading) for step in some], "reading", silent)
        for step, field in zip(some, fields, strict=True):
            form = form_of(field)
            first = first or form
            check_grid(step.origin, form, first)
            if line := other_names(form, first).get("units"):
                raise InputError(f"{step.origin} cannot join the other dates. {line}")
            yield field


def _as_bands(values: np.ndarray, names: Sequence[str], like: xr.DataArray) -> xr.DataArray:
    """`values` have a leading axis of `names`. A band that is wholly hidden is left out."""
    plane = like.drop_vars("time", errors="ignore")
    if "band" in like.dims:
        names = [f"{band}_{name}" for name in names for band in like["band"].values]
        plane = plane.isel(band=0, drop=True)
    values = values.reshape(-1, *plane.shape)
    is_seen = np.isfinite(values).any(axis=(1, 2))
    if not is_seen.any():
        raise InputError(f"{like.name} has nothing but missing values. Check the variable and --nodata.")
    attrs = {name: each for name, each in like.attrs.items() if name != "geoseg_bands"}
    coords = {**plane.coords, "band": np.array(names)[is_seen]}
    return xr.DataArray(values[is_seen], coords, ("band", *plane.dims), like.name, attrs)
