"""Some faces of a surface with the curves in them, as a small front that can be changed and put back.

A segment that leaves those faces is cut at their rim. It must not change, so its nodes are anchored.
"""

import numpy as np
from numpy.typing import NDArray

from geoseg.curves.front import Front
from geoseg.curves.network import of_segments
from geoseg.surface.surface import Surface

# A node's anchor is its number in the whole network, or one of these.
FREE = -1
CUT = -2


def faces_near(surface: Surface, faces: NDArray, depths: NDArray) -> NDArray[np.bool_]:
    """Which faces lie within so many steps, from face to face, of each of these."""
    twins, near = surface.geometry.twins.reshape(-1, 3), np.zeros(len(surface.faces) + 1, np.bool_)
    near[-1], fringe = True, faces[:0]  # the last place takes the steps over the rim
    for depth in range(int(depths.max()), -1, -1):
        fringe = np.append(twins.take(fringe, axis=0) // 3, faces[depths == depth])
        fringe = np.unique(fringe[~near[fringe]])
        near[fringe] = True
    return near[:-1]


class Excerpt:
    """Raises `InvalidCurves` if the cut segments find no way within the faces, which rounding can cause."""

    def __init__(self, whole: Front, chosen: NDArray[np.bool_]) -> None:
        self._whole, self.faces = whole, np.flatnonzero(chosen)
        self._vertices, corners = np.unique(whole.surface.faces[self.faces], return_inverse=True)
        surface = Surface(whole.surface.vertices[self._vertices], corners.reshape(-1, 3))
        surface.vertex_areas = whole.surface.vertex_areas[self._vertices]
        surface.vertex_normals = whole.surface.vertex_normals[self._vertices]

        network, pieces = whole.network, whole.pieces
        inside, count = chosen[pieces.faces], len(network.faces)
        self._untouched = np.flatnonzero(np.bincount(pieces.segments, ~inside))
        anchored = whole.nodes.degrees == 1
        anchored[network.origins.reshape(-1, 2)[self._untouched]] = True
        # Each run of pieces within the faces becomes a segment.
        goes_on = inside[1:] & inside[:-1] & (pieces.segments[1:] == pieces.segments[:-1])
        firsts = np.flatnonzero(inside & ~np.append(False, goes_on))
        lasts = np.flatnonzero(inside & ~np.append(goes_on, False))
        segments = pieces.segments[firsts]
        is_cut = np.column_stack(
            [firsts != pieces.offsets[segments], lasts + 1 != pieces.offsets[segments + 1]]
        )
        ends = network.origins.reshape(-1, 2)[segments]
        ends[is_cut] = count + np.arange(np.count_nonzero(is_cut))
        faces = np.append(network.faces, pieces.faces[np.column_stack([firsts, lasts])[is_cut]])
        weights = np.vstack(
            [network.weights, np.stack([pieces.starts[firsts], pieces.stops[lasts]], 1)[is_cut]]
        )
        part, nodes = of_segments(faces, weights, ends, network.regions.reshape(-1, 2)[segments])
        part = part._replace(faces=np.searchsorted(self.faces, part.faces))
        self.front = Front(surface, part, whole.labels.values[self._vertices])
        self.sources = np.where(nodes < count, nodes, -1)
        """Each node's number in the whole network, or -1."""
        self.anchors = np.where(nodes < count, np.where(anchored[self.sources], nodes, FREE), CUT)

    def put_back(self, anchors: NDArray[np.int64]) -> NDArray[np.int64] | None:
        """Change the whole front to match, given the anchors of the nodes as they are now.

        Returns each node's number in the old network and the excerpt's laid end to end, or None on failure.
        """
        whole, old, part = self._whole, self._whole.network, self.front.network
        numbers = np.where(anchors == FREE, len(old.faces) + np.arange(len(anchors)), anchors)
        ends = numbers[part.origins].reshape(-1, 2)
        uncut = (ends != CUT).all(axis=1)
        network, nodes = of_segments(
            np.append(old.faces, self.faces[part.faces]),
            np.vstack([old.weights, part.weights]),
            np.vstack([old.origins.reshape(-1, 2)[self._untouched], ends[uncut]]),
            np.vstack([old.regions.reshape(-1, 2)[self._untouched], part.regions.reshape(-1, 2)[uncut]]),
        )
        changed = np.flatnonzero(self.front.labels.values != whole.labels.values[self._vertices])
        vertices, labels = self._vertices[changed], self.front.labels.values[changed]
        return nodes if whole.propose_with_labels(network, vertices, labels) else None
