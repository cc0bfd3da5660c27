"""A second process that helps with the first run's compiling: `python -m geoseg._precompile`.

It rehearses a tiny run, and compiles the kernels that this calls into the cache.
"""

import numpy as np
import xarray as xr

from geoseg.api.raster import segment
from geoseg.compiled.rehearsal import Call, calls_of, compile_backwards


def rehearse() -> list[Call]:
    """The kernels that a run on a raster needs."""
    return calls_of(_tiny_run)


def _tiny_run() -> None:
    result = segment(_three_regions(), 3, level=2, max_steps=3)
    result.to_geodataframe(), result.restore()


def _three_regions() -> xr.DataArray:
    lat, lon = np.arange(-84.0, 90, 12), np.arange(-174.0, 180, 12)
    regions = np.where(lat[:, None] > 20, 0, 1 + (lon > 0))
    values = regions + 0.1 * np.random.default_rng(0).normal(size=regions.shape)
    return xr.DataArray(values.astype(np.float32), {"lat": lat, "lon": lon}, ("lat", "lon"))


if __name__ == "__main__":
    compile_backwards(rehearse())
