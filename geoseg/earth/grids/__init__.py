"""The cells of a raster: where they lie and how large they are."""
