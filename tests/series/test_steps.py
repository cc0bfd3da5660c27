import shutil

import cftime
import numpy as np
import pytest
import xarray as xr

from geoseg import InputError, segment_series
from geoseg.series.inputs.dates import gaps_in, names_of
from geoseg.series.inputs.steps import list_steps
from geoseg.series.run.fit import sample_of
from tests.series.made import drifting

NAMES = ["2020-01", "2020-02", "2020-03", "2020-04"]


def names(source, time=None):
    return [step.name for step in list_steps(source, {}, time).steps]


def test_files_folders_patterns_and_axes_give_the_same_steps(months, tmp_path):
    folder = months[0].parent
    (folder / "README.txt").write_text("not data")
    (folder / "._v_2020-01.nc").write_text("left by macOS")
    drifting(4)[::-1].to_netcdf(tmp_path / "all[1].nc")
    sources = months[::-1], folder, f"{folder}/v_*.nc", [folder, months[0]], tmp_path / "all[1].nc"
    for source in (*sources, drifting(4), drifting(4).to_dataset().chunk()):
        assert names(source) == NAMES


def test_dates_come_from_names_and_a_file_without_one_is_named(tmp_path):
    for name in ("b_2019-12.nc", "a_202001.nc", "latest.nc"):
        drifting(1).isel(time=0, drop=True).to_netcdf(tmp_path / name)
    listing = list_steps(tmp_path, {}, None)
    assert [step.name for step in listing.steps] == ["2019-12", "2020-01"]
    assert "latest.nc has no date" in listing.unreadable[str(tmp_path / "latest.nc")]


def test_an_axis_without_dates_is_numbered():
    assert names(drifting(2).drop_vars("time")) == ["step-0000", "step-0001"]


@pytest.mark.parametrize(
    ("time", "kept"),
    [(2020, NAMES), ("2020-02", NAMES[1:2]), ("2020-02/2020-03", NAMES[1:3]), ("/2020-02", NAMES[:2])],
)
def test_a_period_keeps_its_steps(time, kept):
    assert names(drifting(4), time) == kept


def test_a_duplicate_date_names_both_files(months):
    shutil.copy(months[1], months[1].with_name("again.nc"))
    with pytest.raises(InputError, match=r"2020-02-01 comes twice.*again.nc.*v_2020-02.nc"):
        segment_series(months[0].parent)


def test_calendars_are_not_mixed(months):
    other = drifting(1).assign_coords(time=[cftime.Datetime360Day(2021, 2, 30)])
    other.to_netcdf(months[0].with_name("model.nc"))
    with pytest.raises(InputError, match="360_day"):
        segment_series(months[0].parent)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("nothing_*.nc", {}, "No file matches"),
        ([], {}, "no inputs"),
        (np.zeros((2, 3, 4)), {}, "not ndarray"),
        (drifting(2), {"scale": 3}, "Did you mean 'scale_km'"),
        (drifting(2), {"min_overlap": 30}, "up to 1"),
        (drifting(2), {"time": "March"}, "period"),
        (drifting(2), {"time": "1999"}, "No step"),
    ],
)
def test_bad_arguments_are_refused_at_once(source, options, message):
    with pytest.raises(InputError, match=message):
        segment_series(source, **options)


@pytest.mark.parametrize(
    ("texts", "gaps"),
    [
        ("2020-11 2020-12 2021-02 2021-03 2021-07", ["2021-01", "2021-04 to 2021-06"]),
        ("2020-01-31 2020-02-01 2020-03-31", []),
        ("2018-09 2019-09 2021-09", ["between 2019-09 and 2021-09"]),
        ("2020-01-01 2020-01-02 2020-01-04", ["between 2020-01-02 and 2020-01-04"]),
        ("2020-01-01T00 2020-01-01T06 2020-01-01T18", ["between 2020-01-01T0600 and 2020-01-01T1800"]),
    ],
)
def test_gaps(texts, gaps):
    dates = [np.datetime64(text, "ns") for text in texts.split()]
    assert gaps_in(dates, names_of(dates)) == gaps


def test_gaps_follow_the_calendar():
    dates = list(xr.date_range("2001-02-28", periods=5, calendar="360_day", use_cftime=True))
    del dates[2]
    assert gaps_in(dates, names_of(dates)) == ["between 2001-02-29 and 2001-03-01"]


@pytest.mark.parametrize("count", [13, 24, 133, 144, 240])
def test_the_sample_holds_every_season_and_spans_the_series(count):
    sample = sample_of(range(count))
    assert sorted(step % 12 for step in sample) == list(range(12))
    assert max(sample) - min(sample) >= 0.75 * count
