"""The one operation behind the topology changes: giving a small polygon of nodes to a neighbouring region.

The polygon lies in one region and runs counter-clockwise. Segments that it shares with the new region go, its
other segments change their inner region, and its open stretches become new segments.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import helper
from geoseg.curves.edits import Edits, add_segment, begin_edit
from geoseg.curves.network import Network, Nodes
from geoseg.curves.texture import Costs, savings_near
from geoseg.curves.walk import walk_straight
from geoseg.surface.surface import Geometry
from geoseg.surface.vectors import cross, dot, minus, norm, plus, row, times

# What a stretch of the polygon is, if it is not a side of the network.
OPEN = -1
RIM = -2


class Polygon(NamedTuple):
    """Room for one polygon. Stretch k leads from corner k to the next."""

    corners: NDArray[np.int64]
    stretches: NDArray[np.int64]


@helper
def corner_area(nodes: Nodes, a: int, b: int, c: int) -> float:
    """The signed area of a triangle of nodes, seen from above the first."""
    origin = row(nodes.positions, a)
    spanned = cross(minus(row(nodes.positions, b), origin), minus(row(nodes.positions, c), origin))
    return dot(spanned, row(nodes.normals, a)) / 2


@helper
def polygon_area(nodes: Nodes, polygon: Polygon, size: int) -> float:
    area = 0.0
    for index in range(1, size - 1):
        area += corner_area(nodes, polygon.corners[0], polygon.corners[index], polygon.corners[index + 1])
    return area


@helper
def distance(nodes: Nodes, a: int, b: int) -> float:
    return norm(minus(row(nodes.positions, a), row(nodes.positions, b)))


@helper
def _segments_gained(network: Network, stretch: int, region: int) -> int:
    if stretch >= 0:
        return -1 if network.regions[stretch ^ 1] == region else 0
    return 1 if stretch == OPEN else 0


@helper
def length_gained(network: Network, nodes: Nodes, polygon: Polygon, size: int, region: int) -> float:
    """How much longer the curves would get, or infinity if a node would be left with a forbidden degree."""
    length = 0.0
    for index in range(size):
        node = polygon.corners[index]
        gained = _segments_gained(network, polygon.stretches[index], region)
        degree = nodes.degrees[node] + gained
        degree += _segments_gained(network, polygon.stretches[(index + size - 1) % size], region)
        if degree > 3 or (degree > 0 and (degree == 1) != (nodes.degrees[node] == 1)):
            return np.inf
        length += gained * distance(nodes, node, polygon.corners[(index + 1) % size])
    return length


@helper
def cost_saved(
    geometry: Geometry,
    network: Network,
    nodes: Nodes,
    costs: Costs,
    polygon: Polygon,
    size: int,
    old: int,
    new: int,
) -> float:
    """How much less the polygon's area would cost, judged at its middle."""
    first, middle = polygon.corners[0], (0.0, 0.0, 0.0)
    for index in range(size):
        middle = plus(middle, times(row(nodes.positions, polygon.corners[index]), 1.0 / size))
    step = minus(middle, row(nodes.positions, first))
    face, weights, _ = walk_straight(geometry, network.faces[first], row(network.weights, first), step)
    savings = savings_near(costs, face, (weights[1], weights[2]), old, new)
    return polygon_area(nodes, polygon, size) * dot(savings, weights)


@helper
def paint(
    network: Network, polygon: Polygon, size: int, old: int, new: int, event: int, edits: Edits
) -> None:
    """Add the edit that gives the polygon to the new region, unless another edit holds one of its corners."""
    for index in range(size):
        if edits.holders[polygon.corners[index]] >= 0:
            return
    edit = begin_edit(edits, event)
    for index in range(size):
        tail, head, stretch = (
            polygon.corners[index],
            polygon.corners[(index + 1) % size],
            polygon.stretches[index],
        )
        edits.holders[tail] = edit
        outer = old
        if stretch >= 0:
            edits.removers[stretch >> 1], outer = edit, network.regions[stretch ^ 1]
        if stretch != RIM and outer != new:
            add_segment(edits, tail, head, new, outer)
