"""The tiles of an image on which a model is fitted, so that the fit costs the same at any size."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from geoseg.stats.neighbourhood import Neighbourhood, values_at
from geoseg.stats.whitening import Scaling, Whitening

SIZE = 40_000  # samples, which fix a mean to a hundredth of the noise
_TRANSECTS, _MOST_SPACING = 2000, 6
# The variogram has levelled off where one more sample of distance adds less than this share to it.
_LEVEL = 0.12
# A tile is at least so many samples across, and so many spacings.
_SIDE, _SPACINGS = 20, 8
_SPACINGS_ACROSS = 16  # the whole image, or a sample's context would be its far side
# Of the tiles, so many are drawn by how unusual they are, so that a rare region is seen too.
_UNUSUAL = 0.4
_EXTREME_TILES = 2  # at each end are always drawn
_GLANCED = 300_000  # samples, from which the tiles' means are taken
# A sample with less than this share of its neighbours hears them more faintly.
_ENOUGH_NEIGHBOURS = 0.375


@dataclass(frozen=True, eq=False)
class Sample:
    values: NDArray[np.floating]  # bands by samples
    weights: NDArray[np.float32]  # the share of the observed area that each stands for
    adjacent: sparse.csr_array  # takes the mean over each sample's neighbours
    distant: sparse.csr_array  # and over those that are too far off to share its noise
    remote: sparse.csr_array  # and over the farther half of those
    sublattices: NDArray[np.floating]  # from 0 to 1; `distant` links only samples that have the same
    transects: NDArray[np.floating]  # bands by lines by places
    spacing: int  # from which noise is independent
    coverage: float  # how much of the ground round a typical observation is observed too
    places: NDArray[np.integer]  # in the image
    population: int  # how many observed samples it stands for

    @classmethod
    def of(cls, values: NDArray, layout: Neighbourhood, size: int = SIZE) -> "Sample":
        """`values` are bands by samples, and complete or wholly NaN."""
        lines = layout.lines(layout.some_observed(values, _TRANSECTS), _MOST_SPACING + 2)
        lines[layout.areas[lines] == 0] = -1
        transects = np.array([values_at(band, lines) for band in values])
        glanced = layout.some_observed(values, _GLANCED)
        whitening = Whitening.of(Scaling.of(values[:, glanced]), values[:, glanced], transects)
        widest = max(int(np.sqrt(len(glanced)) / _SPACINGS_ACROSS), 1)
        spacing = min(_spacing(whitening.whitened(transects)), widest)
        observed = layout.observed(values)
        places, weights = layout.order[observed[layout.order]], layout.areas
        if len(places) > size:
            tiles = layout.tiles(max(_SIDE, _SPACINGS * spacing))
            chances = _chances(
                tiles, glanced, whitening.whitened(values[:, glanced]), weights, size / len(places)
            )
            places = places[chances[tiles[places]] > 0]
            weights = weights[places] / chances[tiles[places]]
        else:
            weights = weights[places]
        numbers = np.full(len(observed) + 1, -1, np.int32)
        numbers[places] = np.arange(len(places))
        # Outliers come in clumps too, which the next neighbour would vouch for.
        near, (sets, far) = layout.neighbours(places), layout.sublattices(places, max(spacing, 2))
        coverage = observed[near].sum(where=near >= 0) / max(np.count_nonzero(near >= 0), 1)
        return cls(
            values[:, places],
            (weights / weights.sum()).astype(np.float32),
            _averaging(numbers[near]),
            _averaging(numbers[far]),
            _averaging(numbers[far[:, far.shape[1] // 2 :]]),
            sets / max(spacing, 2) ** 2,
            transects,
            spacing,
            float((1 + 8 * coverage) / 9),
            places,
            int(observed.sum()),
        )

    @classmethod
    def pooled(cls, samples: Sequence["Sample"]) -> "Sample":
        """Of several images, which count alike."""
        return cls(
            np.hstack([each.values for each in samples]),
            np.concatenate([each.weights for each in samples]) / np.float32(len(samples)),
            sparse.csr_array(sparse.block_diag([each.adjacent for each in samples])),
            sparse.csr_array(sparse.block_diag([each.distant for each in samples])),
            sparse.csr_array(sparse.block_diag([each.remote for each in samples])),
            np.concatenate([each.sublattices for each in samples]),
            np.hstack([each.transects[:, :: len(samples)] for each in samples]),
            int(np.median([each.spacing for each in samples])),
            float(np.median([each.coverage for each in samples])),
            np.concatenate([each.places for each in samples]),
            int(np.median([each.population for each in samples])),
        )

    @cached_property
    def context(self) -> sparse.csr_array:
        """Takes the mean over the samples that tell of each one's region, and not of its noise."""
        return self.distant if self.spacing > 1 else (self.distant + self.adjacent) / np.float32(2)


def mean_over(neighbours: sparse.csr_array, rows: NDArray) -> NDArray[np.float32]:
    return np.array([neighbours @ row for row in rows])


def _spacing(transects: NDArray) -> int:
    """The range of the variogram. Its median passes over edges and outliers."""
    last = 0.0
    for lag in range(1, _MOST_SPACING + 1):
        squares = np.sum((transects[..., lag:] - transects[..., :-lag]) ** 2, axis=0)
        squares = squares[np.isfinite(squares)]
        level = np.median(squares) if len(squares) else 0.0
        if lag > 1 and level - last <= _LEVEL * level:
            return lag - 1
        last = level
    return _MOST_SPACING


def _chances(tiles: NDArray, glanced: NDArray, whitened: NDArray, areas: NDArray, share: float) -> NDArray:
    """By tile, the chance with which it was drawn, or 0 if it was not. They make a lightweight coreset."""
    own, count = tiles[glanced], tiles.max() + 1
    sizes = np.bincount(own, areas[glanced], count)
    means = np.array([np.bincount(own, areas[glanced] * band, count) for band in whitened]) / (sizes + 1e-300)
    unusual = sizes * np.sum((means - (means @ sizes / sizes.sum())[:, None]) ** 2, axis=0)
    interest = (1 - _UNUSUAL) * sizes / sizes.sum() + _UNUSUAL * unusual / (unusual.sum() or 1.0)
    chances = np.minimum(interest * share * len(glanced) / (np.bincount(own, minlength=count) @ interest), 1)
    # Systematic sampling in the order of the means leaves out no range of values.
    order, drawn = np.argsort(means[0], kind="stable"), np.zeros(count, bool)
    held = order[sizes[order] > 0]
    chances[[*held[:_EXTREME_TILES], *held[-_EXTREME_TILES:], *np.argsort(-unusual)[:_EXTREME_TILES]]] = 1
    drawn[order] = np.diff(np.floor(np.cumsum(chances[order]) + 0.5), prepend=0) > 0
    return chances * drawn


def _averaging(neighbours: NDArray) -> sparse.csr_array:
    known = neighbours >= 0
    counts = known.sum(axis=1)
    shares = (1 / np.maximum(counts, _ENOUGH_NEIGHBOURS * neighbours.shape[1])).astype(np.float32)
    starts = np.append(0, np.cumsum(counts)).astype(np.int32)
    return sparse.csr_array((shares.repeat(counts), neighbours[known], starts), (len(counts),) * 2)
