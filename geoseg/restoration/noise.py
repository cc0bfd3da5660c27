"""A robust estimate of the noise on the nodes of a network."""

import numpy as np
from numpy.typing import NDArray

from geoseg.restoration.lattice import Lattice
from geoseg.restoration.network import Network

MEDIAN_OF_SQUARED_NORMAL = 0.4549364231195724
_SAMPLE = 30_000
_RUN = 16  # nodes in a row, which are read as fast as one


class NoiseGauge:
    """Compares a sample of nodes with the weighted mean of their neighbours, so that slopes cancel."""

    def __init__(self, network: Network | Lattice) -> None:
        size = len(network.masses)
        nodes = (np.arange(0, size, _RUN * (size // _SAMPLE | 1))[:, None] + np.arange(_RUN)).ravel()
        nodes = nodes[nodes < size]
        nodes = nodes[network.masses[nodes] > 0]
        self.places, self.others, self.weights = network.links_at(nodes)
        self.nodes = nodes[self.places]
        # The variance of each weighted sum of differences, for noise of variance 1.
        self.spreads = np.bincount(self.places, self.weights) ** 2 + np.bincount(self.places, self.weights**2)

    def variance(self, values: NDArray[np.floating]) -> float:
        linked = self.spreads > 0
        if not linked.any():
            return 0.0
        gaps = np.bincount(self.places, self.weights * (values[self.others] - values[self.nodes]))
        return float(np.median(gaps[linked] ** 2 / self.spreads[linked])) / MEDIAN_OF_SQUARED_NORMAL
