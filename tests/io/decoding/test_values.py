import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from geoseg._errors import GeosegWarning
from geoseg.io.raster import open_raster
from tests.io.samples import VALUES, array, stored_as, with_first

pytestmark = pytest.mark.filterwarnings("error::geoseg._errors.GeosegWarning")

COUNTS = np.arange(72, dtype="i2").reshape(6, 12)


def test_packed_integers_with_several_fill_values(tmp_path):
    stored = with_first(COUNTS, -1, -2, -3)
    attrs = {"fill": -1, "missing_value": np.int16([-2, -3]), "scale_factor": -0.5, "add_offset": 10.0}
    field = open_raster(stored_as(tmp_path, stored, units="K", **attrs))
    assert_array_equal(field, with_first(10 - COUNTS / 2, np.nan, np.nan, np.nan))
    assert field.dtype == np.float32
    assert set(field.attrs) == {"units", "geoseg_reading"}


def test_unsigned_bytes(tmp_path):
    stored = with_first(COUNTS + 150, 255).astype("u1").view("i1")
    path = stored_as(tmp_path, stored, fill=-1, _Unsigned="true", valid_range=np.int8([0, -6]))
    assert_array_equal(open_raster(path), with_first(COUNTS + 150.0, np.nan))


def test_large_integers_keep_their_digits():
    assert_array_equal(open_raster(array(COUNTS.astype("i4") + 2**30)) - 2**30, COUNTS)


@pytest.mark.parametrize("through_xarray", [False, True])
@pytest.mark.parametrize(
    "limits",
    [
        {"valid_range": np.int16([2, 80])},
        {"valid_range": np.float32([101, 140])},
        {"valid_range": np.float32([2, 80])},
        {"valid_min": "  101.0", "valid_max": "140"},
    ],
)
def test_valid_range_packed_or_not(tmp_path, limits, through_xarray):
    path = stored_as(tmp_path, COUNTS, scale_factor=0.5, add_offset=100.0, **limits)
    with pytest.warns(GeosegWarning, match="2 values outside"):
        field = open_raster(xr.load_dataarray(path) if through_xarray else path)
    assert_array_equal(field, with_first(100 + COUNTS / 2, np.nan, np.nan))


def test_a_range_outdated_by_arithmetic_masks_nothing(tmp_path):
    field = xr.load_dataarray(stored_as(tmp_path, VALUES, valid_range=[0.0, 20.0]))
    with xr.set_options(keep_attrs=True), pytest.warns(GeosegWarning, match="not applied"):
        assert_array_equal(open_raster(field - 10), VALUES - 10)


def test_flags_among_measurements_are_missing_but_classes_stay(tmp_path):
    path = stored_as(tmp_path, with_first(COUNTS, 254), flag_values=[251, 254], flag_meanings="hole land")
    with pytest.warns(GeosegWarning, match="hole land"):
        assert_array_equal(open_raster(path), with_first(COUNTS + 0.0, np.nan))
    assert_array_equal(open_raster(array(COUNTS % 3, flag_values=[0, 1, 2])), COUNTS % 3)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("fill", [99999, -9999, -999.9, -1000, 1e20, 9.96921e36, -3.4e38])
def test_an_untagged_fill_is_masked_with_a_notice(fill, dtype):
    source = array(with_first(VALUES.astype(dtype), fill))
    with pytest.warns(GeosegWarning, match="looks like a fill value"):
        assert_array_equal(open_raster(source), with_first(VALUES, np.nan))
    assert np.isfinite(source).all()
    assert_array_equal(open_raster(open_raster(source, nodata=np.nan)), source)


def test_a_real_value_that_resembles_a_fill_stays():
    pressure = with_first(98000 + 20 * COUNTS.astype("f4"), 99999)
    depth = with_first(-100 * COUNTS, -9999, -999)
    for values in (pressure, depth, 65535 * (COUNTS > 9)):
        assert_array_equal(open_raster(array(values)), values)


def test_a_fill_inside_the_range_of_the_data():
    depth = np.random.default_rng(0).uniform(-11000, 0, (60, 120))
    depth[:20] = -9999
    with pytest.warns(GeosegWarning, match="-9999"):
        field = open_raster(array(depth, np.linspace(-80, 80, 60), np.arange(120.0)))
    assert_array_equal(np.isnan(field), depth == -9999)


def test_nodata_replaces_the_guess_and_infinities_are_missing():
    field = open_raster(array(with_first(VALUES, 99999, -5, np.inf)), nodata=-5)
    assert_array_equal(field, with_first(VALUES, 99999, np.nan, np.nan))


@pytest.mark.parametrize("nodata", [3, 101.5])
def test_nodata_may_be_stored_or_unpacked(tmp_path, nodata):
    field = open_raster(stored_as(tmp_path, COUNTS, scale_factor=0.5, add_offset=100.0), nodata=nodata)
    assert_array_equal(np.isnan(field), COUNTS == 3)
