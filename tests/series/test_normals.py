import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from geoseg import GeosegWarning, InputError, segment_series
from geoseg.series.normals.statistics import departure, percentiles_of, thresholds_for
from geoseg.series.run import normals as computing
from geoseg.series.run.fit import sample_of
from tests.series.made import climate, computed, discs, record, write_months

pytestmark = pytest.mark.filterwarnings("ignore::geoseg.GeosegWarning")
BLOB = discs([(180, 20, 25)], noise=0).values[0] > 0


def heatwave(years=12):
    """Januaries and Julys, with a blob of 1 K in the last one, under seasons and zones of 10 K."""
    cube = climate(xr.date_range("2001-01", periods=2 * years, freq="6MS"))
    cube[-1] += BLOB
    return cube


def iou(series, time, region):
    fields = series.to_dataset().sel(time=time).squeeze()
    found, areas = fields["region"].values == region, fields["cell_area"].values
    return areas[found & BLOB].sum() / areas[found | BLOB].sum()


def normals_in(folder):
    return xr.load_dataset(folder / "normals.nc")["normal"]


@pytest.mark.parametrize(
    ("options", "region", "least"),
    [({"anomaly": True}, 1, 0.9), ({"percentiles": 90}, 1, 0.7), ({"percentiles": [10, 90]}, 2, 0.7)],
)
def test_a_blob_is_found_under_seasons_and_zones_ten_times_its_size(options, region, least):
    assert iou(segment_series(heatwave(), time="2012-07", **options), "2012-07", region) > least


def test_the_fit_sees_an_event_that_an_even_sample_would_miss():
    cube = heatwave()
    cube[-1] -= BLOB
    cube[11] += BLOB
    assert sample_of(range(len(cube))).count(11) == 0
    assert iou(segment_series(cube, anomaly=True), "2006-07", 1) > 0.9


def test_a_new_month_neither_recomputes_nor_changes_the_normals(tmp_path, out, monkeypatch):
    cube = heatwave(3)
    paths = write_months(cube, tmp_path / "in")
    options = {"anomaly": True, "thresholds": 0.4, "time": "2003-01/"}
    with pytest.warns(GeosegWarning, match="baseline is short: 2 years"):
        segment_series(paths[:-1], **options | {"time": "2002-07"}).save(out, plots=False)
    expected = cube[:-1].groupby("time.month").mean()
    np.testing.assert_allclose(normals_in(out)[::6], expected, atol=1e-4)
    stored = (out / "normals.nc").read_bytes()

    with monkeypatch.context() as patch, pytest.warns(GeosegWarning):
        patch.setattr(computing, "_gather", None)
        segment_series(paths[:-1], **options).save(out, plots=False)
        segment_series(paths, **options).save(out, plots=False)
    assert computed(out) == ["2003-07"] and (out / "normals.nc").read_bytes() == stored
    assert record(out)["parameters"]["baseline"] == "2001-01/2003-01"
    departures = xr.load_dataset(out / "fields.nc")["original"]
    np.testing.assert_allclose(departures[-1], cube[-1] - expected[1], atol=1e-4)

    with pytest.warns(GeosegWarning):
        segment_series(paths, **options).save(out, plots=False, refit=True)
    np.testing.assert_allclose(normals_in(out)[6], cube[1::2].mean("time"), atol=1e-4)


def test_normals_of_other_data_or_of_a_later_format_are_not_used(out):
    def save(cube):
        segment_series(cube, anomaly=True, thresholds=1, time="2001-01").save(out, plots=False)

    save(heatwave(1))
    save(heatwave(1) + 5)
    np.testing.assert_allclose(normals_in(out)[::6], heatwave(1) + 5)
    xr.load_dataset(out / "normals.nc").assign_attrs(format_version=2).to_netcdf(out / "later.nc")
    shutil.move(out / "later.nc", out / "normals.nc")
    with pytest.raises(InputError, match="format_version 2"):
        save(heatwave(1))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(("calendar", "days", "percentile"), [("standard", 366, 90), ("360_day", 360, None)])
