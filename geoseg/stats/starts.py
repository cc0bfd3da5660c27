"""EM finds the nearest optimum, so it is run from several initial labellings."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh

from geoseg.stats.drift import drift_of
from geoseg.stats.em import Data, Estimate, outlier_law, run_em
from geoseg.stats.kmeans import kmeans, nearest_centres
from geoseg.stats.laws.student import Student, TwoPieceStudent
from geoseg.stats.sample import mean_over

_ROUNDS = 8  # which tell a good start from a bad one
_FIRST_OUTLIERS = 0.01
_OWN_WEIGHT = 0.12  # of a sample in the mean round it
_SPLITS_TRIED, _MOST_MOVES = 2, 3
_WORTH_A_MOVE = 2e-3  # nats a sample


def fits_from_starts(
    data: Data, ordinary: NDArray[np.bool_], rare: NDArray[np.bool_], count: int
) -> list[Estimate]:
    """`ordinary` leaves out the most extreme samples, and `rare` guesses at a rare region."""
    fits = [
        _fitted(data, labels, kept, count)
        for labels, kept in _initial_labellings(data, ordinary, rare, count)
    ]
    best = max(fits, key=lambda each: each.log_likelihood)
    for _ in range(min(count - 1, _MOST_MOVES) if count > 2 else 0):
        # Two regions that were taken for one would show as a drift.
        if drift_of(data, best) < _WORTH_A_MOVE:
            break
        moves = [_fitted(data, labels, best.inliers, count) for labels in _merged_and_split(data, best)]
        fits += moves
        before, best = best, max([best, *moves], key=lambda each: each.log_likelihood)
        if best.log_likelihood < before.log_likelihood + _WORTH_A_MOVE:
            break
    return fits


def _fitted(data: Data, labels: NDArray, kept: NDArray, count: int) -> Estimate:
    members = (labels == np.arange(count)[:, None]).astype(np.float32)
    family = Student.of_moments(data.values, members * data.weights * kept, data.floor)
    # Otherwise a second region would be spent on the skew of the first.
    family = TwoPieceStudent.like(family) if len(data.values) == 1 else family
    outliers = outlier_law(data.values, data.weights, data.outlier_floor)
    return run_em(data, Estimate(family, outliers, _FIRST_OUTLIERS, members), _ROUNDS)


def _initial_labellings(
    data: Data, ordinary: NDArray, rare: NDArray, count: int
) -> Iterator[tuple[NDArray, NDArray]]:
    """Each with the samples from which its first laws are taken."""
    every = np.ones_like(ordinary)

    def clustered(values: NDArray, weights: NDArray, clusters: int) -> NDArray:
        return nearest_centres(values, kmeans(values, weights, clusters))

    yield clustered(data.values, data.weights * ordinary, count), ordinary
    if count == 1:
        return
    calm = _local_means(data, ordinary)
    yield clustered(calm, data.weights, count), ordinary
    yield clustered(_local_means(data, every), data.weights, count), every
    yield np.where(rare, count - 1, clustered(calm, data.weights, count - 1)), every


def _local_means(data: Data, kept: NDArray) -> NDArray[np.float32]:
    rows = np.vstack([data.values * kept, kept + np.float32(1e-6)]).astype(np.float32)
    sums = _OWN_WEIGHT * rows + (1 - _OWN_WEIGHT) * mean_over(data.context, rows)
    return sums[:-1] / sums[-1]


def _merged_and_split(data: Data, fit: Estimate) -> list[NDArray]:
    """The two most alike regions become one, and another is split (Ueda and others, 2000)."""
    shares, means, covariances = (
        fit.posterior @ data.weights + 1e-12,
        fit.family.means,
        fit.family.covariances,
    )

    def loss(pair: tuple[int, int]) -> float:
        both, gap = list(pair), means[pair[0]] - means[pair[1]]
        parts = shares[both] / shares[both].sum()
        merged = np.tensordot(parts, covariances[both], 1) + parts.prod() * np.outer(gap, gap)
        return shares[both] @ (np.linalg.slogdet(merged)[1] - np.linalg.slogdet(covariances[both])[1])

    kept, freed = min(combinations(range(len(shares)), 2), key=loss)
    labels = fit.posterior.argmax(axis=0)
    labels[labels == freed] = kept
    splits = {region: _split(data, (labels == region) * fit.inliers) for region in np.unique(labels)}
    # Splitting the merged region is most likely to undo the merge.
    ranked = sorted(splits, key=lambda region: -splits[region][0] / (2 if region == kept else 1))
    return [
        np.where((labels == region) & splits[region][1], freed, labels) for region in ranked[:_SPLITS_TRIED]
    ]


def _split(data: Data, members: NDArray) -> tuple[float, NDArray[np.bool_]]:
    """How much a split promises, and its sides: along the direction of greatest autocorrelation."""
    weights = members * data.weights
    share = float(weights.sum()) + 1e-12
    offsets = (data.values - (data.values @ weights / share)[:, None]).astype(float) * members
    around, weighted = mean_over(data.context, offsets), offsets * weights / share
    shared = weighted @ around.T
    correlations, directions = eigh((shared + shared.T) / 2, weighted @ offsets.T + data.floor)
    direction = directions[:, -1] * np.sign(directions[0, -1] or 1.0)
    return float(correlations[-1] * share), direction @ (around + _OWN_WEIGHT * offsets) > 0
