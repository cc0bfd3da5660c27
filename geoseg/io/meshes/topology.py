"""The nodes and cells of a dataset: UGRID, the tables of ICON and MPAS, cell corners, or a grid's rule."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg.earth.body import WGS84
from geoseg.io.decoding.axes import units_of
from geoseg.io.decoding.values import coordinate_values
from geoseg.io.meshes.healpix import healpix_attributes, healpix_corners
from geoseg.io.meshes.reduced import is_reduced, reduced_cells
from geoseg.io.reading import Reading
from geoseg.surface.stitch import close_pairs, components, equal_rows

# Corners closer than this many radians (6 m), and than a small part of a cell, are one node.
SAME_CORNER = 1e-6

# Models that do not follow UGRID: node longitude and latitude, connectivity from 1, and corners in each cell.
_TABLES = {
    "ICON": ("vlon", "vlat", "vertex_of_cell", ""),
    "MPAS": ("lonVertex", "latVertex", "verticesOnCell", "nEdgesOnCell"),
}
_CORNERS = [
    ("clon_vertices", "clat_vertices"),
    ("clon_bnds", "clat_bnds"),
    ("grid_corner_lon", "grid_corner_lat"),
]
_AXES = {"lon": ("longitude", ("_e", "east")), "lat": ("latitude", ("_n", "north"))}

Angles = tuple[xr.Variable, str]  # and their units, should they state none


class Topology(NamedTuple):
    convention: str
    nodes: np.ndarray  # longitude and latitude in degrees if `on_globe`, else the file's x, y and perhaps z
    on_globe: bool
    cells: np.ndarray  # from 0, padded with -1
    cell_dimension: Hashable
    node_dimension: Hashable | None


def find_topology(dataset: xr.Dataset, mesh_name: str = "") -> Callable[[Reading], Topology] | None:
    """Look at the header alone, and return what reads the mesh, if there is one."""
    variables = dataset.variables
    meshes = {name: v for name, v in variables.items() if text(v, "face_node_connectivity") in variables}
    if meshes:
        return partial(_ugrid, dataset, meshes.get(mesh_name, next(iter(meshes.values()))))
    for convention, names in _TABLES.items():
        if all(name in variables for name in names[:3]):
            return partial(_table, dataset, convention)

    if (healpix := healpix_attributes(dataset)) is not None and not is_on_grid(dataset):
        return partial(_healpix, dataset, healpix)

    bounded: dict[tuple[Hashable, str | None], Angles] = {}
    for name, centre in variables.items():
        corners = variables.get(text(centre, "bounds"))
        if centre.ndim == 1 and corners is not None and corners.ndim == 2 and min(corners.shape) >= 3:
            bounded.setdefault((centre.dims[0], axis_of(name, centre)), (corners, units_of(centre)))
    for pair in _CORNERS:
        if all(name in variables and variables[name].ndim == 2 for name in pair):
            for axis, name in zip(_AXES, pair, strict=True):
                bounded.setdefault((variables[name].dims[0], axis), (variables[name], "radian"))
    for dimension, _ in bounded:
        if (dimension, "lon") in bounded and (dimension, "lat") in bounded:
            return partial(_listed_corners, dimension, bounded[dimension, "lon"], bounded[dimension, "lat"])
    if is_reduced(dataset) and not is_on_grid(dataset):
        return partial(_reduced, dataset)
    return None


def is_on_grid(dataset: xr.Dataset) -> bool:
    """Whether its places span rows and columns. Regridding leaves the attributes of a mesh behind."""
    lon, lat = ({v.dims for n, v in dataset.variables.items() if axis_of(n, v) == a} for a in ("lon", "lat"))
    return bool(lon and lat) and not any(len(dimensions) == 1 for dimensions in lon & lat)


def text(holder: xr.Variable | xr.Dataset, attribute: str) -> str:
    """An attribute as text; empty if it is absent."""
    return str(holder.attrs.get(attribute, "")).strip()


def axis_of(name: Hashable, variable: xr.Variable) -> str | None:
    """Whether a variable is a longitude ("lon"), a latitude ("lat") or neither. Meshes also use radians."""
    units, name = units_of(variable), str(name).lower()
    for axis, (word, endings) in _AXES.items():
        by_units = units.startswith(("degree", "rad")) and (units.endswith(endings) or axis in name)
        by_name = not units and {axis, word} & set(name.split("_"))
        if by_units or by_name or text(variable, "standard_name") == word:
            return axis
    return None


def _degrees(angles: Angles, reading: Reading) -> np.ndarray:
    values = coordinate_values(angles[0], reading).astype(float)
    return np.degrees(values) if (units_of(angles[0]) or angles[1]).startswith("rad") else values


def _ugrid(dataset: xr.Dataset, mesh: xr.Variable, reading: Reading) -> Topology:
    names = text(mesh, "node_coordinates").split()
    coordinates = {name: dataset.variables[name] for name in names if name in dataset.variables}
    columns = list(coordinates.values())
    if len(columns) < 2 or any(column.shape != (columns[0].size,) for column in columns):
        raise InputError(
            f"{reading.name} lacks the node coordinates {names} that it names. Give the whole file."
        )
    axes = {axis_of(name, column): column for name, column in coordinates.items()}
    if all(units_of(column).startswith("degree") for column in columns):
        axes = {"lon": columns[0], "lat": columns[1]} | axes
    if on_globe := "lon" in axes and "lat" in axes:
        nodes = np.column_stack([_degrees((axes[axis], "degrees"), reading) for axis in _AXES])
    else:
        nodes = np.column_stack([coordinate_values(column, reading) for column in columns[:3]])

    table = dataset.variables[text(mesh, "face_node_connectivity")]
    cells, dimension = _connectivity(table, text(mesh, "face_dimension"), reading)
    from_one = np.any(cells == len(nodes)) and not np.any(cells == 0)
    start = float(text(table, "start_index") or from_one)
    return Topology("UGRID", nodes, on_globe, _from_zero(cells, start), dimension, columns[0].dims[0])


def _table(dataset: xr.Dataset, convention: str, reading: Reading) -> Topology:
    variables, (lon, lat, table, counts) = dataset.variables, _TABLES[convention]
    cells, dimension = _connectivity(variables[table], "", reading)
    if counts in variables:
        cells[np.arange(cells.shape[1]) >= coordinate_values(variables[counts], reading)[:, None]] = np.nan
    if on_globe := text(dataset, "on_a_sphere") != "NO":
        nodes = np.column_stack([_degrees((variables[name], "radian"), reading) for name in (lon, lat)])
    else:
        nodes = np.column_stack([coordinate_values(variables[f"{axis}Vertex"], reading) for axis in "xy"])
    return Topology(convention, nodes, on_globe, _from_zero(cells, 1), dimension, variables[lon].dims[0])


def _connectivity(table: xr.Variable, dimension: Hashable, reading: Reading) -> tuple[np.ndarray, Hashable]:
    """One row for each cell, whichever way round the file has them."""
    if table.ndim != 2 or table.size == 0:
        raise InputError(
            f"The connectivity of {reading.name} is shaped {table.shape}. It needs a row a cell."
        )
    if dimension not in table.dims:
        dimension = table.dims[3 <= table.shape[0] < table.shape[1]]
    return coordinate_values(table.transpose(dimension, ...), reading).astype(float), dimension


def _from_zero(cells: np.ndarray, start: float) -> np.ndarray:
    """NetCDF's default fill values, which files need not declare, are negative or huge."""
    return np.where((cells >= start) & (cells < 2**31 - 1), cells - start, -1).astype(np.int64)


