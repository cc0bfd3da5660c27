"""The part of a map projection that a picture shows, and the grid's cell under each of its pixels."""

from __future__ import annotations

from functools import cached_property

import cartopy.crs as ccrs
import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from geoseg.earth.body import Body
from geoseg.earth.grids.recognise import Grid
from geoseg.view.maps.coastlines import coastlines
from geoseg.view.maps.footprint import Footprint
from geoseg.view.maps.lines import joined

Extent = tuple[float, float, float, float]
"""Left, right, bottom and top, in a projection's units."""

_MARGIN = 0.02


class Window:
    """A rectangle in a projection. Without one: Equal Earth, or Lambert's azimuthal for regional data."""

    def __init__(
        self, footprint: Footprint, projection: ccrs.Projection | None = None, extent: Extent | None = None
    ) -> None:
        self.footprint = footprint
        self.projection = projection or _fitting(footprint)
        self._lonlat = ccrs.Geodetic(self.projection.globe)
        self.extent = extent or self._fit()

    @property
    def aspect(self) -> float:
        """Width over height."""
        left, right, bottom, top = self.extent
        return (right - left) / (top - bottom)

    def km_per_unit(self, body: Body) -> float:
        """Across the middle of the window."""
        left, right, bottom, top = self.extent
        x = (left + right) / 2 + (right - left) * np.array([-0.05, 0.05])
        lon, lat, _ = self._lonlat.transform_points(self.projection, x, np.full(2, (bottom + top) / 2)).T
        east = (lon[1] - lon[0] + 180) % 360 - 180
        if abs(east) < 1:
            return float(body.step_km(lat.mean(), east, lat[1] - lat[0]) / (x[1] - x[0]))
        # Round a pole, a step is not short in longitude.
        return float(np.linalg.norm(np.subtract(*body.to_sphere(lon, lat))) * body.radius_km / (x[1] - x[0]))

    def cells(self, grid: Grid, pixels: float) -> NDArray[np.int64]:
        """The cell under each pixel or -1, top row first, for an image whose longer side has `pixels`."""
        lon, lat, on_globe = self.places(pixels)
        cells = np.full(on_globe.shape, -1)
        cells[on_globe] = grid.cells_at(lon, lat)
        return cells

    def places(self, pixels: float) -> tuple[NDArray, NDArray, NDArray[np.bool_]]:
        """The longitude and latitude of such an image's pixels on the globe, and which pixels those are."""
        left, right, bottom, top = self.extent
        size = max(right - left, top - bottom) / pixels
        x, y = np.meshgrid(_centres(left, right, size), _centres(top, bottom, size))
        lon, lat, _ = np.moveaxis(self._lonlat.transform_points(self.projection, x, y), -1, 0)
        on_globe = np.isfinite(lon) & (np.abs(lat) <= 90)
        return lon[on_globe], lat[on_globe], on_globe

    def trace(self, points: NDArray) -> NDArray[np.float64]:
        """Project joined lines, lifting the pen wherever an edge jumps across a cut in the projection."""
        placed = self._project(points)
        lengths = np.linalg.norm(np.diff(placed, axis=0), axis=1)
        long = np.flatnonzero(lengths > 0.003 * np.ptp(self.projection.x_limits))
        # The middle of a true edge lands between its ends. The middle of a jump lands beside one of them.
        middles = self._project((points[long] + points[long + 1]) / 2)
        astray = np.linalg.norm(middles - (placed[long] + placed[long + 1]) / 2, axis=1)
        return np.insert(placed, long[~(astray < lengths[long] / 4)] + 1, np.nan, axis=0)

    @cached_property
    def coast(self) -> NDArray[np.float64]:
        """The coastlines, projected."""
        return self.trace(joined(coastlines(self.footprint)))

    @cached_property
    def graticule(self) -> tuple[dict[float, NDArray], dict[float, NDArray]]:
        """Projected meridians by their longitude, and parallels by their latitude."""
        footprint = self.footprint
        west, east, south, north = -180.0, 180.0, -90.0, 90.0
        meridians, parallels = np.arange(-120.0, 181, 60), np.arange(-60.0, 61, 30)
        if footprint.is_regional:
            lon, lat = footprint.points.T
            lon = (lon - footprint.lon + 180) % 360 - 180 + footprint.lon
            rounded = MaxNLocator(5, steps=[1, 2, 3, 5, 10]).tick_values
            parallels = np.array(rounded(lat.min(), lat.max()))
            south, north = np.clip([lat.min() - np.ptp(lat), lat.max() + np.ptp(lat)], -90, 90)
            if np.ptp(lon) < 180:
                meridians = np.array(rounded(lon.min(), lon.max()))
                west, east = lon.min() - np.ptp(lon) / 2, lon.max() + np.ptp(lon) / 2
            else:
                meridians = np.arange(-150.0, 181, 30)
        up, along = np.linspace(south, north, 181), np.linspace(west, east, 361)
        return (
            {lon: self.trace(np.column_stack(np.broadcast_arrays(lon, up))) for lon in meridians},
            {
                lat: self.trace(np.column_stack(np.broadcast_arrays(along, lat)))
                for lat in parallels[np.abs(parallels) < 90]
            },
        )

    def _project(self, points: NDArray) -> NDArray[np.float64]:
        if not len(points):
            return np.empty((0, 2))
        placed = self.projection.transform_points(self._lonlat, points[:, 0], points[:, 1])[:, :2]
        return np.where(np.isfinite(placed), placed, np.nan)

    def _fit(self) -> Extent:
        low, high = np.array([self.projection.x_limits, self.projection.y_limits], dtype=float).T
        placed = self._project(self.footprint.points)
        placed = placed[np.isfinite(placed).all(axis=1)]
        if len(placed):
            margin = _MARGIN * np.ptp(placed, axis=0).max()
            near = np.maximum(placed.min(axis=0) - margin, low), np.minimum(placed.max(axis=0) + margin, high)
            if np.all(near[0] < near[1]):
                low, high = near
        return low[0], high[0], low[1], high[1]


def _fitting(footprint: Footprint) -> ccrs.Projection:
    if footprint.is_regional:
        return ccrs.LambertAzimuthalEqualArea(footprint.lon, footprint.lat)
    return ccrs.EqualEarth(footprint.lon)


def _centres(start: float, stop: float, size: float) -> NDArray[np.float64]:
    count = max(round(abs(stop - start) / size), 1)
    return start + (np.arange(count) + 0.5) * (stop - start) / count
