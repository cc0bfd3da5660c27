"""Opening the input of a command, which may be a raster or a mesh."""

from collections.abc import Sequence
from typing import Any

import geoseg
from geoseg.api.options.declared import MESH_OPTIONS, MESH_READING, RASTER_OPTIONS, READING
from geoseg.cli.options import refuse, take
from geoseg.io.paths import checked_path


def source_of(inputs: Sequence[str]) -> Any:
    """One input as it is, and several as the list that makes them a scene."""
    return inputs[0] if len(inputs) == 1 else list(inputs)


def open_if_mesh(source: Any, options: dict[str, Any]) -> "geoseg.Mesh | None":
    """The mesh, which uses up the options for reading it, or None for a raster."""
    from geoseg.io.meshes.open import is_mesh_file
    from geoseg.io.scenes.members import is_scene, members_of

    members = members_of(source) if is_scene(source) else []
    first = members[0].label if members else source
    if "mesh_file" not in options and not is_mesh_file(checked_path(first)):
        meshes_only = take(options, *(each.name for each in MESH_READING + MESH_OPTIONS if each.only))
        refuse(meshes_only, f"{first} is not a mesh, and its lengths are in km.")
        return None
    rasters_only = take(options, *(each.name for each in RASTER_OPTIONS if each.only))
    refuse(rasters_only, f"{first} is a mesh, not a raster.")
    if isinstance(options.get("variable"), list):
        raise geoseg.InputError("A mesh file is read one variable at a time. Give one --variable.")
    reading = take(options, *(each.name for each in READING + MESH_READING))
    if members:
        from geoseg.io.scenes.meshes import open_meshes

        return open_meshes(members, reading)
    return geoseg.open_mesh(source, **reading)
