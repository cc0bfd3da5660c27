"""From a raster's cells to the mesh, and back."""
