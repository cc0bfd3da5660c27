"""From whatever a user gives as the start to a label for each vertex."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import xarray as xr
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.api.shapes import Cap, Curve
from geoseg.earth.body import Body
from geoseg.earth.grids.recognise import grid_of
from geoseg.io.meshes.open import is_mesh_file, open_mesh
from geoseg.io.paths import checked_path
from geoseg.io.polygons.read import holds_polygons, read_polygons
from geoseg.io.raster import open_raster
from geoseg.solver.minimise import Start
from geoseg.stats.settings import MOST_REGIONS, finite_array
from geoseg.surface.enclose import depths_in_ball, fill_from_nearest, inside_path
from geoseg.surface.surface import Surface

_ARC_POINTS = 32


def start_on(
    surface: Surface, body: Body | None, start: Any, from_array: Callable[[NDArray], NDArray]
) -> Start:
    """`body` is None off the globe. `from_array` carries labels shaped like the input to the vertices."""
    shapes = [start] if isinstance(start, Cap | Curve) else start
    if isinstance(shapes, list | tuple) and all(isinstance(shape, Cap | Curve) for shape in shapes):
        return _from_shapes(surface, body, shapes)
    is_result = hasattr(start, "to_geodataframe") and hasattr(start, "labels")
    if body and is_result:
        labels = _from_polygons(surface, body, start.to_geodataframe())
    elif isinstance(start, str | os.PathLike):
        labels = _from_file(surface, body, checked_path(start), from_array)
    elif body and holds_polygons(start):
        labels = _from_polygons(surface, body, start)
    elif body and isinstance(start, xr.DataArray) and start.ndim > 1:
        labels = _from_raster(surface, body, open_raster(start, nodata=np.nan))
    else:
        labels = from_array(_checked_labels(start.labels if is_result else start))
    if labels.max() < 0:
        raise InputError("The start lies nowhere on the data. Check its coordinates.")
    return Start(fill_from_nearest(surface, labels.astype(np.int32)))


def _checked_labels(labels: Any) -> NDArray[np.int32]:
    try:
        values: NDArray = np.nan_to_num(np.ma.filled(np.ma.asarray(labels, dtype=float), np.nan), nan=-1)
    except (TypeError, ValueError):
        raise InputError(
            f"Cannot start from this {type(labels).__name__}. Give caps and curves, "
            "region numbers shaped like the input, polygons, or an earlier result."
        ) from None
    if len(wrong := values[(values != np.round(values)) | (values < -1) | (values >= MOST_REGIONS)]):
        raise InputError(
            f"The start holds {wrong[0]:g}. Regions are whole numbers from 0 to {MOST_REGIONS - 1}."
        )
    return values.astype(np.int32)


def _from_file(
    surface: Surface, body: Body | None, path: Path, from_array: Callable[[NDArray], NDArray]
) -> NDArray:
    if os.path.isdir(path):  # noqa: PTH112, for Path.is_dir raises on a name that is too long
        path = path / ("regions.geojson" if body else "surface.vtu")
    if is_mesh_file(path):
        return from_array(_checked_labels(open_mesh(path, variable="region").fields["region"]))
    if body is None:
        raise InputError(
            f"Cannot start from {path}. On a mesh that is not in longitude and latitude, give an earlier "
            "output folder, or the same mesh with a variable called 'region'."
        )
    if holds_polygons(path):
        return _from_polygons(surface, body, path)
    try:
        field = open_raster(path, variable="region")
    except InputError:  # Not a fields.nc, so it may have only one variable.
        field = open_raster(path)
    return _from_raster(surface, body, field)


def _from_raster(surface: Surface, body: Body, field: xr.DataArray) -> NDArray:
    if "band" in field.dims:
        raise InputError("The start has several bands. Give one band of region numbers.")
    cells = grid_of(field, body).cells_at(*body.to_lonlat(surface.vertices))
    return np.append(_checked_labels(field.values), -1)[cells]


def _from_polygons(surface: Surface, body: Body, source: Any) -> NDArray:
    table = read_polygons(source, "The start")
    regions = _checked_labels(table["region"].fillna(1) if "region" in table else [1] * len(table))
    lon, lat = body.to_lonlat(surface.vertices)
    labels, by_latitude = np.full(len(lon), -1), np.argsort(lat)
    sorted_lat = lat[by_latitude]
    for polygon, region in zip(table.geometry, regions, strict=True):
        west, south, east, north = polygon.bounds
        near = by_latitude[np.searchsorted(sorted_lat, south) : np.searchsorted(sorted_lat, north, "right")]
        shapely.prepare(polygon)
        for turn in (-360, 0, 360):
            within = near[(west <= lon[near] + turn) & (lon[near] + turn <= east)]
            labels[within[shapely.intersects_xy(polygon, lon[within] + turn, lat[within])]] = region
    # Polygons that name no region 0 are shapes on a background. Otherwise they tile the data, gaps apart.
    return labels if 0 in regions or labels.max() < 0 else np.maximum(labels, 0)


def _from_shapes(surface: Surface, body: Body | None, shapes: Any) -> Start:
    labels, margins = (
        np.zeros(len(surface.vertices), np.int32),
        np.full(len(surface.vertices), surface.edge_length),
    )
    for number, shape in enumerate(shapes):
        if isinstance(shape, Cap):
            centre = _points(body, [shape.centre])[0]
            if body:
                depths = shape.radius / body.radius_km - np.arccos((surface.vertices @ centre).clip(-1, 1))
            else:
                depths = depths_in_ball(surface, centre, shape.radius)
            inside, margins = depths > 0, np.minimum(margins, np.abs(depths))
        else:
            points = _points(body, shape.points)
            inside = _inside_arcs(surface, points) if body else inside_path(surface, points)
        if not inside.any():
            raise InputError(
                f"Shape {number} of the start encloses no vertex of the mesh. "
                "Make it larger, check its place, and see that it does not go round a handle."
            )
        labels[inside] = shape.region
    return Start(labels, margins)


def _points(body: Body | None, given: Any) -> NDArray[np.float64]:
    points = finite_array("A shape's coordinates", given)
    if body is None:
        return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    if points.shape[1] != 2 or np.abs(points[:, 1]).max() > 90:
        raise InputError(
            f"On the globe a shape takes (longitude, latitude) in degrees, not {points[0].tolist()}…."
        )
    return body.to_sphere(*points.T)


def _inside_arcs(surface: Surface, points: NDArray) -> NDArray[np.bool_]:
    """The smaller side of a ring of great-circle arcs, found in a stereographic projection."""
    shares = np.linspace(0, 1, _ARC_POINTS, endpoint=False)[:, None]
    ring = (points[:, None] * (1 - shares) + np.roll(points, -1, axis=0)[:, None] * shares).reshape(-1, 3)
    ring /= np.linalg.norm(ring, axis=1, keepdims=True)
    # Project from the direction that is farthest from the ring, of a few.
    candidates = np.vstack([np.eye(3), -np.eye(3), np.random.default_rng(0).normal(size=(20, 3))])
    candidates /= np.linalg.norm(candidates, axis=1, keepdims=True)
    eye = candidates[np.argmin((candidates @ ring.T).max(axis=1))]
    plane = np.linalg.svd(eye[None])[2][1:].T

    def projected(vectors: NDArray) -> NDArray:
        return vectors @ plane / np.maximum(1 - vectors @ eye, 1e-12)[:, None]

    inside = shapely.contains_xy(shapely.Polygon(projected(ring)), *projected(surface.vertices).T)
    inside &= surface.vertices @ eye < 1 - 1e-9
    return inside if surface.vertex_areas[inside].sum() <= 2 * np.pi else ~inside
