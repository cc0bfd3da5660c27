"""What HDF5 files need that were not written as NetCDF: a guard, and dimensions that tie fields to places."""

import re
from pathlib import Path
from typing import Any

import xarray as xr

from geoseg.io.formats._hdfeos import eos_grids, stated_period
from geoseg.io.names import DOUBT, LATITUDE_NAMES, LONGITUDE_NAMES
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
    squares = _with_square_grids(variables, unnamed)
    places = [[variables[name] for name in kind] for kind in _place_names(variables)]
    for name in unnamed:
        field, steps = variables[name], _path(variables[name])
        grid = grids.get(steps[2]) if steps[:2] == ["HDFEOS", "GRIDS"] and len(steps) > 3 else None
        if grid and len(dims := grid.fields.get(steps[-1], [])) == field.ndim:
            attrs = field.attrs | ({"grid_mapping": grid.mapping} if grid.mapping else {})
        elif name in squares:
            continue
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


def _place_names(variables: dict[Any, xr.Variable]) -> list[list[Any]]:
    return [
        [name for name in variables if str(name).lower().rpartition("/")[2] in names]
        for names in (LATITUDE_NAMES, LONGITUDE_NAMES)
    ]


def _with_square_grids(variables: dict[Any, xr.Variable], unnamed: list[Any]) -> set[Any]:
    """Lengths cannot tell a square's rows from its columns. Returns the names that were given dimensions."""
    kinds = [[name for name in kind if name in unnamed] for kind in _place_names(variables)]
    done: set[Any] = set()
    for name in unnamed if all(kinds) else ():
        field = variables[name]
        lat, lon = (max(kind, key=lambda place: _kinship(variables[place], field)) for kind in kinds)
        if field.ndim < 2 or {variables[lat].shape, variables[lon].shape} != {
            field.shape[-1:],
            field.shape[-2:-1],
        }:
            continue
        if field.shape[-1] != field.shape[-2]:
            continue
        stated = str(field.attrs.get("DimensionNames", "")).lower().split(",")
        dims = (lon, lat) if "lat" in stated[-1] else (lat, lon)
        doubt = (
            {}
            if stated[-1]
            else {DOUBT: "Its grid is square and names no axes, so its rows are taken as latitudes."}
        )
        leading = [f"{dim}_" if dim in field.dims[-2:] else dim for dim in field.dims[:-2]]
        variables[name] = xr.Variable((*leading, *dims), field._data, field.attrs | doubt, field.encoding)
        for place in dims:
            old = variables[place]
            variables[place] = xr.Variable((place,), old._data, old.attrs, old.encoding)
        done |= {name, lat, lon}
    return done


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
