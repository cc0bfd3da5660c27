"""A rough division into regions, made before any scale is chosen. It finds the regions' values.

Clustering alone spends a value on splitting the noise of a large region before it finds a small one. In a
sketch outlines cost what they take to describe, so noise gains nothing, and the values move to real patches.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from geoseg.model.data_term import DataTerm, holds_data
from geoseg.model.image import Image
from geoseg.model.mixing import discount_steep_edges
from geoseg.model.noise.law import Noise
from geoseg.model.start.clusters import cluster, quiet_level
from geoseg.model.start.potts import energy_of, outline_lengths, start_labels
from geoseg.model.units import least_scale, sigma_per_scale
from geoseg.surface.graph import sum_rows

# What one more step of an outline adds to its description: it goes left, right or straight on.
NATS_A_STEP = np.log(3)
_ROUNDS, _POLISHES = 6, 15
_SETTLED, _POLISHED = 0.05, 0.004  # of the gap to the nearest other value
# With more vertices than this, values are sought on groups of them.
_MANY_VERTICES = 30_000
_CLUSTERINGS = 3


@dataclass(frozen=True, eq=False)
class Sketch:
    image: Image
    term: DataTerm
    sigma: float
    level: int  # of the hierarchy, whose cells are labelled
    labels: NDArray[np.int32]

    @cached_property
    def outlines(self) -> NDArray[np.float64]:
        return outline_lengths(self.image.surface.hierarchy.graphs[self.level], self.labels)

    @cached_property
    def inner_labels(self) -> NDArray[np.int32]:
        """-1 for the cells on a border, whose values are mixed."""
        return np.where(self.outlines > 0, np.int32(-1), self.labels)

    @cached_property
    def integrals(self) -> NDArray[np.float64]:
        """By inner or border, region and moment."""
        count = len(self.term.centres)
        groups = np.where(self.outlines > 0, self.labels + np.int32(count), self.labels)
        return sum_rows(self.image.totals[self.level], groups, 2 * count).reshape(2, count, -1)

    @property
    def occupied(self) -> NDArray[np.bool_]:
        return holds_data(self.integrals.sum(axis=0))

    def refitted(self) -> DataTerm:
        return self.term.refitted(self.integrals.sum(axis=0))

    def stands_out(self, noise: Noise) -> bool:
        """Whether it saves more than it takes to say where a patch lies. Noise alone does not."""
        integrals, lam = self.integrals.sum(axis=0), self.term.lam.mean(axis=0)
        if self.term.fixed or self.occupied.sum() < 2:
            return True
        areas, sums = integrals[self.occupied, 0], integrals[self.occupied, 1 : 1 + len(lam)]
        explained = (areas @ (sums / areas[:, None] - sums.sum(axis=0) / areas.sum()) ** 2) @ lam
        grains = max(areas.sum() / noise.grain**2, 1.0)
        place = 2 * noise.variance(lam) * noise.grain**2 * np.log(grains)
        return bool(
            explained
            > description_sigma(noise, lam) * self.image.typical_coverage * self.outlines.sum() + place
        )

    def emptied(self) -> "Sketch":
        """With everything in its largest region."""
        largest = self.integrals.sum(axis=0)[:, 0].argmax()
        return replace(self, labels=np.full_like(self.labels, largest))

    def is_solid(self, first: DataTerm) -> bool:
        """Whether each region is more than border, and has not sunk to the value of another."""
        inner, border = self.integrals
        distinct = self.term.refitted(inner).gaps() > first.gaps() / 2
        return bool(np.all((inner[:, 0] > border[:, 0]) & distinct))


def description_sigma(noise: Noise, lam: NDArray) -> float:
    """The σ at which the energy is the length of a description of the image, in units of the noise."""
    return 2 * NATS_A_STEP * noise.variance(lam) * noise.grain


def sketch_regions(image: Image, first: DataTerm, noise: Noise) -> Sketch:
    """The best sketch on the vertices that is found from these first values."""
    sigma = description_sigma(noise, first.lam.mean(axis=0)) * image.typical_coverage
    if first.fixed:
        return sketch_with(image, first, sigma, 0)
    level = int(len(image.values) > _MANY_VERTICES and len(image.totals) > 1)
    rough = _settled(image, first, sigma, level)
    sketch = sketch_with(image, _polished(rough), sigma, 0) if level else rough
    if sketch.is_solid(first) or (best := _best_rival(rough, sigma)) is rough:
        return sketch
    return sketch_with(image, _polished(best), sigma, 0) if level else best


def sketch_with(image: Image, term: DataTerm, least_sigma: float, level: int) -> Sketch:
    sigma = max(least_sigma, least_scale(image) * sigma_per_scale(image, term))
    cells = discount_steep_edges(image, term, sigma).cells(level)
    return Sketch(image, term, sigma, level, start_labels(cells, term.prices(), sigma))


def _settled(image: Image, term: DataTerm, sigma: float, level: int) -> Sketch:
    """Labels and values in turn, as in k-means."""
    for _ in range(_ROUNDS):
        sketch = sketch_with(image, term, sigma, level)
        term = sketch.refitted()
        if _has_moved_less(term, sketch.term, _SETTLED):
            break
    return sketch


def _polished(sketch: Sketch) -> DataTerm:
    """The values at which the regions come to rest. Curves would take many steps to follow them there."""
    cells = discount_steep_edges(sketch.image, sketch.term, sketch.sigma).cells(sketch.level)
    labels, before, count = sketch.labels, sketch.term, len(sketch.term.centres)
    for _ in range(_POLISHES):
        term = before.refitted(sum_rows(cells.totals[0], labels, count))
        if _has_moved_less(term, before, _POLISHED):
            break
        labels, before = start_labels(cells, term.prices(), sketch.sigma), term
    return term


def _has_moved_less(term: DataTerm, before: DataTerm, share: float) -> bool:
    moves = np.sqrt((term.centres - before.centres) ** 2 @ term.lam.mean(axis=0))
    return bool(np.all(moves <= share * term.gaps()))


def _best_rival(best: Sketch, sigma: float) -> Sketch:
    """Try other first values, and keep whichever end with the least energy."""
    image, level, lam = best.image, best.level, best.term.lam.mean(axis=0)
    cells = discount_steep_edges(image, best.term, best.sigma).cells(level)

    def energy(sketch: Sketch) -> float:
        term = sketch.term.refitted(sum_rows(cells.totals[0], sketch.labels, len(sketch.term.centres)))
        return energy_of(cells, term.prices(), sigma, sketch.labels)

    def challenged(centres: NDArray) -> Sketch:
        return min(best, _settled(image, best.term.centred_on(centres), sigma, level), key=energy)

    count = len(best.term.centres)
    if count > 2:
        # Clustering can spend a value on the mixed cells along a strong edge. Those away from it are pure.
        border = np.flatnonzero(best.outlines[image.cells_of_vertices(level)])
        finest = max(quiet_level(image, lam, count) - 1, 0)
        for size in range(finest, len(image.totals))[:_CLUSTERINGS]:
            areas, means = image.cell_means(size, without=border)
            if len(areas) and best is not (best := challenged(cluster(areas, means, lam, count))):
                break
    for _ in range(count - 1):
        if best is (best := challenged(_with_least_useful_moved(best))):
            break
    return best


def _with_least_useful_moved(sketch: Sketch) -> NDArray[np.float64]:
    """The values, with the one that would be missed least moved to the cell that is worst explained."""
    image, term = sketch.image, sketch.refitted()
    lam, centres = term.lam.mean(axis=0), term.centres.copy()
    cells, inner = image.cells(sketch.level), sketch.outlines == 0
    areas, sums = cells.totals[0][:, :1] * inner[:, None], cells.totals[0][:, 1 : 1 + image.n_bands]
    totals = np.hstack([areas, sums * inner[:, None] - areas * centres[sketch.labels], sums * inner[:, None]])
    least, worst = np.argmin(sketch.integrals.sum(axis=0)[:, 0] * np.minimum(term.gaps(), 1e30) ** 2), 0.0
    for level in range(len(cells.graphs)):
        if level:
            totals = sum_rows(totals, cells.parents[level - 1], len(cells.totals[level]))
        misfits = totals[:, 1 : 1 + image.n_bands] ** 2 @ lam / np.maximum(totals[:, 0], 1e-300)
        if misfits[cell := misfits.argmax()] > worst:
            worst, centres[least] = misfits[cell], totals[cell, 1 + image.n_bands :] / totals[cell, 0]
    return centres
