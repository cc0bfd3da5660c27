import shutil
import struct
import subprocess

import eccodes
import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from geoseg._errors import GeosegWarning, InputError
from geoseg.io.raster import describe_raster, list_times, open_raster
from tests.io.formats.gribs import corners, message, regular, written

pytestmark = pytest.mark.filterwarnings("error::geoseg._errors.GeosegWarning")

STORED = np.arange(12.0).reshape(3, 4)
PLANE = {"Nx": 4, "Ny": 3, "DxInMetres": 90_000, "DyInMetres": 80_000, "jScansPositively": 1}
LAMBERT = {"gridType": "lambert", "LoVInDegrees": 265, "Latin1InDegrees": 30, "Latin2InDegrees": 50, **PLANE}
POLAR = {"gridType": "polar_stereographic", "orientationOfTheGridInDegrees": 255, **PLANE}


def metres_apart(field, lon, lat):
    lat_of, lon_of = (each.broadcast_like(field).values.ravel() for each in places(field))
    return pyproj.Geod(ellps="WGS84").inv(lon_of, lat_of, np.ravel(lon), np.ravel(lat))[2].max()


def places(field):
    return [
        next(c for c in field.coords.values() if c.attrs.get("units") == f"degrees_{way}")
        for way in ("north", "east")
    ]


def by_eccodes(content):
    handle = eccodes.codes_new_from_message(content)
    return [eccodes.codes_get_array(handle, key) for key in ("longitudes", "latitudes")]


def days(path, **options):
    return [str(date)[:13] for date in list_times(path, **options)]


@pytest.mark.parametrize("edition", [1, 2])
def test_a_regular_grid_with_a_bitmap_leaves_no_index(tmp_path, edition):
    values = np.where(STORED == 5, np.nan, STORED)
    path = written(tmp_path, b"TTAA00 KWBC\r\r\n", regular(values, edition, bitmapPresent=1, paramId=130))
    field = open_raster(path)
    assert_array_equal(field, values)
    assert_array_equal(field.longitude, [-10, 0, 10, 20])
    assert_array_equal(field.latitude, [60, 50, 40])
    assert (field.name, field.units, str(field.time.values)[:13]) == ("t", "K", "2024-01-31T12")
    assert list(tmp_path.iterdir()) == [path]
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(InputError, match="truncated"):
        open_raster(path)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"jScansPositively": 1, "lat": (40, 60)}, STORED[::-1]),
        ({"iScansNegatively": 1, "lon": (40, 10)}, STORED[:, ::-1]),
        ({"jPointsAreConsecutive": 1}, STORED.reshape(4, 3).T),
        ({"alternativeRowScanning": 1}, [[0, 1, 2, 3], [7, 6, 5, 4], [8, 9, 10, 11]]),
    ],
)
def test_each_order_of_scanning(tmp_path, keys, expected):
    field = open_raster(written(tmp_path, regular(STORED, **keys)))
    field = field.sortby("longitude").sortby("latitude", ascending=False).transpose("latitude", ...)
    assert_array_equal(field, expected)


@pytest.mark.parametrize(
    ("edition", "keys"),
    [
        (1, LAMBERT | corners([25], [240])),
        (2, LAMBERT | corners([25], [240]) | {"LaDInDegrees": 30, "shapeOfTheEarth": 5}),
        (1, POLAR | corners([55], [200])),
        (2, POLAR | corners([55], [200]) | {"LaDInDegrees": 70}),
        (2, POLAR | corners([-55], [200]) | {"LaDInDegrees": -60, "projectionCentreFlag": 128}),
        (2, LAMBERT | corners([25], [240]) | {"LaDInDegrees": 30, "jScansPositively": 0}),
        (
            2,
            {"gridType": "mercator", "Ni": 4, "Nj": 3, "DiInMetres": 90_000, "DjInMetres": 90_000}
            | {"LaDInDegrees": 20, "jScansPositively": 1, "orientationOfTheGridInDegrees": 0}
            | corners([15, 16.66], [170, 172.6]),
        ),
    ],
)
def test_projected_grids_lie_where_eccodes_puts_them(tmp_path, edition, keys):
    path = written(tmp_path, content := message(f"GRIB{edition}", STORED, **keys))
    field = open_raster(path)
    assert_array_equal(field, STORED)
    if keys["jScansPositively"]:
        assert metres_apart(field, *by_eccodes(content)) < 1
    else:  # ecCodes and GDAL take every Lambert grid to run northwards from its first point
        assert metres_apart(field[:1], *(each[:4] for each in by_eccodes(content))) < 1
        assert_allclose(field.y.diff("y"), -80_000)


@pytest.mark.parametrize("sample", ["rotated_ll_sfc_grib1", "rotated_ll_sfc_grib2", "regular_gg_sfc_grib2"])
def test_rotated_and_gaussian_grids_lie_where_eccodes_puts_them(tmp_path, sample):
    pole = {"latitudeOfSouthernPoleInDegrees": -40, "longitudeOfSouthernPoleInDegrees": 10}
    content = message(sample, lambda lon, lat: lat, **(pole if "rotated" in sample else {}))
    assert metres_apart(open_raster(written(tmp_path, content)), *by_eccodes(content)) < 2


