"""What GDAL reads and masks is what geoseg reads and masks."""

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.transform import Affine

from geoseg._errors import GeosegWarning, InputError
from geoseg.io.raster import open_raster
from tests.io.samples import tiff

pytestmark = pytest.mark.filterwarnings("error::geoseg._errors.GeosegWarning")

RANDOM = np.random.default_rng(0)
BANDS = RANDOM.integers(1, 4, (3, 16, 24)).astype("u1")
MASK = RANDOM.random((16, 24)) < 0.8
UTM = {"crs": "EPSG:32633", "transform": Affine(100, 0, 5e5, 0, -100, 5e6)}


def by_gdal(path, count):
    with rasterio.open(path) as file:
        stored = file.read(list(range(1, count + 1)), masked=True).astype(float).filled(np.nan)
        return (stored * file.scales[0] + file.offsets[0]).squeeze()


def masks_by_band(path):
    flags = {f"INTERNAL_MASK_FLAGS_{band}": 0 for band in (1, 2)}
    masks = 255 * np.stack([MASK, ~MASK]).astype("u1")
    tiff(path.with_name("in.tif.msk"), masks, edit=lambda file: file.update_tags(**flags), **UTM)


@pytest.mark.parametrize(
    ("bands", "options", "beside"),
    [
        (BANDS[:2], {"nodata": 2}, None),
        (BANDS[:2], {"edit": lambda file: file.write_mask(MASK)}, None),
        (BANDS[:2], {"edit": lambda file: file.update_tags(NODATA_VALUES="1 3")}, None),
        (BANDS[:2], {}, masks_by_band),
        (np.stack([BANDS[0], 255 * MASK]).astype("u1"), {"alpha": "YES"}, None),
        (np.stack([BANDS[0], 65535 * MASK]).astype("u2"), {"alpha": "YES"}, None),
        (np.where(MASK, BANDS[:2], -1e38).astype("f4"), {"nodata": -1e38}, None),
        ((BANDS[:2] - 2).astype("i1"), {"nodata": -1}, None),
    ],
)
@pytest.mark.parametrize("inside", [True, False])
def test_each_way_to_mask(tmp_path, bands, options, beside, inside):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=inside):
        path = tiff(tmp_path / "in.tif", bands, **UTM, **options)
    if beside:
        beside(path)
    expected = by_gdal(path, 1 if "alpha" in options else 2)
    assert np.isnan(expected).any()
    assert_array_equal(open_raster(path), expected)


@pytest.mark.parametrize(
    ("driver", "name", "options"),
    [
        ("JP2OpenJPEG", "a.jp2", {"reversible": True, "quality": 100}),
        ("ENVI", "a.img", {}),
        ("EHdr", "a.bil", {}),
    ],
)
def test_further_drivers_whole_and_truncated(tmp_path, driver, name, options):
    source = tiff(tmp_path / "in.tif", 1000 * BANDS[0].astype("u2"), nodata=2000, **UTM)
    rasterio.shutil.copy(source, path := tmp_path / name, driver=driver, **options)
    for given in (path, *tmp_path.glob("*.hdr")):
        field = open_raster(given)
        assert_array_equal(field, by_gdal(source, 1))
        assert_allclose(field.lon, open_raster(source).lon, atol=1e-9, rtol=0)
    path.write_bytes(path.read_bytes()[:-99])
    with pytest.raises(InputError, match="truncated"):
        open_raster(path)


def test_flat_binary_is_read_once_it_has_a_header(tmp_path):
    (path := tmp_path / "a.bin").write_bytes(BANDS[0].astype(">i2").tobytes())
    with pytest.raises(InputError, match="ENVI header"):
        open_raster(path)
    (tmp_path / "a.hdr").write_text(
        "ENVI\nsamples = 24\nlines = 16\nbands = 1\ndata type = 2\nbyte order = 1\ninterleave = bsq\n"
        "map info = {Geographic Lat/Lon, 1, 1, 10, 50, 1, 1, WGS-84}\n"
        "reflectance scale factor = 10000\nacquisition time = 2020-05-17T10:00:00Z\n"
    )
    field = open_raster(path)
    assert_allclose(field, BANDS[0] / 1e4)
    assert (field.lat[0], field.lon[0], str(field.time.values)[:10]) == (49.5, 10.5, "2020-05-17")


def test_tags_that_came_over_from_hdf4(tmp_path):
    def describe(file):
        file.scales, file.units = [1e4], ["reflectance"]
        file.update_tags(1, valid_range="-100, 2", calibrated_nt=5)

    with pytest.warns(GeosegWarning) as caught:
        field = open_raster(tiff(tmp_path / "in.tif", BANDS[0].astype("i2"), edit=describe, **UTM))
    assert_allclose(field, np.where(BANDS[0] > 2, np.nan, BANDS[0] / 1e4))
    assert "divides" in str(caught[0].message)


@pytest.mark.parametrize("way", [".msk", ".OVR", "tag", "itself"])
def test_a_file_cannot_lead_gdal_to_another(tmp_path, way):
    other = tiff(tmp_path / "other.tif", MASK.astype("u1"), **UTM)
    path = tiff(tmp_path / "in.tif", BANDS[0], **UTM)
    if way == "tag":
        with rasterio.open(path, "r+") as file:
            file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=str(other))
    else:
        rasterio.shutil.copy(other, tmp_path / "list.vrt", driver="VRT")
        (tmp_path / "list.vrt").replace(path if way == "itself" else f"{path}{way}")
    with pytest.raises(InputError, match="not a raster" if way == "itself" else "refers to other files"):
        open_raster(path)


def test_a_crs_cannot_name_a_file(tmp_path):
    path = tiff(tmp_path / "in.tif", BANDS[0], crs=None, transform=UTM["transform"])
    with pytest.raises(InputError, match="names another file"):
        open_raster(path, crs=f"+proj=utm +zone=33 +ellps=intl +nadgrids={tmp_path}/shift.gsb")


@pytest.mark.parametrize(
    ("columns", "rows", "corner"), [(304, 448, (168.35, 30.98)), (316, 332, (-42.24, -39.23))]
)
def test_nsidc_sea_ice(tmp_path, columns, rows, corner):
    """The outer corners are those of NSIDC's guide to its polar stereographic grids."""
    fields = ["00255", columns, rows, *[0] * 14, 2001, "006", 0, "00250"]
    stored = np.resize(np.uint8([0, 125, 250, 251, 253, 254, 255]), (rows, columns))
    header = "".join(f"{each:>5}\0" for each in fields).encode().ljust(300, b"\0")
    (tmp_path / "ice").write_bytes(header + stored.tobytes())
    with pytest.warns(GeosegWarning, match="pole_hole"):
        field = open_raster(tmp_path / "ice")
    assert_array_equal(field[0, :7], [0, 50, 100, *[np.nan] * 4])
    outer = [1.5 * each[0, 0] - 0.5 * each[1, 1] for each in (field.lon, field.lat)]
    assert_allclose(outer, corner, atol=0.006)
    assert str(field.time.values)[:10] == "2001-01-06"