def test_daily_normals_pool_11_days_and_are_smoothed_over_31(calendar, days, percentile, out, monkeypatch):
    monkeypatch.setattr(computing, "_VALUES_AT_ONCE", 200)
    # A few days of two winters keep the test short, and leave days with no step of their own.
    times = xr.date_range("2002-12-20", "2004-03-10", freq="9D", calendar=calendar)
    times = times[np.isin(times.month, [12, 1, 2, 3])]
    cube = climate(times, pixel=30)
    cube[:8, 0, 0] = np.nan
    segment_series(cube, anomaly=True, percentiles=percentile, time="2004-03").save(out, plots=False)

    year = xr.date_range("2000-01-01", periods=days, calendar=calendar).strftime("%m-%d")
    season = year.get_indexer(times.strftime("%m-%d"))
    windows = (
        cube.values.astype(float)[np.abs((season - day + 180) % days - 180) <= 5] for day in range(days)
    )
    padded = (np.vstack([each, np.full((1, 6, 12), np.nan)]) for each in windows)
    raw = np.array([np.nanpercentile(each, 90, 0) if percentile else np.nanmean(each, 0) for each in padded])
    expected = np.nanmean([np.roll(raw, shift, 0) for shift in range(-15, 16)], axis=0)
    # Where the nearby days lie to one side, a line through them takes the place of their mean.
    for day in np.flatnonzero(np.isfinite(raw[:, -1, -1])):
        leads = (season - day + 180) % days - 180
        near = [shift for shift in range(-15, 16) if (np.abs(leads - shift) <= 5).any()]
        centres = [leads[np.abs(leads - shift) <= 5].mean() for shift in near]
        if abs(np.mean(centres)) >= 1 and np.ptp(centres) >= 11:
            line = np.tensordot(
                np.linalg.pinv(np.vander(centres, 2))[1], raw[(day + np.array(near)) % days], 1
            )
            expected[day] = np.where(np.isnan(line), expected[day], line)
    np.testing.assert_allclose(normals_in(out).squeeze(), expected, atol=1e-4)


def test_percentiles_are_numpys():
    rows = np.random.default_rng(0).normal(size=(9, 40))
    rows[rows > 0.8] = np.nan
    np.testing.assert_allclose(percentiles_of(rows, [10, 75]), np.nanpercentile(rows, [10, 75], axis=0))
    assert np.isnan(percentiles_of(np.full((3, 1), np.nan), [50])).all()


def test_each_percentile_divides_and_a_value_that_never_varies_is_not_unusual():
    normals = np.array([[0.0] * 5 + [7, 7], [1] * 5 + [7, 7], [10] * 5 + [7, 7]])
    values, levels = np.array([-1, 0.5, 2, 11, np.nan, 7, 8]), [10, 30, 90]
    scores = departure(values, normals, levels)
    assert np.isnan(scores[4]) and np.digitize(np.delete(scores, 4), thresholds_for(levels)).tolist() == [
        0,
        1,
        2,
        3,
        2,
        3,
    ]
    assert departure(values + 1e-15, normals[2:], [90])[5] < 0 < departure(values, normals[:1], [10])[5]


def test_logarithms_come_before_the_normals():
    cube = heatwave(2)
    series = segment_series(10 ** (cube - 280), anomaly=True, log=True, time="2002-07")
    np.testing.assert_allclose(series.to_dataset()["original"][0], (cube[3] - cube[1]) / 2, atol=1e-4)
    assert series.parameters["log"] is True


def test_a_step_in_other_units_is_no_part_of_the_normals(tmp_path):
    cube = heatwave(3)[::2]
    paths = write_months(cube, tmp_path / "in")
    (cube[:1] - 273.15).assign_attrs(units="degC").to_netcdf(paths[0])
    series = segment_series(paths, anomaly=True, thresholds=0)
    with pytest.warns(GeosegWarning) as heard:
        assert "units should be 'K'" in next(iter(series.failures.values()))
    assert any("made without 2001-01" in str(each.message) for each in heard)
    np.testing.assert_allclose(series.to_dataset()["original"][1], (cube[1] - cube[2]) / 2, atol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"anomaly": True, "baseline": "1961/1990"}, "outside the series, which runs from 2001-01-01"),
        ({"anomaly": True, "baseline": "2001-01/2001-06"}, "no step in the season of 2002-07"),
        ({"anomaly": True, "baseline": "the nineties"}, "period"),
        ({"baseline": "2001"}, "Give --anomaly or --percentiles"),
        ({"percentiles": [90, 10]}, "must rise"),
        ({"percentiles": 100}, "between 0 and 100"),
        ({"percentiles": 90, "thresholds": 1}, "one or the other"),
    ],
)
def test_a_bad_request_is_refused_at_once(options, message):
    with pytest.raises(InputError, match=message):
        segment_series(heatwave(2), **options)


def test_a_baseline_that_the_series_only_partly_covers_is_pointed_out():
    series = segment_series(heatwave()[1::2], percentiles=99, baseline="1991/2020", time="2012")
    with pytest.warns(GeosegWarning) as heard:
        assert isinstance(series.regions, pd.DataFrame)
    said = " ".join(str(each.message) for each in heard)
    assert "only part of the baseline 1991/2020" in said and "12 values" in said
