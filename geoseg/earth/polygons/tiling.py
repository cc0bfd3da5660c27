"""Labelled polygons that meet edge to edge, and what lies beyond each of their edges."""

from __future__ import annotations

import numpy as np
import shapely

from geoseg.earth.polygons.faces import enclosed_polygons
from geoseg.earth.polygons.lines import point_keys, segments_of, subdivide


class Tiling:
    """Polygons turned by the right-hand rule, and their edges in ring order."""

    def __init__(self, pieces: np.ndarray, patches: np.ndarray):
        self.pieces, self.patches = shapely.orient_polygons(pieces), patches
        rings, self._piece_of_ring = shapely.get_rings(self.pieces, return_index=True)
        self.segments, self._ring = segments_of(rings)
        self.piece = self._piece_of_ring[self._ring]
        lon = self.segments[:, :, 0]
        self.on_seam = (np.abs(lon[:, 0]) == 180) & (lon[:, 0] == lon[:, 1])
        self.left = patches[self.piece]
        self.twins = self._twins()
        self.right = np.where(self.twins >= 0, self.left[self.twins], -1)
        """The patch beyond each edge, also across the antimeridian; -1 where the data ends."""

    def dissolved(self) -> Tiling:
        """With pieces of one patch joined where they share an edge, which a valid MultiPolygon requires."""
        inner, touching = (self.left == self.right) & ~self.on_seam, np.zeros(len(self.pieces), dtype=bool)
        touching[self.piece[inner]] = True
        if not touching.any():
            return self
        edges = np.flatnonzero(touching[self.piece] & ~inner)
        twins = self.twins[edges]
        paired = (twins >= 0) & touching[self.piece[twins]] & ~self.on_seam[edges]
        once = ~paired | (edges < twins)
        sides = np.column_stack([self.left[edges], np.where(paired, self.right[edges], -1)])[once]
        pieces, half_edges = enclosed_polygons(self.segments[edges[once]])
        patches = sides.ravel()[half_edges]
        return Tiling(
            np.append(self.pieces[~touching], pieces[patches >= 0]),
            np.append(self.patches[~touching], patches[patches >= 0]),
        )

    def subdivided(self, longest: float) -> Tiling:
        """With no edge longer than `longest` degrees."""
        parts, source = subdivide(self.segments, longest)
        return self._redrawn(parts[:, 0], self._ring[source])

    def with_corners(self, edges: np.ndarray, points: np.ndarray) -> Tiling:
        """With points put into edges. Both are in the order in which the rings pass them."""
        corners = np.insert(self.segments[:, 0], edges + 1, points, axis=0)
        return self._redrawn(corners, np.insert(self._ring, edges + 1, self._ring[edges]))

    def _redrawn(self, corners: np.ndarray, ring: np.ndarray) -> Tiling:
        rings = shapely.linearrings(corners, indices=ring)
        return Tiling(shapely.polygons(rings, indices=self._piece_of_ring), self.patches)

    def _twins(self) -> np.ndarray:
        """For each edge, the one that runs the other way between the same points, or -1."""
        segments = self.segments.copy()
        segments[self.on_seam, :, 0] = 180
        keys = point_keys(segments[:, 0]) + point_keys(segments[:, 1])
        order = np.argsort(keys)
        same = np.flatnonzero(np.diff(keys[order]) == 0)
        one, other = order[same], order[same + 1]
        true = np.all(segments[one] == segments[other, ::-1], axis=(1, 2))
        twins = np.full(len(keys), -1)
        twins[one[true]], twins[other[true]] = other[true], one[true]
        return twins
