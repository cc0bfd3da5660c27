"""The prior from neighbouring dates, on a ring of samples with two regions."""

import numpy as np
from scipy import sparse

from geoseg.series.temporal.filling import from_neighbours
from geoseg.series.temporal.persistence import Neighbour, Persistence, fit_persistence, trial_of

COUNT = 3000
AVERAGING = sparse.diags_array([1 / 3] * 3, offsets=[-1, 0, 1], shape=(COUNT, COUNT), format="csr")


def log_likelihoods(labels, noise=0.7):
    values = labels + np.random.default_rng(0).normal(0, noise, labels.shape)
    return -((values[..., None] - np.arange(2)) ** 2) / (2 * noise**2)


def fitted(flips, days):
    """Blocks of ten samples change their region with this chance each day."""
    changes = np.random.default_rng(1).random((max(days) + 1, COUNT // 10)) < flips
    steps = log_likelihoods(((changes.cumsum(axis=0) + np.arange(COUNT // 10)) % 2).repeat(10, axis=1)[days])
    neighbours = [Neighbour(day, each) for day, each in zip(days[1:], steps[1:], strict=True)]
    return fit_persistence([trial_of(steps[0], neighbours, AVERAGING)])


def test_the_persistence_is_that_of_the_series_in_true_time():
    assert fitted(0.5, [0, 1, 2, 3]).weight_at(1) < 0.1
    slow, fast = fitted(0.005, [0, 1, 2, 3]), fitted(0.15, [0, 1, 2, 3])
    assert slow.weight_at(2) > 3 * fast.weight_at(2) and fast.weight_at(1) > 0.3
    uneven = fitted(0.03, [0, 2, 100, 102])
    assert uneven.weight_at(100) < 0.1 * uneven.weight_at(2)


def test_a_steps_own_data_only_release_it_from_the_prior():
    labels = np.zeros((3, COUNT))
    labels[0, 1000:1100] = 1
    own, *others = log_likelihoods(labels, 0.4)
    own[2000:] = np.nan
    persistence, neighbours = Persistence(2.0, 5.0), [Neighbour(1, each) for each in others]
    odds = np.diff(persistence.log_prior(own, neighbours, AVERAGING))[:, 0]
    blind = np.diff(persistence.log_prior(own * np.nan, neighbours, AVERAGING))[:, 0]
    assert np.abs(odds[1010:1090]).max() < 0.5 and np.median(blind[1010:1090]) < -2
    np.testing.assert_array_equal(odds[2010:], blind[2010:])
    assert np.all(np.abs(odds) <= np.abs(blind) + 1e-5)


def test_a_date_that_is_wholly_hidden_is_interpolated_in_time():
    others = np.random.default_rng(0).normal(size=(COUNT, 3))
    differences = sparse.diags_array([1.0, -1.0], offsets=[0, 1], shape=(COUNT - 1, COUNT), format="csr")
    own, hidden = np.full(COUNT, np.nan), np.zeros(others.shape, bool)
    found = from_neighbours(own, others, hidden, np.array([-9, -1, 3]), differences)
    np.testing.assert_allclose(found, others @ [0, 0.75, 0.25], atol=1e-5)
