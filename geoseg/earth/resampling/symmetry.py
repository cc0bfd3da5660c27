"""A fifth of a turn about the poles, which leaves the icosphere and most global grids as they were."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.earth.grids.recognise import Grid, LonLatGrid
from geoseg.surface.surface import Surface

TURNS = 5
_EVEN = 1e-9  # of a cell's width


class Turn(NamedTuple):
    """Where it takes each cell and each vertex, and a fifth of the cells, from which it leads to the rest."""

    cells: NDArray[np.int32]
    vertices: NDArray[np.int32]
    first_fifth: NDArray[np.bool_]


def turn_of(grid: Grid, level: int, surface: Surface) -> Turn | None:
    if not isinstance(grid, LonLatGrid) or len(surface.faces) < 20 * 4**level:
        return None
    lon, count = grid.lon, len(grid.lon.order)
    if not lon.wraps or count % TURNS or lon.order.min() < 0 or np.ptp(np.diff(lon.edges)) > _EVEN * lon.step:
        return None
    along = np.s_[None] if grid.lat_first else np.s_[:, None]
    cells = np.arange(np.prod(grid.shape), dtype=np.int32).reshape(grid.shape)
    cells = cells.take(lon.order[(lon.slots + count // TURNS) % count], axis=int(grid.lat_first))
    # The icosahedron lists its faces fifth by fifth, and splitting keeps that order.
    vertices = np.empty(len(surface.vertices), np.int32)
    vertices[surface.faces] = np.roll(surface.faces, -len(surface.faces) // TURNS, axis=0)
    return Turn(
        cells.ravel(), vertices, np.broadcast_to((lon.slots < count // TURNS)[along], grid.shape).ravel()
    )
