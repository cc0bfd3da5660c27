"""Polygons whose edges are straight in a CRS, and so curved in longitude and latitude."""

import numpy as np
import pyproj
import shapely

from geoseg._errors import InputError
from geoseg.earth.body import WGS84
from geoseg.earth.grids.projected import projection_of
from geoseg.io.polygons.rings import WORLD, folded, merged, repaired, unwrapped, with_holes

STRAY_RADIANS = 1e-7  # 0.6 m on Earth: how far an edge may lie from its true course
LONGEST_RADIANS = 0.02  # an edge this short cannot bend both ways unseen, or go round the globe
_MOST_HALVINGS = 32


class Unprojection:
    """Carries valid shapes from a CRS to degrees."""

    def __init__(self, crs: pyproj.CRS, name: str):
        self.name, self.projection = name, projection_of(crs)
        assert crs.ellipsoid is not None
        radian = 1 if crs.is_geographic else crs.ellipsoid.semi_major_metre
        self.longest = LONGEST_RADIANS * radian / crs.axis_info[0].unit_conversion_factor
        self.poles = self.projection.transform(np.zeros(2), np.array([-90.0, 90.0]))

    def __call__(self, geometry: shapely.Geometry) -> shapely.Geometry:
        parts = shapely.get_parts(geometry)
        return merged(with_holes(*map(self._inside, shapely.get_rings(part))) for part in parts)

    def moves(self, points: np.ndarray) -> bool:
        """Whether coordinates differ from their degrees."""
        points = points[:: 1 + len(points) // 1000]
        return not np.allclose(self._degrees(points), points, rtol=0, atol=np.degrees(STRAY_RADIANS))

    def _inside(self, ring: shapely.LinearRing) -> shapely.Geometry:
        south, north = shapely.contains_xy(shapely.Polygon(ring), *self.poles)
        pole = None if south == north else 90 if north else -90
        inside = folded(repaired(unwrapped(self._followed(shapely.get_coordinates(ring)), pole)))
        # Round both poles, a ring in degrees outlines what is left out. On a world map it is the map's rim.
        is_outside = south and north and max(np.abs(inside.bounds[1::2])) < 90 - 1e-4
        return WORLD - inside if is_outside else inside

    def _followed(self, points: np.ndarray) -> np.ndarray:
        """Degrees along a ring. Edges are halved, so two shapes that share one get the same points."""
        degrees, edges = self._degrees(points), np.arange(len(points) - 1)
        for _ in range(_MOST_HALVINGS):
            middles = (points[edges] + points[edges + 1]) / 2
            true, step = self._degrees(middles), degrees[edges + 1] - degrees[edges]
            step[:, 0] = (step[:, 0] + 180) % 360 - 180
            drawn = degrees[edges] + step / 2
            split = (
                np.linalg.norm(WGS84.to_sphere(*true.T) - WGS84.to_sphere(*drawn.T), axis=1) > STRAY_RADIANS
            )
            split |= np.linalg.norm(points[edges + 1] - points[edges], axis=1) > self.longest
            if not split.any():
                break
            edges = edges[split]
            points = np.insert(points, edges + 1, middles[split], axis=0)
            degrees = np.insert(degrees, edges + 1, true[split], axis=0)
            edges = ((edges + np.arange(len(edges)))[:, None] + [0, 1]).ravel()
        return degrees

    def _degrees(self, points: np.ndarray) -> np.ndarray:
        degrees = np.column_stack(self.projection.transform(points[:, 0], points[:, 1], direction="INVERSE"))
        # A map may be drawn past its edge, but not twice round.
        off = ~np.isfinite(degrees).all(axis=1) | (np.abs(points) > 4e3 * self.longest).any(axis=1)
        if off.any():
            x, y = points[off][0]
            raise InputError(
                f"{self.name} reaches ({x:g}, {y:g}), which is off the globe in its CRS. "
                "Check the CRS, or clip the polygons."
            )
        # Rounding lets the two sides of a cut meet exactly, whichever turn they were on.
        return np.round(degrees * 2**32) / 2**32
