"""A box between two meridians and two parallels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.earth.grids.recognise import Grid, LonLatGrid

# Degrees. Single precision can put a centre that lies on an edge this far outside.
_ROUNDING = 2e-5
_MARGIN_PIXELS = 4  # cells at the rim of a swath are several times the usual size


@dataclass(frozen=True)
class Box:
    """It runs east from `west` to `east`, across the antimeridian if need be."""

    west: float
    south: float
    east: float
    north: float
    is_loose: bool = False
    """Whether a grid is cut to all the cells that may reach into it, not to those whose centres it holds."""

    @classmethod
    def of(cls, value: Any) -> Box:
        if isinstance(value, Box):
            return value
        try:
            box = cls(
                *np.array(value.split(",") if isinstance(value, str) else value, float).reshape(4).tolist()
            )
        except (TypeError, ValueError):
            raise InputError(
                f"The box is {value!r}. Give west, south, east and north in degrees, such as -10,35,30,60."
            ) from None
        if not (np.abs([box.west, box.south, box.east, box.north]) <= [360, 90, 360, 90]).all():
            raise InputError(f"The box {box} is off the globe. Give west, south, east and north, in degrees.")
        if box.south >= box.north or box.width == 0:
            raise InputError(f"The box {box} is empty. Give west, south, east and north, in that order.")
        return box

    @classmethod
    def around(cls, grid: Grid) -> Box:
        """A loose box that holds all of a grid."""
        if isinstance(grid, LonLatGrid):
            (west, east), (south, north) = grid.lon.edges[[0, -1]], grid.lat.edges[[0, -1]]
            return cls(west, south, east, north, is_loose=True)
        lon, lat = grid.body.to_lonlat(grid.centres(np.flatnonzero(grid.cell_areas)))
        margin, lon = _MARGIN_PIXELS * grid.pixel_degrees, np.sort(lon)
        south, north = max(lat.min() - margin, -90), min(lat.max() + margin, 90)
        gaps, sideways = np.diff(lon, prepend=lon[-1] - 360), margin / np.cos(np.radians(max(-south, north)))
        if gaps.max() <= 2 * sideways:
            return cls(-180, south, 180, north, is_loose=True)
        return cls(
            lon[gaps.argmax()] - sideways, south, lon[gaps.argmax() - 1] + sideways, north, is_loose=True
        )

    def __str__(self) -> str:
        return ",".join(f"{edge:.10g}" for edge in self.edges)

    @property
    def edges(self) -> list[float]:
        return [self.west, self.south, self.east, self.north]

    @property
    def width(self) -> float:
        return 360.0 if self.east - self.west >= 360 - _ROUNDING else (self.east - self.west) % 360

    def holds(self, lon: NDArray, lat: NDArray, margin: float = 0.0) -> NDArray[np.bool_]:
        """Whether points lie in the box, on its edge, or within about `margin` degrees of arc of it."""
        sideways = margin / np.cos(np.radians(np.minimum(np.abs(lat) + margin, 90)))
        return self.holds_latitudes(lat, margin) & self.holds_longitudes(lon, sideways)

    def holds_latitudes(self, lat: NDArray, margin: float = 0.0) -> NDArray[np.bool_]:
        return (lat >= self.south - margin - _ROUNDING) & (lat <= self.north + margin + _ROUNDING)

    def holds_longitudes(self, lon: NDArray, margin: Any = 0.0) -> NDArray[np.bool_]:
        return self.eastings(lon, margin) <= self.width + 2 * (margin + _ROUNDING)

    def eastings(self, lon: NDArray, margin: Any = 0.0) -> NDArray[np.float64]:
        """How far east of the west edge, less the margin, each longitude is."""
        return (np.asarray(lon, dtype=float) - self.west + margin + _ROUNDING) % 360
