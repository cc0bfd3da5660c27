"""From labels at the vertices to curves between them."""

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import kernel
from geoseg.curves.network import Network
from geoseg.surface.surface import Surface

# Crossings keep this share of an edge from its ends, so that no segment starts out tiny.
_CLEARANCE = 0.1


def cut_faces(surface: Surface, labels: NDArray[np.int32]) -> NDArray[np.int64]:
    """The faces whose corners do not all have one label."""
    found = np.empty(len(surface.faces), np.int64)
    return found[: _list_cut_faces(surface.faces, labels, found)].copy()


def trace_labels(
    surface: Surface, labels: NDArray[np.int32], faces: NDArray[np.int64], margins: NDArray | None = None
) -> Network:
    """The network that parts unequal labels within some faces, given in rising order.

    Each face gets one node, joined to its neighbours' through the edges between unequal labels, which is
    valid on any mesh. `margins` say how far each vertex is from the curve, in any unit.
    """
    corners = surface.faces[faces]
    starts, ends = labels[corners], labels[np.roll(corners, -1, axis=1)]
    nodes, exits = np.nonzero(starts != ends)
    along = np.full(len(nodes), 0.5)
    if margins is not None:
        near, far = margins[corners[nodes, exits]], margins[corners[nodes, (exits + 1) % 3]]
        np.divide(near, near + far, out=along, where=near + far > 0)
        along = along.clip(_CLEARANCE, 1 - _CLEARANCE)
    crossings = np.zeros((len(nodes), 3))
    crossings[np.arange(len(nodes)), exits] = 1 - along
    crossings[np.arange(len(nodes)), (exits + 1) % 3] = along
    weights = np.zeros((len(faces), 3))
    np.add.at(weights, nodes, crossings)
    weights /= weights.sum(axis=1, keepdims=True)

    half_edges = 3 * faces[nodes] + exits
    twins = surface.geometry.twins[half_edges]
    on_rim, once = twins < 0, twins < half_edges
    heads = np.where(on_rim, len(faces) + np.cumsum(on_rim) - 1, np.searchsorted(faces, twins // 3))
    return Network(
        faces=np.concatenate([faces, faces[nodes[on_rim]]]),
        weights=np.concatenate([weights, crossings[on_rim]]),
        origins=np.column_stack([nodes, heads])[once].ravel(),
        # Leaving a face through a half-edge, its end lies to the left.
        regions=np.column_stack([ends[nodes, exits], starts[nodes, exits]])[once].ravel().astype(np.int64),
    )


@kernel
def _list_cut_faces(faces: NDArray, labels: NDArray, found: NDArray) -> int:
    count = 0
    for face in range(len(faces)):
        if not labels[faces[face, 0]] == labels[faces[face, 1]] == labels[faces[face, 2]]:
            found[count] = face
            count += 1
    return count
