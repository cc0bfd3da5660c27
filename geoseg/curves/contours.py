"""The network as polylines, each closed or running from one junction or rim end to the next."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import kernel
from geoseg.curves.front import Front
from geoseg.curves.network import Network, Nodes, next_side

# A point this close to a great circle, relative to the segment's length, lies on it.
_ON_GREAT_CIRCLE = 1e-6


class Contours(NamedTuple):
    """Contour c has the points `offsets[c]:offsets[c + 1]`. A closed one ends with its first point."""

    points: NDArray[np.float64]
    offsets: NDArray[np.int64]
    sides: NDArray[np.int64]  # the first side of each, which has the contour's left region


def contours_of(front: Front, *, great_circles: bool = False) -> Contours:
    """The curves as they lie on the faces.

    On a sphere about the origin, `great_circles` leaves out the points that lie on the arc between two nodes.
    """
    network, positions, pieces = front.network, front.nodes.positions, front.pieces
    sides, opens = np.empty(len(pieces.offsets) - 1, np.int64), np.zeros(len(pieces.offsets) - 1, np.bool_)
    _chain_sides(network, front.nodes, np.zeros(len(sides), np.bool_), sides, opens)

    # Every side gives the far end of each of its pieces, in its own direction.
    counts = np.diff(pieces.offsets)[sides >> 1]
    owners = np.repeat(np.arange(len(sides)), counts)
    ranks = np.arange(len(owners)) - np.repeat(np.cumsum(counts) - counts, counts)
    backward, last = (sides[owners] & 1).astype(bool), ranks == counts[owners] - 1
    chosen = pieces.offsets[sides[owners] >> 1] + np.where(backward, counts[owners] - 1 - ranks, ranks)
    weights = np.where(backward[:, None], pieces.starts[chosen], pieces.stops[chosen])
    points = np.einsum(
        "pc,pcx->px", weights, front.surface.vertices[front.surface.faces[pieces.faces[chosen]]]
    )
    tails, heads = positions[network.origins[sides[owners]]], positions[network.origins[sides[owners] ^ 1]]
    points[last] = heads[last]
    if great_circles:
        poles = np.cross(tails, heads - tails)
        astray = np.abs(np.sum(poles * (points - tails), axis=1)) > _ON_GREAT_CIRCLE * np.sum(
            poles**2, axis=1
        )
        points, owners = points[last | astray], owners[last | astray]

    firsts = np.searchsorted(owners, np.flatnonzero(opens))
    points = np.insert(points, firsts, positions[network.origins[sides[opens]]], axis=0)
    return Contours(points, np.append(firsts + np.arange(len(firsts)), len(points)), sides[opens])


@kernel
def _chain_sides(network: Network, nodes: Nodes, used: NDArray, sides: NDArray, opens: NDArray) -> None:
    count = 0
    for loops in (False, True):
        for first in range(len(network.origins)):
            if used[first >> 1] or not (loops or nodes.degrees[network.origins[first]] != 2):
                continue
            opens[count], side = True, first
            while not used[side >> 1]:
                used[side >> 1], sides[count] = True, side
                count += 1
                if nodes.degrees[network.origins[side ^ 1]] == 2:
                    side = next_side(network, nodes, side)
