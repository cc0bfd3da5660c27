"""Moved to `geoseg.io.formats.zarr`."""

from geoseg.io.formats.zarr import ZARR_MARKERS

__all__ = ["ZARR_MARKERS"]
