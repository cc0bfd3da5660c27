"""Parts of a surface, as a surface of their own."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from geoseg.surface.surface import Surface


def widened(surface: Surface, chosen: NDArray[np.bool_], rings: int) -> NDArray[np.bool_]:
    """Which vertices lie within so many edges of the chosen ones."""
    offsets, neighbours, _ = surface.adjacency
    links = sparse.csr_array((np.ones(len(neighbours), np.bool_), neighbours, offsets), (len(chosen),) * 2)
    chosen, fringe = chosen.copy(), np.flatnonzero(chosen)
    for _ in range(rings):
        reached = links[fringe].indices
        fringe = np.unique(reached[~chosen[reached]])
        chosen[fringe] = True
    return chosen


def cut_out(surface: Surface, chosen: NDArray[np.bool_]) -> tuple[Surface, NDArray[np.intp]]:
    """The faces between some vertices, and the old number of each vertex that they keep.

    Faces that would touch at a vertex alone are left out, so that the part is a manifold too.
    """
    kept = np.append(chosen[surface.faces[:, 0]], False)  # the last place takes the steps over the rim
    faces = np.flatnonzero(kept)
    kept[faces] = chosen[surface.faces[faces]].all(axis=1)
    while True:
        faces = faces[kept[faces]]
        corners = surface.faces[faces]
        on_rim = ~kept[surface.geometry.twins.reshape(-1, 3)[faces] // 3]
        pinched = np.bincount(corners[on_rim], minlength=len(chosen)) > 1
        if not pinched.any():
            break
        kept[faces] = ~pinched[corners].any(axis=1)
    used = np.bincount(corners.ravel(), minlength=len(chosen)) > 0
    return Surface(surface.vertices[used], (np.cumsum(used) - 1)[corners]), np.flatnonzero(used)
