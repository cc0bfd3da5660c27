"""What the two recipes on the globe share."""

from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from report import Pictures

import geoseg

RADIUS_KM = 6371.0
LAMBDAS = 100, 1000, 10000


def global_grid(rows: int, columns: int) -> tuple[xr.DataArray, xr.DataArray]:
    """The latitudes, north first, and the longitudes of the middles of pixels that cover the globe."""
    lat, lon = 90 - 180 * (np.arange(rows) + 0.5) / rows, 360 * (np.arange(columns) + 0.5) / columns - 180
    return xr.DataArray(lat, {"lat": lat}), xr.DataArray(lon, {"lon": lon})


def blob(
    lat: xr.DataArray, lon: xr.DataArray, centre: tuple[float, float], size: tuple[float, float]
) -> xr.DataArray:
    """A bell of height 1. Its centre and its size are each (longitude, latitude) in degrees."""
    east = (lon - centre[0] + 180) % 360 - 180
    return np.exp(-(((lat - centre[1]) / size[1]) ** 2) - (east / size[0]) ** 2)


def restorations(seg: geoseg.Segmentation) -> dict[int, xr.DataArray]:
    """The paper's λ is on the unit sphere."""
    return {lam: seg.restore(smooth_km=RADIUS_KM / lam**0.5) for lam in LAMBDAS}


def restoration_pictures(original: xr.DataArray, restored: dict[int, xr.DataArray]) -> Pictures:
    """All on one scale: the original's, or from 0 to 1 for colours."""
    low, high = (0, 1) if original.ndim == 3 else (float(original.min()), float(original.max()))

    def draw(field: xr.DataArray, ax: Axes) -> None:
        field.plot.imshow(ax=ax, vmin=low, vmax=high, add_colorbar=False, add_labels=False)
        ax.set_aspect("equal")

    return {f"λ = {lam}": partial(draw, field) for lam, field in restored.items()}


def root_mean_square(field: xr.DataArray) -> float:
    """By area."""
    latitude = field[field.dims[-2]]
    return round(float((field**2).weighted(np.cos(np.radians(latitude))).mean()) ** 0.5, 4)
