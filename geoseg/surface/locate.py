"""Find the face of an icosphere that lies along a ray, by descending from the icosahedron."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoseg.compiled.kernel import inline_helper, kernel
from geoseg.surface.icosphere import icosahedron, split
from geoseg.surface.vectors import Vector, dot, norm, plus, row, store, times

# Row 3 f + k, dotted with a point, gives the multiple of face f's corner k in it.
_DUALS = np.linalg.inv(np.take(*icosahedron(), axis=0).swapaxes(1, 2)).reshape(-1, 3).copy()
# Each point descends the last levels itself. A face so far up holds a run of some tens of a raster's points.
_OWN_LEVELS = 5


class FaceTree:
    """An icosphere, or part of one, with the coarser faces that it came from. It starts as the icosahedron.

    The faces of all levels are the tree's nodes, numbered from coarse to fine.
    """

    def __init__(self) -> None:
        self.vertices, self.faces = icosahedron()
        self._first_children = np.empty(0, np.int32)  # -1 for a face that was dropped
        self._stretches = np.empty((0, 3))  # for each side, the length of the sum of its ends
        self._level_starts = [0]  # the first node of each level
        self.times_split = 0  # how many levels back the faces still come in whole families

    def refine(self, chosen: NDArray[np.bool_] | None = None) -> None:
        """Split the chosen faces, or all, and drop the others."""
        chosen = np.ones(len(self.faces), bool) if chosen is None else chosen
        first_children = len(self._first_children) + len(chosen) + 4 * (np.cumsum(chosen, dtype=np.int32) - 1)
        stretches = np.empty((len(chosen), 3))
        _measure_stretches(self.vertices, self.faces, stretches)
        self._first_children = np.append(self._first_children, np.where(chosen, first_children, np.int32(-1)))
        self._stretches = np.concatenate([self._stretches, stretches])
        self._level_starts.append(len(self._first_children))
        self.times_split = self.times_split + 1 if chosen.all() else 1
        self.vertices, self.faces = split(self.vertices, self.faces.compress(chosen, axis=0))

    def locate(self, points: ArrayLike, coarser: int = 0) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
        """The face and barycentric weights where the ray through each point (n, 3) meets the mesh.

        A ray that misses, or a point that is zero or not finite, gets face -1 and weights of 0.
        With `coarser`, up to `times_split`, it is the mesh from which this one came by so many splits.
        """
        rays = np.require(points, np.float64, ["C", "W"]).reshape(-1, 3)
        faces, weights = np.empty(len(rays), np.int32), np.empty((len(rays), 3))
        level = len(self._level_starts) - 1 - coarser
        shared, start = self._level_starts[max(level - _OWN_LEVELS, 0)], self._level_starts[level]
        _enter(_DUALS, self._first_children[:shared], self._stretches, rays, faces, weights)
        _descend(self._first_children[:start], self._stretches, shared, faces, weights)
        if coarser == self.times_split > 0:  # faces were dropped from that level, so the rest are renumbered
            children = np.where(faces < 0, -1, self._first_children[start + faces])
            faces[:] = np.maximum((children - self._level_starts[-coarser]) >> 2, -1)
        return faces, weights

    def relocate(self, faces: NDArray[np.int32], weights: NDArray[np.float64]) -> None:
        """Carry located points, in place, from the level before to this one."""
        _descend(self._first_children, self._stretches, self._level_starts[-2], faces, weights)


@kernel
def _measure_stretches(vertices: NDArray, faces: NDArray, stretches: NDArray) -> None:
    for face in range(len(faces)):
        for side in range(3):
            ends = plus(row(vertices, faces[face, side]), row(vertices, faces[face, (side + 1) % 3]))
            stretches[face, side] = norm(ends)


@kernel
def _enter(
    duals: NDArray,
    first_children: NDArray,
    stretches: NDArray,
    points: NDArray,
    faces: NDArray,
    weights: NDArray,
) -> None:
    """Write each point as a sum of the corners of one face, of the level below the nodes that are given.

    The last point's face usually holds the next one too, so its duals are carried down with it and kept.
    """
    top, node = 0, -1
    u = v = w = (0.0, 0.0, 0.0)
    for index in range(len(points)):
        point = row(points, index)
        a, b, c = dot(u, point), dot(v, point), dot(w, point)
        if not (node >= 0 and a > 0.0 and b > 0.0 and c > 0.0 and a + b + c < np.inf):
            node, best = -1, -np.inf
            for _ in range(20):
                x = dot(row(duals, 3 * top), point)
                y = dot(row(duals, 3 * top + 1), point)
                z = dot(row(duals, 3 * top + 2), point)
                # Rounding can put a point on an edge just outside both its faces, so the best one counts.
                if min(x, y, z) > best and 0.0 < x + y + z < np.inf:
                    best, node, a, b, c = min(x, y, z), top, max(x, 0.0), max(y, 0.0), max(z, 0.0)
                    u, v, w = row(duals, 3 * top), row(duals, 3 * top + 1), row(duals, 3 * top + 2)
                    if best >= 0.0:
                        break
                top = (top + 1) % 20
            while 0 <= node < len(first_children):
                sides, child = row(stretches, node), _child_at((a, b, c))
                node = first_children[node] + child if first_children[node] >= 0 else -1
                a, b, c = _in_child(child, (a, b, c), sides)
                along_x = _in_child(child, (u[0], v[0], w[0]), sides)
                along_y = _in_child(child, (u[1], v[1], w[1]), sides)
                along_z = _in_child(child, (u[2], v[2], w[2]), sides)
                u = along_x[0], along_y[0], along_z[0]
                v = along_x[1], along_y[1], along_z[1]
                w = along_x[2], along_y[2], along_z[2]
        faces[index] = node - len(first_children) if node >= 0 else -1
        store(weights, index, (a, b, c))


@inline_helper
def _child_at(multiples: Vector) -> int:
    """A point aA + bB + cC lies in the child at A when a > b + c, and in the middle one if in no other."""
    a, b, c = multiples
    return 0 if b + c - a < 0.0 else 1 if c + a - b < 0.0 else 2 if a + b - c < 0.0 else 3


@inline_helper
def _in_child(child: int, multiples: Vector, stretches: Vector) -> Vector:
    """Its multiples of that child's corners, which follow exactly."""
    (a, b, c), (ab, bc, ca) = multiples, stretches
    if child == 0:
        return -(b + c - a), b * ab, c * ca
    if child == 1:
        return a * ab, -(c + a - b), c * bc
    if child == 2:
        return a * ca, b * bc, -(a + b - c)
    return (a + b - c) * ab, (b + c - a) * bc, (c + a - b) * ca


@kernel
def _descend(
    first_children: NDArray, stretches: NDArray, first_node: int, faces: NDArray, weights: NDArray
) -> None:
    for index in range(len(faces)):
        node = first_node + faces[index] if faces[index] >= 0 else -1
        a, b, c = row(weights, index)
        while 0 <= node < len(first_children):
            sides, child = row(stretches, node), _child_at((a, b, c))
            node = first_children[node] + child if first_children[node] >= 0 else -1
            a, b, c = _in_child(child, (a, b, c), sides)
        faces[index] = node - len(first_children) if node >= 0 else -1
        store(weights, index, times((a, b, c), 1.0 / (a + b + c)) if node >= 0 else (0.0, 0.0, 0.0))
