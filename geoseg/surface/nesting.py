"""A mesh whose faces are each divided evenly into those of a finer one."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from geoseg.surface.subdivide import subdivide_corners
from geoseg.surface.surface import Surface

_MOST_TIMES = 3
# On a smaller mesh there is little time to save, and the flat faces stray from the fine surface.
_FEWEST_FACES = 20_000


class Nesting(NamedTuple):
    surface: Surface  # the coarse one
    splits: int  # into how many parts each of its edges is divided
    lattice: NDArray[np.int32]  # by face, the fine vertices in it, in the order of `lattice_weights`
    vertices: NDArray[np.intp] | slice  # the fine vertex at each of its own
    owners: NDArray[np.int32] | slice  # for each fine vertex, the nearest of its own


_known: WeakKeyDictionary[Surface, dict[int, Nesting]] = WeakKeyDictionary()


def coarsened(fine: Surface, longest_edge: float) -> Nesting:
    """The coarsest mesh that this one was split from, with edges no longer than that, or else itself."""
    for times in range(min(fine.times_split, _MOST_TIMES), 0, -1):
        if fine.edge_length * 2**times <= longest_edge and len(fine.faces) >= _FEWEST_FACES * 4**times:
            known = _known.setdefault(fine, {})
            return known.get(times) or known.setdefault(times, unsplit(fine, times))
    return unsplit(fine, 0)


def lattice_weights(splits: int) -> NDArray[np.float64]:
    """The barycentric weights of a face's fine vertices, in rows that run the way from corner 0 to 1."""
    steps = [(splits - i - j, i, j) for j in range(splits + 1) for i in range(splits + 1 - j)]
    return np.array(steps) / splits


def unsplit(fine: Surface, times: int) -> Nesting:
    """The mesh that became this one when all its faces were split in four, so many times."""
    if not times:
        return Nesting(fine, 1, fine.faces, slice(None), slice(None))
    splits, corners = 2**times, np.eye(3)[None]
    for _ in range(times):
        corners = subdivide_corners(corners)
    matches = (lattice_weights(splits)[:, None] == corners.reshape(-1, 3)).all(axis=2)
    lattice = fine.faces.reshape(-1, corners.size // 3).take(matches.argmax(axis=1), axis=1)
    faces, kept = lattice.take([0, splits, -1], axis=1), np.zeros(len(fine.vertices), np.bool_)
    kept[faces] = True
    vertices, numbers = np.flatnonzero(kept), np.cumsum(kept, dtype=np.int32) - 1
    surface, owners = Surface(fine.vertices.take(vertices, axis=0), numbers[faces]), np.empty_like(numbers)
    owners[lattice] = surface.faces.take(lattice_weights(splits).argmax(axis=1), axis=1)
    return Nesting(surface, splits, lattice, vertices, owners)
