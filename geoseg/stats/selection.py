"""Model selection: among starts, among families of laws, and among numbers of regions.

Flat regions leave only noise, and are judged by how well a sample is predicted from its context. Where the
values drift inside the regions, as on a continuous field, the context would predict that drift. There the
likelihood without context decides, and k-means stands unless a mixture does significantly better.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.stats.distinctness import hides_a_region, spare_regions
from geoseg.stats.drift import drift_of, independent_samples
from geoseg.stats.em import Data, Estimate, cross_validated, refitted_inside, run_em
from geoseg.stats.kmeans import kmeans, nearest_centres
from geoseg.stats.laws.gamma import Gamma
from geoseg.stats.laws.protocols import Family
from geoseg.stats.laws.student import GAUSSIAN, Student
from geoseg.stats.sample import Sample, mean_over
from geoseg.stats.starts import fits_from_starts
from geoseg.stats.whitening import Whitening, robust_scatter, squared_distances

K_MEANS = "k-means"
_FOR_STARTS = 10_000  # samples
_FEWEST_FOR_EM = 100  # fewer have no context to speak of
_ROUNDS, _MARGINAL_ROUNDS = 8, 30
# Variances, over those of the noise and of all values: a region's least, and the outliers' least.
_NARROWEST, _OUTLIERS = 0.01, 25.0
_EXTREME = 0.04  # of the area
_NEAR_THE_PEAK = 0.7  # of the most extreme local mean
# In nats a sample: what the context may add to flat regions, and the most that following the noise gains.
_DRIFT = _GAIN_FROM_NOISE = 0.02
_SAME = 0.25  # deviations of the noise, within which two fits have found the same means
_PLAINLY_RELATED = 0.1  # a correlation
# A component that is the likeliest for less than this share of its samples only shapes another's law.
_OWN_SAMPLES = 0.25
_MOST_COUNTED, _MOST_LEVELS = 12, 5  # regions, and levels of a field without steps
_STEP = 0.6  # of the gap between two regions, by which the values change across their edge
# Mixed samples and a misshapen law let one more region gain this share of what all the others tell.
_SLIGHT = 0.02
# A number stands out if its neighbours leave this much more variance than on a slope.
_STANDING_OUT = 1.5


class Selected(NamedTuple):
    estimate: Estimate
    data: Data
    flat: bool
    spare: NDArray[np.bool_]  # by region, whether the data do not hold it
    scores: dict[str, float]  # by family, the log-likelihood of a sample less its share of BIC's penalty

    @property
    def family(self) -> str:
        return max(self.scores, key=self.scores.__getitem__)


class _Start(NamedTuple):
    fit: Estimate
    flat: bool
    held: int  # how many of its regions the data hold
    data: Data  # to which it was fitted


class Selection:
    def __init__(self, sample: Sample, whitening: Whitening) -> None:
        values, weights, self._sample = whitening.whitened(sample.values), sample.weights, sample
        floor = _NARROWEST * np.eye(len(values)) + whitening.rounding
        some = np.flatnonzero(sample.sublattices < _FOR_STARTS / len(weights))
        median = np.median(values[:, some], axis=1, keepdims=True)
        offsets = (values[:, some] - median).astype(float)
        scatter, shares = robust_scatter(offsets, floor), weights[some] / weights[some].sum()
        self._all = Data(values, weights, sample.context, floor, _OUTLIERS * scatter)
        self._few = self._all._replace(
            values=values[:, some], weights=shares, context=sample.distant[some][:, some]
        )
        distances = squared_distances(values - median, scatter)
        order = np.argsort(distances[some])
        last = min(int(np.searchsorted(np.cumsum(shares[order]), 1 - _EXTREME)), len(some) - 1)
        self._ordinary, self._some = distances <= distances[some[order[last]]], some
        self._most_unusual = _most_unusual(values - median, sample, scatter)
        self._independent = float(
            np.clip(1 / (weights @ weights) / sample.spacing**2, np.e, 1 / (shares @ shares) + np.e)
        )
        self._starts: dict[int, _Start] = {}

    def of(self, count: int) -> Selected:
        """The best fit with so many regions."""
        first, flat, _, data = self._best_start(count)
        if not flat:
            return self._of_drifting(first)
        fits = [run_em(data, replace(first, family=each), _ROUNDS) for each in _families(data, first)]
        scores = {fit.family.name: self._score(fit) for fit in fits}
        best = run_em(self._all, max(fits, key=self._score).for_other_samples(), _ROUNDS)
        if self._sample.spacing == 1 and best.family.name != fits[0].family.name:
            # Among thinned samples a narrow band passes, with its surroundings, for a wide and noisy region.
            members = best.posterior * self._all.weights * best.inliers + np.float32(1e-20)
            family = Student.of_moments(self._all.values, members, self._all.floor, tied=True)
            tied = run_em(self._all, replace(best, family=family), _MARGINAL_ROUNDS)
            scores = scores | {
                tied.family.name: scores[best.family.name] + self._score(tied) - self._score(best)
            }
            best = max(best, tied, key=self._score)
        best = refitted_inside(self._all, best, self._sample.adjacent)
        return Selected(best, self._all, True, spare_regions(self._all, best, self._sample), scores)

    def number_of_regions(self) -> tuple[int, dict[str, Any]]:
        """The least number of flat regions that one more does not improve on, and how it was found."""
        tried = [{"n_regions": 1, "score": 0.0, "variance_left": 1.0}]
        fewer, was_flat, *_ = self._best_start(1)
        whole, penalty = (
            _variance_left(self._few, fewer),
            _penalty(len(self._all.values) + 2, self._independent),
        )
        for count in range(2, _MOST_COUNTED + 1):
            fit, flat, held, data = self._best_start(count)
            # Scores compare only on the same samples.
            fewer = (
                fewer
                if len(fewer.inliers) == len(data.weights)
                else run_em(data, fewer.for_other_samples(), _ROUNDS)
            )
            gain = min(fit.log_likelihood - fewer.log_likelihood, fit.information - fewer.information)
            score = (gain - max(penalty, _SLIGHT * fewer.information)) * self._independent
            score = score if held == count or not flat else min(score, 0.0)
            left = _variance_left(data, fit if flat else _levels(data, fit)) / whole
            tried.append({"n_regions": count, "score": score, "variance_left": left})
            if (was_flat and score <= 0) or self._is_noise():
                return count - 1, {"stands_out": True, "tried": tried}
            if not flat and count >= _MOST_LEVELS and not self._has_steps(fit):
                break
            fewer, was_flat = fit, flat
        # On a slope the variance falls as one over the number squared (Krzanowski and Lai, 1988).
        against = np.array([each["variance_left"] * each["n_regions"] ** 2 for each in tried])
        best = 1 + int(np.argmax(against[1:] <= _STANDING_OUT * against[1:].min()))
        stands_out = (
            best + 1 < len(tried) and against[[best - 1, best + 1]].min() > _STANDING_OUT * against[best]
        )
        return best + 1, {"stands_out": bool(stands_out), "tried": tried}

    def _score(self, fit: Estimate) -> float:
        return fit.log_likelihood - _penalty(fit.family.n_parameters, self._independent)

    def _of_drifting(self, first: Estimate) -> Selected:
        first = run_em(self._all, first.for_other_samples(), 2)
        data, count = self._all._replace(context=None), len(first.posterior)
        independent = min(independent_samples(self._all, first, self._sample), self._independent)
        fits = {K_MEANS: _levels(data, first)}
        scores = {
            K_MEANS: fits[K_MEANS].log_likelihood - _penalty(fits[K_MEANS].family.n_parameters, independent)
        }
        for family in _families(data, first) if len(data.weights) >= _FEWEST_FOR_EM else ():
            fit = run_em(data, replace(first, family=family), _MARGINAL_ROUNDS)
            likeliest = np.bincount(fit.posterior.argmax(axis=0), data.weights, count)
            shares = fit.posterior @ data.weights
            if np.all(likeliest > _OWN_SAMPLES * shares) and not _is_degenerate(data, fit):
                fits[family.name] = fit
                scores[family.name] = fit.log_likelihood - _penalty(
                    family.n_parameters + count - 1, independent
                )
        best = fits[max(scores, key=scores.__getitem__)]
        shares = best.posterior @ data.weights
        # Levels of a field are never spare, unless they are empty or all of it is noise.
        spare = shares < data.weights.min() / 2
        if self._is_noise():
            spare = np.arange(count) != shares.argmax()
        return Selected(best, self._all, False, spare, scores)

    def _best_start(self, count: int) -> _Start:
        if count not in self._starts:
            best = self._tried(count, self._few, self._some)
            if best.flat and best.held < count and self._sample.spacing == 1:
                # Patches of a few samples show only with their next neighbours, which thinning has left out.
                best = max(self._tried(count, self._all, slice(None)), best, key=lambda each: each.held)
            self._starts[count] = best
        return self._starts[count]

    def _tried(self, count: int, data: Data, samples: NDArray | slice) -> _Start:
        fits = fits_from_starts(data, self._ordinary[samples], self._most_unusual[samples], count)
        fits.sort(key=lambda each: -each.log_likelihood)
        fits = [each for each in fits if not hides_a_region(self._all, each, self._sample)] or fits
        by_chance = 2 * len(data.values) ** 2 / self._independent  # twice what its regression gains
        flat = len(self._all.weights) >= _FEWEST_FOR_EM and drift_of(data, fits[0]) < _DRIFT + by_chance
        best = (
            _best_predictor(data, fits) if flat else max(fits, key=lambda each: each.marginal_log_likelihood)
        )
        spare = spare_regions(self._all, run_em(self._all, best.for_other_samples(), 1), self._sample)
        return _Start(best, flat, count - int(spare.sum()), data)

    def _has_steps(self, fit: Estimate) -> bool:
        """Whether the values jump where the regions change, so that more regions may yet be flat."""
        data = self._all
        expected = fit.family.means.T.astype(np.float32) @ run_em(data, fit.for_other_samples(), 1).posterior
        adjacent = self._sample.adjacent
        heard = adjacent @ np.ones_like(data.weights)
        jumps, steps = (
            mean_over(adjacent, mean_over(adjacent, each) - heard * each) for each in (data.values, expected)
        )
        return bool(
            np.sum(jumps * steps, axis=0) @ data.weights
            > _STEP * (np.sum(steps * steps, axis=0) @ data.weights)
        )

    def _is_noise(self) -> bool:
        """Whether the values are unrelated beyond the reach of their noise, and have only one mode."""
        band, weights = self._all.values[0], self._all.weights
        offsets = band - weights @ band
        if weights @ (offsets * (self._sample.remote @ offsets)) > _PLAINLY_RELATED * (weights @ offsets**2):
            return False
        return len(weights) >= _FEWEST_FOR_EM and self._best_start(2).held == 1


def _penalty(parameters: float, independent: float) -> float:
    """Schwarz's, for each sample."""
    return float(parameters * np.log(independent) / (2 * independent))


