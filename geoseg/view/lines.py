"""Many lines as one array of points, with a row of NaN between one line and the next."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

# Edges are straight in longitude and latitude, so longer ones would visibly cut the corner on a map.
_LONGEST_EDGE_DEGREES = 1.5


def joined(lines: Sequence[shapely.Geometry], limit: int | None = None) -> NDArray[np.float64]:
    """Longitude and latitude, shape (points, 2). With `limit`, detail goes until there are no more points."""
    parts = shapely.get_parts(np.asarray(lines, dtype=object))
    parts = parts[shapely.length(parts) > 0]
    points = _points(parts)
    if limit is not None and len(points) > limit:
        tolerance = shapely.length(parts).sum() / len(points) / 16
        while len(points) > limit:
            parts = parts[shapely.length(parts) > 8 * tolerance]
            points = _points(shapely.simplify(parts, tolerance, preserve_topology=False))
            tolerance *= 2
    return points


def _points(parts: NDArray) -> NDArray[np.float64]:
    parts = shapely.segmentize(parts[shapely.length(parts) > 0], _LONGEST_EDGE_DEGREES)
    points, line = shapely.get_coordinates(parts, return_index=True)
    return np.insert(points, np.flatnonzero(np.diff(line)) + 1, np.nan, axis=0)
