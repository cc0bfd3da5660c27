"""The law of the noise: its size in each region, and how it is correlated between samples.

The correlation comes from the variogram, half the mean squared difference at each lag. Noise makes it level
off. Slopes and outlines make it grow without bound, and are fitted beside the noise to keep them out of it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from geoseg.compiled.kernel import kernel
from geoseg.model.image import MEDIAN_OF_SQUARED_NORMAL
from geoseg.model.layout import Layout
from geoseg.model.noise.transects import Transects, paired

_FEWEST_PAIRS = 100
# Differences count up to this many of their typical size, beyond which they are more likely edges.
_CAP = 4.0
# Sampling alone makes a fit call this share of white noise correlated.
_LEAST_SHARE = 0.04


class Reach(NamedTuple):
    """Noise is a sum of white noises under Gaussians of these widths, fitted at these lags, in samples."""

    widths: tuple[float, ...]
    lags: tuple[int, ...]
    hills: tuple[float, ...] = ()  # widths that are fitted too, and are the field's own


NEAR = Reach((0.0, 0.7, 1.0), (1, 2, 3, 4, 5, 6, 8))
AMONG_HILLS = NEAR._replace(hills=(1.7, 2.5, 4.0, 7.0))
FAR = Reach((0.0, 0.7, 1.0, 1.5, 2.0, 3.0, 4.0), (1, 2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 18, 20, 22))


@dataclass(frozen=True, eq=False)
class Noise:
    layout: Layout
    reach: Reach
    shares: NDArray[np.float64]  # of the variance, for each width
    covariances: NDArray[np.float64]  # of a sample, by region, band and band
    pooled: NDArray[np.float64]  # the same over all regions

    @property
    def samples_alike(self) -> float:
        """How many samples tell as much as one independent one."""
        return float(self.shares @ np.maximum(4 * np.pi * np.square(self.reach.widths), 1))

    @property
    def grain(self) -> float:
        """The side of a square that holds one independent sample."""
        return float(np.sqrt(self.samples_alike * self.layout.typical_area))

    def variance(self, lam: NDArray) -> float:
        """Of a sample, weighted by λ, in the blend of bands that is noisiest."""
        return float(np.linalg.eigvalsh(self.pooled * np.sqrt(np.outer(lam, lam)))[-1])

    def draw(self, random: np.random.Generator) -> NDArray[np.float32]:
        """Rows of noise with this correlation, of variance 1 and independent between the bands."""
        drawn = np.zeros((len(self.layout.areas), len(self.pooled)), np.float32)
        for band in drawn.T:
            for width, share in zip(self.reach.widths, self.shares, strict=True):
                if share:
                    part = self.layout.white_noise(random)
                    part = self.layout.blurred(part, width) if width else part
                    band += part * np.float32(np.sqrt(share) / (part.std() if width else 1))
        return drawn

    def sized(self, drawn: NDArray, labels: NDArray) -> NDArray[np.float32]:
        """Rows of unit noise, each given the size that its region's has."""
        sizes, axes = np.linalg.eigh(self.covariances)
        roots = (axes * np.sqrt(sizes.clip(0))[:, None] @ axes.transpose(0, 2, 1)).astype(np.float32)
        if len(self.pooled) == 1:
            return drawn * roots[:, 0].take(labels, axis=0)
        return np.einsum("nij,ni->nj", roots[labels], drawn)


def measure_noise(
    transects: Transects, lam: NDArray, reach: Reach, labels: NDArray | None = None, n_regions: int = 1
) -> Noise:
    """`labels` are the transects' regions, and -1 on their borders. Without them all is one region."""
    places = transects.where_observed(labels)
    counts = np.array([np.count_nonzero(paired(places, lag)) for lag in reach.lags])
    if labels is not None and counts[3] < _FEWEST_PAIRS:  # the regions are all border
        return measure_noise(transects, lam, reach, None, n_regions)
    bands, white = len(lam), np.eye(len(reach.widths))[0]
    lags = np.array(reach.lags)[counts >= _FEWEST_PAIRS]
    if len(lags) < 4:
        nothing = np.zeros((n_regions, bands, bands))
        return Noise(transects.layout, reach, white, nothing, nothing[0])
    caps = _caps(*transects.differences(lags[3], places), lam, n_regions)
    variogram = np.zeros(len(lags))
    _add_capped_squares(transects.values, places, lags, lam.astype(float), caps, variogram)
    variogram /= 2 * counts[counts >= _FEWEST_PAIRS]
    variances = _fit(lags, variogram, reach)
    total = variances.sum()
    shares = np.where(variances > _LEAST_SHARE * total, variances, 0) if total else white
    # The nearest pairs tell how the noise is shared among bands and regions.
    steps, regions = transects.differences(lags[0], places)
    steps, growth = _capped(steps, lam, caps[regions]), total / (2 * variogram[0] or 1.0)
    pooled = steps.T @ steps * (growth / len(steps))
    by_region = [steps[regions == region] for region in range(n_regions)]
    covariances = [
        own.T @ own * (growth / len(own)) if len(own) >= _FEWEST_PAIRS else pooled for own in by_region
    ]
    return Noise(transects.layout, reach, shares / shares.sum(), np.array(covariances), pooled)


def _caps(steps: NDArray, regions: NDArray, lam: NDArray, n_regions: int) -> NDArray[np.float64]:
    squares = steps**2 @ lam
    by_region = [squares[regions == region] for region in range(n_regions)]
    medians = [np.median(own if len(own) >= _FEWEST_PAIRS else squares) for own in by_region]
    return _CAP * np.sqrt(np.array(medians) / MEDIAN_OF_SQUARED_NORMAL)


def _capped(steps: NDArray, lam: NDArray, caps: NDArray) -> NDArray:
    sizes = np.sqrt(np.einsum("nb,nb,b->n", steps, steps, lam))
    return steps * (np.minimum(caps, sizes) / np.maximum(sizes, 1e-300))[:, None]


@kernel
def _add_capped_squares(
    values: NDArray, labels: NDArray, lags: NDArray, lam: NDArray, caps: NDArray, sums: NDArray
) -> None:
    for transect in range(len(labels)):
        for index in range(len(lags)):
            for near in range(labels.shape[1] - lags[index]):
                far, label = near + lags[index], labels[transect, near]
                if label >= 0 and labels[transect, far] == label:
                    square = 0.0
                    for band in range(len(lam)):
                        step = values[transect, far, band] - values[transect, near, band]
                        square += lam[band] * step * step
                    sums[index] += min(square, caps[label] * caps[label])


def _fit(lags: NDArray, variogram: NDArray, reach: Reach) -> NDArray[np.float64]:
    """The variance at each width. One that does not level off within the lags cannot be told from a slope."""
    variances = np.zeros(len(reach.widths))
    if variogram.min() > 0:
        seen = [width for width in reach.widths if 4 * width <= lags[-1]]
        shapes = [
            1 - np.exp(-((lags / (2 * width)) ** 2)) if width else np.ones(len(lags))
            for width in (*seen, *reach.hills)
        ]
        columns = np.column_stack([*shapes, lags / lags[-1], (lags / lags[-1]) ** 2])
        relative = variogram / variogram.max()
        weights = nnls(columns / relative[:, None], np.ones(len(lags)), maxiter=1000)[0]
        variances[: len(seen)] = weights[: len(seen)] * variogram.max()
    return variances
