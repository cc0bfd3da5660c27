"""How a surface bends, as values to segment on a mesh that brings none."""

import numpy as np

from geoseg.surface.stitch import edge_keys, pair_up

# Bending and area are shared with the neighbours this often: one vertex alone mostly shows the meshing.
SPREADING_ROUNDS = 3


def mean_curvature(vertices: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """The mean curvature at the vertices of an oriented manifold: 1/r on a sphere, negative in a hollow."""
    heads = np.roll(faces, -1, axis=1)
    sides = vertices[heads] - vertices[faces]
    normals = np.cross(sides[:, 0], sides[:, 1])
    twice_area = np.linalg.norm(normals, axis=1)
    normals /= twice_area[:, None]

    # An edge holds half its length times the angle between its faces, and gives half of that to each.
    pairs = pair_up(edge_keys(faces, heads).ravel())
    along, (left, right) = sides.reshape(-1, 3)[pairs[:, 0]], normals[pairs.T // 3]
    lengths = np.linalg.norm(along, axis=1)
    angles = np.arctan2(np.sum(np.cross(left, right) * along, axis=1), lengths * np.sum(left * right, axis=1))
    bending = np.bincount(pairs.ravel() // 3, np.repeat(lengths * angles / 4, 2), len(faces))

    valence = np.bincount(faces.ravel())

    def spread(amounts: np.ndarray) -> np.ndarray:
        for _ in range(SPREADING_ROUNDS):
            at_vertices = np.bincount(faces.ravel(), np.repeat(amounts / 3, 3))
            amounts = (at_vertices / valence)[faces].sum(axis=1)
        return at_vertices

    return spread(bending) / spread(twice_area / 2)
