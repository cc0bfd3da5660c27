"""Opening the input of a command, which may be a raster or a mesh."""

from typing import Any

import geoseg
from geoseg.cli.options import refuse, take
from geoseg.io.paths import checked_path

READING = "variable", "time", "select", "nodata"


def open_if_mesh(source: str, options: dict[str, Any]) -> "geoseg.Mesh | None":
    """The mesh, which uses up the options for reading it, or None for a raster."""
    from geoseg.io.meshes.open import is_mesh_file

    if "mesh_file" not in options and not is_mesh_file(checked_path(source)):
        refuse(
            take(options, "texture", "scale", "smooth"), f"{source} is not a mesh, and its lengths are in km."
        )
        return None
    rasters_only = take(options, "product", "level", "fill_gaps_km", "simplify_km", "body")
    refuse(rasters_only, f"{source} is a mesh, not a raster.")
    if isinstance(options.get("variable"), list):
        raise geoseg.InputError("A mesh file is read one variable at a time. Give one --variable.")
    return geoseg.open_mesh(source, **take(options, *READING, "texture", "mesh_file"))
