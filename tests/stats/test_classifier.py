import json

import numpy as np
import pytest

from geoseg import InputError
from geoseg.stats.classifier.features import features_at
from geoseg.stats.classifier.fit import Training, fit_classifier
from geoseg.stats.classifier.law import Classifier
from geoseg.stats.classifier.validation import cross_validate, spatial_folds
from tests.lattice import Lattice

LAYOUT = Lattice(48, 48)
ROWS, COLUMNS = np.divmod(LAYOUT.order, 48)
NAMES = ["water", "crops", "town"]


def noisy(means, which, noise=1.0):
    means = np.array(means, float).reshape(len(means), -1)
    return means[which].T + noise * np.random.default_rng(0).normal(size=(means.shape[1], len(which)))


def training_at(values, layout, samples, classes, groups):
    seen = layout.observed(values)[samples]
    samples = samples[seen]
    return Training(
        features_at(values, layout, samples), classes[seen], groups[seen], layout.positions(samples).T
    )


def picked(values, truth, count=40, allowed=True):
    random = np.random.default_rng(1)
    samples = np.concatenate(
        [random.permutation(np.flatnonzero((truth == k) & allowed))[:count] for k in np.unique(truth)]
    )
    return training_at(values, LAYOUT, samples, truth[samples], np.full(len(samples), -1))


def fitted(values, truth, **options):
    return fit_classifier(picked(values, truth, **options), NAMES[: truth.max() + 1], values, LAYOUT)


def wrong(law, values, truth):
    return np.mean(law.costs(values, LAYOUT).argmin(axis=0) != truth)


@pytest.fixture(scope="module")
def twelve():
    """Twelve bands that share light five times as strong as their noise."""
    truth, random = COLUMNS // 16, np.random.default_rng(2)
    values = noisy(random.normal(size=(3, 12)), truth) + 5 * random.normal(size=len(truth))
    return values, truth, fitted(values, truth)


def test_forty_examples_a_class_are_enough_for_twelve_bands(twelve):
    values, truth, law = twelve
    assert wrong(law, values, truth) < 0.03


def test_a_stored_law_gives_the_same_costs(twelve):
    values, _, law = twelve
    again = Classifier.from_dict(json.loads(json.dumps(law.to_dict(), allow_nan=False)))
    assert again.n_regions == 3
    np.testing.assert_allclose(again.costs(values, LAYOUT), law.costs(values, LAYOUT), atol=1e-4)


def test_costs_depend_only_on_the_neighbourhood(twelve):
    values, _, law = twelve
    window = law.costs(values[:, : 20 * 48], Lattice(20, 48))
    np.testing.assert_allclose(window[:, : 15 * 48], law.costs(values, LAYOUT)[:, : 15 * 48], atol=1e-4)


def test_the_order_and_units_of_bands_change_nothing(twelve):
    values, truth, law = twelve
    other = values[::-1] * np.logspace(-6, 6, 12)[:, None] + np.logspace(-4, 8, 12)[:, None]
    assert wrong(fitted(other, truth), other, law.costs(values, LAYOUT).argmin(axis=0)) < 0.002


def test_missing_bands_wild_values_and_a_constant_band_are_borne(twelve):
    values, truth, _ = twelve
    random = np.random.default_rng(3)
    values = np.vstack(
        [np.where(random.random(values.shape) < 0.2, np.nan, values), np.full(len(truth), 0.1)]
    )
    values[0, ::97], values[:, :48] = 1e30, np.nan
    costs = fitted(values, truth).costs(values, LAYOUT)
    assert costs.dtype == np.float32 and np.isfinite(costs).all()
    assert np.mean(costs.argmin(axis=0)[48:] != truth[48:]) < 0.08


def test_more_bands_than_examples():
    truth = COLUMNS // 24
    values = noisy(np.random.default_rng(2).normal(size=(2, 100)), truth)
    assert wrong(fitted(values, truth, count=10), values, truth) < 0.02


@pytest.mark.parametrize("modes", [4, 6])
def test_classes_whose_modes_alternate(modes):
    stripe = COLUMNS * modes // 48
    values = noisy(range(modes), stripe, 0.08)
    assert wrong(fitted(values, stripe % 2), values, stripe % 2) < 0.01


@pytest.mark.parametrize("noise", [0, 0.05])
def test_examples_from_interiors_keep_a_thin_river_and_add_no_ribbon(noise):
    truth = np.where(ROWS < 16, 0, np.where(COLUMNS < 24, 2, 1))
    truth[COLUMNS == 10] = 0
    inland = (abs(ROWS - 16) > 5) & (abs(COLUMNS - 24) > 5) & (abs(COLUMNS - 10) > 5)
    values = noisy([0, 1, 2], truth, noise)
    assert wrong(fitted(values, truth, allowed=inland), values, truth) == 0


def test_shares_come_from_the_scene_and_not_from_the_examples():
    truth = ((ROWS < 12) & (COLUMNS < 12)).astype(int)
    values = noisy([0, 3], truth)
    prior = fitted(values, truth).prior
    assert prior[1] ** 2 == pytest.approx(truth.mean() + 0.01, abs=0.02)


def test_a_class_with_too_few_observed_examples_is_named():
    truth = COLUMNS // 24
    values = noisy([0, 3], truth)
    values[:, np.flatnonzero(truth)[3:]] = np.nan
    with pytest.raises(InputError, match=r"class 'crops' has 3\. Each class needs at least 5"):
        fitted(values, truth, count=2000)


def test_cross_validation_names_the_confused_classes():
    truth = COLUMNS // 16
    found = cross_validate(picked(noisy([0, 8, 8], truth), truth), NAMES)
    assert found["examples"] == np.sum(found["matrix"], axis=1).tolist() == [40, 40, 40]
    assert 0.55 < found["accuracy"] < 0.85
    assert {(pair["class"], pair["taken_for"]) for pair in found["confused"]} == {
        ("crops", "town"),
        ("town", "crops"),
    }


def test_cross_validation_is_not_fooled_by_polygons_that_only_resemble_themselves():
    polygon = ROWS // 12 * 4 + COLUMNS // 12
    values, truth = noisy(np.random.default_rng(4).normal(size=(16, 3)), polygon, 0.02), polygon % 2
    samples = LAYOUT.order[::7]
    training = training_at(values, LAYOUT, samples, truth[samples], polygon[samples])
    folds = spatial_folds(training)
    assert all(len(set(folds[training.groups == each])) == 1 for each in range(16))
    assert wrong(fit_classifier(training, NAMES[:2], values, LAYOUT), values, truth) < 0.02
    assert cross_validate(training, NAMES[:2])["accuracy"] < 0.75


def test_a_lone_polygon_is_cut_into_blocks():
    samples = np.flatnonzero(ROWS < 2)
    training = training_at(np.zeros((1, 48 * 48)), LAYOUT, samples, 0 * samples, 0 * samples)
    folds = spatial_folds(training)
    assert [np.ptp(COLUMNS[samples][folds == fold]) <= 10 for fold in range(5)] == [True] * 5
