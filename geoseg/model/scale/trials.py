"""The scale with the least expected error, found by trying some on windows of the image.

If e is drawn like the noise in u, then u + a·e and u − e/a have independent noise. Curves that are fitted to
the first are scored on the second, where following the noise gains them nothing.
"""

from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.threads import side_by_side
from geoseg.curves.integrals import RegionIntegrals
from geoseg.curves.texture import texture_on
from geoseg.model.canvas import Canvas
from geoseg.model.data_term import DataTerm
from geoseg.model.evidence import Evidence
from geoseg.model.evolution import Evolution
from geoseg.model.image import Image
from geoseg.model.layout import golden_sequence
from geoseg.model.mixing import discount_steep_edges
from geoseg.model.start.potts import finest_suggesting_level, start_labels
from geoseg.model.start.sketch import Sketch
from geoseg.model.units import least_scale
from geoseg.surface.graph import borders_between
from geoseg.surface.nesting import unsplit
from geoseg.surface.surface import Surface
from geoseg.surface.window import cut_out, widened

# The a above. Less would leave the score noisier, and more would make the trial less like the real run.
_THINNING = 0.7
_RUNG = 2.5  # from one scale to the next; the error changes by a few percent over half of that
_STEPS = 5
# A finer scale must win by a standard error. A score on blurred samples sees little of the small wiggles
# that noise leaves, so a tie goes to the smoother outline.
_DOUBT = 1.0
# The windows hold this much outline, in edges of the mesh, or this share of it if that is more.
_OUTLINE, _OUTLINE_SHARE = 4000, 0.08
# Where outlines are sparse, they stop at so many vertices, or at that share of them.
_VERTICES = 80_000
_WINDOW_VERTICES = 1000
# Curves stray near the rim of a window, so they are not scored within this many edges of it.
_MARGIN = 4
_RIBBON = 3  # edges
_COMMON = 1 / 6  # half the share of such edges among three regions that lie at random


class Trial(NamedTuple):
    scale: float
    excess: float  # the share of the area that is wrong beyond what is at the best scale, as estimated


class _Score(NamedTuple):
    error: float
    values: NDArray[np.float64]  # of the region at each vertex


def least_error_scale(evidence: Evidence, sketch: Sketch, most: float) -> tuple[float, list[Trial]]:
    """Also returns the scales that were tried."""
    least, guess = least_scale(evidence.image), np.sqrt(_RUNG) * sketch.sigma / evidence.sigma_per_scale
    count = 1 + max(round(np.log(most / least) / np.log(_RUNG)), 1)
    scales, windows = np.append(least * _RUNG ** np.arange(count - 1), most), _Windows(evidence, sketch)
    first = int(np.abs(np.log(scales / guess)).argmin())
    # Two neighbouring scales are always needed.
    pair = [first, first + 1 if first + 1 < count else first - 1]
    ready = dict(
        zip(pair, side_by_side(*(partial(windows.score, scales[each]) for each in pair)), strict=True)
    )
    scores, handicapped = {first: ready[first]}, {first: 0.0}
    while True:
        best = min(handicapped, key=handicapped.__getitem__)
        untried = [rung for rung in (best + 1, best - 1) if 0 <= rung < count and rung not in scores]
        if not untried:
            break
        rung = untried[0]
        scores[rung] = ready.get(rung) or windows.score(scales[rung])
        handicap = _DOUBT * windows.standard_error(scores[rung], scores[best]) * (best - rung)
        handicapped[rung] = handicapped[best] + scores[rung].error - scores[best].error + handicap
    lowest = min(each.error for each in scores.values())
    trials = [Trial(float(scales[rung]), scores[rung].error - lowest) for rung in sorted(scores)]
    return _lowest_point(scales, handicapped), trials


