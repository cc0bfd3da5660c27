"""Area-weighted means and spreads of the values in each patch or region."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Shares(NamedTuple):
    """Pixels, faces or parts of them, each in one patch."""

    patches: NDArray[np.integer]
    areas: NDArray[np.float64]
    values: NDArray[np.floating]  # a column for each band


class Statistics(NamedTuple):
    """A row for each group, and a column for each band. Means and variances are NaN where nothing is seen."""

    areas: NDArray[np.float64]
    means: NDArray[np.float64]
    variances: NDArray[np.float64]
    seen: NDArray[np.float64]  # the area that has a value

    def pooled(self, groups: NDArray, count: int) -> "Statistics":
        """The statistics of groups of these groups."""
        seen = _sums(groups, self.seen, count)
        weights = self.seen / np.where(seen > 0, seen, np.nan)[groups]
        means = np.where(seen > 0, _sums(groups, weights * self.means, count), np.nan)
        with np.errstate(over="ignore", invalid="ignore"):
            spreads = weights * (self.variances + (self.means - means[groups]) ** 2)
        variances = np.where(seen > 0, _sums(groups, spreads, count), np.nan)
        return Statistics(np.bincount(groups, self.areas, count).astype(float), means, variances, seen)


def summarise(all_shares: Sequence[Shares], count: int) -> Statistics:
    """Values that are missing add to the area alone."""
    areas = np.sum([np.bincount(each.patches, each.areas, count) for each in all_shares], axis=0, dtype=float)
    means, variances, seen = np.zeros((3, count, all_shares[0].values.shape[1]))
    for band in range(means.shape[1]):
        known = [_known(each, band) for each in all_shares]
        is_whole = all(own[0] is each.patches for own, each in zip(known, all_shares, strict=True))
        seen[:, band] = areas if is_whole else sum(np.bincount(*each[:2], count) for each in known)
        divisors = np.where(seen[:, band] > 0, seen[:, band], np.nan)
        for patches, weights, values in known:
            means[:, band] += np.bincount(patches, weights * values, count) / divisors
        for patches, weights, values in known:
            deviations = values - means[:, band].take(patches)
            with np.errstate(over="ignore"):
                variances[:, band] += np.bincount(patches, weights * deviations**2, count) / divisors
    return Statistics(areas, means, variances, seen)


def _known(shares: Shares, band: int) -> tuple[NDArray, NDArray, NDArray]:
    columns = shares.patches, shares.areas, shares.values[:, band]
    known = np.isfinite(columns[2])
    return columns if known.all() else (columns[0][known], columns[1][known], columns[2][known])


def _sums(groups: NDArray, rows: NDArray, count: int) -> NDArray[np.float64]:
    return np.column_stack([np.bincount(groups, np.where(np.isnan(each), 0, each), count) for each in rows.T])
