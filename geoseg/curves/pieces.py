"""Each segment laid on the surface, as one straight piece in every face that it passes through.

Whether curves cross is then a plane question inside one face, so curves on two sheets that nearly touch
cannot see each other.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import helper, kernel
from geoseg.compiled.prefetch import ahead
from geoseg.compiled.threads import in_parts
from geoseg.curves.network import Network, Nodes, on_edge
from geoseg.curves.unfold import Gates, find_way, room_for_gates, share_of_gate
from geoseg.surface.surface import Geometry, fetch_faces, interpolate
from geoseg.surface.vectors import Vector, cross, dot, minus, norm, plus, row, store, times, unit

# What can be wrong with a segment.
INVALID = 1
LEAVES_SURFACE = 2
HIDDEN = 4  # it belongs to curves that lie wholly inside one face

# A segment crosses a fold if the cosine between the normals at its ends is less than this.
_FOLD = 0.5
# A path this many times as long as its chord has gone round the surface the wrong way.
_LONGEST_DETOUR = 2.5
# How near to a vertex a segment passes when it has to bend round it, as a share of the edge.
_BEND_CLEARANCE = 0.01


class Pieces(NamedTuple):
    """Segment s is made of the pieces `offsets[s]:offsets[s + 1]`, from its tail to its head."""

    offsets: NDArray[np.int64]
    segments: NDArray[np.int64]
    faces: NDArray[np.int64]
    starts: NDArray[np.float64]  # barycentric
    stops: NDArray[np.float64]
    lengths: NDArray[np.float64]
    chords: NDArray[np.float64]  # by side, from its node to the next, with any fold between them opened out


def lay_segments(geometry: Geometry, network: Network, nodes: Nodes, faults: NDArray[np.uint8]) -> Pieces:
    """Cut the segments into pieces. One that has no path gets no pieces, and a mark in `faults`."""

    def laid(part: slice) -> Pieces:
        origins = network.origins[2 * part.start : 2 * part.stop]
        return _laid(geometry, network._replace(origins=origins), nodes, faults[part])

    return reduce(_joined, in_parts(len(faults), laid))


def _joined(first: Pieces, second: Pieces) -> Pieces:
    renumbered = second._replace(
        offsets=second.offsets[1:] + len(first.faces), segments=second.segments + (len(first.offsets) - 1)
    )
    return Pieces._make(map(np.concatenate, zip(first, renumbered, strict=True)))


def _laid(geometry: Geometry, network: Network, nodes: Nodes, faults: NDArray[np.uint8]) -> Pieces:
    offsets, chords = np.zeros(len(faults) + 1, np.int64), np.empty((2 * len(faults), 3))
    room = 4 * len(faults) + 64
    while True:
        by_piece = *np.empty((2, room), np.int64), *np.empty((2, room, 3)), np.empty(room)
        pieces = Pieces._make([offsets, *by_piece, chords])
        if _lay_segments(geometry, network, nodes, room_for_gates(), pieces, faults):
            return Pieces._make([offsets, *(array[: offsets[-1]] for array in by_piece), chords])
        room *= 4


@helper
def is_folded(nodes: Nodes, first: int, second: int) -> bool:
    return dot(row(nodes.normals, first), row(nodes.normals, second)) < _FOLD


@helper
def _exit_by_plane(
    geometry: Geometry, face: int, last_face: int, source: Vector, leftward: Vector
) -> tuple[int, float]:
    """Through which corner's half-edge a plane leaves a face, or -1, and how far along it."""
    offsets = (
        dot(leftward, minus(row(geometry.vertices, geometry.faces[face, 0]), source)),
        dot(leftward, minus(row(geometry.vertices, geometry.faces[face, 1]), source)),
        dot(leftward, minus(row(geometry.vertices, geometry.faces[face, 2]), source)),
    )
    found = -1
    for corner in range(3):
        # Neighbouring faces are always joined through their shared edge, which keeps traced curves valid.
        if last_face >= 0 and geometry.twins[3 * face + corner] // 3 == last_face:
            found = corner
            break
        if offsets[corner] <= 0.0 < offsets[(corner + 1) % 3]:
            found = corner
    return found, offsets[found] / (offsets[found] - offsets[(found + 1) % 3])


@kernel
def _lay_segments(
    geometry: Geometry, network: Network, nodes: Nodes, gates: Gates, pieces: Pieces, faults: NDArray
) -> bool:
    """Follow the plane that holds a segment and the surface normal. On a sphere that is a great circle."""
    piece = 0
    for segment in range(len(faults)):
        for side in range(2 * segment, 2 * segment + 2):
            soon, later = ahead(network.origins, side, 8), ahead(network.origins, side, 24)
            fetch_faces(geometry, network.faces[soon], network.faces[later])
        tail, head = network.origins[2 * segment], network.origins[2 * segment + 1]
        source = point = row(nodes.positions, tail)
        target, last_face = row(nodes.positions, head), network.faces[head]
        forth, back = minus(target, source), minus(source, target)
        leftward = cross(plus(row(nodes.normals, tail), row(nodes.normals, head)), forth)
        face, start, length = network.faces[tail], row(network.weights, tail), 0.0
        gate, goal = -1, 0j
        if face != last_face and is_folded(nodes, tail, head):
            gate, goal = find_way(geometry, face, source, last_face, target, gates)
        folded = gate >= 0
        longest = np.inf if folded else _LONGEST_DETOUR * norm(forth)
        fault = INVALID if longest == 0.0 else 0
        while not fault:
            if piece == len(pieces.faces):
                return False
            first, last = piece == pieces.offsets[segment], face == last_face
            corner, along, stop = 0, 0.0, row(network.weights, head)
            if not last:
                if folded:
                    corner, along = gates.half_edges[gate] % 3, share_of_gate(gates, gate, goal)
                    gate = gates.links[gate]
                else:
                    corner, along = _exit_by_plane(
                        geometry, face, last_face if first else -1, source, leftward
                    )
                if not 0.0 <= along <= 1.0:
                    along = 1.0 - _BEND_CLEARANCE if along > 1.0 else _BEND_CLEARANCE
                stop = on_edge(corner, along)
            reached = interpolate(geometry.vertices, geometry.faces, face, stop)
            pieces.segments[piece], pieces.faces[piece] = segment, face
            pieces.lengths[piece] = norm(minus(reached, point))
            store(pieces.starts, piece, start)
            store(pieces.stops, piece, stop)
            length += pieces.lengths[piece]
            piece += 1
            if folded and first:
                forth = minus(reached, point)
            if last:
                if folded:
                    forth, back = times(unit(forth), length), times(unit(minus(point, reached)), length)
                break
            twin = geometry.twins[3 * face + max(corner, 0)]
            if corner < 0 or (length > longest and not (first and twin // 3 == last_face)):
                fault = INVALID
            elif twin < 0:
                fault = LEAVES_SURFACE
            face, start, point = twin // 3, on_edge(twin % 3, 1.0 - along), reached
        if fault:
            faults[segment], piece = fault, pieces.offsets[segment]
        pieces.offsets[segment + 1] = piece
        store(pieces.chords, 2 * segment, forth)
        store(pieces.chords, 2 * segment + 1, back)
    return True
