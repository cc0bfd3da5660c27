"""The curves, as flat arrays of nodes and of the segments between them.

Segment s has two sides. Side `2 * s` runs from its tail to its head, side `2 * s + 1` runs back, and each has
its region on its left. So `side ^ 1` is the opposite side and `side >> 1` the segment.

A node joins two segments, or three at a junction, and lies strictly inside a face. A node with one segment
ends a curve on the rim of the surface, and has one barycentric weight of exactly zero.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import helper, kernel
from geoseg.compiled.prefetch import ahead, prefetch
from geoseg.surface.surface import Geometry, fetch_faces, hat_gradients, interpolate
from geoseg.surface.vectors import Vector, dot, row, store, times, unit

# The least barycentric weight of a node, which keeps it off the edges where its face would be in doubt.
CLEARANCE = 1e-7
# Where the smooth normal leans further than this cosine from the face's own, the surface has a crease.
_CREASE = 0.9


class Network(NamedTuple):
    faces: NDArray[np.int64]  # by node
    weights: NDArray[np.float64]  # by node, barycentric
    origins: NDArray[np.int64]  # by side, the node that it leaves
    regions: NDArray[np.int64]  # by side


class Nodes(NamedTuple):
    """What follows for each node from the network and the surface."""

    positions: NDArray[np.float64]
    normals: NDArray[np.float64]
    stars: NDArray[np.int64]  # the sides that leave it, padded with -1
    degrees: NDArray[np.int64]


def describe_nodes(geometry: Geometry, network: Network) -> Nodes:
    count = len(network.faces)
    nodes = Nodes(
        np.empty((count, 3)), np.empty((count, 3)), np.full((count, 3), -1), np.zeros(count, np.int64)
    )
    _describe_nodes(geometry, network, nodes)
    return nodes


def of_segments(
    faces: NDArray, weights: NDArray, ends: NDArray, regions: NDArray
) -> tuple[Network, NDArray[np.int64]]:
    """The network of segments given as pairs of nodes and of regions. Also returns the nodes that it uses."""
    used = np.zeros(len(faces), np.bool_)
    used[ends.ravel()] = True
    nodes, origins = np.flatnonzero(used), (np.cumsum(used) - 1)[ends.ravel()]
    return Network(faces[nodes], weights.take(nodes, axis=0), origins, regions.ravel()), nodes


def joined(first: Network, second: Network) -> Network:
    """Two networks with no node in common, as one."""
    shifted = second._replace(origins=second.origins + len(first.faces))
    return Network(*(np.concatenate(pair) for pair in zip(first, shifted, strict=True)))


@helper
def next_side(network: Network, nodes: Nodes, side: int) -> int:
    """The side that goes on round the same patch, or -1 at the rim."""
    node = network.origins[side ^ 1]
    for slot in range(min(nodes.degrees[node], 3)):
        if network.regions[nodes.stars[node, slot]] == network.regions[side]:
            return nodes.stars[node, slot]
    return -1


@helper
def inside(weights: Vector) -> Vector:
    """Barycentric weights moved just clear of the face's edges."""
    clear = max(weights[0], CLEARANCE), max(weights[1], CLEARANCE), max(weights[2], CLEARANCE)
    return times(clear, 1.0 / (clear[0] + clear[1] + clear[2]))


@helper
def edge_under(weights: Vector) -> int:
    """The corner whose half-edge holds a point, or -1 for a point inside the face."""
    if weights[2] == 0.0:
        return 0
    if weights[0] == 0.0:
        return 1
    return 2 if weights[1] == 0.0 else -1


@helper
def on_edge(corner: int, along: float) -> Vector:
    """The barycentric weights of a point some share of the way along a corner's half-edge."""
    along = min(max(along, CLEARANCE), 1.0 - CLEARANCE)
    if corner == 0:
        return 1.0 - along, along, 0.0
    if corner == 1:
        return 0.0, 1.0 - along, along
    return along, 0.0, 1.0 - along


@kernel
def _describe_nodes(geometry: Geometry, network: Network, nodes: Nodes) -> None:
    for node in range(len(network.faces)):
        soon = ahead(network.faces, node, 8)
        fetch_faces(geometry, soon, ahead(network.faces, node, 16))
        for corner in range(3):
            prefetch(geometry.vertex_normals, geometry.faces[soon, corner])
        face, weights = network.faces[node], row(network.weights, node)
        store(nodes.positions, node, interpolate(geometry.vertices, geometry.faces, face, weights))
        smooth = unit(interpolate(geometry.vertex_normals, geometry.faces, face, weights))
        flat = hat_gradients(geometry.vertices, geometry.faces, face)[3]
        store(nodes.normals, node, smooth if dot(smooth, flat) > _CREASE else flat)
    for side in range(len(network.origins)):
        node = network.origins[side]
        nodes.stars[node, min(nodes.degrees[node], 2)] = side
        nodes.degrees[node] += 1
