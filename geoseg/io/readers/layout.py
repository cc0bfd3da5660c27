"""Moved to `geoseg.io.decoding.layout`."""

from geoseg.io.decoding.layout import Layout

__all__ = ["Layout"]
