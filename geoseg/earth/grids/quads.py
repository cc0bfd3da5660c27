"""Grids of four-sided cells with great-circle sides: curvilinear grids, and the base of projected ones."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geoseg.earth.body import Body
from geoseg.earth.grids.curved import CurvedGrid, dot, norm, triangle_areas, unit
from geoseg.earth.grids.strides import Strides, pixel_vectors

# Row and column offsets of a cell's corners, and of the neighbour beyond the side that starts at each.
_CORNERS = np.array([[0, 0, 1, 1], [0, 1, 1, 0]])
_BEYOND = np.array([[-1, 0, 1, 0], [0, 1, 0, -1]])
_BLOCK = 1 << 15  # cells at a time, so that temporaries stay in the cache
SEAM = 4  # models repeat or join cells within this many of the array's border


class QuadGrid(CurvedGrid):
    """Corners lie amid four centres unless `nodes` is given.

    Where the array's border meets itself (a periodic axis, the fold of a tripolar grid), cells are joined.
    """

    kind = "curvilinear"

    def __init__(
        self,
        centres: np.ndarray,
        dims: tuple[str, str],
        body: Body,
        key: str,
        nodes: np.ndarray | None = None,
    ):
        super().__init__(centres, dims, body, key)
        self.repeats, self._padded, ghosts = _join_seams(centres)
        self.nodes = _with_strips(_amid(ghosts), centres) if nodes is None else nodes

        signed = np.concatenate([_signed_areas(self.nodes[rows]) for rows in self._row_blocks()])
        self._clockwise = np.nansum(np.sign(signed)) < 0
        # A cell turned inside out, as in the padding of some ocean grids, covers nothing.
        areas = np.fmax(-signed if self._clockwise else signed, 0) * np.isfinite(centres[..., 0])
        areas.flat[self.repeats[:, 0]] = 0
        self._padded[areas.flat[self._padded] == 0] = -1
        self._set_areas(areas)

    def corners(self, cells: np.ndarray) -> np.ndarray:
        row, column = np.divmod(np.asarray(cells)[:, None], self.shape[1])
        down, right = _CORNERS[::-1] if self._clockwise else _CORNERS
        return self.nodes[row + down, column + right]

    def _neighbours(self, cells: np.ndarray) -> np.ndarray:
        """The cell (n, 4) beyond the side that starts at each of `corners`, or -1."""
        row, column = np.divmod(cells[:, None], self.shape[1])
        down, right = _BEYOND[::-1] if self._clockwise else _BEYOND
        return self._padded[row + 1 + down, column + 1 + right]

    def outline(self, mask: np.ndarray) -> np.ndarray:
        """Seams count as sides."""
        padded, sides = np.pad(mask, 1), []
        for side, (down, right) in enumerate((_BEYOND[::-1] if self._clockwise else _BEYOND).T):
            beyond = np.roll(padded, (-down, -right), axis=(0, 1))[1:-1, 1:-1]
            sides.append(self.corners(np.flatnonzero(mask & ~beyond))[:, [side, (side + 1) % 4]])
        return np.concatenate(sides)

    def links(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        found = []
        cells = np.flatnonzero(self._areas).astype(np.int32)
        for block in np.array_split(cells, len(cells) // _BLOCK + 1):
            corners, beyond = self.corners(block), self._neighbours(block)
            place, side = np.nonzero(beyond > block[:, None])
            first, second = block[place], beyond[place, side]
            shared = norm(corners[place, side] - corners[place, (side + 1) % 4])
            apart = norm(self._centres[first] - self._centres[second])
            found.append((first, second, shared / np.maximum(apart, 1e-3 * shared + 1e-15)))
        first, second, conductance = map(np.concatenate, zip(*found, strict=True))
        return first, second, conductance

    def cells_at(self, lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
        points = self.body.to_sphere(lon, lat)
        flat = points.reshape(-1, 3)
        found = np.full(len(flat), -1)
        todo = np.flatnonzero(np.isfinite(flat[:, 0]))
        cells, tree = self._tree
        # A walk from the nearest centre can end at a bay in the rim; one from the next few gets round it.
        for rank in range(1, min(4, len(cells)) + 1):
            found[todo] = self._walk(flat[todo], cells[tree.query(flat[todo], k=[rank])[1][:, 0]])
            todo = todo[found[todo] < 0]
        return found.reshape(points.shape[:-1])

    @cached_property
    def _tree(self) -> tuple[np.ndarray, Any]:
        from scipy.spatial import KDTree

        cells = np.flatnonzero(self._areas)
        return cells, KDTree(self._centres[cells], balanced_tree=False, compact_nodes=False)

    def _walk(self, points: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Step from each cell across sides that its point lies beyond. -1 if the walk leaves the grid."""
        found = np.full(len(points), -1)
        for start in range(0, len(points), _BLOCK):
            todo = start + np.flatnonzero(cells[start : start + _BLOCK] >= 0)
            here = cells[todo]
            for _ in range(32):
                corners = self.corners(here) - points[todo, None]
                inward = np.einsum(
                    "nkj,nj->nk", np.cross(corners, np.roll(corners, -1, axis=1)), points[todo]
                )
                outside = inward < -1e-18
                inside = ~outside.any(axis=1) & (norm(corners[:, 0]) < np.sqrt(2))
                found[todo[inside]] = here[inside]
                beyond = np.where(outside, self._neighbours(here), -1)
                here = beyond[np.arange(len(here)), np.where(beyond >= 0, inward, np.inf).argmin(axis=1)]
                todo, here = todo[here >= 0], here[here >= 0]
                if not len(todo):
                    break
        return found

    def _row_blocks(self) -> Iterator[slice]:
        rows = _BLOCK // self.shape[1] + 1
        return (slice(start, start + rows + 1) for start in range(0, self.shape[0], rows))


