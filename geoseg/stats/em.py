"""EM for a mixture whose prior at each sample follows the labels round it.

This is mean-field EM for a hidden Potts model (Celeux, Forbes and Peyrard, 2003). A sample's context lies too
far off to share its noise, so the likelihood given the context is a fair score of prediction: splitting
correlated noise gains nothing. One more component, which is wide and has no prior in space, takes outliers.
"""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from geoseg.stats.laws.protocols import Family
from geoseg.stats.laws.student import Student
from geoseg.stats.neighbourhood import golden_sequence
from geoseg.stats.sample import mean_over

_SETTLED = 2e-4  # nats a sample, gained in one round
_FIRST_COUPLING, _FIRM_COUPLING, _MOST_COUPLING, _MOST_INTERCEPT = 4.0, 6.5, 12.0, 8.0
# More outliers than that are a region's own tail.
_FEWEST_OUTLIERS, _MOST_OUTLIERS = 1e-5, 0.05
_LONGEST_STEP = 1.5  # of the prior's parameters in one round
_OUTLIER_FREEDOM = 4.0
_FIRST_SWEEPS, _INSIDE_ROUNDS = 3, 4
_FOLDS, _HELD_OUT_SWEEPS = 4, 4
_NEGLIGIBLE = 60  # nats; single precision ends at 87


class Data(NamedTuple):
    values: NDArray[np.float32]  # whitened, bands by samples
    weights: NDArray[np.float32]  # which add up to 1
    context: Any  # the sparse matrix that takes the mean over it; with None, all have the same prior
    floor: NDArray[np.float64]  # the least covariance of a region
    outlier_floor: NDArray[np.float64]  # and of the outliers


def _nothing() -> NDArray:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Estimate:
    family: Family
    outliers: Student
    outlier_share: float
    # Regions by samples: each one's chance given the sample and its context, and given the context alone.
    posterior: NDArray = field(default_factory=_nothing)
    prior: NDArray = field(default_factory=_nothing)
    inliers: NDArray = field(default_factory=_nothing)  # by sample, the chance that it is no outlier
    coupling: float = _FIRST_COUPLING
    intercepts: NDArray[np.float64] | None = None
    log_likelihood: float = -np.inf  # by sample, given its context
    marginal_log_likelihood: float = -np.inf  # and without it

    def for_other_samples(self) -> "Estimate":
        return replace(self, posterior=_nothing())

    @property
    def information(self) -> float:
        """What a sample's context tells of its value, in nats."""
        return self.log_likelihood - self.marginal_log_likelihood


def outlier_law(values: NDArray, weights: NDArray, floor: NDArray) -> Student:
    return replace(
        Student.of_moments(values, weights[None] + np.float32(1e-12), floor), freedom=_OUTLIER_FREEDOM
    )


def run_em(data: Data, estimate: Estimate, rounds: int) -> Estimate:
    before = -np.inf
    for _ in range(rounds):
        estimate = _round(data, estimate, None)
        if abs(estimate.log_likelihood - before) < _SETTLED:
            break
        before = estimate.log_likelihood
    return estimate


def refitted_inside(data: Data, estimate: Estimate, adjacent: sparse.csr_array) -> Estimate:
    """With the laws of the regions' insides. Mixed samples along the edges would draw a thin region out."""
    for _ in range(_INSIDE_ROUNDS):
        # Loosely coupled labels follow the noise, which pushes the means apart.
        estimate = _round(data, replace(estimate, coupling=max(estimate.coupling, _FIRM_COUPLING)), adjacent)
    return estimate


def cross_validated(data: Data, estimate: Estimate) -> float:
    """The log-likelihood of samples that are held out. Otherwise each sways the context that predicts it."""
    assert estimate.intercepts is not None
    tame, wild, least = _likelihoods(data.values, estimate)
    folds, total = (golden_sequence(len(least)) * _FOLDS).astype(int), -float(data.weights @ least)
    for fold in range(_FOLDS):
        seen = np.where(folds == fold, np.float32(1), tame + wild)
        prior = (estimate.posterior @ data.weights)[:, None] + np.float32(1e-9)
        for _ in range(_HELD_OUT_SWEEPS):
            votes = mean_over(data.context, _normalised(prior * seen))
            prior = _prior(votes, estimate.coupling, estimate.intercepts)
        total += float((data.weights * (folds == fold)) @ np.log(np.sum(prior * (tame + wild), axis=0)))
    return total


