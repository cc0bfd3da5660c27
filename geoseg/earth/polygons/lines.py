"""From arcs on the sphere to straight segments in longitude and latitude, and from segments to lines.

Segments are arrays (n, 2, 2): segment, start or end, longitude or latitude. Arcs are (n, 2, 3).
"""

from __future__ import annotations

import numpy as np
import shapely

from geoseg.compiled.kernel import kernel
from geoseg.earth.body import Body

DECIMALS = 7  # a centimetre
LONGEST_DEGREES = 1.0
"""Edges this short lie in much the same place whether a GIS reads them as straight or as geodesics."""
# A straight segment strays from its arc by under 1/400 of its length if its heading turns by less than this.
_TURN_DEGREES = 0.5
_MOST_SQUARES_A_SIDE = 2048
_POLE_DEGREES = 1e-5  # nearer to a pole than this, a point is the pole


def flatten(arcs: np.ndarray, body: Body, decimals: int = DECIMALS) -> tuple[np.ndarray, np.ndarray]:
    """Segments that follow great-circle arcs, cut at the antimeridian, in order; and the arc of each."""
    source, start = np.arange(len(arcs)), np.zeros(len(arcs))
    found, share = [], 1.0
    while True:
        segments = rounded(_degrees(arcs, body), decimals)
        (lon, lat), (to_lon, to_lat) = segments.transpose(1, 2, 0)
        east, middle = np.abs((to_lon - lon + 180) % 360 - 180), np.radians(lat + to_lat) / 2
        length = np.hypot(east * np.cos(middle), to_lat - lat)
        split = (east * np.abs(np.sin(middle)) > _TURN_DEGREES) | (length > LONGEST_DEGREES)
        split &= share > 1e-9
        found.append((segments[~split], source[~split], start[~split]))
        if not split.any():
            break
        arcs, share = arcs[split], share / 2
        arcs = arcs / np.linalg.norm(arcs, axis=2, keepdims=True)
        halfway = arcs[:, 0] + arcs[:, 1]
        arcs = np.stack([arcs[:, 0], halfway, halfway, arcs[:, 1]], axis=1).reshape(-1, 2, 3)
        source, start = source[split].repeat(2), (start[split, None] + [0, share]).ravel()
    segments, source, start = map(np.concatenate, zip(*found, strict=True))
    order = np.lexsort((start, source))
    segments, pieces = _cut_at_antimeridian(segments[order], decimals)
    keep = np.any(segments[:, 0] != segments[:, 1], axis=1)
    return segments[keep], source[order].repeat(pieces)[keep]


def _degrees(arcs: np.ndarray, body: Body) -> np.ndarray:
    lon, lat = body.to_lonlat(arcs)
    # A pole is a whole side of the map: an arc arrives there at the longitude of its other end.
    pole = np.abs(lat) > 90 - _POLE_DEGREES
    lon, lat = np.where(pole, lon[:, ::-1], lon), np.where(pole, np.copysign(90, lat), lat)
    lon[pole.all(axis=1)] = 0
    return np.stack([lon, lat], axis=2)


def rounded(degrees: np.ndarray, decimals: int = DECIMALS) -> np.ndarray:
    """To the precision that is written, with no negative zero."""
    return np.round(degrees, decimals) + 0.0


def _cut_at_antimeridian(segments: np.ndarray, decimals: int) -> tuple[np.ndarray, np.ndarray]:
    """The segments with each that crosses 180 made two, and how many each has become."""
    lon = segments[:, :, 0]
    on_seam = np.abs(lon) == 180
    lon[on_seam] = np.copysign(180, lon[:, ::-1][on_seam])
    lon[on_seam.all(axis=1)] = 180
    crosses = np.abs(lon[:, 1] - lon[:, 0]) > 180
    gaps, lat = 180 - np.abs(lon[crosses]), segments[crosses, :, 1]
    meeting = rounded((lat * gaps[:, ::-1]).sum(axis=1) / gaps.sum(axis=1), decimals)
    side = np.copysign(180, lon[crosses, 0])
    pieces = 1 + crosses
    second = np.cumsum(pieces)[crosses] - 1
    segments = segments.repeat(pieces, axis=0)
    segments[second - 1, 1] = np.column_stack([side, meeting])
    segments[second, 0] = np.column_stack([-side, meeting])
    return segments, pieces


