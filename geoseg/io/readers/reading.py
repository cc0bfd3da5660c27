"""Moved to `geoseg.io.reading`."""

from geoseg.io.reading import Reading, listing

__all__ = ["Reading", "listing"]
