"""Share out the sphere among points: each gets the ground that is nearer to it than to any other."""

from typing import NamedTuple

import numpy as np

from geoseg.earth.grids.curved import dot, norm, triangle_areas, unit

_BLOCK = 1 << 18


class Voronoi(NamedTuple):
    """The sides between the cells of the points that count, and between those and the rest."""

    vertices: np.ndarray
    ends: np.ndarray
    """The two vertices (n, 2) of each side."""
    owners: np.ndarray
    """The points (n, 2) on its left and on its right."""

    @classmethod
    def of(cls, points: np.ndarray, counted: int) -> "Voronoi":
        """The first `counted` of the unit vectors count. The others must surround them."""
        from scipy.spatial import ConvexHull

        # On a sphere, the faces of the hull are the Delaunay triangles.
        spread = _spread_out(points)
        hull = ConvexHull(spread)
        triangles, beyond = hull.simplices, hull.neighbors
        a, b, c = (spread[corner] for corner in triangles.T)
        flipped = dot(np.cross(b - a, c - a), hull.equations[:, :3]) < 0
        del hull
        triangles[flipped], beyond[flipped] = triangles[flipped, ::-1], beyond[flipped, ::-1]
        a, b, c = (points[corner] for corner in triangles.T)
        with np.errstate(invalid="ignore"):
            vertices = unit(np.cross(b - a, c - a))
        here, corner = np.nonzero(beyond > np.arange(len(beyond))[:, None])
        owners = np.column_stack([triangles[here, corner - 2], triangles[here, corner - 1]])
        ends = np.column_stack([beyond[here, corner], here.astype(beyond.dtype)])
        needed = owners.min(axis=1) < counted
        return cls(vertices, ends[needed], owners[needed])

    def areas(self, points: np.ndarray) -> np.ndarray:
        """Steradians. They are right only for the points that count."""
        areas = np.zeros(len(points))
        for start in range(0, len(self.ends), _BLOCK):
            first, last = self.vertices[self.ends[start : start + _BLOCK].T]
            for owner, sign in zip(self.owners[start : start + _BLOCK].T, (1, -1), strict=True):
                np.add.at(areas, owner, sign * triangle_areas(points[owner], first, last))
        return areas


def _spread_out(points: np.ndarray) -> np.ndarray:
    """Blow a small patch up to a hemisphere, lest it be flat to rounding. The map keeps circles."""
    middle = points.mean(axis=0)
    if norm(middle) < 0.5:
        return points
    middle = unit(middle)
    drop = dot(points - middle, points - middle) / 2  # 1 - cos, with all its digits
    scale = np.sqrt(drop.mean() / 2)
    rise, aside = scale**2 * (2 - drop), points - middle + drop[:, None] * middle
    return (2 * scale * aside + (rise - drop)[:, None] * middle) / (rise + drop)[:, None]
