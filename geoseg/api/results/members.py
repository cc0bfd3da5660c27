"""Which pixels, faces or vertices each patch holds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.analysis.tally import Tally

# Of its size: a mean that passes an extreme by less has only been rounded.
_ROUNDING = 1e-6


class Members(NamedTuple):
    centres: NDArray[np.int32]  # by sample, the patch at its middle, or -1 if it is missing
    whole_areas: NDArray[np.float64]  # by sample, and 0 for one that is given in parts
    samples: NDArray[np.integer]  # by part, as are the rest
    patches: NDArray[np.integer]
    areas: NDArray[np.float64]

    def tally(self, values: NDArray, count: int) -> Tally:
        tally = Tally(count)
        tally.weigh(self.centres, self.whole_areas, values)
        tally.weigh(self.patches, self.areas, values[self.samples])
        for samples in self.extremes(values, tally.means):
            tally.bound(np.where(samples < 0, -1, np.arange(count)), values[samples])
        return tally

    def extremes(self, values: NDArray, means: NDArray) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The sample with each patch's least value and that with its greatest, or -1.

        A sample that a contour crosses is its centre's. The other side takes it too if its mean needs that.
        """
        return self._greatest(-values, -means), self._greatest(values, means)

    def _greatest(self, values: NDArray, means: NDArray) -> NDArray[np.intp]:
        found = greatest_of_groups(self.centres, values, len(means))
        lacking = (found < 0) | (values[found] < means - _ROUNDING * np.abs(means))
        shared = np.flatnonzero(lacking[self.patches])
        parts = greatest_of_groups(self.patches[shared], values[self.samples[shared]], len(means))
        found[parts >= 0] = self.samples[shared[parts[parts >= 0]]]
        return found


def greatest_of_groups(groups: NDArray, values: NDArray, count: int) -> NDArray[np.intp]:
    """The index of each group's greatest value, or -1. Group -1 and NaN are left out."""
    tops, found = np.full(count + 1, -np.inf, values.dtype), np.full(count + 1, -1)
    with np.errstate(invalid="ignore"):
        np.fmax.at(tops, groups, values)
    reached = np.flatnonzero(values == tops[groups])
    found[groups[reached]] = reached
    return found[:-1]
