"""The result of segmenting a raster."""

import xarray as xr
from numpy.typing import ArrayLike

from geoseg.api.results.base import Result
from geoseg.api.results.parts import Parts
from geoseg.api.results.raster_fields import GridFields


class Segmentation(Result):
    """The regions of a raster, as `segment` returns them. Polygons and fields are made on first use.

    After a run in chunks the fields are dask arrays over temporary files, which go when the last array does.

    Example:
        >>> import geoseg, numpy as np, xarray as xr
        >>> lat, lon = np.arange(0.5, 20), np.arange(0.5, 30)
        >>> field = xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon})
        >>> seg = geoseg.segment(field, thresholds=5)
        >>> seg.regions["patches"].tolist()
        [1, 1]
        >>> int(seg.labels.sel(lat=10.5, lon=10.5))
        1
    """

    _parts: Parts[GridFields]
    _formats = ("gpkg", "geotiff", "zarr")

    @property
    def labels(self) -> xr.DataArray:
        """The region at the centre of each pixel, and -1 where data are missing."""
        return self._parts.fields.labels()

    def restore(self, smooth_km: ArrayLike | None = None) -> xr.DataArray:
        """Denoise the field inside each region.

        Args:
            smooth_km: The smoothing length in km, or one for each region. 0 returns the input. The default
                is that of the run, which adapts to the field unless a length was given.

        Returns:
            A DataArray on the input's grid and in its units.

        Example:
            >>> import geoseg, numpy as np, xarray as xr
            >>> lat, lon = np.arange(0.5, 20), np.arange(0.5, 30)
            >>> field = xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon})
            >>> seg = geoseg.segment(field, thresholds=5)
            >>> bool(np.allclose(seg.restore(smooth_km=0), field))
            True
        """
        return self._parts.fields.restore(smooth_km)

    def to_dataset(self) -> xr.Dataset:
        """The input, the restored field, the labels and the cells' areas, as in fields.nc.

        Returns:
            A Dataset on the input's grid. Values are in the input's units, and `cell_area` in m².

        Example:
            >>> import geoseg, numpy as np, xarray as xr
            >>> lat, lon = np.arange(0.5, 20), np.arange(0.5, 30)
            >>> field = xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon})
            >>> seg = geoseg.segment(field, thresholds=5)
            >>> seg.to_dataset()["restored"].shape
            (20, 30)
        """
        return self._parts.fields.dataset()
