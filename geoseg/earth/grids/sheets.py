"""How the rows and columns of a grid lie on the ground, for filters that work on images."""

import numpy as np
from numpy.typing import NDArray

from geoseg.earth.grids.axis import Axis
from geoseg.earth.grids.base import Grid
from geoseg.earth.grids.lonlat import LonLatGrid
from geoseg.restoration.sheet import ALIGNMENT, Run, Sheet

_PROBES = 64  # rows that show how far apart the columns are
# A step this many times as long as those beside it is a break, as between the two halves of a swath.
_BREAK_RATIO = 3.5
# Edges lie at whole or half pixels from the origin. Rounding between the two is safe for both.
_ROUNDING = 0.25


def sheet_of(grid: Grid) -> Sheet:
    if isinstance(grid, LonLatGrid):
        return Sheet(grid.shape, _angles(grid.lat, -90), _angles(grid.lon, -180), not grid.lat_first)
    from geoseg.earth.grids.projected import ProjectedGrid  # loads pyproj

    cells = np.arange(np.prod(grid.shape)).reshape(grid.shape)
    own = np.ones(cells.size, bool)
    own[grid.repeats[:, 0]] = False
    rows, columns = (_measured(grid, each, own) for each in (cells, cells.T))
    if not isinstance(grid, ProjectedGrid):
        return Sheet(grid.shape, rows, columns)
    y, x = (rows, columns) if grid.y_first else (columns, rows)
    height, width = grid.steps
    return Sheet(grid.shape, _anchored(y, grid.y, height), _anchored(x, grid.x, width), not grid.y_first)


def _angles(axis: Axis, origin: float) -> Run:
    step = np.ptp(axis.edges) / len(axis.order)
    starts = np.floor((axis.edges[:-1] - origin) % 360 / step + _ROUNDING).astype(int)
    first = int(starts.argmin()) if axis.wraps else 0
    order = np.roll(axis.order, -first)
    return Run(order.repeat(np.where(order < 0, ALIGNMENT, 1)), axis.wraps, starts[first])


def _anchored(run: Run, centres: NDArray, step: float) -> Run:
    order = run.order[::-1] if centres[0] > centres[-1] else run.order
    return Run(order, run.wraps, int(np.floor(centres.min() / step + _ROUNDING)))


def _measured(grid: Grid, cells: NDArray, own: NDArray[np.bool_]) -> Run:
    """Along the first axis of `cells`, from the distances between their centres."""
    order = np.flatnonzero(own[cells].any(axis=1))
    probes = cells[order, :: cells.shape[1] // _PROBES + 1]
    points = grid.centres(probes.ravel()).reshape(*probes.shape, 3)
    steps = np.fmax.reduce(np.linalg.norm(np.roll(points, -1, axis=0) - points, axis=2), axis=1)
    beside = np.fmax(np.roll(steps, 1), np.roll(steps, -1))
    beside[[0, -2 % len(steps)]] = steps[[1 % len(steps), -3 % len(steps)]]
    wraps = len(order) > ALIGNMENT and bool(steps[-1] < _BREAK_RATIO * beside[-1])
    breaks = np.flatnonzero(steps[:-1] > _BREAK_RATIO * beside[:-1]) + 1
    return Run(np.insert(order, breaks.repeat(ALIGNMENT), -1), wraps)
