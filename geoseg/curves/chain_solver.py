"""A direct solver for a positive definite system of 2×2 blocks on a network, linear in its nodes.

Along a curve the system is block tridiagonal, so its nodes are eliminated one by one. Only the junctions are
left for a general sparse solver.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import helper, kernel

Block = tuple[float, float, float, float]


class System(NamedTuple):
    """Blocks are stored as rows of four numbers."""

    diagonal: NDArray[np.float64]  # by node
    couplings: NDArray[np.float64]  # by side, from the node that it leaves to the one that it reaches
    right: NDArray[np.float64]


class _Record(NamedTuple):
    """An eliminated node's unknowns are `right` less the gains times its two neighbours' unknowns."""

    neighbours: NDArray[np.int64]
    gains: NDArray[np.float64]
    eliminated: NDArray[np.bool_]


def solve_system(system: System, origins: NDArray[np.int64], stars: NDArray[np.int64]) -> NDArray[np.float64]:
    """Two unknowns for each node. The system is used up."""
    count, origins, stars = len(stars), origins.copy(), stars.copy()
    record = _Record(np.full(2 * count, -1), np.empty((2 * count, 4)), np.zeros(count, np.bool_))
    _eliminate(system, origins, stars, record)
    if len(junctions := np.flatnonzero(~record.eliminated)):
        system.right[junctions] = _solve_junctions(system, origins, stars, junctions)
    _substitute(record, system.right)
    return system.right


def _solve_junctions(system: System, origins: NDArray, stars: NDArray, junctions: NDArray) -> NDArray:
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    sides = stars[junctions][stars[junctions] >= 0]
    rows, columns = (
        2 * np.searchsorted(junctions, np.concatenate([junctions, nodes]))[:, None]
        for nodes in (origins[sides], origins[sides ^ 1])
    )
    blocks = np.concatenate([system.diagonal[junctions], system.couplings[sides]])
    indices = np.add(rows, [0, 0, 1, 1]).ravel(), np.add(columns, [0, 1, 0, 1]).ravel()
    matrix = sparse.csc_matrix((blocks.ravel(), indices))
    return spsolve(matrix, system.right[junctions].ravel(), "MMD_AT_PLUS_A").reshape(-1, 2)


@helper
def _block(array: NDArray, index: int) -> Block:
    return array[index, 0], array[index, 1], array[index, 2], array[index, 3]


@helper
def _product(a: Block, b: Block) -> Block:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@helper
def _subtract_product(vectors: NDArray, index: int, block: Block, source: int) -> None:
    vectors[index, 0] -= block[0] * vectors[source, 0] + block[1] * vectors[source, 1]
    vectors[index, 1] -= block[2] * vectors[source, 0] + block[3] * vectors[source, 1]


@helper
def _replace_side(stars: NDArray, node: int, old: int, new: int) -> None:
    for slot in range(3):
        if stars[node, slot] == old:
            stars[node, slot] = new


@kernel
def _eliminate(system: System, origins: NDArray, stars: NDArray, record: _Record) -> None:
    diagonal, couplings, right = system
    for node in range(len(stars)):
        a, b, c = stars[node, 0], stars[node, 1], stars[node, 2]
        if min(a, b, c) >= 0:
            continue
        sides = max(a, b, c), a + b + c + 1 - max(a, b, c)
        pivot = _block(diagonal, node)
        scale = 1.0 / (pivot[0] * pivot[3] - pivot[1] * pivot[2])
        inverse = pivot[3] * scale, -pivot[1] * scale, -pivot[2] * scale, pivot[0] * scale
        x, y = right[node, 0], right[node, 1]
        right[node, 0], right[node, 1] = inverse[0] * x + inverse[1] * y, inverse[2] * x + inverse[3] * y
        record.eliminated[node] = True
        for slot in range(2):
            side = sides[slot]
            if side >= 0:
                other = record.neighbours[2 * node + slot] = origins[side ^ 1]
                gain, returning = _product(inverse, _block(couplings, side)), _block(couplings, side ^ 1)
                loss = _product(returning, gain)
                for entry in range(4):
                    record.gains[2 * node + slot, entry] = gain[entry]
                    diagonal[other, entry] -= loss[entry]
                _subtract_product(right, other, returning, node)
                _replace_side(stars, other, side ^ 1, -2 if sides[1] >= 0 else -1)
        if sides[1] < 0:
            continue
        # The two neighbours are now coupled directly, by the first side's segment.
        near, far = origins[sides[0] ^ 1], origins[sides[1] ^ 1]
        forth = _product(_block(couplings, sides[0] ^ 1), _block(record.gains, 2 * node + 1))
        back = forth[0], forth[2], forth[1], forth[3]
        for entry in range(4):
            couplings[sides[0] ^ 1, entry], couplings[sides[0], entry] = -forth[entry], -back[entry]
            if near == far:
                diagonal[near, entry] -= forth[entry] + back[entry]
        origins[sides[0]] = far
        _replace_side(stars, near, -2, -1 if near == far else sides[0] ^ 1)
        _replace_side(stars, far, -2, sides[0])


@kernel
def _substitute(record: _Record, unknowns: NDArray) -> None:
    for slot in range(len(record.neighbours) - 1, -1, -1):
        if record.neighbours[slot] >= 0:
            _subtract_product(unknowns, slot >> 1, _block(record.gains, slot), record.neighbours[slot])
