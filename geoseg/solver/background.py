"""A smooth background, fitted together with the regions that lie on it.

It is a quadratic spline on a lattice in space, whose knots are the given length apart. The first guess
follows the slopes between near cells and passes over the steps. Then labels and least squares take turns.
"""

from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu

from geoseg._errors import InputError
from geoseg.solver.image import Cells, Image
from geoseg.solver.layout import Layout
from geoseg.solver.potts import energy_of, initial_labels, outline_lengths
from geoseg.stats.kmeans import kmeans
from geoseg.stats.laws.least_squares import LeastSquares
from geoseg.stats.neighbourhood import in_blocks
from geoseg.stats.settings import Settings
from geoseg.surface.graph import sum_rows

_MOST_SPANS = 20_000  # squares of the length in the area
_LEAST_PIXELS = 8  # in the length; anything shorter could follow the edges themselves
_CELLS, _CELLS_A_SPAN = 30_000, 100
_SLOPE_ROUNDS, _ROUNDS = 4, 8
_STIFFER = 2  # times the length
# Knots far off the surface are barely held by the data. Left free, they make bumps narrower than the length.
_RIDGE = 1e-3
_SETTLED = 0.002  # of the cells, that may still change their label


def fit_background(
    values: NDArray, layout: Layout, length: float, n_regions: int, levels: list | None = None
) -> tuple[NDArray[np.floating], NDArray[np.float64]]:
    """The background by band and sample, and the regions' levels on it.

    Its mean is zero, unless it must leave the regions at `levels` that are known.
    """
    term = LeastSquares.of(values, np.zeros((n_regions, len(values))), Settings())
    image = Image.of_moments(layout.surface, *layout.to_vertices(term.scaling.standard(values).T))
    spans = image.totals[-1][:, 0].sum() / length**2
    if spans > _MOST_SPANS or length < _LEAST_PIXELS * layout.resolution:
        least = max(np.sqrt(spans / _MOST_SPANS), _LEAST_PIXELS * layout.resolution / length)
        raise InputError(
            f"The background's length is too short for this image. Give at least {least:.2g} times as much."
        )
    wanted = max(_CELLS, _CELLS_A_SPAN * spans)
    level = len([each for each in image.totals[:-1] if np.count_nonzero(each[:, 0]) > wanted])
    cells, vertices = image.cells(level), image.surface.vertices
    areas, held = cells.totals[0][:, 0], cells.totals[0][:, 0] > 0
    per_area = 1 / np.where(held, areas, np.inf)[:, None]
    means = cells.totals[0][:, 1 : 1 + len(values)] * per_area
    moments, (graphs, parents) = vertices * image.totals[0][:, :1], image.surface.hierarchy
    for graph, groups in zip(graphs[1 : level + 1], parents, strict=False):
        moments = sum_rows(moments, groups, len(graph.areas))
    places = moments * per_area
    places, lam = np.where(held[:, None], places, places[held][0]), term.lam.mean(axis=0)
    corner = vertices.min(axis=0) - 1.5 * _STIFFER * length
    shape = tuple(((vertices.max(axis=0) - corner) / length).astype(int) + 3)
    design, knots = _design((places - corner) / length, shape)
    stiff = _design((places - corner) / (_STIFFER * length), shape)[0]

    def from_slopes(splines: sparse.csr_array) -> _Fit:
        trend = splines @ _follow_slopes(cells, splines, means, lam)
        centres = kmeans(((means - trend)[held] * np.sqrt(lam)).T, areas[held], n_regions) / np.sqrt(lam)
        return _settled(cells, splines, means, trend, term.centred_on(centres))

    # A bump in the background can take the place of a patch for good. A stiffer start has no room for one.
    calm = from_slopes(stiff)
    fits = from_slopes(design), _settled(cells, design, means, calm.trend, calm.term)
    weights, trend, labels, free = min(fits, key=partial(_energy, cells, means, calm.term))
    offset, order = np.average(trend, 0, areas), np.argsort(free.centres @ lam)
    if levels is not None:
        known = (np.array(levels) - term.scaling.shift) / term.scaling.unit
        offset = np.average((known[np.argsort(order)] - free.centres)[labels], 0, areas)
    lattice = np.zeros((len(values), np.prod(shape)))
    lattice[:, knots] = weights.T
    lattice = ((lattice - offset[:, None]) * term.scaling.unit[:, None]).reshape(-1, *shape)
    background = np.full(values.shape, np.nan, values.dtype)
    for block in in_blocks(np.flatnonzero(layout.observed(values))):
        at = ((layout.positions(block) - corner) / length).T
        background[:, block] = [
            ndimage.map_coordinates(band, at, order=2, mode="nearest", prefilter=False) for band in lattice
        ]
    return background, term.scaling.original(free.centres[order] + offset)


