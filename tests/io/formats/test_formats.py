import gzip
import json
import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from geoseg._errors import InputError
from geoseg.io.raster import open_raster
from tests.io.samples import LON, VALUES, array, cube, saved, with_first

pytestmark = pytest.mark.filterwarnings("error::geoseg._errors.GeosegWarning")


@pytest.mark.parametrize("unlimited", [[], ["time"]])
@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA", "NETCDF4"])
def test_netcdf_whole_and_truncated(tmp_path, format, unlimited):
    options = {"format": format, "unlimited_dims": unlimited, "engine": "netcdf4"}
    path = saved(cube([0.0, 1.0]), tmp_path, "no-extension", **options)
    field = open_raster(path, time=1)
    assert_array_equal(field, VALUES + 1)
    assert field.encoding["source"] == str(path)
    for length in (-1, 60):
        path.write_bytes(path.read_bytes()[:length])
        with pytest.raises(InputError, match="truncated"):
            open_raster(path, time=1)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("version", [2, 3])
def test_zarr(tmp_path, version):
    source = array(with_first(VALUES, np.nan), lon=LON + 165).to_dataset().assign(u=array(lon=LON + 165))
    encoding = {"t": {"dtype": "i2", "scale_factor": 0.25, "_FillValue": -1}}
    source.to_zarr(tmp_path / "store", zarr_format=version, encoding=encoding)
    assert_array_equal(open_raster(tmp_path / "store", variable=["t", "u"]), [source.t, VALUES])


def test_groups(tmp_path):
    path = saved(array().to_dataset().drop_vars("t"), tmp_path)
    with netCDF4.Dataset(path, "a") as file:
        for sign, group in ((1, "day"), (-1, "night")):
            file.createGroup(group).createVariable("t", "f4", ("lat", "lon"))[:] = sign * VALUES
    assert_array_equal(open_raster(path, variable="day/t"), VALUES)
    assert_array_equal(open_raster(path, variable="night/t"), -VALUES)


def test_groups_with_grids_of_their_own(tmp_path):
    array().to_netcdf(tmp_path / "in.nc", group="a")
    array(lon=LON + 5).to_netcdf(tmp_path / "in.nc", group="b", mode="a")
    assert_array_equal(open_raster(tmp_path / "in.nc", variable="b/t")["b/lon"], LON + 5)


def test_archives(tmp_path):
    content = saved(array(), tmp_path).read_bytes()
    (tmp_path / "a").write_bytes(gzip.compress(content))
    with zipfile.ZipFile(tmp_path / "b", "w") as archive:
        archive.writestr("in.nc", content)
    for name in "ab":
        assert_array_equal(open_raster(tmp_path / name), VALUES)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\n<!DOCTYPE html><html><body>1,2</body></html>", "HTML page"),
        (b"GRIB\0\0", "truncated"),
        (b"version https://git-lfs.github.com/spec/v1", "LFS"),
        (b"Dear reader,\nthis is a letter.", "not a raster"),
        (bytes(range(256)), "not a raster"),
        (gzip.compress(b"1,2\n" * 100)[:-9], "truncated"),
        (b"II*\0\x08\0\0\0", "truncated"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_a_raster_is_named(tmp_path, content, message):
    (tmp_path / "in.nc").write_bytes(content)
    with pytest.raises(InputError, match=message):
        open_raster(tmp_path / "in.nc")


def test_bad_sources(tmp_path):
    cases = [(tmp_path / "absent", "no such file"), (tmp_path, "folder"), (VALUES, "not ndarray")]
    for source, message in cases:
        with pytest.raises(InputError, match=message):
            open_raster(source)


def test_size_is_judged_from_the_header(tmp_path):
    with netCDF4.Dataset(tmp_path / "huge.nc", "w") as file:
        for name in ("lat", "lon"):
            file.createDimension(name, 200_000)
            file.createVariable(name, "f4", (name,))
        file.createVariable("t", "f4", ("lat", "lon"), chunksizes=(100, 100))
    with pytest.raises(InputError, match="limit is 40,000,000"):
        open_raster(tmp_path / "huge.nc")


def test_threads_share_a_file_and_leave_it_closed(tmp_path):
    path = saved(cube(np.arange(16)), tmp_path)
    with ThreadPoolExecutor(4) as pool:
        firsts = list(pool.map(lambda step: open_raster(path, time=step).values[0, 0], range(16)))
    assert firsts == list(range(1, 17))
    netCDF4.Dataset(path, "w").close()  # HDF5 refuses this while the file is open


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize(("version", "inner"), [(2, "."), (3, "store")])
def test_zipped_zarr(tmp_path, version, inner):
    array().to_dataset().to_zarr(tmp_path / "source" / inner, zarr_format=version)
    assert_array_equal(open_raster(shutil.make_archive(tmp_path / "in", "zip", tmp_path / "source")), VALUES)


def test_a_pickle_in_a_store_is_not_opened(tmp_path):
    array().to_dataset().to_zarr(tmp_path, zarr_format=2, consolidated=False)
    described = tmp_path / "lat" / ".zarray"
    described.write_text(json.dumps(json.loads(described.read_text()) | {"compressor": {"id": "pickle"}}))
    with pytest.raises(InputError, match="pickle"):
        open_raster(tmp_path)
