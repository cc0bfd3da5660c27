"""Dates are those of cftime, and those of the variable itself."""

import datetime

import cftime
import numpy as np
import pytest
import xarray as xr

from geoseg._errors import GeosegWarning
from geoseg.io.decoding.dates import date_text
from geoseg.io.raster import list_times, open_raster
from tests.io.samples import VALUES, array, cube, saved

pytestmark = pytest.mark.filterwarnings("error::geoseg._errors.GeosegWarning")

DAYS = {"units": "days since 2000-01-01"}
CALENDARS = ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]
HOUR = np.timedelta64(1, "h")


def dates(source, **options):
    return [date and date_text(date) for date in list_times(source, **options)]


@pytest.mark.parametrize("seed", range(24))
def test_random_epochs_units_and_calendars(seed):
    random, calendar = np.random.default_rng(seed), CALENDARS[seed % 6]
    unit, seconds = [("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1)][seed // 6]
    epoch = "{}-{}-{} {}:30:00".format(random.choice([1, 1500, 1900, 2015]), *random.integers(1, 13, 3))
    units = f"{unit} since {epoch}{random.choice(['', ' UTC', ' -06:00'])}"
    counts = np.sort(random.integers(0, 2e9, 3)) // 900 * 900 / seconds
    right = cftime.num2date(counts, units, calendar) + datetime.timedelta(milliseconds=1)
    assert dates(cube(counts, units=units, calendar=calendar)) == [date_text(date) for date in right]


@pytest.mark.parametrize(
    ("stamps", "attrs", "right"),
    [
        ([20240101, 20240229], {}, ["2024-01-01", "2024-02-29"]),
        ([202401, 202412], {"units": "YYYYMM"}, ["2024-01-01", "2024-12-01"]),
        ([2024060, 2024366], {}, ["2024-02-29", "2024-12-31"]),
        ([2024010106], {}, ["2024-01-01T06:00"]),
        ([20240101.5], {"units": "day as %Y%m%d.%f"}, ["2024-01-01T12:00"]),
        ([1990, 1991], {"units": "year"}, ["1990-01-01", "1991-01-01"]),
        (["2024-01", "2024-02"], {}, ["2024-01-01", "2024-02-01"]),
        ([0, 1], {}, [None, None]),
    ],
)
def test_dates_that_are_spelled_out(stamps, attrs, right):
    assert dates(cube(stamps, **attrs)) == right


def test_years_by_months():
    source = array() + xr.DataArray([[0, 1], [2, 3]], {"year": [2001, 2002], "month": [1, 7]})
    assert dates(source) == ["2001-01-01", "2001-07-01", "2002-01-01", "2002-07-01"]
    assert open_raster(source, time="2002-01").min() == 3
    assert dates(source, select={"month": 7}) == ["2001-07-01", "2002-07-01"]


def test_the_times_of_wrf(tmp_path):
    source = cube([0, 1]).drop_vars("time").rename(time="Time").to_dataset()
    source["Times"] = "Time", np.array(["2005-08-28_00:00:00", "2005-08-28_06:00:00"], "S19")
    assert dates(saved(source, tmp_path)) == ["2005-08-28", "2005-08-28T06:00"]


def test_each_variable_has_its_own_dates():
    source = xr.Dataset(
        {"v": cube([40], **DAYS).rename(time="time1"), "w": cube([0], **DAYS), "fixed": array()}
    )
    assert [dates(source, variable=name) for name in source] == [["2000-02-10"], ["2000-01-01"], [None]]


@pytest.mark.parametrize("has_valid_time", [False, True])
def test_a_forecast_is_dated_by_its_valid_time(has_valid_time):
    start, steps = np.datetime64("2024-01-31T18", "ns"), np.array([0, 12]) * HOUR
    source = (array() + xr.DataArray([0, 100], {"step": steps.astype("m8[ns]")})).assign_coords(time=start)
    source.time.attrs["standard_name"] = "forecast_reference_time"
    source = source.assign_coords(valid_time=("step", start + steps)) if has_valid_time else source
    assert dates(source) == ["2024-01-31T18:00", "2024-02-01T06:00"]
    for step in (12, "12h", 12 * HOUR):
        field = open_raster(source, select={"step": step})
        assert (field.min(), date_text(field.time.values[()])) == (101, "2024-02-01T06:00")


def test_bounds_that_were_left_behind_are_warned_of():
    source = cube([31], **DAYS, bounds="period").to_dataset().assign(period=(("time", "ends"), [[0, 31]]))
    assert dates(xr.decode_cf(source)) == ["2000-01-16T12:00"]
    with pytest.warns(GeosegWarning, match="'period', are absent"):
        assert dates(xr.decode_cf(source)["t"]) == ["2000-02-01"]


@pytest.mark.parametrize(
    ("name", "hours", "right"),
    [
        ("MOD.A2008296.h14.nc", None, "2008-10-22"),
        ("pass.nc", 1, "2000-01-02T08:00"),
        ("pass_20000102.nc", 1, "2000-01-02T08:00"),
        ("composite_20000102.nc", 15, "2000-01-02"),
    ],
)
def test_a_file_with_no_time_axis(tmp_path, name, hours, right):
    source = array().to_dataset()
    if hours:
        source["time"] = ("lat", "lon"), (32 + hours * (VALUES > 9)) / 24, DAYS
    assert dates(saved(source, tmp_path, name), variable="t") == [right]
