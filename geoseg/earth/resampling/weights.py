"""The weight of a cell at a vertex: the integral over the cell of the vertex's hat function."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import kernel
from geoseg.compiled.threads import side_by_side, thread_count
from geoseg.earth.grids.recognise import Grid
from geoseg.earth.resampling.points import Sums, points_in, sum_by_cell
from geoseg.earth.resampling.symmetry import TURNS, Turn, turn_of
from geoseg.surface.icosphere import edge_length
from geoseg.surface.locate import FaceTree
from geoseg.surface.surface import Surface

# Points half an edge apart beat against the mesh's rows, so that a vertex gets up to this much too much or
# too little. One that is further off lies at the grid's rim.
_RIPPLE = 0.2
_BALANCING_ROUNDS = 2
_OVERSHOOT = 1.25  # part of each correction returns to the vertex that it came from


def hat_weights(grid: Grid, level: int, tree: FaceTree, surface: Surface) -> list[Sums]:
    """Blocks of weights in steradians. Those of a cell add up to its area."""
    areas, square_radius = grid.cell_areas.reshape(-1), (1000 * grid.body.radius_km) ** 2

    def integrate(cells: NDArray) -> list[Sums]:
        blocks, scratch = [], np.zeros(len(surface.vertices), np.int32)
        for points in points_in(grid, cells, edge_length(level) / 2):
            faces, hats = tree.locate(points.directions)
            sizes = areas[points.cells] / square_radius
            blocks.append(sum_by_cell(points, sizes, faces, surface.faces, hats, scratch))
        return blocks

    turn = turn_of(grid, level, surface)
    shares = np.array_split(
        np.flatnonzero((areas > 0) & (turn.first_fifth if turn else True)), thread_count()
    )
    weights = [
        block for part in side_by_side(*(partial(integrate, each) for each in shares)) for block in part
    ]
    _balance(weights, surface.vertex_areas, turn)
    if turn:
        for index in range((TURNS - 1) * len(weights)):
            cells, ends, targets, amounts = weights[index]
            weights.append(Sums(turn.cells.take(cells), ends, turn.vertices.take(targets), amounts))
    return weights


def _balance(weights: list[Sums], vertex_areas: NDArray, turn: Turn | None) -> None:
    """Even out the ripple by moving weight among the vertices of each cell, as in Sinkhorn's scaling."""
    factors, received = np.ones(len(vertex_areas), np.float32), np.zeros(len(vertex_areas))
    for _ in range(_BALANCING_ROUNDS + 1):
        for block in weights:
            _rescale(block, factors, received)
        if turn:
            own = received.copy()
            for _ in range(TURNS - 1):
                np.add(own, received.take(turn.vertices), out=received)
        _correct(received, vertex_areas, factors)


@kernel
def _rescale(weights: Sums, factors: NDArray, received: NDArray) -> None:
    """Multiply weights by their vertex's factor, keeping each cell's total, and add them to `received`."""
    start = 0
    for index in range(len(weights.ends)):
        end, before, after = weights.ends[index], 0.0, 0.0
        for entry in range(start, end):
            before += weights.amounts[entry]
            weights.amounts[entry] *= factors[weights.targets[entry]]
            after += weights.amounts[entry]
        restore = before / after
        for entry in range(start, end):
            weights.amounts[entry] *= restore
            received[weights.targets[entry]] += weights.amounts[entry]
        start = end


@kernel
def _correct(received: NDArray, vertex_areas: NDArray, factors: NDArray) -> None:
    for vertex in range(len(received)):
        excess = received[vertex] / vertex_areas[vertex] - 1.0
        factors[vertex] = 1.0 - _OVERSHOOT * excess if abs(excess) < _RIPPLE else 1.0
        received[vertex] = 0.0
