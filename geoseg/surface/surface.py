"""An oriented manifold triangle mesh, with the connectivity and measures that the engine needs.

Half-edge `3 * face + k` runs from the face's corner `k` to the next corner, with the face on its left.
An edge goes by the number of its higher half-edge, or of its only one on the rim.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import helper, inline_helper, kernel, unsigned
from geoseg.compiled.prefetch import prefetch
from geoseg.surface.graph import Graph, Hierarchy, build_hierarchy
from geoseg.surface.rim import Rim
from geoseg.surface.vectors import Vector, blend, cross, dot, minus, norm, plus, row, store, times, unit


class Geometry(NamedTuple):
    """A surface as kernels see it."""

    vertices: NDArray[np.float64]
    faces: NDArray[np.int32]
    twins: NDArray[np.int32]  # the opposite of each half-edge, or -1 on the rim
    vertex_normals: NDArray[np.float64]


class Adjacency(NamedTuple):
    """The neighbours of vertex v are `neighbours[offsets[v]:offsets[v + 1]]`, reached along `edges`."""

    offsets: NDArray[np.int32]
    neighbours: NDArray[np.int32]
    edges: NDArray[np.int32]


class _Stars(NamedTuple):
    """Vertex v is left by `half_edges[starts[v]:starts[v + 1]]`, which lead to `heads`."""

    starts: NDArray[np.int32]
    half_edges: NDArray[np.int32]
    heads: NDArray[np.int32]


class Surface:
    """A mesh that is known to be sound: every vertex has one fan of faces, and every face has an area."""

    def __init__(self, vertices: NDArray, faces: NDArray, times_split: int = 0) -> None:
        self.times_split = times_split  # how often every face f of a coarser mesh became faces 4f to 4f + 3
        # One array type for every caller, so that each kernel is compiled once.
        self.vertices: NDArray[np.float64] = np.require(vertices, np.float64, ["C", "W"])
        self.faces: NDArray[np.int32] = np.require(faces, np.int32, ["C", "W"])
        count = len(self.vertices)
        self.face_areas = np.empty(len(self.faces))
        self.vertex_areas = np.zeros(count)
        self.vertex_normals = np.zeros((count, 3))
        _measure(self.vertices, self.faces, self.face_areas, self.vertex_areas, self.vertex_normals)
        self.area = float(self.face_areas.sum())

    @cached_property
    def _connectivity(self) -> tuple[NDArray[np.int32], Adjacency]:
        corners, count = self.faces.reshape(-1), len(self.vertices)
        stars = _Stars(np.zeros(count + 2, np.int32), np.empty_like(corners), np.empty_like(corners))
        _gather_stars(self.faces, stars)
        twins = np.full_like(corners, -1)
        _pair_half_edges(stars, twins)
        links = len(corners) + np.count_nonzero(twins < 0)
        adjacency = Adjacency(
            np.zeros(count + 1, np.int32), np.empty(links, np.int32), np.empty(links, np.int32)
        )
        _list_neighbours(corners, stars, twins, adjacency)
        return twins, adjacency

    @property
    def adjacency(self) -> Adjacency:
        return self._connectivity[1]

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry(self.vertices, self.faces, self._connectivity[0], self.vertex_normals)

    @cached_property
    def rim(self) -> Rim:
        return Rim(self.vertices, self.faces, self.geometry.twins)

    @cached_property
    def edge_length(self) -> float:
        """The side of an equilateral triangle with the faces' mean area."""
        return float(_side_of(self.area / len(self.faces)))

    def edge_lengths_at(self, faces: NDArray) -> NDArray[np.float64]:
        """The typical length of the edges round some faces."""
        areas, corners = self.vertex_areas, self.faces[faces]
        return _side_of((areas[corners[:, 0]] + areas[corners[:, 1]] + areas[corners[:, 2]]) / 6)

    @cached_property
    def hierarchy(self) -> Hierarchy:
        """The vertices as cells, and ever coarser groups of them."""
        borders = np.empty(len(self.adjacency.edges), np.float32)
        _weigh_borders(self.geometry, self.adjacency, self.face_areas, borders)
        offsets, neighbours, _ = self.adjacency
        return build_hierarchy(Graph(offsets, neighbours, borders, self.vertex_areas))


def _side_of(area: NDArray | float) -> NDArray[np.float64]:
    return np.sqrt(area * (4 / np.sqrt(3)))


@helper
def following(half_edge: int) -> int:
    """The next half-edge round the same face."""
    return half_edge - 2 if half_edge % 3 == 2 else half_edge + 1


@helper
def interpolate(vectors: NDArray, faces: NDArray, face: int, weights: Vector) -> Vector:
    """A vector given at the vertices, at the point of a face that has these barycentric weights."""
    a, b, c = row(vectors, faces[face, 0]), row(vectors, faces[face, 1]), row(vectors, faces[face, 2])
    return blend(a, b, c, weights)