def test_variables_levels_and_forecast_steps(tmp_path):
    messages = [
        regular(STORED + level + step, level=level, step=step) for step in (18, 6) for level in (850, 500)
    ]
    path = written(tmp_path, *messages, regular(-STORED, paramId=167, lon=(0, 30)))
    assert days(path, variable="t", select={"level": 500}) == ["2024-01-31T18", "2024-02-01T06"]
    assert_array_equal(open_raster(path, variable="t", select={"level": 850}, time="2024-02"), STORED + 868)
    assert_array_equal(open_raster(path, variable="t", select={"level": 500, "step": 6}), STORED + 506)
    for name in ("t2m", "2t"):
        assert open_raster(path, variable=name).sum() == -66
    with pytest.raises(InputError, match=r"--select level= one of 500.0, 850"):
        open_raster(path, variable="t", time=0)


def test_forecasts_that_overlap_need_a_choice_and_others_make_one_series(tmp_path):
    def forecasts(*steps):
        return [
            regular(STORED + hour + 100 * step, dataTime=100 * hour, step=step)
            for hour in (0, 6)
            for step in steps
        ]

    assert days(written(tmp_path, *forecasts(1, 2), name="a")) == [
        f"2024-01-31T0{hour}" for hour in (1, 2, 7, 8)
    ]
    path = written(tmp_path, *forecasts(0, 6))
    with pytest.raises(InputError, match="--select step"):
        open_raster(path, time=0)
    assert open_raster(path, select={"step": 6}, time="2024-01-31T12").min() == 606


def test_a_monthly_mean_stays_in_its_month(tmp_path):
    keys = {"dataDate": 20240101, "dataTime": 0, "stepType": "avg", "stepRange": "0-744"}
    assert days(written(tmp_path, regular(STORED, **keys))) == ["2024-01-16T12"]


def test_no_message_is_passed_over(tmp_path):
    first, second = regular(STORED), regular(STORED + 1)
    position = 16
    while second[position + 4] != 4:  # a further field repeats the sections from 4 on
        position += int.from_bytes(second[position : position + 4])
    body = first[16:-4] + second[position:]
    path = written(
        tmp_path, first[:8] + struct.pack(">Q", 16 + len(body)) + body, message("sh_sfc_grib2", paramId=129)
    )
    with pytest.warns(GeosegWarning, match="spherical harmonics"):
        assert [open_raster(path, select={"message": at}).min() for at in (0, 1)] == [0, 1]


def test_spherical_harmonics_are_refused_and_the_cure_works(tmp_path):
    path = written(tmp_path, message("sh_ml_grib1"))
    with pytest.raises(InputError, match="cdo sp2gp"):
        open_raster(path)
    if shutil.which("cdo"):
        subprocess.run(["cdo", "-s", "sp2gp", path, tmp_path / "gridded"], check=True, capture_output=True)
        assert 150 < open_raster(tmp_path / "gridded").mean() < 330


JANUARY = {"dataDate": 20240101, "dataTime": 0}


def over(kind, hours, edition=2, **keys):
    template = {"productDefinitionTemplateNumber": 8} if edition == 2 else {}
    return regular(STORED, edition, **JANUARY | template | keys, stepType=kind, stepRange=hours)


def with_time_range(indicator, first, second, unit=1):
    """ecCodes refuses to set some of these."""
    content = bytearray(regular(STORED, 1, **JANUARY))
    content[25:29] = unit, first, second, indicator
    return bytes(content)


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("kind", ["accum", "max", "avg"])
def test_any_statistic_of_a_period_stays_in_it(tmp_path, edition, kind):
    assert days(written(tmp_path, over(kind, "0-744", edition), name="month")) == ["2024-01-16T12"]
    assert days(written(tmp_path, over(kind, "0-24", edition, dataDate=20231231))) == ["2023-12-31T12"]


def test_daily_totals_keep_their_steps_and_leave_other_fields_their_dates(tmp_path):
    instants = [regular(STORED, **JANUARY, paramId=134, step=step) for step in (24, 48)]
    path = written(tmp_path, over("accum", "0-24"), over("accum", "24-48"), *instants)
    assert days(path, variable="t") == ["2024-01-01T12", "2024-01-02T12"]
    assert days(path, variable="t", select={"step": 48}) == ["2024-01-02T12"]
    assert days(path, variable="sp") == ["2024-01-02T00", "2024-01-03T00"]


def test_totals_since_the_start_of_a_forecast_go_by_their_end(tmp_path):
    path = written(tmp_path, over("accum", "0-24"), over("accum", "0-240"), name="both")
    assert days(path) == ["2024-01-02T00", "2024-01-11T00"]
    with pytest.warns(GeosegWarning, match="dated at its end"):
        assert days(written(tmp_path, over("accum", "0-240"), name="long")) == ["2024-01-11T00"]
    with pytest.warns(GeosegWarning, match="dated at its end"):
        assert days(written(tmp_path, over("accum", "0-24", typeOfGeneratingProcess=2))) == ["2024-01-02T00"]


