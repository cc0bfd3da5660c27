"""Split every triangle into four at the middles of its sides. The shape of the surface does not change."""

import numpy as np

from geoseg.surface.stitch import edge_keys

# The corners of the four children, among the parent's corners (0 to 2) and the middles of its sides (3 to 5).
_CHILDREN = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]])


def subdivide(vertices: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """New vertices follow the old ones, and face f becomes faces 4f to 4f + 3.

    `vertices` may be any values by vertex: they are interpolated linearly.
    """
    heads = np.roll(faces, -1, axis=1)
    _, first, edges = np.unique(edge_keys(faces, heads).ravel(), return_index=True, return_inverse=True)
    middles = (vertices[faces.ravel()[first]] + vertices[heads.ravel()[first]]) / 2
    six = np.hstack([faces, len(vertices) + edges.reshape(-1, 3)])
    return np.concatenate([vertices, middles]), six[:, _CHILDREN].reshape(-1, 3).astype(np.int32)


def subdivide_corners(values: np.ndarray) -> np.ndarray:
    """Carry values shaped (faces, 3, k), such as texture coordinates, to the children of `subdivide`."""
    six = np.concatenate([values, (values + np.roll(values, -1, axis=1)) / 2], axis=1)
    return six[:, _CHILDREN].reshape(-1, *values.shape[1:])
