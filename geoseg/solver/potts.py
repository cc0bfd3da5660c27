"""Labels for the cells of a hierarchy that roughly minimise the energy. The curves start from them.

Single cells and whole connected groups take whichever label is cheapest, from coarse cells to fine. Moving
groups is what removes specks, and the false ribbons of middle regions along strong edges.
"""

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import helper, kernel, unsigned
from geoseg.compiled.threads import LIGHT, in_parts
from geoseg.solver.image import Cells
from geoseg.surface.graph import Graph, connected_groups, contract, sum_rows

_MOST_SWEEPS = 20


def initial_labels(
    cells: Cells, coefficients: NDArray[np.float64], sigma: float, first: int = 0
) -> NDArray[np.int32]:
    """A label for each of the finest cells. New patches are suggested by cells from level `first` up."""
    top = len(cells.graphs) - 1
    labels = _fill_unobserved(cells.graphs[top], cells.totals[top], coefficients)
    for level in range(top, -1, -1):
        graph, totals = cells.graphs[level], cells.totals[level]
        if level < top:
            labels = labels[cells.parents[level]]
        _relax(graph, totals, coefficients, sigma, labels)
        if level >= first:
            wishes = cheapest_labels(totals, coefficients, labels)
            labels = _relax_groups(
                graph, totals, coefficients, sigma, labels, labels * len(coefficients) + wishes
            )
            _relax(graph, totals, coefficients, sigma, labels)
            labels = _relax_groups(graph, totals, coefficients, sigma, labels, labels)
    return labels


def outline_lengths(graph: Graph, labels: NDArray[np.int32]) -> NDArray[np.float64]:
    """For each cell, half of its border with other labels."""
    lengths = np.zeros(len(labels))
    _measure_outlines(graph, labels, lengths)
    return lengths


def energy_of(cells: Cells, coefficients: NDArray, sigma: float, labels: NDArray[np.int32]) -> float:
    data = np.sum(sum_rows(cells.totals[0], labels, len(coefficients)) * coefficients)
    return float(data + sigma * outline_lengths(cells.graphs[0], labels).sum())


def cheapest_labels(totals: NDArray, coefficients: NDArray, labels: NDArray[np.int32]) -> NDArray[np.int32]:
    """Each cell's best label if outlines were free. A cell without a preference keeps its own."""
    cheapest = labels.copy()
    in_parts(len(labels), lambda part: _choose_cheapest(totals[part], coefficients, cheapest[part]), LIGHT)
    return cheapest


def _fill_unobserved(graph: Graph, totals: NDArray, coefficients: NDArray) -> NDArray[np.int32]:
    """The cheapest labels, spread from the nearest data into the cells that have none."""
    labels = cheapest_labels(totals, coefficients, np.zeros(len(totals), np.int32))
    known, cells = totals[:, 0] > 0, np.repeat(np.arange(len(totals)), np.diff(graph.offsets))
    while (fringe := ~known[cells] & known[graph.neighbours]).any():
        labels[cells[fringe]], known[cells[fringe]] = labels[graph.neighbours[fringe]], True
    return labels


def _relax_groups(
    graph: Graph, totals: NDArray, coefficients: NDArray, sigma: float, labels: NDArray, keys: NDArray
) -> NDArray[np.int32]:
    """Let each connected group of cells with one key change its label as a whole."""
    groups, count = connected_groups(graph, keys)
    group_labels = np.empty(count, np.int32)
    group_labels[groups] = labels
    _relax(
        contract(graph, groups, count),
        sum_rows(totals, groups, count),
        coefficients,
        sigma,
        group_labels,
        freely=True,
    )
    return group_labels[groups]


def _relax(
    graph: Graph,
    totals: NDArray,
    coefficients: NDArray,
    sigma: float,
    labels: NDArray,
    *,
    freely: bool = False,
) -> None:
    """Iterated conditional modes. Unless `freely`, only cells on a border are looked at."""
    _sweep(
        graph,
        totals,
        coefficients,
        sigma,
        freely,
        np.ones(len(labels), np.bool_),
        np.zeros(len(coefficients)),
        labels,
    )


@helper
def _cost(totals: NDArray, coefficients: NDArray, cell: int, label: int) -> float:
    cost = 0.0
    for column in range(coefficients.shape[1]):
        cost += coefficients[label, column] * totals[cell, column]
    return cost


@kernel
def _choose_cheapest(totals: NDArray, coefficients: NDArray, labels: NDArray) -> None:
    for cell in range(len(labels)):
        least = _cost(totals, coefficients, cell, labels[cell])
        for label in range(len(coefficients)):
            cost = _cost(totals, coefficients, cell, label)
            if cost < least:
                least, labels[cell] = cost, label


@kernel
def _measure_outlines(graph: Graph, labels: NDArray, lengths: NDArray) -> None:
    for cell in range(len(labels)):
        for link in range(graph.offsets[cell], graph.offsets[cell + 1]):
            if labels[unsigned(graph.neighbours[unsigned(link)])] != labels[cell]:
                lengths[cell] += graph.borders[link] / 2


@kernel
def _sweep(
    graph: Graph,
    totals: NDArray,
    coefficients: NDArray,
    sigma: float,
    freely: bool,
    waiting: NDArray,
    shared: NDArray,
    labels: NDArray,
) -> None:
    for _ in range(_MOST_SWEEPS):
        changed = False
        for cell in range(len(labels)):
            if not waiting[cell]:
                continue
            waiting[cell], own, bordering = False, labels[cell], freely
            links = range(graph.offsets[cell], graph.offsets[cell + 1])
            for link in links:
                bordering |= labels[unsigned(graph.neighbours[unsigned(link)])] != own
            if not bordering:
                continue
            for link in links:
                shared[labels[graph.neighbours[link]]] += graph.borders[link]
            least = _cost(totals, coefficients, cell, own) - sigma * shared[own]
            for label in range(len(coefficients)):
                cost = _cost(totals, coefficients, cell, label) - sigma * shared[label]
                if cost < least:
                    least, labels[cell] = cost, label
                shared[label] = 0.0
            if labels[cell] != own:
                changed = True
                for link in links:
                    waiting[graph.neighbours[link]] = True
        if not changed:
            return
