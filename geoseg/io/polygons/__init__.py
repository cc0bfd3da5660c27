"""Polygons from any file and CRS, as valid shapes in longitude and latitude."""
