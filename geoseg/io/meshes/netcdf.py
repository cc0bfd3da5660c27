"""Model output on an unstructured mesh, in NetCDF, GRIB or Zarr. The mesh may be in another file."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg.earth.body import WGS84
from geoseg.io.decoding.dates import date_text
from geoseg.io.decoding.times import find_steps
from geoseg.io.decoding.values import decode_values
from geoseg.io.decoding.variables import level_index, levels
from geoseg.io.files import open_file
from geoseg.io.meshes.topology import Topology, axis_of, find_topology, is_on_grid, text
from geoseg.io.reading import Reading, listing
from geoseg.surface.mesh import Field, Globe, Mesh, Place, mesh_of_cells, origin_of, with_origin

# What ICON, MPAS and FESOM call their cells and nodes, in files that say nothing else of a mesh.
_MESH_DIMENSIONS = {"ncells", "nCells", "nod2", "elem"}
# The endings of attributes that name variables which describe the mesh.
_LINKS = ("bounds", "coordinates", "_connectivity")
_MOST_NEIGHBOURS = 40


class _Undecided(InputError):
    """A dimension has several entries, and none was chosen."""


def is_netcdf_mesh(path: Path) -> bool:
    """Whether a file holds an unstructured mesh or values on one."""
    with open_file(path, Reading(str(path))) as dataset:
        return find_topology(dataset) is not None or bool(_unstructured(dataset))


def read_netcdf_mesh(
    path: Path,
    variable: str | None,
    time: Any,
    select: Mapping[str, Any],
    mesh_file: Path | None,
    nodata: float | None,
) -> Mesh:
    """Read one variable, or else every one for which the time and the levels are settled."""
    reading = Reading(str(path))
    with open_file(path, reading) as dataset:
        if unknown := [name for name in select if name not in dataset.dims]:
            raise InputError(f"{path} has no dimension {unknown[0]!r}. It has {listing(list(dataset.dims))}.")
        mesh_name = text(dataset.variables[variable], "mesh") if variable in dataset.variables else ""
        topology = _topology(dataset, path, mesh_file, mesh_name, reading)
        mesh, found = _mesh_of(topology), _variables_on(dataset, topology)
        if mesh_file and not found:
            raise InputError(
                f"Nothing in {path} fits the {len(topology.cells):,} cells or {len(topology.nodes):,} nodes "
                f"of {mesh_file}. Give the mesh that the model ran on."
            )
        if variable in dataset.variables and variable not in found:
            raise InputError(f"{variable!r} is not on cells or nodes. Choose from {listing(list(found))}.")

        fields, unread = {}, {}
        selection: dict[str, str] = {}
        for name in [variable] if variable in found else found:
            place, dimension = found[name]
            try:
                stored, picked = _pick(dataset, name, dimension, time, select, reading)
            except _Undecided as reason:
                if name == variable:
                    raise InputError(str(reason)) from None
                unread[name] = str(reason)
                continue
            values, is_fill = decode_values(stored, reading, nodata=nodata, guess_fills=True, is_color=False)
            values = np.where(is_fill, np.nan, values.astype(float))
            if place == "face" and origin_of(mesh).face_cells is not None:
                values = values[origin_of(mesh).face_cells]
            fields[name] = Field(name, values, place, units=text(stored, "units"))
            selection |= picked
    origin = replace(origin_of(mesh), fields=fields, unread=unread, selection=selection)
    return with_origin(mesh, replace(origin, notes=(*reading.lines, *origin.notes)))


def _pick(
    dataset: xr.Dataset, name: str, along: Hashable, time: Any, select: Mapping[str, Any], reading: Reading
) -> tuple[xr.Variable, dict[str, str]]:
    """Leave only the dimension `along`, and say what was taken from each of the others."""
    stored = dataset.variables[name]
    steps = find_steps(dataset, stored, (along,), reading)
    index: dict[Hashable, int] = {}
    picked = {}
    if steps.dim is not None:
        time = select.get(str(steps.dim)) if time is None else time
        try:
            step = steps.index(time, reading)
        except InputError as error:
            raise _Undecided(str(error)) if time is None else error from None
        index = steps.place(step)
        picked["time"] = str(step) if (date := steps.dates[step]) is None else date_text(date)
    for dimension in (str(dim) for dim in stored.dims if dim not in (along, *steps.sizes)):
        choices = levels(dataset, dimension, reading)
        if dimension not in select and len(choices) != 1:
            raise _Undecided(f"{name!r} needs --select {dimension}=VALUE. Choose from {listing(choices)}.")
        index[dimension] = (
            level_index(dataset, dimension, select[dimension], reading) if dimension in select else 0
        )
        picked[dimension] = str(choices[index[dimension]])
    return stored.isel(index), picked


def _unstructured(dataset: xr.Dataset) -> list[xr.Variable]:
    """The variables that say they lie on a mesh, unless they have since been put on a grid."""
    if is_on_grid(dataset):
        return []
    return [
        variable
        for variable in dataset.variables.values()
        if (text(variable, "mesh") and text(variable, "location"))
        or "unstructured" in (text(variable, "grid_type"), text(variable, "CDI_grid_type"))
        or _MESH_DIMENSIONS.intersection(variable.dims)
    ]


def _topology(
    dataset: xr.Dataset, path: Path, mesh_file: Path | None, name: str, reading: Reading
) -> Topology:
    if mesh_file:
        with open_file(mesh_file, source := Reading(str(mesh_file))) as other:
            if read := find_topology(other, name):
                reading.note(f"The mesh comes from {mesh_file.name}.")
                return read(source)
        raise InputError(f"{mesh_file} holds no mesh. Give --mesh a file with UGRID tables or cell corners.")
    if read := find_topology(dataset, name):
        return read(reading)
    if not _unstructured(dataset):
        raise InputError(f"{path} holds no unstructured mesh. Open a grid with open_raster, or give --mesh.")

    matches = _meshes_beside(dataset, path, name)
    if len(matches) != 1:
        several = f" These would fit: {listing(list(matches))}." if matches else ""
        raise InputError(
            f"{path} has values on a mesh that is in another file. Give that with --mesh.{several}"
        )
    [(neighbour, topology)] = matches.items()
    reading.warn(f"The mesh comes from {neighbour}, which lies beside it and fits. --mesh names another.")
    return topology


def _meshes_beside(dataset: xr.Dataset, path: Path, name: str) -> dict[str, Topology]:
    """The meshes in the same folder whose cells or nodes match the data's in number."""
    size = max(max(variable.shape, default=0) for variable in _unstructured(dataset))
    neighbours = [other for other in sorted(path.parent.glob("*.nc*")) if other != path]
    neighbours.sort(key=lambda other: "mesh" not in other.name.lower() and "grid" not in other.name.lower())
    matches = {}
    for neighbour in neighbours[:_MOST_NEIGHBOURS]:
        try:
            with open_file(neighbour, source := Reading(str(neighbour))) as other:
                read = find_topology(other, name)
                if read and size in other.sizes.values() and _variables_on(dataset, topology := read(source)):
                    matches[neighbour.name] = topology
        except InputError:  # a neighbour that cannot be read is no candidate
            continue
    return matches


