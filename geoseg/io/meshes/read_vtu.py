"""Read back surface.vtu and contours.vtu, with every cell as it was written."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from geoseg.io.meshes.vtk_xml import Document


class Written(NamedTuple):
    points: np.ndarray
    corners: np.ndarray
    ends: np.ndarray  # of each cell's corners
    cell_data: dict[str, np.ndarray]
    point_data: dict[str, np.ndarray]


def read_vtu(path: Path) -> Written:
    document = Document(path)
    (piece,) = document.root.iter("Piece")
    points, cells, *data = (
        document.arrays(piece, each) for each in ("Points", "Cells", "CellData", "PointData")
    )
    return Written(points["Points"], cells["connectivity"], cells["offsets"], *data)
