"""Curvilinear grids whose rows or columns leave gaps or overlap, as the scans of a satellite do."""

from __future__ import annotations

from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geoseg.earth.body import Body
from geoseg.earth.grids.curved import CurvedGrid, dot, norm, unit
from geoseg.earth.grids.quads import SEAM, QuadGrid
from geoseg.earth.grids.strides import BREAK, Strides, pixel_vectors
from geoseg.earth.grids.voronoi import Voronoi
from geoseg.surface.stitch import close_pairs, components

_BROKEN_LINE = 0.25  # of a line's strides; a model's grid may jump here and there, over land
_FOLDED_LINES = 2  # at the border, which models fold onto others; a QuadGrid knows those as repeats
_PROBES = 4000
_SEEN_TWICE = 0.005  # of the probes
_NEAR = 12  # centres, among which is any whose pixel holds a point
_SAME_PLACE, _JITTER = 1e-2, 1e-4  # in pixels
_BLOCK = 1 << 16


def curvilinear_grid(centres: np.ndarray, dims: tuple[str, str], body: Body, key: str) -> CurvedGrid:
    """Cells between neighbouring centres, unless those would span gaps or cover ground twice."""
    strides = Strides.along(centres, 0), Strides.along(centres, 1)
    is_broken = min(centres.shape[:2]) < 2 or any(_has_broken_line(each, _FOLDED_LINES) for each in strides)
    if not is_broken and not _crosses_itself(centres, strides):
        grid = QuadGrid(centres, dims, body, key)
        if len(grid.repeats) or not any(_has_broken_line(each, 0) for each in strides):
            return grid
    return SwathGrid(centres, strides, dims, body, key)


