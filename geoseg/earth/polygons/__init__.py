"""Patches as polygons in longitude and latitude."""
