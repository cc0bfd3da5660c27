"""What the classifiers see of a sample: its bands, and the same bands averaged over its surroundings."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from geoseg.stats.neighbourhood import Neighbourhood
from geoseg.stats.plain_data import PlainData

# In samples. It averages some 30 of them, which quietens speckle and still follows a field's edge.
_CONTEXT_WIDTH = 1.5
# Gauss-Seidel sweeps towards the conditional mean of missing features.
_SWEEPS = 12
# Added to the features' correlation matrix, so that few examples of many bands still give an inverse.
_RIDGE = 0.05


def surroundings(values: NDArray, layout: Neighbourhood) -> NDArray[np.float32]:
    """Each row under a Gaussian blur that skips missing samples. NaN where none is in reach."""
    blurred = np.full(values.shape, np.nan, np.float32)
    known, weights = None, np.ones_like(blurred[0])
    for band, row in zip(values, blurred, strict=True):
        if known is None or not np.array_equal(known, np.isfinite(band)):
            known = np.isfinite(band)
            weights = layout.blurred(known.astype(np.float32), _CONTEXT_WIDTH)
        sums = layout.blurred(np.where(known, band, 0).astype(np.float32), _CONTEXT_WIDTH)
        np.divide(sums, weights, out=row, where=weights > 0)
    return blurred


def features_at(values: NDArray, layout: Neighbourhood, samples: NDArray) -> NDArray[np.floating]:
    """The bands and then their surroundings as rows, with a column for each sample."""
    return np.vstack([values[:, samples], *(surroundings(band[None], layout)[:, samples] for band in values)])


@dataclass(frozen=True, eq=False)
class Scaling(PlainData):
    """Standardises features, bounds wild values, and fills missing ones by regression on the rest."""

    centre: NDArray
    spread: NDArray
    low: NDArray
    high: NDArray
    precision: NDArray

    @classmethod
    def fit(cls, features: NDArray, classes: NDArray) -> "Scaling":
        """`features` has a row for each feature and a column for each example."""
        low, high = np.array([_bounds(row, classes) for row in features]).T
        bounded = np.ma.masked_invalid(features.astype(float).clip(low[:, None], high[:, None]))
        centre, spread = bounded.mean(axis=1).filled(0), bounded.std(axis=1).filled(0)
        spread[low == high] = 1
        scores = ((bounded - centre[:, None]) / spread[:, None]).filled(0)
        correlation = scores @ scores.T / len(classes) + _RIDGE * np.eye(len(scores))
        return cls(centre, spread, low, high, np.linalg.inv(correlation))

    def __call__(self, features: NDArray) -> NDArray[np.float32]:
        bounded = features.clip(self.low[:, None], self.high[:, None])
        scores = ((bounded - self.centre[:, None]) / self.spread[:, None]).astype(np.float32)
        missing = ~np.isfinite(features)
        if len(gappy := np.flatnonzero(missing.any(axis=0))):
            scores[:, gappy] = self._completed(scores[:, gappy], missing[:, gappy])
        return scores

    def _completed(self, scores: NDArray, missing: NDArray) -> NDArray:
        scores = np.where(missing, np.float32(0), scores)
        slopes = (self.precision / np.diag(self.precision)[:, None]).astype(np.float32)
        for row in np.tile(np.flatnonzero(missing.any(axis=1)), _SWEEPS):
            scores[row] -= missing[row] * (slopes[row] @ scores)
        return scores


def _bounds(feature: NDArray, classes: NDArray) -> tuple[float, float]:
    """The span of the bulk of all classes, and as much again on either side."""
    known = np.isfinite(feature)
    bulks = [np.quantile(feature[known & (classes == k)], [0.05, 0.95]) for k in np.unique(classes[known])]
    low, high = (float(np.min(bulks)), float(np.max(bulks))) if bulks else (0.0, 0.0)
    return 2 * low - high, 2 * high - low