def _best_predictor(data: Data, fits: list[Estimate]) -> Estimate:
    """Of fits from best to worst. A region that follows the noise may gain more than a small real one."""
    rivals: list[Estimate] = []
    for fit in fits:
        if fit.log_likelihood > fits[0].log_likelihood - _GAIN_FROM_NOISE and not any(
            _are_same(fit, each) for each in rivals
        ):
            rivals.append(fit)
    return max(rivals, key=partial(cross_validated, data)) if len(rivals) > 1 else fits[0]


def _are_same(one: Estimate, other: Estimate) -> bool:
    gaps = np.linalg.norm(one.family.means[:, None] - other.family.means, axis=2)
    return bool(max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < _SAME)


def _most_unusual(offsets: NDArray, sample: Sample, scatter: NDArray) -> NDArray[np.bool_]:
    """The samples whose surroundings are like the most extreme, where a rare region would be."""
    calm = mean_over(sample.adjacent, mean_over(sample.adjacent, offsets))
    peak = calm[:, squared_distances(calm, scatter).argmax()]
    direction = np.linalg.solve(scatter, peak)
    return direction @ calm >= _NEAR_THE_PEAK * (direction @ peak)


def _families(data: Data, fit: Estimate) -> list[Family]:
    """The candidates, each begun from a fit."""
    assert isinstance(fit.family, Student)
    symmetric = Student(fit.family.means, fit.family.scatters, fit.family.freedom)
    families: list[Family] = [replace(symmetric, tied=True), symmetric]
    if len(data.values) == 1:
        families.append(fit.family)
        # A gamma law would spend its origin on a value that rounding has made common.
        if data.floor[0, 0] < 2 * _NARROWEST:
            members = fit.posterior * data.weights * fit.inliers + np.float32(1e-20)
            families.append(Gamma.of_moments(data.values, members, data.floor))
    return families


