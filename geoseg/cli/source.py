"""Opening the input of a command, which may be a raster or a mesh."""

from typing import Any

import geoseg
from geoseg.api.options.declared import MESH_OPTIONS, MESH_READING, RASTER_OPTIONS, READING
from geoseg.cli.options import refuse, take
from geoseg.io.paths import checked_path


def open_if_mesh(source: str, options: dict[str, Any]) -> "geoseg.Mesh | None":
    """The mesh, which uses up the options for reading it, or None for a raster."""
    from geoseg.io.meshes.open import is_mesh_file

    if "mesh_file" not in options and not is_mesh_file(checked_path(source)):
        meshes_only = take(options, *(each.name for each in MESH_READING + MESH_OPTIONS if each.only))
        refuse(meshes_only, f"{source} is not a mesh, and its lengths are in km.")
        return None
    rasters_only = take(options, *(each.name for each in RASTER_OPTIONS if each.only))
    refuse(rasters_only, f"{source} is a mesh, not a raster.")
    if isinstance(options.get("variable"), list):
        raise geoseg.InputError("A mesh file is read one variable at a time. Give one --variable.")
    return geoseg.open_mesh(source, **take(options, *(each.name for each in READING + MESH_READING)))
