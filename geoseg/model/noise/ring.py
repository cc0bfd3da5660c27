"""The values round some samples, in order of size."""

import numpy as np
from numpy.typing import NDArray

from geoseg.model.layout import Layout, values_at


class Ring:
    """A sample with no observed neighbour gets NaN for everything."""

    def __init__(self, layout: Layout, band: NDArray[np.floating], samples: NDArray) -> None:
        self._sorted = np.sort(values_at(band, layout.neighbours(samples)), axis=1)
        self.counts = np.isfinite(self._sorted).sum(axis=1)

    def lowest(self, rank: int | NDArray = 0) -> NDArray[np.floating]:
        places = np.minimum(rank, self.counts - 1)
        return np.take_along_axis(self._sorted, places[:, None], axis=1)[:, 0]

    def highest(self, rank: int | NDArray = 0) -> NDArray[np.floating]:
        return self.lowest(np.maximum(self.counts - 1 - rank, 0))

    def median(self) -> NDArray[np.floating]:
        return (self.lowest(self.counts // 2) + self.highest(self.counts // 2)) / 2
