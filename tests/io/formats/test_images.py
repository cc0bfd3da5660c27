import numpy as np
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from rasterio.transform import Affine

from geoseg._errors import GeosegWarning, InputError
from geoseg.io.raster import open_raster
from tests.io.samples import LAT, LON, VALUES, tiff, with_first

pytestmark = pytest.mark.filterwarnings("error::geoseg._errors.GeosegWarning")

INDICES = with_first(np.arange(72, dtype="u1").reshape(6, 12), 255, 0, 254)
RAMP = np.array([[index, 255 - index, 90] for index in range(255)] + [[0, 0, 0]], "u1")
NDVI = np.where(INDICES == 255, np.nan, INDICES / 254 - 0.1)
NOISE = np.random.default_rng(0).integers(1, 256, (3, 60, 120), dtype="u1")


def palette_png(path, colors=RAMP):
    image = Image.fromarray(INDICES)
    image.putpalette(colors.tobytes())
    image.save(path, "PNG")
    return path


def palette_tiff(path, colors=RAMP):
    table = dict(enumerate(map(tuple, colors)))
    return tiff(
        path, INDICES, nodata=0, photometric="palette", edit=lambda file: file.write_colormap(1, table)
    )


def grey_png(path):
    Image.fromarray(INDICES).save(path, "PNG")
    return path


@pytest.mark.parametrize("write", [palette_png, palette_tiff, grey_png])
def test_neo_indices_become_values(tmp_path, write):
    field = open_raster(write(tmp_path / "MOD_NDVI_M_2025-02-01_rgb_12x6.dat"))
    assert_allclose(field, NDVI, atol=1e-7)
    assert_array_equal(field.lat, LAT)
    assert_array_equal(field.lon, LON)
    assert field.time == np.datetime64("2025-02-01")
    assert_array_equal(open_raster(write(tmp_path / "renamed"), product="mod_ndvi_m"), field)


@pytest.mark.parametrize("write", [palette_png, palette_tiff])
@pytest.mark.parametrize("name", ["renamed", "MYD28M_2020-01"])
def test_indices_without_a_scale_stay_indices(tmp_path, write, name):
    with pytest.warns(GeosegWarning) as caught:
        field = open_raster(write(tmp_path / name))
    assert "palette indices" in str(caught[-1].message)
    assert_array_equal(field, with_first(INDICES + 0.0, np.nan))
    assert field.units == "1"


def test_a_class_map_keeps_its_own_nodata(tmp_path):
    with pytest.warns(GeosegWarning, match="indices"):
        field = open_raster(palette_tiff(tmp_path / "classes.tif", RAMP[:9]))
    assert_array_equal(np.isnan(field), INDICES == 0)


def test_a_quantised_picture_is_read_as_colour(tmp_path):
    colors = np.random.default_rng(0).integers(0, 256, (256, 3), dtype="u1")
    with pytest.warns(GeosegWarning, match="whole globe"):
        field = open_raster(palette_png(tmp_path / "photo.png", colors))
    assert_array_equal(field.transpose(..., "band"), colors[INDICES])


@pytest.mark.parametrize("format", ["PNG", "JPEG"])
def test_neo_in_colour(tmp_path, format):
    pixels = np.zeros((32, 64, 3), "u1")
    pixels[:, 32:] = 200, 0, 40
    Image.fromarray(pixels).save(tmp_path / "MYD28M_2020-01", format, subsampling=0)
    with pytest.warns(GeosegWarning, match="colours of a map"):
        field = open_raster(tmp_path / "MYD28M_2020-01")
    assert field.geoseg_bands == "rgb" and "units" not in field.attrs
    assert_allclose(field.transpose(..., "band"), np.where(pixels[..., :1], pixels, np.nan), atol=3)
    assert open_raster(field, product="MYD28M").attrs == field.attrs


def test_scale_offset_and_nodata(tmp_path):
    def pack(file):
        file.scales, file.offsets, file.units = [0.5], [10], ["K"]

    field = open_raster(tiff(tmp_path / "a.tif", INDICES, nodata=255, edit=pack))
    assert_array_equal(field, with_first(10 + INDICES / 2, np.nan))
    assert field.units == "K"
    xr.testing.assert_identical(open_raster(field), field)


def test_nodata_overrules_a_tag_of_zero(tmp_path):
    assert_array_equal(
        np.isnan(open_raster(tiff(tmp_path / "a", INDICES, nodata=0), nodata=255)), INDICES == 255
    )


