"""Speckle: noise that multiplies the distance of one band from its origin."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from geoseg.stats.plain_data import PlainData

_NEAREST = 1e-3  # the least distance from the origin, in deviations of the noise


@dataclass(frozen=True, eq=False)
class Gamma(PlainData):
    """The regions share their shape, which for radar is the number of looks."""

    origin: float
    sign: float  # of the side of the origin on which the values lie
    sizes: NDArray  # by region, the mean distance from the origin
    shape: float
    name = "gamma"

    @classmethod
    def of_moments(cls, values: NDArray, weights: NDArray, floor: NDArray) -> Self:
        """The origin is the end of the values' shorter tail, so that no offset or sign matters."""
        sign = 1.0 if np.average(values[0], weights=weights.sum(axis=0)) > np.median(values) else -1.0
        origin = sign * (float((sign * values).min()) - np.sqrt(floor[0, 0]) / 4)
        return cls(origin, sign, np.ones(len(weights)), 1.0).refitted(values, weights, floor)

    @property
    def means(self) -> NDArray:
        return (self.origin + self.sign * self.sizes)[:, None]

    @property
    def covariances(self) -> NDArray:
        return (self.sizes**2 / self.shape)[:, None, None]

    @property
    def n_parameters(self) -> float:
        return len(self.sizes) + 1

    def costs(self, values: NDArray, extra_variance: NDArray | None = None) -> NDArray[np.float32]:
        distances, rates = self._distances(values), self.shape / self.sizes[:, None]
        costs = distances * rates.astype(np.float32) - np.float32(self.shape - 1) * np.log(distances)
        costs += (gammaln(self.shape) - self.shape * np.log(rates)).astype(np.float32)
        if extra_variance is None:
            return costs
        # The sum of two errors is no longer a gamma. Only the odds between the regions are softened.
        variances, least = distances * distances / np.float32(self.shape) + 1, costs.min(axis=0)
        return least + (costs - least) * (variances / (variances + extra_variance))

    def refitted(self, values: NDArray, weights: NDArray, floor: NDArray) -> Self:
        distances, totals = self._distances(values), weights.sum(axis=1, dtype=float) + 1e-12
        sizes = np.maximum(weights @ distances / totals, np.sqrt(floor[0, 0]))
        spread = (totals @ np.log(sizes) - weights.sum(axis=0) @ np.log(distances)) / totals.sum()
        spread = max(spread, floor[0, 0] / (2 * sizes.min() ** 2), 1e-4)
        # Within 1.5% of the likeliest shape (Minka, 2002).
        shape = (3 - spread + np.sqrt((spread - 3) ** 2 + 24 * spread)) / (12 * spread)
        return replace(self, sizes=sizes, shape=max(float(shape), 1.0))

    def _distances(self, values: NDArray) -> NDArray[np.float32]:
        return np.maximum(np.float32(self.sign) * (values[0] - np.float32(self.origin)), np.float32(_NEAREST))
