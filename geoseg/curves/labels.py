"""The region of every vertex, kept up to date in a band round the curves.

A curve that crosses an edge says which regions the edge's ends are in. Those labels spread over the ground
that the curves have just swept. If two of them disagree, the network is not valid.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import helper, inline_helper, kernel
from geoseg.compiled.prefetch import ahead, prefetch
from geoseg.curves.network import Network, edge_under
from geoseg.curves.pieces import INVALID, Pieces
from geoseg.surface.surface import Adjacency, Geometry, Surface, following
from geoseg.surface.vectors import row

# No step sweeps this many rings of vertices. Labels that spread further come from a loop turned inside out.
_DEEPEST_SWEEP = 12


class Crossings(NamedTuple):
    """Where curves cross the edges of the mesh."""

    edges: NDArray[np.int64]
    along: NDArray[np.float64]  # the share of the way along the edge
    sides: NDArray[np.int64]  # the side that faces the edge's start
    later: NDArray[np.int64]  # the next crossing on the same edge, or -1


class _Flood(NamedTuple):
    labels: NDArray[np.int32]
    in_band: NDArray[np.bool_]  # whether an edge at the vertex was crossed, before this change
    places: NDArray[np.int32]  # one more than a vertex's row in the queue, or zero
    queue: NDArray[np.int32]  # rows of: vertex, its old label, the segment that vouches for it, depth
    counts: NDArray[np.int64]  # rows in the queue, and a vertex where labels disagree, or -1


class Relabelling(NamedTuple):
    vertices: NDArray[np.int32]
    old: NDArray[np.int32]
    new: NDArray[np.int32]


class VertexLabels:
    def __init__(self, surface: Surface, labels: NDArray) -> None:
        count = len(surface.vertices)
        self.values: NDArray[np.int32] = labels.astype(np.int32)
        self._surface = surface
        self._band = np.empty(0, np.int32)
        self._changes: list[Relabelling] = []
        self._edge_slots = np.zeros(3 * len(surface.faces), np.int32)
        self._flood = _Flood(
            self.values,
            np.zeros(count, np.bool_),
            np.zeros(count, np.int32),
            np.empty((count, 4), np.int32),
            np.empty(2, np.int64),
        )

    def follow(self, network: Network, pieces: Pieces, faults: NDArray[np.uint8]) -> int:
        """Relabel for a changed network and return -1, or change nothing and return a vertex in dispute."""
        flood, crossings = self._flood, self._list_crossings(pieces)
        flood.counts[:] = 0, -1
        _claim_ends(self._surface.geometry, network, crossings, self._edge_slots, flood, faults)
        claimed = flood.counts[0]
        if flood.counts[1] < 0:
            _spread(self._surface.adjacency, self._edge_slots, self._band, flood, faults)
        vertices, old = flood.queue[: flood.counts[0], 0].copy(), flood.queue[: flood.counts[0], 1]
        self._edge_slots[crossings.edges] = flood.places[vertices] = 0
        if flood.counts[1] >= 0:
            self.values[vertices] = old
            return int(flood.counts[1])
        flood.in_band[self._band] = False
        self._band = vertices[:claimed]
        flood.in_band[self._band] = True
        new = self.values[vertices]
        changed = np.flatnonzero(new != old)
        self._changes.append(Relabelling(vertices[changed], old[changed], new[changed]))
        return -1

    def assign(self, vertices: NDArray, labels: NDArray) -> None:
        self._changes.append(Relabelling(vertices, self.values[vertices], labels))
        self.values[vertices] = labels

    def take_changes(self) -> list[Relabelling]:
        """What has changed since the last call."""
        changes, self._changes = self._changes, []
        return changes

    def crossings(self, pieces: Pieces) -> Crossings:
        crossings = self._list_crossings(pieces)
        self._edge_slots[crossings.edges] = 0
        return crossings

    def _list_crossings(self, pieces: Pieces) -> Crossings:
        """Also leaves one more than each crossed edge's first crossing in its slot."""
        room = len(pieces.faces) + len(pieces.offsets)
        edges, sides, later = np.empty((3, room), np.int64)
        crossings = Crossings(edges, np.empty(room), sides, later)
        count = _list_crossings(self._surface.geometry, pieces, self._edge_slots, crossings)
        return Crossings._make(array[:count] for array in crossings)


@kernel
def _list_crossings(geometry: Geometry, pieces: Pieces, edge_slots: NDArray, crossings: Crossings) -> int:
    count = 0
    for piece in range(len(pieces.faces)):
        prefetch(geometry.twins, 3 * ahead(pieces.faces, piece, 16))
        prefetch(edge_slots, 3 * ahead(pieces.faces, piece, 16))
        segment = pieces.segments[piece]
        # A piece starts where the one before it stopped, so only the first can enter by a new crossing.
        for leaving in range(0 if piece == pieces.offsets[segment] else 1, 2):
            point = row(pieces.stops, piece) if leaving else row(pieces.starts, piece)
            corner = edge_under(point)
            if corner < 0:
                continue
            edge, along, side = (
                3 * pieces.faces[piece] + corner,
                point[(corner + 1) % 3],
                2 * segment + leaving,
            )
            if geometry.twins[edge] > edge:
                edge, along, side = geometry.twins[edge], 1.0 - along, side ^ 1
            before, after = -1, edge_slots[edge] - 1
            while after >= 0 and crossings.along[after] < along:
                before, after = after, crossings.later[after]
            if before < 0:
                edge_slots[edge] = count + 1
            else:
                crossings.later[before] = count
            crossings.edges[count], crossings.along[count] = edge, along
            crossings.sides[count], crossings.later[count] = side, after
            count += 1
    return count


