"""Fields besides the one that is segmented: further variables of its file, or other files on any grid."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg.analysis.layers import GridGround, Layer, MeshGround
from geoseg.api.beside import Beside, band_beside, mesh_beside, raster_beside
from geoseg.api.options.paths import file_and_variable, names_file
from geoseg.earth.body import WGS84, Body
from geoseg.earth.grids.recognise import grid_of
from geoseg.io.meshes.open import is_mesh_file
from geoseg.io.meshes.values import choose_values
from geoseg.io.paths import checked_path
from geoseg.io.scenes.members import is_scene
from geoseg.io.scenes.names import NAMELESS
from geoseg.surface.mesh import Field, Mesh, origin_of, with_origin

Other = xr.DataArray | Mesh
"""A decoded raster, or a mesh whose values are chosen."""


def open_others(wanted: Any, beside: Beside) -> dict[str, Other]:
    """By name, from one or a list of what `open_other` takes, or from a dict that names them."""
    if isinstance(wanted, Mapping) and not isinstance(wanted, xr.Dataset):
        return {str(name): open_other(each, beside) for name, each in wanted.items()}
    others: dict[str, Other] = {}
    for each in wanted if isinstance(wanted, list | tuple) else [] if wanted is None else [wanted]:
        other = open_other(each, beside)
        name = first = _name_of(other)
        for number in range(2, len(others) + 2):
            name = f"{first}_{number}" if name in others else name
        others[name] = other
    return others


def open_other(wanted: Any, beside: Beside) -> Other:
    """A variable of the input, FILE, FILE:VARIABLE or an array, at the input's own time if it has several."""
    if isinstance(wanted, Mesh):
        return wanted
    if isinstance(wanted, str) and not names_file(wanted):
        return _own_variable(wanted, beside)
    if isinstance(wanted, str | os.PathLike):
        path, variable = file_and_variable(os.fspath(wanted))
        if is_mesh_file(checked_path(path)):
            return mesh_beside(path, variable, beside)
        return raster_beside(path, variable, beside)
    if isinstance(beside.source, Mesh) and not _has_coordinates(wanted):
        return _on_mesh(beside.source, wanted)
    return raster_beside(wanted, None, beside)


def layers_of(name: str, other: Other, body: Body | None) -> list[Layer]:
    """One for each band. With no body, it must be on the input's own mesh."""
    if isinstance(other, xr.DataArray):
        ground = GridGround(grid_of(other, body or WGS84))
        return _bands(name, other.values.reshape(-1, np.prod(ground.grid.shape)), _band_names(other), ground)
    if body and not origin_of(other).globe:
        raise InputError(f"The mesh of {name} is not in longitude and latitude. Give a field on the globe.")
    values = choose_values(other)
    rows = values.values.reshape(len(values.values), -1).T
    return _bands(
        name, rows, range(len(rows)), MeshGround(other.vertices, other.faces, values.place == "face", WGS84)
    )


def describe_other(name: str, other: Other) -> str:
    """Its name, with its file and its date where those are known."""
    if isinstance(other, Mesh):
        path, date = origin_of(other).path, Beside.mesh(other).date
    else:
        path, date = other.encoding.get("source"), Beside.raster(None, other, {}).date
    return name + (f" from {Path(path).name}" if path else "") + (f" at {date}" if date else "")


def _bands(name: str, rows: np.ndarray, bands: Sequence[Any], ground: Any) -> list[Layer]:
    names = [name] if len(rows) == 1 else [f"{name}_{band}" for band in bands]
    return [Layer(each, values, ground) for each, values in zip(names, rows, strict=True)]


def _band_names(values: xr.DataArray) -> list[str]:
    return [str(band) for band in values["band"].values] if "band" in values.dims else []


def _name_of(other: Other) -> str:
    if isinstance(other, Mesh):
        return choose_values(other).name
    name, path = str(other.name), other.encoding.get("source")
    if not NAMELESS.fullmatch(name):
        return name
    return other.attrs.get("geoseg_product") or (Path(path).name.partition(".")[0] if path else name)


def _has_coordinates(values: Any) -> bool:
    return isinstance(values, xr.Dataset) or (isinstance(values, xr.DataArray) and len(values.indexes) > 1)


def _own_variable(name: str, beside: Beside) -> Other:
    source = beside.source
    if not isinstance(source, Mesh) and is_scene(source):
        return band_beside(name, beside)
    if isinstance(source, xr.DataArray):
        raise InputError(
            f"An array has no other variable {name!r}. Segment its file or Dataset, or give that array too."
        )
    if not isinstance(source, Mesh):
        return raster_beside(source, name, beside)
    origin = origin_of(source)
    if origin.path and name not in source.fields:
        return mesh_beside(origin.path, name, beside)
    return with_origin(source, replace(origin, chosen=choose_values(source, name).name))


def _on_mesh(mesh: Mesh, values: Any) -> Mesh:
    try:
        array: np.ndarray = np.ma.filled(np.ma.array(values, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim not in (1, 2) or len(array) not in (len(mesh.faces), len(mesh.vertices)):
        raise InputError(
            f"Cannot lay this {type(values).__name__} on the mesh. Give a number for each of its "
            f"{len(mesh.faces)} faces or {len(mesh.vertices)} vertices, a variable or a file."
        )
    name = str(getattr(values, "name", None) or "value")
    own = Field(name, array, "face" if len(array) == len(mesh.faces) else "vertex")
    return with_origin(
        mesh, replace(origin_of(mesh), fields={name: own}, chosen=name, path=None, selection={})
    )