def _healpix(dataset: xr.Dataset, attrs: dict[Any, Any], reading: Reading) -> Topology:
    return _welded("HEALPix", *healpix_corners(dataset, attrs, reading))


def _reduced(dataset: xr.Dataset, reading: Reading) -> Topology:
    dimension, nodes, cells = reduced_cells(dataset, reading)
    return Topology("reduced grid", nodes, True, cells, dimension, None)


def _listed_corners(dimension: Hashable, lon: Angles, lat: Angles, reading: Reading) -> Topology:
    corners = np.stack([_degrees(lon, reading), _degrees(lat, reading)], axis=-1)
    return _welded(
        "cell corners", dimension, corners if lon[0].dims[0] == dimension else corners.swapaxes(0, 1)
    )


def _welded(convention: str, dimension: Hashable, corners: np.ndarray) -> Topology:
    """Find the nodes that cells share, in the order of their first appearance."""
    present = np.isfinite(corners).all(axis=2)
    places = corners[present]
    distinct, copies = np.unique(equal_rows(places), return_inverse=True)
    points = WGS84.to_sphere(*places[distinct].T)
    steps = np.linalg.norm(np.diff(WGS84.to_sphere(corners[:, :3, 0], corners[:, :3, 1]), axis=1), axis=2)
    reach = min(SAME_CORNER, 0.05 * np.nanquantile(steps.max(axis=1), 0.01))
    groups = components(len(points), close_pairs(points, reach))
    cells = np.full(present.shape, -1)
    cells[present] = groups[copies]
    nodes = places[distinct[np.unique(groups, return_index=True)[1]]]
    return Topology(convention, nodes, True, cells, dimension, None)
