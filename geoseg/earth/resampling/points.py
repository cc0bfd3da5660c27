"""Integrate over a raster's cells, by evenly spread points that each stand for a share of their cell."""

import math
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import helper, kernel
from geoseg.earth.grids.recognise import CurvedGrid, Grid, LonLatGrid
from geoseg.surface.vectors import Vector, cross, dot, minus, norm, plus, row, store, times

_BLOCK = 1 << 15  # points at a time, so that temporaries stay in the cache
# A cell that narrows to this share of its width, as beside a pole, needs closer points for the same accuracy.
_TAPER, _TAPER_REFINEMENT = 0.7, 3.0
_SPARE = 8.0  # times the points that a cell's area and length call for, at most


class Outlines(NamedTuple):
    """The corners of a grid's cells as kernels see them: either `nodes`, or `parallels` and `meridians`."""

    columns: int
    nodes: NDArray[np.float64]  # (rows + 1) × (columns + 1) unit vectors, or four for each cell
    shares_nodes: bool
    lat_first: bool
    parallels: NDArray[np.float64]  # by latitude index: cosine and sine of the south edge, then of the north
    meridians: NDArray[np.float64]  # by longitude index: the same of the west edge, then of the east


class Points(NamedTuple):
    """The points of `cells[i]` are `directions[ends[i - 1]:ends[i]]`, with areas in ratio to `shares`."""

    cells: NDArray[np.int32]
    ends: NDArray[np.int64]
    directions: NDArray[np.float64]  # not of unit length
    shares: NDArray[np.float64]


class Sums(NamedTuple):
    """Sparse rows: `cells[i]` gives `amounts[j]` to `targets[j]` for j from `ends[i - 1]` to `ends[i]`."""

    cells: NDArray[np.int32]
    ends: NDArray[np.int32]
    targets: NDArray[np.int32]
    amounts: NDArray[np.float32]


def points_in(grid: Grid, cells: NDArray, spacing: float, fewest: int = 1) -> Iterator[Points]:
    """Blocks of points at most `spacing` radians apart, and at least `fewest` along each side of a cell."""
    outlines = _outlines(grid)
    for start in range(0, len(cells), _BLOCK):
        some = cells[start : start + _BLOCK].astype(np.int32)
        divisions = np.empty((len(some), 2), np.int64)
        _divide(outlines, some, spacing, fewest, divisions)
        ends = np.cumsum(divisions[:, 0] * divisions[:, 1])
        first = done = 0
        while first < len(some):
            last = int(np.searchsorted(ends, done + _BLOCK)) + 1
            own_ends = ends[first:last] - done
            count = own_ends[-1]
            points = Points(some[first:last], own_ends, np.empty((count, 3)), np.empty(count))
            _spread(outlines, divisions[first:last], points)
            yield points
            first, done = last, done + count


def sum_by_cell(
    points: Points, sizes: NDArray, places: NDArray, targets: NDArray, parts: NDArray, scratch: NDArray
) -> Sums:
    """Share out each cell's size: point i passes `parts[i, k]` of its share to `targets[places[i], k]`.

    Points whose place is -1 are left out. `scratch` holds any int32 for each target.
    """
    room = parts.size
    sums = Sums(points.cells, np.empty(len(sizes), np.int32), np.empty(room, np.int32), np.empty(room, "f4"))
    _sum_by_cell(points, sizes, places, targets, parts, scratch, np.empty(room), sums)
    count = sums.ends[-1]
    return sums._replace(targets=sums.targets[:count].copy(), amounts=sums.amounts[:count].copy())


def _outlines(grid: Grid) -> Outlines:
    if isinstance(grid, LonLatGrid):
        parallels = _cosines_and_sines(grid.body.authalic(grid.lat.lower), grid.body.authalic(grid.lat.upper))
        meridians = _cosines_and_sines(np.radians(grid.lon.lower), np.radians(grid.lon.upper))
        return Outlines(grid.shape[1], np.empty((0, 3)), True, bool(grid.lat_first), parallels, meridians)
    nodes = cast(CurvedGrid, grid).nodes
    listed = np.require(nodes.reshape(-1, 3), np.float64, ["C", "W"])
    return Outlines(grid.shape[1], listed, nodes.ndim == 3, True, np.empty((0, 4)), np.empty((0, 4)))


def _cosines_and_sines(lower: NDArray, upper: NDArray) -> NDArray[np.float64]:
    return np.column_stack([np.cos(lower), np.sin(lower), np.cos(upper), np.sin(upper)])


