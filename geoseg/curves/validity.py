"""The checks on a network's shape: no crossings, sound junctions, and no curve hidden inside one face.

Together with the check of the regions in `labels`, they imply that the regions agree round every patch:
each part of a face is then bounded by one cycle, which reaches the face's edges.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import helper, kernel
from geoseg.curves.network import Network, Nodes, edge_under, next_side
from geoseg.curves.pieces import HIDDEN, INVALID, Pieces
from geoseg.surface.graph import number_sets, unite
from geoseg.surface.vectors import row

Point = tuple[float, float]

# Pieces that come closer than rounding can judge count as crossing. In barycentric units, squared.
_TOUCHING = 1e-12
_APART = 1e-11  # the same along an axis, and not squared


class Contacts(NamedTuple):
    collisions: NDArray[np.int64]  # pairs of segments that cross
    near_pairs: NDArray[np.int64]  # pairs that only share a face


def find_contacts(
    network: Network, pieces: Pieces, face_slots: NDArray[np.int32], faults: NDArray[np.uint8]
) -> Contacts:
    """Compare the pieces within each face, and mark the segments that cross in `faults`.

    The faces play the part of the paper's background grid, so the cost is linear in the pieces.
    `face_slots` is scratch space, all zero before and after.
    """
    room, earlier = len(faults) + 64, np.empty(len(pieces.faces), np.int64)
    while True:
        contacts = np.empty((room, 3), np.int64)
        count = _find_contacts(network, pieces, face_slots, earlier, contacts)
        face_slots[pieces.faces] = 0
        if count <= room:
            pairs, crossing = contacts[:count, :2], contacts[:count, 2] > 0
            faults[pairs[crossing]] |= INVALID
            return Contacts(pairs[crossing], pairs[~crossing])
        room = count


def check_nodes(
    network: Network, nodes: Nodes, pieces: Pieces, faults: NDArray[np.uint8]
) -> NDArray[np.int64]:
    """Mark the segments at unsound nodes in `faults`. Returns each node's connected part of the network."""
    parts = np.arange(len(network.faces))
    _check_nodes(network, nodes, pieces, parts, np.zeros(len(parts), np.bool_), faults)
    return parts


@helper
def plane_point(weights: NDArray, index: int) -> Point:
    """Two barycentric weights serve as plane coordinates that keep the face's orientation."""
    return weights[index, 1], weights[index, 2]


@helper
def turn(a: Point, b: Point, c: Point) -> float:
    """Twice the signed area of a triangle: positive if c lies left of the line from a to b."""
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


@helper
def _clear_of(a: Point, b: Point, c: Point, d: Point) -> bool:
    """Whether the piece cd lies wholly to one side of the piece ab, or beyond it along an axis."""
    first, second = turn(a, b, c), turn(a, b, d)
    if min(first, second) > _TOUCHING or max(first, second) < -_TOUCHING:
        return True
    return max(min(c[0], d[0]) - max(a[0], b[0]), min(c[1], d[1]) - max(a[1], b[1])) > _APART


@helper
def _end_nodes(network: Network, pieces: Pieces, piece: int) -> tuple[int, int]:
    """The nodes at the two ends of a piece. An end on an edge gets a negative number of its own."""
    segment = pieces.segments[piece]
    start = network.origins[2 * segment] if piece == pieces.offsets[segment] else -1 - piece
    stop = network.origins[2 * segment + 1] if piece + 1 == pieces.offsets[segment + 1] else -1 - piece
    return start, stop


@kernel
def _find_contacts(
    network: Network, pieces: Pieces, face_slots: NDArray, earlier: NDArray, contacts: NDArray
) -> int:
    count = 0
    for piece in range(len(pieces.faces)):
        other = earlier[piece] = face_slots[pieces.faces[piece]] - 1
        face_slots[pieces.faces[piece]] = piece + 1
        while other >= 0:
            start, stop = _end_nodes(network, pieces, piece)
            other_start, other_stop = _end_nodes(network, pieces, other)
            if start != other_start and start != other_stop and stop != other_start and stop != other_stop:
                a, b = plane_point(pieces.starts, piece), plane_point(pieces.stops, piece)
                c, d = plane_point(pieces.starts, other), plane_point(pieces.stops, other)
                if count < len(contacts):
                    contacts[count, 0], contacts[count, 1] = pieces.segments[other], pieces.segments[piece]
                    contacts[count, 2] = not (_clear_of(a, b, c, d) or _clear_of(c, d, a, b))
                count += 1
            other = earlier[other]
    return count


@helper
def _first_target(pieces: Pieces, side: int) -> Point:
    """The far end of the piece with which a side leaves its node."""
    if side & 1:
        return plane_point(pieces.starts, pieces.offsets[(side >> 1) + 1] - 1)
    return plane_point(pieces.stops, pieces.offsets[side >> 1])


@helper
def _is_sound(network: Network, nodes: Nodes, pieces: Pieces, node: int) -> bool:
    degree = nodes.degrees[node]
    if degree > 3 or (degree == 1) != (edge_under(row(network.weights, node)) >= 0):
        return False
    centre, left_turns = plane_point(network.weights, node), 0
    for slot in range(degree):
        side = nodes.stars[node, slot]
        if network.regions[side] == network.regions[side ^ 1]:
            return False
        if pieces.offsets[side >> 1] == pieces.offsets[(side >> 1) + 1]:
            return True  # The segment has no path, and bears the blame alone.
    for slot in range(degree if degree > 1 else 0):
        side = nodes.stars[node, slot]
        clockwise = next_side(network, nodes, side ^ 1)
        if clockwise < 0 or network.origins[clockwise ^ 1] == network.origins[side ^ 1]:
            return False
        a, b = _first_target(pieces, clockwise), _first_target(pieces, side)
        opening = turn(centre, a, b)
        alike = (a[0] - centre[0]) * (b[0] - centre[0]) + (a[1] - centre[1]) * (b[1] - centre[1]) > 0.0
        if alike and abs(opening) <= _TOUCHING:
            return False
        left_turns += opening > 0.0
    # Of three angles that make one full turn, at most one is reflex.
    return degree < 3 or left_turns >= 2


@kernel
def _check_nodes(
    network: Network, nodes: Nodes, pieces: Pieces, parts: NDArray, anchored: NDArray, faults: NDArray
) -> None:
    origins = network.origins
    for node in range(len(parts)):
        if not _is_sound(network, nodes, pieces, node):
            for slot in range(min(nodes.degrees[node], 3)):
                faults[nodes.stars[node, slot] >> 1] |= INVALID
    for segment in range(len(faults)):
        unite(parts, origins[2 * segment], origins[2 * segment + 1])
    number_sets(parts)
    for side in range(len(origins)):
        node = origins[side]
        if network.faces[node] != network.faces[origins[side ^ 1]] or nodes.degrees[node] == 1:
            anchored[parts[node]] = True
    for segment in range(len(faults)):
        if not anchored[parts[origins[2 * segment]]]:
            faults[segment] |= HIDDEN
