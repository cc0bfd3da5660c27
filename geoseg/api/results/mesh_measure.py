"""The areas and places of the patches on a mesh."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoseg.analysis.layers import triangle_points
from geoseg.analysis.sieve import join_small
from geoseg.api.journal import Journal
from geoseg.api.results.gaps_and_specks import warn_of_strays
from geoseg.api.results.members import greatest_of_groups
from geoseg.api.results.mesh_regrouped import Regrouping
from geoseg.curves.partition import Partition
from geoseg.surface.graph import sum_rows

# The middles of the 36 equal triangles in a face, twelve of which are nearest to each corner.
_SAMPLES = triangle_points(6)


class Bits(NamedTuple):
    """Bits of faces that each lie in one patch and are nearest to one corner."""

    faces: NDArray[np.int64]
    corners: NDArray[np.int64]
    patches: NDArray[np.int32]
    areas: NDArray[np.float64]

    def where(self, chosen: NDArray[np.bool_]) -> "Bits":
        return Bits._make(each[chosen] for each in self)


def bits_of(partition: Partition) -> Bits:
    """The faces in thirds, or in finer bits where a curve cuts them."""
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
    return Bits(faces, corners, patches, areas)


def measure_patches(patches: Regrouping, bits: Bits, valid_faces: NDArray[np.bool_]) -> pd.DataFrame:
    """Area, perimeter and centroid, in the mesh's units, of the patches that have any valid area."""
    partition, count = patches.partition, len(patches.regions)
    vertices, valid = partition.surface.vertices, valid_faces[bits.faces]
    middle = vertices.mean(axis=0)
    size = np.abs(vertices - middle).max()  # Single precision must hold the coordinates, in any unit.
    densities = np.column_stack([np.ones(len(vertices)), (vertices - middle) / size])
    integrals = partition.integrate(densities.astype(np.float32))
    # The bits only sample the faces that are cut, so the exact integrals serve wherever nothing is missing.
    has_gaps = np.bincount(bits.patches, ~valid, len(integrals)) > 0
    faces, _, drawn, areas = bits.where(valid & has_gaps[bits.patches])
    sums = sum_rows(
        np.vstack(
            [integrals[~has_gaps], areas[:, None] * densities[partition.surface.faces[faces]].mean(axis=1)]
        ),
        np.append(patches.homes[np.flatnonzero(~has_gaps)], patches.renumbered(faces, drawn)).astype(
            np.int32
        ),
        count,
    )
    sides, held = patches.sides(), np.flatnonzero(sums[:, 0] > 0)
    lengths = partition.front.pieces.lengths * (sides[:, 0] != sides[:, 1])
    perimeters = np.bincount(sides.ravel(), lengths.repeat(2), count).astype(float)
    table = pd.DataFrame({"area": sums[held, 0], "perimeter": perimeters[held]}, held)
    table[["centroid_x", "centroid_y", "centroid_z"]] = middle + size * sums[held, 1:] / sums[held, :1]
    return table


def small_joined(
    patches: Regrouping, bits: Bits, valid_faces: NDArray, least_area: float, journal: Journal
) -> Regrouping:
    table, pieces = measure_patches(patches, bits, valid_faces), patches.partition.front.pieces
    areas, sides = np.bincount(table.index, table["area"], len(patches.regions)), patches.sides()
    seen = valid_faces[pieces.faces]
    homes = join_small(patches.regions, areas, sides[seen], pieces.lengths[seen], least_area)
    warn_of_strays(np.bincount(homes, areas), least_area, journal)
    return patches.joined(homes)


def inner_points(patches: Regrouping, bits: Bits, valid_faces: NDArray, table: pd.DataFrame) -> pd.DataFrame:
    """For each row of the table, the middle of the patch's face that is nearest to its centroid."""
    surface, valid = patches.partition.surface, valid_faces[bits.faces]
    faces = bits.faces[valid]
    rows = table.index.get_indexer(patches.renumbered(faces, bits.patches[valid]))
    middles = surface.vertices[surface.faces].mean(axis=1)
    distances = np.linalg.norm(middles[faces] - table.filter(like="centroid").to_numpy()[rows], axis=1)
    # A face that a contour crosses serves only a patch that has no other.
    distances += np.isin(faces, patches.partition.cut_faces) * distances.max()
    chosen = faces[greatest_of_groups(rows, -distances, len(table))]
    return pd.DataFrame(middles[chosen], columns=["inner_x", "inner_y", "inner_z"])
