"""The straight way between two nearby points across a sharp fold, found by laying the faces out flat.

Points of the flat layout are complex numbers, with the first point at the origin.
"""

import cmath
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import helper
from geoseg.surface.surface import Geometry, following
from geoseg.surface.vectors import Vector, cross, dot, minus, norm, row

_MOST_GATES = 2000
# Behind a saddle no way is straight. So this many of the nearest gates are tried even if a way must bend.
_NEAR_GATES = 93


class Gates(NamedTuple):
    """Room for a search: the half-edges through which a way may leave one face for the next."""

    half_edges: NDArray[np.int64]
    links: NDArray[np.int64]  # to the gate before, and on the chosen way to the gate after
    posts: NDArray[np.complex128]  # its start, on the right, and its end
    windows: NDArray[np.float64]  # the directions that pass all gates so far


def room_for_gates() -> Gates:
    half_edges, links = np.empty((2, _MOST_GATES), np.int64)
    return Gates(half_edges, links, np.empty((_MOST_GATES, 2), np.complex128), np.empty((_MOST_GATES, 2)))


@helper
def _laid_flat(geometry: Geometry, half_edge: int, start: complex, end: complex, point: Vector) -> complex:
    """Where a point of a face lies, given where the ends of one of its half-edges do."""
    origin = row(geometry.vertices, geometry.faces[half_edge // 3, half_edge % 3])
    span = minus(row(geometry.vertices, geometry.faces[half_edge // 3, (half_edge + 1) % 3]), origin)
    offset = minus(point, origin)
    return start + (end - start) * complex(dot(offset, span), norm(cross(span, offset))) / dot(span, span)


@helper
def _add_gate(gates: Gates, count: int, before: int, half_edge: int, start: complex, end: complex) -> int:
    low, high = cmath.phase(start), cmath.phase(start) + cmath.phase(end / start)
    if before >= 0:
        turns = 2 * np.pi * round((gates.windows[before, 0] - low) / (2 * np.pi))
        low, high = max(low + turns, gates.windows[before, 0]), min(high + turns, gates.windows[before, 1])
    if count == _MOST_GATES or (count >= _NEAR_GATES and low > high):
        return count
    gates.half_edges[count], gates.links[count] = half_edge, before
    gates.posts[count, 0], gates.posts[count, 1] = start, end
    gates.windows[count, 0], gates.windows[count, 1] = low, high
    return count + 1


@helper
def find_way(
    geometry: Geometry, face: int, source: Vector, last_face: int, target: Vector, gates: Gates
) -> tuple[int, complex]:
    """The first gate of the straightest way between points of two faces, or -1, and where the target lies."""
    vertices, faces = geometry.vertices, geometry.faces
    end = complex(norm(minus(row(vertices, faces[face, 1]), row(vertices, faces[face, 0]))))
    origin = _laid_flat(geometry, 3 * face, 0j, end, source)
    corners = (
        -origin,
        end - origin,
        _laid_flat(geometry, 3 * face, 0j, end, row(vertices, faces[face, 2])) - origin,
    )
    count, gate, best, least, goal = 0, 0, -1, np.inf, 0j
    for corner in range(3):
        count = _add_gate(gates, count, -1, 3 * face + corner, corners[corner], corners[(corner + 1) % 3])
    while gate < count:
        entry = geometry.twins[gates.half_edges[gate]]
        end, start = gates.posts[gate, 0], gates.posts[gate, 1]
        if entry // 3 == last_face:
            point = _laid_flat(geometry, entry, start, end, target)
            low, high = gates.windows[gate, 0], gates.windows[gate, 1]
            astray = abs(cmath.phase(point * cmath.rect(1.0, -(low + high) / 2))) - (high - low) / 2
            # Neighbouring faces are always joined through their shared edge.
            length = abs(point) * (1 + max(astray, 0.0)) if gates.links[gate] >= 0 else 0.0
            if length < least:
                best, least, goal = gate, length, point
        elif entry >= 0 and entry // 3 != face and min(abs(start), abs(end)) - abs(end - start) < least:
            onward = following(entry)
            apex = _laid_flat(geometry, entry, start, end, row(vertices, faces[entry // 3, (entry + 2) % 3]))
            count = _add_gate(gates, count, gate, onward, end, apex)
            count = _add_gate(gates, count, gate, following(onward), apex, start)
        gate += 1
    first = -1
    while best >= 0:
        before = gates.links[best]
        gates.links[best], first, best = first, best, before
    return first, goal


@helper
def share_of_gate(gates: Gates, gate: int, goal: complex) -> float:
    """How far along a gate the straight line to the goal passes. Outside 0 to 1, it misses."""
    start, end = (gates.posts[gate, 0] / goal).imag, (gates.posts[gate, 1] / goal).imag
    return start / (start - end)
