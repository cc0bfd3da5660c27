"""New curves wherever they lower the energy. Moving curves alone can never open a hole in a region."""

import numpy as np
from numpy.typing import NDArray

from geoseg.curves.front import Front
from geoseg.curves.network import joined
from geoseg.curves.trace import cut_faces, trace_labels
from geoseg.model.canvas import Canvas
from geoseg.model.image import Image
from geoseg.model.start.potts import cheapest_labels
from geoseg.surface.graph import connected_groups, contract


def plant_seeds(front: Front, canvas: Canvas, prices: NDArray, sigma: float, finest: int) -> int:
    """Add the patches, clear of all curves, that are worth their outlines. Returns how many.

    They are made of cells of the hierarchy, from level `finest` up.
    """
    surface, nesting = front.surface, canvas.nesting
    blocked = np.zeros(len(surface.vertices), np.bool_)
    blocked[surface.faces[front.pieces.faces]] = True
    labels, blocked = front.labels.values[nesting.owners], blocked[nesting.owners]
    count, seeds = _best_seeds(canvas.image, prices, sigma, finest, labels, blocked)
    seeds = seeds[nesting.vertices]
    vertices = np.flatnonzero(seeds >= 0)
    if not len(vertices):
        return 0
    labels = np.where(seeds >= 0, seeds, front.labels.values)
    faces = cut_faces(surface, labels)
    curves = trace_labels(surface, labels, faces[(seeds[surface.faces[faces]] >= 0).any(axis=1)])
    return count * front.propose_with_labels(joined(front.network, curves), vertices, seeds[vertices])


def _best_seeds(
    image: Image, prices: NDArray, sigma: float, finest: int, labels: NDArray, blocked: NDArray
) -> tuple[int, NDArray[np.int32]]:
    """How many seeds the size of cell that gains most has, and their label at each vertex, or -1."""
    graphs, parents = image.surface.hierarchy
    best_gain, count, best_level, seeds = 0.0, 0, 0, np.full_like(labels, -1)
    for level in range(len(graphs)):
        if level:
            coarse = np.empty(len(graphs[level].areas), np.int32)
            coarse[parents[level - 1]] = labels
            labels, blocked = coarse, np.bincount(parents[level - 1][blocked], minlength=len(coarse)) > 0
        if level >= finest:
            gains, wishes = _worthwhile(image, level, prices, sigma, labels, blocked)
            if gains.sum() > best_gain:
                best_gain, count, best_level, seeds = gains.sum(), len(gains), level, wishes
    for level in reversed(range(best_level)):
        seeds = seeds[parents[level]]
    return count, seeds


def _worthwhile(
    image: Image, level: int, prices: NDArray, sigma: float, labels: NDArray, blocked: NDArray
) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
    """What each seed would gain, and the cells' new labels, which are -1 outside the seeds."""
    graph, totals = image.surface.hierarchy.graphs[level], image.totals[level]
    wishes = cheapest_labels(totals, prices, labels)
    wishes[blocked | (wishes == labels)] = -1
    cells = np.flatnonzero(wishes >= 0)
    if not len(cells):
        return np.empty(0), wishes
    groups, count = connected_groups(graph, wishes)
    savings = np.sum(totals[cells] * (prices[labels[cells]] - prices[wishes[cells]]), axis=1)
    outlines = contract(graph, groups, count)
    owners = np.repeat(np.arange(count), np.diff(outlines.offsets))
    gains = np.bincount(groups[cells], savings, count) - sigma * np.bincount(owners, outlines.borders, count)
    wishes[gains[groups] <= 0] = -1
    return gains[gains > 0], wishes