def test_mask_alpha_and_colour_nodata(tmp_path):
    visible = (255 * (INDICES > 9)).astype("u1")
    red = np.stack([visible, 0 * visible, 0 * visible])
    for path in (
        tiff(tmp_path / "mask.tif", VALUES, edit=lambda file: file.write_mask(visible)),
        tiff(tmp_path / "alpha.tif", np.stack([INDICES] * 3 + [visible]), photometric="rgb", alpha="yes"),
        tiff(tmp_path / "nodata.tif", red, nodata=0),
    ):
        assert (np.isnan(open_raster(path).values) == (visible == 0)).all()


def test_bands_by_name_or_number(tmp_path):
    path = tiff(
        tmp_path / "a.tif", np.stack([VALUES, -VALUES]), edit=lambda file: file.set_band_description(2, "nir")
    )
    assert list(open_raster(path).band) == ["band_1", "nir"]
    assert_array_equal(open_raster(path, variable="nir"), -VALUES)
    assert_array_equal(open_raster(path, select={"band": 2}), -VALUES)


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("EPSG:32618", Affine(300, 0, 4e5, 0, -300, 4e6)),
        ("EPSG:3031", Affine(1e5, 0, -6e5, 0, -1e5, 3e5)),
        ("EPSG:2263", Affine(100, 0, 1e6, 0, -100, 2e5)),
        ("EPSG:3857", Affine(1e5, 0, 1.95e7, 0, -1e5, 2e5)),
        ("EPSG:32618", Affine(300, 40, 4e5, 40, -300, 4e6)),
        ("EPSG:4326", Affine(1, 0.2, 10, 0.2, -1, 50)),
    ],
)
def test_any_crs(tmp_path, crs, transform):
    field = open_raster(tiff(tmp_path / "a.tif", VALUES, crs=crs, transform=transform))
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(
        *np.reshape(transform, (3, 3))[:2] @ (11.5, 5.5, 1)
    )
    assert (field.lon[-1, -1], field.lat[-1, -1]) == pytest.approx((lon, lat), abs=1e-4)
    assert_array_equal(field, VALUES)
    xr.testing.assert_identical(open_raster(field), field)


def test_degrees_on_mars(tmp_path):
    field = open_raster(tiff(tmp_path / "a.tif", VALUES, crs="ESRI:104905"))
    assert_array_equal(field.x, LON)
    assert field.x.units == "degrees_east" and "Mars" in field.spatial_ref.crs_wkt
    xr.testing.assert_identical(open_raster(field), field)


def test_the_corners_of_a_sinusoidal_map_are_not_data(tmp_path):
    radius = 6371007.181
    step = np.pi * radius / 6
    transform = Affine(step, 0, -6 * step, 0, -step, 3 * step)
    field = open_raster(tiff(tmp_path / "a.tif", VALUES, crs=f"+proj=sinu +R={radius}", transform=transform))
    assert_array_equal(np.isnan(field), np.abs(LON) > 180 * np.cos(np.radians(LAT))[:, None])


def test_no_crs(tmp_path):
    with pytest.warns(GeosegWarning, match="no CRS"):
        assert_array_equal(open_raster(tiff(tmp_path / "a.tif", VALUES, crs=None)).lon, LON)
    with pytest.raises(InputError, match="no CRS"):
        open_raster(tiff(tmp_path / "b.tif", VALUES, crs=None, transform=Affine(30, 0, 4e5, 0, -30, 4e6)))
    Image.fromarray(INDICES[:5]).save(tmp_path / "c.png")
    with pytest.raises(InputError, match="no coordinates"):
        open_raster(tmp_path / "c.png")


@pytest.mark.parametrize("format", ["PNG", "JPEG", "TIFF"])
def test_truncated_images(tmp_path, format):
    path = tmp_path / "a"
    Image.fromarray(NOISE.transpose(1, 2, 0)).save(path, format)
    path.write_bytes(path.read_bytes()[:-1500])
    with pytest.raises(InputError, match="truncated"), pytest.warns(GeosegWarning, match="whole globe"):
        open_raster(path)


def test_esri_ascii_grid(tmp_path):
    header = "ncols 12\nnrows 6\nxllcorner -180\nyllcorner -90\ncellsize 30\nNODATA_value 1"
    np.savetxt(tmp_path / "a.txt", VALUES, header=header, comments="")
    with pytest.warns(GeosegWarning, match="no CRS"):
        assert_array_equal(open_raster(tmp_path / "a.txt"), with_first(VALUES, np.nan))