class _Windows:
    """Some windows of the image in two copies with independent noise, one to fit and one to judge."""

    def __init__(self, evidence: Evidence, sketch: Sketch) -> None:
        image, self._term = evidence.image, replace(evidence.term, fixed=True)
        self._evidence, weights = evidence, _window_weights(image, sketch.outlines)
        (surface, vertices), copies = side_by_side(
            partial(_surface_under, image.surface, weights > 0),
            partial(evidence.disturbed, _THINNING, -1 / _THINNING),
        )
        fitted, scored = (each.values[vertices] for each in copies)
        self._nesting = unsplit(surface, 0)
        self._noisier = Image(surface, image.coverage[vertices], fitted, image.resolution)
        fair = ~_invites_ribbons(surface, sketch.labels[vertices], self._term)
        self._weights = image.coverage[vertices] * weights[vertices] * fair
        self._judge = texture_on(
            self._nesting, Image(surface, self._weights, scored, image.resolution).moments
        )
        self._unit = evidence.typical.contrast() ** 2 * image.totals[-1][:, 0].sum()

    def score(self, scale: float) -> _Score:
        term, evidence = self._term, self._evidence
        # The weight of length that a noise calls for grows with its variance.
        sigma = scale * evidence.sigma_per_scale * (1 + _THINNING**2) + evidence.extra_sigma
        canvas = Canvas(discount_steep_edges(self._noisier, term, sigma), self._nesting)
        level = finest_suggesting_level(evidence.image, scale)
        labels = start_labels(canvas.image.cells(), term.prices(), sigma, level)
        evolution = Evolution(canvas.first_front(labels), canvas, term, sigma)
        for _ in range(_STEPS):
            evolution.step()
        integrals = RegionIntegrals(evolution.front, self._judge, len(term.centres)).current()
        error = float(np.sum(integrals * term.prices()) / self._unit)
        return _Score(error, term.centres[evolution.front.labels.values])

    def standard_error(self, one: _Score, other: _Score) -> float:
        """Of the difference between two scores, which comes from the noise where their labels differ."""
        noise, lam = self._evidence.noise, self._term.lam.mean(axis=0)
        density = noise.variance(lam) * noise.grain**2 * (1 + 1 / _THINNING**2)
        areas = self._weights.astype(float) ** 2 * self._noisier.surface.vertex_areas
        return float(2 * np.sqrt(density * (areas @ ((one.values - other.values) ** 2 @ lam))) / self._unit)


def _surface_under(whole: Surface, chosen: NDArray[np.bool_]) -> tuple[Surface, NDArray[np.intp]]:
    surface, vertices = cut_out(whole, widened(whole, chosen, _MARGIN))
    _ = surface.hierarchy, surface.rim  # made now, so that no two threads make them
    return surface, vertices


def _invites_ribbons(surface: Surface, labels: NDArray[np.int32], term: DataTerm) -> NDArray[np.bool_]:
    """Near edges that pass over a third region's value. A false ribbon of it would score well there."""
    inviting, centres, count = np.zeros(len(labels), np.bool_), term.centres, len(term.centres)
    borders = borders_between(surface.hierarchy.graphs[0], labels, count)
    leaps = [
        (one, other)
        for one, other in zip(*np.nonzero(np.triu(borders)), strict=True)
        if (((centres - centres[one]) * (centres - centres[other])) @ term.lam.mean(axis=0) < 0).any()
    ]
    # Where such edges are rare the regions are nested, and their ribbons are real.
    if term.favours_ribbons and sum(borders[pair] for pair in leaps) > _COMMON * borders.sum() / 2:
        near = cache(lambda region: widened(surface, labels == region, _RIBBON))
        for one, other in leaps:
            inviting |= near(one) & near(other)
    return inviting


def _window_weights(image: Image, outlines: NDArray) -> NDArray[np.float32]:
    """For each vertex, one over the chance that its window was chosen, or 0 if it was not."""
    sizes = [len(outlines) / len(totals) for totals in image.totals]
    level = min(int(np.searchsorted(sizes, _WINDOW_VERTICES)), len(sizes) - 1)
    windows, areas = image.cells_of_vertices(level), image.totals[level][:, 0]
    lengths = np.bincount(windows, outlines) / image.surface.edge_length
    # Open ground must be tried too, since false patches open there.
    interest = 0.8 * lengths / lengths.sum() + 0.2 * areas / areas.sum()
    wanted = max(_OUTLINE, _OUTLINE_SHARE * lengths.sum())
    affordable = max(_VERTICES, _OUTLINE_SHARE * len(outlines)) / sizes[level]
    chances = np.minimum(interest * min(wanted / (interest @ lengths), affordable), 1)
    chosen = golden_sequence(len(chances)) < chances
    return np.divide(1, chances, out=np.zeros_like(chances), where=chosen).astype(np.float32)[windows]


def _lowest_point(scales: NDArray, errors: dict[int, float]) -> float:
    """Of the parabola through the best rung and its neighbours."""
    best = min(errors, key=errors.__getitem__)
    if best - 1 not in errors or best + 1 not in errors:
        return float(scales[best])
    rungs = [best - 1, best, best + 1]
    bend, slope, _ = np.polyfit(np.log(scales[rungs] / scales[best]), [errors[each] for each in rungs], 2)
    return float(scales[best] * np.exp(-slope / (2 * bend) if bend > 0 else 0.0))
