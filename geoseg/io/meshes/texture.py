"""Turn a texture into one colour for each face, on a mesh fine enough to carry it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from geoseg._errors import InputError
from geoseg.io.meshes.contents import Contents
from geoseg.surface.mesh import Field, Mesh, origin_of, with_origin
from geoseg.surface.subdivide import subdivide, subdivide_corners

TEXTURE = "texture"
# Subdivide while the faces hold more texels than this, but keep the mesh quick to segment.
TEXELS_PER_FACE = 8
MOST_FACES = 500_000


def with_texture(mesh: Mesh, contents: Contents) -> Mesh:
    """Add the field "texture", from the images and the texture coordinates in `contents`."""
    assert contents.corner_uv is not None
    origin = origin_of(mesh)
    cells = np.arange(len(mesh.faces)) if origin.face_cells is None else origin.face_cells
    corners = np.argmax(contents.cells[cells][:, None, :] == mesh.faces[:, :, None], axis=2)
    uv = contents.corner_uv[cells[:, None], corners]
    materials = np.zeros(len(cells), int) if contents.materials is None else contents.materials[cells]
    images = {path: _read_image(path) for path in dict.fromkeys(contents.images) if path}
    users = {
        path: np.isin(materials, [i for i, p in enumerate(contents.images) if p == path]) for path in images
    }
    mapped = np.isfinite(uv).all(axis=(1, 2))

    sides = uv[:, 1:] - uv[:, :1]
    shares = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]) / 2
    texels = sum(shares[users[path] & mapped].sum() * image[..., 0].size for path, image in images.items())
    vertices, faces, fields = mesh.vertices, mesh.faces, dict(origin.fields)
    while texels > TEXELS_PER_FACE * len(faces) and 4 * len(faces) <= MOST_FACES:
        for name, item in fields.items():
            finer = np.repeat(item.values, 4, 0) if item.place == "face" else subdivide(item.values, faces)[0]
            fields[name] = replace(item, values=finer)
        (vertices, faces), uv = subdivide(vertices, faces), subdivide_corners(uv)
    children = len(faces) // len(cells)

    plain = fields.get("material")
    colours = np.array(plain.values) if plain and plain.is_colour else np.full((len(faces), 3), np.nan)
    for path, image in images.items():
        painted = np.repeat(users[path] & mapped, children)
        colours[painted] = _mean_colours(image, uv[painted], twice=texels > TEXELS_PER_FACE * len(faces))
    fields[TEXTURE] = Field(TEXTURE, colours, "face", is_colour=True)

    notes = [f"Took colours from {', '.join(path.name for path in images)}."]
    if children > 1:
        notes.append(f"Split each triangle into {children}, as the texture is finer than the mesh.")
        origin = replace(origin, face_cells=np.repeat(cells, children))
    return with_origin(Mesh(vertices, faces), replace(origin, fields=fields, notes=(*origin.notes, *notes)))


def _read_image(path: Path) -> np.ndarray:
    """Rows from the bottom up, as v runs, with three unsigned channels."""
    from PIL import Image

    try:
        with Image.open(path) as image:
            if image.mode.startswith("I"):  # 16-bit grey, which a conversion to RGB would clip
                return np.repeat(np.asarray(image, np.uint16)[::-1, :, None], 3, axis=2)
            return np.asarray(image.convert("RGBA" if image.mode == "P" else "RGB"))[::-1, :, :3]
    except (OSError, Image.DecompressionBombError) as error:
        raise InputError(f"Cannot read the texture {path}: {error}. Give a PNG or JPEG image.") from None


def _mean_colours(image: np.ndarray, uv: np.ndarray, twice: bool) -> np.ndarray:
    """Average the texels under the middles of each face's 4 parts, or 16. The image repeats beyond 0 to 1."""
    parts = subdivide_corners(np.eye(3)[None])
    weights = (subdivide_corners(parts) if twice else parts).mean(axis=1)
    size = np.array(image.shape[1::-1])
    total = np.zeros((len(uv), 3))
    for weight in weights:
        place = weight @ uv
        place[np.abs(place - 1) < 1e-9] = 1 - 1e-9  # 1 is the last texel, not the first again
        column, row = (np.floor(place * size).astype(np.int64) % size).T
        total += image[row, column]
    return total / (len(weights) * np.iinfo(image.dtype).max)
