"""Exact integrals of a texture over the regions."""

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import inline_helper, kernel, unsigned
from geoseg.compiled.prefetch import ahead, prefetch
from geoseg.compiled.threads import in_parts
from geoseg.curves.front import Front
from geoseg.curves.pieces import Pieces
from geoseg.curves.texture import Texture, fetch_texture, sweep
from geoseg.curves.validity import plane_point
from geoseg.surface.graph import sum_rows
from geoseg.surface.surface import Surface


class RegionIntegrals:
    """Running sums over whole faces, each under the label of its corner 1, corrected along the curves."""

    def __init__(self, front: Front, texture: Texture, n_regions: int) -> None:
        self._front, self._texture, self._held = front, texture, held_by_vertices(front.surface, texture)
        front.labels.take_changes()
        self._sums = sum_rows(self._held, front.labels.values, n_regions)

    def current(self) -> NDArray[np.float64]:
        """A row for each region and a column for each density, at a cost linear in the curves."""
        front, count = self._front, len(self._sums)
        for vertices, old, new in front.labels.take_changes():
            moved = self._held.take(vertices, axis=0)
            self._sums += sum_rows(moved, new, count) - sum_rows(moved, old, count)
        return self._sums + cut_corrections(front, self._texture, front.network.regions, count)


def held_by_vertices(surface: Surface, texture: Texture) -> NDArray[np.float64]:
    """For each vertex, the integrals over the faces whose corner 1 it is."""
    held = np.zeros((len(surface.vertices), texture.densities.shape[1]))
    _integrate_faces(surface.faces, surface.face_areas, texture, held)
    return held


def cut_corrections(front: Front, texture: Texture, by_side: NDArray, count: int) -> NDArray[np.float64]:
    """What exact integrals over regions or patches differ by from the sums that their vertices hold."""
    pieces, areas = front.pieces, front.surface.face_areas
    strips = np.zeros((len(pieces.offsets) - 1, texture.densities.shape[1]))

    def integrate(part: slice) -> None:
        first, end = pieces.offsets[[part.start, part.stop]]
        _add_strips(pieces, first, end, areas, texture, np.zeros(len(texture.shares)), strips)

    in_parts(len(strips), integrate)
    left, right = by_side.reshape(-1, 2).T.astype(np.int32, order="C")
    return sum_rows(strips, left, count) - sum_rows(strips, right, count)


@inline_helper
def _weighted_sum(texture: Texture, face: int, column: int, shares: NDArray) -> float:
    total = 0.0
    for point in range(len(shares)):
        total += shares[point] * texture.densities[unsigned(texture.lattice[face, point]), column]
    return total


@kernel
def _integrate_faces(faces: NDArray, areas: NDArray, texture: Texture, held: NDArray) -> None:
    for face in range(len(faces)):
        for column in range(held.shape[1]):
            held[faces[face, 1], column] += areas[face] * _weighted_sum(texture, face, column, texture.shares)


@kernel
def _add_strips(
    pieces: Pieces, first: int, end: int, areas: NDArray, texture: Texture, shares: NDArray, strips: NDArray
) -> None:
    """Add to each segment what its pieces hand from the right to the left."""
    for piece in range(first, end):
        fetch_texture(texture, pieces.faces, piece)
        face = pieces.faces[piece]
        prefetch(areas, ahead(pieces.faces, piece, 8))
        start, stop = plane_point(pieces.starts, piece), plane_point(pieces.stops, piece)
        # The far edge has gone to corner 1 whole, so a curve that crosses it hands on the rest.
        if pieces.starts[piece, 0] == 0.0:
            sweep(texture.splits, (0.0, 1.0), start, shares)
        sweep(texture.splits, start, stop, shares)
        if pieces.stops[piece, 0] == 0.0:
            sweep(texture.splits, stop, (0.0, 1.0), shares)
        for column in range(strips.shape[1]):
            strips[pieces.segments[piece], column] += areas[face] * _weighted_sum(
                texture, face, column, shares
            )
        for point in range(len(shares)):
            shares[point] = 0.0
