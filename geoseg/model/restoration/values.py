"""Which values take part in smoothing, and the bounds that the result must keep."""

import numpy as np
from numpy.typing import NDArray

from geoseg.surface.kernel import kernel

_SAMPLE = 20_000
# A value is absurd when it lies this many times the range of the rest beyond it, and such values are rare.
_ABSURD_SPANS = 30
_ABSURD_SHARE = 1e-4


def usable_rows(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """The rows that are finite in every band and not absurd. One absurd value would flood its whole patch."""
    usable = np.asarray(np.isfinite(values).all(axis=1))
    count = np.count_nonzero(usable)
    stride = count // _SAMPLE | 1
    for band in values.T:
        sample = np.sort(band[::stride][usable[::stride]])
        if len(sample) < 10:
            break
        margin = len(sample) // 1000 + 1
        low, high = float(sample[margin]), float(sample[-1 - margin])
        reach = _ABSURD_SPANS * (high - low)
        absurd = usable & ((band < low - reach) | (band > high + reach))
        if reach > 0 and np.count_nonzero(absurd) <= 1 + _ABSURD_SHARE * count:
            usable &= ~absurd
    return usable


class Bounds:
    """The least, mean and greatest value of each group, which the exact solution keeps."""

    def __init__(self, values: NDArray, masses: NDArray, groups: NDArray[np.int32], count: int) -> None:
        self.masses, self.groups = masses, groups
        self.low, self.high = np.full(count, np.inf), np.full(count, -np.inf)
        self.mean = self._survey(values, self.low, self.high).clip(self.low, self.high)

    def impose(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Clip to the range, then shrink towards one end of it until the mean is right. Works in place."""
        _rescale(values, self.groups, self.low, self.high, np.zeros_like(self.mean), self.mean)
        mean = self._survey(values, self.low.copy(), self.high.copy())
        end = np.where(mean > self.mean, self.low, self.high)
        shrink = np.divide(mean - self.mean, mean - end, out=np.zeros_like(mean), where=mean != end)
        _rescale(values, self.groups, self.low, self.high, shrink, end)
        return values

    def _survey(self, values: NDArray, low: NDArray, high: NDArray) -> NDArray[np.float64]:
        totals, masses = np.zeros((2, len(low)))
        _survey(
            np.require(values, np.float64, ["C", "W"]), self.masses, self.groups, low, high, totals, masses
        )
        return totals / np.where(masses > 0, masses, 1)


def keep_means(restored: NDArray[np.float64], values: NDArray, areas: NDArray, patches: NDArray) -> None:
    """Scale each patch of `restored`, in place, to the mean that it has in `values`, within their range.

    Smoothing logarithms keeps the geometric mean, which is lower: a restored rain field would lose water.
    """
    usable = usable_rows(values) & (patches >= 0)
    restored[~usable] = values[~usable]
    areas, patches = areas[usable], patches[usable].astype(np.int32, copy=False)
    for old, new in zip(values.T, restored.T, strict=True):
        known, result = old[usable].astype(float), new[usable]
        wanted, found = (np.bincount(patches, areas * each) for each in (known, result))
        result *= np.divide(wanted, found, out=np.ones(len(found)), where=found > 0)[patches]
        new[usable] = Bounds(known, areas, patches, len(found)).impose(result)


@kernel
def _survey(
    values: NDArray,
    masses: NDArray,
    groups: NDArray,
    low: NDArray,
    high: NDArray,
    sums: NDArray,
    sizes: NDArray,
) -> None:
    for node in range(len(values)):
        group, value = np.uint32(groups[node]), values[node]
        if value < low[group]:
            low[group] = value
        if value > high[group]:
            high[group] = value
        sums[group] += masses[node] * value
        sizes[group] += masses[node]


@kernel
def _rescale(
    values: NDArray, groups: NDArray, low: NDArray, high: NDArray, shrink: NDArray, end: NDArray
) -> None:
    for node in range(len(values)):
        group = np.uint32(groups[node])
        values[node] = min(
            max(values[node] + shrink[group] * (end[group] - values[node]), low[group]), high[group]
        )
