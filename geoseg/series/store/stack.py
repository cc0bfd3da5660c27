"""The batch's fields.nc, written one step at a time."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import netCDF4

from geoseg.earth.grids.base import digest
from geoseg.series.store.large_steps import strip_shape, strips_of
from geoseg.series.store.step_reading import moving_names, opened_fields


def stack_fields(
    path: Path, folders: Sequence[Path], keys: Sequence[str], earlier: Path, stamp: Path
) -> Path:
    """Join the steps' fields along time. Returns `path`, or `earlier` if that file holds them all.

    If it holds the first of them, a copy of it is extended. The file `stamp` says what it holds.
    """
    done = _steps_held(earlier, stamp, keys)
    if done == len(keys):
        return earlier
    try:
        path.unlink(missing_ok=True)
        if done:
            shutil.copyfile(earlier, path)
        with opened_fields(path, "a" if done else "w") as stack:
            for index in range(done, len(folders)):
                with opened_fields(folders[index] / "fields.nc") as step:
                    if index == 0:
                        _begin(stack, step)
                    _append(stack, step, index)
    except (OSError, RuntimeError) as error:  # netCDF reports a full disk as "HDF error"
        path.unlink(missing_ok=True)
        raise OSError(f"Cannot write fields.nc ({error}). Check the free space, and run again.") from error
    stamp.write_text(_stamp(path, keys))
    return path


def _stamp(path: Path, keys: Sequence[str]) -> str:
    """Changes with the steps, and with any write to the file, which is too large to read for a checksum."""
    status = path.stat()
    return digest(status.st_size, status.st_mtime_ns, *keys)


def _steps_held(path: Path, stamp: Path, keys: Sequence[str]) -> int:
    try:
        with opened_fields(path) as stack:
            count = len(stack.dimensions["time"])
        return count if stamp.read_text() == _stamp(path, keys[:count]) else 0
    except (OSError, RuntimeError, KeyError, ValueError):
        return 0


def _begin(stack: netCDF4.Dataset, step: netCDF4.Dataset) -> None:
    stack.setncatts(
        step.__dict__ | {"history": getattr(step, "history", "batch").replace(": segment", ": batch from", 1)}
    )
    stack.createDimension("time", None)
    if "time" not in step.variables:
        stack.createVariable("time", "i4", ("time",)).setncatts(
            {"long_name": "number of the step", "units": "1"}
        )


def _append(stack: netCDF4.Dataset, step: netCDF4.Dataset, index: int) -> None:
    """A variable that earlier steps lack is missing for them."""
    moving = moving_names(step)
    for name, dimension in step.dimensions.items():
        if name not in stack.dimensions:
            stack.createDimension(name, len(dimension))
    for name, variable in step.variables.items():
        if name not in stack.variables:
            _define(stack, variable, name in moving)
    stack["time"][index] = step["time"][...] if "time" in step.variables else index
    for name in moving:
        for strip in strips_of(step[name]):
            stack[name][index, *strip] = step[name][strip]


def _define(stack: netCDF4.Dataset, variable: netCDF4.Variable, is_result: bool) -> None:
    attrs: dict[str, Any] = dict(variable.__dict__)
    if coordinates := " ".join(each for each in attrs.pop("coordinates", "").split() if each != "time"):
        attrs["coordinates"] = coordinates
    storage: dict[str, Any] = {"fill_value": attrs.pop("_FillValue", None)}
    if is_result:
        chunks = strip_shape(variable) if variable.chunking() == "contiguous" else variable.chunking()
        storage |= {"chunksizes": (1, *chunks), "zlib": variable.filters()["zlib"], "complevel": 1}
        storage |= {"shuffle": False, "chunk_cache": 1}  # chunks are written whole, and once
    is_moving = is_result or variable.name == "time"
    dims = ("time",) * is_moving + variable.dimensions
    copy = stack.createVariable(variable.name, variable.dtype, dims, **storage)
    copy.setncatts(attrs)
    copy.set_auto_maskandscale(False)
    if not is_moving:
        for strip in strips_of(variable):
            copy[strip] = variable[strip]
