"""Each scene is compared with the same field made by NumPy."""

import numpy as np
import pyproj
import pystac
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.transform import Affine
from scipy import ndimage

from geoseg import GeosegWarning, InputError
from geoseg.io.scenes import scene
from geoseg.io.scenes.open import open_raster, open_windows
from tests.io.samples import array, cube, tiff
from tests.io.scenes.made import SIDE, UTM, bands, fine, index_of, write, write_bands, write_item

MADE = bands()
WATER = {"expression": "(B03 - B11) / (B03 + B11)", "valid": "SCL in (4, 5, 6)"}
WEST, EAST = slice(0, 36), slice(24, SIDE)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_bands(tmp_path_factory.mktemp("bands"), MADE)


def test_band_files_of_mixed_resolution_meet_on_the_finest_grid(files):
    field = open_raster(files[::-1], **WATER)
    assert_allclose(field, index_of(MADE), 1e-6)
    assert_array_equal(field.lat, open_raster(files[0]).lat)
    assert str(field.time.values).startswith("2020-06-01")
    assert "B11 takes its nearest pixel" in field.attrs["geoseg_reading"]


def test_bands_are_all_but_the_quality(files):
    field = open_raster(files, valid="SCL != 9")
    assert field.band.values.tolist() == ["B03", "B11"]
    assert_array_equal(field[1], np.where(fine(MADE["SCL"]) == 9, np.nan, fine(MADE["B11"])))
    with pytest.warns(GeosegWarning, match="SCL tells the quality"):
        assert len(open_raster(files).band) == 2


@pytest.mark.parametrize("form", [dict, lambda pairs: [f"{name}={path}" for name, path in pairs]])
def test_files_are_named(files, form):
    field = open_raster(form(zip(["before", "after"], files, strict=False)), expression="log(after / before)")
    assert_allclose(field, np.log(fine(MADE["B11"]) / fine(MADE["B03"])), 1e-6)


def test_expressions_repeat_and_build_on_each_other(files):
    field = open_raster(files, variable="SCL", expression=["sum = b03 + B11", "sum * sum"], valid="sum > 8e4")
    total = fine(MADE["B03"]) + fine(MADE["B11"])
    assert field.band.values.tolist() == ["SCL", "sum", "expression_2"]
    assert_allclose(field[2], np.where(total > 8e4, total**2, np.nan), 1e-6)


