"""Weighted k-means, from which the fits start."""

import numpy as np
from numpy.typing import NDArray

_BINS = 256
_POINTS, _RESTARTS, _LLOYD_STEPS = 1500, 3, 15


def kmeans(values: NDArray, weights: NDArray, count: int) -> NDArray[np.float64]:
    """The centres of bands by samples that leave the least variance: the very best for one band."""
    if len(values) == 1:
        return _best_intervals(values[0, weights > 0].astype(float), weights[weights > 0], count)[:, None]
    running, random = np.cumsum(weights, dtype=float), np.random.default_rng(0)
    points = values[:, np.searchsorted(running, (np.arange(_POINTS) + 0.5) / _POINTS * running[-1])].astype(
        float
    )
    trials = [_lloyd(points, _spread_seeds(points, count, random)) for _ in range(_RESTARTS)]
    return min(trials, key=lambda centres: _distances(points, centres).min(axis=0).sum())


def nearest_centres(values: NDArray, centres: NDArray) -> NDArray[np.intp]:
    return _distances(values, centres).argmin(axis=0)


def _best_intervals(values: NDArray, weights: NDArray, count: int) -> NDArray[np.float64]:
    """Dynamic programming over a histogram."""
    bins = ((values - values.min()) * ((_BINS - 1) / (np.ptp(values) or 1.0))).astype(np.intp)
    weights, sums = np.bincount(bins, weights), np.bincount(bins, weights * values)
    filled = weights > 1e-9 * weights.sum()
    weights, sums = (np.append(0, np.cumsum(totals[filled])) for totals in (weights, sums))
    widths = weights - weights[:, None]
    explained = np.divide(
        (sums - sums[:, None]) ** 2, widths, out=np.full_like(widths, -np.inf), where=widths > 0
    )
    best, choices = explained[0], []
    for _ in range(min(count, filled.sum()) - 1):
        candidates = best[:, None] + explained
        best = candidates.max(axis=0)
        choices.append(candidates.argmax(axis=0))
    cuts = [len(weights) - 1]
    for choice in reversed(choices):
        cuts.insert(0, choice[cuts[0]])
    centres = np.diff(sums[[0, *cuts]]) / np.diff(weights[[0, *cuts]])
    return np.pad(centres, (0, count - len(centres)), "edge")


def _distances(points: NDArray, centres: NDArray) -> NDArray:
    squares = (
        np.sum(centres**2, axis=1)[:, None] - 2 * centres @ points + np.sum(points**2, axis=0, dtype=float)
    )
    return np.maximum(squares, 0)


def _spread_seeds(points: NDArray, count: int, random: np.random.Generator) -> NDArray:
    """k-means++."""
    centres = points.T[[random.integers(points.shape[1])]]
    while len(centres) < count:
        running = np.cumsum(_distances(points, centres).min(axis=0))
        centres = np.vstack([centres, points[:, np.searchsorted(running, random.random() * running[-1])]])
    return centres


def _lloyd(points: NDArray, centres: NDArray) -> NDArray:
    for _ in range(_LLOYD_STEPS):
        members = nearest_centres(points, centres) == np.arange(len(centres))[:, None]
        sizes = members.sum(axis=1, keepdims=True)
        previous, centres = centres, np.divide(members @ points.T, sizes, out=centres.copy(), where=sizes > 0)
        if np.array_equal(previous, centres):
            break
    return centres