def _round(data: Data, old: Estimate, adjacent: sparse.csr_array | None) -> Estimate:
    values, weights = data.values, data.weights
    tame, wild, least = _likelihoods(values, old)
    likelihoods, posterior = tame + wild, old.posterior
    sweeps = 1 if posterior.size else _FIRST_SWEEPS
    posterior = posterior if posterior.size else _normalised(likelihoods.copy())
    # A rare region must begin with a small prior, or it would swallow the tail of a common one.
    intercepts = np.log(posterior @ weights + 1e-6) / 2 if old.intercepts is None else old.intercepts
    for _ in range(sweeps):
        if data.context is None:
            prior = (posterior @ weights)[:, None] + np.float32(1e-9)
        else:
            votes = mean_over(data.context, posterior)
            prior = _prior(votes, old.coupling, intercepts)
        posterior = prior * likelihoods
        evidence = posterior.sum(axis=0)
        posterior /= evidence
    coupling = old.coupling
    if data.context is not None:
        coupling, intercepts = _refitted_prior(coupling, intercepts, votes, prior, posterior, weights)
    members, outlying = prior * tame * (weights / evidence), wild / evidence
    if adjacent is not None:
        members *= mean_over(adjacent, posterior) ** 2 + np.float32(1e-3)
    shift = float(weights @ least)
    return Estimate(
        old.family.refitted(values, members, data.floor),
        outlier_law(values, outlying * weights, data.outlier_floor),
        float(np.clip(weights @ outlying, _FEWEST_OUTLIERS, _MOST_OUTLIERS)),
        posterior,
        prior,
        (1 - outlying).clip(0),
        coupling,
        intercepts,
        float(weights @ np.log(evidence)) - shift,
        float(weights @ np.log((posterior @ weights) @ likelihoods)) - shift,
    )


def _likelihoods(values: NDArray, estimate: Estimate) -> tuple[NDArray, NDArray, NDArray]:
    """Of the regions and of the outliers, over a common factor, and that factor's negative logarithm."""
    costs, wild_costs = estimate.family.costs(values), estimate.outliers.costs(values)[0]
    least = np.minimum(costs.min(axis=0), wild_costs)
    tame = np.exp(np.maximum(least - costs, -_NEGLIGIBLE)) * np.float32(1 - estimate.outlier_share)
    wild = np.exp(np.maximum(least - wild_costs, -_NEGLIGIBLE)) * np.float32(estimate.outlier_share)
    return tame, wild, least


def _prior(votes: NDArray, coupling: float, intercepts: NDArray) -> NDArray[np.float32]:
    return _normalised(np.exp(np.float32(coupling) * votes + intercepts[:, None].astype(np.float32)))


def _normalised(chances: NDArray[np.float32]) -> NDArray[np.float32]:
    chances /= chances.sum(axis=0)
    return chances


def _refitted_prior(
    coupling: float, intercepts: NDArray, votes: NDArray, prior: NDArray, posterior: NDArray, weights: NDArray
) -> tuple[float, NDArray[np.float64]]:
    """One Newton step on the pseudo-likelihood of the labels, which is a multinomial logistic regression."""
    expected, count = prior * weights, len(prior)
    surplus, spreads = posterior * weights - expected, votes - np.einsum("kn,kn->n", prior, votes)
    moved = expected * spreads
    hessian = np.zeros((count + 1, count + 1))
    hessian[:count, :count] = np.diag(expected.sum(axis=1)) - expected @ prior.T
    hessian[count, :count] = hessian[:count, count] = moved.sum(axis=1)
    hessian[count, count] = np.vdot(moved, spreads)
    gradient = np.append(surplus.sum(axis=1), np.vdot(surplus, votes))
    step = np.linalg.solve(hessian + 1e-5 * np.eye(count + 1), gradient)
    step /= max(np.abs(step).max() / _LONGEST_STEP, 1)
    coupling = float(np.clip(coupling + step[count], 0, _MOST_COUPLING))
    return coupling, (intercepts + step[:count]).clip(-_MOST_INTERCEPT, _MOST_INTERCEPT)
