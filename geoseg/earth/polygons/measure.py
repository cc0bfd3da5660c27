"""Areas, lengths and centroids on a body, for edges that are straight in longitude and latitude."""

from __future__ import annotations

import numpy as np

from geoseg.earth.body import Body
from geoseg.earth.polygons.lines import subdivide

# Two Gauss points integrate a piece this short to about one part in 10⁹.
_PIECE_DEGREES = 2.0
_GAUSS = (0.5 - 12**-0.5, 0.5 + 12**-0.5)


def lengths_km(segments: np.ndarray, body: Body) -> np.ndarray:
    """The length of each segment."""
    parts, source = subdivide(segments, _PIECE_DEGREES)
    east, north = (parts[:, 1] - parts[:, 0]).T
    total = sum(body.step_km(parts[:, 0, 1] + share * north, east, north) for share in _GAUSS)
    return np.bincount(source, total / 2, minlength=len(segments))


def areas_and_centroids(
    segments: np.ndarray, owner: np.ndarray, count: int, body: Body
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Area in km², and centroid longitude and latitude, of shapes given by rings with the inside on the left.

    The centroid is the direction of the mean position in space. A shape with none, such as the whole globe,
    gets (0, 0). Green's theorem turns each integral into one along the rings.
    """
    slanted = segments[:, 0, 0] != segments[:, 1, 0]
    parts, source = subdivide(segments[slanted], _PIECE_DEGREES)
    owner = owner[slanted][source]
    # Heights are taken from a latitude of the shape itself, which keeps small shapes accurate.
    base = np.zeros(count)
    base[owner] = parts[:, 0, 1]
    base_primitives = _primitives(body.authalic(base))[:, owner]
    sums = np.zeros((4, count))
    step = parts[:, 1] - parts[:, 0]
    for share in _GAUSS:
        lon, lat = (parts[:, 0] + share * step).T
        area, ring, z = (base_primitives - _primitives(body.authalic(lat))) * np.radians(step[:, 0]) / 2
        terms = area, ring * np.cos(np.radians(lon)), ring * np.sin(np.radians(lon)), z
        sums += [np.bincount(owner, term, minlength=count) for term in terms]
    area, direction = sums[0], sums[1:].T
    direction[np.linalg.norm(direction, axis=1) <= 1e-6 * area] = (1, 0, 0)
    return area * body.radius_km**2, *body.to_lonlat(direction)


def _primitives(lat: np.ndarray) -> np.ndarray:
    """Antiderivatives of cos, cos² and sin·cos."""
    sine = np.sin(lat)
    return np.stack([sine, (lat + sine * np.cos(lat)) / 2, sine**2 / 2])
