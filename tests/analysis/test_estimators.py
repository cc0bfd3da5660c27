import numpy as np
import pytest
from scipy.stats import beta

from geoseg.analysis.assessment.accuracy import Labelled
from geoseg.analysis.assessment.design import Design
from geoseg.analysis.assessment.estimators import Subset, Survey

OLOFSSON = np.array([[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]])
HECTARES = 900_000 * np.array([0.02, 0.015, 0.32, 0.645])


def test_every_class_of_the_worked_example_of_olofsson_and_others():
    mapped, reference = np.divmod(np.arange(16).repeat(OLOFSSON.ravel()), 4)
    survey = Survey(mapped, HECTARES, "normal")
    areas, accuracy, _ = Labelled(survey, mapped, reference, np.eye(4, dtype=bool)).tables(HECTARES)
    assert areas["area_km2"].round().tolist() == [21_158, 11_686, 285_770, 581_386]
    assert (areas["area_high_km2"] - areas["area_km2"]).round().tolist() == [6158, 3756, 15_510, 16_282]
    assert accuracy["accuracy"].round(2).tolist() == [0.95, 0.88, 0.73, 0.93, 0.96, 0.75, 0.85, 0.93, 0.96]
    assert (1.96 * accuracy["standard_error"][:6]).round(2).tolist() == [0.02, 0.07, 0.1, 0.04, 0.02, 0.21]


def test_strata_that_are_not_the_classes_follow_the_ratio_estimator():
    rng = np.random.default_rng(1)
    strata, areas = np.arange(3).repeat(30), np.array([5.0, 3.0, 1.0])
    mapped = rng.integers(2, size=90)
    reference = np.where(rng.random(90) < 0.3, 1 - mapped, mapped)
    found = Labelled(Survey(strata, areas), mapped, reference, np.ones((2, 3), bool)).tables(np.ones(2))
    y, x = ((mapped == 1) & (reference == 1)).reshape(3, 30), (reference == 1).reshape(3, 30)
    ratio = areas @ y.mean(axis=1) / (areas @ x.mean(axis=1))
    error = np.sqrt(areas**2 @ np.var(y - ratio * x, axis=1, ddof=1) / 30) / (areas @ x.mean(axis=1))
    assert found.accuracy.iloc[-1][["accuracy", "standard_error"]].tolist() == pytest.approx([ratio, error])


@pytest.mark.parametrize("hits", [0, 3, 20])
def test_one_stratum_gives_jeffreys_interval(hits):
    inside = np.arange(20) < hits
    found = Survey(np.zeros(20, int), np.ones(1)).share(Subset(inside), Subset(~inside))
    low, high = beta.interval(0.95, hits + 0.5, 20.5 - hits)
    assert (found.low, found.high) == pytest.approx((low if hits else 0, high if hits < 20 else 1))


def test_the_interval_of_a_rare_class_holds_where_the_normal_one_fails():
    rng, strata = np.random.default_rng(1), np.repeat([0, 1], [220, 80])
    areas, chances = np.array([0.99, 0.01]), np.array([0.003, 0.95])
    samples = [Subset(rng.random(300) < chances[strata]) for _ in range(300)]
    held = {
        kind: np.mean([each.low <= areas @ chances <= each.high for each in map(survey.area, samples)])
        for kind in ("jeffreys", "normal")
        for survey in [Survey(strata, areas, kind)]
    }
    assert held["jeffreys"] > 0.93 and held["normal"] < 0.6


@pytest.mark.parametrize("by", ["doubt", "class"])
@pytest.mark.parametrize("size", [6, 7, 50, 301, 5000])
def test_a_design_spends_every_point_and_covers_all_the_ground(by, size):
    expected = np.random.default_rng(1).random((4, 100, 4)) * np.array([1, 1e-4, 0, 5])[:, None, None]
    design = Design.of_size(expected, size, by)
    assert design.sizes.sum() == size and design.sizes.min() >= 2
    assert np.bincount(design.regions, design.areas) == pytest.approx(expected.sum(axis=(1, 2)))
