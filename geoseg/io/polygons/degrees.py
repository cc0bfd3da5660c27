"""Polygons in degrees, whose edges are straight on the map but may leap across the antimeridian."""

import numpy as np
import shapely

from geoseg.io.polygons.rings import folded, merged, repaired, unwrapped, with_holes
from geoseg.io.reading import Reading


def without_leaps(geometry: shapely.Geometry, clockwise: bool, reading: Reading) -> shapely.Geometry:
    """The shape, cut where it leaps. `clockwise` is how its format winds an outer ring."""
    west, _, east, _ = geometry.bounds
    if east - west <= 180:
        return geometry
    parts = shapely.get_parts(geometry)
    leaps = [_leaps(part.exterior, clockwise, reading) for part in parts]
    if not any(leaps):
        return geometry
    return merged(_cut(part) if leap else repaired(part) for part, leap in zip(parts, leaps, strict=True))


def _cut(polygon: shapely.Polygon) -> shapely.Geometry:
    rings = map(shapely.get_coordinates, shapely.get_rings(polygon))
    return with_holes(*(folded(repaired(unwrapped(ring))) for ring in rings))


def _leaps(ring: shapely.LinearRing, clockwise: bool, reading: Reading) -> bool:
    """Whether the edges that span more than 180° are meant to go the short way round."""
    points = shapely.get_coordinates(ring)
    spans = np.abs(np.diff(points[:, 0]))
    long = (spans > 180) & (np.minimum(np.abs(points[1:, 1]), np.abs(points[:-1, 1])) < 90)
    if not long.any():
        return False
    if not ring.is_simple:
        return bool(unwrapped(points).is_valid or spans[long].max() < 360)
    if spans[long].min() >= 360 or not unwrapped(points).is_valid:
        return False
    if 360 - spans[long].min() <= 2 * spans[~long].max():  # the short way, they are like its other edges
        return True
    leaps = ring.is_ccw == clockwise
    west, east = sorted(points[np.argmax(long) :][:2, 0], reverse=leaps)
    reading.warn(
        f"An edge spans more than 180°. By its ring's winding, it is taken to run east from {west:g}° to "
        f"{east:g}°. Add a vertex midway to settle that."
    )
    return bool(leaps)
