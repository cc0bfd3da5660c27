"""The result of segmenting a raster."""

import xarray as xr
from numpy.typing import ArrayLike

from geoseg.api.results.base import Result
from geoseg.api.results.parts import Parts
from geoseg.api.results.raster_fields import GridFields


class Segmentation(Result):
    """The regions of a raster, as `segment` returns them. Polygons and fields are made on first use.

    After a run in chunks the fields are dask arrays over temporary files, which go when the last array does.
    """

    _parts: Parts[GridFields]
    _formats = ("gpkg", "geotiff", "zarr")

    @property
    def labels(self) -> xr.DataArray:
        """The region at the centre of each pixel, and -1 where data are missing."""
        return self._parts.fields.labels()

    def restore(self, smooth_km: ArrayLike | None = None) -> xr.DataArray:
        """The field denoised inside each region, over a length in km or one for each region."""
        return self._parts.fields.restore(smooth_km)

    def to_dataset(self) -> xr.Dataset:
        """The input, the restored field, the labels and the cells' areas, as in fields.nc."""
        return self._parts.fields.dataset()
