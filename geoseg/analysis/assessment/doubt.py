"""Where a map is likely to be wrong, judged from the map and its values alone.

A cell is in doubt if other regions lie near it, or if its value lies near the division between its region and
another. The doubt only decides where points are best spent. No estimate depends on its being right.
"""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from geoseg.analysis.assessment.cells import Block

MOST_DOUBT = 0.5  # a toss-up, which has the greatest variance
_LEAST_DOUBT = 0.002  # no ground is so sure that it can go without points
_TYPICAL_LOG_ODDS = 4.0  # a region's median value is taken to mislead once in about 50
_VALUE_BLUR = 1  # in cells: enough to quiet speckle
_MAP_BLUR = 2  # in cells: mixed pixels and misregistration reach about so far from an outline
_EXAMPLES = 5000  # of each region, which place a linear division to about a percent
_WILD_SHARE = 0.005  # at each end of a region's values, which must not tilt the division


@dataclass(frozen=True, eq=False)
class Division:
    """A logistic regression of the map's labels on its values, whatever model made the map."""

    regions: NDArray[np.intp]  # those that have any cell
    limits: NDArray[np.float64]  # the least and the greatest of each band
    middles: NDArray[np.float64]
    slopes: NDArray[np.float64]  # regions × bands
    offsets: NDArray[np.float64]
    typical: NDArray[np.float64]  # each region's median margin

    @classmethod
    def fit(cls, blocks: Iterable[Block], n_blocks: int) -> "Division | None":
        """None if fewer than two regions have values."""
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.linear_model import LogisticRegression

        examples = [_examples(block, -(-_EXAMPLES // n_blocks)) for block in blocks]
        values, labels, weights = (np.concatenate(each, axis=-1) for each in zip(*examples, strict=True))
        regions, own = np.unique(labels, return_inverse=True)
        if len(regions) < 2:
            return None
        with warnings.catch_warnings(
            action="ignore", category=RuntimeWarning
        ):  # of a band that is all missing
            tails = [_WILD_SHARE, 1 - _WILD_SHARE]
            ends = np.array([np.nanquantile(values[:, labels == each], tails, axis=1) for each in regions])
            limits = np.nan_to_num([np.nanmin(ends[:, 0], axis=0), np.nanmax(ends[:, 1], axis=0)])[..., None]
            middles = np.nan_to_num(np.nanmean(values.clip(*limits), axis=1))
        values = _usable(values, limits, middles)
        spreads = np.where(np.ptp(values, axis=1) > 0, values.std(axis=1), 1)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # a rough one will do
            model = LogisticRegression().fit((values.T - middles) / spreads, own, weights / weights.mean())
        slopes, offsets = model.coef_ / spreads, model.intercept_ - model.coef_ @ (middles / spreads)
        if len(regions) == 2:  # which have one score, for the second against the first
            slopes, offsets = np.vstack([0 * slopes, slopes]), np.append(0, offsets)
        margins = _margins(slopes @ values + offsets[:, None], own)[0]
        typical = np.array([np.median(margins[labels == each]) for each in regions])
        return cls(regions, limits, middles, slopes, offsets, typical)

    def doubts(self, block: Block) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
        """Each cell's doubt by its value, and the region that it would be in instead."""
        own = np.searchsorted(self.regions, block.labels).clip(max=len(self.regions) - 1)
        values = _blurred_values(block)
        scores = self.slopes @ _usable(values, self.limits, self.middles) + self.offsets[:, None]
        margins, rivals = _margins(scores, own)
        # Where values do not tell a region from the others, as with texture, its cells count as typical.
        relative = np.divide(margins, self.typical[own], np.ones(len(own)), where=self.typical[own] > 0)
        relative[np.isnan(values).all(axis=0)] = 0
        return expit(-_TYPICAL_LOG_ODDS * relative), self.regions[rivals]


def memberships(block: Block, division: Division | None, n_regions: int) -> NDArray[np.float32]:
    """A guess (regions × cells) at the chance of each region being the true one."""
    cells, observed = np.arange(len(block.labels)), block.labels >= 0
    masks = ((block.labels == each).astype(np.float32) for each in range(n_regions))
    near = np.array([block.blur(mask, _MAP_BLUR) for mask in masks])
    chances = (near / np.where(observed, near.sum(axis=0), 1)).astype(np.float32)
    if division is not None:
        doubts, rivals = division.doubts(block)
        chances[rivals, cells] += doubts
        chances /= 2
    chances += _LEAST_DOUBT / max(n_regions - 1, 1)
    chances[block.labels, cells] = 0
    chances *= MOST_DOUBT / np.maximum(chances.sum(axis=0), MOST_DOUBT)
    chances[block.labels, cells] = 1 - chances.sum(axis=0)
    return chances


def _blurred_values(block: Block) -> NDArray[np.float32]:
    """NaN where a band has no value near, as in a gap that was filled."""
    known = np.isfinite(block.values) & (block.labels >= 0)
    masks = known[:1] if (known == known[0]).all() else known
    weights = np.array([block.blur(each.astype(np.float32), _VALUE_BLUR) for each in masks])
    sums = np.array([block.blur(band, _VALUE_BLUR) for band in np.where(known, block.values, 0)])
    return sums / np.where(weights > 0, weights, np.nan)


def _usable(values: NDArray, limits: NDArray, middles: NDArray) -> NDArray[np.float64]:
    """A missing band speaks for no region."""
    return np.where(np.isnan(values), middles[:, None], values.clip(*limits))


def _examples(block: Block, most: int) -> tuple[NDArray, NDArray, NDArray]:
    """The values, labels and weights of cells spread through each region."""
    values = _blurred_values(block)
    labels = np.where((block.areas > 0) & np.isfinite(values).any(axis=0), block.labels, -1)
    counts = np.bincount(labels + 1)[1:]
    rng = np.random.default_rng(0)  # every nth cell could fall in step with the rows
    chosen = [rng.permutation(np.flatnonzero(labels == each))[:most] for each in range(len(counts))]
    cells = np.concatenate([np.empty(0, int), *chosen])
    return values[:, cells], labels[cells], np.maximum(counts / most, 1)[labels[cells]]


def _margins(scores: NDArray, own: NDArray) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """By how much each cell's own score beats the best other, and which that is. Overwrites the scores."""
    cells = np.arange(len(own))
    held, scores[own, cells] = scores[own, cells], -np.inf
    return held - scores.max(axis=0), scores.argmax(axis=0)
