"""Where on the globe a grid lies."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from geoseg.earth.body import Body
from geoseg.earth.grids.recognise import Grid

_SAMPLES_A_SIDE = 120
# An azimuthal map serves up to a hemisphere, with room for the outer half of a row on the equator.
_LARGEST_REGIONAL_RADIUS = 93.0
_POLAR_LATITUDE = 80.0
_BELT_HEIGHT = np.sin(np.radians(55))  # seen from the pole, a belt below this would be a thin ring


@dataclass(frozen=True, eq=False)
class Footprint:
    """A cap that holds a grid, and points all over the grid out to its edges. All in degrees."""

    lon: float
    lat: float
    radius: float
    points: NDArray[np.float64]
    """Longitude and latitude, shape (n, 2). Empty for a world-wide grid."""

    @classmethod
    def world(cls, lon: float = 0.0) -> Footprint:
        """The whole globe, about a central meridian."""
        return cls(lon, 0.0, 180.0, np.empty((0, 2)))

    @classmethod
    def of(cls, grid: Grid) -> Footprint:
        if grid.is_global:
            return cls.world()
        rows, columns = (
            np.linspace(0, n - 1, min(n, _SAMPLES_A_SIDE)).round().astype(int) for n in grid.shape
        )
        corners = grid.corners((rows[:, None] * grid.shape[1] + columns).ravel()).reshape(-1, 3)
        return cls.around(corners[np.isfinite(corners).all(axis=1)], grid.body)

    @classmethod
    def around(cls, corners: NDArray, body: Body) -> Footprint:
        """That of unit vectors spread over some ground."""
        middle = corners.mean(axis=0) if len(corners) else np.zeros(3)
        if np.linalg.norm(middle[:2]) < 0.02 * np.linalg.norm(corners[:, :2], axis=1).max(initial=0):
            middle[:2] = 0  # The grid goes right round the axis.
        is_belt = not middle[:2].any() and np.abs(corners[:, 2]).max(initial=0) < _BELT_HEIGHT
        if is_belt or not middle.any():
            return cls.world()
        lon, lat = (float(angle) for angle in body.to_lonlat(middle))
        chord = np.linalg.norm(corners - middle / np.linalg.norm(middle), axis=1).max()
        radius = float(np.degrees(2 * np.arcsin(min(chord / 2, 1))))
        if radius > _LARGEST_REGIONAL_RADIUS:
            return cls.world(lon if np.linalg.norm(middle[:2]) > 0.1 else 0.0)
        if radius > 90 - abs(lat) and abs(lat) > _POLAR_LATITUDE and radius > 5:
            lon, lat = _squarest_meridian(corners), float(np.copysign(90, lat))
        return cls(lon, lat, radius, np.column_stack(body.to_lonlat(corners)))

    @property
    def is_regional(self) -> bool:
        return self.radius <= _LARGEST_REGIONAL_RADIUS


def _squarest_meridian(points: NDArray) -> float:
    """The meridian to set upright so that a polar grid fills its frame. Greenwich has a head start."""
    meridians = np.arange(-45, 45, 5)
    turned = (points[:, :1] + 1j * points[:, 1:2]) * np.exp(-1j * np.radians(meridians))
    areas = np.ptp(turned.real, axis=0) * np.ptp(turned.imag, axis=0)
    return float(meridians[np.argmin(areas * np.where(meridians == 0, 0.9, 1))])
