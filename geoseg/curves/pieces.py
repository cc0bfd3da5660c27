"""Each segment laid on the surface, as one straight piece in every face that it passes through.

Whether curves cross is then a plane question inside one face, so curves on two sheets that nearly touch
cannot see each other.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.curves.network import Network, Nodes, on_edge
from geoseg.surface.kernel import helper, kernel
from geoseg.surface.surface import Geometry, interpolate
from geoseg.surface.vectors import Vector, cross, dot, minus, norm, plus, row, store

# What can be wrong with a segment.
INVALID = 1
LEAVES_SURFACE = 2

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


def lay_segments(geometry: Geometry, network: Network, nodes: Nodes, faults: NDArray[np.uint8]) -> Pieces:
    """Cut the segments into pieces. One that has no path gets no pieces, and a mark in `faults`."""
    room = 4 * len(faults) + 64
    while True:
        pieces = Pieces(
            np.zeros(len(faults) + 1, np.int64),
            np.empty(room, np.int64),
            np.empty(room, np.int64),
            np.empty((room, 3)),
            np.empty((room, 3)),
            np.empty(room),
        )
        if _lay_segments(geometry, network, nodes, pieces, faults):
            return Pieces(pieces.offsets, *(array[: pieces.offsets[-1]] for array in pieces[1:]))
        room *= 4


@helper
def _exit_corner(geometry: Geometry, face: int, last_face: int, offsets: Vector) -> tuple[int, float]:
    """Through which half-edge a path leaves a face, and where, given how far to its left each corner is."""
    if last_face >= 0:
        # Neighbouring faces are always joined through their shared edge, even across a sharp crease.
        for corner in range(3):
            if geometry.twins[3 * face + corner] // 3 == last_face:
                along = offsets[corner] / (offsets[corner] - offsets[(corner + 1) % 3])
                if 0.0 < along < 1.0:
                    return corner, along
                return corner, 1.0 - _BEND_CLEARANCE if along >= 1.0 else _BEND_CLEARANCE
    for corner in range(3):
        if offsets[corner] <= 0.0 < offsets[(corner + 1) % 3]:
            return corner, offsets[corner] / (offsets[corner] - offsets[(corner + 1) % 3])
    return -1, 0.0


@kernel
def _lay_segments(
    geometry: Geometry, network: Network, nodes: Nodes, pieces: Pieces, faults: NDArray
) -> bool:
    """Follow the plane that holds a segment and the surface normal. On a sphere that is a great circle."""
    vertices, faces = geometry.vertices, geometry.faces
    piece = 0
    for segment in range(len(faults)):
        tail, head = network.origins[2 * segment], network.origins[2 * segment + 1]
        source = point = row(nodes.positions, tail)
        chord = minus(row(nodes.positions, head), source)
        leftward = cross(plus(row(nodes.normals, tail), row(nodes.normals, head)), chord)
        face, start = network.faces[tail], row(network.weights, tail)
        allowance = _LONGEST_DETOUR * norm(chord)
        fault = 0 if allowance > 0.0 else INVALID
        while not fault:
            if piece == len(pieces.faces):
                return False
            first, last = piece == pieces.offsets[segment], face == network.faces[head]
            corner, along, stop = 0, 0.0, row(network.weights, head)
            if not last:
                offsets = (
                    dot(leftward, minus(row(vertices, faces[face, 0]), source)),
                    dot(leftward, minus(row(vertices, faces[face, 1]), source)),
                    dot(leftward, minus(row(vertices, faces[face, 2]), source)),
                )
                corner, along = _exit_corner(geometry, face, network.faces[head] if first else -1, offsets)
                stop = on_edge(corner, along)
            reached = interpolate(vertices, faces, face, stop)
            pieces.segments[piece], pieces.faces[piece] = segment, face
            pieces.lengths[piece] = norm(minus(reached, point))
            store(pieces.starts, piece, start)
            store(pieces.stops, piece, stop)
            allowance -= pieces.lengths[piece]
            piece += 1
            if last:
                break
            twin = np.int64(geometry.twins[3 * face + max(corner, 0)])
            if corner < 0:
                fault = INVALID
            elif twin < 0:
                fault = LEAVES_SURFACE
            elif allowance < 0.0 and not (first and twin // 3 == network.faces[head]):
                fault = INVALID
            face, start, point = twin // 3, on_edge(twin % 3, 1.0 - along), reached
        if fault:
            faults[segment], piece = fault, pieces.offsets[segment]
        pieces.offsets[segment + 1] = piece
    return True
