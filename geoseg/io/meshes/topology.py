"""The nodes and cells of a NetCDF file: UGRID, the tables of ICON and MPAS, or each cell's corners."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from geoseg._errors import InputError
from geoseg.earth.body import WGS84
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


class Topology(NamedTuple):
    convention: str
    nodes: np.ndarray  # longitude and latitude in degrees if `on_globe`, else the file's x, y and perhaps z
    on_globe: bool
    cells: np.ndarray  # from 0, padded with -1
    cell_dimension: str
    node_dimension: str | None


def find_topology(dataset: Any, mesh_name: str | None = None) -> Callable[[], Topology] | None:
    """Look at the header alone, and return what reads the mesh, if there is one."""
    variables = dataset.variables
    meshes = {name: v for name, v in variables.items() if text(v, "face_node_connectivity") in variables}
    if meshes:
        return partial(_ugrid, dataset, meshes.get(mesh_name or "", next(iter(meshes.values()))))
    for convention, names in _TABLES.items():
        if all(name in variables for name in names[:3]):
            return partial(_table, dataset, convention)

    bounded: dict[tuple[str, str | None], Any] = {}
    for centre in variables.values():
        corners = variables.get(text(centre, "bounds"))
        if centre.ndim == 1 and corners is not None and corners.ndim == 2 and min(corners.shape) >= 3:
            bounded.setdefault((centre.dimensions[0], axis_of(centre)), (corners, text(centre, "units")))
    for lon, lat in _CORNERS:
        if lon in variables and lat in variables and variables[lon].ndim == 2:
            dimension = variables[lon].dimensions[0]
            for axis, name in ("lon", lon), ("lat", lat):
                bounded.setdefault((dimension, axis), (variables[name], "radian"))
    for dimension, _ in bounded:
        if (dimension, "lon") in bounded and (dimension, "lat") in bounded:
            return partial(_weld_corners, dimension, bounded[dimension, "lon"], bounded[dimension, "lat"])
    return None


def text(variable: Any, attribute: str) -> str:
    """An attribute as text; empty if it is absent."""
    return str(variable.getncattr(attribute)).strip() if attribute in variable.ncattrs() else ""


def numbers(variable: Any, index: Any = Ellipsis) -> np.ndarray:
    """Decoded values, NaN where missing."""
    return np.ma.filled(np.ma.asarray(variable[index], dtype=float), np.nan)


def axis_of(variable: Any) -> str | None:
    """Whether a variable is a longitude ("lon"), a latitude ("lat") or neither."""
    units, name = text(variable, "units").lower(), text(variable, "standard_name").lower()
    for axis, standard_name, ending in (
        ("lon", "longitude", ("_e", "east")),
        ("lat", "latitude", ("_n", "north")),
    ):
        angle = units.startswith(("degree", "rad"))
        if name == standard_name or (angle and (units.endswith(ending) or axis in variable.name.lower())):
            return axis
        if not units and {axis, standard_name} & set(variable.name.lower().split("_")):
            return axis
    return None


def _degrees(variable: Any, usual_units: str) -> np.ndarray:
    in_radians = (text(variable, "units") or usual_units).lower().startswith("rad")
    return np.degrees(numbers(variable)) if in_radians else numbers(variable)


def _ugrid(dataset: Any, mesh: Any) -> Topology:
    names = text(mesh, "node_coordinates").split()
    coordinates = [dataset[name] for name in names if name in dataset.variables]
    if len(coordinates) < 2:
        raise InputError(
            f"The mesh {mesh.name} names the node coordinates {names}, which its file does not hold."
        )
    axes = {axis_of(coordinate): coordinate for coordinate in coordinates}
    if all(text(coordinate, "units").lower().startswith("degree") for coordinate in coordinates):
        axes = {"lon": coordinates[0], "lat": coordinates[1]} | axes
    on_globe = "lon" in axes and "lat" in axes
    columns = (
        [_degrees(axes[a], "degrees") for a in ("lon", "lat")] if on_globe else map(numbers, coordinates[:3])
    )
    nodes = np.column_stack(list(columns))

    table = dataset[text(mesh, "face_node_connectivity")]
    cells, dimension = _connectivity(table, text(mesh, "face_dimension"))
    from_one = np.nanmax(cells) == len(nodes) and not np.any(cells == 0)
    start = float(text(table, "start_index") or from_one)
    return Topology(
        "UGRID", nodes, on_globe, _from_zero(cells, start), dimension, coordinates[0].dimensions[0]
    )


def _table(dataset: Any, convention: str) -> Topology:
    lon, lat, table, counts = _TABLES[convention]
    cells, dimension = _connectivity(dataset[table], "")
    if counts in dataset.variables:
        cells[np.arange(cells.shape[1]) >= numbers(dataset[counts])[:, None]] = np.nan
    nodes = np.column_stack([_degrees(dataset[name], "radian") for name in (lon, lat)])
    on_globe = text(dataset, "on_a_sphere") != "NO"
    if not on_globe:
        nodes = np.column_stack([numbers(dataset[name]) for name in ("xVertex", "yVertex")])
    return Topology(convention, nodes, on_globe, _from_zero(cells, 1), dimension, dataset[lon].dimensions[0])


def _connectivity(table: Any, dimension: str) -> tuple[np.ndarray, str]:
    """One row for each cell, whichever way round the file has them."""
    if table.ndim != 2 or table.size == 0:
        raise InputError(
            f"The connectivity {table.name} is shaped {table.shape}. It needs a row for each cell."
        )
    if dimension not in table.dimensions:
        dimension = table.dimensions[3 <= table.shape[0] < table.shape[1]]
    return (numbers(table) if dimension == table.dimensions[0] else numbers(table).T), dimension


def _from_zero(cells: np.ndarray, start: float) -> np.ndarray:
    return np.where(cells >= start, cells - start, -1).astype(np.int64)


def _weld_corners(dimension: str, lon: tuple[Any, str], lat: tuple[Any, str]) -> Topology:
    """Find the nodes that cells share, in the order of their first appearance."""
    corners = np.stack([_degrees(*lon), _degrees(*lat)], axis=-1)
    if lon[0].dimensions[0] != dimension:
        corners = corners.swapaxes(0, 1)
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
    return Topology("cell corners", nodes, True, cells, dimension, None)
