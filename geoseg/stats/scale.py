"""The weight of length, from how the regions lie and how far their noise is correlated."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.stats.laws.protocols import MOST_NATS
from geoseg.stats.sample import Sample, mean_over

_SWEEPS, _COUPLING = 4, 5.0  # of mean-field smoothing, at the coupling that fits find on most scenes
# β = _WEIGHT √width contrast^¼ alike^0.4: a power law fitted to the best β of made-up scenes of all kinds.
_WEIGHT, _ALIKE_POWER = 0.265, 0.4
# Noise alone makes a disc worth its outline only by a fluctuation of this many standard deviations.
_FALSE_ALARM = 4.3
_LEAST_CONTRAST = 0.01  # nats; regions with less between them are one
_MOST_CORRELATION, _RAREST = 0.99, 1e-4
WHITE = 0.15  # the correlation that patches too small to be found leave in white noise


class Pattern(NamedTuple):
    """How the regions lie in a sample."""

    posterior: NDArray[np.float32]  # regions by samples
    inside: NDArray[np.float32]  # by sample, a weight that is near 0 on an edge
    contrasts: NDArray[np.float64]  # by two regions, the nats that a sample of one saves over the other
    width: float  # of a typical patch, in samples
    diversity: float  # the chance that two places are in different regions

    @classmethod
    def of(cls, costs: NDArray, sample: Sample) -> "Pattern":
        costs, weights = np.minimum(costs - costs.min(axis=0), np.float32(MOST_NATS)), sample.weights
        posterior = likelihoods = np.exp(-costs)
        for _ in range(_SWEEPS):
            votes = mean_over(sample.context, posterior / posterior.sum(axis=0))
            posterior = likelihoods * np.exp(np.float32(_COUPLING) * votes)
        posterior /= posterior.sum(axis=0)
        votes = mean_over(sample.adjacent, posterior)
        members = ((2 * votes + posterior).argmax(axis=0) == np.arange(len(costs))[:, None]).astype(
            np.float32
        )
        around, shares = mean_over(sample.adjacent, members), members @ weights
        # Two places far apart differ with the first chance, and two neighbours with the second.
        apart, beside = 1 - shares @ shares, weights @ np.sum(around * (1 - members), axis=0)
        paid = (posterior * weights) @ costs.T / (posterior @ weights)[:, None]
        saved = (paid - paid.diagonal()[:, None]) * np.outer(shares > 0, shares > 0)
        inside = np.sum(votes * posterior, axis=0) ** 4 * weights
        return cls(
            posterior,
            inside,
            (saved + saved.T).astype(float) / 2,
            float(apart / beside) if beside else 1.0,
            float(apart),
        )

    @property
    def contrast(self) -> float:
        """The geometric mean over the regions of that with the most alike."""
        nearest = np.where(self.contrasts > _LEAST_CONTRAST, self.contrasts, np.inf).min(axis=1)
        known = nearest[np.isfinite(nearest)]
        return float(np.exp(np.log(known).mean())) if len(known) else MOST_NATS

    def length_weight(self, samples_alike: float) -> float:
        """β, in nats a sample of outline.

        Wide patches have smooth outlines, and noise in the costs grows with the contrast and the correlation.
        """
        usual = _WEIGHT * np.sqrt(self.width) * self.contrast**0.25 * samples_alike**_ALIKE_POWER
        # Where patches are rare, one of unit radius must pay for the surprise of its place too.
        return float(usual + max(np.log(0.5 / max(self.diversity, _RAREST)), 0) / (2 * np.pi))

    def correlation(self, residuals: NDArray, sample: Sample, least_variance: float) -> float:
        """Between the residuals of two samples side by side. Those below the least variance are rounding."""
        heard = sample.adjacent @ np.ones_like(sample.weights)
        shared = np.sum(residuals * mean_over(sample.adjacent, residuals), axis=0) @ self.inside
        weights = self.inside * heard
        whole = max(np.sum(residuals * residuals, axis=0) @ weights, least_variance * weights.sum())
        mean = float(shared / (whole + 1e-30))
        # Half of the neighbours lie at corners, where a Gaussian correlation has fallen to its square.
        correlation = float(np.sqrt(0.25 + 2 * max(mean, 0)) - 0.5)
        return min(correlation, _MOST_CORRELATION) if correlation > WHITE else 0.0


def samples_alike(correlation: float) -> float:
    """How many samples tell as much as one independent one: the sum of a Gaussian correlation over a grid."""
    return float(1 + 2 * np.sum(correlation ** (np.arange(1, 40) ** 2))) ** 2


def false_alarm_radius(separation: float, alike: float) -> float:
    """The scale from which noise alone opens no patch, in samples, for means so many deviations apart."""
    return float(2 * _FALSE_ALARM * np.sqrt(alike / np.pi) / separation)


def squared_separations(means: NDArray, covariances: NDArray) -> NDArray[np.float64]:
    """Mahalanobis's squared distance between the means of each two regions."""
    gaps, pooled = means[:, None] - means, (covariances[:, None] + covariances) / 2
    return np.einsum("ijb,ijb->ij", gaps, np.linalg.solve(pooled, gaps[..., None])[..., 0])


def separation(means: NDArray, covariances: NDArray) -> float:
    """The geometric mean over the regions of the distance to the nearest other."""
    squares = squared_separations(means, covariances)
    nearest = np.where(squares > 2 * _LEAST_CONTRAST, squares, np.inf).min(axis=1)
    return float(np.exp(np.log(nearest).mean() / 2))