def join(segments: np.ndarray, breaks: np.ndarray | bool = False) -> tuple[np.ndarray, np.ndarray]:
    """LineStrings of segments that follow on from each other, and the first segment of each.

    A new line also starts at every segment where `breaks` is true.
    """
    starts = np.ones(len(segments), dtype=bool)
    starts[1:] = np.any(segments[1:, 0] != segments[:-1, 1], axis=1)
    starts |= breaks
    first = np.flatnonzero(starts)
    if not len(first):
        return np.empty(0, dtype=object), first
    points = np.insert(segments[:, 1], first, segments[first, 0], axis=0)
    offsets = np.append(first + np.arange(len(first)), len(points))
    return shapely.from_ragged_array(shapely.GeometryType.LINESTRING, points, (offsets,)), first


def segments_of(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The segments of LineStrings or rings in order, and the line of each."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    starts = np.flatnonzero(line[:-1] == line[1:])
    return points.take(np.add.outer(starts, [0, 1]), axis=0), line[starts]


def near(segments: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each segment, whether it may meet another: their boxes share a square of a coarse grid."""
    if not len(segments) or not len(others):
        return np.zeros(len(segments), dtype=bool)
    low, high = np.transpose([(axis.min(), axis.max()) for axis in segments.T])
    side = int(np.clip(3 * np.sqrt(len(segments)), 1, _MOST_SQUARES_A_SIDE))
    scale = side / np.maximum(high - low, 1e-9)

    def boxes(lines: np.ndarray) -> tuple[np.ndarray, ...]:
        squares = ((lines - low) * scale).clip(0, side - 1).astype(np.intp)
        return *np.minimum(squares[:, 0], squares[:, 1]).T, *np.maximum(squares[:, 0], squares[:, 1]).T + 1

    marks, (west, south, east, north) = np.zeros((side + 1, side + 1), np.int32), boxes(others)
    for corner, sign in (((west, south), 1), ((east, north), 1), ((west, north), -1), ((east, south), -1)):
        np.add.at(marks, corner, np.int32(sign))
    taken = marks.cumsum(0, np.int32).cumsum(1, np.int32) > 0
    sums, (west, south, east, north) = (
        np.pad(taken, (1, 0)).cumsum(0, np.int32).cumsum(1, np.int32),
        boxes(segments),
    )
    return sums[east, north] + sums[west, south] > sums[west, north] + sums[east, south]


def chained(segments: np.ndarray) -> np.ndarray:
    """The segments, reordered so that most follow on from the one before. GEOS is slow on loose ones."""
    if not len(segments):
        return segments
    starts, ends = point_keys(segments[:, 0]), point_keys(segments[:, 1])
    by_start, by_end = np.argsort(starts), np.argsort(ends)
    successor = np.empty_like(by_start)
    successor[by_end] = by_start.take(np.searchsorted(starts[by_start], ends[by_end]), mode="clip")
    order = np.empty_like(successor)
    _follow(successor, order)
    return segments.take(order, axis=0)


@kernel
def _follow(successor: np.ndarray, order: np.ndarray) -> None:
    """List every index once, along the successors, which are used up."""
    count = 0
    for first in range(len(successor)):
        here = first
        while successor[here] >= 0:
            order[count] = here
            count += 1
            following = successor[here]
            successor[here] = -1
            here = following


def point_keys(points: np.ndarray) -> np.ndarray:
    """A 64-bit hash of each point (n, 2): sorting these is far quicker than sorting pairs."""
    x, y = (points + 0.0).view(np.uint64).T
    return _scramble(_scramble(x) + y)


def _scramble(bits: np.ndarray) -> np.ndarray:
    for _ in range(2):
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    return bits


def subdivide(segments: np.ndarray, longest: float) -> tuple[np.ndarray, np.ndarray]:
    """Equal parts of at most `longest` degrees each way, and the segment of each.

    A segment and its reverse get the very same points.
    """
    east, north = (np.abs(segments[:, 1, axis] - segments[:, 0, axis]) for axis in range(2))
    counts = np.ceil(np.maximum(east, north).clip(1e-9) / longest).astype(int)
    source = np.arange(len(segments)).repeat(counts)
    parts, long = segments.take(source, axis=0), np.flatnonzero((counts > 1)[source])
    owner = source[long]
    done = (long - (np.cumsum(counts) - counts)[owner])[:, None, None] + np.array([[0], [1]])
    count, start, end = counts[owner, None, None], segments[owner, :1], segments[owner, 1:]
    between = rounded((start * (count - done) + end * done) / count)
    parts[long] = np.where(done == 0, start, np.where(done == count, end, between))
    return parts, source
