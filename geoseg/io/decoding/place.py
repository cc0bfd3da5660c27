"""Choose how a field is placed: by its latitudes and longitudes, or by a projection."""

import xarray as xr

from geoseg.io.decoding.axes import Axes
from geoseg.io.decoding.coordinates import Coordinates, geographic, plane_as_degrees
from geoseg.io.reading import Reading

FIGURE_KEYS = {"crs_wkt", "spatial_ref", "earth_radius", "semi_major_axis"}


def spatial_coordinates(dataset: xr.Dataset, axes: Axes, reading: Reading) -> Coordinates:
    mapping = {} if axes.mapping is None else dataset.variables[axes.mapping].attrs
    is_rotated = mapping.get("grid_mapping_name") == "rotated_latitude_longitude"
    if axes.latitude is None or axes.longitude is None:
        if mapping:
            from geoseg.io.decoding.projection import from_plane

            return from_plane(dataset, axes, reading)
        return geographic(dataset, axes, *plane_as_degrees(dataset, axes, reading), reading)
    is_flat = dataset.variables[axes.latitude].ndim == dataset.variables[axes.longitude].ndim == 1
    if is_flat and is_rotated:  # its "lat" and "lon" are those of the turned globe
        turned = Axes(axes.dims, None, None, axes.latitude, axes.longitude, axes.mapping)
        return spatial_coordinates(dataset, turned, reading)
    coords = geographic(dataset, axes, axes.latitude, axes.longitude, reading)
    if mapping and axes.x is not None and not is_flat:
        from geoseg.io.decoding.projection import plane_if_it_agrees

        return coords | plane_if_it_agrees(dataset, axes, coords, reading)
    if FIGURE_KEYS & set(mapping):
        from geoseg.io.decoding.projection import geographic_reference

        return coords | geographic_reference(mapping, reading)
    return coords
