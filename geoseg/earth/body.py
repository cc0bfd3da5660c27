"""The planet: an ellipsoid, and its area-true map onto the unit sphere."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from geoseg._errors import InputError

if TYPE_CHECKING:
    import xarray as xr

# Every Earth ellipsoid in use has a semi-major axis within this many km of WGS 84's.
_EARTH_AXIS_SPREAD_KM = 1.0


@dataclass(frozen=True)
class Body:
    """An ellipsoid of revolution; a sphere when the flattening is 0."""

    name: str
    semi_major_km: float
    flattening: float = 0.0

    @classmethod
    def of(cls, field: xr.DataArray | None, body: Any = None) -> Body:
        """The body to measure on.

        `body` is a radius in km, a CRS or a Body. Without it, the field's own CRS counts where it names
        another planet, or degrees on a sphere. Anything else is measured on WGS 84.
        """
        if isinstance(body, Body):
            return body
        if isinstance(body, numbers.Real):
            radius = float(body)
            if isinstance(body, bool) or not 0 < radius < math.inf:
                raise InputError(f"The body's radius is {body!r}. Give a positive number of km, or a CRS.")
            return cls(f"sphere of radius {radius:g} km", radius)
        if body is not None:
            return cls._of_crs(body)
        text = crs_text(field) if field is not None else None
        # WGS 84 or GRS 80 is seen without the cost of importing pyproj.
        if text is None or "6378137,298.257" in text:
            return WGS84
        named = cls.of_file_crs(text)
        # A map like MODIS's uses a sphere only for simpler formulas. Its degrees are WGS 84's.
        return WGS84 if named.is_earth and text.startswith(("PROJ", "BOUNDCRS[SOURCECRS[PROJ")) else named

    @classmethod
    def of_file_crs(cls, crs: Any) -> Body:
        """The sphere or planet that a CRS names; WGS 84 for any Earth ellipsoid."""
        named = cls._of_crs(crs)
        like_earth = abs(named.semi_major_km - WGS84.semi_major_km) < _EARTH_AXIS_SPREAD_KM
        return WGS84 if like_earth and named.flattening else named

    @classmethod
    def _of_crs(cls, crs: Any) -> Body:
        import pyproj

        try:
            ellipsoid = pyproj.CRS.from_user_input(crs).ellipsoid
        except pyproj.exceptions.CRSError:
            ellipsoid = None
        if ellipsoid is None:
            raise InputError(
                f"{str(crs)[:60]!r} names no ellipsoid. Give a radius in km, or a CRS like EPSG:4326."
            )
        major, minor = ellipsoid.semi_major_metre / 1000, ellipsoid.semi_minor_metre / 1000
        if major == minor:
            return cls.of(None, major)
        found = cls(ellipsoid.name, major, 1 - minor / major)
        same = major == WGS84.semi_major_km and abs(found.flattening - WGS84.flattening) < 1e-10
        return WGS84 if same else found

    @property
    def crs(self) -> str:
        """Longitude and latitude on this body, as text that PROJ and GDAL accept."""
        if self == WGS84:
            return "EPSG:4326"
        major = 1000 * self.semi_major_km
        return f"+proj=longlat +a={major!r} +b={major * (1 - self.flattening)!r} +no_defs +type=crs"

    @property
    def is_earth(self) -> bool:
        """Whether it is the Earth's size, as an ellipsoid or as a sphere."""
        return abs(self.radius_km / WGS84.radius_km - 1) < 0.005

    @cached_property
    def radius_km(self) -> float:
        """The radius of the sphere with the same area."""
        return self.semi_major_km * math.sqrt(self._zone(1.0) / 2)

    def authalic(self, lat: ArrayLike) -> np.ndarray:
        """The latitude on the equal-area sphere, in radians, of a geodetic latitude in degrees."""
        return _add_sines(np.radians(lat, dtype=float), self._series[0])

    def geodetic(self, authalic: ArrayLike) -> np.ndarray:
        """The geodetic latitude in degrees of a latitude on the equal-area sphere in radians."""
        return np.degrees(_add_sines(np.asarray(authalic, dtype=float), self._series[1]))

    def to_sphere(self, lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
        """Unit vectors (..., 3) for degrees. Areas among them, times `radius_km` squared, are the body's."""
        east, north = np.radians(lon, dtype=float), self.authalic(lat)
        ring = np.cos(north)
        return np.stack(np.broadcast_arrays(ring * np.cos(east), ring * np.sin(east), np.sin(north)), axis=-1)

    def to_lonlat(self, points: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Longitude (-180 to 180) and latitude in degrees of vectors (..., 3) of any length."""
        x, y, z = np.moveaxis(np.asarray(points, dtype=float), -1, 0)
        return np.degrees(np.arctan2(y, x)), self.geodetic(np.arctan2(z, np.hypot(x, y)))

    def step_km(self, lat: np.ndarray, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        """The length of short steps of `east` and `north` degrees, taken at latitude `lat`."""
        squared = self.flattening * (2 - self.flattening)
        sine = np.sin(np.radians(lat))
        shrink = 1 - squared * sine**2
        degrees = np.sqrt((east**2 * (1 - sine**2) + (north * (1 - squared) / shrink) ** 2) / shrink)
        return self.semi_major_km * np.radians(degrees)

    def _zone(self, sine: Any) -> Any:
        """The area from the equator to a latitude, over pi times the semi-major axis squared."""
        e = math.sqrt(self.flattening * (2 - self.flattening))
        return (1 - e**2) * (sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e) if e else 2 * sine

    @cached_property
    def _series(self) -> tuple[np.ndarray, np.ndarray]:
        """Sine series to the authalic latitude and back: the closed form loses half its digits at a pole."""
        geodetic = np.linspace(0.05, np.pi / 2 - 0.05, 48)
        authalic = np.arcsin(self._zone(np.sin(geodetic)) / self._zone(1.0))
        return _fit_sines(geodetic, authalic), _fit_sines(authalic, geodetic)


WGS84 = Body("WGS 84", 6378.137, 1 / 298.257223563)


def crs_text(field: xr.DataArray) -> str | None:
    """The WKT that a field carries, if any."""
    reference = field.coords.get("spatial_ref")
    return None if reference is None else reference.attrs.get("crs_wkt")


def _fit_sines(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    terms = np.sin(2 * np.outer(source, np.arange(1, 13)))
    weights = np.linalg.lstsq(terms, target - source, rcond=None)[0]
    return weights[: np.count_nonzero(np.abs(weights) > 1e-13)]


def _add_sines(angle: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """angle + sum of weights[k] * sin(2 (k + 1) angle), by Clenshaw's recurrence."""
    if not len(weights):
        return angle
    factor, last, before = 2 * np.cos(2 * angle), 0.0, 0.0
    for weight in weights[::-1]:
        last, before = weight + factor * last - before, last
    return angle + last * np.sin(2 * angle)
