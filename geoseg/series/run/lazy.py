"""The fields of a series as dask arrays, with a chunk for each step."""

import warnings
from collections.abc import Mapping, Sequence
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
from geoseg.series.inputs.steps import Step
from geoseg.series.run.work import Outcome
from geoseg.series.store.step_folder import sound_record
from geoseg.series.store.step_reading import STEP_FIELDS, read_arrays


def lazy_fields(
    field: xr.DataArray, steps: Sequence[Step], outcomes: Sequence[Any], options: Mapping[str, Any]
) -> xr.Dataset:
    """`field` is any step, for its form. `outcomes` are those of the steps, or the tasks that give them."""
    grid = grid_of(field, Body.of(field, options.get("body")))
    labels = np.zeros(grid.shape, np.int8)
    form = fields_dataset(
        field,
        grid,
        restored=field.values,
        piecewise_constant=field.values,
        region=labels,
        patch=labels,
        n_regions=options["n_regions"],
        filled=labels if options.get("fill_gaps_km") else None,
        history="batch",
    )
    stacked = {}
    for name in (name for name in STEP_FIELDS if name in form):
        one = form.variables[name]
        chunks = [
            dask.array.from_delayed(
                delayed(_load)(step.name, outcome, name, one.shape, one.dtype), one.shape, one.dtype
            )
            for step, outcome in zip(steps, outcomes, strict=True)
        ]
        stacked[name] = xr.Variable(("time", *one.dims), dask.array.stack(chunks), one.attrs, one.encoding)
    times = [step.index if step.date is None else step.date for step in steps]
    time = form.variables.get("time", xr.Variable((), 0))
    axis = xr.Variable("time", times, time.attrs, time.encoding)
    return form.drop_vars("time", errors="ignore").assign(stacked).assign_coords(time=axis)


def _load(step: str, outcome: Outcome, name: str, shape: tuple[int, ...], dtype: np.dtype) -> NDArray:
    if outcome.folder is None:
        if outcome.status == "failed":
            warnings.warn(
                f"{step} failed, and is missing: {outcome.messages[0]}", GeosegWarning, stacklevel=1
            )
        return np.full(shape, np.nan if dtype.kind == "f" else 0 if name == "filled" else -1, dtype)
    if sound_record(outcome.folder, outcome.key) is None:
        raise InputError(f"{outcome.folder} has changed since it was written. Call segment_series again.")
    return read_arrays(outcome.folder, [name])[0].astype(dtype, copy=False)
