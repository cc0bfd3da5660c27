"""Densities that may be finer than the mesh on which the curves lie.

Each face is divided evenly into small triangles, within which the densities are linear. The way of a piece of
curve through them is plain arithmetic, so their number costs little beside the work on the mesh itself.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import helper, inline_helper, unsigned
from geoseg.compiled.prefetch import ahead, prefetch
from geoseg.curves.validity import Point
from geoseg.surface.nesting import Nesting, lattice_weights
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
    """What a unit of area costs in region k: `coefficients[k]` times the densities there."""

    texture: Texture
    coefficients: NDArray[np.float64]


def texture_on(nesting: Nesting, densities: NDArray[np.float32]) -> Texture:
    triangles = np.array([6, 3, 1])[np.count_nonzero(lattice_weights(nesting.splits) == 0, axis=1)]
    return Texture(densities, nesting.splits, nesting.lattice, triangles / triangles.sum())


@inline_helper
def fetch_texture(texture: Texture, faces: NDArray, index: int) -> None:
    """Call for the texture of the faces that come a little later in a list."""
    prefetch(texture.lattice, ahead(faces, index, 12))
    face = ahead(faces, index, 6)
    for point in range(texture.lattice.shape[1]):
        prefetch(texture.densities, texture.lattice[face, point])


@helper
def _row_start(splits: int, row: int) -> int:
    return row * (2 * splits + 3 - row) >> 1


@helper
def _square_at(splits: int, point: Point) -> tuple[int, int]:
    """The place and the row of a square of two small triangles. Each row ends with half of one."""
    j = min(int(point[1] * splits), splits - 1)
    return min(int(point[0] * splits), splits - 1 - j), j


@inline_helper
def _next_line(first: float, last: float, passed: float) -> float:
    """The share of the way from first to last, after the one passed, at which a number is next whole."""
    rate, origin = abs(last - first), first if last > first else -first
    return (np.floor(origin + passed * rate + _PASSED) + 1 - origin) * (1 / rate)


@helper
def between(start: Point, stop: Point, share: float) -> Point:
    return start[0] + share * (stop[0] - start[0]), start[1] + share * (stop[1] - start[1])


@inline_helper
def savings_near(costs: Costs, face: int, point: Point, old: int, new: int) -> Vector:
    """How much less a unit of area costs in the new region than in the old, in the small triangle at a point.

    That linear function is given by its values at the corners of the whole face.
    """
    densities, splits, lattice, _ = costs.texture
    i, j = _square_at(splits, point)
    flipped = int(i + j + 1 < min((point[0] + point[1]) * splits, splits))
    below, above = _row_start(splits, j) + i, _row_start(splits, j + 1) + i
    # By arithmetic, since the processor cannot guess which of a square's triangles it will be.
    turn = flipped * (above - below - 1)
    right, left = (
        unsigned(lattice[face, unsigned(below + 1 + turn)]),
        unsigned(lattice[face, unsigned(above - turn)]),
    )
    apex = unsigned(lattice[face, unsigned(below + turn + 2 * flipped)])
    level = across = up = 0.0
    for column in range(costs.coefficients.shape[1]):
        saving = costs.coefficients[old, column] - costs.coefficients[new, column]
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
    (x0, y0), (x1, y1), passed = start, stop, 0.0
    while passed < 1.0:
        reached = min(
            _next_line(splits * x0, splits * x1, passed),
            _next_line(splits * y0, splits * y1, passed),
            _next_line(splits * (x0 + y0), splits * (x1 + y1), passed),
            1.0,
        )
        i, j = _square_at(splits, between(start, stop, (passed + reached) / 2))
        # Within one small triangle the integral along a row is quadratic, so Gauss's two points are exact.
        part = whole = 0.0, 0.0, 0.0, 0.0
        for place in (0.5 - _GAUSS, 0.5 + _GAUSS):
            x, y = between(start, stop, passed + place * (reached - passed))
            part = _across_square(x * splits - i, y * splits - j, part)
            whole = _across_square(1.0, y * splits - j, whole)
        below, above = _row_start(splits, j), _row_start(splits, j + 1)
        height, passed = (y1 - y0) * (reached - passed) / splits, reached
        for square in range(i):
            _add_square(shares, below + square, above + square, height, whole)
        _add_square(shares, below + i, above + i, height, part)


@helper
def _add_square(shares: NDArray, below: int, above: int, height: float, integrals: Four) -> None:
    shares[unsigned(below)] += height * integrals[0]
    shares[unsigned(below + 1)] += height * integrals[1]
    shares[unsigned(above)] += height * integrals[2]
    shares[unsigned(min(above + 1, len(shares) - 1))] += height * integrals[3]  # nothing, at a row's end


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
