"""Refining and coarsening the curves, to keep their nodes about evenly spaced."""

from numpy.typing import NDArray

from geoseg.compiled.kernel import helper, kernel
from geoseg.curves.edits import Edits, Event, add_node, add_segment, begin_edit
from geoseg.curves.network import Network, Nodes, inside
from geoseg.curves.pieces import Pieces
from geoseg.surface.vectors import Vector, norm, plus, row, times

# In units of the wanted spacing. The halves of a long segment are not short, and two joined ones not long.
_SHORTEST = 0.6
_LONGEST = 1.5
_LONGEST_JOINED = 1.4
_CRAMPED = 0.25


@kernel
def plan_spacing(network: Network, nodes: Nodes, pieces: Pieces, spacings: NDArray, edits: Edits) -> None:
    """Add edits that halve long segments and drop nodes beside short ones, away from the earlier edits."""
    origins, regions = network.origins, network.regions
    for node in range(len(spacings)):
        if nodes.degrees[node] != 2:
            continue
        forth, back = nodes.stars[node, 0], nodes.stars[node, 1]
        ahead, behind = origins[forth ^ 1], origins[back ^ 1]
        taken = max(edits.removers[forth >> 1], edits.removers[back >> 1])
        if max(taken, edits.holders[ahead], edits.holders[behind]) >= 0:
            continue
        first = norm(row(pieces.chords, forth)) / spacings[node]
        second = norm(row(pieces.chords, back)) / spacings[node]
        short = min(first, second)
        if short < _CRAMPED or (short < _SHORTEST and first + second < _LONGEST_JOINED):
            edits.removers[forth >> 1] = edits.removers[back >> 1] = begin_edit(edits, Event.SPACING.value)
            add_segment(edits, behind, ahead, regions[forth], regions[back])
    for segment in range(len(edits.removers)):
        tail, head = origins[2 * segment], origins[2 * segment + 1]
        length = 0.0
        for piece in range(pieces.offsets[segment], pieces.offsets[segment + 1]):
            length += pieces.lengths[piece]
        taken = max(edits.removers[segment], edits.holders[tail], edits.holders[head])
        if taken < 0 and length > _LONGEST * (spacings[tail] + spacings[head]) / 2:
            edits.removers[segment] = begin_edit(edits, Event.SPACING.value)
            face, weights = _point_along(pieces, segment, length / 2)
            middle = add_node(edits, face, weights)
            add_segment(edits, tail, middle, regions[2 * segment], regions[2 * segment + 1])
            add_segment(edits, middle, head, regions[2 * segment], regions[2 * segment + 1])


@helper
def _point_along(pieces: Pieces, segment: int, distance: float) -> tuple[int, Vector]:
    piece = pieces.offsets[segment]
    while distance > pieces.lengths[piece]:
        distance -= pieces.lengths[piece]
        piece += 1
    share = distance / pieces.lengths[piece]
    weights = plus(times(row(pieces.starts, piece), 1 - share), times(row(pieces.stops, piece), share))
    return pieces.faces[piece], inside(weights)
