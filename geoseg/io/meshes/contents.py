"""What a reader finds in a file, before it becomes a Mesh."""

import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from geoseg._errors import InputError

COLOUR = "colour"


@dataclass
class Contents:
    """Points, cells and values in the file's own order."""

    points: np.ndarray
    cells: np.ndarray  # rows of corners, padded with -1
    vertex_data: dict[str, np.ndarray] = field(default_factory=dict)
    cell_data: dict[str, np.ndarray] = field(default_factory=dict)
    colours: set[str] = field(default_factory=set)  # the data that are red, green and blue, in any range
    corner_uv: np.ndarray | None = None  # texture coordinates shaped like `cells`, by 2; NaN where absent
    images: list[Path | None] = field(default_factory=list)  # the texture of each material
    materials: np.ndarray | None = None  # each cell's index into `images`; None means the first
    notes: list[str] = field(default_factory=list)


def no_faces(path: Path) -> InputError:
    return InputError(f"{path.name} has no faces. If it is a cloud of points, build a surface from it first.")


def corner_rows(cells: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Lay out values that are listed corner after corner like the rows of `cells`."""
    rows = np.full((*cells.shape, values.shape[1]), np.nan)
    rows[cells >= 0] = values
    return rows


def strip_triangles(strip: np.ndarray) -> np.ndarray:
    """The triangles of a strip, all facing the same way."""
    triangles = np.column_stack([strip[:-2], strip[1:-1], strip[2:]])
    triangles[1::2] = triangles[1::2, [1, 0, 2]]
    return triangles


def file_beside(mesh: Path, name: str, folder: Path | None = None) -> Path:
    """The file that a mesh names, from `folder` or else from its own.

    Exporters write their own machine's paths, so try the bare name too.
    """
    folder = folder or mesh.parent
    named = folder / name.strip('"').replace("\\", "/")
    if is_readable_from(mesh, named) or not folder.is_dir():
        return named
    return next((p for p in sorted(folder.iterdir()) if p.name.lower() == named.name.lower()), named)


def is_readable_from(mesh: Path, file: Path) -> bool:
    """Whether it is a file in the mesh's folder or below. A mesh from elsewhere must not show other files."""
    return all(
        Path(settled(file)).is_relative_to(settled(mesh.parent))
        for settled in (os.path.abspath, os.path.realpath)
    ) and os.path.isfile(file)  # noqa: PTH113, for Path.is_file raises on a name that is too long
