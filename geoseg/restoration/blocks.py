"""Ever coarser lattices, whose nodes are the connected parts of blocks of up to two rows by two columns.

Near a pole the links along the rows are far the stronger. There rows stay apart until the blocks are round.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import inline_helper, kernel, signed, unsigned
from geoseg.restoration.coarsen import Level, coarsen
from geoseg.restoration.lattice import Lattice, add_link, blank_lattice

# Two rows merge if the links between them have at least this share of the strength of those along them.
_STRONG = 0.4
# The general method takes over once it costs little, or once blocks fall apart into many pieces.
_FEW_NODES = 12_000
_LEAST_SHRINKING = 0.7
_MOST_IRREGULAR = 0.2  # links for each node


class LatticeLevel(NamedTuple):
    network: Lattice
    parents: NDArray[np.uint32]


def coarsen_lattice(lattice: Lattice, homes: NDArray) -> tuple[list[LatticeLevel], list[Level]]:
    """Levels that are lattices, and those that follow. `homes` is the grid's node at each extra one."""
    irregular = np.count_nonzero(np.maximum(*lattice.ends.T) < lattice.grid_end)
    if irregular > _MOST_IRREGULAR * len(lattice.masses):  # as when a file's columns are not in order
        network, numbers = lattice.as_network()
        return [LatticeLevel(lattice, numbers)], coarsen(network)
    levels: list[LatticeLevel] = []
    while True:
        coarse, parents, homes = _merge_blocks(lattice, homes)
        if not _FEW_NODES < len(coarse.masses) < _LEAST_SHRINKING * len(lattice.masses):
            network, numbers = coarse.as_network()
            return [*levels, LatticeLevel(lattice, numbers.take(parents))], coarsen(network)
        levels.append(LatticeLevel(lattice, parents))
        lattice = coarse


def _merge_blocks(fine: Lattice, homes: NDArray) -> tuple[Lattice, NDArray[np.uint32], NDArray[np.uint32]]:
    before, above = (_grid_of(fine, each) for each in (fine.before, fine.above))
    rows, columns = _merge_lines(above, before), _merge_lines(before.T, above.T)
    height, width = int(rows[-1]) + 1, int(columns[-1]) + 1
    parents, room = np.zeros(len(fine.masses), np.uint32), len(fine.conductances) + len(homes) + 4096
    while True:
        np.add((rows[:, None] + 1) * width, columns, out=_grid_of(fine, parents))
        parents[fine.grid_end : -fine.width] = parents[homes]
        coarse, new_homes = blank_lattice(height, width, room, 2 * room), np.empty(room, np.uint32)
        extras = np.zeros(1, np.int64)
        if (links := _merge_grid(fine, parents, coarse, new_homes, extras)) >= 0:
            break
        room *= 4
    links = _merge_extras(fine, parents, np.zeros(len(homes), bool), coarse, new_homes, extras, links)
    coarse, new_homes = coarse.trimmed(coarse.grid_end + extras[0], links), new_homes[: extras[0]]
    _weaken(coarse, new_homes, _nearness(rows), _nearness(columns))
    return coarse, parents, new_homes


def _weaken(coarse: Lattice, homes: NDArray, by_row: NDArray, by_column: NDArray) -> None:
    """Plain sums of links are too stiff, by as much as the centres of blocks lie further apart."""
    _grid_of(coarse, coarse.before)[:] *= by_column
    _grid_of(coarse, coarse.above)[:] *= by_row[:, None]
    blocks = coarse.ends.T.astype(np.intp)
    extra = blocks >= coarse.grid_end
    blocks[extra] = homes[blocks[extra] - coarse.grid_end]
    rows, columns = np.divmod(np.maximum(*blocks), coarse.width)
    across = np.minimum(*blocks) < rows * coarse.width
    coarse.conductances[:] *= np.where(across, by_row[rows - 1], by_column[columns])


def _grid_of(lattice: Lattice, by_node: NDArray) -> NDArray:
    return by_node[lattice.width : lattice.grid_end].reshape(-1, lattice.width)


