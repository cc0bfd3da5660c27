"""Cells with areas and shared borders, and a hierarchy of ever larger ones, for any surface."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import helper, kernel, unsigned

_FEWEST_CELLS = 64
# What Crofton's weights give for the outline of a hexagon of unit area.
_ROUND_PERIMETER = 2.92


class Graph(NamedTuple):
    """Cell c touches `neighbours[offsets[c]:offsets[c + 1]]`, along `borders` of those lengths."""

    offsets: NDArray[np.int32]
    neighbours: NDArray[np.int32]
    borders: NDArray[np.float32]
    areas: NDArray[np.float64]


class Hierarchy(NamedTuple):
    """Graphs from fine to coarse, each with about a seventh of the cells of the one before."""

    graphs: list[Graph]
    parents: list[NDArray[np.int32]]  # for each graph but the last, each cell's place in the next

    def totals(self, densities: NDArray[np.float32]) -> list[NDArray[np.float64]]:
        """Integrals over the cells of every graph, of densities given in the finest, a column each."""
        totals = [densities * self.graphs[0].areas[:, None]]
        for parents, graph in zip(self.parents, self.graphs[1:], strict=True):
            totals.append(sum_rows(totals[-1], parents, len(graph.areas)))
        return totals


def build_hierarchy(finest: Graph) -> Hierarchy:
    hierarchy = Hierarchy([finest], [])
    while len((fine := hierarchy.graphs[-1]).areas) > 4 * _FEWEST_CELLS:
        parents = np.full(len(fine.areas), -1, np.int32)
        count = _gather_cells(fine, parents)
        if count > len(parents) / 2:  # many separate pieces
            break
        coarse = contract(fine, parents, count)
        _straighten_borders(coarse, np.empty(count))
        hierarchy.graphs.append(coarse)
        hierarchy.parents.append(parents)
    return hierarchy


def contract(graph: Graph, groups: NDArray[np.int32], count: int) -> Graph:
    """The graph whose cells are groups of this one's."""
    members = np.empty(len(groups), np.int32)
    offsets = np.zeros(count + 1, np.int32)
    neighbours, borders = np.empty_like(graph.neighbours), np.empty_like(graph.borders)
    coarse = Graph(offsets, neighbours, borders, np.zeros(count))
    _contract(graph, groups, np.full(count, -1, np.int32), members, np.full(count, -1, np.int32), coarse)
    return coarse._replace(neighbours=neighbours[: offsets[-1]].copy(), borders=borders[: offsets[-1]].copy())


def borders_between(graph: Graph, groups: NDArray[np.int32], count: int) -> NDArray[np.float64]:
    """The length that each two of a few groups share."""
    coarse, borders = contract(graph, groups, count), np.zeros((count, count))
    borders[np.repeat(np.arange(count), np.diff(coarse.offsets)), coarse.neighbours] = coarse.borders
    return borders


def connected_groups(graph: Graph, labels: NDArray[np.int32]) -> tuple[NDArray[np.int32], int]:
    """Numbers for the connected groups of cells with equal labels, and how many there are."""
    groups = np.arange(len(labels), dtype=np.int32)
    return groups, _connect(graph, labels, groups)


def sum_rows(rows: NDArray[np.float64], groups: NDArray[np.int32], count: int) -> NDArray[np.float64]:
    sums = np.zeros((count, rows.shape[1]))
    _sum_rows(rows, groups, sums)
    return sums


@helper
def find_root(links: NDArray, member: int) -> int:
    """The lowest member of a set, in a forest where every link leads to a lower member."""
    while links[member] != member:
        links[member] = links[links[member]]
        member = links[member]
    return member


@helper
def unite(links: NDArray, first: int, second: int) -> None:
    first, second = find_root(links, first), find_root(links, second)
    links[max(first, second)] = min(first, second)


