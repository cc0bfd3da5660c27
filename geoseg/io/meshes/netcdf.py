"""Model output on an unstructured mesh, which is in the same NetCDF file or in one of its own."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from geoseg._errors import GeosegWarning, InputError
from geoseg.earth.body import WGS84
from geoseg.io.meshes.selection import Undecided, pick
from geoseg.io.meshes.topology import Topology, axis_of, find_topology, numbers, text
from geoseg.io.netcdf_lock import NETCDF_LOCK
from geoseg.surface.mesh import Field, Globe, Mesh, Place, mesh_of_cells

# What ICON, MPAS and FESOM call their cells and nodes, in files that say nothing else of a mesh.
_MESH_DIMENSIONS = {"ncells", "nCells", "nod2", "elem"}
# Attributes that name variables which describe the mesh.
_LINKS = ("bounds", "coordinates", "_connectivity")
_MOST_NEIGHBOURS = 40


def is_netcdf_mesh(path: Path) -> bool:
    """Whether a file holds an unstructured mesh or values on one. Only the header is read."""
    with _opened(path) as dataset:
        return find_topology(dataset) is not None or bool(_unstructured(dataset))


def read_netcdf_mesh(
    path: Path, variable: str | None, time: Any, select: Mapping[str, Any], mesh_file: Path | None
) -> Mesh:
    """Read one variable, or else every one for which the time and the levels are settled."""
    with _opened(path) as dataset:
        if unknown := [name for name in select if name not in dataset.dimensions]:
            raise InputError(
                f"{path.name} has no dimension {unknown[0]!r}. It has: {', '.join(dataset.dimensions)}."
            )
        mesh_name = text(dataset[variable], "mesh") if variable in dataset.variables else None
        topology, notes = _topology(dataset, path, mesh_file, mesh_name)
        mesh = _mesh_of(topology)
        found = _variables_on(dataset, topology)
        if mesh_file and not found:
            raise InputError(
                f"Nothing in {path.name} fits the {len(topology.cells):,} cells or "
                f"{len(topology.nodes):,} nodes of {mesh_file.name}. Give the mesh that the model ran on."
            )
        if variable in dataset.variables and variable not in found:
            raise InputError(
                f"{variable!r} is not on cells or nodes. Choose --variable from: {', '.join(found)}."
            )

        fields, unread = {}, {}
        selection: dict[str, str] = {}
        for name, (place, dimension) in found.items():
            if variable in found and name != variable:
                continue
            try:
                index, picked = pick(dataset, name, dimension, time, select)
            except Undecided as reason:
                if name == variable:
                    raise InputError(str(reason)) from None
                unread[name] = str(reason)
                continue
            values = numbers(dataset[name], index)
            if place == "face" and mesh._origin.face_cells is not None:
                values = values[mesh._origin.face_cells]
            fields[name] = Field(name, values, place, units=text(dataset[name], "units"))
            selection |= picked
    origin = replace(mesh._origin, fields=fields, unread=unread, selection=selection)
    return mesh._with_origin(replace(origin, notes=(*notes, *origin.notes)))


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import netCDF4

    try:
        # An absolute path is never taken for an address.
        with NETCDF_LOCK, netCDF4.Dataset(path.expanduser().absolute()) as dataset:
            yield dataset
    except (OSError, RuntimeError) as error:
        raise InputError(f"Cannot read {path} as NetCDF: {getattr(error, 'strerror', error)}.") from None


def _unstructured(dataset: Any) -> list[Any]:
    """The variables that say they lie on a mesh, unless they have since been put on a grid."""
    lon, lat = (
        {v.dimensions for v in dataset.variables.values() if axis_of(v) == axis} for axis in ("lon", "lat")
    )
    if lon and lat and not any(len(dimensions) == 1 for dimensions in lon & lat):
        return []
    return [
        variable
        for variable in dataset.variables.values()
        if (text(variable, "mesh") and text(variable, "location"))
        or "unstructured" in (text(variable, "grid_type"), text(variable, "CDI_grid_type"))
        or _MESH_DIMENSIONS.intersection(variable.dimensions)
    ]


def _topology(
    dataset: Any, path: Path, mesh_file: Path | None, name: str | None
) -> tuple[Topology, list[str]]:
    if mesh_file:
        with _opened(mesh_file) as other:
            if read := find_topology(other, name):
                return read(), [f"Read the mesh from {mesh_file.name}."]
        raise InputError(
            f"{mesh_file.name} holds no mesh. Give --mesh a file with UGRID connectivity or cell corners."
        )
    if read := find_topology(dataset, name):
        return read(), []
    if not (variables := _unstructured(dataset)):
        raise InputError(
            f"{path.name} holds no unstructured mesh. Open a grid with open_raster, or give --mesh FILE."
        )

    matches = _meshes_beside(dataset, path, variables, name)
    if len(matches) != 1:
        several = f" These would fit: {', '.join(matches)}." if matches else ""
        raise InputError(
            f"{path.name} has values on a mesh that is in another file. Give that with --mesh.{several}"
        )
    [(neighbour, topology)] = matches.items()
    note = f"Took the mesh from {neighbour}, which lies beside {path.name} and fits. --mesh names another."
    warnings.warn(note, GeosegWarning, stacklevel=4)
    return topology, [note]


def _meshes_beside(dataset: Any, path: Path, variables: list[Any], name: str | None) -> dict[str, Topology]:
    """The meshes in the same folder whose cells or nodes match the data's in number."""
    size = max(max(variable.shape, default=0) for variable in variables)
    neighbours = [other for other in sorted(path.parent.glob("*.nc*")) if other != path]
    neighbours.sort(key=lambda other: "mesh" not in other.name.lower() and "grid" not in other.name.lower())
    matches = {}
    for neighbour in neighbours[:_MOST_NEIGHBOURS]:
        try:
            with _opened(neighbour) as other:
                read = find_topology(other, name)
                if (
                    read
                    and size in map(len, other.dimensions.values())
                    and _variables_on(dataset, mesh := read())
                ):
                    matches[neighbour.name] = mesh
        except InputError:  # a neighbour that cannot be read is no candidate
            continue
    return matches