def test_named_files_of_several_bands_go_band_by_band(tmp_path):
    stack = np.stack([MADE["B03"], MADE["B03"] // 2])
    pair = {"old": write(tmp_path / "a.tif", stack), "new": write(tmp_path / "b.tif", stack // 4)}
    assert_array_equal(open_raster(pair, expression="new - old"), stack // 4 - stack.astype(float))
    assert_array_equal(open_raster(pair, expression="new_band_2 * 1"), stack[1] // 4)


@pytest.mark.parametrize("names", [("T1_B03", "T1_B11", "T1_SCL"), ("w_B03_10m", "w_B11_20m", "w_SCL_20m")])
def test_tiles_of_bands_are_one_mosaic(tmp_path, names):
    paths = [
        write(tmp_path / f"{prefix}{name}.tif", band, part)
        for prefix, part in (("x", EAST), ("", WEST))
        for name, band in zip(names, MADE.values(), strict=True)
    ]
    assert_allclose(open_raster(paths, **WATER), index_of(MADE), 1e-6)


def test_a_tile_fills_what_its_neighbour_lacks(tmp_path):
    cut = {
        name: band * (np.arange(len(band)) < len(band) / 2).astype(band.dtype) for name, band in MADE.items()
    }
    paths = write_bands(tmp_path, cut, "west", WEST) + write_bands(tmp_path, MADE, "east", EAST)
    assert_allclose(open_raster(paths, nodata=0, **WATER), index_of(MADE), 1e-6)


def test_a_tile_in_another_zone_is_warped(tmp_path):
    to_zone = pyproj.Transformer.from_crs(UTM, "EPSG:32634", always_xy=True)
    left, top = np.round(to_zone.transform(500400, 5000000), -1)
    x, y = np.meshgrid(left + 5 + 10 * np.arange(50), top - 5 - 10 * np.arange(50))
    eastings = to_zone.transform(x, y, direction="INVERSE")[0]
    other = tiff(tmp_path / "b.tif", eastings, crs="EPSG:32634", transform=Affine(10, 0, left, 0, -10, top))
    own = write(tmp_path / "a.tif", np.tile(500005.0 + 10 * np.arange(SIDE), (SIDE, 1)))
    field = open_raster([own, other])
    assert np.nanmax(np.abs(field - field.x)) < 7
    assert field.where(field.x > 500600).count() == pytest.approx(np.sum(eastings > 500600), rel=0.02)


def test_tiles_meet_across_the_antimeridian():
    lat, values = np.arange(3.0), np.arange(24.0).reshape(3, 8)
    west, east = (
        array(values[:, :5], lat, np.arange(175.5, 180)),
        array(values[:, 5:], lat, np.arange(-179.5, -177)),
    )
    assert_array_equal(open_raster([west, east]), values)


def test_a_margin_is_the_same_in_any_window(files, monkeypatch):
    near = ndimage.distance_transform_edt(fine(MADE["SCL"]) != 9) <= 3
    expected = np.where(near, np.nan, index_of(MADE))
    with open_windows(files, WATER | {"valid_margin": 3}) as windows:
        assert_allclose(windows.read(slice(21, 40), slice(5, 33))[0], expected[21:40, 5:33], 1e-6)
    monkeypatch.setattr(scene, "_STRIP_PIXELS", 7 * SIDE)
    assert_allclose(open_raster(files, valid_margin=3, **WATER), expected, 1e-6)


def test_a_margin_goes_round_the_globe():
    field = open_raster(array(), valid="t != 1", valid_margin=1)
    assert np.argwhere(np.isnan(field.values)).tolist() == [[0, 0], [0, 1], [0, 11], [1, 0]]


def test_a_clear_code_of_zero_is_not_taken_for_nodata(tmp_path):
    flags = np.where(fine(MADE["SCL"]) == 9, 1024, 0).astype("u2")

    def describe(file):
        file.descriptions = "B03", "QA60"

    path = write(tmp_path / "stack.tif", np.stack([MADE["B03"], flags]), nodata=0, edit=describe)
    assert_array_equal(open_raster(path, valid="QA60 & 1024 == 0"), np.where(flags, np.nan, MADE["B03"]))
    with pytest.warns(GeosegWarning, match="several codes"):
        open_raster(path, valid="B03", variable="QA60")


def test_variables_keep_their_time_units_and_order(tmp_path):
    steps = cube(np.array(["2020-01", "2020-02"], "M8[ns]")).assign_attrs(units="K")
    xr.Dataset({"t": steps, "height": array()}).transpose("time", "lon", "lat").to_netcdf(tmp_path / "a.nc")
    field = open_raster(tmp_path / "a.nc", valid="height > 5", time="2020-02")
    assert (field.name, field.dims, field.attrs["units"]) == ("t", ("lon", "lat"), "K")
    assert_array_equal(field.T, (array() + 1).where(array() > 5))
    assert_array_equal(open_raster(tmp_path / "a.nc", expression="t - height", time=1), 1)


def test_a_swath_takes_expressions():
    lon, lat = np.meshgrid(np.arange(5.0), np.arange(4.0))
    place = {"lon": (("j", "i"), lon + lat**2 / 9), "lat": (("j", "i"), lat + lon / 9)}
    swath = xr.Dataset({"u": (("j", "i"), 3 * lon), "v": (("j", "i"), 4 * lon)}, place)
    assert_array_equal(open_raster(swath, expression="hypot(u, v)"), 5 * lon)


def test_a_box_cuts_a_mosaic_as_it_does_one_file(tmp_path):
    tiles = [write(tmp_path / f"{part.start}.tif", MADE["B03"], part) for part in (WEST, EAST)]
    whole = open_raster(write(tmp_path / "whole.tif", MADE["B03"]), bbox=(15.002, 45.149, 15.006, 45.152))
    xr.testing.assert_equal(open_raster(tiles, bbox=(15.002, 45.149, 15.006, 45.152)), whole)


@pytest.mark.parametrize("opened", [str, pystac.Item.from_file])
def test_a_stac_item_gives_scale_offset_and_nodata(tmp_path, opened):
    write_bands(tmp_path, MADE, "x")
    lost = int(MADE["B03"][0, 0])
    green = {"eo:bands": [{"name": "B03"}], "raster:bands": [{"scale": 1e-4, "offset": -0.1, "nodata": lost}]}
    swir = {"bands": [{"eo:common_name": "swir16"}], "raster:scale": 2e-4}
    assets = {"green": {"href": "x_B03.tif", **green}, "B11": {"href": "./x_B11.tif", **swir}}
    item = opened(write_item(tmp_path / "item.json", assets | {"red": {"href": "never-opened.tif"}}))
    field = open_raster(item, expression="B03 + swir16")
    expected = np.where(MADE["B03"] == lost, np.nan, MADE["B03"] * 1e-4 - 0.1 + fine(MADE["B11"]) * 2e-4)
    assert_allclose(field, expected, 1e-6)
    assert field.time == np.datetime64("2020-06-01T10:00")
    with pytest.raises(InputError, match=r"no band 'nir'. The names are green, B11, red"):
        open_raster(item, expression="nir / 2")


def test_mistakes_are_named(tmp_path, files):
    far = tiff(tmp_path / "far.tif", MADE["B03"], crs=UTM, transform=Affine(10, 0, 6e5, 0, -10, 5e6))
    (tmp_path / "list.json").write_text("[]")
    tiles = [
        write(tmp_path / "w.tif", np.stack([MADE["B03"]] * 2), WEST),
        write(tmp_path / "e.tif", MADE["B03"], EAST),
    ]
    for source, options, message in [
        (files, {"expression": "nir - B03"}, "no band 'nir'. The names are B03, B11, SCL"),
        (tiles, {}, "tiles have different bands: .*band_1, band_2.* value"),
        ({"a": files[0], "b": far}, {}, "do not overlap"),
        (files, {"valid": "SCL = 4"}, "write =="),
        (files[0], {"valid_margin": 2}, "Give --valid too"),
        (files, {"expression": "x = B03 + 1"}, "name of a coordinate"),
        (files, WATER | {"time": "2021"}, "no time in 2021"),
        (tmp_path / "list.json", {}, "nor a STAC item"),
        ([], {}, "no inputs"),
    ]:
        with pytest.raises(InputError, match=message):
            open_raster(source, **options)