@helper
def _corners(outlines: Outlines, cell: int) -> tuple[Vector, Vector, Vector, Vector, float]:
    """The ends of a cell's first side and of the opposite one, and how those two sides bend.

    The bend is 0 for great circles, and the squared chord of the step in longitude for parallels.
    """
    first = cell // outlines.columns
    second = cell - first * outlines.columns
    if len(outlines.nodes):
        nodes, near, far = outlines.nodes, cell + first, cell + first + outlines.columns + 1
        if not outlines.shares_nodes:
            near, far = 4 * cell, 4 * cell + 2
        return row(nodes, near), row(nodes, near + 1), row(nodes, far), row(nodes, far + 1), 0.0
    lat, lon = (first, second) if outlines.lat_first else (second, first)
    rings, turns = outlines.parallels, outlines.meridians
    south, low, north, high = rings[lat, 0], rings[lat, 1], rings[lat, 2], rings[lat, 3]
    west_x, west_y, east_x, east_y = turns[lon, 0], turns[lon, 1], turns[lon, 2], turns[lon, 3]
    return (
        (south * west_x, south * west_y, low),
        (south * east_x, south * east_y, low),
        (north * west_x, north * west_y, high),
        (north * east_x, north * east_y, high),
        (east_x - west_x) * (east_x - west_x) + (east_y - west_y) * (east_y - west_y),
    )


@kernel
def _divide(outlines: Outlines, cells: NDArray, spacing: float, fewest: int, divisions: NDArray) -> None:
    for index in range(len(cells)):
        a, b, c, d, _ = _corners(outlines, cells[index])
        near, far, left, right = norm(minus(b, a)), norm(minus(d, c)), norm(minus(c, a)), norm(minus(d, b))
        width, height = max(near, far), max(left, right)
        tapers = min(near, far) < _TAPER * width or min(left, right) < _TAPER * height
        density = (_TAPER_REFINEMENT if tapers else 1.0) / spacing
        across, up = width * density, height * density
        # A stray coordinate draws cells out into spikes, which are long both ways and yet hold little.
        enough = _SPARE * (norm(cross(minus(d, a), minus(c, b))) * density * density + across + up)
        if across * up > enough:
            across, up = math.sqrt(enough * across / up), math.sqrt(enough * up / across)
        # A cell that repeats another may lack a corner, and NaN fails these comparisons.
        divisions[index, 0] = int(across) + 1 if across > fewest else fewest
        divisions[index, 1] = int(up) + 1 if up > fewest else fewest


@kernel
def _spread(outlines: Outlines, divisions: NDArray, points: Points) -> None:
    """Points are bilinear in the corners, and their shares follow that map's Jacobian on the sphere."""
    end = 0
    for index in range(len(points.cells)):
        a, b, c, d, bend = _corners(outlines, points.cells[index])
        step_u, step_v = 1.0 / divisions[index, 0], 1.0 / divisions[index, 1]
        for i in range(divisions[index, 0]):
            u = (i + 0.5) * step_u
            near = plus(a, times(minus(b, a), u))
            rise = minus(plus(c, times(minus(d, c), u)), near)
            bulge = 1.0 / math.sqrt(1.0 - u * (1.0 - u) * bend)  # from a chord out to its parallel
            for j in range(divisions[index, 1]):
                v = (j + 0.5) * step_v
                flat = plus(near, times(rise, v))
                run = plus(times(minus(b, a), 1.0 - v), times(minus(d, c), v))
                point = flat[0] * bulge, flat[1] * bulge, flat[2]
                length = norm(point)
                jacobian = abs(dot(flat, cross(run, rise))) * bulge * bulge / (length * length * length)
                store(points.directions, end, point)
                points.shares[end] = max(jacobian, 1e-100)  # a cell without area still has shares
                end += 1


@kernel
def _sum_by_cell(
    points: Points,
    sizes: NDArray,
    places: NDArray,
    targets: NDArray,
    parts: NDArray,
    entries: NDArray,
    totals: NDArray,
    sums: Sums,
) -> None:
    point = end = 0
    for index in range(len(sizes)):
        start, total = end, 0.0
        while point < points.ends[index]:
            for k in range(parts.shape[1] if places[point] >= 0 else 0):
                target = targets[places[point], k]
                entry = entries[target]  # where it was last listed, which may be for another cell
                if not (start <= entry < end and sums.targets[entry] == target):
                    entry, entries[target], sums.targets[end], totals[end] = end, end, target, 0.0
                    end += 1
                totals[entry] += points.shares[point] * parts[point, k]
                total += points.shares[point] * parts[point, k]
            point += 1
        for entry in range(start, end):
            sums.amounts[entry] = totals[entry] * (sizes[index] / total)
        sums.ends[index] = end
