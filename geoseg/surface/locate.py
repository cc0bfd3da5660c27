"""Find the face of an icosphere that lies along a ray, by descending from the icosahedron."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoseg.compiled.kernel import kernel
from geoseg.surface.icosphere import icosahedron, split
from geoseg.surface.vectors import dot, norm, plus, row, store, times

# Row 3 f + k, dotted with a point, gives the multiple of face f's corner k in it.
_DUALS = np.linalg.inv(np.take(*icosahedron(), axis=0).swapaxes(1, 2)).reshape(-1, 3).copy()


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
        _enter(_DUALS, rays, faces, weights)
        start = self._level_starts[-1 - coarser]
        _descend(self._first_children[:start], self._stretches, 0, faces, weights)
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
def _enter(duals: NDArray, points: NDArray, faces: NDArray, weights: NDArray) -> None:
    """Write each point as a sum of the corners of one face of the icosahedron."""
    face = 0  # the last point's face usually holds the next one too
    for index in range(len(points)):
        point, best = row(points, index), -np.inf
        faces[index] = -1
        for _ in range(20):
            a = dot(row(duals, 3 * face), point)
            b = dot(row(duals, 3 * face + 1), point)
            c = dot(row(duals, 3 * face + 2), point)
            # Rounding can put a point on an edge just outside both its faces, so the best one counts.
            if min(a, b, c) > best and 0.0 < a + b + c < np.inf:
                best, faces[index] = min(a, b, c), face
                store(weights, index, (max(a, 0.0), max(b, 0.0), max(c, 0.0)))
                if best >= 0.0:
                    break
            face = (face + 1) % 20


@kernel
def _descend(
    first_children: NDArray, stretches: NDArray, first_node: int, faces: NDArray, weights: NDArray
) -> None:
    """A point aA + bB + cC lies in the child at A when a > b + c. Its multiples there follow exactly."""
    for index in range(len(faces)):
        node = first_node + faces[index] if faces[index] >= 0 else -1
        a, b, c = row(weights, index)
        while 0 <= node < len(first_children):
            ab, bc, ca = row(stretches, node)
            node = first_children[node]
            if node < 0:
                break
            past_a, past_b, past_c = b + c - a, c + a - b, a + b - c
            if past_a < 0.0:
                a, b, c = -past_a, b * ab, c * ca
            elif past_b < 0.0:
                node, a, b, c = node + 1, a * ab, -past_b, c * bc
            elif past_c < 0.0:
                node, a, b, c = node + 2, a * ca, b * bc, -past_c
            else:
                node, a, b, c = node + 3, past_c * ab, past_a * bc, past_b * ca
        faces[index] = node - len(first_children) if node >= 0 else -1
        store(weights, index, times((a, b, c), 1.0 / (a + b + c)) if node >= 0 else (0.0, 0.0, 0.0))
