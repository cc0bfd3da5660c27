"""Carry a raster's values onto the vertices of an icosphere, conserving their integral."""

import threading
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoseg.compiled.kernel import kernel
from geoseg.compiled.threads import side_by_side
from geoseg.earth.grids.recognise import Grid
from geoseg.earth.resampling.footprint import checked_grid_level, default_level, footprint_tree
from geoseg.earth.resampling.points import Sums
from geoseg.earth.resampling.weights import hat_weights
from geoseg.surface.locate import FaceTree
from geoseg.surface.surface import Surface

__all__ = ["Sampling", "default_level", "forget_samplings", "sampling_for"]

_SAMPLINGS_KEPT = 4
_ITEMS_KEPT = 16_000_000  # cells and faces of all that are kept; the latest stays whatever its size


class Sampling:
    """A grid, the mesh under it, and the weights between them. It is shared, so nothing in it may change."""

    def __init__(self, grid: Grid, level: int, tree: FaceTree | None = None) -> None:
        self.grid, self.level = grid, level
        self._tree = tree or footprint_tree(grid, level)
        self.surface = Surface(self._tree.vertices, self._tree.faces, self._tree.times_split)
        self.resolution = max(float(np.radians(grid.pixel_degrees)), self.surface.edge_length)
        """The larger of the pixel size and the edge length, in radians."""
        self._weights: list[Sums]
        # Every run needs the hierarchy next, and it can fill the time in which the weights use one core.
        self._weights, _ = side_by_side(
            lambda: hat_weights(grid, level, self._tree, self.surface), lambda: self.surface.hierarchy
        )

    def to_vertices(self, values: ArrayLike) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Coverage (vertices,) and means (vertices, bands) of values (cells, bands) with NaN where missing.

        Coverage is the valid area that a vertex receives over its own area. Means are 0 where that is 0.
        """
        by_cell = np.require(values, np.float32, ["C", "W"])
        if by_cell.ndim != 2 or len(by_cell) != self.cell_count or not by_cell.size:
            raise ValueError(f"Values shaped {by_cell.shape} are not rows for {self.cell_count} cells.")
        count, bands = len(self.surface.vertices), by_cell.shape[1]
        totals = np.zeros((count, bands + 1))
        for block in self._weights:
            _deposit(block, by_cell, totals)
        coverage, means = np.empty(count, np.float32), np.empty((count, bands), np.float32)
        _average(totals, self.surface.vertex_areas, coverage, means)
        return coverage, means

    def locate(self, points: ArrayLike, coarser: int = 0) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
        """The face and barycentric weights along the ray through each point (n, 3); face -1 off the mesh."""
        return self._tree.locate(points, coarser)

    def cells_near(self, faces: NDArray) -> NDArray[np.intp]:
        """In rising order, the cells with a weight at a corner of these faces, and those that repeat them."""
        marked, near = np.zeros(len(self.surface.vertices), bool), np.zeros(self.cell_count, bool)
        marked[self.surface.faces[faces]] = True
        for block in self._weights:
            _mark_cells(block, marked, near)
        near[self.grid.repeats[:, 0]] = near[self.grid.repeats[:, 1]]
        return np.flatnonzero(near)

    @property
    def cell_count(self) -> int:
        return self.grid.shape[0] * self.grid.shape[1]

    @cached_property
    def near_faces(self) -> NDArray[np.int32]:
        """For each cell, a face at a vertex that it has a weight at; -1 for a cell with no area."""
        at_vertex, faces = (
            np.empty(len(self.surface.vertices), np.int32),
            np.full(self.cell_count, -1, np.int32),
        )
        at_vertex[self.surface.faces] = np.arange(len(self.surface.faces), dtype=np.int32)[:, None]
        for cells, ends, targets, _ in self._weights:
            has_any = np.diff(ends, prepend=0) > 0
            faces[cells[has_any]] = at_vertex[targets[ends[has_any] - 1]]
        return faces


_recent: dict[tuple[str, int], Sampling] = {}
_lock = threading.Lock()


def sampling_for(grid: Grid, level: int | None = None) -> Sampling:
    """The sampling of a grid at a level, by default the one that suits its pixels. The last few are kept."""
    key = grid.key, default_level(grid) if level is None else checked_grid_level(grid, level)
    with _lock:
        sampling = _recent.pop(key) if key in _recent else Sampling(grid, key[1])
        _recent[key] = sampling
        while len(_recent) > _SAMPLINGS_KEPT or (len(_recent) > 1 and _items_kept() > _ITEMS_KEPT):
            del _recent[next(iter(_recent))]
    return sampling


def forget_samplings() -> None:
    """For a process that will not meet those grids again, and needs the memory."""
    with _lock:
        _recent.clear()


def _items_kept() -> int:
    return sum(each.cell_count + len(each.surface.faces) for each in _recent.values())


@kernel
def _deposit(weights: Sums, values: NDArray, totals: NDArray) -> None:
    """Add up each vertex's valid area in the first column, and the integrals of the bands in the others."""
    end = 0
    for index in range(len(weights.cells)):
        cell, start, end = weights.cells[index], end, weights.ends[index]
        first = np.float64(values[cell, 0])
        if first != first:
            continue
        for entry in range(start, end):
            vertex, area = weights.targets[entry], np.float64(weights.amounts[entry])
            totals[vertex, 0] += area
            totals[vertex, 1] += area * first
        for band in range(1, values.shape[1]):
            for entry in range(start, end):
                totals[weights.targets[entry], band + 1] += (
                    np.float64(weights.amounts[entry]) * values[cell, band]
                )


@kernel
def _mark_cells(weights: Sums, marked: NDArray, near: NDArray) -> None:
    start = 0
    for index in range(len(weights.cells)):
        for entry in range(start, weights.ends[index]):
            if marked[weights.targets[entry]]:
                near[weights.cells[index]] = True
        start = weights.ends[index]


@kernel
def _average(totals: NDArray, vertex_areas: NDArray, coverage: NDArray, means: NDArray) -> None:
    for vertex in range(len(totals)):
        coverage[vertex] = totals[vertex, 0] / vertex_areas[vertex]
        for band in range(means.shape[1]):
            means[vertex, band] = (
                totals[vertex, band + 1] / totals[vertex, 0] if coverage[vertex] > 0 else 0.0
            )
