"""Find the regions of a raster or a triangle mesh by evolving curves on the surface."""

from geoseg._errors import GeosegWarning, InputError
from geoseg._version import __version__

__all__ = ["GeosegWarning", "InputError", "__version__"]