def _mesh_of(topology: Topology) -> Mesh:
    points, globe = topology.nodes, None
    if topology.on_globe:
        lon, lat = topology.nodes.T
        if np.any(np.abs(lat) > 90.001):
            raise InputError(
                f"Node {np.nanargmax(np.abs(lat))} lies beyond latitude 90°. Check the mesh's units."
            )
        globe = Globe(lon, np.clip(lat, -90, 90), topology.cells)
        points = WGS84.to_sphere(globe.node_lon, globe.node_lat)
    mesh = mesh_of_cells(points, topology.cells)
    return mesh._with_origin(replace(mesh._origin, format=topology.convention, globe=globe))


def _variables_on(dataset: Any, topology: Topology) -> dict[str, tuple[Place, str]]:
    """Where each data variable lives, and along which of its dimensions."""
    structure = {
        name
        for variable in dataset.variables.values()
        for attribute in variable.ncattrs()
        if attribute.endswith(_LINKS)
        for name in text(variable, attribute).split()
    }
    counts: dict[Place, int] = {"face": len(topology.cells), "vertex": len(topology.nodes)}
    dimensions = {"face": topology.cell_dimension, "vertex": topology.node_dimension}
    found: dict[str, tuple[Place, str]] = {}
    for name, variable in dataset.variables.items():
        numeric = getattr(variable.dtype, "kind", "") in ("i", "u", "f")
        if not numeric or name in structure or name in dataset.dimensions or axis_of(variable):
            continue
        location = {"face": "face", "node": "vertex", "edge": "edge"}.get(text(variable, "location"))
        fits = [
            (place, dimension)
            for dimension, size in reversed(list(zip(variable.dimensions, variable.shape, strict=True)))
            for place, count in counts.items()
            if size == count and location in (place, None) and dimensions[place]
        ]
        if fits:  # another file may name the dimension otherwise, so its name only breaks ties
            found[name] = max(fits, key=lambda fit: dimensions[fit[0]] == fit[1])
    return found
