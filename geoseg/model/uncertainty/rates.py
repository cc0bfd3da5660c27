"""How often a sample near an outline is in the wrong region, from fits whose truth is known."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from geoseg.model.uncertainty.sides import Sides

# Distances at which the rate of errors is measured, in mean distances of the wrong samples.
_BINS = np.array([0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 9, 14])
# A pair of regions takes its own distance once it has about so many wrong samples.
_OWN_FROM = 20


class ErrorRates:
    def __init__(self, fits: Sequence[Sides], truth: NDArray, n_regions: int, least: float) -> None:
        """`least` stands in for the distance of the wrong samples if there are none."""
        distances = np.concatenate([each.distances for each in fits])
        pairs = np.concatenate([each.pairs(n_regions) for each in fits])
        wrong = np.concatenate([(each.regions != truth)[each.near] for each in fits])
        typical = (distances[wrong].sum() + least) / (wrong.sum() + 1)
        counts = np.bincount(pairs[wrong], minlength=n_regions**2)
        sums = np.bincount(pairs[wrong], distances[wrong], n_regions**2)
        self._units = (sums + _OWN_FROM * typical) / (counts + _OWN_FROM)
        relative = distances / self._units[pairs]
        bins = np.searchsorted(_BINS, relative, "right") - 1
        seen = np.bincount(bins, minlength=len(_BINS))
        # On the outline itself it is a toss-up.
        self._places = np.append(0, np.bincount(bins, relative, len(_BINS))[seen > 0] / seen[seen > 0])
        rates = np.bincount(bins, wrong, len(_BINS))[seen > 0] / seen[seen > 0]
        self._rates = np.minimum.accumulate(np.append(0.5, rates))

    def at(self, distances: NDArray, pairs: NDArray) -> NDArray[np.float32]:
        return np.interp(distances / self._units[pairs], self._places, self._rates, right=0).astype(
            np.float32
        )

    def reach(self, pairs: NDArray, rate: float) -> NDArray[np.float64]:
        """The distance at which errors become rarer than that."""
        return self._units[pairs] * np.interp(-rate, -self._rates, self._places)
