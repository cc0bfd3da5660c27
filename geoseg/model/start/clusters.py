"""A first guess at the regions' values, by area-weighted clustering."""

import numpy as np
from numpy.typing import NDArray

from geoseg.model.image import Image

_BINS = 512
_SAMPLE = 5000
_RESTARTS = 6
_LLOYD_STEPS = 25
_MOST_CELLS = 200_000


def quiet_level(image: Image, lam: NDArray, n_regions: int) -> int:
    """The level of the smallest cells whose noise is well below the likely gaps between regions."""
    for level in range(len(image.totals) - 1):
        if len(image.totals[level]) > _MOST_CELLS:
            continue
        areas, means = image.cell_means(level)
        variance = lam @ np.average((means - np.average(means, 0, areas)) ** 2, 0, areas)
        noise = lam @ image.noise * len(areas) / areas.sum()
        if noise * (1.5 * n_regions) ** 2 < variance or len(areas) < 150 * n_regions:
            return level
    return len(image.totals) - 1


def quiet_cells(image: Image, lam: NDArray, n_regions: int) -> tuple[NDArray, NDArray]:
    return image.cell_means(quiet_level(image, lam, n_regions))


def cluster(areas: NDArray, values: NDArray, lam: NDArray, count: int) -> NDArray[np.float64]:
    """The centres that leave the least weighted variance: the very best for one band, a good set for more."""
    if values.shape[1] == 1:
        return _best_intervals(areas, values[:, 0], count)[:, None]
    random = np.random.default_rng(0)
    points = values[random.choice(len(values), _SAMPLE, p=areas / areas.sum())]
    trials = [_lloyd(points, lam, _spread_seeds(points, lam, count, random)) for _ in range(_RESTARTS)]
    return min(trials, key=lambda centres: _distances(points, lam, centres).min(axis=1).sum())


def class_means(areas: NDArray, values: NDArray, thresholds: NDArray) -> NDArray[np.float64]:
    """The mean between each two thresholds, or a value inside the interval where it holds no data."""
    classes, count = np.searchsorted(thresholds, values[:, 0], "right"), len(thresholds) + 1
    edges = np.concatenate([thresholds[:1] - 0.5, thresholds, thresholds[-1:] + 0.5])
    means, totals = (edges[1:] + edges[:-1]) / 2, np.bincount(classes, areas, count)
    return np.divide(np.bincount(classes, areas * values[:, 0], count), totals, out=means, where=totals > 0)[
        :, None
    ]


def _best_intervals(areas: NDArray, values: NDArray, count: int) -> NDArray[np.float64]:
    """Dynamic programming over a histogram."""
    bins = ((values - values.min()) * ((_BINS - 1) / (np.ptp(values) or 1.0))).astype(np.intp)
    weights, sums = np.bincount(bins, areas), np.bincount(bins, areas * values)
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


def _distances(points: NDArray, lam: NDArray, centres: NDArray) -> NDArray:
    squares = (points**2 @ lam)[:, None] - 2 * points @ (lam * centres).T + centres**2 @ lam
    return np.maximum(squares, 0)


def _spread_seeds(points: NDArray, lam: NDArray, count: int, random: np.random.Generator) -> NDArray:
    """k-means++."""
    centres = points[[random.integers(len(points))]]
    while len(centres) < count:
        running = np.cumsum(_distances(points, lam, centres).min(axis=1))
        centres = np.vstack([centres, points[np.searchsorted(running, random.random() * running[-1])]])
    return centres


def _lloyd(points: NDArray, lam: NDArray, centres: NDArray) -> NDArray:
    for _ in range(_LLOYD_STEPS):
        nearest = _distances(points, lam, centres).argmin(axis=1)
        sizes = np.bincount(nearest, minlength=len(centres))[:, None]
        sums = np.column_stack([np.bincount(nearest, band, len(centres)) for band in points.T])
        previous, centres = centres, np.divide(sums, sizes, out=centres.copy(), where=sizes > 0)
        if np.array_equal(previous, centres):
            break
    return centres
