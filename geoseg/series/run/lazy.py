"""The fields of a series as dask arrays, with a chunk for each step."""

import warnings
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
import xarray as xr
from dask.delayed import delayed
from numpy.typing import NDArray

from geoseg._errors import GeosegWarning, InputError
from geoseg.earth.body import Body
from geoseg.earth.grids.recognise import grid_of
from geoseg.io.writers.fields import fields_dataset
from geoseg.series.inputs.steps import InputStep
from geoseg.series.options import region_count
from geoseg.series.run.work import Outcome
from geoseg.series.store.step_folder import sound_record
from geoseg.series.store.step_reading import moving_names, opened_fields, read_arrays

Form = tuple[xr.Dataset, list[str]]
"""The fields of one step, and the names of those that change from step to step."""

_ENCODING = ("_FillValue", "grid_mapping", "bounds")
_ADDING_FIELDS = {"background_km", "uncertainty", "error", "error_km", "restoration_error"}


def has_plain_form(steps: Sequence[InputStep], options: Mapping[str, Any]) -> bool:
    """Whether `blank_form` knows the fields that these steps and options give."""
    adds_fields = options.keys() & _ADDING_FIELDS
    return not (adds_fields or options.get("n_regions") == "auto" or any(step.on_mesh for step in steps))


def blank_form(field: xr.DataArray, options: Mapping[str, Any]) -> Form:
    """What a step's fields will be like, from any step as it was read."""
    grid = grid_of(field, Body.of(field, options.get("body")))
    labels = np.zeros(grid.shape, np.int8)
    form = fields_dataset(
        field,
        grid,
        restored=field.values,
        piecewise_constant=field.values,
        region=labels,
        patch=labels,
        n_regions=region_count(options),
        filled=labels if options.get("fill_gaps_km") else None,
        history="batch",
    )
    return form, [str(name) for name in form.data_vars if name != "cell_area"]


def stored_form(folder: Path) -> Form:
    """What the fields of a finished step are like."""
    with opened_fields(folder / "fields.nc") as file:
        names = moving_names(file)
        raw = xr.Dataset(
            {name: (each.dimensions, each[...], each.__dict__) for name, each in file.variables.items()},
            attrs=file.__dict__,
        )
    form = xr.decode_cf(raw, mask_and_scale=False, decode_coords="coordinates", decode_timedelta=False)
    for variable in form.variables.values():
        variable.encoding |= {name: variable.attrs.pop(name) for name in _ENCODING if name in variable.attrs}
    linked = {
        each.encoding.get(name) for each in form.variables.values() for name in ("grid_mapping", "bounds")
    }
    form = form.set_coords(linked & set(form.variables))
    return (form.assign_coords(band=form["band_name"].variable) if "band_name" in form else form), names


def lazy_fields(form: Form, steps: Sequence[InputStep], outcomes: Sequence[Any]) -> xr.Dataset:
    """`outcomes` are those of the steps, or the tasks that give them."""
    fields, names = form
    stacked = {}
    for name in names:
        one = fields.variables[name]
        chunks = [
            dask.array.from_delayed(
                delayed(_load)(step.name, outcome, name, one.shape, one.dtype), one.shape, one.dtype
            )
            for step, outcome in zip(steps, outcomes, strict=True)
        ]
        stacked[name] = xr.Variable(("time", *one.dims), dask.array.stack(chunks), one.attrs, one.encoding)
    times = [step.index if step.date is None else step.date for step in steps]
    time = fields.variables.get("time", xr.Variable((), 0))
    axis = xr.Variable("time", times, time.attrs, time.encoding)
    return fields.drop_vars("time", errors="ignore").assign(stacked).assign_coords(time=axis)


@lru_cache
def _warn_once(steps: Path, message: str) -> None:
    """For each batch, since most of its steps have the same to say."""
    warnings.warn(f"In a step of the series: {message}", GeosegWarning, stacklevel=1)


def _load(step: str, outcome: Outcome, name: str, shape: tuple[int, ...], dtype: np.dtype) -> NDArray:
    if outcome.folder is None:
        if outcome.status != "empty":
            warnings.warn(
                f"{step} failed, and is missing: {outcome.messages[0]}", GeosegWarning, stacklevel=1
            )
        return np.full(shape, np.nan if dtype.kind == "f" else 0 if name == "filled" else -1, dtype)
    for message in outcome.messages:
        _warn_once(outcome.folder.parent, message)
    if sound_record(outcome.folder, outcome.key) is None:
        raise InputError(f"{outcome.folder} has changed since it was written. Call segment_series again.")
    return read_arrays(outcome.folder, [name])[0].astype(dtype, copy=False)
