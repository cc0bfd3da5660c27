"""Geomview's OFF as text, with colours by vertex or by face."""

import re
from pathlib import Path

import numpy as np

from geoseg.io.meshes.contents import COLOUR, Contents, no_faces
from geoseg.surface.polygons import rows_of


def read_off(path: Path) -> Contents:
    """Read OFF and its variants COFF, NOFF and STOFF."""
    text = re.sub(r"#.*", "", path.read_text("utf-8-sig", "replace"))
    variant, _, body = text.partition("OFF")  # the counts may follow with no space between
    rows = [words for line in body.splitlines() if (words := line.split())]
    n_points, n_cells = int(rows[0][0]), int(rows[0][1])
    if not n_cells:
        raise no_faces(path)
    if len(rows) <= n_points + n_cells:
        raise ValueError(f"{n_points} vertices and {n_cells} faces are announced, but fewer follow")
    table, faces = np.array(rows[1 : 1 + n_points], float), rows[1 + n_points :][:n_cells]
    counts = [int(face[0]) for face in faces]
    corners = [index for face, count in zip(faces, counts, strict=True) for index in face[1 : 1 + count]]
    contents = Contents(
        table[:, :3], rows_of(np.array(counts, int), np.array(corners, np.int64)), colours={COLOUR}
    )

    if "C" in variant:
        contents.vertex_data[COLOUR] = table[:, 6:9] if "N" in variant else table[:, 3:6]
    if "ST" in variant:
        contents.corner_uv = table[:, -2:].take(contents.cells, 0, mode="clip")
    extras = [face[1 + count : 4 + count] for face, count in zip(faces, counts, strict=True)]
    if any(len(extra) == 3 for extra in extras):
        contents.cell_data[COLOUR] = np.array([e if len(e) == 3 else ["nan"] * 3 for e in extras], float)
    return contents
