"""A network that is mostly a rectangular grid, in single precision.

Links between neighbours in the grid need no indices. So a sweep reads a third of the memory that it would in
a general network, and reads it in order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import inline_helper, kernel
from geoseg.restoration.network import Links, Network, link_nodes


class Lattice(NamedTuple):
    """The nodes are a blank row, the grid's rows, any extra nodes, and another blank row.

    A node without mass is blank: it has no links and takes no part.
    """

    width: int
    grid_end: int  # the first node after the grid's
    masses: NDArray[np.float32]
    before: NDArray[np.float32]  # the conductance to the node before, within the grid
    above: NDArray[np.float32]  # and to the node in the row before
    ends: NDArray[np.uint32]  # two nodes for each of the other links
    conductances: NDArray[np.float32]

    def links_at(self, nodes: NDArray) -> Links:
        """Every link of some sorted nodes: the node's place among them, its neighbour, the conductance."""
        others = nodes[:, None] + np.array([-self.width, -1, 1, self.width])
        regular = np.empty(others.shape, np.float32)
        regular[:, 0], regular[:, 3] = self.above[nodes], self.above[others[:, 3]]
        regular[:, 1], regular[:, 2] = self.before[nodes], self.before[others[:, 2]]
        chosen = np.zeros(len(self.masses), bool)
        chosen[nodes] = True
        found, ends = np.flatnonzero(regular > 0), self.ends.ravel()
        sides = np.flatnonzero(chosen.take(ends))
        return (
            np.append(found >> 2, np.searchsorted(nodes, ends[sides])),
            np.append(others.ravel()[found], ends[sides ^ 1]),
            np.append(regular.ravel()[found], self.conductances[sides >> 1]).astype(float),
        )

    def as_network(self) -> tuple[Network, NDArray[np.uint32]]:
        """The same without its blanks, and each node's number there. Blanks point one past the end."""
        nodes = np.flatnonzero(self.masses)
        numbers = np.full(len(self.masses), len(nodes), np.uint32)
        numbers[nodes] = np.arange(len(nodes))
        along, across = np.flatnonzero(self.before), np.flatnonzero(self.above)
        links = (
            numbers[np.concatenate([along, across, self.ends[:, 0]])],
            numbers[np.concatenate([along - 1, across - self.width, self.ends[:, 1]])],
            np.concatenate([self.before[along], self.above[across], self.conductances]),
        )
        return link_nodes(links, self.masses[nodes].astype(float)), numbers

    def trimmed(self, nodes: int, links: int) -> "Lattice":
        """Without the room that is left after so many nodes and other links."""
        by_node = (each[: nodes + self.width] for each in (self.masses, self.before, self.above))
        return Lattice._make(
            [self.width, self.grid_end, *by_node, self.ends[:links], self.conductances[:links]]
        )


def blank_lattice(rows: int, width: int, extras: int, links: int) -> Lattice:
    """With room for so many extra nodes and other links."""
    masses, before, above = (np.zeros((rows + 2) * width + extras, np.float32) for _ in range(3))
    ends, conductances = np.empty((links, 2), np.uint32), np.empty(links, np.float32)
    return Lattice(width, (rows + 1) * width, masses, before, above, ends, conductances)


def add_links(lattice: Lattice, links: Links) -> int:
    """Add links in place, to a lattice with room for them. Returns how many do not fit its grid."""
    first, second = (np.require(ends, np.uint32, ["C", "W"]) for ends in links[:2])
    return _add_links(lattice, first, second, np.require(links[2], np.float32, ["C", "W"]))


@inline_helper
def add_link(lattice: Lattice, count: int, first: int, second: int, conductance: float) -> int:
    """Returns how many other links there are now."""
    node = max(first, second)
    gap = node - min(first, second)
    if node < lattice.grid_end and gap == lattice.width:
        lattice.above[node] += conductance
    elif node < lattice.grid_end and gap == 1:
        lattice.before[node] += conductance
    elif gap:
        lattice.ends[count, 0], lattice.ends[count, 1], lattice.conductances[count] = (
            first,
            second,
            conductance,
        )
        return count + 1
    return count


@kernel
def _add_links(lattice: Lattice, first: NDArray, second: NDArray, conductances: NDArray) -> int:
    count = 0
    for link in range(len(first)):
        count = add_link(lattice, count, first[link], second[link], conductances[link])
    return count
