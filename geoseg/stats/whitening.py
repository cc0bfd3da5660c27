"""Values freed of their units, and of the order and the mix of their bands."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh

from geoseg._errors import InputError
from geoseg.stats.plain_data import PlainData

# At most this many extreme values at each end are taken for possible blunders.
_SUSPECT_VALUES = 8
# Of the range of the rest, for one band and for several. There a closer one would depend on their mix.
_MARGINS = 0.5, 10.0
# Single precision must still hold the noise beside a value that lies so many spreads away.
_MOST_SPREADS = 1000
# The solver multiplies squares of values with each other.
_MOST_DECADES = 60
# Of the whole variance. A field without noise is given this much, and a mix of bands with less is rounding.
_LEAST_NOISE, _LEAST_VARIANCE = 1e-8, 1e-11
# Values are coarsely rounded if this share of the neighbouring samples are equal.
_TIED = 0.25
# Tails as heavy as those of Student's t with so few degrees of freedom take in edges and outliers.
_ROBUST_FREEDOM, _ROBUST_ROUNDS = 4, 12


@dataclass(frozen=True, eq=False)
class Scaling(PlainData):
    """By band, a value is `shift + unit * standard value`. Blunders are pulled in to `low` and `high`."""

    shift: NDArray
    unit: NDArray
    low: NDArray
    high: NDArray

    @classmethod
    def of(cls, values: NDArray) -> "Scaling":
        bands = [band[np.isfinite(band)] for band in values]
        bands = [band if len(band) else np.zeros(1) for band in bands]
        low, high = np.array([_plausible_range(band, _MARGINS[len(bands) > 1]) for band in bands]).T
        spans = np.minimum([band.max() for band in bands], high) - np.maximum(
            [band.min() for band in bands], low
        )
        unit = np.where(spans > 0, spans, 1.0)
        if len(extreme := unit[np.abs(np.log10(unit)) > _MOST_DECADES]):
            raise InputError(
                f"The values span {extreme[0]:.3g}, too extreme to square. Convert them to other units."
            )
        shift = np.array([np.median(band[:: 1 + len(band) // 4096]) for band in bands], float)
        return cls(shift, unit, low, high)

    def standard(self, values: NDArray) -> NDArray[np.float32]:
        """Of bands by anything."""
        standard = np.empty(values.shape, np.float32)
        for band, (shift, unit, low, high) in enumerate(zip(*self.to_dict().values(), strict=True)):
            standard[band] = (values[band].astype(float).clip(low, high) - shift) / unit
        return standard

    def original(self, rows: NDArray) -> NDArray[np.float64]:
        return self.shift + self.unit * rows


@dataclass(frozen=True, eq=False)
class Whitening(PlainData):
    """The minimum noise fraction transform (Green and others, 1988).

    Differences between neighbouring samples come out alike in all bands and uncorrelated, so light that the
    bands share counts for little. The first band has the most signal.
    """

    scaling: Scaling
    matrix: NDArray
    inverse: NDArray
    rounding: NDArray  # the covariance that rounding adds, when whitened

    @classmethod
    def of(cls, scaling: Scaling, values: NDArray, transects: NDArray) -> "Whitening":
        """`values` are bands by samples, and `transects` bands by lines by places. NaN is missing."""
        steps = np.diff(scaling.standard(transects).astype(float)).reshape(len(values), -1) / np.sqrt(2)
        steps, standard = steps[:, np.isfinite(steps).all(axis=0)], scaling.standard(values).astype(float)
        total = np.atleast_2d(np.cov(standard, bias=True))
        sizes, axes = np.linalg.eigh(total)
        kept = sizes > _LEAST_VARIANCE * sizes[-1]
        sphering = (axes[:, kept] / np.sqrt(sizes[kept])).T if kept.any() else np.eye(1, len(values))
        rounding = sphering @ np.diag(_rounding(steps)) @ sphering.T
        unit = np.eye(len(sphering))
        noise = robust_scatter(sphering @ steps, rounding + _LEAST_NOISE * unit) if steps.size else unit
        turn = eigh(unit, noise)[1].T[::-1]
        # Eigenvectors have no sign of their own.
        centred = turn @ sphering @ (standard - standard.mean(axis=1, keepdims=True))
        turn *= np.where(np.mean(centred * centred * centred, axis=1) < 0, -1, 1)[:, None]
        matrix = turn @ sphering
        return cls(scaling, matrix, np.linalg.pinv(matrix), turn @ rounding @ turn.T)

    def whitened(self, values: NDArray) -> NDArray[np.float32]:
        standard = self.scaling.standard(values)
        if len(values) == 1:
            return standard * np.float32(self.matrix[0, 0])
        return np.tensordot(self.matrix, standard, 1).astype(np.float32)

    def original(self, rows: NDArray) -> NDArray[np.float64]:
        return self.scaling.original(rows @ self.inverse.T)

    def deviations(self, covariances: NDArray) -> NDArray[np.float64]:
        """By band and in its units, from whitened covariances."""
        return self.scaling.unit * np.sqrt(
            np.einsum("bi,kij,bj->kb", self.inverse, covariances, self.inverse)
        )


def robust_scatter(offsets: NDArray, floor: NDArray) -> NDArray[np.float64]:
    """The scatter matrix of Student's t round zero, which turns with the bands as a covariance does."""
    weights = np.ones(offsets.shape[1])
    for _ in range(_ROBUST_ROUNDS):
        scatter = (offsets * weights) @ offsets.T / len(weights) + floor
        weights = (_ROBUST_FREEDOM + len(offsets)) / (_ROBUST_FREEDOM + squared_distances(offsets, scatter))
    return scatter


def squared_distances(offsets: NDArray, scatter: NDArray) -> NDArray[np.float64]:
    """Mahalanobis's."""
    return np.einsum("bn,bn->n", offsets, np.linalg.inv(scatter) @ offsets)


def _rounding(steps: NDArray) -> list[float]:
    """By band, the variance at which a Gaussian's density on one value is at most that value's chance."""
    if np.count_nonzero(steps.any(axis=0)) > (1 - _TIED) * steps.shape[1]:
        return [0.0] * len(steps)
    return [float(np.abs(band[band != 0]).min() ** 2 / np.pi) if band.any() else 0.0 for band in steps]


def _plausible_range(band: NDArray, ranges: float) -> tuple[float, float]:
    """It leaves out the few values that lie far beyond all others."""
    suspects = min(_SUSPECT_VALUES, -(-len(band) // 200) if len(band) > 20 else 0)
    # The extremes of a sample bound those of the whole, so only the values beyond them need sorting.
    sample = np.sort(band[:: max(1, len(band) // 4096)]).astype(float)
    lows, highs = band[band < sample[suspects]], band[band > sample[-1 - suspects]]
    low = float(np.sort(lows)[suspects] if len(lows) > suspects else sample[suspects])
    high = float(np.sort(highs)[-1 - suspects] if len(highs) > suspects else sample[-1 - suspects])
    if low == high:  # the few are all there is to see
        low, high = float(band.min()), float(band.max())
    first, last = np.quantile(sample, [0.1, 0.9])
    margin = (high - low) * ranges or abs(low) or 1.0
    reach = _MOST_SPREADS * (last - first) or np.inf
    return max(low - margin, first - reach), min(high + margin, last + reach)
