"""Densities that may be finer than the mesh on which the curves lie.

Each face is divided evenly into small triangles, within which the densities are linear. The way of a piece of
curve through them is plain arithmetic, so their number costs little beside the work on the mesh itself.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.curves.validity import Point
from geoseg.surface.kernel import helper
from geoseg.surface.nesting import Nesting, lattice_weights
from geoseg.surface.prefetch import prefetch
from geoseg.surface.vectors import Vector

# A point that lies this close before a line of the lattice has passed it.
_PASSED = 1e-9
_GAUSS = 12**-0.5

Four = tuple[float, float, float, float]


class Texture(NamedTuple):
    densities: NDArray[np.float32]  # by fine vertex, a column each
    splits: int
    lattice: NDArray[np.int32]
    shares: NDArray[np.float64]  # of a face's area, that each point of its lattice stands for


class Costs(NamedTuple):
    """What a unit of area costs in region k: `prices[k]` times the densities there."""

    texture: Texture
    prices: NDArray[np.float64]


def texture_on(nesting: Nesting, densities: NDArray[np.float32]) -> Texture:
    triangles = np.array([6, 3, 1])[np.count_nonzero(lattice_weights(nesting.splits) == 0, axis=1)]
    return Texture(densities, nesting.splits, nesting.lattice, triangles / triangles.sum())


@helper
def fetch_ahead(texture: Texture, faces: NDArray, index: int) -> None:
    """Call for the texture of the faces that come a little later in a list."""
    prefetch(texture.lattice, faces[min(index + 12, len(faces) - 1)])
    face = faces[min(index + 6, len(faces) - 1)]
    for point in range(texture.lattice.shape[1]):
        prefetch(texture.densities, texture.lattice[face, point])


@helper
def _row_start(splits: int, row: int) -> int:
    return row * (2 * splits + 3 - row) // 2


@helper
def _square_at(splits: int, point: Point) -> tuple[int, int]:
    """The place and the row of a square of two small triangles. Each row ends with half of one."""
    j = min(int(point[1] * splits), splits - 1)
    return min(int(point[0] * splits), splits - 1 - j), j


@helper
def _next_line(splits: int, start: Point, stop: Point, passed: float) -> float:
    """The share of the way from start to stop at which a piece next leaves a small triangle, or else 1."""
    nearest = 1.0
    for first, last in ((start[0], stop[0]), (start[1], stop[1]), (start[0] + start[1], stop[0] + stop[1])):
        rate = splits * abs(last - first)
        origin = splits * (first if last > first else -first)
        nearest = min(nearest, (math.floor(origin + passed * rate + _PASSED) + 1 - origin) / rate)
    return nearest


@helper
def between(start: Point, stop: Point, share: float) -> Point:
    return start[0] + share * (stop[0] - start[0]), start[1] + share * (stop[1] - start[1])


@helper
def savings_near(costs: Costs, face: int, point: Point, old: int, new: int) -> Vector:
    """How much less a unit of area costs in the new region than in the old, in the small triangle at a point.

    That linear function is given by its values at the corners of the whole face.
    """
    densities, splits, lattice, _ = costs.texture
    i, j = _square_at(splits, point)
    flipped = 1 if i + j + 1 < min((point[0] + point[1]) * splits, splits) else 0
    below, above = _row_start(splits, j) + i, _row_start(splits, j + 1) + i
    right, left, apex = lattice[face, below + 1], lattice[face, above], lattice[face, below]
    if flipped:
        right, left, apex = left, right, lattice[face, above + 1]
    level = across = up = 0.0
    for column in range(costs.prices.shape[1]):
        saving = costs.prices[old, column] - costs.prices[new, column]
        at_apex = saving * densities[apex, column]
        level += at_apex
        across += saving * densities[right, column] - at_apex
        up += saving * densities[left, column] - at_apex
    across, up = across * (1 - 2 * flipped), up * (1 - 2 * flipped)
    level -= across * (i + flipped) + up * (j + flipped)
    return level, level + across * splits, level + up * splits


@helper
def sweep(splits: int, start: Point, stop: Point, shares: NDArray) -> None:
    """Add to the lattice points' shares of a face the strip between a piece and the edge opposite corner 1.

    Round a loop these signed strips add up to the area inside (Green's theorem).
    """
    passed = 0.0
    while passed < 1.0:
        reached = _next_line(splits, start, stop, passed)
        i, j = _square_at(splits, between(start, stop, (passed + reached) / 2))
        # Within one small triangle the integral along a row is quadratic, so Gauss's two points are exact.
        part = whole = 0.0, 0.0, 0.0, 0.0
        for place in (0.5 - _GAUSS, 0.5 + _GAUSS):
            x, y = between(start, stop, passed + place * (reached - passed))
            part = _across_square(x * splits - i, y * splits - j, part)
            whole = _across_square(1.0, y * splits - j, whole)
        below, above = _row_start(splits, j), _row_start(splits, j + 1)
        height, passed = (stop[1] - start[1]) * (reached - passed) / splits, reached
        for square in range(i + 1):
            found = whole if square < i else part
            shares[below + square] += height * found[0]
            shares[below + square + 1] += height * found[1]
            shares[above + square] += height * found[2]
            if square + j + 1 < splits:
                shares[above + square + 1] += height * found[3]


@helper
def _across_square(run: float, rise: float, sums: Four) -> Four:
    """Add the integrals of the four corners' hat functions from a square's left side to a point in it."""
    lower = min(run, 1 - rise)
    upper = run - lower
    return (
        sums[0] + lower * (1 - rise - lower / 2),
        sums[1] + lower * lower / 2 + upper * (1 - rise),
        sums[2] + lower * rise + upper * (rise - upper / 2),
        sums[3] + upper * upper / 2,
    )
