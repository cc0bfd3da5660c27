"""The polygons that segments enclose. GEOS does the same, but is slow to find the owners of many holes."""

from __future__ import annotations

import numpy as np
import shapely

from geoseg.compiled.kernel import kernel
from geoseg.earth.polygons.lines import point_keys


def enclosed_polygons(segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The bounded faces of distinct segments that meet only at their ends, and a half-edge of each.

    Half-edge 2 k runs along segment k and 2 k + 1 back, with its face on the left. Loose ends are left out.
    """
    points = segments.reshape(-1, 2)
    origins, successors = _links(points)
    order, ring_ends, walks, stack = np.empty((4, len(points)), np.int64)
    count = _trace_rings(origins, successors, np.zeros_like(origins), stack, order, ring_ends, walks)
    offsets = np.append(0, ring_ends[:count])
    order, firsts, sizes = order[: offsets[-1]], offsets[:-1], np.diff(offsets)
    corners = points.take(order, axis=0)
    anchors = corners[firsts].repeat(sizes, axis=0)
    here, there = corners - anchors, points.take(order ^ 1, axis=0) - anchors
    areas = np.add.reduceat(here[:, 0] * there[:, 1] - here[:, 1] * there[:, 0], firsts)

    ring_walks = walks[order[firsts]]
    faces = _faces_of_walks(points, walks, np.bincount(ring_walks, areas, walks.max() + 1))[ring_walks]
    rings = np.lexsort((-areas, faces))  # each face's shell, and then its holes
    rings = rings[faces[rings] >= 0]
    offsets = np.append(0, np.cumsum(sizes[rings] + 1))
    ring = rings.repeat(sizes[rings] + 1)
    ranks = np.arange(len(ring)) - offsets[:-1].repeat(sizes[rings] + 1)
    shells = np.flatnonzero(np.diff(faces[rings], prepend=-1, append=-1))
    closed = corners.take(firsts[ring] + ranks % sizes[ring], axis=0)
    polygons = shapely.from_ragged_array(shapely.GeometryType.POLYGON, closed, (offsets, shells))
    return polygons, order[firsts[rings[shells[:-1]]]]


def _links(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The vertex that each half-edge leaves, and the half-edge that turns furthest left at its end."""
    keys = point_keys(points)
    order = np.argsort(keys)
    is_first = np.append(True, keys[order[1:]] != keys[order[:-1]])
    firsts, vertices = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    degrees = np.diff(firsts, append=len(order))
    forks = np.flatnonzero(degrees[vertices] > 2)
    east, north = (points[order[forks] ^ 1] - points[order[forks]]).T
    order[forks] = order[forks[np.lexsort((np.arctan2(north, east), vertices[forks]))]]
    clockwise = np.arange(len(order)) - 1
    clockwise[firsts] += degrees
    origins, successors = np.empty((2, len(order)), np.int64)
    origins[order], successors[order ^ 1] = vertices, order[clockwise]
    return origins, successors


def _faces_of_walks(points: np.ndarray, walks: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """For each walk, the one round the outside of its face, or -1 if the face is unbounded."""
    figures = connected(walks[::2], walks[1::2], len(areas))
    by_area = np.lexsort((areas, figures))
    outlines = by_area[np.flatnonzero(np.diff(figures[by_area], prepend=-1))]

    # A connected figure lies in the face that is seen south of its southernmost point.
    south, lowest = np.full(len(outlines), np.inf), np.empty(len(outlines), np.int64)
    np.minimum.at(south, figures[walks], points[:, 1])
    is_lowest = np.flatnonzero(points[:, 1] == south[figures[walks]])
    lowest[figures[walks[is_lowest]]] = is_lowest
    order = np.argsort(points[lowest, 0])
    lon, lat = points[lowest[order]].T.copy()
    eastward = np.flatnonzero(points[:, 0] < points[np.arange(len(points)) ^ 1, 0])
    ends = np.stack([points[eastward], points[eastward ^ 1]], axis=1)
    below, heights = np.full(len(lon), -1), np.full((len(lon), 2), -np.inf)
    _look_south(ends, np.searchsorted(lon, ends[:, :, 0]), lon, lat, heights, below)

    faces = np.append(np.arange(len(areas)), -1)
    faces[outlines[order]] = np.where(below >= 0, walks[eastward[below]], -1)
    while not np.array_equal(further := faces[faces], faces):
        faces = further
    return faces[:-1]


def connected(first: np.ndarray, second: np.ndarray, count: int) -> np.ndarray:
    """A group for each of `count` things, such that each first is in the group of its second."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(first), bool), (first, second)), (count, count))
    return connected_components(links, directed=False)[1]


@kernel
def _trace_rings(
    origins: np.ndarray,
    successors: np.ndarray,
    depths: np.ndarray,
    stack: np.ndarray,
    order: np.ndarray,
    ring_ends: np.ndarray,
    walks: np.ndarray,
) -> int:
    """Wherever a walk comes back to a vertex, it has closed a ring. The successors are used up."""
    walk = count = listed = 0
    for first in range(len(origins)):
        if successors[first] < 0:
            continue
        edge, depth = first, 0
        while successors[edge] >= 0:
            walks[edge], stack[depth] = walk, edge
            depth += 1
            depths[origins[edge]] = depth
            start = depths[origins[edge ^ 1]] - 1
            if start >= 0:
                is_ring = depth - start > 2  # and not there and back
                for place in range(start, depth):
                    depths[origins[stack[place]]] = 0
                    order[listed] = stack[place]
                    listed += is_ring
                ring_ends[count] = listed
                count, depth = count + is_ring, start
            following = successors[edge]
            successors[edge] = -1
            edge = following
        walk += 1
    return count


@kernel
def _look_south(
    ends: np.ndarray, spans: np.ndarray, lon: np.ndarray, lat: np.ndarray, best: np.ndarray, below: np.ndarray
) -> None:
    """The nearest of these eastward segments, from a hair east of each point. `best` is height and slope."""
    for each in range(len(ends)):
        x, y = ends[each, 0, 0], ends[each, 0, 1]
        slope = (ends[each, 1, 1] - y) / (ends[each, 1, 0] - x)
        for point in range(spans[each, 0], spans[each, 1]):
            height = y + slope * (lon[point] - x)
            nearer = height > best[point, 0] or (height == best[point, 0] and slope > best[point, 1])
            if nearer and height < lat[point] and min(y, ends[each, 1, 1]) < lat[point]:
                best[point, 0], best[point, 1], below[point] = height, slope, each
