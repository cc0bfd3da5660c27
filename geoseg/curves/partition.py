"""The patches into which the curves divide the surface."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import kernel
from geoseg.curves.front import Front
from geoseg.curves.integrals import cut_corrections, held_by_vertices
from geoseg.curves.labels import Crossings, edge_ends
from geoseg.curves.network import Network, Nodes, next_side
from geoseg.curves.pieces import Pieces
from geoseg.curves.texture import texture_on
from geoseg.curves.validity import plane_point, turn
from geoseg.surface.graph import number_sets, sum_rows, unite
from geoseg.surface.nesting import unsplit
from geoseg.surface.surface import Adjacency, Geometry


class Partition:
    """Connected pieces of the regions, in no particular order. The front must not change any more."""

    def __init__(self, front: Front) -> None:
        self.front, self.surface = front, front.surface
        surface, crossings = front.surface, front.labels.crossings(front.pieces)
        vertex_count = len(surface.vertices)
        members = np.arange(vertex_count + len(front.network.origins), dtype=np.int32)
        crossed = np.zeros(3 * len(surface.faces), np.bool_)
        crossed[crossings.edges] = True
        leading = np.ones(len(crossings.edges), np.bool_)
        leading[crossings.later[crossings.later >= 0]] = False
        count = _connect(
            surface.geometry,
            surface.adjacency,
            front.network,
            front.nodes,
            crossings,
            crossed,
            leading,
            members,
        )
        self.vertex_patches, self.side_patches = members[:vertex_count], members[vertex_count:]
        self.patch_regions = np.empty(count, np.int32)
        self.patch_regions[self.vertex_patches] = front.labels.values
        self.patch_regions[self.side_patches] = front.network.regions

        self._by_face = np.argsort(front.pieces.faces, kind="stable")
        self.cut_faces, firsts = np.unique(front.pieces.faces[self._by_face], return_index=True)
        self._face_slots = np.zeros(len(surface.faces), np.int32)
        self._face_slots[self.cut_faces] = firsts + 1

    def patch_at(self, faces: NDArray, weights: NDArray) -> NDArray[np.int32]:
        """The patch at points given by face and barycentric weights, or -1 where the face is -1."""
        patches = np.empty(len(faces), np.int32)
        _patch_at(
            self.surface.faces,
            self.front.pieces,
            self._by_face,
            self._face_slots,
            self.vertex_patches,
            self.side_patches,
            np.require(faces, np.int32, ["C", "W"]),
            np.require(weights, np.float64, ["C", "W"]),
            patches,
        )
        return patches

    def integrate(self, densities: NDArray[np.float32]) -> NDArray[np.float64]:
        """Exact integrals over each patch of densities given at the vertices, a column each."""
        count, sides = len(self.patch_regions), self.side_patches.astype(np.int64)
        texture = texture_on(unsplit(self.surface, 0), densities)
        sums = sum_rows(held_by_vertices(self.surface, texture), self.vertex_patches, count)
        return sums + cut_corrections(self.front, texture, sides, count)

    @cached_property
    def perimeters(self) -> NDArray[np.float64]:
        """The length of the curves round each patch."""
        pieces = self.front.pieces
        sides = self.side_patches.reshape(-1, 2)[pieces.segments].ravel()
        return np.bincount(sides, np.repeat(pieces.lengths, 2), len(self.patch_regions)).astype(np.float64)


@kernel
def _connect(
    geometry: Geometry,
    adjacency: Adjacency,
    network: Network,
    nodes: Nodes,
    crossings: Crossings,
    crossed: NDArray,
    leading: NDArray,
    members: NDArray,
) -> int:
    """Members are the vertices and then the sides."""
    first_side = len(geometry.vertices)
    for vertex in range(first_side):
        for link in range(adjacency.offsets[vertex], adjacency.offsets[vertex + 1]):
            other = adjacency.neighbours[link]
            if other < vertex and members[other] != members[vertex] and not crossed[adjacency.edges[link]]:
                unite(members, vertex, other)
    for side in range(len(network.origins)):
        ahead = next_side(network, nodes, side)
        if ahead >= 0:
            unite(members, first_side + side, first_side + ahead)
    for crossing in range(len(crossings.edges)):
        start, end = edge_ends(geometry, crossings.edges[crossing])
        side, later = crossings.sides[crossing], crossings.later[crossing]
        if leading[crossing]:
            unite(members, start, first_side + side)
        unite(members, first_side + (side ^ 1), end if later < 0 else first_side + crossings.sides[later])
    return number_sets(members)


@kernel
def _patch_at(
    corners: NDArray,
    pieces: Pieces,
    by_face: NDArray,
    face_slots: NDArray,
    vertex_patches: NDArray,
    side_patches: NDArray,
    faces: NDArray,
    weights: NDArray,
    patches: NDArray,
) -> None:
    """Look from each point to the face's farthest corner. The first piece in the way shows its side."""
    for index in range(len(faces)):
        face = faces[index]
        if face < 0:
            patches[index] = -1
            continue
        corner = 0
        for other in range(1, 3):
            if weights[index, other] < weights[index, corner]:
                corner = other
        patches[index] = vertex_patches[corners[face, corner]]
        # A hair towards the middle, so that a point on an edge does not look along it.
        point = weights[index, 1] * (1 - 3e-9) + 1e-9, weights[index, 2] * (1 - 3e-9) + 1e-9
        target, nearest = (1.0 * (corner == 1), 1.0 * (corner == 2)), 1.0
        slot = face_slots[face] - 1
        while 0 <= slot < len(by_face) and pieces.faces[by_face[slot]] == face:
            piece = by_face[slot]
            start, stop = plane_point(pieces.starts, piece), plane_point(pieces.stops, piece)
            if (turn(point, target, start) > 0.0) != (turn(point, target, stop) > 0.0):
                leftness = turn(start, stop, point)
                distance = leftness / (leftness - turn(start, stop, target))
                if 0.0 <= distance < nearest:
                    leftward = turn(point, target, start) < turn(point, target, stop)
                    nearest, patches[index] = (
                        distance,
                        side_patches[2 * pieces.segments[piece] + (not leftward)],
                    )
            slot += 1
