import warnings

import netCDF4
import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal

from geoseg._errors import InputError
from geoseg.earth.grids.recognise import grid_of
from geoseg.io.raster import open_raster

pytestmark = pytest.mark.filterwarnings("error::geoseg._errors.GeosegWarning")


@pytest.mark.parametrize(
    ("first", "second", "rounding"),
    [
        ("MY1DMM_CHLORA_2002-07.FLOAT.TIFF", "MY1DMM_CHLORA_2002-07.TIFF", 0),
        ("MY1DMM_CHLORA_2002-07.FLOAT.TIFF", "MY1DMM_CHLORA_2002-07.CSV.gz", 0),
        ("MOD_NDVI_M_2025-02-01.png", "MOD_NDVI_M_2025-02-01.csv", 0.0005),
        ("GPM_3IMERGM_2025-02-01.png", "GPM_3IMERGM_2025-02-01.csv", 0.005),
    ],
)
def test_neo_forms_agree(real_data, first, second, rounding):
    fields = [open_raster(real_data / "neo" / name).reset_coords(drop=True) for name in (first, second)]
    assert_allclose(*fields, rtol=1e-6, atol=rounding)
    assert_allclose(fields[0].lat, fields[1].lat)
    assert_allclose(fields[0].lon, fields[1].lon)
    assert 0 < fields[0].max() < 2000


def test_net_radiation_nearly_balances(real_data):
    for name in ("CERES_NETFLUX_M_2015-07-01_rgb_1440x720.TIFF", "net_radiation_march.png"):
        field = open_raster(real_data / "neo" / name, product="CERES_NETFLUX_M")
        assert abs(field.weighted(np.cos(np.radians(field.lat))).mean()) < 15


def test_albedo(real_data):
    path = real_data / "neo" / "MCD43C3_M_BSA_2022-06-01_rgb_720x360.SS.CSV"
    table, field = np.loadtxt(path, delimiter=",", skiprows=1), open_raster(path)
    assert_allclose(field.fillna(99999), table[:, 1:], rtol=1e-6)
    assert_array_equal(field.lat, table[:, 0])


@pytest.mark.parametrize(
    ("pattern", "variable", "options", "index"),
    [
        ("merra_2014/*201401*", "lwtup", {"time": "2014-01"}, 0),
        ("merra_2014/*201412*", "swtnt", {"time": "2014-12"}, 0),
        ("CERES*", "solar_mon", {"time": "2014-07"}, 6),
        ("tos*", "tos", {"time": "2002-02"}, 13),
        ("eraint*", "u", {"select": {"month": 7, "level": 500}}, (1, 1)),
        ("era5*", "sp", {"time": "1995-07-14T12"}, ...),
        ("sstdata*", "sst", {"time": 3}, 3),
    ],
)
@pytest.mark.filterwarnings("ignore:WARNING", "ignore:invalid value encountered in cast")
def test_netcdf_agrees_with_the_netcdf_library(real_data, pattern, variable, options, index):
    (path,) = (real_data / "netcdf").glob(pattern)
    with netCDF4.Dataset(path) as file:
        expected = file[variable][index].filled(np.nan)
    assert_allclose(open_raster(path, variable=variable, **options), expected, rtol=1e-6)


@pytest.mark.parametrize("name", ["RGB.byte.tif", "nt_20201024_f18_nrt_s.tif"])
def test_geotiff_agrees_with_gdal(real_data, name):
    field = open_raster(real_data / "geotiff" / name)
    with rasterio.open(real_data / "geotiff" / name) as file:
        assert_array_equal(field, np.where(file.dataset_mask(), file.read(), np.nan).squeeze())
        assert (field.x[5], field.y[7]) == pytest.approx(file.xy(7, 5))


def test_sea_ice_without_coordinates_is_refused(real_data):
    with pytest.raises(InputError, match="no coordinates"):
        open_raster(real_data / "netcdf" / "20171002.nc", variable="concentration")


@pytest.mark.parametrize(
    ("pattern", "variable", "km2", "mean"),
    [
        ("*.grib", None, 510.0e6, 101_103),
        ("nt_*.bin", None, 37.47e6, 32.5),
        ("geo_em*", "HGT_M", 33.5e6, 240.6),
        ("ascat*", "wind_speed", 24.1e6, 7.525),
    ],
)
def test_files_as_their_producers_write_them(real_data, pattern, variable, km2, mean):
    with warnings.catch_warnings(action="ignore"):
        field = open_raster(*(real_data / "native").glob(pattern), variable=variable)
    areas = grid_of(field).cell_areas * field.notnull().values / 1e6
    assert (areas.sum(), np.average(field.fillna(0), weights=areas)) == pytest.approx((km2, mean), rel=0.002)
