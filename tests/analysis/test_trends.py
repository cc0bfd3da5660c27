import numpy as np
import pytest
from scipy.signal import lfilter

from geoseg.analysis.trends import trends_of


def series(months, correlation, white=0.0, count=200):
    """A rise of 3 in a decade, a season of 5, and noise."""
    random = np.random.default_rng(0)
    noise = lfilter([1], [1, -correlation], random.normal(size=(count, months.max() + 100)))[:, 99 + months].T
    noise += white * random.normal(size=noise.shape)
    return noise + (100 + 3 * months / 120 + 5 * np.cos(np.pi * months / 6))[:, None]


@pytest.mark.parametrize(
    ("months", "correlation", "white", "widest"),
    [
        (np.arange(120), 0.0, 0.0, 1.0),
        (np.arange(120), 0.8, 0.0, 5.0),
        (np.flatnonzero(np.arange(120) % 7 > 1), 0.9, 2.0, 12.0),
        (12 * np.arange(20), 0.95, 0.0, 9.0),
    ],
)
def test_the_interval_holds_in_correlated_noise(months, correlation, white, widest):
    areas = series(months, correlation, white)
    trends = trends_of(months, areas, np.ones(areas.shape))
    assert np.mean([each.low < 3 < each.high for each in trends]) >= 0.9
    assert np.median([each.high - each.per_decade for each in trends]) < widest


def test_a_season_that_is_cut_short_and_growing_clouds_are_no_trend():
    months = np.arange(30).repeat(2)
    shares = np.linspace([1, 0.15], [0.3, 0], 60)
    areas = (100 + 5 * np.cos(np.pi * months / 6))[:, None] * shares
    flat, hidden = trends_of(months, areas, shares)
    assert (flat.low, flat.high) == pytest.approx((0, 0), abs=1e-9) and hidden is None
    np.testing.assert_allclose(flat.cycle[[0, 6]], [105, 95])
    np.testing.assert_allclose(flat.adjusted, 100)
    assert trends_of(months[:46], areas[:46], shares[:46]) == [None, None]
