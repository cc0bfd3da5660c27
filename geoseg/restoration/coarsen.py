"""Ever coarser networks, by pairing nodes along their strongest links twice over (Notay's aggregation).

Near a pole the strong links run along the parallels, so groups grow that way until they are round.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import kernel
from geoseg.restoration.network import Network, merge

# A node pairs only along a link of at least this share of its strongest.
_STRONG = 0.4
# Of links that are equal but for rounding the first wins, so that moving a regular mesh changes no group.
_TIE = 1.001


class Level(NamedTuple):
    """A network, and each node's place in the next. Nodes without links point one past the next's end."""

    network: Network
    parents: NDArray[np.uint32]


def coarsen(network: Network) -> list[Level]:
    """Levels from this network down to one without links, each with about a quarter of the nodes."""
    levels = []
    while len(network.masses):
        strongest = np.zeros(len(network.masses), np.float32)
        halved, pairs = _halve(network, strongest, keep_lone=False)
        # Sweeps cannot move a tight pair as one, so two of them must not merge along a weak link.
        inner = np.zeros(len(halved.masses) + 1, np.float32)
        np.maximum.at(inner, pairs, strongest)
        coarse, fours = _halve(halved, _STRONG * inner[:-1], keep_lone=True)
        levels.append(Level(network, np.append(fours, np.uint32(len(coarse.masses))).take(pairs)))
        network = coarse
    return levels


def _halve(network: Network, strongest: NDArray, keep_lone: bool) -> tuple[Network, NDArray[np.uint32]]:
    """Merge pairs. `strongest` is the least to measure each node's links by, and rises to its strongest."""
    size = len(network.masses)
    groups, resistances = np.zeros(size, np.uint32), np.zeros(size, np.float32)
    count = _pair(*network[:3], keep_lone, strongest, np.arange(size, dtype=np.uint32), resistances, groups)
    # Plain sums of links are too stiff, since the centres of groups lie further apart. One over a node's
    # total conductance is the resistance that makes this good in a chain, and nearly so in a lattice.
    halved = merge(network, groups, count, resistances)
    np.maximum(halved.conductances, 0, out=halved.conductances)  # obtuse triangles give negative ones
    return halved, groups


@kernel
def _pair(
    offsets: NDArray,
    neighbours: NDArray,
    conductances: NDArray,
    keep_lone: bool,
    strongest: NDArray,
    closest: NDArray,
    resistances: NDArray,
    groups: NDArray,
) -> int:
    """Pair each node with its best free neighbour, or else add it to the group of its closest one."""
    count = 0
    for node in range(len(groups) - 1, -1, -1):
        best, partner, total = np.float32(0), closest[node], resistances[node]
        for link in range(offsets[node], offsets[node + 1]):
            other, conductance = neighbours[link], conductances[link]
            total += abs(conductance)
            resistances[other] += abs(conductance)  # a running total, until that node's turn
            if conductance > _TIE * strongest[other]:
                strongest[other], closest[other] = conductance, node
            if conductance > _TIE * strongest[node]:
                strongest[node], closest[node] = conductance, other
            if conductance > _TIE * best and groups[other] == 0:
                best, partner = conductance, other
        resistances[node] = 1 / total
        if groups[node]:
            continue
        if best > _STRONG * strongest[node]:
            count += 1
            groups[node] = groups[partner] = count
        elif closest[node] != node:
            groups[node] = groups[closest[node]]
        elif keep_lone:
            count += 1
            groups[node] = count
    for node in range(len(groups)):
        groups[node] = count - groups[node]
    return count
