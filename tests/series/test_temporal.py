"""Batches in which neighbouring dates inform each step."""

import numpy as np
import pytest
import xarray as xr

from geoseg import InputError, segment_series
from geoseg.series.run.window import REACH
from tests.series.made import computed, discs, record

MONTHS, CLOUDY, FLOODED = 11, 3, 5


def scene(count=MONTHS, noise=0.5):
    """A disc that stays, a cloud over half of it, a flood of one month, and land that is never seen."""
    months = [[(0, 0, 50), *[(180, 0, 35)] * (month == FLOODED)] for month in range(count)]
    cube = discs(*months, noise=noise)
    cube[CLOUDY] = cube[CLOUDY].where((cube["lon"] < 0) | (cube["lon"] > 90))
    return cube.where(cube["lat"] > -70)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    out = tmp_path_factory.mktemp("temporal")
    series = segment_series(scene()[:-1], temporal=True, smooth_km=0)
    series.save(out, plots=False)
    return series, out


def test_regions_hold_still_go_on_under_a_cloud_and_keep_a_flood(saved):
    series, truth = saved[0], scene(noise=0)[:-1]
    fields, areas = series.to_dataset().compute(), series.regions.query("region == 1")
    hidden = truth.isnull() & (truth["lat"] > -70)
    np.testing.assert_array_equal(fields["inferred"], hidden)
    np.testing.assert_array_equal(fields["restored"].isnull(), truth.isnull())
    np.testing.assert_array_equal(fields["region"] == -1, truth.isnull() & ~hidden)
    assert (fields["region"].values[CLOUDY] == truth.values[0])[hidden[CLOUDY]].mean() > 0.97
    disc, flood = (1 - np.cos(np.radians([50, 35]))) / (1 + np.sin(np.radians(72)))
    np.testing.assert_allclose(areas["fraction"], disc + flood * (np.arange(10) == FLOODED), rtol=0.08)
    cloudy = areas.iloc[CLOUDY]
    assert cloudy["observed_fraction"] == pytest.approx(0.75)
    assert cloudy["inferred_area_km2"] == pytest.approx(cloudy["area_km2"] / 2, rel=0.1)


def test_a_new_date_redoes_only_the_steps_whose_window_holds_it(saved):
    out = saved[1]
    fit = record(out)["fit"]
    segment_series(scene(), temporal=True, smooth_km=0).save(out, plots=False)
    assert computed(out) == [f"2020-{month:02}" for month in range(MONTHS - REACH, MONTHS + 1)]
    assert record(out)["fit"] == fit


def test_gaps_are_filled_with_the_detail_that_other_dates_saw():
    cube = discs(*[[(0, 0, 50)]] * 5, pixel=10, noise=0.01)
    cube += np.random.default_rng(0).normal(0, 0.1, cube.shape[1:]).astype(np.float32)
    cube += xr.DataArray([0, 0.1, 0.3, 0.25, 0.2], dims="time") * np.sin(np.radians(cube["lat"]))
    hidden = np.zeros(cube.shape, bool)
    hidden[1, 6:12, 18:28] = hidden[2, 8:14, 12:22] = hidden[:, 2, 2] = hidden[3] = True
    series = segment_series(cube.where(~hidden), temporal=True, fill_gaps_km=1500, smooth_km=0)
    fields = series.to_dataset().compute()
    np.testing.assert_array_equal(fields["original"].isnull(), hidden)
    np.testing.assert_array_equal(fields["filled"] | fields["inferred"], hidden)
    blind = series.regions.query("time == '2020-04'")
    assert not blind["observed_fraction"].any()
    np.testing.assert_allclose(blind["inferred_area_km2"], series.regions["area_km2"][:2], rtol=0.03)
    assert np.sqrt(np.mean((fields["restored"].values - cube.values)[:, 6:][hidden[:, 6:]] ** 2)) < 0.03


def test_steps_that_are_fitted_alone_cannot_inform_each_other():
    with pytest.raises(InputError, match="only under one fit"):
        segment_series(scene(), temporal=True, fit_each=True)
