"""The vertices that a circle or a closed path on a surface encloses."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from geoseg.surface.surface import Surface


def nearest_vertex(surface: Surface, point: NDArray) -> int:
    return int(np.argmin(np.sum((surface.vertices - point) ** 2, axis=1)))


def depths_in_ball(surface: Surface, centre: NDArray, radius: float) -> NDArray[np.float64]:
    """How far inside a ball each vertex is. Another sheet that passes through the ball counts as outside."""
    depths = radius - np.linalg.norm(surface.vertices - centre, axis=1)
    pieces = _pieces(surface, depths > 0)
    return np.where(pieces == pieces[np.argmax(depths)], depths, -np.abs(depths))


def inside_path(surface: Surface, points: NDArray) -> NDArray[np.bool_]:
    """The vertices on a closed path and on its smaller side. None are, if it divides nothing."""
    lengths, stops = _edge_lengths(surface), [nearest_vertex(surface, point) for point in points]
    on_path = np.zeros(len(surface.vertices), np.bool_)
    for start, vertex in zip(stops, np.roll(stops, -1), strict=True):
        previous = csgraph.dijkstra(lengths, indices=start, return_predecessors=True)[1]
        while vertex >= 0:
            on_path[vertex], vertex = True, previous[vertex]
    pieces = _pieces(surface, ~on_path)
    beside = np.unique(pieces[(lengths @ on_path > 0) & ~on_path])
    if len(beside) < 2:
        return np.zeros_like(on_path)
    largest = beside[np.argmax(np.bincount(pieces, surface.vertex_areas)[beside])]
    return on_path | (np.isin(pieces, beside) & (pieces != largest))


def fill_from_nearest(surface: Surface, labels: NDArray[np.int32]) -> NDArray[np.int32]:
    """Labels with each -1 replaced by the nearest label along the surface, or by 0 where there is none."""
    if labels.min() >= 0:
        return labels
    known = np.flatnonzero(labels >= 0)
    sources = csgraph.dijkstra(
        _edge_lengths(surface), indices=known, min_only=True, return_predecessors=True
    )[2]
    return np.where(sources >= 0, labels[np.maximum(sources, 0)], 0).astype(np.int32)


def _edge_lengths(surface: Surface) -> sparse.csr_matrix:
    offsets, neighbours, _ = surface.adjacency
    starts = np.repeat(surface.vertices, np.diff(offsets), axis=0)
    return sparse.csr_matrix(
        (np.linalg.norm(surface.vertices[neighbours] - starts, axis=1), neighbours, offsets)
    )


def _pieces(surface: Surface, chosen: NDArray[np.bool_]) -> NDArray[np.int32]:
    """Numbers for the connected groups of chosen vertices. Each other vertex is a group of its own."""
    only = sparse.diags(chosen.astype(float))
    return csgraph.connected_components(only @ _edge_lengths(surface) @ only > 0, directed=False)[1]