def _is_degenerate(data: Data, fit: Estimate) -> bool:
    """Whether a law of one band has shrunk onto a value, such as no rain. Its likelihood has no bound."""
    if len(data.values) > 1:
        return False
    ties = np.unique(data.values[0], return_inverse=True)[1]
    return any(np.bincount(ties, each).max() > each.sum() / 2 for each in fit.posterior * data.weights)


def _levels(data: Data, fit: Estimate) -> Estimate:
    """k-means, scored as the mixture that it implies."""
    count, weights = len(fit.posterior), data.weights * (fit.inliers > 0.5) + np.float32(1e-30)
    labels = nearest_centres(data.values, kmeans(data.values, weights, count))
    members = (labels == np.arange(count)[:, None]).astype(np.float32)
    family = replace(
        Student.of_moments(data.values, members * weights, data.floor, tied=True), freedom=GAUSSIAN
    )
    # Hard labels leave the laws too narrow to overlap.
    trials = (
        replace(fit, family=replace(family, scatters=each * family.scatters), posterior=members)
        for each in (1, 2)
    )
    score = max(run_em(data._replace(context=None), each, 1).log_likelihood for each in trials)
    return replace(fit, family=family, posterior=members, log_likelihood=score)


def _variance_left(data: Data, fit: Estimate) -> float:
    """Inside the regions."""
    left = data.values - fit.family.means[fit.posterior.argmax(axis=0)].T.astype(np.float32)
    return max(float(np.sum(left * fit.inliers * left, axis=0) @ data.weights), 1e-12)
