"""Write results as UGRID NetCDF, on the cells and nodes that the input had."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from geoseg._version import __version__
from geoseg.io.netcdf_lock import netcdf_file
from geoseg.surface.mesh import Field, Mesh, origin_of

FORMAT_VERSION = 1
_LOCATIONS = {"face": "face", "vertex": "node"}


def on_cells(mesh: Mesh, values: np.ndarray) -> np.ndarray:
    """Gather values by triangle onto the file's own cells.

    Floats get the mean by area of those that are not NaN. Integers are labels: the cell gets the one that
    covers most of it, and -1 only if it has no other.
    """
    cells = origin_of(mesh).face_cells
    if cells is None:
        return values
    a, b, c = np.moveaxis(mesh.vertices[mesh.faces], 1, 0)
    areas = np.linalg.norm(np.cross(b - a, c - a), axis=1)
    if values.dtype.kind == "f":
        starts = np.flatnonzero(np.diff(cells, prepend=-1))
        weights = (np.isfinite(values).T * areas).T
        with np.errstate(invalid="ignore"):
            return np.add.reduceat(np.nan_to_num(values) * weights, starts) / np.add.reduceat(weights, starts)
    keys = cells.astype(np.int64) * (int(values.max()) + 2) + values + 1
    groups = np.unique(keys, return_inverse=True)[1]
    order = np.lexsort((np.bincount(groups, areas)[groups], values >= 0, cells))
    return values[order[np.cumsum(np.bincount(cells)) - 1]]


def write_ugrid(path: Path, mesh: Mesh, fields: Iterable[Field]) -> None:
    """Write a mesh on the globe with fields by triangle or vertex. Integers are labels, -1 if missing."""
    globe = origin_of(mesh).globe
    assert globe is not None
    with netcdf_file(path, "w") as dataset:
        dataset.setncatts({"Conventions": "CF-1.11 UGRID-1.0", "source": f"geoseg {__version__}"})
        dataset.format_version = FORMAT_VERSION
        dataset.createVariable("mesh", "i4").setncatts(
            {
                "cf_role": "mesh_topology",
                "topology_dimension": np.int32(2),
                "node_coordinates": "node_lon node_lat",
                "face_node_connectivity": "face_nodes",
                "face_dimension": "face",
            }
        )
        _add(dataset, "node_lon", globe.node_lon, ["node"], standard_name="longitude", units="degrees_east")
        _add(dataset, "node_lat", globe.node_lat, ["node"], standard_name="latitude", units="degrees_north")
        role = {"cf_role": "face_node_connectivity", "start_index": np.int32(0)}
        _add(dataset, "face_nodes", _anticlockwise(mesh, globe.cell_nodes), ["face", "corner"], **role)
        for item in fields:
            values = on_cells(mesh, item.values) if item.place == "face" else item.values
            location, units = _LOCATIONS[item.place], {"units": item.units} if item.units else {}
            _add(dataset, item.name, values, [location, "band"], mesh="mesh", location=location, **units)


def _anticlockwise(mesh: Mesh, cells: np.ndarray) -> np.ndarray:
    """UGRID wants corners anticlockwise from above with the padding last, which not every input has."""
    cells = np.take_along_axis(cells, np.argsort(cells < 0, axis=1, kind="stable"), axis=1)
    turning = np.linalg.det(mesh.vertices[mesh.faces])
    if (owners := origin_of(mesh).face_cells) is not None:
        turning = np.bincount(owners, turning)
    columns, counts = np.arange(cells.shape[1]), np.maximum(np.sum(cells >= 0, axis=1, keepdims=True), 1)
    order = np.where((turning < 0)[:, None] & (columns < counts), -columns % counts, columns)
    return np.take_along_axis(cells, order, axis=1)


def _add(dataset: Any, name: str, values: np.ndarray, dimensions: list[str], **attributes: Any) -> None:
    dimensions = dimensions[: values.ndim]
    for dimension, size in zip(dimensions, values.shape, strict=True):
        if dimension not in dataset.dimensions:
            dataset.createDimension(dimension, size)
    kind, fill = (values.dtype, np.nan) if values.dtype.kind == "f" else ("i4", -1)
    variable = dataset.createVariable(name, kind, dimensions, zlib=True, complevel=1, fill_value=fill)
    variable.setncatts(attributes)
    variable[:] = values
