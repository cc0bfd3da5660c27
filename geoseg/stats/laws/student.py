"""Student's t for each region, which is a Gaussian where the data ask for no heavy tails."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from geoseg.stats.plain_data import PlainData

# Degrees of freedom: the fewest have a variance, and the most are a Gaussian in all but name.
_FEWEST, GAUSSIAN, _FIRST = 3.0, 200.0, 8.0
_FREEDOM_STEP, _FREEDOM_SAMPLES = 1.5, 4000
# A two-piece law's mode is sought at so many places, within so many deviations of its mean.
_MODES, _MODE_RANGE = 161, 4.0
# Its steep side keeps about a tenth of the whole width.
_STEEPEST = 1e-3
_TINY = 1e-12  # the weight of a region without samples


@dataclass(frozen=True, eq=False)
class Student(PlainData):
    """The regions share their degrees of freedom, and with `tied` their scatter matrix too."""

    centres: NDArray
    scatters: NDArray
    freedom: float = _FIRST
    tied: bool = False

    @classmethod
    def of_moments(cls, values: NDArray, weights: NDArray, floor: NDArray, tied: bool = False) -> Self:
        return cls(*_moments(values, weights, floor, tied), tied=tied)

    @property
    def name(self) -> str:
        return "student-tied" if self.tied else "student"

    @property
    def means(self) -> NDArray:
        return self.centres

    @property
    def covariances(self) -> NDArray:
        return self.scatters * self.freedom / (self.freedom - 2)

    @property
    def n_parameters(self) -> float:
        regions, bands = self.centres.shape
        return regions * bands + (1 if self.tied else regions) * bands * (bands + 1) / 2

    def costs(self, values: NDArray, extra_variance: NDArray | None = None) -> NDArray[np.float32]:
        costs, log_widths = self._distances(values, extra_variance)
        costs *= np.float32(1 / self.freedom)
        np.log1p(costs, out=costs)
        costs *= np.float32((self.freedom + len(values)) / 2)
        costs += log_widths - np.float32(_log_norm(self.freedom, len(values)))
        return costs

    def refitted(self, values: NDArray, weights: NDArray, floor: NDArray) -> Self:
        distances, stride = self._distances(values)[0], 1 + values.shape[1] // _FREEDOM_SAMPLES
        freedom = _best_freedom(self.freedom, distances[:, ::stride], weights[:, ::stride], len(values))
        weights = weights * (np.float32(freedom + len(values)) / (np.float32(freedom) + distances))
        return replace(self._of_weighted(values, weights, floor), freedom=freedom)

    def _of_weighted(self, values: NDArray, weights: NDArray, floor: NDArray) -> Self:
        centres, scatters = _moments(values, weights, floor, self.tied)
        return replace(self, centres=centres, scatters=scatters)

    def _distances(self, values: NDArray, extra_variance: NDArray | None = None) -> tuple[NDArray, NDArray]:
        """Mahalanobis's, squared, and half the logarithm of each determinant."""
        distances, log_widths = np.empty((len(self.centres), values.shape[1]), np.float32), []
        for region, (sizes, axes) in enumerate(zip(*np.linalg.eigh(self.scatters), strict=True)):
            offsets = values - self.centres[region, :, None].astype(np.float32)
            offsets = axes.T.astype(np.float32) @ offsets if len(values) > 1 else offsets
            variances = sizes[:, None].astype(np.float32) + (0 if extra_variance is None else extra_variance)
            distances[region] = np.einsum("bn,bn->n", offsets, offsets / variances)
            log_widths.append(np.log(variances).sum(axis=0) / 2)
        return distances, np.array(log_widths)


