"""Wavefront OBJ, with the colours and textures of its .mtl files."""

import re
from pathlib import Path

import numpy as np

from geoseg._errors import InputError
from geoseg.io.meshes.contents import COLOUR, Contents, corner_rows, file_beside, is_readable_from, no_faces
from geoseg.surface.polygons import rows_of

# Options such as "-s 1 1 1" or "-clamp on" come before a texture's file name.
_MAP_OPTIONS = re.compile(r"^(-[a-z]+(\s+([-+]?[\d.]+|on|off|[rgbmlz])(?=\s))+\s+)*", re.IGNORECASE)


def read_obj(path: Path) -> Contents:
    """Read the vertices as the file lists them: texture coordinates belong to corners and split nothing."""
    points: list[list[str]] = []
    uv: list[list[str]] = []
    corners: list[str] = []
    faces = []  # the number of corners, the material, and how many vertices and uv came before
    materials, material, libraries = {"": 0}, 0, []
    for key, rest in _statements(path):
        if key == "v":
            points.append(rest.partition("#")[0].split())
        elif key == "vt":
            uv.append([*rest.split(), "0"][:2])
        elif key == "f":
            words = rest.partition("#")[0].split()
            corners += words
            faces.append((len(words), material, len(points), len(uv)))
        elif key == "usemtl":
            material = materials.setdefault(rest, len(materials))
        elif key == "mtllib":
            libraries += [rest] if is_readable_from(path, file_beside(path, rest)) else rest.split()
    if not faces:
        raise no_faces(path)

    counts, face_materials, points_before, uv_before = np.array(faces).T
    parts = [f"{corner}//".split("/") for corner in corners]
    indices = _from_zero([part[0] for part in parts], np.repeat(points_before, counts))
    if np.any(indices < 0):
        raise InputError(
            f"{path.name} has the corner {corners[np.argmin(indices)]!r}, which names no vertex."
        )
    contents = Contents(np.array([point[:3] for point in points], float), rows_of(counts, indices))
    contents.colours = {COLOUR, "material"}
    if any(len(point) >= 6 for point in points):
        contents.vertex_data[COLOUR] = np.array(
            [p[3:6] if len(p) >= 6 else ["nan"] * 3 for p in points], float
        )
    if uv:
        indices = _from_zero([part[1] or "0" for part in parts], np.repeat(uv_before, counts))
        contents.corner_uv = corner_rows(contents.cells, np.array([*uv, ["nan", "nan"]], float)[indices])

    colours, images = _read_materials(path, libraries, contents.notes)
    contents.materials, contents.images = face_materials, [images.get(name) for name in materials]
    if len(materials) == 1 and len(images) == 1:  # a lone texture that no usemtl asks for
        contents.images = list(images.values())
    if colours:
        palette = np.array([colours.get(name, [np.nan] * 3) for name in materials], float)
        contents.cell_data["material"] = palette[face_materials]
    return contents


def _statements(path: Path) -> list[tuple[str, str]]:
    text = path.read_text("utf-8-sig", "replace").replace("\\\n", " ")
    lines = (line.split(None, 1) for line in text.splitlines())
    return [(words[0], words[1].rstrip()) for words in lines if len(words) == 2]


def _from_zero(words: list[str], before: np.ndarray) -> np.ndarray:
    """Positive indices count from 1, and negative ones back from the latest."""
    indices = np.array(words, np.int64)
    return np.where(indices < 0, indices + before, indices - 1)


def _read_materials(
    mesh: Path, libraries: list[str], notes: list[str]
) -> tuple[dict[str, list[str]], dict[str, Path]]:
    colours, images, name = {}, {}, ""
    for path in (file_beside(mesh, library) for library in libraries):
        if not is_readable_from(mesh, path):
            notes.append(f"The material file {path.name} was not found beside the mesh, so it is not used.")
            continue
        for key, rest in _statements(path):
            if key == "newmtl":
                name = rest
            elif key == "Kd" and rest[0] in "0123456789.":
                colours[name] = (rest.split() * 3)[:3]
            elif key.lower() == "map_kd":
                images[name] = file_beside(mesh, _MAP_OPTIONS.sub("", rest), path.parent)
    return colours, images
