"""Regions that differ in how much their values scatter."""

import numpy as np
from numpy.typing import NDArray

from geoseg.model.layout import Layout, in_blocks
from geoseg.model.noise.ring import Ring


def spread_of(layout: Layout, values: NDArray[np.floating]) -> NDArray[np.floating]:
    """How far each sample is from the median of its neighbours, which unlike their mean keeps to an edge."""
    departures = np.where(np.isfinite(values), 0.0, values).astype(values.dtype)
    for block in in_blocks(layout.observed(values)):
        for column, band in enumerate(values.T):
            departures[block, column] = np.abs(band[block] - Ring(layout, band, block).median())
    return departures
