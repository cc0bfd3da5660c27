"""Files as agencies and GDAL write them."""

import h5py
import numpy as np
import pyproj
import pytest
import rasterio.shutil
import xarray as xr
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.enums import ColorInterp

from geoseg import GeosegWarning, InputError, open_raster
from geoseg.io.formats._tags import with_gdal_tags
from tests.io.samples import LAT, LON, VALUES, array, saved, tiff

pytestmark = pytest.mark.filterwarnings("error::geoseg._errors.GeosegWarning")

COUNTS = (1200 + 100 * np.arange(72, dtype="u2")).reshape(6, 12)
BYTES = np.arange(72, dtype="u1").reshape(6, 12)
LEVEL_2A = {"BOA_QUANTIFICATION_VALUE": 10000, "SPECIAL_VALUE_NODATA": 0, "BOA_ADD_OFFSET": -1000}
HDF4 = {"calibrated_nt": 22, "scale_factor": 0.02, "add_offset": -10000}


def tagged(folder, values, tags, name="in.tif", **stated):
    def edit(file):
        file.update_tags(**tags)
        for key, value in stated.items():
            setattr(file, key, [value])

    return tiff(folder / name, values, edit=edit)


@pytest.mark.parametrize(
    ("name", "tags", "expected"),
    [
        ("in.tif", LEVEL_2A, (COUNTS - 1000) / 1e4),
        ("in.tif", {"QUANTIFICATION_VALUE": 10000, "RADIO_ADD_OFFSET": -1000}, (COUNTS - 1000) / 1e4),
        ("in.tif", {"BOA_QUANTIFICATION_VALUE": 10000, "PROCESSING_BASELINE": "03.01"}, COUNTS / 1e4),
        ("in.tif", LEVEL_2A | {"BANDNAME": "AOT", "AOT_QUANTIFICATION_VALUE": 1000}, COUNTS / 1e3),
        ("T32UNU_SCL_20m.tif", LEVEL_2A, COUNTS),
        ("in.tif", {"SCALE_FACTOR": 0.5, "ADD_OFFSET": 3}, COUNTS / 2 + 3),
        ("in.tif", {"gain": 0.01, "offset": -32, "nodata": 1200}, np.where(BYTES, COUNTS / 100 - 32, np.nan)),
        ("in.tif", {"NoData_Value": 1200, "UTC_OFFSET": 2}, np.where(BYTES, COUNTS, np.nan)),
    ],
)
def test_tags_of_scale_offset_and_nodata(tmp_path, name, tags, expected):
    field = open_raster(tagged(tmp_path, COUNTS, tags, name))
    assert_allclose(field, expected, rtol=1e-6, atol=1e-6)
    assert_array_equal(open_raster(field), field)


def test_the_same_tags_on_an_array_and_within_one_tag(tmp_path):
    counts = np.where(BYTES, COUNTS, 0)
    assert_allclose(open_raster(array(counts, **LEVEL_2A)), np.where(BYTES, COUNTS / 1e4 - 0.1, np.nan), 1e-5)
    items = (
        '<Item name="Gain">0.5</Item><Item name="Offset" unit="dBZ">-32</Item><Item name="Undetect">0</Item>'
    )
    assert_array_equal(open_raster(tagged(tmp_path, BYTES, {"GDAL_METADATA": items})), BYTES / 2 - 32)


def test_a_scale_that_gdal_knows_is_not_applied_twice(tmp_path):
    path = tagged(tmp_path, COUNTS, LEVEL_2A, scales=1e-4, offsets=-0.1)
    assert_allclose(open_raster(path), (COUNTS - 1000) / 1e4, 1e-5)
    assert_allclose(open_raster(tagged(tmp_path, COUNTS, HDF4, scales=0.02, offsets=200)), COUNTS / 50 + 200)


