"""What HDF5 files need that were not written as NetCDF: a guard, and dimensions that tie fields to places."""

import re
from pathlib import Path
from typing import Any

import xarray as xr

from geoseg.io.formats._hdfeos import eos_grids, stated_period
from geoseg.io.names import LATITUDE_NAMES, LONGITUDE_NAMES
from geoseg.io.reading import Reading

_UNNAMED = "phony_dim_"  # as the netCDF library calls a dimension that has no scale


def refuse_other_files(path: Path, reading: Reading) -> None:
    """Links, virtual datasets and external storage would have the library open any path that they name."""
    import h5py

    def leaves(name: bytes, link: Any) -> bool | None:
        if link.type != h5py.h5l.TYPE_HARD:
            return link.type != h5py.h5l.TYPE_SOFT or None
        if not isinstance(found := h5py.h5o.open(file.id, name), h5py.h5d.DatasetID):
            return None
        storage = found.get_create_plist()
        return storage.get_layout() == h5py.h5d.VIRTUAL or storage.get_external_count() > 0 or None

    with h5py.File(path, "r", locking=False) as file:
        if file.id.links.visit(leaves, info=True):
            raise reading.names_others("Write it as one file, with xarray's to_netcdf.")


def with_places(dataset: xr.Dataset, reading: Reading) -> xr.Dataset:
    """Give each field the dimensions of its HDF-EOS grid, or of the coordinates nearest to it in the tree."""
    variables: dict[Any, xr.Variable] = dict(dataset.variables)
    unnamed = [name for name, each in variables.items() if any(_UNNAMED in str(dim) for dim in each.dims)]
    if not unnamed:
        return dataset
    grids = eos_grids(_text(variables, "StructMetadata"), reading)
    coords = {name: coord for grid in grids.values() for name, coord in grid.coords.items()}
    places = [
        [variables[name] for name in variables if str(name).lower().rpartition("/")[2] in names]
        for names in (LATITUDE_NAMES, LONGITUDE_NAMES)
    ]
    for name in unnamed:
        field, steps = variables[name], _path(variables[name])
        grid = grids.get(steps[2]) if steps[:2] == ["HDFEOS", "GRIDS"] and len(steps) > 3 else None
        if grid and len(dims := grid.fields.get(steps[-1], [])) == field.ndim:
            attrs = field.attrs | ({"grid_mapping": grid.mapping} if grid.mapping else {})
        else:
            dims, attrs = _shared_dims(field, places), field.attrs
        variables[name] = xr.Variable(dims, field._data, attrs, field.encoding)
    names = _stated_names(variables)
    flat = xr.Dataset({name: each for name, each in variables.items() if name not in coords}, coords)
    flat = flat.rename_dims({old: new for old, new in names.items() if new not in flat})
    granule = re.findall(
        r"(Start|Stop)GranuleDateTime=([^;]+)", str(dataset.attrs.get("FileHeader"))
    )  # GPM's
    period = {f"time_coverage_{'start' if end == 'Start' else 'end'}": text for end, text in granule}
    return flat.assign_attrs(period | stated_period(_text(variables, "CoreMetadata")) | dataset.attrs)


def _text(variables: dict[Any, xr.Variable], start: str) -> str:
    return "".join(str(each.values) for name, each in variables.items() if str(name).startswith(start))


def _path(variable: xr.Variable) -> list[str]:
    return variable.encoding["path"].split("/")


def _kinship(one: xr.Variable, other: xr.Variable) -> int:
    """How many groups hold both."""
    return sum(_path(one)[:depth] == _path(other)[:depth] for depth in range(len(_path(one))))


def _shared_dims(field: xr.Variable, places: list[list[xr.Variable]]) -> list[Any]:
    """The field's dimensions, with those of the latitude and the longitude where their lengths fit."""
    dims: list[Any] = list(field.dims)
    for kind in places:
        for place in sorted(kind, key=lambda each: -_kinship(each, field)):
            starts = [at for at in range(field.ndim) if field.shape[at : at + place.ndim] == place.shape]
            if starts and place.ndim:
                if not set(place.dims) & set(dims):
                    dims[starts[0] : starts[0] + place.ndim] = place.dims
                break
    return dims


def _stated_names(variables: dict[Any, xr.Variable]) -> dict[Any, str]:
    """The names that GPM's attribute DimensionNames gives. Each goes to one dimension, the widest's first."""
    names: dict[Any, str] = {}
    taken = {dim for each in variables.values() for dim in each.dims}
    for each in sorted(variables.values(), key=lambda each: -each.ndim):
        stated = str(each.attrs.get("DimensionNames", "")).split(",")
        for dim, name in zip(each.dims, stated, strict=False):
            if name and _UNNAMED in str(dim) and dim not in names and name not in taken:
                names[dim] = name
                taken.add(name)
    return names