@helper
def number_sets(links: NDArray) -> int:
    """Replace each link by the number of its set. Returns how many sets there are."""
    count = 0
    for member in range(len(links)):
        if links[member] == member:
            links[member] = count
            count += 1
        else:
            links[member] = links[links[member]]
    return count


@kernel
def _connect(graph: Graph, labels: NDArray, groups: NDArray) -> int:
    for cell in range(len(labels)):
        for link in range(graph.offsets[cell], graph.offsets[cell + 1]):
            other = graph.neighbours[unsigned(link)]
            if other < cell and labels[unsigned(other)] == labels[cell]:
                if groups[cell] == cell:
                    groups[cell] = find_root(groups, other)
                elif groups[unsigned(other)] != groups[cell]:
                    unite(groups, cell, other)
    return number_sets(groups)


@kernel
def _sum_rows(rows: NDArray, groups: NDArray, sums: NDArray) -> None:
    for index in range(len(rows)):
        for column in range(rows.shape[1]):
            sums[unsigned(groups[index]), column] += rows[index, column]


@kernel
def _gather_cells(graph: Graph, parents: NDArray) -> int:
    """Make a group of each cell whose neighbours are all free. The rest join across their longest border."""
    count = 0
    for cell in range(len(parents)):
        free = parents[cell] < 0
        for link in range(graph.offsets[cell], graph.offsets[cell + 1]):
            free = free and parents[graph.neighbours[link]] < 0
        if free:
            parents[cell] = count
            for link in range(graph.offsets[cell], graph.offsets[cell + 1]):
                parents[graph.neighbours[link]] = count
            count += 1
    for cell in range(len(parents)):
        if parents[cell] == -1:
            longest = -1.0
            for link in range(graph.offsets[cell], graph.offsets[cell + 1]):
                if parents[graph.neighbours[link]] >= 0 and graph.borders[link] > longest:
                    # Negative for now, so that no cell joins by way of another latecomer.
                    longest, parents[cell] = graph.borders[link], -2 - parents[graph.neighbours[link]]
    for cell in range(len(parents)):
        if parents[cell] < 0:
            parents[cell] = -2 - parents[cell]
    return count


@kernel
def _contract(
    graph: Graph, groups: NDArray, first_members: NDArray, next_members: NDArray, slots: NDArray, out: Graph
) -> None:
    for cell in range(len(groups)):
        own, differences = groups[cell], 0
        out.areas[unsigned(own)] += graph.areas[cell]
        for link in range(graph.offsets[cell], graph.offsets[cell + 1]):
            differences |= own ^ groups[unsigned(graph.neighbours[unsigned(link)])]
        if differences:  # only the cells on a border need a second look
            next_members[cell], first_members[own] = first_members[own], cell
    used = 0
    for group in range(len(first_members)):
        cell = first_members[group]
        while cell >= 0:
            for link in range(graph.offsets[cell], graph.offsets[cell + 1]):
                other = groups[graph.neighbours[link]]
                if other == group:
                    continue
                if slots[other] < out.offsets[group]:
                    slots[other], out.neighbours[used], out.borders[used] = used, other, 0.0
                    used += 1
                out.borders[slots[other]] += graph.borders[link]
            cell = next_members[cell]
        out.offsets[group + 1] = used


@kernel
def _straighten_borders(graph: Graph, factors: NDArray) -> None:
    """Groups have ragged borders. Shorten them to what a smooth curve between the same cells would need."""
    for cell in range(len(factors)):
        perimeter = 0.0
        for link in range(graph.offsets[cell], graph.offsets[cell + 1]):
            perimeter += graph.borders[link]
        factors[cell] = min(1.0, _ROUND_PERIMETER * np.sqrt(graph.areas[cell]) / perimeter)
    for cell in range(len(factors)):
        for link in range(graph.offsets[cell], graph.offsets[cell + 1]):
            graph.borders[link] *= np.sqrt(factors[cell] * factors[graph.neighbours[link]])
