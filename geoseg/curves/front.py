"""A network on a surface, which only ever passes from one valid state to another."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.curves.labels import VertexLabels
from geoseg.curves.network import Network, Nodes, describe_nodes
from geoseg.curves.pieces import Pieces, lay_segments
from geoseg.curves.validity import Contacts, check_nodes, find_contacts
from geoseg.surface.surface import Surface


class InvalidCurves(RuntimeError):
    """A front cannot start from this network."""


class Objection(NamedTuple):
    """Why a proposed network was not accepted."""

    faults: NDArray[np.uint8]  # by segment
    collisions: NDArray[np.int64]  # pairs of segments that cross
    places: NDArray[np.float64]  # points at or near the faults


class Front:
    network: Network
    nodes: Nodes
    pieces: Pieces
    parts: NDArray[np.int64]  # each node's connected part of the network
    contacts: Contacts

    def __init__(self, surface: Surface, network: Network, labels: NDArray) -> None:
        self.surface = surface
        self.labels = VertexLabels(surface, labels)
        self._face_slots = np.zeros(len(surface.faces), np.int32)
        if objection := self.propose(network):
            raise InvalidCurves(
                f"The curves are not valid near {objection.places[0]}. This is a bug in geoseg."
            )

    def propose(self, network: Network) -> Objection | None:
        """Take on a network if it is valid. Otherwise stay as before, and say what is wrong with it."""
        geometry = self.surface.geometry
        faults = np.zeros(len(network.origins) // 2, np.uint8)
        nodes = describe_nodes(geometry, network)
        pieces = lay_segments(geometry, network, nodes, faults)
        contacts = find_contacts(network, pieces, self._face_slots, faults)
        parts = check_nodes(network, nodes, pieces, faults)
        if faults.any():
            return Objection(
                faults, contacts.collisions, nodes.positions[network.origins[2 * np.flatnonzero(faults)]]
            )
        if (disputed := self.labels.follow(network, pieces, faults)) >= 0:
            return Objection(faults, contacts.collisions, self.surface.vertices[[disputed]])
        self.network, self.nodes, self.pieces = network, nodes, pieces
        self.parts, self.contacts = parts, contacts
        return None

    def propose_with_labels(self, network: Network, vertices: NDArray, labels: NDArray) -> bool:
        """Take on a valid network that differs by more than a step, with new labels at some vertices."""
        before = self.labels.values[vertices]
        self.labels.assign(vertices, labels)
        if objection := self.propose(network):
            self.labels.assign(vertices, before)
        return objection is None

    @property
    def length(self) -> float:
        return float(self.pieces.lengths.sum())
