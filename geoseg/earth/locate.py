"""Finding points in any triangle mesh on the unit sphere."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

_POINTS_AT_ONCE = 50_000


class MeshLocator:
    def __init__(self, vertices: NDArray[np.float64], faces: NDArray[np.int32]) -> None:
        corners = vertices[faces]
        middles = corners.mean(axis=1)
        self._tree = KDTree(middles)
        self._reach = 2 * float(np.linalg.norm(corners - middles[:, None], axis=2).max())
        # A point's products with these are in proportion to its barycentric weights.
        self._planes = np.cross(corners[:, [1, 2, 0]], corners[:, [2, 0, 1]])
        self._planes *= np.sign(np.sum(self._planes[:, 0] * corners[:, 0], axis=1))[:, None, None]

    def locate(self, points: NDArray, candidates: int) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
        """The face and weights for each unit vector, or face -1 if none of so many nearest faces holds it."""
        faces, weights = np.full(len(points), -1, np.int32), np.zeros((len(points), 3))
        for start in range(0, len(points), _POINTS_AT_ONCE):
            pending = np.arange(start, min(start + _POINTS_AT_ONCE, len(points)))
            for ranks in np.split(np.arange(1, candidates + 1), [1, 4]):
                nearest = self._tree.query(points[pending], ranks, distance_upper_bound=self._reach)[1]
                for rank in range(len(ranks)):
                    unplaced = (faces[pending] < 0) & (nearest[:, rank] < len(self._planes))
                    chosen, face = pending[unplaced], nearest[unplaced, rank]
                    products = np.einsum("pcx,px->pc", self._planes[face], points[chosen])
                    totals = products.sum(axis=1, keepdims=True)
                    held = (products >= -1e-9 * totals).all(axis=1) & (totals[:, 0] > 0)
                    faces[chosen[held]], weights[chosen[held]] = face[held], products[held] / totals[held]
                pending = pending[(faces[pending] < 0) & (nearest[:, -1] < len(self._planes))]
        return faces, weights
