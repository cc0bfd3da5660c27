import json

import numpy as np
import pytest
from scipy.special import expit, softmax

from geoseg import InputError
from geoseg.stats.probabilities import Probabilities, fit_probabilities, with_true_gaps
from tests.lattice import Lattice

LAYOUT = Lattice(60, 60)
ROWS, COLUMNS = np.divmod(LAYOUT.order, 60)
NINE = ROWS // 20 * 3 + COLUMNS // 20
NOISE = np.random.default_rng(0).normal(size=(9, 3600))
CHANCES = softmax(4 * np.eye(9)[:, NINE] + NOISE, axis=0)


def costs_of(values):
    return fit_probabilities(values, LAYOUT).costs(values, LAYOUT)


@pytest.mark.parametrize("whole", [100, 250, 255, 500, 10_000, 65_535])
def test_any_scale_gives_the_costs_of_fractions(whole):
    scaled = whole * CHANCES if whole == 500 else np.round(whole * CHANCES)
    np.testing.assert_allclose(costs_of(scaled), costs_of(CHANCES), atol=0.2)


@pytest.mark.parametrize("whole", [1, 100, 255])
def test_one_band_is_the_second_of_two_classes(whole):
    chance = CHANCES[4]
    np.testing.assert_allclose(
        costs_of(whole * chance[None]), costs_of(np.array([1 - chance, chance])), atol=1e-4
    )


def test_a_stored_law_gives_the_same_costs_and_leaves_the_values_alone():
    values = CHANCES.astype(np.float32)
    law = Probabilities.from_dict(json.loads(json.dumps(fit_probabilities(values, LAYOUT).to_dict())))
    assert law.n_regions == 9
    np.testing.assert_array_equal(law.costs(values, LAYOUT), costs_of(values))
    np.testing.assert_array_equal(values, CHANCES.astype(np.float32))


def test_certainty_gaps_and_a_class_that_never_wins_have_finite_costs():
    values = np.eye(10)[:, NINE]
    values[:, :30], values[:, 30:60] = np.nan, 0
    costs = costs_of(with_true_gaps(values))
    assert np.isfinite(costs).all() and np.ptp(costs[:, :60], axis=0).max() < 0.01
    np.testing.assert_array_equal(costs.argmin(axis=0)[60:], NINE[60:])


@pytest.mark.parametrize("sure", [0.55, 0.7, 0.9])
def test_a_rare_class_keeps_a_clear_lead_however_timid_the_classifier(sure):
    rare = (ROWS < 5) & (COLUMNS < 5)
    costs = costs_of(np.where(rare, sure, 1 - sure)[None])
    assert (np.where(rare, 1, -1) * (costs[0] - costs[1])).min() > 0.8


def test_a_classifier_that_learnt_equal_shares_is_corrected_and_a_calibrated_one_is_not():
    rare = COLUMNS < 6
    evidence = 4 * (4 * rare + NOISE[0] - 2)
    balanced, calibrated = (
        fit_probabilities(expit(evidence + shift)[None], LAYOUT).prior for shift in (0, np.log(1 / 9))
    )
    assert balanced[0] / balanced[1] == pytest.approx(3, rel=0.25)
    assert calibrated[0] / calibrated[1] == pytest.approx(1, rel=0.25)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (NOISE, "go down to .* softmax"),
        (expit(NOISE), "9 bands add up to between"),
        (CHANCES[:5], "one band for every class"),
        (280 + NOISE[:2], "add up to between 55"),
        (280 + NOISE[:1], "not plainly a probability"),
        (0 * NOISE, "0 or missing everywhere"),
    ],
)
def test_what_is_no_probability_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        costs_of(values)
