import sys

import h5py
import numpy as np
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from geoseg._errors import GeosegWarning, InputError
from geoseg.io.raster import open_raster

pytestmark = pytest.mark.filterwarnings("error::geoseg._errors.GeosegWarning")

COUNTS = np.arange(12, dtype="i2").reshape(3, 4)
LON, LAT = np.meshgrid(np.arange(4.0), np.arange(3.0)) + 0.1 * COUNTS
DEGREES = "GCTP_GEO", (-10030000, 50000000, 9030000, 35000000), "0", 12
DATE = 'OBJECT = RANGEBEGINNINGDATE\n NUM_VAL = 1\n VALUE = "2008-10-22"\n END_OBJECT = RANGEBEGINNINGDATE'


def structure(projection, corners, parameters, sphere):
    return (
        'GROUP=GridStructure\n\tGROUP=GRID_1\n\t\tGridName="G"\n\t\tXDim=4\n\t\tYDim=3\n'
        "\t\tUpperLeftPointMtrs=({},{})\n\t\tLowerRightMtrs=({},{})\n".format(*corners)
        + f"\t\tProjection={projection}\n\t\tProjParams=({parameters})\n\t\tSphereCode={sphere}\n"
        '\t\tDataFieldName="v"\n\t\tDimList=("YDim","XDim")\n\tEND_GROUP=GRID_1\nEND_GROUP=GridStructure\n'
    )


def hdf4(folder, grid=DEGREES, core=DATE, others=(), elsewhere=None, **attrs):
    sd = pytest.importorskip("pyhdf.SD")
    file = sd.SD(str(folder / "in.hdf"), sd.SDC.WRITE | sd.SDC.CREATE | sd.SDC.TRUNC)
    setattr(file, "StructMetadata.0", structure(*grid) if grid else " ")
    setattr(file, "CoreMetadata.0", core)
    for name, values in [*others, ("v", COUNTS)]:
        stored = file.create(name, sd.SDC.INT16 if name == "v" else sd.SDC.FLOAT64, values.shape)
        if elsewhere:
            stored.setexternalfile(str(elsewhere), 0)
        stored[:] = values
    for key, value in attrs.items():
        setattr(stored, key, value)
    stored.setfillvalue(0)
    file.end()
    return folder / "in.hdf"


def test_an_eos_grid_in_packed_degrees(tmp_path):
    field = open_raster(path := hdf4(tmp_path))
    assert_array_equal(field, np.where(COUNTS, COUNTS, np.nan))
    assert_allclose([*field.x, *field.y], [-8, -3, 2, 7, 47.5, 42.5, 37.5])
    assert str(field.time.values)[:10] == "2008-10-22"
    path.write_bytes(path.read_bytes()[:-99])
    with pytest.raises(InputError, match="truncated"):
        open_raster(path)


@pytest.mark.parametrize(
    ("projection", "parameters", "sphere", "crs"),
    [
        ("SNSOID", "6371007.181,0,0,0,0,0,0,0", -1, "+proj=sinu +R=6371007.181"),
        ("PS", "6378273,-0.006694,0,0,-45000000,70000000,0,0", -1, "EPSG:3411"),
        ("LAMAZ", "6371228,0,0,0,0,-90000000,0,0", -1, "+proj=laea +lat_0=-90 +R=6371228"),
        ("ALBERS", "0,0,29030000,45030000,-96000000,23000000,0,0", 12, "EPSG:5070"),
    ],
)
def test_eos_projections(tmp_path, projection, parameters, sphere, crs):
    field = open_raster(hdf4(tmp_path, (f"GCTP_{projection}", (1e6, 2e6, 1.4e6, 1.7e6), parameters, sphere)))
    assert_allclose(
        pyproj.Proj(crs)(field.lon.values[0, 0], field.lat.values[0, 0]), (1.05e6, 1.95e6), atol=1
    )


def test_an_unknown_eos_projection_is_refused_until_a_crs_is_given(tmp_path):
    path = hdf4(tmp_path, ("GCTP_ISINUS", (1e6, 2e6, 1.4e6, 1.7e6), "6371007.181", -1))
    with pytest.raises(InputError, match=r"ISINUS.*--crs"):
        open_raster(path)
    assert open_raster(path, crs="+proj=sinu +R=6371007.181").lat[0, 0] == pytest.approx(17.5368, abs=1e-4)