def _signed_areas(nodes: np.ndarray) -> np.ndarray:
    first, third = nodes[:-1, :-1], nodes[1:, 1:]
    return triangle_areas(first, nodes[:-1, 1:], third) + triangle_areas(first, third, nodes[1:, :-1])


def _join_seams(centres: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The repeated cells; and cell numbers and centres, both padded with what lies beyond the border."""
    from scipy.spatial import KDTree

    numbers = np.arange(centres[..., 0].size, dtype=np.int32).reshape(centres.shape[:2])
    near_border = np.isfinite(centres[..., 0])
    near_border[SEAM:-SEAM, SEAM:-SEAM] = False
    border, flat = numbers[near_border], centres.reshape(-1, 3)
    repeats, padded = np.empty((0, 2), dtype=np.intp), _pad_with_nan(centres)
    if len(border) < 2:
        return repeats, np.pad(numbers, 1, constant_values=-1), padded

    tree = KDTree(flat[border])
    steps = norm(np.diff(flat[border], axis=0))
    pairs = border[tree.query_pairs(1e-3 * np.median(steps), output_type="ndarray")]
    np.minimum.at(numbers.reshape(-1), pairs[:, 1], pairs[:, 0])
    again = np.unique(pairs[:, 1])
    repeats = np.column_stack([again, numbers.flat[again]])
    first_of, numbers = numbers.flat[border], np.pad(numbers, 1, constant_values=-1)

    # The columns first, and then the rows with their new ends.
    for points, cells in ((padded[1:-1].swapaxes(0, 1), numbers[1:-1].T), (padded, numbers)):
        for ghost, edge, inner in ((0, 1, 2), (-1, -2, -3)):
            step = points[edge] - points[inner]
            points[ghost] = _continue(points[edge], points[inner])
            known = np.flatnonzero(np.isfinite(step[:, 0]))
            distance, nearest = tree.query(points[ghost, known])
            joined = distance < 0.3 * norm(step[known])
            cells[ghost, known[joined]] = first_of[nearest[joined]]
            points[ghost, known[joined]] = flat[first_of[nearest[joined]]]
    return repeats, numbers, padded


def _pad_with_nan(points: np.ndarray) -> np.ndarray:
    return np.pad(points, [(1, 1), (1, 1), (0, 0)], constant_values=np.nan)


def _continue(last: np.ndarray, before: np.ndarray) -> np.ndarray:
    """One more equal step along the great circle."""
    return 2 * dot(last, before)[..., None] * last - before


def _amid(centres: np.ndarray) -> np.ndarray:
    """The point amid each four centres. Centres that the file leaves out, often over land, are continued."""
    for axis in (0, 1):
        points = np.moveaxis(centres, axis, 0)
        for view in (points, points[::-1]):
            lost = np.isnan(view[2:, :, 0])
            view[2:][lost] = _continue(view[1:-1][lost], view[:-2][lost])
    # Adding diagonals first gives the same bits from either side of a seam.
    total = (centres[:-1, :-1] + centres[1:, 1:]) + (centres[1:, :-1] + centres[:-1, 1:])
    return total / norm(total)[..., None]


def _with_strips(nodes: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Add the corners that a strip one pixel wide lacks, since it has no stride across to continue."""
    placed, lost, vectors = np.isfinite(centres[..., 0]), np.isnan(nodes[..., 0]), None
    for down, right in _CORNERS.T:
        row, column = np.nonzero(placed & lost[down:, right:][: placed.shape[0], : placed.shape[1]])
        if len(row):
            if vectors is None:
                vectors = pixel_vectors(centres, (Strides.along(centres, 0), Strides.along(centres, 1)))
            reach = (down - 0.5) * vectors[0, row, column] + (right - 0.5) * vectors[1, row, column]
            nodes[row + down, column + right] = unit(centres[row, column] + reach)
    return nodes