def test_means_that_end_together_keep_their_own_periods(tmp_path):
    path = written(tmp_path, over("avg", "0-24", dataDate=20240131), over("avg", "0-744", paramId=134))
    dates = [days(path, variable=each["name"]) for each in describe_raster(path)["variables"]]
    assert dates == [["2024-01-31T12"], ["2024-01-16T12"]]


def test_a_seasonal_forecast_is_of_the_month_that_it_names(tmp_path):
    def month(start, hours, verifying):
        keys = {"setLocalDefinition": 1, "localDefinitionNumber": 16, "timeRangeIndicator": 10, "step": hours}
        return regular(STORED, 1, dataDate=start, dataTime=0, **keys, verifyingMonth=verifying)

    first = month(20231201, 744, 202312), month(20231201, 1488, 202401)
    assert days(written(tmp_path, *first, name="one")) == ["2023-12-16T12", "2024-01-16T12"]
    path = written(tmp_path, *first, month(20240101, 744, 202401))
    assert days(path, select={"step": 744}) == ["2023-12-16T12", "2024-01-16T12"]


def test_leads_in_months_are_calendar_months(tmp_path):
    second = [regular(STORED, **JANUARY, indicatorOfUnitOfTimeRange=3, forecastTime=n) for n in (1, 2)]
    for name, messages in (("1", [with_time_range(0, n, 0, unit=3) for n in (1, 2)]), ("2", second)):
        assert days(written(tmp_path, *messages, name=name)) == ["2024-02-01T00", "2024-03-01T00"]


@pytest.mark.parametrize(
    ("time_range", "date"),
    [
        ((6, 48, 24), "2023-12-30T12"),
        ((7, 24, 72), "2024-01-02T00"),
        ((51, 0, 1, 3), "2024-01-16T12"),
        ((117, 12, 6), "2024-01-01T12"),
    ],
)
def test_time_ranges_that_eccodes_cannot_date(tmp_path, time_range, date):
    assert days(written(tmp_path, with_time_range(*time_range))) == [date]


def test_an_unknown_time_range_warns_only_if_it_is_read_and_a_climatology_needs_no_year(tmp_path):
    path = written(tmp_path, with_time_range(201, 0, 0), regular(STORED, 1, paramId=134))
    assert days(path, variable="sp") == ["2024-01-31T12"]
    with pytest.warns(GeosegWarning, match="reference time"):
        assert days(path, variable="t2m") == ["2024-01-01T00"]
    normal = bytearray(with_time_range(51, 0, 1, 3))
    normal[20] = normal[22] = 255  # the year and the day
    assert list_times(written(tmp_path, bytes(normal), name="normal")) == [None]


def test_a_probability_is_told_from_its_parameter(tmp_path):
    limit = {"probabilityType": 1, "scaleFactorOfUpperLimit": 1, "scaledValueOfUpperLimit": 2731}
    path = written(tmp_path, regular(STORED), regular(STORED, productDefinitionTemplateNumber=5, **limit))
    assert open_raster(path, variable="t").units == "K"
    chance = open_raster(path, variable="t_probability_above_273.1")
    assert (chance.units, chance.long_name) == ("%", "Temperature, probability above 273.1")


def test_a_pressure_between_whole_hectopascals(tmp_path):
    levels = [
        regular(STORED + pa, scaleFactorOfFirstFixedSurface=0, scaledValueOfFirstFixedSurface=pa)
        for pa in (96200, 96250)
    ]
    assert open_raster(written(tmp_path, *levels), select={"level": 962.5}).min() == 96250


def test_transverse_mercator_is_placed_or_refused(tmp_path):
    bare = {"gridDefinitionTemplateNumber": 12, "Ni": 4, "Nj": 3, "numberOfDataPoints": 12}
    zone = {"shapeOfTheEarth": 5, "longitudeOfReferencePoint": 15_000_000, "XR": 50_000_000}
    zone |= {"scaleFactorAtReferencePoint": 0.9996, "Di": 200_000, "Dj": 200_000, "jScansPositively": 1}
    zone |= {"X1": 40_000_000, "X2": 40_600_000, "Y1": 500_000_000, "Y2": 500_400_000}
    field = open_raster(written(tmp_path, message("GRIB2", STORED, **bare, **zone), name="utm"))
    x, y = np.meshgrid(4e5 + 2e3 * np.arange(4), 5e6 + 2e3 * np.arange(3))
    assert metres_apart(field, *pyproj.Proj("EPSG:32633")(x, y, inverse=True)) < 1
    with pytest.raises(InputError, match="transverse_mercator grid that cannot be placed"):
        open_raster(written(tmp_path, message("GRIB2", STORED, **bare)))
