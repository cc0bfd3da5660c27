"""The public `segment`: that of one raster, which with `over` is first made from a series."""

import inspect
from functools import wraps
from typing import Any

from geoseg.api import raster
from geoseg.api.results.base import Result


@wraps(raster.segment, assigned=("__doc__", "__annotations__"))
def segment(source: Any, n_regions: Any = None, **options: Any) -> Result:
    if not options.get("over"):
        return raster.segment(source, n_regions, **options)
    # dask is slow to import.
    from geoseg.series.over.bands import bands_over
    from geoseg.series.over.histories import segment_histories

    options = inspect.signature(raster.segment).bind_partial(n_regions=n_regions, **options).arguments
    return segment_histories(bands_over(source, options), options)