@helper
def edge_ends(geometry: Geometry, edge: int) -> tuple[int, int]:
    faces = geometry.faces
    return faces[edge // 3, edge % 3], faces[edge // 3, following(edge) % 3]


@helper
def _dispute(flood: _Flood, faults: NDArray, vertex: int, first: int, second: int) -> None:
    flood.counts[1] = vertex
    for segment in (first, second):
        if segment >= 0:
            faults[segment] |= INVALID


@helper
def _claim(flood: _Flood, faults: NDArray, vertex: int, label: int, segment: int, depth: int) -> None:
    place = flood.places[vertex] - 1
    if place >= 0:
        if flood.labels[vertex] != label:
            _dispute(flood, faults, vertex, segment, flood.queue[place, 2])
    elif depth > _DEEPEST_SWEEP:
        _dispute(flood, faults, vertex, segment, segment)
    else:
        place = flood.counts[0]
        flood.queue[place, 0], flood.queue[place, 1] = vertex, flood.labels[vertex]
        flood.queue[place, 2], flood.queue[place, 3] = segment, depth
        flood.labels[vertex] = label
        flood.places[vertex] = flood.counts[0] = place + 1


@kernel
def _claim_ends(
    geometry: Geometry,
    network: Network,
    crossings: Crossings,
    edge_slots: NDArray,
    flood: _Flood,
    faults: NDArray,
) -> None:
    for crossing in range(len(crossings.edges)):
        edge, side, later = crossings.edges[crossing], crossings.sides[crossing], crossings.later[crossing]
        prefetch(geometry.faces, ahead(crossings.edges, crossing, 24) // 3)
        prefetch(edge_slots, ahead(crossings.edges, crossing, 24))
        for soon in edge_ends(geometry, ahead(crossings.edges, crossing, 10)):
            prefetch(flood.places, soon)
            prefetch(flood.labels, soon)
        start, end = edge_ends(geometry, edge)
        if edge_slots[edge] == crossing + 1:
            _claim(flood, faults, start, network.regions[side], side >> 1, 0)
        if later < 0:
            _claim(flood, faults, end, network.regions[side ^ 1], side >> 1, 0)
        elif network.regions[side ^ 1] != network.regions[crossings.sides[later]]:
            _dispute(flood, faults, start, side >> 1, crossings.sides[later] >> 1)


@inline_helper
def _fetch_queued(adjacency: Adjacency, edge_slots: NDArray, flood: _Flood, place: int) -> None:
    """Call in three stages for what the vertices further down the queue will need."""
    last = flood.counts[0] - 1
    vertex = flood.queue[min(place + 16, last), 0]
    prefetch(adjacency.offsets, vertex)
    prefetch(flood.labels, vertex)
    prefetch(flood.in_band, vertex)
    prefetch(flood.places, vertex)
    link = adjacency.offsets[flood.queue[min(place + 8, last), 0]]
    prefetch(adjacency.neighbours, link)
    prefetch(adjacency.edges, link)
    link = adjacency.offsets[flood.queue[min(place + 4, last), 0]]
    prefetch(edge_slots, adjacency.edges[link])
    prefetch(edge_slots, adjacency.edges[link + 1])


@kernel
def _spread(
    adjacency: Adjacency, edge_slots: NDArray, old_band: NDArray, flood: _Flood, faults: NDArray
) -> None:
    place = waiting = 0
    while place < flood.counts[0] or waiting < 2 * len(old_band):
        if place == flood.counts[0]:
            # What is left of the old band belonged to a curve that has gone, and takes the label around it.
            # The second pass serves a piece of surface so small that it lies wholly in the band.
            vertex = source = old_band[waiting % len(old_band)]
            if not flood.places[vertex]:
                for link in range(adjacency.offsets[vertex], adjacency.offsets[vertex + 1]):
                    if not flood.in_band[adjacency.neighbours[link]]:
                        source = adjacency.neighbours[link]
                if source != vertex or waiting >= len(old_band):
                    _claim(flood, faults, vertex, flood.labels[source], -1, 0)
            waiting += 1
            continue
        _fetch_queued(adjacency, edge_slots, flood, place)
        vertex, segment = flood.queue[place, 0], flood.queue[place, 2]
        label = flood.labels[vertex]
        for link in range(adjacency.offsets[vertex], adjacency.offsets[vertex + 1]):
            other = adjacency.neighbours[link]
            differs = flood.labels[other] != label
            unvisited = flood.in_band[other] and not flood.places[other]
            if (differs or unvisited) and not edge_slots[adjacency.edges[link]]:
                _claim(flood, faults, other, label, segment, flood.queue[place, 3] + differs)
        place += 1
