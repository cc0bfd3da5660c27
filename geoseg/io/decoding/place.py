"""Choose how a field is placed: by its latitudes and longitudes, or through a CRS."""

from dataclasses import replace

import xarray as xr

from geoseg.io.decoding.axes import Axes
from geoseg.io.decoding.coordinates import Coordinates, geographic, plane_as_degrees
from geoseg.io.reading import Reading


def spatial_coordinates(dataset: xr.Dataset, axes: Axes, reading: Reading) -> Coordinates:
    """Latitude and longitude in degrees, with the grid's own axes, bounds and CRS."""
    if axes.mapping is not None or reading.crs is not None:
        from geoseg.io.decoding.projection import through_crs  # PROJ is slow to import

        return through_crs(dataset, axes, reading)
    if axes.latitude is None or axes.longitude is None:
        latitude, longitude = plane_as_degrees(dataset, axes, reading)
        axes = replace(axes, latitude=latitude, longitude=longitude)
    elif axes.lost_mapping and dataset.variables[axes.latitude].ndim == 1:
        # An array taken from a Dataset leaves its mapping behind, which seldom matters for degrees.
        say = reading.warn if reading.is_file or "rot" in axes.lost_mapping else reading.note
        say(f"Its grid mapping, {axes.lost_mapping!r}, is absent, so its degrees are taken as WGS 84's.")
    return geographic(dataset, axes, reading)
