"""New curves wherever they lower the energy. Moving curves alone can never open a hole in a region."""

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import kernel
from geoseg.curves.front import Front
from geoseg.curves.network import joined
from geoseg.curves.trace import cut_faces, trace_labels
from geoseg.solver.canvas import Canvas
from geoseg.solver.image import Image
from geoseg.solver.potts import cheapest_labels
from geoseg.surface.graph import Graph, number_sets, unite

# A seed that gains less than so many edges of outline cost, about half of its own, is too small to last.
_LEAST_GAIN = 2


def plant_seeds(
    front: Front, canvas: Canvas, coefficients: NDArray, sigma: float, finest: int
) -> NDArray[np.float64]:
    """Add the patches, clear of all curves, that are worth their outlines. Returns what each should gain.

    They are made of cells of the hierarchy, from level `finest` up.
    """
    surface, nesting = front.surface, canvas.nesting
    blocked = np.zeros(len(surface.vertices), np.bool_)
    blocked[surface.faces[front.pieces.faces]] = True
    labels, blocked = front.labels.values[nesting.owners], blocked[nesting.owners]
    least = _LEAST_GAIN * sigma * surface.edge_length
    gains, seeds = _best_seeds(canvas.image, coefficients, sigma, least, finest, labels, blocked)
    seeds = seeds[nesting.vertices]
    vertices = np.flatnonzero(seeds >= 0)
    if not len(vertices):
        return gains[:0]
    labels = np.where(seeds >= 0, seeds, front.labels.values)
    faces = cut_faces(surface, labels)
    curves = trace_labels(surface, labels, faces[(seeds[surface.faces[faces]] >= 0).any(axis=1)])
    is_valid = front.propose_with_labels(joined(front.network, curves), vertices, seeds[vertices])
    return gains if is_valid else gains[:0]


def _best_seeds(
    image: Image,
    coefficients: NDArray,
    sigma: float,
    least: float,
    finest: int,
    labels: NDArray,
    blocked: NDArray,
) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
    """For the size of cell that gains most: the seeds' gains, and their label at each vertex, or -1."""
    graphs, parents = image.surface.hierarchy
    best, best_level, seeds = np.empty(0), 0, np.full_like(labels, -1)
    for level in range(len(graphs)):
        if level:
            coarse = np.empty(len(graphs[level].areas), np.int32)
            coarse[parents[level - 1]] = labels
            labels, blocked = coarse, np.bincount(parents[level - 1][blocked], minlength=len(coarse)) > 0
        if level >= finest:
            gains, wishes = _worthwhile(image, level, coefficients, sigma, least, labels, blocked)
            if gains.sum() > best.sum():
                best, best_level, seeds = gains, level, wishes
    for level in reversed(range(best_level)):
        seeds = seeds[parents[level]]
    return best, seeds


def _worthwhile(
    image: Image,
    level: int,
    coefficients: NDArray,
    sigma: float,
    least: float,
    labels: NDArray,
    blocked: NDArray,
) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
    """What each seed would gain, and the cells' new labels, which are -1 outside the seeds."""
    graph, totals = image.surface.hierarchy.graphs[level], image.totals[level]
    wishes = cheapest_labels(totals, coefficients, labels)
    wishes[blocked | (wishes == labels)] = -1
    cells = np.flatnonzero(wishes >= 0)
    savings = np.sum(totals[cells] * (coefficients[labels[cells]] - coefficients[wishes[cells]]), axis=1)
    places, outlines = np.empty_like(wishes), np.zeros(len(cells))
    groups = np.arange(len(cells), dtype=np.int32)
    count = _join_wishes(graph, wishes, cells, places, groups, outlines)
    gains: NDArray = np.bincount(groups, savings - sigma * outlines, count)
    wishes[cells[gains[groups] <= least]] = -1
    return gains[gains > least], wishes


@kernel
def _join_wishes(
    graph: Graph, wishes: NDArray, cells: NDArray, places: NDArray, groups: NDArray, outlines: NDArray
) -> int:
    """Group the cells that touch and have one wish, and measure each one's border with all others."""
    for place in range(len(cells)):
        cell = cells[place]
        places[cell] = place
        for link in range(graph.offsets[cell], graph.offsets[cell + 1]):
            other = graph.neighbours[link]
            if wishes[other] != wishes[cell]:
                outlines[place] += graph.borders[link]
            elif other < cell:
                unite(groups, place, places[other])
    return number_sets(groups)
