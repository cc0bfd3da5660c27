"""Nodes with masses, joined by conductances: a lumped mass matrix and a stiffness matrix in one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import kernel, signed
from geoseg.surface.graph import number_sets, unite

Links = tuple[NDArray, NDArray, NDArray]  # one end, the other end, and the conductance between them


class Network(NamedTuple):
    """Node n is linked to `neighbours[offsets[n]:offsets[n + 1]]`.

    Each link is stored once, at its higher node. Indices are unsigned, which spares the compiled loops a
    test for negative ones at every access.
    """

    offsets: NDArray[np.uint32]
    neighbours: NDArray[np.uint32]
    conductances: NDArray[np.float32]
    masses: NDArray[np.float64]


def select_links(links: Links, chosen: NDArray[np.bool_]) -> Links:
    return links[0][chosen], links[1][chosen], links[2][chosen]


def running_total(counts: NDArray) -> NDArray[np.uint32]:
    """Where each run starts when runs of these lengths are laid end to end, and where the last one ends."""
    starts = np.zeros(len(counts) + 1, np.uint32)
    np.cumsum(counts, dtype=np.uint32, out=starts[1:])
    return starts


def link_nodes(links: Links, masses: NDArray) -> Network:
    """The network of these links. A pair that comes several times gets the sum."""
    count, (first, second, conductances) = len(masses), links
    first, second = (np.require(ends, np.uint32, ["C", "W"]) for ends in (first, second))
    offsets = running_total(np.append(0, np.bincount(np.maximum(first, second), minlength=count)))
    neighbours, kept = np.empty(len(first), np.uint32), np.empty(len(first), np.float32)
    _sort_links(
        first, second, np.require(conductances, np.float64, ["C", "W"]), offsets[1:], neighbours, kept
    )
    network = Network(offsets[:-1], neighbours, kept, masses)
    return merge(network, np.arange(count, dtype=np.uint32), count, np.zeros(count, np.float32))


def merge(
    network: Network, groups: NDArray[np.uint32], count: int, resistances: NDArray[np.float32]
) -> Network:
    """The network whose nodes are groups of this one's. Nodes without links may be left out, as `count`.

    Each link that remains is put in series with the `resistances` of its two ends.
    """
    offsets, masses = np.zeros(count + 2, np.uint32), np.zeros(count + 1)
    neighbours, conductances = np.empty_like(network.neighbours), np.empty_like(network.conductances)
    _group_links(*network, groups, resistances, offsets, neighbours, conductances, masses)
    used = _add_parallel_links(offsets[:-1], neighbours, conductances, np.zeros(count, np.uint32))
    return Network(offsets[:-1], neighbours[:used], conductances[:used], masses[:-1])


def connected_pieces(network: Network) -> tuple[NDArray[np.int32], int]:
    """A number for the connected piece of each node, and how many pieces there are."""
    pieces = np.arange(len(network.masses), dtype=np.int32)
    return pieces, _connect(*network[:3], pieces)


@kernel
def _sort_links(
    first: NDArray,
    second: NDArray,
    conductances: NDArray,
    cursors: NDArray,
    neighbours: NDArray,
    kept: NDArray,
) -> None:
    for link in range(len(first)):
        node = max(first[link], second[link])
        neighbours[cursors[node]], kept[cursors[node]] = min(first[link], second[link]), conductances[link]
        cursors[node] += 1


@kernel
def _group_links(
    offsets: NDArray,
    neighbours: NDArray,
    conductances: NDArray,
    masses: NDArray,
    groups: NDArray,
    resistances: NDArray,
    new_offsets: NDArray,
    new_neighbours: NDArray,
    new_conductances: NDArray,
    new_masses: NDArray,
) -> None:
    """A counting sort of the links between groups."""
    counts, cursors = new_offsets[2:], new_offsets[1:]
    for node in range(len(masses)):
        group = groups[node]
        new_masses[group] += masses[node]
        for link in range(offsets[node], offsets[node + 1]):
            other = groups[neighbours[link]]
            if other != group and conductances[link] != 0:
                counts[max(group, other)] += 1
    for index in range(len(counts)):
        counts[index] += cursors[index]
    for node in range(len(masses)):
        group = groups[node]
        for link in range(offsets[node], offsets[node + 1]):
            other = groups[neighbours[link]]
            if other != group and conductances[link] != 0:
                slot = cursors[max(group, other)]
                added = resistances[node] + resistances[neighbours[link]]
                new_neighbours[slot] = min(group, other)
                new_conductances[slot] = conductances[link] / (1 + abs(conductances[link]) * added)
                cursors[max(group, other)] = slot + 1


@kernel
def _add_parallel_links(offsets: NDArray, neighbours: NDArray, conductances: NDArray, slots: NDArray) -> int:
    """Keep one link for each pair, in place. `slots` holds one past each neighbour's latest link."""
    used, start = 0, offsets[0]
    for node in range(len(slots)):
        for link in range(start, offsets[node + 1]):
            other = neighbours[link]
            if slots[other] > offsets[node]:
                conductances[slots[other] - 1] += conductances[link]
            else:
                neighbours[used], conductances[used] = other, conductances[link]
                used += 1
                slots[other] = used
        start = offsets[node + 1]
        offsets[node + 1] = used
    return used


@kernel
def _connect(offsets: NDArray, neighbours: NDArray, conductances: NDArray, pieces: NDArray) -> int:
    for node in range(len(pieces)):
        for link in range(offsets[node], offsets[node + 1]):
            if conductances[link] != 0 and pieces[neighbours[link]] != pieces[node]:
                unite(pieces, node, signed(neighbours[link]))
    return number_sets(pieces)
