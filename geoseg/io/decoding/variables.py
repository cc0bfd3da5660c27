"""Choose the variables to read, and one value along each of their extra dimensions."""

import datetime
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg.io.decoding.attributes import link
from geoseg.io.decoding.axes import find_axes, is_geographic, units_of
from geoseg.io.decoding.codes import LAND_MASK
from geoseg.io.decoding.units import SECONDS, size_of
from geoseg.io.decoding.values import coordinate_values
from geoseg.io.reading import Reading, listing
from geoseg.io.toml_file import suggestion

BAND_DIMS = ("band", "Band", "bands", "channel", "rgb", "color", "variable")
NUMERIC = "biufc"
HELPER_KEYS = ("bounds", "climatology", "coordinates", "cell_measures", "ancillary_variables")


def grid_variables(dataset: xr.Dataset) -> list[Hashable]:
    """The numeric variables that lie on a grid, other than those which only describe another."""
    helpers = {
        word
        for variable in dataset.variables.values()
        for key in HELPER_KEYS
        for word in link(variable, key).split()
    }
    found = [
        name
        for name in dataset.data_vars
        if dataset.variables[name].dtype.kind in NUMERIC and find_axes(dataset, name)
    ]
    fields = [name for name in found if not is_geographic(name, dataset.variables[name])] or found
    return [name for name in fields if name not in helpers and not LAND_MASK.fullmatch(str(name))] or fields


def choose_variables(
    dataset: xr.Dataset, variable: str | Sequence[str] | None, select: Mapping[str, Any], reading: Reading
) -> list[Hashable]:
    available = grid_variables(dataset)
    if not available:
        raise _no_grid(dataset, list(dataset.data_vars), reading)
    is_image = "geoseg_image" in dataset.attrs
    if is_image and "band" in select:
        numbers = {str(number): str(name) for number, name in enumerate(available, start=1)}
        variable = numbers.get(str(select["band"]), str(select["band"]))
    if variable is None and reading.product and reading.product.variable in available:
        variable = reading.product.variable
    if variable is None:
        if len(available) > 1 and not is_image:
            raise InputError(
                f"{reading.name} has {len(available)} variables. "
                f"Choose with --variable: {listing(available)}."
            )
        return available
    names: list[Hashable] = [*variable] if np.ndim(variable) else [str(variable)]
    paths = {each.encoding.get("path"): name for name, each in dataset.variables.items()}
    names = [name if name in dataset.variables else paths.get(str(name).lstrip("/"), name) for name in names]
    if not names or len(set(names)) < len(names):
        raise InputError(f"The variables {names} are empty or repeat. Name each once: {listing(available)}.")
    for name in names:
        if name not in dataset.variables:
            hint = suggestion(str(name), [str(other) for other in available])
            if hint.endswith("?") and len(available) > 1:
                hint += f" It has {listing(available)}."
            raise InputError(f"{reading.name} has no variable {name!r}. {hint}")
        if not find_axes(dataset, name):
            raise InputError(
                f"{name!r} is not on a grid in {reading.name}. Choose from {listing(available)}."
            )
    return names


def levels(dataset: xr.Dataset, dim: Hashable, reading: Reading) -> list[Any]:
    """The values along a dimension, or its indices if it has none."""
    if dim not in dataset.variables or dataset.variables[dim].ndim != 1:
        return list(range(dataset.sizes[dim]))
    values = coordinate_values(dataset.variables[dim], reading)
    if values.dtype.kind == "m":  # a forecast's lead times
        values = values / np.timedelta64(1, "h")
    if values.dtype.kind == "f":
        return [float(str(value)) for value in values]  # 0.1, not its single-precision neighbour
    return values.tolist() if values.dtype.kind in "iu" else values.astype(str).tolist()


def level_index(dataset: xr.Dataset, dim: Hashable, wanted: Any, reading: Reading) -> int:
    """The place of a value along a dimension. Numbers may be text, and need agree to four digits only."""
    choices = levels(dataset, dim, reading)
    wanted = _in_units_of(dataset.variables.get(dim), wanted)
    texts = [str(choice) for choice in choices]
    if str(wanted) in texts:
        return texts.index(str(wanted))
    try:
        errors = np.abs(np.array(choices, float) - float(wanted))
        is_rounded = isinstance(choices[0], float) and np.sum(errors <= 5e-4 * abs(float(wanted))) == 1
        if is_rounded or errors.min() == 0:
            return int(np.nanargmin(errors))
    except (TypeError, ValueError, IndexError):
        pass
    raise InputError(f"{reading.name} has no {dim} {wanted!r}. Choose from {listing(choices)}.")


def _in_units_of(axis: xr.Variable | None, wanted: Any) -> Any:
    """A duration, also one written like "3h", as a number of the axis's units. Anything else is left."""
    if isinstance(wanted, xr.DataArray):
        wanted = wanted.values[()]
    unit = None if axis is None else 3600 if axis.dtype.kind == "m" else size_of(units_of(axis), SECONDS)
    if unit and isinstance(wanted, datetime.timedelta | np.timedelta64):
        return float(np.timedelta64(wanted) / np.timedelta64(1, "s")) / unit
    seconds = size_of(wanted, SECONDS) if isinstance(wanted, str) else None
    return wanted if not unit or seconds is None else seconds / unit


def _no_grid(dataset: xr.Dataset, names: list[Hashable], reading: Reading) -> InputError:
    is_mesh = any(
        {"mesh", "cf_role"} & set(variable.attrs)
        or "healpix" in str(variable.attrs).lower()
        or (variable.ndim == 1 and is_geographic(name, variable))
        for name, variable in dataset.variables.items()
        if name not in dataset.dims
    )
    if is_mesh:
        return InputError(
            f"{reading.name} holds points or a mesh, not a grid of rows and columns. "
            "Open it with geoseg.open_mesh, or put it on a grid with cdo remapcon."
        )
    if not any(dataset[name].ndim >= 2 and dataset[name].dtype.kind in NUMERIC for name in names):
        return InputError(f"{reading.name} has no numbers in rows and columns. Give a two-dimensional field.")
    return InputError(
        f"{reading.name} has no coordinates: no latitude and longitude, and no x and y with a CRS. "
        "Add them, for example with cdo setgrid or gdal_translate -a_srs -a_ullr."
    )
