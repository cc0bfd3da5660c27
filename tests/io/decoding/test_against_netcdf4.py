"""Values are masked and unpacked as the netCDF4 library does it, also after xarray has had them."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from geoseg.io.raster import open_raster
from tests.io.samples import array, stored_as, with_first

pytestmark = pytest.mark.filterwarnings(
    "ignore::geoseg.GeosegWarning", "ignore:variable 't' has multiple fill"
)
TYPES = ["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"]
COUNTS = np.arange(72).reshape(6, 12)


def random_variable(seed):
    random, dtype = np.random.default_rng(seed), np.dtype(TYPES[seed % len(TYPES)])
    top = 100 if dtype.itemsize == 1 else random.choice([100, 30_000 if dtype.itemsize == 2 else 1e7])
    stored, attrs = random.uniform(0.1 * top, top, (6, 12)).astype(dtype), {}
    choices = {
        "fill": dtype.type(1),
        "missing_value": np.array([2, 3], dtype),
        "scale_factor": random.choice([0.01, -0.5, 2]),
        "add_offset": 273.15,
    }
    limits = np.array([0.2 * top, 0.9 * top], dtype)
    choices |= [{"valid_range": limits}, {"valid_min": limits[0]}, {"valid_max": limits[1]}][seed % 3]
    attrs = {key: value for key, value in choices.items() if random.random() < 0.6}
    unwritten = [] if "fill" in attrs or dtype.itemsize == 1 else [netCDF4.default_fillvals[dtype.str[1:]]]
    return with_first(stored, 1, 2, 3, *unwritten), attrs


@pytest.mark.parametrize("seed", range(24))
def test_random_packing_and_masks(tmp_path, seed):
    stored, attrs = random_variable(seed)
    path = stored_as(tmp_path, stored, **attrs)
    with netCDF4.Dataset(path) as file:
        expected = file["t"][:].astype(float).filled(np.nan)
    assert_allclose(open_raster(path), expected, rtol=1e-6)
    assert_allclose(open_raster(xr.load_dataarray(path)[1:, ::2]), expected[1:, ::2], rtol=1e-6)
    assert_allclose(open_raster(xr.load_dataarray(path)[:3]), expected[:3], rtol=1e-6)


FLAGS = {"flag_values": np.uint8([253, 254]), "flag_meanings": "coast land"}


@pytest.mark.parametrize("after", ["nothing", "loading", "where"])
@pytest.mark.parametrize(
    ("stored", "attrs", "lost"),
    [
        (with_first(COUNTS, 253, 254).astype("u1"), FLAGS | {"scale_factor": np.float32(0.01)}, 2),
        (with_first(0 * COUNTS, 254, 254, 15, 90).astype("u1"), FLAGS | {"scale_factor": 0.01}, 2),
        (with_first(COUNTS, 253, 254).astype("u1"), FLAGS | {"units": "%"}, 2),
        (with_first(COUNTS, 251).astype("u1"), {"valid_range": np.uint8([0, 100]), "scale_factor": 0.01}, 1),
        (with_first(COUNTS, -1).astype("f8"), {"valid_range": [0, 1e7]}, 1),
        (with_first(COUNTS, 65535).astype("u2"), {"scale_factor": 0.01}, 1),
        (with_first(COUNTS + 5, 0).astype("u2"), {"nodata": 0}, 1),
    ],
)
def test_codes_among_values_are_missing(tmp_path, stored, attrs, lost, after):
    source = stored_as(tmp_path, stored, **attrs)
    source = source if after == "nothing" else xr.load_dataarray(source)
    field = open_raster(source.where(source.lon < 360) if after == "where" else source)
    assert_allclose(field, with_first(stored * attrs.get("scale_factor", 1.0), *[np.nan] * lost), rtol=1e-6)


@pytest.mark.parametrize("attrs", [{"valid_range": np.int16([0, 255])}, {"_Unsigned": "true"}])
@pytest.mark.parametrize("through_xarray", [False, True])
def test_bytes_that_are_meant_unsigned(tmp_path, attrs, through_xarray):
    path = stored_as(tmp_path, (3 * COUNTS).astype("u1").view("i1"), **attrs)
    assert_array_equal(open_raster(xr.load_dataarray(path) if through_xarray else path), 3 * COUNTS)


def test_a_field_of_codes_alone_is_all_missing():
    assert open_raster(array(np.full((6, 12), 254, "u1"), valid_range=np.uint8([0, 100]))).isnull().all()


def test_a_scale_under_another_name_is_named():
    with pytest.warns(UserWarning, match="ScaleFactor .* is not CF's"):
        open_raster(array(COUNTS, ScaleFactor=0.1))
