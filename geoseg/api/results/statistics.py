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
    """A row for each group. Means and variances are NaN where there is no area."""

    areas: NDArray[np.float64]
    means: NDArray[np.float64]
    variances: NDArray[np.float64]

    def pooled(self, groups: NDArray, count: int) -> "Statistics":
        """The statistics of groups of these groups."""
        held = self.areas > 0
        between = summarise([Shares(groups[held], self.areas[held], self.means[held])], count)
        within = summarise([Shares(groups[held], self.areas[held], self.variances[held])], count)
        return between._replace(variances=between.variances + within.means)


def summarise(all_shares: Sequence[Shares], count: int) -> Statistics:
    areas = np.sum(
        [np.bincount(shares.patches, shares.areas, count) for shares in all_shares], axis=0, dtype=float
    )
    means, variances = np.zeros((2, count, all_shares[0].values.shape[1]))
    divisors = np.where(areas > 0, areas, np.nan)
    for band in range(means.shape[1]):
        for patches, weights, values in all_shares:
            means[:, band] += np.bincount(patches, weights * values[:, band], count) / divisors
        for patches, weights, values in all_shares:
            deviations = values[:, band] - means[:, band].take(patches)
            with np.errstate(over="ignore"):
                variances[:, band] += np.bincount(patches, weights * deviations**2, count) / divisors
    return Statistics(areas, means, variances)
