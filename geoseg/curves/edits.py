"""Local changes to the network, tried all at once and kept wherever they leave it valid."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import helper
from geoseg.curves.front import Front, Objection
from geoseg.curves.network import Network, of_segments
from geoseg.curves.pieces import HIDDEN

_MOST_ATTEMPTS = 12


class Event(IntEnum):
    SPACING = 0  # no change of topology
    SPLIT = 1
    MERGE = 2
    JUNCTION_CREATION = 3
    DELETION = 4  # a closed curve has shrunk away
    SWAP = 5  # a curve between two junctions has shrunk away (T1)
    COLLAPSE = 6  # a patch with junctions has shrunk away (T2)
    ZIP = 7  # a thin wedge has closed
    BOUNDARY = 8  # a curve has met or left the rim
    SEED = 9


class Edits(NamedTuple):
    """A list that grows in place. No two edits remove one segment."""

    counts: NDArray[np.int64]  # how many edits, new segments and new nodes there are
    events: NDArray[np.int64]  # by edit
    removers: NDArray[np.int64]  # by old segment, the edit that removes it, or -1
    holders: NDArray[np.int64]  # by old node, the edit that changes the topology there, or -1
    segments: NDArray[np.int64]  # new ones, as rows of: edit, tail, head, left, right
    faces: NDArray[np.int64]  # of the new nodes, which are numbered after the old
    weights: NDArray[np.float64]


def no_edits(network: Network) -> Edits:
    """An empty list, with room for every node and segment to be edited once."""
    nodes, segments = len(network.faces), len(network.origins) // 2
    room = 2 * (nodes + segments)
    return Edits(
        counts=np.zeros(3, np.int64),
        events=np.empty(room, np.int64),
        removers=np.full(segments, -1),
        holders=np.full(nodes, -1),
        segments=np.empty((room, 5), np.int64),
        faces=np.empty(room, np.int64),
        weights=np.empty((room, 3)),
    )


@helper
def begin_edit(edits: Edits, event: int) -> int:
    edits.events[edits.counts[0]] = event
    edits.counts[0] += 1
    return edits.counts[0] - 1


@helper
def add_segment(edits: Edits, tail: int, head: int, left: int, right: int) -> None:
    """Add a segment to the edit that was begun last."""
    entries = edits.counts[0] - 1, tail, head, left, right
    for column in range(5):
        edits.segments[edits.counts[1], column] = entries[column]
    edits.counts[1] += 1


@helper
def add_node(edits: Edits, face: int, weights: tuple[float, float, float]) -> int:
    index = edits.counts[2]
    edits.faces[index] = face
    edits.weights[index, 0], edits.weights[index, 1], edits.weights[index, 2] = weights
    edits.counts[2] += 1
    return len(edits.holders) + index


def apply_edits(front: Front, edits: Edits) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Returns the events that took place, and for each node now its number before, or -1 if it is new."""
    old = front.network
    added = edits.segments[: edits.counts[1]]
    faces = np.concatenate([old.faces, edits.faces[: edits.counts[2]]])
    weights = np.concatenate([old.weights, edits.weights[: edits.counts[2]]])
    ends = np.concatenate([old.origins.reshape(-1, 2), added[:, 1:3]])
    regions = np.concatenate([old.regions.reshape(-1, 2), added[:, 3:5]])
    makers = np.concatenate([np.full(len(edits.removers), -1), added[:, 0]])
    # The extra entry answers for edit -1, which is no edit.
    accepted = np.append(np.ones(edits.counts[0], np.bool_), False)
    for _ in range(_MOST_ATTEMPTS):
        if not accepted.any():
            break
        kept = np.flatnonzero(np.concatenate([~accepted[edits.removers], accepted[added[:, 0]]]))
        objection, sources = _propose(front, faces, weights, ends, regions, kept)
        events = edits.events[np.flatnonzero(accepted)]
        if objection and not np.any(objection.faults & ~np.uint8(HIDDEN)) and objection.faults.any():
            # What has shrunk into a single face is too small to keep.
            kept, events = kept[objection.faults == 0], np.append(events, Event.DELETION)
            objection, sources = _propose(front, faces, weights, ends, regions, kept)
        if objection is None:
            return events, np.where(sources < len(old.faces), sources, -1)
        blamed = makers[kept[objection.faults > 0]]
        accepted[blamed if accepted[blamed].any() else _nearest_edits(front, edits, accepted, objection)] = (
            False
        )
    return np.empty(0, np.int64), np.arange(len(old.faces))


def _propose(
    front: Front, faces: NDArray, weights: NDArray, ends: NDArray, regions: NDArray, kept: NDArray
) -> tuple[Objection | None, NDArray[np.int64]]:
    """Propose the network of some segments. Also returns the nodes that it uses."""
    network, nodes = of_segments(faces, weights, ends.take(kept, axis=0), regions.take(kept, axis=0))
    return front.propose(network), nodes


def _nearest_edits(front: Front, edits: Edits, accepted: NDArray, objection: Objection) -> NDArray:
    """The edits next to faults that show on old segments only, as when an edit swallows a small loop."""
    from scipy.spatial import KDTree

    segments = np.flatnonzero(accepted[edits.removers])
    places = front.nodes.positions[front.network.origins[2 * segments]]
    return edits.removers[segments[KDTree(places).query(objection.places)[1]]]
