"""The areas, centroids and mean values of the patches on a mesh."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoseg.api.results.statistics import Shares, Statistics, summarise
from geoseg.api.values import Values
from geoseg.curves.partition import Partition

# The middles of the 36 equal triangles in a face, twelve of which are nearest to each corner.
_SAMPLES = (
    np.array(
        [
            (i + shift, j + shift, 6 - i - j - 2 * shift)
            for shift, rows in ((1 / 3, 6), (2 / 3, 5))
            for i in range(rows)
            for j in range(rows - i)
        ]
    )
    / 6
)


class Parts(NamedTuple):
    """Bits of faces that each lie in one patch and are nearest to one corner."""

    faces: NDArray[np.int64]
    corners: NDArray[np.int64]
    patches: NDArray[np.int32]
    areas: NDArray[np.float64]


def parts_of(partition: Partition) -> Parts:
    """The faces in thirds, or in finer parts where a curve cuts them."""
    surface, pieces = partition.surface, partition.front.pieces
    whole = np.repeat(np.delete(np.arange(len(surface.faces)), partition.cut_faces), 3)
    cut = np.repeat(partition.cut_faces, len(_SAMPLES))
    weights = np.tile(_SAMPLES, (len(partition.cut_faces), 1))
    beside = partition.side_patches.reshape(-1, 2)[pieces.segments].ravel()
    kinds = [
        (whole, np.arange(len(whole)) % 3, partition.vertex_patches[surface.faces[whole, 0]], 1 / 3),
        (cut, weights.argmax(axis=1), partition.patch_at(cut, weights), 1 / len(_SAMPLES)),
        # A trace on each side of each curve gives values to a sliver that the samples miss.
        (np.repeat(pieces.faces, 6), np.arange(3 * len(beside)) % 3, np.repeat(beside, 3), 1e-9),
    ]
    areas = np.concatenate([surface.face_areas[faces] * share for faces, _, _, share in kinds])
    faces, corners, patches = (np.concatenate([kind[column] for kind in kinds]) for column in range(3))
    return Parts(faces, corners, patches, areas)


def patch_statistics(partition: Partition, parts: Parts, values: Values, on_faces: bool) -> Statistics:
    rows = parts.faces if on_faces else partition.surface.faces[parts.faces, parts.corners]
    held = values.valid[rows]
    shares = Shares(parts.patches[held], parts.areas[held], values.rows[rows[held]])
    return summarise([shares], len(partition.patch_regions))


def measure_patches(partition: Partition, parts: Parts, valid_faces: NDArray[np.bool_]) -> pd.DataFrame:
    """Area, perimeter and centroid, in the mesh's units, of the patches that have any valid area."""
    vertices, valid = partition.surface.vertices, valid_faces[parts.faces]
    middle = vertices.mean(axis=0)
    size = np.abs(vertices - middle).max()  # Single precision must hold the coordinates, in any unit.
    densities = np.column_stack([np.ones(len(vertices)), (vertices - middle) / size])
    integrals = partition.integrate(densities.astype(np.float32))
    observed = np.bincount(parts.patches, parts.areas * valid, len(integrals))
    missing = np.bincount(parts.patches, parts.areas * ~valid, len(integrals))
    # The parts only sample the faces that are cut, so the exact area is used wherever nothing is missing.
    table = pd.DataFrame({"area": np.where(missing > 0, observed, integrals[:, 0])})
    table["perimeter"] = partition.perimeters
    table[["centroid_x", "centroid_y", "centroid_z"]] = middle + size * integrals[:, 1:] / integrals[:, :1]
    return table[table["area"] > 0]
