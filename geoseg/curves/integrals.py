"""Exact integrals over the regions of fields that are linear in each face."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.curves.front import Front
from geoseg.curves.pieces import Pieces
from geoseg.curves.validity import turn
from geoseg.surface.graph import sum_rows
from geoseg.surface.kernel import helper, kernel
from geoseg.surface.vectors import Vector


class Costs(NamedTuple):
    """What a unit of area costs in region k at vertex v: `prices[k] @ moments[v]`."""

    moments: NDArray[np.float32]
    prices: NDArray[np.float64]


@helper
def corner_savings(costs: Costs, faces: NDArray, face: int, old: int, new: int) -> Vector:
    """How much less a unit of area costs in the new region than in the old, at each corner of a face."""
    first = second = third = 0.0
    for column in range(costs.prices.shape[1]):
        saving = costs.prices[old, column] - costs.prices[new, column]
        first += saving * costs.moments[faces[face, 0], column]
        second += saving * costs.moments[faces[face, 1], column]
        third += saving * costs.moments[faces[face, 2], column]
    return first, second, third


class RegionIntegrals:
    """Running sums over whole vertices, corrected in the faces that the curves cut."""

    def __init__(self, front: Front, densities: NDArray[np.float32], n_regions: int) -> None:
        self._front, self._densities = front, densities
        front.labels.take_changes()
        self._sums = sum_rows(densities * front.surface.vertex_areas[:, None], front.labels.values, n_regions)

    def current(self) -> NDArray[np.float64]:
        """A row for each region and a column for each density, at a cost linear in the curves."""
        front = self._front
        for vertices, old, new in front.labels.take_changes():
            moved = self._densities[vertices] * front.surface.vertex_areas[vertices, None]
            self._sums += sum_rows(moved, new, len(self._sums)) - sum_rows(moved, old, len(self._sums))
        return self._sums + cut_corrections(
            front, self._densities, front.labels.values, front.network.regions, len(self._sums)
        )


def cut_corrections(
    front: Front, densities: NDArray[np.float32], by_vertex: NDArray, by_side: NDArray, count: int
) -> NDArray[np.float64]:
    """What exact integrals over regions or patches differ by from sums over their vertices."""
    corrections, surface = np.zeros((count, densities.shape[1])), front.surface
    first_pieces = front.contacts.first_pieces
    _correct(
        surface.faces,
        surface.face_areas,
        front.pieces,
        first_pieces,
        densities,
        by_vertex,
        by_side,
        corrections,
    )
    return corrections


@kernel
def _correct(
    faces: NDArray,
    face_areas: NDArray,
    pieces: Pieces,
    first_pieces: NDArray,
    densities: NDArray,
    by_vertex: NDArray,
    by_side: NDArray,
    corrections: NDArray,
) -> None:
    """Green's theorem, with signed triangles from corner 0 to the pieces and to parts of the far edge."""
    for piece in first_pieces:
        face = pieces.faces[piece]
        for corner in range(3):
            for column in range(densities.shape[1]):
                third = face_areas[face] / 3 * densities[faces[face, corner], column]
                corrections[by_vertex[faces[face, corner]], column] -= third
                corrections[by_vertex[faces[face, 1]], column] += third
    for piece in range(len(pieces.faces)):
        face, segment = pieces.faces[piece], pieces.segments[piece]
        start = pieces.starts[piece, 1], pieces.starts[piece, 2]
        stop = pieces.stops[piece, 1], pieces.stops[piece, 2]
        # The far edge has gone to corner 1 whole, so a curve that crosses it hands on the rest.
        before = (0.0, 1.0) if pieces.starts[piece, 0] == 0.0 else start
        after = (0.0, 1.0) if pieces.stops[piece, 0] == 0.0 else stop
        share = second = third = 0.0
        for a, b in ((before, start), (start, stop), (stop, after)):
            area = turn((0.0, 0.0), a, b)
            share += area
            second += area * (a[0] + b[0]) / 3
            third += area * (a[1] + b[1]) / 3
        for column in range(densities.shape[1]):
            integral = face_areas[face] * (
                (share - second - third) * densities[faces[face, 0], column]
                + second * densities[faces[face, 1], column]
                + third * densities[faces[face, 2], column]
            )
            corrections[by_side[2 * segment], column] += integral
            corrections[by_side[2 * segment + 1], column] -= integral
