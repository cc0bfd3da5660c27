import datetime

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from geoseg._errors import GeosegWarning, InputError
from geoseg.io.raster import describe_raster, list_times, open_raster
from tests.io.samples import VALUES, array, cube, saved

pytestmark = pytest.mark.filterwarnings("error::geoseg._errors.GeosegWarning")

MONTHS = pd.date_range("2014-01-15", periods=3, freq="31D")


@pytest.mark.parametrize(
    ("units", "calendar", "stamp", "date"),
    [
        ("days since 2000-01-01", "standard", 59, "2000-02-29"),
        ("days since 2000-01-01", "noleap", 59, "2000-03-01"),
        ("days since 2001-01-01", "all_leap", 59, "2001-02-29"),
        ("days since 2001-01-01", "360_day", 59, "2001-02-30"),
        ("days since 1900-01-01", "julian", 59, "1900-02-29"),
        ("hours since 1-1-1 00:00:0.0", "gregorian", 17633208, "2012-08-01"),
        ("days since 2014-1-1 12", "standard", 1, "2014-01-02T12:00"),
        ("days since 0000-01-01", "standard", 735599, "2014-01-01"),
        ("months since 1960-01-01", "standard", 649, "2014-02-01"),
        ("months since 1960-01", "360", 649.5, "2014-02-16"),
        ("years since 2000", "standard", 1000, "3000-01-01"),
        ("day as %Y%m%d.%f", "proleptic_gregorian", 20981118.5, "2098-11-18T12:00"),
    ],
)
def test_calendars(units, calendar, stamp, date):
    source = cube([stamp - 1, stamp], units=units, calendar=calendar)
    assert describe_raster(source)["times"][1] == date
    field = open_raster(source, time=date)
    assert_array_equal(field, VALUES + 1)
    xr.testing.assert_identical(open_raster(field), field)


@pytest.mark.parametrize(
    "time", [1, "1", -2, "2014-02", "2014-2", "201402", "20140215", datetime.date(2014, 2, 15), MONTHS[1]]
)
def test_ways_to_name_a_time(time):
    field = open_raster(cube(MONTHS), time=time)
    assert_array_equal(field, VALUES + 1)
    assert field.time == MONTHS[1]


@pytest.mark.parametrize(
    ("time", "message"),
    [
        (None, "3 times.*--time.*2014-02-15"),
        ("2014", "3 times in 2014"),
        ("2015-01", "no time in 2015-01"),
        (3, "index 3"),
        ("June", "'June' is not a time"),
    ],
)
def test_an_unclear_time_gets_the_choices(time, message):
    with pytest.raises(InputError, match=message):
        open_raster(cube(MONTHS), time=time)


def test_a_month_stamped_at_its_end_keeps_its_name(tmp_path):
    source = cube([31, 59], units="days since 2014-01-01", calendar="noleap", bounds="spans").to_dataset()
    path = saved(source.assign(spans=(("time", "two"), [[0, 31], [31, 59]])), tmp_path)
    for each in (path, xr.load_dataset(path)):
        assert_array_equal(open_raster(each, time="2014-02"), VALUES + 1)


def test_steps_without_dates_or_with_written_ones():
    assert list_times(cube([1, 2], units="Month")) == [None, None]
    assert_array_equal(open_raster(cube([1, 7]), select={"time": "7"}), VALUES + 1)
    assert_array_equal(open_raster(cube(["2014-01", "2014-02"]), time="2014-02"), VALUES + 1)
    with pytest.warns(GeosegWarning, match="cannot be read as dates"):
        assert list_times(cube([1, 2], units="days since launch")) == [None, None]


@pytest.mark.parametrize(
    ("name", "date"),
    [
        ("a_2014-03.nc", "2014-03-01"),
        ("a_20140309T0630.nc", "2014-03-09T06:30"),
        ("a.20140309.nc", "2014-03-09"),
        ("a_201401-201412.nc", None),
    ],
)
def test_the_date_in_a_name(tmp_path, name, date):
    assert describe_raster(saved(array(), tmp_path, name))["time"] == date


def test_only_the_asked_step_of_a_dask_cube_is_computed():
    computed = []

    def count(block):
        computed.append(block.shape)
        return block

    source = cube(MONTHS).chunk(time=1)
    source.data = source.data.map_blocks(count, meta=VALUES[None][:0])
    with dask.config.set(scheduler="synchronous"):
        assert list_times(source) == list(MONTHS.values)
        assert computed == []
        assert_array_equal(open_raster(source, time=2), VALUES + 2)
    assert computed == [(1, 6, 12)]


def levels():
    field = xr.concat([cube(MONTHS), -cube(MONTHS)], "depth").assign_coords(depth=np.float32([0.494025, 10]))
    return xr.Dataset({"u": field.assign_attrs(units="m"), "v": (2 * field).assign_attrs(units="s")})


def test_variables_and_levels_are_chosen():
    field = open_raster(levels(), variable=["v", "u"], time=0, select={"depth": "0.494"})
    assert_array_equal(field, [2 * VALUES, VALUES])
    assert list(field.band) == ["v", "u"]
    assert field.geoseg_bands == "variables" and "units" not in field.attrs
    xr.testing.assert_identical(open_raster(field), field)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "--variable: u, v"),
        ({"variable": "U"}, "Did you mean 'u'"),
        ({"variable": "u"}, "--select depth.*0.494025, 10.*--time"),
        ({"variable": "u", "select": {"depth": 9}}, "no depth 9"),
        ({"variable": "u", "select": {"level": 9}}, "no dimension 'level'"),
    ],
)
def test_an_ambiguous_source_gets_the_choices(options, message):
    with pytest.raises(InputError, match=message):
        open_raster(levels(), **options)


def test_an_ambiguous_source_is_described():
    facts = describe_raster(levels())
    assert [variable["name"] for variable in facts["variables"]] == ["u", "v"]
    assert facts["levels"] == {"depth": [0.494025, 10.0]}
    assert facts["open_choices"] == ["--variable", "--time", "--select depth"]
    assert facts["range"] == [1, 18.75]
    assert_array_equal(open_raster(levels(), **facts["shown"]), VALUES)
