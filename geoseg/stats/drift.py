"""What a fit leaves unexplained: noise, or a drift of the values inside its regions."""

import numpy as np
from numpy.typing import NDArray

from geoseg.stats.em import Data, Estimate
from geoseg.stats.sample import Sample, mean_over

_REMOTE = 2.4  # spacings, at which the remote samples lie on average


def residuals(data: Data, fit: Estimate) -> NDArray[np.float32]:
    return (data.values - fit.family.means.T.astype(np.float32) @ fit.posterior) * fit.inliers


def drift_of(data: Data, fit: Estimate) -> float:
    """What a linear regression on the context adds to the fit's own prediction, in nats a sample."""
    means, heard = fit.family.means.T.astype(np.float32), data.context @ np.ones_like(data.weights)
    predicted = means @ fit.prior
    left = (data.values - predicted) * fit.inliers
    levels = mean_over(data.context, means @ fit.posterior) - heard * predicted
    both, bands = (
        np.vstack([left, mean_over(data.context, residuals(data, fit)), levels]).astype(float),
        len(left),
    )
    moments = (both * data.weights) @ both.T + np.kron(np.eye(3), data.floor)
    sizes = [
        np.linalg.slogdet(each)[1] for each in (moments[:bands, :bands], moments[bands:, bands:], moments)
    ]
    return float(sizes[0] + sizes[1] - sizes[2]) / 2


def independent_samples(data: Data, fit: Estimate, sample: Sample) -> float:
    """How many the whole image holds, if its residuals have an exponential correlation."""
    left = residuals(data, fit)
    shared = np.sum(left * mean_over(sample.remote, left), axis=0) @ data.weights
    correlation = np.clip(shared / (np.sum(left * left, axis=0) @ data.weights + 1e-30), 1e-3, 0.999)
    length = _REMOTE * max(sample.spacing, 2) / -np.log(correlation)
    return max(float(sample.population / (2 * np.pi * length**2)), np.e)