@pytest.mark.parametrize(
    ("values", "tags", "words", "first"),
    [
        (COUNTS, {"BOA_QUANTIFICATION_VALUE": 10000, "PROCESSING_BASELINE": "04.00"}, "baseline", 0.02),
        (COUNTS, {"RADIANCE_MULT_BAND_4": 0.01}, "RADIANCE_MULT_BAND_4 = 0.01 are not applied", 1200),
        (COUNTS, {"Gain": 2, "Offset": 1}, "not applied", 1200),
        (COUNTS, {"BOA_QUANTIFICATION_VALUE": 10000}, "states no offset", 0.12),
        (VALUES, LEVEL_2A, "not applied to floats", 1),
        (VALUES, HDF4, "If GDAL has unscaled it", 1),
    ],
)
def test_tags_that_leave_room_for_doubt_warn(tmp_path, values, tags, words, first):
    with pytest.warns(GeosegWarning, match=words):
        assert open_raster(tagged(tmp_path, values, tags))[0, 0] == pytest.approx(first)


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"scale_factor": 10000, "add_offset": 0, "long_name": "500m 16 days EVI"}, COUNTS / 1e4),
        (HDF4 | {"valid_range": "1300, 9000"}, np.where(BYTES, COUNTS / 50 + 200, np.nan)),
    ],
)
def test_modis_that_gdal_has_turned_into_netcdf(tmp_path, tags, expected):
    packing = {key: float(tags[key]) for key in ("scale_factor", "add_offset")}
    dataset = array(COUNTS.astype("i2"), long_name="GDAL Band Number 1", **packing).to_dataset(name="Band1")
    tags = tags | {"calibrated_nt": 22, "RANGEBEGINNINGDATE": "2008-10-22"}
    dataset.attrs = {f"GDAL_{key}": str(value) for key, value in tags.items()}
    with pytest.warns(GeosegWarning, match="divides|HDF4's rule|valid range"):
        field = open_raster(saved(dataset, tmp_path))
    assert_allclose(field, expected, 1e-6)
    assert field.time == np.datetime64("2008-10-22")
    with pytest.warns(GeosegWarning, match="divides|HDF4's rule|valid range"):
        assert_allclose(open_raster(with_gdal_tags(xr.load_dataset(tmp_path / "in.nc"))), expected, 1e-6)


