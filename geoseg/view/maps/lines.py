"""Many lines as one array of longitude and latitude, shape (points, 2), with a row of NaN after each line."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from geoseg.analysis.scanlines import ring_edges
from geoseg.earth.polygons.lines import join

# Edges are straight in longitude and latitude, so longer ones would visibly cut the corner on a map.
_LONGEST_EDGE_DEGREES = 1.5
# As shares of the lines' extent. A line moved further than the last would mislead.
_TOLERANCES = (3e-5, 1e-4, 3e-4, 1e-3, 2e-3)


def joined(lines: Sequence[shapely.Geometry]) -> NDArray[np.float64]:
    """The lines with edges short enough to project."""
    return _points(shapely.segmentize(_parts(lines), _LONGEST_EDGE_DEGREES))


def thinned(lines: Sequence[shapely.Geometry], limit: int) -> NDArray[np.float64]:
    """The lines in at most `limit` rows. Fine detail goes first, and then the shortest lines."""
    parts = kept = _parts(lines)
    for share in _TOLERANCES:
        if _rows(kept).sum() <= limit:
            return _points(kept)
        extent = np.ptp(shapely.total_bounds(parts).reshape(2, 2), axis=0).max()
        kept = shapely.simplify(parts, share * extent, preserve_topology=False)
    kept = kept[np.argsort(-shapely.length(kept))]
    return _points(kept[np.cumsum(_rows(kept)) <= limit])


def outlines_of(polygons: NDArray) -> list[shapely.Geometry]:
    """The rings of polygons, without the cuts at the antimeridian and at the poles."""
    edges = ring_edges(polygons)[0]
    is_cut = ((edges[:, 0] == edges[:, 1]) & (np.abs(edges[:, 0]) == [180, 90])).any(axis=1)
    return list(join(edges[~is_cut])[0])


def _parts(lines: Sequence[shapely.Geometry]) -> NDArray:
    parts = shapely.get_parts(np.asarray(lines, dtype=object))
    return parts[shapely.length(parts) > 0]


def _rows(parts: NDArray) -> NDArray:
    return shapely.get_num_coordinates(parts) + 1


def _points(parts: NDArray) -> NDArray[np.float64]:
    return np.insert(shapely.get_coordinates(parts), np.cumsum(_rows(parts) - 1), np.nan, axis=0)
