"""The cost of lying on the wrong side of a threshold.

The image holds, for each threshold, the share of a sample that is above it. So a value far above counts no
more than one clearly above, and heavy rain cannot outvote the dry ground beside it.
"""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from geoseg.model.data_term import DataTerm

# The least contrast at a threshold, as a share of the gap between the values of its two regions.
_LEAST_DEPTH = 0.02


@dataclass(frozen=True, kw_only=True)
class ThresholdTerm(DataTerm):
    """The centres are the regions' typical values. They only say what the scale means."""

    favours_ribbons: ClassVar[bool] = False

    thresholds: NDArray[np.float64]
    ramp: float  # the span of values over which the noise leaves the side in doubt
    leanings: NDArray[np.float64]  # by threshold, what is added to the share above it to keep its area
    upper_shares: NDArray[np.float64]  # by threshold, of the area, that leaning aims at
    fixed: bool = field(default=True)

    def prices(self) -> NDArray[np.float64]:
        above = np.arange(len(self.centres))[:, None] > np.arange(len(self.thresholds))
        # A typical value pulls as hard as it would without thresholds, even where it lies on the ramp.
        pull = self.contrast() ** 2 * max(1.0, self.ramp / (2 * self._depth()))
        constants = above.sum(axis=1) - 2 * (above - self.upper_shares) @ self.leanings
        return np.column_stack([self.mu + pull * constants, pull * (1 - 2 * above), np.zeros(above.shape)])

    def contrast(self) -> float:
        return float(np.sqrt(self.lam[0, 0]) * 2 * self._depth())

    def _depth(self) -> float:
        # A warm pool rises only a little above its limit, however cold the rest of the ocean is.
        centres = self.centres[:, 0]
        depth = np.abs(self.thresholds - [centres[:-1], centres[1:]]).min()
        return float(max(depth, _LEAST_DEPTH / 2 * np.diff(centres).min()))
