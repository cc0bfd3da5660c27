"""Private: grids, resampling and polygons on the globe."""
