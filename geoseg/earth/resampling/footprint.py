"""The part of an icosphere that a raster needs, and how fine it should be."""

import math

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg._memory import memory_limit
from geoseg.earth.grids.recognise import Grid
from geoseg.earth.resampling.points import points_in
from geoseg.surface.icosphere import checked_level, edge_length
from geoseg.surface.locate import FaceTree
from geoseg.surface.surface import Surface

_LOWEST_DEFAULT = 4
_HIGHEST_LEVEL = 26  # edges of 10 cm on Earth
MOST_DEFAULT_FACES = 20 * 4**9
_MOST_FACES = 2**31 // 4  # half-edges are numbered in 32 bits
_BYTES_PER_FACE = 300  # for a whole run
NEARLY_GLOBAL = 0.75  # of the sphere; beyond this, leaving out the rest saves less than it costs
# Every place in a cell is then nearer to one of its points than the margin is wide.
_SPACING_IN_EDGES = 1.4


def default_level(grid: Grid) -> int:
    return level_for(grid.pixel_degrees, _share_meshed(grid))


def level_of_pixels(pixel_degrees: float) -> float:
    """At which the edges would be one pixel long."""
    return min(max(math.log2(64 / pixel_degrees), _LOWEST_DEFAULT), _HIGHEST_LEVEL)


def level_for(pixel_degrees: float, share: float | None = None) -> int:
    """The level whose edges are about one pixel long, unless it has more faces than a globe at level 9.

    With no `share` of the sphere the faces are not counted, and the edges are at least a pixel long.
    """
    exact = level_of_pixels(pixel_degrees)
    if share is None:
        return math.floor(exact)
    return min(round(exact), _finest_level(1.0 if share > NEARLY_GLOBAL else share, MOST_DEFAULT_FACES))


def checked_grid_level(grid: Grid, level: int) -> int:
    """Refuse a level that is no level, or whose mesh under this grid would not fit in memory."""
    level, share = checked_level(level, _HIGHEST_LEVEL), _share_meshed(grid)
    finest = _finest_level(share, min(memory_limit() / _BYTES_PER_FACE, _MOST_FACES))
    if level > finest:
        faces = 20 * 4**level * share
        raise InputError(
            f"Level {level} gives this grid {faces / 1e6:,.0f} million faces, which need about "
            f"{faces * _BYTES_PER_FACE / 1e9:,.0f} GB of memory. Use level {finest} or lower."
        )
    return level


def footprint_tree(grid: Grid, level: int) -> FaceTree:
    """A manifold part of the icosphere that covers every cell with a margin, or all of it."""
    if _share_meshed(grid) == 1:
        return _split_whole(FaceTree(), level)
    cells = np.flatnonzero(grid.cell_areas)
    return _tree_over(_witnesses(grid, cells, _SPACING_IN_EDGES * edge_length(level)), level)


def window_tree(grid: Grid, level: int, whole_splits: int) -> FaceTree:
    """As `footprint_tree`, for an even grid. Its last splits keep every face, for the curves to undo."""
    last = max(level - whole_splits + 1, 1)
    spacing, cells = _SPACING_IN_EDGES * edge_length(last), np.arange(np.prod(grid.shape)).reshape(grid.shape)
    stride = 1
    if grid.cell_areas.all():  # a witness for every few cells then does
        corners = grid.corners(cells[:: len(cells) // 16 + 1, :: cells.shape[1] // 16 + 1].ravel())
        stride = max(1, int(spacing / np.linalg.norm(corners[:, 0] - corners[:, 2], axis=1).max()))
    rows, columns = (np.append(np.arange(0, size - 1, stride), size - 1) for size in grid.shape)
    chosen = cells[rows[:, None], columns].ravel()
    tree = _tree_over(_witnesses(grid, chosen[grid.cell_areas.ravel()[chosen] > 0], spacing), last)
    return _split_whole(tree, level - last)


def _tree_over(points: NDArray[np.float64], level: int) -> FaceTree:
    tree = FaceTree()
    faces, weights = tree.locate(points)
    for _ in range(level):
        tree.refine(_with_margin(tree, faces))
        tree.relocate(faces, weights)
    return tree


def _split_whole(tree: FaceTree, times: int) -> FaceTree:
    for _ in range(times):
        tree.refine()
    return tree


def _share_meshed(grid: Grid) -> float:
    if grid.is_global:
        return 1.0
    share = float(grid.cell_areas.sum()) / (4 * math.pi * (1000 * grid.body.radius_km) ** 2)
    return 1.0 if share > NEARLY_GLOBAL else share


def _finest_level(share: float, most_faces: float) -> int:
    return math.floor(math.log2(most_faces / (20 * share)) / 2)


def _witnesses(grid: Grid, cells: NDArray, spacing: float) -> NDArray[np.float64]:
    """Points all over the cells, and their centres, which a file may put outside them."""
    found = []
    for points in points_in(grid, cells, spacing):
        found += [points.directions, grid.centres(points.cells)]
    return np.concatenate(found)


def _with_margin(tree: FaceTree, hit: NDArray[np.int32]) -> NDArray[np.bool_]:
    """The faces that share a vertex with a hit one, and more where those would touch only at a vertex."""
    faces, twins = tree.faces, Surface(tree.vertices, tree.faces).geometry.twins.reshape(-1, 3)
    inner = np.zeros(len(faces) + 1, bool)  # the last place takes the misses
    inner[hit] = True
    surrounded = np.zeros(len(tree.vertices), bool)
    surrounded[faces[inner[:-1]]] = True
    while True:
        chosen = surrounded[faces[:, 0]] | surrounded[faces[:, 1]] | surrounded[faces[:, 2]]
        on_rim = chosen[:, None] & ~np.append(chosen, False)[twins // 3]
        pinched = np.bincount(faces[on_rim], minlength=len(surrounded)) > 1
        if not pinched.any():
            return chosen
        surrounded |= pinched
