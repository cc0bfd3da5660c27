"""Missing data and places that a file does not state in CF's way."""

import numpy as np
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from geoseg import GeosegWarning, open_raster
from geoseg.io.raster import open_windows
from tests.io.samples import VALUES, array, saved, with_first

pytestmark = pytest.mark.filterwarnings("error::geoseg._errors.GeosegWarning")

RAIN = np.maximum(VALUES - 6, 0)


@pytest.mark.parametrize(
    ("values", "codes"),
    [(RAIN, [-3] * 6), (RAIN, [-3] * 5 + [-1]), (RAIN, [-9.9] * 6), ((4 * RAIN).astype("i2"), [-1] * 6)],
)
def test_a_negative_code_among_values_that_end_at_zero(values, codes):
    field = array(with_first(values, *codes))
    with pytest.warns(GeosegWarning, match="never negative"):
        assert open_raster(field).isnull().sum() == 6
    assert not open_raster(field, nodata=np.nan).isnull().any()


@pytest.mark.parametrize("code", [0, 255])
def test_any_other_value_far_from_the_rest_is_kept_and_warned_of(code):
    with pytest.warns(GeosegWarning, match=f"--nodata {code}"):
        assert not open_raster(array(with_first(VALUES + 80, *[code] * 6))).isnull().any()


@pytest.mark.parametrize(
    "values",
    [RAIN, np.maximum(VALUES - 6, -2), np.rint(VALUES - 2), np.sign(VALUES - 9), with_first(RAIN, -3)],
    ids=["dry", "clipped", "whole degrees", "classes", "an outlier"],
)
def test_true_values_that_repeat_are_left_alone(values):
    assert_array_equal(open_raster(array(values)), values)


@pytest.mark.parametrize(("name", "dims"), [("mask_rho", ("lat", "lon")), ("tmask", ("t1", "lon", "lat"))])
def test_the_land_of_an_ocean_model_is_missing_whole_and_in_tiles(tmp_path, name, dims):
    is_sea = array(VALUES % 3 > 0)
    mask = is_sea.astype("i1").expand_dims(list(dims[:-2])).transpose(*dims)
    path = saved(xr.Dataset({"t": array().where(is_sea, 0), name: mask}), tmp_path)
    assert_array_equal(open_raster(path), array().where(is_sea))
    assert_array_equal(open_raster(path, bbox=(120, -90, -120, 90)).isnull(), ~is_sea[:, [10, 11, 0, 1]])
    with open_windows(path, {}) as windows:
        assert_array_equal(np.isnan(windows.read(slice(1, 4), slice(2, 9))[0]), ~is_sea[1:4, 2:9])
    for options in ({"nodata": np.nan}, {"variable": name}):
        assert not open_raster(path, **options).isnull().any()


def numbered(first, **mapping):
    mapping = {"crs_wkt": pyproj.CRS(32721).to_wkt(), **mapping}
    coords = {"y": first + np.arange(6), "x": first + np.arange(12), "spatial_ref": ((), 0, mapping)}
    return xr.DataArray(VALUES, coords, ("y", "x"), "t")


@pytest.mark.parametrize("first", [0, 0.5, 7])
@pytest.mark.parametrize("metres", [1, 20])
def test_pixel_numbers_are_placed_by_the_transform_beside_them(first, metres):
    with pytest.warns(GeosegWarning, match="placed by its transform"):
        field = open_raster(numbered(first, GeoTransform=f"3e5 {metres} 0 7e6 0 {-metres}"))
    inwards = metres * (int(first) + 0.5)
    corner = pyproj.Proj("EPSG:32721")(3e5 + inwards, 7e6 - inwards, inverse=True)
    assert_allclose([field.lon[0, 0], field.lat[0, 0]], corner, rtol=0, atol=1e-8)


def test_pixel_numbers_with_no_transform_warn_and_a_grid_of_metres_stays():
    with pytest.warns(GeosegWarning, match="look like pixel numbers"):
        open_raster(numbered(0))
    assert open_raster(numbered(400_000.5, GeoTransform="399000 1 0 399000 0 1")).x[0] == 400_000.5


def test_pixel_numbers_that_were_thinned_and_flipped_keep_their_places():
    whole, part = (
        numbered(0, GeoTransform="3e5 20 0 7e6 0 -20"),
        {"y": slice(None, None, -1), "x": slice(1, None, 3)},
    )
    with pytest.warns(GeosegWarning, match="placed by its transform"):
        found, expected = open_raster(whole.isel(part)), open_raster(whole).isel(part)
    assert_allclose([found.lon, found.lat], [expected.lon, expected.lat], rtol=0, atol=1e-9)


def test_a_period_that_cfgrib_dated_at_its_end_warns():
    times = {"time": np.datetime64("2024-01-01", "ns"), "step": np.timedelta64(744, "h").astype("m8[ns]")}
    with pytest.warns(GeosegWarning, match="Give the GRIB file"):
        open_raster(array(GRIB_stepType="accum").assign_coords(times))
    open_raster(array(GRIB_stepType="instant").assign_coords(times))