def test_a_fourth_band_is_alpha_only_if_it_looks_so(tmp_path):
    def image(fourth):
        def edit(file):
            file.colorinterp = [ColorInterp[name] for name in ("red", "green", "blue", "alpha")]

        return tiff(tmp_path / "in.tif", np.stack([BYTES + 9] * 3 + [fourth]), edit=edit)

    with pytest.warns(GeosegWarning, match="tagged as alpha"):
        field = open_raster(image(BYTES // 2))
    assert list(field.band) == ["red", "green", "blue", "band_4"]
    assert_array_equal(field[3], BYTES // 2)
    assert not field.isnull().any()
    feathered = np.minimum(BYTES.astype(int) * 40, 255).astype("u1")
    assert open_raster(image(feathered)).isnull().sum(["lat", "lon"]).values.tolist() == [1, 1, 1]


@pytest.mark.parametrize("driver", ["ENVI", "PNG"])
def test_a_map_of_classes_with_a_palette_keeps_its_numbers(tmp_path, driver):
    colours = {0: (0, 0, 0, 255), 1: (200, 30, 0, 255), 2: (0, 90, 200, 255)}
    source = tiff(tmp_path / "in.tif", BYTES % 3, edit=lambda file: file.write_colormap(1, colours))
    rasterio.shutil.copy(source, tmp_path / "classes.img", driver=driver)
    if driver == "ENVI":
        with (tmp_path / "classes.hdr").open("a") as header:
            header.write("classes = 3\nclass lookup = {0, 0, 0, 200, 30, 0, 0, 90, 200}\n")
    with pytest.warns(GeosegWarning, match="palette indices"):
        assert_array_equal(open_raster(tmp_path / "classes.img"), BYTES % 3)


def store(folder, version, values, fill, **attrs):
    """Its last three rows were never written."""
    group = zarr.open_group(folder / "in.zarr", mode="w", zarr_format=version)
    for name, data, dims in (("lat", LAT, ["lat"]), ("lon", LON, ["lon"]), ("t", values, ["lat", "lon"])):
        options = {"chunks": (3, 12), "fill_value": fill, "attributes": attrs} if name == "t" else {}
        options |= {"dimension_names": dims} if version == 3 else {"attributes": {"_ARRAY_DIMENSIONS": dims}}
        written = slice(3 if name == "t" else None)
        group.create_array(name, shape=data.shape, dtype=data.dtype, **options)[written] = data[written]
    return folder / "in.zarr"


@pytest.mark.parametrize(
    ("version", "values", "fill", "attrs"),
    [
        (2, BYTES, 99, {}),
        (3, BYTES, 99, {}),
        (3, VALUES, -1, {"_FillValue": -1.0}),
        (3, BYTES, 99, {"_FillValue": 98}),
    ],
)
def test_what_a_store_never_wrote_is_missing(tmp_path, version, values, fill, attrs):
    assert_array_equal(open_raster(store(tmp_path, version, values, fill, **attrs)).isnull(), BYTES >= 36)


def test_zarrs_default_fill_of_zero_is_data_unless_it_stands_apart(tmp_path):
    assert not open_raster(store(tmp_path, 3, VALUES - 1, 0)).isnull().any()
    with pytest.warns(GeosegWarning, match="zeros are data"):
        assert not open_raster(store(tmp_path, 2, VALUES - 1, 0)).isnull().any()
    with pytest.warns(GeosegWarning, match="xarray has taken its zeros"):
        open_raster(xr.open_zarr(tmp_path / "in.zarr", consolidated=False).assign_coords(lat=LAT, lon=LON))
    for version in (2, 3):
        with pytest.warns(GeosegWarning, match="far from all others"):
            assert open_raster(store(tmp_path, version, VALUES + 273, 0)).isnull().sum() == 36


@pytest.mark.parametrize("nodata", [None, 0, 5])
@pytest.mark.parametrize("options", [{"FORMAT": "ZARR_V2"}, {"FORMAT": "ZARR_V3"}])
def test_a_store_that_gdal_wrote(tmp_path, options, nodata):
    place = {"crs": "EPSG:32721", "transform": rasterio.Affine(20, 0, 3e5, 0, -20, 7e6)}
    source = tiff(tmp_path / "in.tif", BYTES, nodata=nodata, **place)
    rasterio.shutil.copy(source, tmp_path / "in.zarr", driver="Zarr", **options)
    found, expected = open_raster(tmp_path / "in.zarr"), open_raster(source)
    assert_array_equal(found, expected)
    assert_allclose(found.lat, expected.lat)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("options", [{"FORMAT": "ZARR_V2"}, {"FORMAT": "ZARR_V3", "COMPRESS": "GZIP"}])
def test_a_store_of_several_bands_that_gdal_wrote(tmp_path, options):
    place = {"crs": "EPSG:32721", "transform": rasterio.Affine(20, 0, 3e5, 0, -20, 7e6)}
    source = tiff(tmp_path / "in.tif", np.stack([BYTES, 2 * BYTES]), **place)
    rasterio.shutil.copy(source, tmp_path / "in.zarr", driver="Zarr", **options)
    assert_array_equal(open_raster(tmp_path / "in.zarr"), open_raster(source))


def composite(folder, kind="COMP", inset=0):
    projection = "+proj=stere +lat_0=90 +lon_0=25 +lat_ts=60 +a=6371288"
    where = {"projdef": np.bytes_(projection), "xscale": 1000.0, "yscale": 500.0}
    for name, x, y in (
        ("LL", 1000 * inset, -3e6 + 500 * inset),
        ("UR", 12e3 - 1000 * inset, -2997e3 - 500 * inset),
    ):
        where[f"{name}_lon"], where[f"{name}_lat"] = pyproj.Proj(projection)(x, y, inverse=True)
    with h5py.File(folder / "radar.h5", "w") as file:
        file.attrs["Conventions"] = np.bytes_("ODIM_H5/V2_2")
        stamp = {"date": np.bytes_("20210714"), "time": np.bytes_("181500")}
        file.create_group("what").attrs.update(object=np.bytes_(kind), **stamp)
        file.create_group("where").attrs.update(where if kind == "COMP" else {"lat": 60.0, "lon": 25.0})
        file.create_group("dataset1/what").attrs.update(gain=0.5, offset=-4.0, nodata=71.0, undetect=0.0)
        for number, quantity in enumerate(("ACRR", "VRADH"), 1):
            file[f"dataset1/data{number}/data"] = BYTES
            file.create_group(f"dataset1/data{number}/what").attrs["quantity"] = np.bytes_(quantity)
    return folder / "radar.h5", pyproj.Proj(projection)(500, -2997250, inverse=True)


@pytest.mark.parametrize("inset", [0, 0.5])
def test_a_radar_composite(tmp_path, inset):
    path, first = composite(tmp_path, inset=inset)
    rain, speed = (open_raster(path, variable=name, nodata=np.nan) for name in ("ACRR", "VRADH"))
    assert_array_equal(rain.values.ravel(), [0, *np.arange(1, 71) / 2 - 4, np.nan])
    assert speed.isnull().sum() == 2
    assert_allclose([rain.lon[0, 0], rain.lat[0, 0]], first, rtol=0, atol=1e-7)
    assert (rain.units, rain.time) == ("mm", np.datetime64("2021-07-14T18:15"))


def test_a_radars_own_scans_are_refused(tmp_path):
    with pytest.raises(InputError, match="ODIM radar data of the kind PVOL"):
        open_raster(composite(tmp_path, "PVOL")[0])


@pytest.mark.parametrize("name", ["t", "fields/t"])
def test_a_square_tile_of_plain_hdf5(tmp_path, name):
    with h5py.File(tmp_path / "in.h5", "w") as file:
        file["lat"], file["lon"], file[name] = LAT, LON[:6], VALUES[:, :6]
    with pytest.warns(GeosegWarning, match="rows are taken as latitudes"):
        assert_array_equal(open_raster(tmp_path / "in.h5").sel(lat=LAT[1]), VALUES[1, :6])
    with h5py.File(tmp_path / "in.h5", "a") as file:
        file[name].attrs["DimensionNames"] = "nlon,nlat"
    assert_array_equal(open_raster(tmp_path / "in.h5").sel(lat=LAT[1]), VALUES[:, 1])