class SwathGrid(CurvedGrid):
    """Ground that pixels see belongs to the nearest of their centres, so it counts once.

    Ghost centres, one pixel beyond each rim, take the ground that no pixel sees.
    """

    kind = "swath"

    def __init__(
        self,
        centres: np.ndarray,
        strides: tuple[Strides, Strides],
        dims: tuple[str, str],
        body: Body,
        key: str,
    ):
        super().__init__(centres, dims, body, key)
        self._vectors = pixel_vectors(centres, strides).reshape(2, -1, 3)
        down, across = self._vectors[:, :, None, None] / 2
        signs = np.array([-1, 1])[:, None]
        corners = self._centres[:, None, None] + signs[:, None] * down + signs * across
        self.nodes = unit(corners).reshape(*self.shape, 2, 2, 3)

        placed = np.flatnonzero(np.isfinite(self._centres[:, 0]))
        size = np.median(norm(self._vectors[:, placed]).min(axis=0))
        groups = components(len(placed), close_pairs(self._centres[placed], _SAME_PLACE * size))
        first = placed[np.unique(groups, return_index=True)[1]][groups]
        self.repeats, cells = np.column_stack([placed, first])[placed != first], placed[placed == first]

        points = np.concatenate([self._centres[cells], self._ghosts(strides, placed)])
        # On an even lattice four centres share each corner, which is slow to resolve.
        self._points = unit(points + _JITTER * size * np.random.default_rng(0).uniform(-1, 1, points.shape))
        self._cell_of = np.append(cells, np.full(len(points) - len(cells), -1)).astype(np.int32)
        self._voronoi = Voronoi.of(self._points, len(cells))
        areas = np.zeros(self.shape)
        areas.flat[cells] = self._voronoi.areas(self._points)[: len(cells)].clip(0)
        self._set_areas(areas)

    def corners(self, cells: np.ndarray) -> np.ndarray:
        """Of the ground that each pixel sees, which it may share."""
        corners = self.nodes.reshape(-1, 4, 3)[cells][:, [0, 2, 3, 1]]
        clockwise = dot(np.cross(*self._vectors[:, cells]), self._centres[cells]) < 0
        return np.where(clockwise[:, None, None], corners[:, ::-1], corners)

    def outline(self, mask: np.ndarray) -> np.ndarray:
        left, right = np.append(mask, False)[self._cell_of][self._voronoi.owners.T]
        ends = self._voronoi.ends
        return self._voronoi.vertices[np.concatenate([ends[left & ~right], ends[right & ~left, ::-1]])]

    def links(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        vertices, ends, owners = self._voronoi
        shared = norm(vertices[ends[:, 0]] - vertices[ends[:, 1]])
        conductances = shared / norm(self._points[owners[:, 0]] - self._points[owners[:, 1]])
        first, second = np.sort(self._cell_of[owners], axis=1).T
        kept = (first >= 0) & (conductances > _SAME_PLACE)
        return first[kept], second[kept], conductances[kept]

    def cells_at(self, lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
        points = self.body.to_sphere(lon, lat)
        found, known = np.full(points.shape[:-1], -1), np.isfinite(points[..., 0])
        found[known] = self._cell_of[self._tree.query(points[known])[1]]
        return found

    @cached_property
    def overlaps(self) -> np.ndarray:
        pairs = self._cell_of[self._voronoi.owners]
        pairs = pairs[pairs.min(axis=1) >= 0]
        blocks = np.array_split(pairs, len(pairs) // _BLOCK + 1)
        both_ways = (each for block in blocks for each in (block, block[:, ::-1]))
        return np.concatenate(
            [each[self._pixels_apart(self._centres[each[:, 0]], each[:, 1]) <= 0.5] for each in both_ways]
        )

    @cached_property
    def _tree(self) -> Any:
        return _tree_of(self._points)

    def _ghosts(self, strides: tuple[Strides, Strides], placed: np.ndarray) -> np.ndarray:
        """Two rows beyond each end of a run of pixels, except where they fall on other pixels."""
        ends = [
            {0: True}
            | {
                step: np.moveaxis(np.isnan(side[..., 0]), 0, axis).ravel()[placed]
                for step, side in zip((-1, 1), each.sides(), strict=True)
            }
            for axis, each in enumerate(strides)
        ]
        found = []
        for down, across in product((-1, 0, 1), repeat=2):
            cells = placed[ends[0][down] & ends[1][across]] if down or across else placed[:0]
            outward = down * self._vectors[0, cells] + across * self._vectors[1, cells]
            found += [self._centres[cells] + depth * outward for depth in (1, 2)]
        ghosts, tree = unit(np.concatenate(found)), _tree_of(self._centres[placed])
        kept = []
        for block in np.array_split(ghosts, len(ghosts) // _BLOCK + 1):
            near = placed[tree.query(block, k=np.arange(min(_NEAR, len(placed))) + 1)[1]]
            kept.append(block[(self._pixels_apart(block[:, None], near) > BREAK).all(axis=1)])
        return np.concatenate(kept)

    def _pixels_apart(self, points: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """How far points lie from the cells' centres, in the larger of rows and columns."""
        (down, across), centres = self._vectors[:, cells], self._centres[cells]
        offsets, first, second = points - centres, np.cross(centres, down), np.cross(centres, across)
        spans = np.maximum(np.abs(dot(offsets, first)), np.abs(dot(offsets, second)))
        return spans / np.maximum(np.abs(dot(across, first)), 1e-300)


def _has_broken_line(strides: Strides, margin: int) -> bool:
    """Folds within `margin` lines of the border do not count."""
    breaks, known = strides.gaps.copy(), np.isfinite(strides.vectors[..., 0]).sum(axis=1)
    inner = slice(margin, len(breaks) - margin)
    breaks[inner] |= strides.folds[inner]
    # Lone strides, as at the tips of a disc, prove nothing.
    return bool(np.any(breaks.sum(axis=1) > _BROKEN_LINE * np.maximum(known, known.max(initial=0) / 4)))


def _crosses_itself(centres: np.ndarray, strides: tuple[Strides, Strides]) -> bool:
    """Whether pixels far apart in the array lie on one another, as on the turns of an orbit."""
    inner = tuple(slice(SEAM, -SEAM) if size > 4 * SEAM else slice(None) for size in centres.shape[:2])
    places = np.argwhere(np.isfinite(centres[inner][..., 0])) + np.array([each.start or 0 for each in inner])
    if len(places) < _NEAR:
        return False
    probes = places[np.random.default_rng(0).integers(len(places), size=_PROBES)]
    distances, near = _tree_of(centres[*places.T]).query(centres[*probes.T], k=3)
    row, column = np.minimum(probes, np.array(centres.shape[:2]) - 2).T
    size = np.minimum(norm(strides[0].vectors[row, column]), norm(strides[1].vectors[column, row]))
    is_remote = np.abs(places[near] - probes[:, None]).max(axis=2) > 2
    return bool(np.mean((is_remote & (distances < BREAK * size[:, None])).any(axis=1)) > _SEEN_TWICE)


def _tree_of(points: np.ndarray) -> Any:
    from scipy.spatial import KDTree

    return KDTree(points, balanced_tree=False, compact_nodes=False)
