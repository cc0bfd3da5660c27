"""The public `segment`: that of one raster, which with `over` is first made from a series."""

from functools import wraps
from typing import Any

from geoseg.api import raster
from geoseg.api.results.raster import Segmentation


@wraps(raster.segment, assigned=("__doc__", "__annotations__"))
def segment(source: Any, *arguments: Any, **options: Any) -> Segmentation:
    if options.get("over"):
        from geoseg.series.over.bands import bands_over  # dask is slow to import

        source = bands_over(source, options)
    return raster.segment(source, *arguments, **options)