def _mesh_of(topology: Topology) -> Mesh:
    points, globe = topology.nodes, None
    if topology.on_globe:
        lon, lat = topology.nodes.T
        if np.any(beyond := np.abs(lat) > 90.001):
            raise InputError(
                f"Node {np.argmax(beyond)} is at latitude {lat[beyond][0]:g}. Check the mesh's units."
            )
        globe = Globe(lon, np.clip(lat, -90, 90), topology.cells)
        points = WGS84.to_sphere(globe.node_lon, globe.node_lat)
    mesh = mesh_of_cells(points, topology.cells)
    return with_origin(mesh, replace(origin_of(mesh), format=topology.convention, globe=globe))


def _variables_on(dataset: xr.Dataset, topology: Topology) -> dict[str, tuple[Place, Hashable]]:
    """Where each data variable lives, and along which of its dimensions."""
    structure = {
        name
        for variable in dataset.variables.values()
        for attribute in variable.attrs
        if attribute.endswith(_LINKS)
        for name in text(variable, attribute).split()
    }
    counts: dict[Place, int] = {"face": len(topology.cells), "vertex": len(topology.nodes)}
    dimensions = {"face": topology.cell_dimension, "vertex": topology.node_dimension}
    found = {}
    for name, variable in dataset.variables.items():
        if (
            variable.dtype.kind not in "iuf"
            or name in structure
            or name in dataset.dims
            or axis_of(name, variable)
        ):
            continue
        location = {"face": "face", "node": "vertex", "edge": "edge"}.get(text(variable, "location"))
        fits = [
            (place, dimension)
            for dimension in reversed(variable.dims)
            for place, count in counts.items()
            if variable.sizes[dimension] == count and location in (place, None) and dimensions[place]
        ]
        if fits:  # another file may name the dimension otherwise, so its name only breaks ties
            found[str(name)] = max(fits, key=lambda fit: dimensions[fit[0]] == fit[1])
    return found
