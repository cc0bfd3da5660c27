"""Steps on an unstructured grid.

Such a step is read as an array by face or by vertex, which carries its mesh. So normals, fingerprints and
tracks take it as they take a raster.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from geoseg._errors import InputError
from geoseg.api.options.declared import MESH_OPTIONS, RASTER_OPTIONS
from geoseg.io.decoding.dates import Date
from geoseg.io.decoding.times import find_steps
from geoseg.io.files import open_file
from geoseg.io.meshes.open import open_mesh
from geoseg.io.reading import Reading
from geoseg.io.scenes.file import SceneFile
from geoseg.io.scenes.formulas import OPTIONS as SCENE_OPTIONS
from geoseg.io.scenes.meshes import made_values, open_meshes
from geoseg.surface.mesh import Field, Mesh, origin_of, with_origin

_KEY = "geoseg_mesh"
_SHAPES = (".ply", ".obj", ".off", ".stl", ".vtk", ".vtu", ".vtp")
_READING = ("variable", "select", "mesh_file", "nodata")


def mesh_dates(path: str, variable: Any) -> list[Date | None]:
    """The date of each step, without building the mesh. With no variable named, the longest series counts."""
    if isinstance(variable, list | tuple):
        raise InputError("A mesh file is read one variable at a time. Give one --variable.")
    if Path(path).suffix.lower() in _SHAPES:
        raise InputError(f"{path} is a mesh with no dates or places on the globe. Use `geoseg segment`.")
    reading = Reading(path)
    with open_file(Path(path), reading) as dataset:
        named = [name for name in dataset.data_vars if str(name).lower() == str(variable).lower()]
        fields = [each for name in named or dataset.data_vars if (each := dataset.variables[name]).ndim]
        found = [find_steps(dataset, each, (), reading).dates for each in fields]
    return max(found, key=lambda dates: (len(dates), None not in dates), default=[])


def read_mesh_step(
    path: str, index: int, options: Mapping[str, Any], files: Sequence[SceneFile] = ()
) -> xr.DataArray:
    """From the one file, or else from several `files`, each with its own step."""
    if given := [each.recipe_key for each in RASTER_OPTIONS if each.only and each.name in options]:
        raise InputError(f"{path} is a mesh, not a raster. Leave out {' and '.join(given)}.")
    reading = {name: options.get(name) for name in _READING}
    mesh = open_meshes(files, reading) if files else open_mesh(path, time=index, **reading)
    if not origin_of(mesh).globe:
        raise InputError(f"{path} is not in longitude and latitude, as a batch needs. Use `geoseg segment`.")
    values = made_values(mesh, None, options.get("expression"), options.get("valid"))
    if values.values.ndim > 1:
        raise InputError("A batch on a mesh follows one band. Give one --expression.")
    attrs = {"units": values.units, "geoseg_reading": "\n".join(origin_of(mesh).notes)}
    field = xr.DataArray(values.values, dims=values.place, name=values.name, attrs=attrs)
    field.encoding[_KEY] = _Shared(mesh)
    return field


def mesh_under(field: xr.DataArray) -> Mesh | None:
    """None for a raster."""
    return field.encoding[_KEY].mesh if _KEY in field.encoding else None


def as_mesh(field: xr.DataArray) -> Mesh:
    """The step's mesh, holding the values as they now are."""
    mesh, name = field.encoding[_KEY].mesh, str(field.name)
    place: Any = field.dims[0]
    own = {name: Field(name, field.values.copy(), place, units=field.attrs["units"])}
    notes = tuple(field.attrs["geoseg_reading"].splitlines())
    return with_origin(mesh, replace(origin_of(mesh), fields=own, unread={}, chosen=name, notes=notes))


def in_mesh_terms(options: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `segment` as `segment_mesh` names them."""
    names = {each.name: each.on_mesh().name for each in RASTER_OPTIONS}
    taken = {each.name for each in MESH_OPTIONS} - set(SCENE_OPTIONS)
    return {names[name]: value for name, value in options.items() if names.get(name) in taken}


class _Shared:
    """xarray copies an array's encoding deeply. A mesh never changes, so all copies can share it."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh

    def __deepcopy__(self, _: dict) -> "_Shared":
        return self
