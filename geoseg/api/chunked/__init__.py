"""`segment` for a raster beyond memory: one fit, the engine in each chunk, and one result."""
