"""Which values take part in smoothing, and the bounds that the result must keep."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import unsigned, vector_kernel

_SAMPLE = 20_000
# A value is absurd when it lies this many times the range of the rest beyond it, and such values are rare.
_ABSURD_SPANS = 30
_ABSURD_SHARE = 1e-4


def usable_rows(values: NDArray[np.floating]) -> NDArray[np.bool_]:
    """The rows that are finite in every band and not absurd. One absurd value would flood its whole patch."""
    usable = np.isfinite(values[:, 0])
    for band in values.T[1:]:
        usable &= np.isfinite(band)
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


class _Runs(NamedTuple):
    """Run r holds the nodes `bounds[r]:bounds[r + 1]`, which are all in one group."""

    bounds: NDArray[np.intp]
    groups: NDArray[np.int32]


class Bounds:
    """The least, mean and greatest value of each group, which the exact solution keeps.

    Nodes without mass do not count.
    """

    def __init__(self, values: NDArray, masses: NDArray, groups: NDArray[np.int32], count: int) -> None:
        starts = np.flatnonzero(groups[1:] != groups[:-1]) + 1
        bounds = np.concatenate([[0], starts, [len(groups)]] if len(groups) else [[0]])
        self.masses, self._runs = masses, _Runs(bounds, groups[bounds[:-1]])
        self.low, self.high = np.full(count, np.inf), np.full(count, -np.inf)
        totals, self._sizes = np.zeros((2, count))
        values = np.require(values, requirements=["C", "W"])
        _survey(values, masses, self._runs, self.low, self.high, totals, self._sizes)
        empty = self._sizes == 0
        self.low[empty], self.high[empty], self._sizes[empty] = 0, 0, 1
        self.mean = (totals / self._sizes).clip(self.low, self.high)
        self._scale = float((self.high - self.low).max(initial=0)) or 1.0

    def deviations(self, values: NDArray) -> NDArray:
        """From each group's mean, and at most 1 in size, so that units and offsets cost no digits."""
        found = np.empty(len(values))
        _deviations(values, self.masses, self._runs, self.mean, self._scale, found)
        return found

    def from_deviations(self, deviations: NDArray, out: NDArray) -> None:
        self._impose(deviations, np.full_like(self.mean, self._scale), self.mean, out)

    def impose(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Works in place."""
        self._impose(values, np.ones_like(self.mean), np.zeros_like(self.mean), values)
        return values

    def _impose(self, values: NDArray, factors: NDArray, shifts: NDArray, out: NDArray) -> None:
        """Clip to the range, then shrink towards one end of it until the mean is right."""
        shared, totals = (self.masses, self._runs, self.low, self.high), np.zeros_like(self.mean)
        clipped = np.empty_like(out)  # a loop that reads what it writes is slower
        _rescale(values, factors, shifts, *shared, clipped, totals)
        mean = totals / self._sizes
        end = np.where(mean > self.mean, self.low, self.high)
        shrink = np.divide(mean - self.mean, mean - end, out=np.zeros_like(mean), where=mean != end)
        _rescale(clipped, 1 - shrink, shrink * end, *shared, out, totals)


def keep_means(
    restored: NDArray[np.floating], values: NDArray, areas: NDArray, patches: NDArray, log: bool
) -> None:
    """Shift each patch of `restored`, in place, to the mean that it has in `values`, within their range.

    After `log` it is scaled. Logarithms keep the geometric mean, so a rain field would lose water.
    """
    usable = usable_rows(values) & (patches >= 0) & (areas > 0)
    np.copyto(restored, values, where=~usable[:, None])
    areas, patches = areas[usable], patches[usable].astype(np.int32, copy=False)
    for old, new in zip(values.T, restored.T, strict=True):
        known, result = old[usable].astype(float), new[usable].astype(float, copy=False)
        wanted, found = (np.bincount(patches, areas * each) for each in (known, result))
        if log:
            result *= np.divide(wanted, found, out=np.ones(len(found)), where=found > 0)[patches]
        else:
            result += ((wanted - found) / np.maximum(np.bincount(patches, areas), 1e-300))[patches]
        new[usable] = Bounds(known, areas, patches, len(found)).impose(result)


@vector_kernel
def _survey(
    values: NDArray, masses: NDArray, runs: _Runs, low: NDArray, high: NDArray, sums: NDArray, sizes: NDArray
) -> None:
    for run in range(len(runs.groups)):
        group = runs.groups[run]
        least, most, total, size = low[group], high[group], 0.0, 0.0
        for node in range(unsigned(runs.bounds[run]), unsigned(runs.bounds[run + 1])):
            value, mass = np.float64(values[node]), np.float64(masses[node])
            least = value if (mass > 0) & (value < least) else least
            most = value if (mass > 0) & (value > most) else most
            total, size = total + mass * value, size + mass
        low[group], high[group] = least, most
        sums[group] += total
        sizes[group] += size


@vector_kernel
def _deviations(
    values: NDArray, masses: NDArray, runs: _Runs, means: NDArray, scale: float, out: NDArray
) -> None:
    for run in range(len(runs.groups)):
        mean = means[runs.groups[run]]
        for node in range(unsigned(runs.bounds[run]), unsigned(runs.bounds[run + 1])):
            deviation = (values[node] - mean) / scale
            out[node] = deviation if masses[node] > 0 else 0.0


@vector_kernel
def _rescale(
    values: NDArray,
    factors: NDArray,
    shifts: NDArray,
    masses: NDArray,
    runs: _Runs,
    low: NDArray,
    high: NDArray,
    out: NDArray,
    sums: NDArray,
) -> None:
    for run in range(len(runs.groups)):
        group = runs.groups[run]
        factor, shift, least, most, total = factors[group], shifts[group], low[group], high[group], 0.0
        for node in range(unsigned(runs.bounds[run]), unsigned(runs.bounds[run + 1])):
            value = values[node] * factor + shift
            value = least if value < least else value
            out[node] = value = most if value > most else value
            total += masses[node] * value
        sums[group] += total