class _Fit(NamedTuple):
    weights: NDArray[np.float64]  # of the splines
    trend: NDArray[np.float64]  # by cell
    labels: NDArray[np.int32]
    term: LeastSquares


def _settled(
    cells: Cells, design: sparse.csr_array, means: NDArray, trend: NDArray, term: LeastSquares
) -> _Fit:
    areas, count = cells.totals[0][:, 0], len(term.centres)
    labels = np.full(len(areas), -1, np.int32)
    for _ in range(_ROUNDS):
        before, labels = (
            labels,
            initial_labels(_holding(cells, means - trend), term.coefficients(), _sigma(cells, term)),
        )
        inner = areas * np.where(outline_lengths(cells.graphs[0], labels) > 0, 0.05, 1.0)
        members = sparse.csr_array(
            (np.ones(len(labels)), (np.arange(len(labels)), labels)), (len(labels), count)
        )
        solved = _least_squares(sparse.hstack([design, members], "csr"), means, inner)
        trend, term = design @ solved[:-count], term.centred_on(solved[-count:])
        if np.mean(labels != before) < _SETTLED:
            break
    return _Fit(solved[:-count], trend, labels, term)


def _energy(cells: Cells, means: NDArray, typical: LeastSquares, fit: _Fit) -> float:
    return energy_of(
        _holding(cells, means - fit.trend), fit.term.coefficients(), _sigma(cells, typical), fit.labels
    )


def _design(places: NDArray, shape: tuple[int, ...]) -> tuple[sparse.csr_array, NDArray[np.intp]]:
    """The spline of each knot in use at each place, and those knots."""
    nearest = np.rint(places).astype(int)
    off = places - nearest
    splines = np.stack([(0.5 - off) ** 2 / 2, 0.75 - off**2, (0.5 + off) ** 2 / 2])
    steps = list(product(range(3), repeat=3))
    values = np.column_stack([splines[i, :, 0] * splines[j, :, 1] * splines[k, :, 2] for i, j, k in steps])
    everywhere = np.column_stack(
        [np.ravel_multi_index(tuple((nearest + step - 1).T), shape) for step in steps]
    )
    knots, columns = np.unique(everywhere.ravel(), return_inverse=True)
    starts = len(steps) * np.arange(len(places) + 1)
    return sparse.csr_array((values.ravel(), columns, starts)), knots


def _follow_slopes(
    cells: Cells, design: sparse.csr_array, means: NDArray, lam: NDArray
) -> NDArray[np.float64]:
    graph, areas = cells.graphs[0], cells.totals[0][:, 0]
    own = np.flatnonzero(areas * np.diff(graph.offsets))
    # One link of each cell is plenty.
    other = graph.neighbours[graph.offsets[own] + own % np.diff(graph.offsets)[own]]
    if not (trust := np.minimum(areas[own], areas[other])).any():
        return np.zeros((design.shape[1], means.shape[1]))
    slopes, changes = design[other] - design[own], means[other] - means[own]
    misfits = changes
    for _ in range(_SLOPE_ROUNDS):
        squares = misfits**2 @ lam * trust
        typical = 4 * np.median(squares[trust > 0]) + 1e-6 * squares.mean() or 1.0
        weights = _least_squares(slopes, changes, trust / (1 + squares / typical) ** 2)
        misfits = changes - slopes @ weights
    return weights


def _holding(cells: Cells, means: NDArray) -> Cells:
    areas = cells.totals[0][:, :1]
    totals = [areas * np.hstack([np.ones_like(areas), means, means**2])]
    for parents, graph in zip(cells.parents, cells.graphs[1:], strict=True):
        totals.append(sum_rows(totals[-1], parents, len(graph.areas)))
    return cells._replace(totals=totals)


def _sigma(cells: Cells, term: LeastSquares) -> float:
    """For a scale of half a cell, which is enough to keep lone cells from misleading the fit."""
    areas = cells.totals[0][:, 0]
    return float(term.contrast() * np.sqrt(areas[areas > 0].mean()) / 4)


def _least_squares(design: sparse.csr_array, targets: NDArray, trust: NDArray) -> NDArray[np.float64]:
    weighted = sparse.diags_array(trust) @ design
    normal = design.T @ weighted
    ridge = _RIDGE * (normal.diagonal().mean() or 1.0) * sparse.eye_array(normal.shape[0])
    return splu((normal + ridge).tocsc(), "MMD_AT_PLUS_A", 0.0).solve(weighted.T @ targets)
