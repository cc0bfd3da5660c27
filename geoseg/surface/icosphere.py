"""The icosahedron, and the meshes of the unit sphere that come from splitting its faces in four."""

import numbers

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.compiled.kernel import kernel
from geoseg.surface.mesh import Mesh, sound_mesh
from geoseg.surface.vectors import plus, row, store, unit

_HIGHEST_LEVEL = 11  # 84 million faces, 2 GB
_MOST_NEIGHBOURS = 6
# A face's corners (even) and the middles of its sides (odd), numbered round it, as its children use them.
_CHILDREN = np.array([0, 1, 5, 1, 2, 3, 5, 3, 4, 1, 3, 5])


def icosphere(level: int) -> Mesh:
    """The unit sphere as 20 × 4^level nearly equal triangles, with a vertex on each pole.

    The vertices are those of stripy's `icosahedral_mesh(refinement_levels=level)`, in another order. Faces
    look outward, and face f of one level becomes faces 4f to 4f + 3 of the next.

    Args:
        level: How often the icosahedron's faces are split, from 0 to 11. Edges are about 1° long at level 6.

    Returns:
        A `Mesh` of radius 1.

    Raises:
        InputError: For any other level.

    Example:
        >>> import geoseg
        >>> len(geoseg.icosphere(2).faces)
        320
    """
    vertices, faces = icosahedron()
    for _ in range(checked_level(level, _HIGHEST_LEVEL)):
        vertices, faces = split(vertices, faces)
    return sound_mesh(vertices, faces)


def checked_level(level: object, highest: int) -> int:
    if isinstance(level, bool) or not isinstance(level, numbers.Integral) or not 0 <= int(level) <= highest:
        raise InputError(
            f"The level is {level!r}. Give a whole number from 0 to {highest}: "
            "edges are about 1° long at level 6, and halve with each level."
        )
    return int(level)


def edge_length(level: int) -> float:
    """The side of an equilateral triangle with the mean area of a level's faces, in radians."""
    return float(np.sqrt(4 * np.pi / 20 * 4 / np.sqrt(3))) / 2**level


def icosahedron() -> tuple[NDArray[np.float64], NDArray[np.int32]]:
    """Vertices and faces: the poles, and between them a zigzag of ten from longitude 0 in the north."""
    turns = np.arange(10) * np.pi / 5
    zigzag = np.column_stack([2 * np.cos(turns), 2 * np.sin(turns), (-1.0) ** np.arange(10)]) / np.sqrt(5)
    faces = []
    for start in range(0, 10, 2):
        a, b, c, d = ((start + step) % 10 + 1 for step in range(4))
        faces += [(0, a, c), (a, b, c), (c, b, d), (d, b, 11)]
    return np.vstack([(0, 0, 1), zigzag, (0, 0, -1)]), np.array(faces, np.int32)


def split(vertices: NDArray, faces: NDArray) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
    """The next level of some faces of an icosphere, with vertices numbered in order of first use."""
    points = np.empty((len(vertices) + faces.size, 3))
    children = np.empty((4 * len(faces), 3), np.int32)
    known = np.full((len(vertices), _MOST_NEIGHBOURS + 1, 2), -1, np.int32)
    count = _split(vertices, faces, known, points, children.reshape(-1, 12))
    return points[:count], children


@kernel
def _split(vertices: NDArray, faces: NDArray, known: NDArray, points: NDArray, children: NDArray) -> int:
    """Each new vertex lies midway between two old ones, which may be the same.

    `known[low]` lists pairs of the higher old vertex and the new one. Returns the number of new vertices.
    """
    count = 0
    for face in range(len(faces)):
        for place in range(12):
            first = faces[face, _CHILDREN[place] // 2]
            second = faces[face, (_CHILDREN[place] + 1) // 2 % 3]
            low, high = min(first, second), max(first, second)
            slot = 0
            while known[low, slot, 0] != high and known[low, slot, 0] >= 0:
                slot += 1
            if known[low, slot, 0] < 0:
                known[low, slot, 0], known[low, slot, 1] = high, count
                point = row(vertices, low)
                store(points, count, point if low == high else unit(plus(point, row(vertices, high))))
                count += 1
            children[face, place] = known[low, slot, 1]
    return count
