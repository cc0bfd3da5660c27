"""The boundary of a surface, as closed loops along which a point can slide."""

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import kernel

# A point keeps this share of an edge away from its ends, so that it belongs to one edge only.
_CLEARANCE = 1e-6


class Rim:
    """All loops laid end to end on one ruler. A mark is a distance along it, with the surface on the left."""

    def __init__(self, vertices: NDArray, faces: NDArray, twins: NDArray) -> None:
        self._sorted = np.flatnonzero(twins < 0)
        starts = faces[self._sorted // 3, self._sorted % 3]
        ends = faces[self._sorted // 3, (self._sorted + 1) % 3]
        by_start = np.argsort(starts)
        successors = by_start[np.searchsorted(starts, ends, sorter=by_start)]
        self._ranks, self._loops = np.full(len(starts), -1), np.empty(len(starts), np.int64)
        if len(starts):
            _order_loops(successors, self._ranks, self._loops)
        order = np.argsort(self._ranks)
        self._half_edges = self._sorted[order]
        spans = (vertices[ends] - vertices[starts])[order]
        self._lengths = np.linalg.norm(spans, axis=1)
        self._tangents = spans / self._lengths[:, None]
        self._marks = np.cumsum(self._lengths) - self._lengths
        self._loop_lengths = np.bincount(self._loops, self._lengths)
        self._loop_marks = np.cumsum(self._loop_lengths) - self._loop_lengths

    def tangents(self, faces: NDArray, weights: NDArray) -> NDArray[np.float64]:
        """The rim's direction at points on it, each given by its face and barycentric weights."""
        return self._tangents[self._find(faces, weights)[0]]

    def slide(self, faces: NDArray, weights: NDArray, distances: NDArray) -> tuple[NDArray, NDArray]:
        """The faces and weights of points after they have moved along the rim."""
        ranks, marks = self._find(faces, weights)
        start, length = self._loop_marks[self._loops[ranks]], self._loop_lengths[self._loops[ranks]]
        marks = start + np.clip((marks + distances - start) % length, 1e-9 * length, (1 - 1e-9) * length)
        ranks = np.searchsorted(self._marks, marks, "right") - 1
        along = np.clip((marks - self._marks[ranks]) / self._lengths[ranks], _CLEARANCE, 1 - _CLEARANCE)
        faces, corners = np.divmod(self._half_edges[ranks], 3)
        weights, points = np.zeros((len(faces), 3)), np.arange(len(faces))
        weights[points, corners], weights[points, (corners + 1) % 3] = 1 - along, along
        return faces, weights

    def successors(self, faces: NDArray, weights: NDArray) -> tuple[NDArray, NDArray]:
        """For each of some points on the rim, which of them comes next on its loop, and how far on."""
        ranks, marks = self._find(faces, weights)
        order = np.argsort(marks)
        loops = self._loops[ranks[order]]
        last = np.append(loops[1:] != loops[:-1], True)
        ahead = np.where(last, np.searchsorted(loops, loops), np.arange(len(order)) + 1)
        successors, gaps = np.empty_like(order), np.empty(len(order))
        successors[order] = order[ahead]
        gaps[order] = marks[order[ahead]] - marks[order] + last * self._loop_lengths[loops]
        return successors, gaps

    def _find(self, faces: NDArray, weights: NDArray) -> tuple[NDArray, NDArray]:
        """The rank of the edge under each point, and the point's mark."""
        corners = (weights.argmin(axis=1) + 1) % 3
        ranks = self._ranks[np.searchsorted(self._sorted, 3 * faces.astype(np.int64) + corners)]
        along = weights[np.arange(len(faces)), (corners + 1) % 3]
        return ranks, self._marks[ranks] + along * self._lengths[ranks]


@kernel
def _order_loops(successors: NDArray, ranks: NDArray, loops: NDArray) -> None:
    rank = loop = 0
    for first in range(len(successors)):
        if ranks[first] >= 0:
            continue
        edge = first
        while ranks[edge] < 0:
            ranks[edge], loops[rank] = rank, loop
            rank += 1
            edge = successors[edge]
        loop += 1