def _merge_lines(between: NDArray, along: NDArray) -> NDArray[np.uint32]:
    """The block of each row, given the conductances to the row before and along it."""
    # The strongest link decides, since among gaps a few tight pairs outlast the rest of their row.
    tightest = along.max(axis=1)
    strong = between.max(axis=1) >= _STRONG * np.maximum(tightest, np.roll(tightest, 1))
    strong[0], lines = False, np.arange(len(strong))
    # In a run of strong links every other one merges.
    joins = (lines - np.maximum.accumulate(np.where(strong, 0, lines))) % 2 == 1
    return np.cumsum(~joins, dtype=np.uint32) - np.uint32(1)


def _nearness(blocks: NDArray) -> NDArray[np.float32]:
    sizes = np.bincount(blocks)
    return (2 / (sizes + np.roll(sizes, 1))).astype(np.float32)


@inline_helper
def _new_node(coarse: Lattice, homes: NDArray, extras: NDArray, block: int) -> int:
    """The block's own node if it is still blank, and otherwise an extra one."""
    if coarse.masses[block] == 0:
        return block
    homes[extras[0]] = block
    extras[0] += 1
    return coarse.grid_end + extras[0] - 1


@inline_helper
def _block_of(coarse: Lattice, homes: NDArray, node: int) -> int:
    return node if node < coarse.grid_end else homes[node - coarse.grid_end]


@kernel
def _merge_grid(fine: Lattice, parents: NDArray, coarse: Lattice, homes: NDArray, extras: NDArray) -> int:
    """Turn each grid node's block into its parent. Returns the other links' count, or -1 if out of room."""
    width, end, links, left = fine.width, fine.grid_end, 0, 0
    most_extras, most_links = len(homes) - (len(parents) - end - width), len(coarse.ends) - len(fine.ends)
    for index in range(width, end):
        node = unsigned(index)
        mass, before, above = fine.masses[node], fine.before[node], fine.above[node]
        if mass == 0:
            continue
        parent, upper = signed(parents[node]), signed(parents[unsigned(index - width)])
        along, across, block = parent - left, parent - upper, unsigned(parent)
        regular = (along == 0 or along == 1) and (across == 0 or across == coarse.width)
        joins = (along == 0 and before > 0) or (across == 0 and above > 0)
        if regular and (joins or coarse.masses[block] == 0):
            # The usual case: the node and its neighbours all stay with their blocks' own nodes.
            coarse.masses[block] += mass
            if along:
                coarse.before[block] += before
            if across:
                coarse.above[block] += above
            left = parent
            continue
        if extras[0] >= most_extras or links + 2 > most_links:
            return -1
        if before > 0 and _block_of(coarse, homes, left) == parent:
            parent = left
        elif above > 0 and _block_of(coarse, homes, upper) == parent:
            parent = upper
        else:
            parent = _new_node(coarse, homes, extras, parent)
        coarse.masses[parent] += mass
        if before > 0:
            links = add_link(coarse, links, parent, left, before)
        if above > 0:
            links = add_link(coarse, links, parent, upper, above)
        parents[node] = left = parent
    return links


@kernel
def _merge_extras(
    fine: Lattice,
    parents: NDArray,
    placed: NDArray,
    coarse: Lattice,
    homes: NDArray,
    extras: NDArray,
    links: int,
) -> int:
    """An extra node joins a neighbour in its block, or failing that starts a node that others may join."""
    end = fine.grid_end
    for last_round in (False, True):
        for side in range(2 * len(fine.ends)):
            node, other = fine.ends[side >> 1, side & 1], fine.ends[side >> 1, 1 - (side & 1)]
            if node < end or placed[node - end]:
                continue
            block, has_parent = parents[node], other < end or placed[other - end]
            if has_parent and _block_of(coarse, homes, parents[other]) == block:
                parents[node] = parents[other]
            elif last_round and not has_parent and parents[other] == block:
                parents[node] = _new_node(coarse, homes, extras, block)
            else:
                continue
            placed[node - end] = True
            coarse.masses[parents[node]] += fine.masses[node]
    for node in range(end, end + len(placed)):
        if not placed[node - end]:
            parents[node] = _new_node(coarse, homes, extras, parents[node])
            coarse.masses[parents[node]] += fine.masses[node]
    for link in range(len(fine.ends)):
        first, second = parents[fine.ends[link, 0]], parents[fine.ends[link, 1]]
        links = add_link(coarse, links, first, second, fine.conductances[link])
    return links
