"""Moving the nodes as far along their steps as keeps the network valid."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.curves.front import Front
from geoseg.curves.network import Network
from geoseg.curves.pieces import LEAVES_SURFACE
from geoseg.curves.walk import walk

_MOST_ATTEMPTS = 30


class Hindrance(NamedTuple):
    """What held nodes back. It shows where the topology wants to change."""

    shares: NDArray[np.float64]  # of its move, by node: 1, 0.5 or 0
    collisions: NDArray[np.int64]  # pairs of segments that would have crossed
    grounded: NDArray[np.bool_]  # by node: it would have left the surface
    snagged: NDArray[np.bool_]  # by segment: it would have passed over a corner of the rim
    stalled: bool  # no valid move was found at all


def move_nodes(front: Front, moves: NDArray[np.float64]) -> Hindrance:
    """Move all nodes at once. Those to blame for a fault try half of their move, and then stay."""
    start, count = front.network, len(moves)
    on_rim = front.nodes.degrees == 1
    shares, grounded = np.ones(count), np.zeros(count, np.bool_)
    snagged, collisions = np.zeros(len(start.origins) // 2, np.bool_), [np.empty((0, 2), np.int64)]
    trial = start._replace(faces=start.faces.copy(), weights=start.weights.copy())
    pending = np.arange(count)
    for _ in range(_MOST_ATTEMPTS):
        blamed = _displace(front, trial, pending, on_rim[pending], moves[pending] * shares[pending, None])
        grounded[blamed] = True
        if not len(blamed):
            objection = front.propose(trial)
            if objection is None:
                return Hindrance(shares, np.concatenate(collisions), grounded, snagged, stalled=False)
            collisions.append(objection.collisions)
            snagged |= (objection.faults & LEAVES_SURFACE) > 0
            pairs = start.origins.reshape(-1, 2)[objection.faults > 0]
            # An end that slides round a corner of the rim is held back first, so that its curve can follow.
            sliding = on_rim[pairs] & (shares[pairs] > 0)
            blamed = np.unique(pairs[sliding | ~sliding.any(axis=1, keepdims=True)])
        pending = blamed[shares[blamed] > 0]
        if not len(pending):
            break
        shares[pending] = np.where(shares[pending] == 1, 0.5, 0)
    return Hindrance(np.zeros(count), np.concatenate(collisions), grounded, snagged, stalled=True)


def _displace(front: Front, trial: Network, nodes: NDArray, on_rim: NDArray, moves: NDArray) -> NDArray:
    """Place some nodes of the trial network. Returns those that the rim has stopped."""
    surface, faces, weights = front.surface, front.network.faces[nodes], front.network.weights[nodes]
    steps = np.where(on_rim[:, None], 0.0, moves)
    trial.faces[nodes], trial.weights[nodes], stopped = walk(surface.geometry, faces, weights, steps)
    if len(ends := np.flatnonzero(on_rim)):
        ends = ends[moves[ends].any(axis=1)]
        distances = np.sum(moves[ends] * surface.rim.tangents(faces[ends], weights[ends]), axis=1)
        trial.faces[nodes[ends]], trial.weights[nodes[ends]] = surface.rim.slide(
            faces[ends], weights[ends], distances
        )
    return nodes[stopped]
