"""A small made-up series, so that a batch can be tried without any data."""

import numpy as np
import xarray as xr

from geoseg.earth.body import WGS84

_NOISE = 0.15


def drifting_discs() -> xr.DataArray:
    """A year on a 2° grid: one disc crosses the antimeridian, one the pole, and two merge and split."""
    lon, lat = np.arange(-179.0, 180, 2), np.arange(-89.0, 90, 2)
    points, random = WGS84.to_sphere(*np.meshgrid(lon, lat)), np.random.default_rng(0)
    months = []
    for month in range(12):
        apart, north = 6 + 4 * abs(month - 5.5), 68 + 4 * month
        discs = [
            (140 + 7 * month, -20, 16),
            (30, north, 12) if north <= 90 else (-150, 180 - north, 12),
            (-60 - apart, 0, 18),
            (-60 + apart, 0, 13),
        ]
        inside = [points @ WGS84.to_sphere(*centre) > np.cos(np.radians(radius)) for *centre, radius in discs]
        months.append(np.any(inside, axis=0) + random.normal(0, _NOISE, points.shape[:2]))
    times = np.arange("2020-01", "2021-01", dtype="datetime64[M]").astype("datetime64[ns]")
    coords = {"time": times, "lat": lat, "lon": lon}
    return xr.DataArray(np.array(months, np.float32), coords, tuple(coords), "discs", {"units": "1"})