@dataclass(frozen=True, eq=False, kw_only=True)
class TwoPieceStudent(Student):
    """For one band. Its width is multiplied by 1 − skew below the mode, and by 1 + skew above."""

    skews: NDArray

    @classmethod
    def like(cls, law: Student) -> "TwoPieceStudent":
        return cls(law.means, law.scatters, law.freedom, skews=np.zeros(len(law.centres)))

    @property
    def name(self) -> str:
        return "two-piece-student"

    @property
    def means(self) -> NDArray:
        mean_size = 2 * np.exp(_log_norm(self.freedom, 1)) * self.freedom / (self.freedom - 1)
        return self.centres + (2 * mean_size * self.skews * np.sqrt(self.scatters[:, 0, 0]))[:, None]

    @property
    def covariances(self) -> NDArray:
        about_mode = super().covariances * (1 + 3 * self.skews**2)[:, None, None]
        return about_mode - (self.means - self.centres)[..., None] ** 2

    @property
    def n_parameters(self) -> float:
        return super().n_parameters + len(self.skews)

    def _of_weighted(self, values: NDArray, weights: NDArray, floor: NDArray) -> Self:
        means, scatters = _moments(values, weights, floor, tied=False)
        pieces = [
            _two_pieces((values[0] - np.float32(mean)) / np.float32(width), own) * width + [mean, 0, 0]
            for mean, width, own in zip(means[:, 0], np.sqrt(scatters[:, 0, 0]), weights, strict=True)
        ]
        modes, lower, upper = np.transpose(pieces)
        lower, upper = np.sqrt(np.square([lower, upper]) + floor[0, 0])
        scatters = ((lower + upper) ** 2 / 4)[:, None, None]
        return replace(
            self, centres=modes[:, None], scatters=scatters, skews=(upper - lower) / (upper + lower)
        )

    def _distances(self, values: NDArray, extra_variance: NDArray | None = None) -> tuple[NDArray, NDArray]:
        squares = (self.scatters[:, 0] * np.square([1 - self.skews, 1 + self.skews])[..., None]).astype(
            np.float32
        )
        lower, upper = squares + (0 if extra_variance is None else extra_variance)
        offsets = values - self.centres.astype(np.float32)
        widths = (np.sqrt(lower) + np.sqrt(upper)) / 2
        return offsets * offsets / np.where(offsets < 0, lower, upper), np.log(widths)


def _log_norm(freedom: float, bands: int) -> float:
    return float(gammaln((freedom + bands) / 2) - gammaln(freedom / 2) - bands / 2 * np.log(freedom * np.pi))


def _moments(values: NDArray, weights: NDArray, floor: NDArray, tied: bool) -> tuple[NDArray, NDArray]:
    """A region with few samples borrows the pooled covariance, as under an inverse Wishart prior."""
    totals = weights.sum(axis=1, dtype=float) + _TINY
    means = weights @ values.T / totals[:, None]
    offsets = (values - mean[:, None].astype(np.float32) for mean in means)
    own = np.array([(each * row) @ each.T for each, row in zip(offsets, weights, strict=True)], float)
    pooled, prior = own.sum(axis=0) / totals.sum(), (len(values) + 2) * totals.sum() / values.shape[1]
    scatters = pooled + 0 * own if tied else (own + prior * pooled) / (totals + prior)[:, None, None]
    # Single precision leaves errors of this share in a sum of squares.
    return means, scatters + floor + 1e-6 * scatters * np.eye(len(values))


def _best_freedom(freedom: float, distances: NDArray, weights: NDArray, bands: int) -> float:
    """Of this one and those a step either side, each with the scatter rescaled to suit it."""
    telling = weights > weights.mean() / 20
    distances, weights = distances[telling], weights[telling] / weights.sum(where=telling)

    def cost(tried: float) -> float:
        precisions = weights / (tried + distances)
        size = max(float(precisions @ distances) / (bands * float(precisions.sum()) + _TINY), _TINY)
        misfit = (tried + bands) / 2 * float(weights @ np.log1p(distances / (tried * size)))
        return misfit + bands / 2 * np.log(size) - _log_norm(tried, bands)

    return min(
        (freedom, max(freedom / _FREEDOM_STEP, _FEWEST), min(freedom * _FREEDOM_STEP, GAUSSIAN)), key=cost
    )


def _two_pieces(standard: NDArray, weights: NDArray) -> NDArray[np.float64]:
    """The mode, and the widths below and above it, of the likeliest split normal law (John, 1982)."""
    modes = np.linspace(-_MODE_RANGE, _MODE_RANGE, _MODES)
    bins = (standard * np.float32((_MODES - 1) / (2 * _MODE_RANGE)) + np.float32(_MODES / 2)).clip(
        0, _MODES - 1
    )
    bins, firsts = bins.astype(np.intp), weights * standard
    counts, sums, squares = (np.bincount(bins, each, _MODES) for each in (weights, firsts, firsts * standard))
    below = np.cumsum(squares) - 2 * modes * np.cumsum(sums) + modes**2 * np.cumsum(counts)
    whole = squares.sum() - 2 * modes * sums.sum() + modes**2 * counts.sum()
    roots = np.cbrt(np.clip([below, whole - below], 0, None) / (counts.sum() + _TINY) + _STEEPEST)
    best = np.argmin(roots.sum(axis=0) + 1e-9 * modes**2)
    return np.append(modes[best], roots[:, best] * np.sqrt(roots[:, best].sum()))