@pytest.mark.parametrize(
    ("attrs", "value", "warning"),
    [
        ({"scale_factor": 1e4, "units": "reflectance"}, 11e-4, "divides"),
        ({"scale_factor": 100.0, "long_name": "standard deviation"}, 1100, "multiplies"),
        ({"scale_factor": 0.01, "add_offset": -15000.0}, 150.11, "subtracted before"),
    ],
)
def test_hdf4_packs_in_its_own_ways(tmp_path, attrs, value, warning):
    with pytest.warns(GeosegWarning, match=warning):
        assert open_raster(hdf4(tmp_path, **attrs)).max() == pytest.approx(value)


def test_land_surface_products_add_their_offset_last(tmp_path):
    path = hdf4(tmp_path, core='VALUE = "MOD11A1"', scale_factor=0.002, add_offset=0.49)
    assert open_raster(path).max() == pytest.approx(0.512)


def test_an_hdf4_swath(tmp_path):
    field = open_raster(hdf4(tmp_path, None, others=[("Latitude", LAT), ("Longitude", LON)]))
    assert_array_equal([field.Longitude, field.Latitude], [LON, LAT])


def test_hdf4_without_its_library_names_the_extra(tmp_path, monkeypatch):
    path = hdf4(tmp_path)
    monkeypatch.setitem(sys.modules, "pyhdf.SD", None)
    with pytest.raises(InputError, match=r"geoseg\[hdf4\]"):
        open_raster(path)


def test_hdf5_swaths_take_the_coordinates_nearest_in_the_tree(tmp_path):
    with h5py.File(tmp_path / "in.h5", "w") as file:
        file.attrs["FileHeader"] = "StartGranuleDateTime=2014-12-06T09:50:02.500Z;\n"
        for swath, east in (("HS", 50), ("NS", 0)):
            file[f"{swath}/Latitude"], file[f"{swath}/Longitude"] = LAT, LON + east
            file[f"{swath}/SLV/rain"] = COUNTS + east
        file["NS/SLV/echo"] = COUNTS[..., None] + np.arange(5)
        file["NS/SLV/echo"].attrs["DimensionNames"] = "nscan,nray,nbin"
    field = open_raster(tmp_path / "in.h5", variable="HS/SLV/rain")
    assert_array_equal([field, field["HS/Longitude"]], [COUNTS + 50, LON + 50])
    field = open_raster(tmp_path / "in.h5", variable="/NS/SLV/echo", select={"nbin": 2})
    assert_array_equal([field, field["NS/Longitude"]], [COUNTS + 2, LON])
    assert str(field.time.values)[:16] == "2014-12-06T09:50"


def test_an_hdf5_eos_grid(tmp_path):
    with h5py.File(tmp_path / "in.he5", "w") as file:
        file["HDFEOS INFORMATION/StructMetadata.0"] = np.bytes_(structure(*DEGREES))
        file["HDFEOS/GRIDS/G/Data Fields/v"] = COUNTS
    assert open_raster(tmp_path / "in.he5").sel(x=7, y=47.5) == 3


@pytest.mark.parametrize("way", ["link", "storage", "virtual", "hdf4"])
def test_values_in_another_file_are_not_read(tmp_path, way):
    other, path = tmp_path / "other", tmp_path / "in.h5"
    with h5py.File(other, "w") as file:
        file["v"] = COUNTS
    with h5py.File(path, "w") as file:
        file["lat"], file["lon"] = LAT, LON
        if way == "link":
            file["v"] = h5py.ExternalLink(str(other), "v")
        elif way == "storage":
            file.create_dataset("v", (3, 4), "i2", external=[(str(other), 0, 24)])
        elif way == "virtual":
            layout = h5py.VirtualLayout((3, 4), "i2")
            layout[:] = h5py.VirtualSource(str(other), "v", (3, 4))
            file.create_virtual_dataset("v", layout)
    with pytest.raises(InputError, match="refers to other files"):
        open_raster(hdf4(tmp_path, elsewhere=tmp_path / "more") if way == "hdf4" else path)
    if way == "virtual":
        xr.load_dataset(path, engine="netcdf4").to_netcdf(tmp_path / "whole.nc")
        assert_array_equal(open_raster(tmp_path / "whole.nc"), COUNTS)
