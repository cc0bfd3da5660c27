"""Coastlines for a map, in as much detail as it can show."""

import functools

import numpy as np
import shapely
from numpy.typing import NDArray

from geoseg.analysis.scanlines import ring_edges
from geoseg.earth.land import Detail, land_polygons
from geoseg.earth.polygons.lines import join
from geoseg.view.maps.footprint import Footprint

# The radius of a map, in degrees, down to which each level of detail looks smooth.
_SMALLEST_RADIUS: dict[Detail, float] = {"crude": 60.0, "low": 12.0, "intermediate": 0.0}
# On a smaller map, a coast that is known to a kilometre would be visibly in the wrong place.
_LEAST_RADIUS = 0.5
# The corners of a map, and a globe that is turned a little, show more than the footprint.
_REACH_IN_RADII = 2.5
# An island whose shore is shorter than this share of the map's radius would be a speck.
_SHORTEST_SHORE = 0.01


def coastlines(footprint: Footprint) -> list[shapely.Geometry]:
    """Lines in longitude and latitude, in and around the footprint."""
    if footprint.radius < _LEAST_RADIUS:
        return []
    detail = next(name for name, smallest in _SMALLEST_RADIUS.items() if footprint.radius >= smallest)
    segments, shore_lengths = _shores(detail)
    lon, lat = np.radians(segments[:, 0] - [footprint.lon, 0]).T
    middle = np.radians(footprint.lat)
    cosines = np.sin(lat) * np.sin(middle) + np.cos(lat) * np.cos(middle) * np.cos(lon)
    lengths = np.abs(segments[:, 1] - segments[:, 0]).sum(axis=1)
    near = cosines >= np.cos(np.radians(np.minimum(_REACH_IN_RADII * footprint.radius + lengths, 180)))
    return list(join(segments[near & (shore_lengths > _SHORTEST_SHORE * footprint.radius)])[0])


@functools.cache
def _shores(detail: Detail) -> tuple[NDArray, NDArray]:
    """The land's edges without the cuts that the plane needs, and the length of the shore of each."""
    land = land_polygons(detail)
    segments, owner = ring_edges(land)
    kept = (np.abs(segments[:, :, 0]) < 180).any(axis=1) & (segments[:, :, 1] > -90).all(axis=1)
    return segments[kept], shapely.length(land)[owner[kept]]
