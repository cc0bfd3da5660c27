"""The strata of a sample, and the number of points in each. Arrays only."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from geoseg.analysis.assessment.estimators import margins

Stratification = Literal["doubt", "class"]

FEWEST_POINTS = 2  # in a stratum, to show a variance
MOST_POINTS = 1_000_000  # far more than anyone labels, and still within a spreadsheet's rows
_MOST_LEVELS = 4  # of doubt in a region. More gain little when the doubt is only a guide.
_POINTS_A_LEVEL = 15  # on average. With fewer, the intervals of the strata add up to more than is gained.


@dataclass(frozen=True, eq=False)
class Design:
    """All but `of_bins` are by stratum."""

    of_bins: NDArray[np.intp]  # the stratum of each region and bin of doubt, or -1 if that has no ground
    regions: NDArray[np.intp]
    levels: NDArray[np.intp]  # of doubt, rising from 0 in each region
    expected: NDArray[np.float64]  # the area that is guessed to be truly in each region
    sizes: NDArray[np.intp]

    @classmethod
    def of_size(cls, expected: NDArray, size: int, by: Stratification) -> "Design":
        """`expected` is the guessed area by mapped region, bin of doubt and true region."""
        areas = expected.sum(axis=2)
        most = np.clip(size // (_POINTS_A_LEVEL * np.count_nonzero(areas.any(axis=1))), 1, _MOST_LEVELS)
        count = int(most) if by == "doubt" else 1
        keys = np.array([region * count + _levels(row, count) for region, row in enumerate(areas)])
        held, of_bins = np.unique(keys[areas > 0]), np.full(areas.shape, -1)
        of_bins[areas > 0] = np.searchsorted(held, keys[areas > 0])
        forecast, regions = _forecast(expected), held // count
        sums = np.array([forecast[of_bins == stratum].sum(axis=0) for stratum in range(len(held))])
        levels = np.arange(len(held)) - np.searchsorted(regions, regions)
        # The usual compromise: equal numbers serve rare regions, and proportional ones all the rest.
        shares = (sums.sum(axis=1) / sums.sum() + 1 / len(held)) / 2
        if by == "doubt":  # only halfway, in case the map is wrong where it seems sure
            shares = (shares + _neyman(sums)) / 2
        return cls(of_bins, regions, levels, sums, _allotted(shares, size))

    @classmethod
    def of_precision(cls, expected: NDArray, precision: float, by: Stratification) -> "Design | None":
        """The smallest that is expected to reach the precision, or None if none is."""
        sizes = range(FEWEST_POINTS * np.count_nonzero(expected.any(axis=(1, 2))), MOST_POINTS + 1)
        place = bisect_left(
            sizes, True, key=lambda size: cls.of_size(expected, size, by).precision <= precision
        )
        return cls.of_size(expected, sizes[place], by) if place < len(sizes) else None

    @property
    def areas(self) -> NDArray[np.float64]:
        return self.expected.sum(axis=1)

    @property
    def precision(self) -> float:
        """The expected half-width of the 95% interval over the mapped area, for the worst region."""
        return max(
            float(np.mean(margins(self.areas, self.expected[:, region] / self.areas, self.sizes)))
            / self.areas[self.regions == region].sum()
            for region in np.unique(self.regions)
        )


def _forecast(expected: NDArray) -> NDArray[np.float64]:
    """Allow that sure ground is seldom truly of a much rarer region. A toss-up stays one."""
    areas, regions = expected.sum(axis=2), np.arange(len(expected))
    totals = areas.sum(axis=1)
    rarity = np.minimum(totals / np.where(totals > 0, totals, np.inf)[:, None], 1)
    sureness = (2 * expected[regions, :, regions] / np.where(areas > 0, areas, np.inf) - 1).clip(0)
    forecast = expected * rarity[:, None] ** sureness[..., None]
    forecast[regions, :, regions] += areas - forecast.sum(axis=2)
    return forecast


def _levels(areas: NDArray, count: int) -> NDArray[np.intp]:
    """Equal steps in the cumulative root of the frequency (Dalenius and Hodges, 1959)."""
    roots = np.sqrt(areas)
    return (count * (np.cumsum(roots) - roots / 2) / (roots.sum() or 1)).astype(int).clip(max=count - 1)


def _neyman(expected: NDArray) -> NDArray[np.float64]:
    """Neyman's allocation for the regions' summed variances, each over its area so that rare ones count."""
    areas, totals = expected.sum(axis=1), expected.sum(axis=0)
    chances = (expected / areas[:, None]).clip(0, 1)
    variances = (chances * (1 - chances)) @ (1 / np.where(totals > 0, totals, np.inf))
    shares = areas * np.sqrt(variances) if variances.any() else areas
    return shares / shares.sum()


def _allotted(shares: NDArray, size: int) -> NDArray[np.intp]:
    """Whole numbers that add up to `size`: in proportion to the shares, but none too few."""
    beyond = np.maximum(size * shares - FEWEST_POINTS, 0)
    spare = size - FEWEST_POINTS * len(shares)
    ends = np.rint(spare * np.cumsum(beyond) / (beyond.sum() or 1)).astype(int)
    return FEWEST_POINTS + np.diff(ends, prepend=0)
