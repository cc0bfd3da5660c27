"""The statistics of the bootstrap: new noise, the reach of an interval, and calibrated chances."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import log_softmax, ndtr, stdtrit

from geoseg.stats.whitening import robust_scatter

LEVEL = 0.95
# A pilot is itself smoothed, so the true bias is about so many times its own. Bias is what gains and losses
# leave of each other, and is off by about that share of their sum. Both were measured on made-up scenes.
_UNDERSTATED, _IMBALANCE = 1.5, 0.08
_MOST_AXES = 4  # more would leave too few quantiles along each
_POOL = 1 << 14  # samples, which hold a law's tails
_RIDGE = 1e-3  # keeps coefficients finite where no replicate ever errs


class EmpiricalLaw:
    """A region's own samples, drawn by their quantiles. Correlated normal scores make a Gaussian copula.

    Each band's skew, the tails and the outliers come along, and a draw is always a value that was observed.
    """

    def __init__(self, values: NDArray, coordinates: NDArray) -> None:
        """Bands by samples, and axes by samples. Each axis divides the quantiles of the one before it."""
        stride = 1 + values.shape[1] // _POOL
        values, coordinates = values[:, ::stride], coordinates[:, ::stride]
        count, axes = values.shape[1], len(coordinates)
        self._bins, cells = round(count ** (1 / axes)), np.zeros(count, np.intp)
        for depth, along in enumerate(coordinates, 1):
            order = np.lexsort([along, cells])
            cells[order] = np.arange(count) * self._bins**depth // count
        self.values = values[:, order]

    def at(self, scores: NDArray) -> NDArray:
        """From standard normal scores, axes by samples, to bands by samples."""
        *coarse, places = ndtr(scores).clip(max=1 - 1e-7).astype(float)
        for quantiles in coarse[::-1]:
            places = (np.floor(quantiles * self._bins) + places) / self._bins
        return self.values[:, (places * self.values.shape[1]).astype(np.intp)]


def discriminants(values: NDArray, labels: NDArray) -> NDArray[np.float64]:
    """Fisher's, by axis and sample, from bands by samples. Only noise along them can move an outline."""
    regions, labels = np.unique(labels, return_inverse=True)
    values = (values - np.median(values, axis=1, keepdims=True)).astype(float)
    if len(values) == 1:
        return values
    values /= np.abs(values).mean(axis=1, keepdims=True) + 1e-300
    centres = np.array([np.median(values[:, labels == each], axis=1) for each in range(len(regions))])
    offsets = (values - centres[labels].T)[:, :: 1 + len(labels) // _POOL]
    whitening = np.linalg.inv(np.linalg.cholesky(robust_scatter(offsets, 1e-8 * np.eye(len(values)))))
    axes = np.linalg.svd((centres - centres.mean(axis=0)) @ whitening.T, full_matrices=False)[2]
    return axes[: np.clip(len(regions) - 1, 1, _MOST_AXES)] @ whitening @ values


def half_widths(misplaced: NDArray, errors: NDArray) -> NDArray[np.float64]:
    """From the mean area that the replicates gain or lose, and their net errors, which have a row for each.

    The bias widens the interval and is not subtracted, since a pilot tells it only roughly.
    """
    squares = errors.var(axis=0) + (_UNDERSTATED * errors.mean(axis=0)) ** 2 + (_IMBALANCE * misplaced) ** 2
    return stdtrit(len(errors), (1 + LEVEL) / 2) * np.sqrt(squares)


def logit_coefficients(features: Sequence[NDArray], truths: Sequence[NDArray]) -> NDArray[np.float64]:
    """Of a conditional logit, from features by region and sample, and each sample's true region."""
    stacked, truth = np.concatenate(features, axis=2).astype(float), np.concatenate(truths)
    chosen = stacked[:, truth, np.arange(len(truth))].sum(axis=1)

    def loss(coefficients: NDArray) -> tuple[float, NDArray]:
        logs = log_softmax(np.tensordot(coefficients, stacked, 1), axis=0)
        slope = np.tensordot(stacked, np.exp(logs), 2) - chosen + 2 * _RIDGE * coefficients
        return _RIDGE * coefficients @ coefficients - logs[truth, np.arange(len(truth))].sum(), slope

    return minimize(loss, np.zeros(len(stacked)), jac=True, method="L-BFGS-B", tol=1e-6).x
