"""Finding where the topology should change, in time linear in the nodes.

Two sides that face each other across a thin gap span a polygon of three or four nodes. Painting it splits or
merges curves if the same region lies beyond both, and otherwise creates two junctions, closes a wedge like a
zip, or swaps neighbours. Painting a whole tiny patch deletes a loop or collapses a cell.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import helper, kernel
from geoseg.curves.edits import Edits, Event
from geoseg.curves.front import Front
from geoseg.curves.move import Hindrance
from geoseg.curves.network import Network, Nodes, next_side
from geoseg.curves.paint import (
    OPEN,
    RIM,
    Polygon,
    corner_area,
    cost_saved,
    distance,
    length_gained,
    paint,
    polygon_area,
)
from geoseg.curves.texture import Costs
from geoseg.surface.surface import Geometry

# Lengths in units of the node spacing.
_TINY_PERIMETER = 2.0
_TINY_PERIMETER_IF_STUCK = 4.0
_VANISHED = 0.1  # a curve between two junctions, or the rim between two ends
_SHORT = 0.6
_MOST_CORNERS = 16


class _Context(NamedTuple):
    spacings: NDArray[np.float64]
    stuck: NDArray[np.bool_]
    parts: NDArray[np.int64]
    next_ends: NDArray[np.int64]  # for a node on the rim, the next one along it
    rim_gaps: NDArray[np.float64]


def plan_topology(
    front: Front,
    costs: Costs,
    sigma: float,
    spacings: NDArray[np.float64],
    hindrance: Hindrance,
    edits: Edits,
    random: np.random.Generator,
) -> None:
    """Add the changes that a collision forces, and those that lower the energy."""
    network, nodes, near_pairs = front.network, front.nodes, front.contacts.near_pairs
    context = _Context(
        spacings, hindrance.shares < 1, front.parts, np.full(len(spacings), -1), np.zeros(len(spacings))
    )
    if len(ends := np.flatnonzero(nodes.degrees == 1)):
        successors, context.rim_gaps[ends] = front.surface.rim.successors(
            network.faces[ends], network.weights[ends]
        )
        context.next_ends[ends] = ends[successors]
    polygon = Polygon(np.empty(_MOST_CORNERS, np.int64), np.empty(_MOST_CORNERS, np.int64))
    _remove_tiny_patches(network, nodes, context, np.zeros(len(network.origins), np.bool_), polygon, edits)

    corners = np.empty((2 * len(network.origins), 3), np.int64)
    corners = corners[: _list_tight_corners(network, nodes, context, corners)]
    blocked = (hindrance.shares[network.origins[2 * hindrance.collisions]] == 0).any(axis=1)
    pairs = np.concatenate(
        [
            np.column_stack([hindrance.collisions, blocked]),
            np.column_stack([near_pairs, np.zeros(len(near_pairs), np.int64)]),
            corners,
        ]
    )
    # In a fixed order, an edit that proves invalid would shut out its valid neighbour at every step.
    pairs = pairs[random.permutation(len(pairs))]
    _close_gaps(front.surface.geometry, network, nodes, costs, sigma, context, pairs, polygon, edits)


@helper
def _side_after(network: Network, nodes: Nodes, context: _Context, side: int) -> int:
    """The next side round the same patch, also past a stretch of rim."""
    node = network.origins[side ^ 1]
    if nodes.degrees[node] == 1:
        return nodes.stars[context.next_ends[node], 0]
    return next_side(network, nodes, side)


@kernel
def _remove_tiny_patches(
    network: Network, nodes: Nodes, context: _Context, seen: NDArray, polygon: Polygon, edits: Edits
) -> None:
    for first in range(len(seen)):
        side, size, perimeter, limit, event = first, 0, 0.0, 0.0, Event.DELETION.value
        while not seen[side]:
            seen[side] = True
            tail, head = network.origins[side], network.origins[side ^ 1]
            if size + 2 > _MOST_CORNERS:
                perimeter = np.inf
            else:
                polygon.corners[size], polygon.stretches[size] = tail, side
                size += 1
                perimeter += distance(nodes, tail, head) + context.rim_gaps[head]
                tiny = _TINY_PERIMETER_IF_STUCK if context.stuck[tail] else _TINY_PERIMETER
                limit = max(limit, tiny * context.spacings[tail])
                if nodes.degrees[head] == 1:
                    polygon.corners[size], polygon.stretches[size] = head, RIM
                    size += 1
                    event = Event.BOUNDARY.value
                elif nodes.degrees[head] == 3:
                    event = max(event, Event.COLLAPSE.value)
            side = _side_after(network, nodes, context, side)
        # A negative area is the outside of a small loop.
        if perimeter >= limit or polygon_area(nodes, polygon, size) < 0.0:
            continue
        best, least = -1, np.inf
        for index in range(size):
            if polygon.stretches[index] >= 0:
                region = network.regions[polygon.stretches[index] ^ 1]
                gained = length_gained(network, nodes, polygon, size, region)
                if gained < least:
                    best, least = region, gained
        if best >= 0:
            paint(network, polygon, size, network.regions[first], best, event, edits)


@kernel
def _list_tight_corners(network: Network, nodes: Nodes, context: _Context, pairs: NDArray) -> int:
    """Rows of two segments that nearly meet round a corner of a patch, and whether they have to."""
    origins, count = network.origins, 0
    for side in range(len(origins)):
        tail, head, after = origins[side], origins[side ^ 1], _side_after(network, nodes, context, side)
        far, spacing = origins[after ^ 1], context.spacings[head]
        gap, beyond = np.inf, after
        if nodes.degrees[head] == 1:
            gap = context.rim_gaps[head]
        else:
            if distance(nodes, tail, far) < max(distance(nodes, tail, head), distance(nodes, head, far)):
                pairs[count, 0], pairs[count, 1], pairs[count, 2] = side >> 1, after >> 1, False
                count += 1
            if nodes.degrees[head] == nodes.degrees[far] == 3:
                gap, beyond = distance(nodes, head, far), next_side(network, nodes, after)
        if gap < _SHORT * spacing:
            pairs[count, 0], pairs[count, 1], pairs[count, 2] = (
                side >> 1,
                beyond >> 1,
                gap < _VANISHED * spacing,
            )
            count += 1
    return count


@helper
def _span(
    network: Network, nodes: Nodes, context: _Context, first: int, second: int, polygon: Polygon
) -> int:
    """Fill in the polygon between two sides of one region. Returns its size, or 0 if they do not face."""
    origins, corners, size = network.origins, polygon.corners, 0
    for side, other in ((first, second), (second, first)):
        corners[size], polygon.stretches[size] = origins[side], side
        size += 1
        head, after = origins[side ^ 1], _side_after(network, nodes, context, side)
        if head != origins[other]:
            stretch = OPEN
            if nodes.degrees[head] == 1:
                stretch = RIM if after == other else OPEN
            elif origins[after ^ 1] == origins[other]:
                stretch = after
            corners[size], polygon.stretches[size] = head, stretch
            size += 1
    a, b, c, d = corners[0], corners[1], corners[2], corners[size - 1]
    if size == 3:
        return size if corner_area(nodes, a, b, c) > 0.0 else 0
    by_first_diagonal = min(corner_area(nodes, a, b, c), corner_area(nodes, a, c, d))
    by_second_diagonal = min(corner_area(nodes, a, b, d), corner_area(nodes, b, c, d))
    return size if size == 4 and max(by_first_diagonal, by_second_diagonal) > 0.0 else 0


@helper
def _classify(nodes: Nodes, context: _Context, polygon: Polygon, size: int, same_beyond: bool) -> int:
    open_stretches = junctions = 0
    for index in range(size):
        if polygon.stretches[index] == RIM:
            return Event.BOUNDARY.value
        open_stretches += polygon.stretches[index] == OPEN
        junctions += nodes.degrees[polygon.corners[index]] == 3
    if open_stretches == 0:
        return Event.COLLAPSE.value if junctions else Event.DELETION.value
    if open_stretches == 2 and not same_beyond:
        return Event.JUNCTION_CREATION.value
    if open_stretches == 2:
        same_curve = context.parts[polygon.corners[0]] == context.parts[polygon.corners[2]]
        return Event.SPLIT.value if same_curve else Event.MERGE.value
    if size == 4 and junctions >= 2:
        return Event.SWAP.value
    return Event.SPACING.value if same_beyond else Event.ZIP.value


@kernel
def _close_gaps(
    geometry: Geometry,
    network: Network,
    nodes: Nodes,
    costs: Costs,
    sigma: float,
    context: _Context,
    pairs: NDArray,
    polygon: Polygon,
    edits: Edits,
) -> None:
    regions = network.regions
    for pair in range(len(pairs)):
        for choice in range(4):
            first, second = 2 * pairs[pair, 0] + (choice & 1), 2 * pairs[pair, 1] + (choice >> 1)
            if regions[first] != regions[second] or first == second:
                continue
            size = _span(network, nodes, context, first, second, polygon)
            if size == 0:
                continue
            best, least = -1, np.inf if pairs[pair, 2] else 0.0
            for region in (regions[first ^ 1], regions[second ^ 1]):
                change = sigma * length_gained(network, nodes, polygon, size, region)
                change -= cost_saved(geometry, network, nodes, costs, polygon, size, regions[first], region)
                if change < least:
                    best, least = region, change
            if best >= 0:
                event = _classify(nodes, context, polygon, size, regions[first ^ 1] == regions[second ^ 1])
                paint(network, polygon, size, regions[first], best, event, edits)
