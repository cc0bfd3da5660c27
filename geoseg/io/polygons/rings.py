"""From rings on the globe to valid shapes on the map from -180° to 180°."""

from collections.abc import Iterable

import numpy as np
import shapely
from shapely.affinity import translate

WORLD = shapely.box(-180, -90, 180, 90)


def polygonal(geometry: shapely.Geometry) -> shapely.Geometry:
    """Without the points and lines that a collection may hold."""
    if isinstance(geometry, shapely.Polygon | shapely.MultiPolygon):
        return geometry
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon([part for part in parts if isinstance(part, shapely.Polygon)])


def repaired(geometry: shapely.Geometry) -> shapely.Geometry:
    """All that the outer rings enclose, less the holes."""
    if geometry.is_valid:
        return geometry
    return shapely.make_valid(geometry, method="structure", keep_collapsed=False)


def merged(shapes: Iterable[shapely.Geometry]) -> shapely.Geometry:
    parts = shapely.get_parts(list(shapes))
    together = parts[0] if len(parts) == 1 else shapely.MultiPolygon(list(parts))
    return together if together.is_valid else polygonal(shapely.union_all(parts))


def folded(geometry: shapely.Geometry) -> shapely.Geometry:
    """A valid shape in any longitudes, cut at the antimeridian."""
    if geometry.is_empty or WORLD.covers(geometry.envelope):
        return geometry
    west, _, east, _ = geometry.bounds
    turns = range(int((west + 180) // 360), int((east + 180) // 360) + 1)
    return merged(polygonal(translate(geometry, -360 * turn) & WORLD) for turn in turns)


def unwrapped(ring: np.ndarray, pole: float | None = None) -> shapely.Polygon:
    """The inside of a ring (n, 2) whose edges go the short way round. Its longitudes may pass 180°.

    A ring that goes round the globe is closed over the latitude `pole`, by default the nearer pole.
    """
    lon, lat = ring.T
    turns = np.append(0, -np.cumsum(np.round(np.diff(lon) / 360)))
    points = np.column_stack([lon + 360 * turns, lat])
    if not turns[-1]:
        return shapely.Polygon(points)
    pole = pole or np.copysign(90, np.diff(points[:, 0]) @ (lat[1:] + lat[:-1]) * turns[-1])
    # From the point that is nearest to the pole, the way there crosses no edge.
    first = np.argmax(lat[:-1] * pole)
    points = np.vstack([points[first:-1], points[: first + 1] + np.array([360 * turns[-1], 0])])
    return shapely.Polygon([*points, (points[-1, 0], pole), (points[0, 0], pole)])


def with_holes(shell: shapely.Geometry, *holes: shapely.Geometry) -> shapely.Geometry:
    return polygonal(shell - shapely.union_all(holes)) if holes else shell
