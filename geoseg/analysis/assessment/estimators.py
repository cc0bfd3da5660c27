"""Design-based estimators for a stratified random sample of points. Arrays only.

Estimates and standard errors are those of Stehman (2014), which are those of Olofsson and others (2014) where
the strata are the map's classes. The limits of each stratum's proportion are Jeffreys', and are combined by
the method of variance estimates recovery (Zou, Huang and Zhang, 2009), so ground that shows no error still
widens the interval.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv

Interval = Literal["jeffreys", "normal"]

_TAIL = 0.025  # on each side of a 95% interval
_Z = 1.96  # as the literature rounds it, so that published examples come out to the last digit


class Estimate(NamedTuple):
    """A value with the limits of its 95% interval."""

    value: float
    low: float
    high: float
    standard_error: float

    def times(self, factor: float) -> "Estimate":
        return Estimate(*(factor * each for each in self))


UNKNOWN = Estimate(np.nan, np.nan, np.nan, np.nan)


class Subset(NamedTuple):
    """Some of the ground, such as all that is mapped as forest and is truly water."""

    points: NDArray[np.bool_]  # those that lie in it
    strata: NDArray[np.bool_] | bool = True  # those that could hold some of it


@dataclass(frozen=True, eq=False)
class Survey:
    """Points drawn at random in each stratum. Ground has endless points, so no finite correction applies."""

    strata: NDArray[np.intp]  # by point
    areas: NDArray[np.float64]  # by stratum, each of which has a point
    interval: Interval = "jeffreys"

    def area(self, subset: Subset) -> Estimate:
        value = float(self.areas @ self._proportions(subset))
        error = float(np.sqrt(self._covariance(subset, subset)))
        if self.interval == "normal":
            return _normal(value, error, float(self.areas.sum()))
        below, above = margins(self.areas * subset.strata, self._proportions(subset), self._sizes)
        return Estimate(value, value - below, value + above, error)

    def share(self, part: Subset, rest: Subset) -> Estimate:
        """The area of `part` over that of both, which must not overlap."""
        one, other, correlation = self.area(part), self.area(rest), 0.0
        if np.any(part.strata & rest.strata):
            spread = one.standard_error * other.standard_error
            # Where the points show no correlation, -1 gives the widest interval.
            correlation = self._covariance(part, rest) / spread if spread > 0 else -1.0
        return share(one, other, self.interval, correlation)

    @property
    def _sizes(self) -> NDArray[np.intp]:
        return np.bincount(self.strata, minlength=len(self.areas))

    def _proportions(self, subset: Subset) -> NDArray[np.float64]:
        return np.bincount(self.strata[subset.points], minlength=len(self.areas)) / self._sizes

    def _covariance(self, one: Subset, other: Subset) -> float:
        """Of two estimates of area. NaN if a stratum that matters has one point, which shows no spread."""
        both = self._proportions(Subset(one.points & other.points))
        spread = self.areas**2 * (both - self._proportions(one) * self._proportions(other))
        freedom = np.where(self._sizes > 1, self._sizes - 1, np.nan)
        return float(np.sum(spread / freedom, where=one.strata & other.strata))


def margins(areas: NDArray, proportions: NDArray, sizes: NDArray) -> tuple[float, float]:
    """How far the interval of `areas @ proportions` reaches below and above it. All are by stratum.

    >>> below, above = margins(np.array([100.0]), np.array([0.0]), np.array([50]))
    >>> below, round(above, 1)
    (0.0, 4.9)
    """
    return _reach(areas, 1 - proportions, sizes), _reach(areas, proportions, sizes)


def _reach(areas: NDArray, proportions: NDArray, sizes: NDArray) -> float:
    """How far the upper limit lies above the estimate.

    Jeffreys' half a point is shared among the strata, by the variance that one more hit would add in each.
    With half a point in every stratum, the mere number of strata would widen the interval.
    """
    stakes = (areas / sizes) ** 2 * (1 - proportions)
    if not (counts := stakes > 0).any():
        return 0.0
    prior, held, size = 0.5 * stakes[counts] / stakes.sum(), proportions[counts], sizes[counts]
    limits = betaincinv(held * size + prior, (1 - held) * size + prior, 1 - _TAIL)
    return float(np.linalg.norm(areas[counts] * np.maximum(limits - held, 0)))


def total(parts: Sequence[Estimate]) -> Estimate:
    """The sum of independent estimates."""
    values, lows, highs, errors = np.reshape(parts, (-1, 4)).T
    below, above, error = (float(np.linalg.norm(each)) for each in (values - lows, highs - values, errors))
    value = float(values.sum())
    return Estimate(value, value - below, value + above, error)


def share(part: Estimate, rest: Estimate, interval: Interval, correlation: float = 0.0) -> Estimate:
    """`part` over the sum of both. Unknown if that is nothing."""
    whole = part.value + rest.value
    if not whole > 0:
        return UNKNOWN
    value = part.value / whole
    one, other = (1 - value) * part.standard_error, value * rest.standard_error
    error = float(np.sqrt(np.maximum(one**2 + other**2 - 2 * correlation * one * other, 0))) / whole
    if interval == "normal":
        return _normal(value, error, 1.0)
    low, high = _least_share(part, rest, correlation), 1 - _least_share(rest, part, correlation)
    return Estimate(value, min(low, value), max(high, value), error)


def _least_share(part: Estimate, rest: Estimate, correlation: float) -> float:
    """From the ratio r at which the lower limit of `part - r * rest` is 0 (Donner and Zou, 2012)."""
    if part.low <= 0:
        return 0.0
    below, above = part.value - part.low, rest.high - rest.value
    constant, square = part.value**2 - below**2, rest.value**2 - above**2
    middle = part.value * rest.value - correlation * below * above
    # This form of the quadratic's root also holds where `square` is 0.
    return float(constant / (constant + middle + np.sqrt(max(middle**2 - constant * square, 0))))


def _normal(value: float, error: float, most: float) -> Estimate:
    low, high = np.clip([value - _Z * error, value + _Z * error], 0, most)
    return Estimate(value, float(low), float(high), error)
