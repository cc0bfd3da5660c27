"""Polygons and lines from longitude and latitude into another CRS."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.earth.body import Body

# Edges are straight in degrees and bend in a projection, so they are cut to this share of the extent.
_LONGEST_EDGE = 1e-3
# Of the extent. The two lips of the cut at 180° land this near each other where a CRS has no cut there.
_WELD = 1e-9


def projected(geometries: NDArray, body: Body, crs: Any) -> NDArray:
    """Valid shapes, whole again where only the antimeridian or a pole had cut them."""
    if not len(geometries):
        return geometries
    project = projection_to(crs, body)
    west, south, east, north = shapely.total_bounds(geometries)
    fine = shapely.segmentize(geometries, _LONGEST_EDGE * max(east - west, north - south))
    placed = shapely.transform(fine, project)
    if not np.isfinite(shapely.get_coordinates(placed)).all() or _is_torn(fine, project):
        raise _cannot_hold(crs)
    is_cut = (np.abs(shapely.bounds(geometries)[:, ::2]) == 180).any(axis=1)
    grid = _WELD * np.ptp(shapely.total_bounds(placed).reshape(2, 2), axis=0).max()
    for index in np.flatnonzero((shapely.get_dimensions(placed) == 2) & (is_cut | ~shapely.is_valid(placed))):
        pieces = shapely.set_precision(shapely.get_parts(placed[index]), grid, "pointwise")
        pieces = shapely.make_valid(pieces, method="structure", keep_collapsed=False)
        placed[index] = shapely.union_all(pieces, grid_size=grid)
    return shapely.orient_polygons(placed)


def check_reach(lon: NDArray, lat: NDArray, body: Body, crs: Any) -> None:
    """Refuse a CRS that has no place for some of these points."""
    if not np.isfinite(projection_to(crs, body)(np.column_stack([lon, lat]))).all():
        raise _cannot_hold(crs)


def projection_to(crs: Any, body: Body) -> Callable[[NDArray], NDArray]:
    """For rows of longitude and latitude. Where the CRS has no place for one, it gives infinity."""
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(body.crs, crs, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"There is no way from {body.name} to the CRS {str(crs)[:60]!r}. "
            "Give 'input', or a code such as EPSG:32633."
        ) from None
    return lambda points: np.column_stack(transformer.transform(*points.T))


def _is_torn(geometries: NDArray, project: Callable[[NDArray], NDArray]) -> bool:
    """Whether an edge jumps across the projection's own cut: its middle then lands beside one end."""
    parts = shapely.get_parts(geometries)
    lines = shapely.get_rings(parts) if shapely.get_dimensions(parts).max() == 2 else parts
    points, owner = shapely.get_coordinates(lines, return_index=True)
    placed = project(points)
    lengths = np.linalg.norm(np.diff(placed, axis=0), axis=1)
    long = np.flatnonzero(
        (np.diff(owner) == 0) & (lengths > 100 * _LONGEST_EDGE * np.ptp(placed, axis=0).max())
    )
    middles = project((points[long] + points[long + 1]) / 2)
    astray = np.linalg.norm(middles - (placed[long] + placed[long + 1]) / 2, axis=1)
    return bool(np.any(astray > 0.4 * lengths[long]))


def _cannot_hold(crs: Any) -> InputError:
    return InputError(
        f"The data reach beyond the CRS {str(crs)[:60]!r}, or across its edge. "
        "Choose another --output-crs, or a part with --bbox."
    )
