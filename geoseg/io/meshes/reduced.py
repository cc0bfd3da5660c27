"""The cells of a reduced Gaussian grid, whose rows have fewer points towards the poles."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg.earth.body import WGS84
from geoseg.earth.grids.axis import latitude_axis
from geoseg.earth.grids.curved import dot, norm, unit
from geoseg.earth.grids.voronoi import Voronoi
from geoseg.io.decoding.values import coordinate_values
from geoseg.io.reading import Reading
from geoseg.surface.stitch import components

_SHORTEST_SIDE = 0.1  # of the distance between its two points; a shorter one would make sliver triangles
_JITTER = 1e-4  # of the distance between rows


def is_reduced(dataset: xr.Dataset) -> bool:
    """As GRIB and cfgrib mark such a grid, or as CDO does."""
    kinds = (
        each.attrs.get(key)
        for each in dataset.variables.values()
        for key in ("GRIB_gridType", "CDI_grid_type")
    )
    return any("reduced" in str(kind) for kind in kinds)


def reduced_cells(dataset: xr.Dataset, reading: Reading) -> tuple[Hashable, np.ndarray, np.ndarray]:
    """The cells' dimension, the nodes in degrees, and the nodes round the ground nearest to each point."""
    dimension, lon, lat = _points(dataset, reading)
    reading.check_size(1, len(lon))
    ghosts, spacing = _ghosts(lon, lat)
    points = np.concatenate([WGS84.to_sphere(lon, lat), ghosts])
    points = unit(points + _JITTER * spacing * np.random.default_rng(0).uniform(-1, 1, points.shape))
    vertices, ends, owners = Voronoi.of(points, len(lon))
    lengths, apart = (
        norm(of[pairs[:, 0]] - of[pairs[:, 1]]) for of, pairs in ((vertices, ends), (points, owners))
    )
    node = components(len(vertices), ends[lengths < _SHORTEST_SIDE * np.minimum(apart, spacing)])
    nodes = np.column_stack([np.bincount(node, column) for column in vertices.T])

    # Each side gives its first node to the cell on its left, and its last to the other.
    long = node[ends[:, 0]] != node[ends[:, 1]]
    cell, corner = owners[long].ravel(), node[ends[long]].ravel()
    cell, (used, corner) = cell[cell < len(lon)], np.unique(corner[cell < len(lon)], return_inverse=True)
    nodes = unit(nodes[used])
    east = unit(np.cross([0, 0, 1], points[cell]))
    angles = np.arctan2(dot(nodes[corner], np.cross(points[cell], east)), dot(nodes[corner], east))
    counts = np.bincount(cell, minlength=len(lon))
    cells = np.full((len(lon), counts.max()), -1)
    cells[np.arange(counts.max()) < counts[:, None]] = corner[np.lexsort((angles, cell))]
    return dimension, np.column_stack(WGS84.to_lonlat(nodes)), cells


def _points(dataset: xr.Dataset, reading: Reading) -> tuple[Hashable, np.ndarray, np.ndarray]:
    field = next(each for name, each in dataset.variables.items() if is_reduced(xr.Dataset({name: each})))
    dimension = field.dims[-1]
    listed = {
        (each.attrs.get("units"), each.dims == (dimension,)): each
        for each in dataset.variables.values()
        if each.ndim == 1
    }
    if ("degrees_east", True) in listed and ("degrees_north", True) in listed:
        lon, lat = (coordinate_values(listed[f"degrees_{way}", True], reading) for way in ("east", "north"))
        return dimension, lon.astype(float), lat.astype(float)
    rows = dataset.variables.get(field.attrs.get("CDI_grid_reduced_points", "reduced_points"))
    if rows is not None and ("degrees_north", False) in listed:
        counts = coordinate_values(rows, reading).astype(int)
        if counts.sum() == field.sizes[dimension]:
            lon = np.concatenate([np.arange(count) * 360 / count for count in counts])
            return dimension, lon, coordinate_values(listed["degrees_north", False], reading).repeat(counts)
    raise InputError(f"{reading.name} is on a reduced grid, but lacks its points. Give the GRIB file itself.")


def _ghosts(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, float]:
    """Points one step beyond a regional grid, which end its cells; and the radians between rows."""
    rows = np.split(np.arange(len(lat)), np.flatnonzero(np.diff(lat)) + 1)
    axis = latitude_axis(lat[[row[0] for row in rows]], None, 1.0)
    found = [np.empty((0, 3))]
    for row, lower, upper in zip(rows, axis.lower, axis.upper, strict=True):
        east, north = np.unwrap(lon[row], period=360), lat[row[0]]
        step = np.ptp(east) / (len(row) - 1) if len(row) > 1 else axis.step / np.cos(np.radians(north))
        if (len(row) + 1.5) * step < 360:
            ends = np.array([east.min() - step, east.max() + step])
            found.append(WGS84.to_sphere(ends, north))
            east = np.append(east, ends)
        for edge in (lower, upper):
            if edge in axis.edges[[0, -1]] and abs(edge) < 90:
                found.append(WGS84.to_sphere(east, 2 * edge - north))
    return np.concatenate(found), float(np.radians(axis.step))
