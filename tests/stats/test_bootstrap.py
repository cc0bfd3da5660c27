"""The statistics of the bootstrap, on arrays."""

import numpy as np
import pytest
from scipy.special import softmax

from geoseg.stats.bootstrap import EmpiricalLaw, discriminants, half_widths, logit_coefficients


def test_draws_keep_the_law_and_follow_the_score_of_each_axis():
    random = np.random.default_rng(0)
    values = np.array([random.gamma(2, size=5000), random.standard_t(3, 5000)])
    scores = random.normal(size=(2, 20_000))
    drawn = EmpiricalLaw(values, values).at(scores)
    shares = [0.01, 0.25, 0.5, 0.75, 0.99]
    assert np.quantile(drawn, shares, 1) == pytest.approx(np.quantile(values, shares, 1), rel=0.1, abs=0.03)
    assert np.mean((drawn > np.median(values, axis=1)[:, None]) == (scores > 0), axis=1).min() > 0.95


def test_a_discriminant_is_blind_to_light_that_the_bands_share():
    random = np.random.default_rng(0)
    labels, light = random.integers(0, 2, 4000), random.normal(0, 1, 4000)
    values = np.array([labels + light, light]) + random.normal(0, 0.1, (2, 4000))
    (axis,) = discriminants(values, labels)
    assert abs(np.corrcoef(axis, labels)[0, 1]) > 0.9


def test_intervals_from_few_replicates_hold_as_often_as_they_say():
    errors = np.random.default_rng(0).normal(size=(9, 20_000))
    # The scatter of their mean passes for a little bias.
    assert 0.95 < np.mean(abs(errors[0]) < half_widths(0, errors[1:])) < 0.97
    assert np.mean(abs(errors[0] + 5) < half_widths(0, errors[1:] + 3.5)) > 0.95


def test_a_logit_finds_its_coefficients():
    random = np.random.default_rng(0)
    features = random.normal(size=(2, 3, 5000))
    chances = softmax(np.tensordot([2.0, -0.5], features, 1), axis=0)
    truth = np.sum(random.random(5000) > chances.cumsum(axis=0)[:-1], axis=0)
    assert logit_coefficients([features], [truth]) == pytest.approx([2, -0.5], abs=0.1)
