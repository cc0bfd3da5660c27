"""Which points lie in polygons, found a parallel at a time where the points allow it."""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from geoseg.earth.polygons.lines import segments_of, subdivide

# A point on the frame of the map is moved off it, since polygons end there without being meant to.
_INSIDE_THE_FRAME = 1e-6


class Spans(NamedTuple):
    """Stretches of parallels that lie in a polygon."""

    rows: NDArray[np.intp]
    west: NDArray[np.float64]
    east: NDArray[np.float64]


def ring_edges(polygons: NDArray) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """The edges (n, 2, 2) of polygons and multipolygons, and the index of the one that has each."""
    parts, owner = shapely.get_parts(polygons, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    edges, ring = segments_of(rings)
    return edges, owner[part[ring]]


def short_edges(polygons: NDArray, longest: float) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """The same, divided until none runs further than `longest` degrees east or north."""
    edges, owner = ring_edges(polygons)
    parts, edge = subdivide(edges, longest)
    return parts, owner[edge]


def ranges(starts: NDArray, counts: NDArray) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Ranges of whole numbers, one after another: the range that each number is in, and the numbers."""
    owner = np.arange(len(counts)).repeat(counts)
    return owner, np.arange(len(owner)) + (starts + counts - np.cumsum(counts))[owner]


def spans_of(polygons: NDArray, latitudes: NDArray) -> Spans:
    """Where rising latitudes pass through each polygon. A south edge counts, and a north edge does not."""
    edges, owner = ring_edges(polygons)
    first, end = np.searchsorted(latitudes, np.sort(edges[:, :, 1], axis=1)).T
    edge, rows = ranges(first, end - first)
    (x0, y0), (x1, y1) = edges[edge].transpose(1, 2, 0)
    lon = x0 + (x1 - x0) * (latitudes[rows] - y0) / (y1 - y0)
    order = np.lexsort((lon, rows, owner[edge]))
    return Spans(rows[order[::2]], lon[order[::2]], lon[order[1::2]])


def lattice_inside(polygons: NDArray, lon: NDArray, lat: NDArray) -> NDArray[np.bool_]:
    """For each latitude and each longitude, in any order and turn, whether any of the polygons is there."""
    lon, lat = _on_map(lon, lat)
    eastward, northward = np.argsort(lon), np.argsort(lat)
    spans = spans_of(polygons, lat[northward])
    changes = np.zeros((len(lat), len(lon) + 1), np.int32)
    for ends, change in ((spans.west, 1), (spans.east, -1)):
        np.add.at(changes, (northward[spans.rows], np.searchsorted(lon[eastward], ends)), change)
    return (np.cumsum(changes, axis=1, out=changes) > 0)[:, np.argsort(eastward)]


def points_inside(polygons: NDArray, lon: NDArray, lat: NDArray) -> NDArray[np.bool_]:
    """Whether any of the polygons holds each point."""
    return holders(shapely.get_parts(polygons), *_on_map(lon, lat)) >= 0


def holders(polygons: NDArray, lon: NDArray, lat: NDArray) -> NDArray[np.intp]:
    """For each point the index of a polygon that holds it, or -1."""
    northward = np.argsort(lat)
    x, y, found = lon[northward], lat[northward], np.full(len(lon), -1)
    west, south, east, north = shapely.bounds(polygons).T
    firsts, ends = np.searchsorted(y, south), np.searchsorted(y, north, "right")
    for index in np.flatnonzero(ends > firsts):
        row = x[firsts[index] : ends[index]]
        near = firsts[index] + np.flatnonzero((row >= west[index]) & (row <= east[index]))
        if len(near):
            shapely.prepare(polygons[index])
            found[northward[near[shapely.intersects_xy(polygons[index], x[near], y[near])]]] = index
    return found


def _on_map(lon: NDArray, lat: NDArray) -> tuple[NDArray, NDArray]:
    limit = 90 - _INSIDE_THE_FRAME
    return (lon + 180) % 360 - 180, np.clip(lat, -limit, limit)
