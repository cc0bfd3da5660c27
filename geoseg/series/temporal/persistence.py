"""What the dates round a step say of its regions, as a prior. Arrays only.

Each neighbouring date votes with its own log likelihoods, which hold nothing of any other date, so a step's
data never come back to it. The votes fade with the time between the dates. Their weight and how fast they
fade are found by cross-validation: they give the prior that best foretells steps which it has not seen.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, sparse
from scipy.special import log_softmax, logsumexp

# No date rules a region out by more than 7 to 1: it may have an unmasked cloud, or an event of its own.
_STRONGEST_VOTE = 2.0
# Edges drift, so this share of a vote is the mean round its sample. The curves do the rest of the pooling.
_SPREAD = 0.25
# Where an edge has moved, the votes are wrong at many samples together, and the curves would count each.
# On drifting regions of two kinds, 0.35 to 0.5 left 10 to 28% less wrong than 1.
_DISCOUNT = 0.4
_TRIAL_SAMPLES = 3000
# The least chance of any region, so that data which are clear enough always prevail.
_LEAST_CHANCE = 1e-4
# Averaging so many times takes in about 30 samples, over which an event is sought.
_EVENT_PASSES, _EVENT_SAMPLES = 6, 30
# A wild sample is no event, and must not hide one.
_STRONGEST_GAIN = 3.0
# In nats. Noise alone passes it at fewer than one place in 20,000.
_EVENT_EVIDENCE = 10.0
# The evidence fades before the rim of an event, so a place is released wholly if a fifth round it has enough.
_EVENT_REACH = 5.0


class Neighbour(NamedTuple):
    interval: float  # from the step, in days, or in steps if there are no dates
    log_likelihoods: NDArray  # samples by regions, NaN where missing


@dataclass(frozen=True)
class Persistence:
    weight: float  # of a vote at no interval
    memory: float  # the interval over which a vote fades by a factor of e

    def weight_at(self, interval: float) -> float:
        return self.weight * math.exp(-interval / self.memory)

    def log_prior(
        self, own: NDArray, neighbours: Iterable[Neighbour], averaging: sparse.csr_array
    ) -> NDArray[np.float32]:
        """Samples by regions. The step's `own` log likelihoods only show where it breaks with the others."""
        votes = np.zeros(own.shape, np.float32)
        for interval, log_likelihoods in neighbours:
            votes += self.weight_at(interval) * _votes(log_likelihoods)
        prior = _chances(_spread(votes, averaging))
        released = _events(own, prior, averaging)[:, None]
        return _DISCOUNT * np.log((1 - released) * prior + released / prior.shape[1], dtype=np.float32)


class Trial(NamedTuple):
    """Some observed samples of one step."""

    own: NDArray  # samples by regions
    intervals: NDArray
    votes: NDArray  # by neighbour, sample and region


def trial_of(own: NDArray, neighbours: Iterable[Neighbour], averaging: sparse.csr_array) -> Trial:
    observed = np.flatnonzero(np.isfinite(own).all(axis=1))
    chosen = np.random.default_rng(0).choice(observed, min(len(observed), _TRIAL_SAMPLES), replace=False)
    intervals, votes = [], []
    for interval, log_likelihoods in neighbours:
        intervals.append(interval)
        votes.append(_spread(_votes(log_likelihoods), averaging)[chosen])
    return Trial(own[chosen], np.array(intervals), np.array(votes))


def fit_persistence(trials: Sequence[Trial]) -> Persistence:
    """That under which the trials' own values are most likely. With no neighbours, its weight is 0."""
    trials = [each for each in trials if each.votes.size]
    if not trials:
        return Persistence(0.0, 1.0)
    usual = float(np.median([each.intervals.min() for each in trials]))

    def surprise(logarithms: NDArray) -> float:
        weight, memory = np.exp(logarithms)
        total = 0.0
        for own, intervals, votes in trials:
            prior = _chances(np.tensordot(weight * np.exp(-intervals / usual / memory), votes, 1))
            total -= logsumexp(own + np.log(prior), axis=1).sum()
        return total / _TRIAL_SAMPLES

    # The memory lies between a third of a step and far more than any window holds.
    bounds = np.log([[1e-3, 20], [0.3, 100]])
    weight, memory = np.exp(optimize.minimize(surprise, [0, 1], bounds=bounds).x).tolist()
    return Persistence(weight, memory * usual)


def _votes(log_likelihoods: NDArray) -> NDArray[np.float32]:
    relative = log_likelihoods - log_likelihoods.max(axis=1, keepdims=True)
    return np.nan_to_num(np.maximum(relative, -_STRONGEST_VOTE)).astype(np.float32)


def _chances(votes: NDArray) -> NDArray:
    return np.exp(log_softmax(votes, axis=1)) + _LEAST_CHANCE


def _spread(votes: NDArray, averaging: sparse.csr_array) -> NDArray:
    return (1 - _SPREAD) * votes + _SPREAD * (averaging @ votes)


def _events(own: NDArray, prior: NDArray, averaging: sparse.csr_array) -> NDArray:
    """From 0 to 1: where one region explains the step's values round a sample far better than the prior."""

    def blurred(values: NDArray) -> NDArray:
        for _ in range(_EVENT_PASSES):
            values = averaging @ values
        return values

    gains = np.nan_to_num(own - logsumexp(own + np.log(prior), axis=1, keepdims=True))
    evidence = _EVENT_SAMPLES * blurred(gains.clip(-_STRONGEST_GAIN, _STRONGEST_GAIN)).max(axis=1)
    return (_EVENT_REACH * blurred((evidence > _EVENT_EVIDENCE).astype(np.float32))).clip(0, 1)
