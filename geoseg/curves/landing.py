"""Curves that run into the rim of the surface, and from then on end there."""

from numpy.typing import NDArray

from geoseg.compiled.kernel import helper, kernel
from geoseg.curves.edits import Edits, Event, add_node, add_segment, begin_edit
from geoseg.curves.move import Hindrance
from geoseg.curves.network import Network, Nodes
from geoseg.curves.walk import walk_straight
from geoseg.surface.surface import Geometry
from geoseg.surface.vectors import Vector, cross, dot, minus, plus, row, times, unit

# A ray goes this many times as far as its target, since a curved surface is longer than the chord.
_OVERSHOOT = 1.5
# A segment drawn taut round a corner of the rim has rays that just miss it, unless they swerve by some angle.
_SWERVES = 0.0, 0.02, -0.02, 0.15, -0.15
_HAIRPIN = 0.9  # the least cosine of its angle


@kernel
def plan_landings(
    geometry: Geometry, network: Network, nodes: Nodes, moves: NDArray, hindrance: Hindrance, edits: Edits
) -> None:
    """Add edits that cut the curves off where their next move would take them over the rim."""
    for node in range(len(moves)):
        if hindrance.grounded[node]:
            sides = nodes.stars[node, 0], nodes.stars[node, 1], nodes.stars[node, 2]
            _cut_off(geometry, network, nodes, moves, sides, 0.0, edits)
    for segment in range(len(hindrance.snagged)):
        if hindrance.snagged[segment]:
            for swerve in _SWERVES:
                _cut_off(geometry, network, nodes, moves, (2 * segment, 2 * segment + 1, -1), swerve, edits)


@helper
def _landfall(
    geometry: Geometry, network: Network, nodes: Nodes, moves: NDArray, side: int, swerve: float
) -> tuple[int, Vector, bool]:
    """Where a ray from a side's far node, towards where its near node is heading, meets the rim."""
    near, far = network.origins[side], network.origins[side ^ 1]
    ray = minus(plus(row(nodes.positions, near), row(moves, near)), row(nodes.positions, far))
    ray = plus(ray, times(cross(row(nodes.normals, far), ray), -swerve if side & 1 else swerve))
    return walk_straight(geometry, network.faces[far], row(network.weights, far), times(ray, _OVERSHOOT))


@helper
def _way_back_to_rim(network: Network, nodes: Nodes, side: int) -> int:
    """The segment by which a curve doubles back from a side's far node to end on the rim, or -1."""
    near, far = network.origins[side], network.origins[side ^ 1]
    if nodes.degrees[far] != 2:
        return -1
    onward = nodes.stars[far, 0] + nodes.stars[far, 1] - (side ^ 1)
    end, tip = network.origins[onward ^ 1], row(nodes.positions, far)
    cosine = dot(unit(minus(row(nodes.positions, near), tip)), unit(minus(row(nodes.positions, end), tip)))
    return onward >> 1 if nodes.degrees[end] == 1 and cosine > _HAIRPIN else -1


@helper
def _cut_off(
    geometry: Geometry,
    network: Network,
    nodes: Nodes,
    moves: NDArray,
    sides: tuple[int, int, int],
    swerve: float,
    edits: Edits,
) -> None:
    """Replace each side by a segment from its far node to the rim, unless that node is on the rim itself.

    A hairpin that ends on the rim goes whole, since its end would stand in the way of the new one.
    """
    for side in sides:
        if side >= 0:
            far = network.origins[side ^ 1]
            if edits.holders[far] >= 0 or edits.holders[network.origins[side]] >= 0:
                return
            lands = nodes.degrees[far] > 1 and _way_back_to_rim(network, nodes, side) < 0
            if lands and not _landfall(geometry, network, nodes, moves, side, swerve)[2]:
                return
    edit = begin_edit(edits, Event.BOUNDARY.value)
    for side in sides:
        if side >= 0:
            far = network.origins[side ^ 1]
            edits.removers[side >> 1] = edits.holders[far] = edits.holders[network.origins[side]] = edit
            way_back = _way_back_to_rim(network, nodes, side)
            if way_back >= 0:
                edits.removers[way_back] = edit
                edits.holders[network.origins[2 * way_back]] = edit
                edits.holders[network.origins[2 * way_back + 1]] = edit
            elif nodes.degrees[far] > 1:
                face, weights, _ = _landfall(geometry, network, nodes, moves, side, swerve)
                end = add_node(edits, face, weights)
                add_segment(edits, end, far, network.regions[side], network.regions[side ^ 1])