@helper
def hat_gradients(vertices: NDArray, faces: NDArray, face: int) -> tuple[Vector, Vector, Vector, Vector]:
    """The gradients of a face's three barycentric weights, and its unit normal."""
    a, b, c = row(vertices, faces[face, 0]), row(vertices, faces[face, 1]), row(vertices, faces[face, 2])
    normal = cross(minus(b, a), minus(c, a))
    scaled = times(normal, 1.0 / dot(normal, normal))
    return cross(scaled, minus(c, b)), cross(scaled, minus(a, c)), cross(scaled, minus(b, a)), unit(normal)


@inline_helper
def fetch_faces(geometry: Geometry, soon: int, later: int) -> None:
    """Call for a face that is needed later, and for the corners and neighbours of one that is needed soon."""
    prefetch(geometry.faces, later)
    prefetch(geometry.twins, 3 * later)
    for corner in range(3):
        twin = geometry.twins[3 * soon + corner]
        prefetch(geometry.vertices, geometry.faces[soon, corner])
        prefetch(geometry.faces, twin // 3)
        prefetch(geometry.twins, twin)


@kernel
def _measure(
    vertices: NDArray, faces: NDArray, face_areas: NDArray, vertex_areas: NDArray, normals: NDArray
) -> None:
    for face in range(len(faces)):
        for corner in range(3):
            vertex = faces[face, corner]
            ahead = minus(row(vertices, faces[face, (corner + 1) % 3]), row(vertices, vertex))
            behind = minus(row(vertices, faces[face, (corner + 2) % 3]), row(vertices, vertex))
            normal = cross(ahead, behind)
            if corner == 0:
                face_areas[face] = norm(normal) / 2
            vertex_areas[vertex] += face_areas[face] / 3
            # Max's weights (1999) give the exact normal wherever the vertices lie on a sphere.
            weighted = times(normal, 1.0 / dot(ahead, ahead) / dot(behind, behind))
            store(normals, vertex, plus(row(normals, vertex), weighted))
    for vertex in range(len(vertices)):
        store(normals, vertex, unit(row(normals, vertex)))


@kernel
def _gather_stars(faces: NDArray, stars: _Stars) -> None:
    starts = stars.starts
    for face in range(len(faces)):
        for corner in range(3):
            starts[unsigned(faces[face, corner] + 2)] += 1
    for vertex in range(2, len(starts)):
        starts[vertex] += starts[vertex - 1]
    for face in range(len(faces)):
        for corner in range(3):
            cursor = unsigned(faces[face, corner] + 1)
            slot = unsigned(starts[cursor])
            stars.half_edges[slot], stars.heads[slot] = 3 * face + corner, faces[face, (corner + 1) % 3]
            starts[cursor] += 1


@kernel
def _pair_half_edges(stars: _Stars, twins: NDArray) -> None:
    for vertex in range(len(stars.starts) - 2):
        for slot in range(unsigned(stars.starts[vertex]), unsigned(stars.starts[vertex + 1])):
            head = stars.heads[slot]
            if head > vertex:
                for back in range(unsigned(stars.starts[head]), unsigned(stars.starts[head + 1])):
                    if stars.heads[back] == vertex:
                        half_edge, twin = stars.half_edges[slot], stars.half_edges[back]
                        twins[unsigned(half_edge)], twins[unsigned(twin)] = twin, half_edge
                        break


@kernel
def _list_neighbours(corners: NDArray, stars: _Stars, twins: NDArray, adjacency: Adjacency) -> None:
    link, has_rim = 0, len(adjacency.edges) > len(twins)
    for vertex in range(len(adjacency.offsets) - 1):
        for slot in range(unsigned(stars.starts[vertex]), unsigned(stars.starts[vertex + 1])):
            half_edge = stars.half_edges[slot]
            adjacency.neighbours[unsigned(link)] = stars.heads[slot]
            adjacency.edges[unsigned(link)] = max(half_edge, twins[unsigned(half_edge)])
            link += 1
            if not has_rim:
                continue
            arriving = following(following(half_edge))
            if twins[arriving] < 0:
                adjacency.neighbours[link] = corners[arriving]
                adjacency.edges[link] = arriving
                link += 1
        adjacency.offsets[vertex + 1] = link


@kernel
def _weigh_borders(geometry: Geometry, adjacency: Adjacency, face_areas: NDArray, borders: NDArray) -> None:
    """Crofton's weights: over the edges that a line cuts they add up to its length, on average."""
    for vertex in range(len(geometry.vertices)):
        for link in range(adjacency.offsets[vertex], adjacency.offsets[vertex + 1]):
            edge = adjacency.edges[link]
            twin = geometry.twins[edge]
            area = (face_areas[edge // 3] + (face_areas[twin // 3] if twin >= 0 else 0.0)) / 3
            span = minus(row(geometry.vertices, adjacency.neighbours[link]), row(geometry.vertices, vertex))
            borders[link] = np.pi / 2 * area / norm(span)
