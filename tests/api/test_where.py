"""The box, the mask, zones and other fields, on rasters."""

import json

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import geoseg
from geoseg import GeosegWarning, InputError
from geoseg.api.beside import Beside
from geoseg.api.other_fields import open_other
from tests.places import ASKED, boxes_field, check_consistent, km2, world
from tests.view.made import projected_field

HORSESHOE = [(0, 0, 12, 48), (36, 0, 48, 48), (0, 0, 48, 12)]
ZONES = geopandas.GeoDataFrame(
    {"name": ["NA", "007", "=pole", "far"]},
    geometry=[
        shapely.box(160, -20, 200, 30),
        shapely.Point(175, 0).buffer(25),
        shapely.box(-180, 62, 180, 90),
        shapely.box(-60, -80, -50, -70),
    ],
    crs=4326,
)


@pytest.fixture(scope="module")
def dataset():
    field = boxes_field([(168, -12, 180, 24), (-180, -12, -156, 24), (-180, 72, 180, 90), (0, 48, 36, 72)])
    field = field.where(field["lat"] > -60)
    return xr.Dataset({"v": field, "height": field["lat"] + 0 * field["lon"]})


@pytest.fixture(scope="module")
def result(dataset):
    fine = world(lambda lon, lat: lat, 1.0).rename("fine")
    coarse = world(lambda lon, lat: lat // 30, 30.0).rename("coarse")
    return geoseg.segment(dataset, variable="v", zones=ZONES, stats=["height", fine, coarse], **ASKED)


@pytest.mark.parametrize("asked", [ASKED, {"thresholds": 0.5, "scale_km": 0}])
@pytest.mark.parametrize(
    "area",
    [{"bbox": (-30, 24, 90, 60)}, {"mask": shapely.box(-180, -90, 180, 90) - shapely.box(-9, -9, 60, 24)}],
)
def test_the_edge_ends_a_patch_and_missing_data_does_not(area, asked):
    field = boxes_field(HORSESHOE)
    field = field.where(abs(field["lat"] - 34.5) > 1)
    seg = geoseg.segment(field, **area, **asked)
    arms = seg.patches.query("region == 1")
    arm = km2(shapely.box(0, 24, 12, 48) - shapely.box(0, 33, 12, 36))
    assert list(arms["area_km2"]) == pytest.approx([arm, arm], rel=0.06)
    check_consistent(seg)


def test_masks_of_every_kind_agree(tmp_path):
    field, box = boxes_field(HORSESHOE), shapely.box(-30, -30, 30, 60)
    share = world(lambda lon, lat: np.where(shapely.contains_xy(box, lon, lat), 0.6, 0.4), 10.0)
    xr.Dataset({"share": share, "other": share}).to_netcdf(tmp_path / "mask.nc")
    by_pixel = shapely.contains_xy(box, *np.meshgrid(field["lon"], field["lat"]))
    for mask in (box, share > 0.5, f"{tmp_path}/mask.nc:share", by_pixel):
        assert np.array_equal(
            geoseg.segment(field.T if mask is box else field, mask=mask, **ASKED).labels.transpose(
                "lat", "lon"
            )
            >= 0,
            by_pixel,
        )


def test_land_and_ocean_share_the_globe():
    field = boxes_field(HORSESHOE)
    land, ocean = (geoseg.segment(field, mask=name, **ASKED) for name in ("land", "ocean"))
    assert np.array_equal(land.labels >= 0, ocean.labels < 0)
    assert land.regions["area_km2"].sum() == pytest.approx(149e6, rel=0.015)
    patch = land.to_dataset()["patch"]
    assert patch.sel(lon=-61.5, lat=-10.5) != patch.sel(lon=133.5, lat=-25.5)
    check_consistent(land)


def test_filling_gaps_leaves_the_mask_alone():
    field = boxes_field(HORSESHOE)
    mask = np.ones(field.shape, bool)
    mask[10, 10], field[20, 20] = False, np.nan
    assert np.array_equal(geoseg.segment(field, mask=mask, fill_gaps_km=900, **ASKED).labels >= 0, mask)


def test_zones_agree_with_an_overlay_at_the_pole_and_the_antimeridian(result):
    regions = result.to_geodataframe().dissolve("region").geometry
    for zone, shape in zip(ZONES["name"], ZONES.geometry, strict=True):
        turned = shapely.affinity.translate(shape, -360)
        expected = [km2(region & shape) + km2(region & turned) for region in regions]
        rows = result.zones[result.zones["zone"] == zone]
        assert list(rows["area_km2"]) == pytest.approx(expected, abs=1e-6 * km2(shape))
        assert list(rows["mean"]) == pytest.approx(
            [0, 1] if any(expected) else [np.nan] * 2, abs=0.05, nan_ok=True
        )


def test_a_saved_result_gives_the_same_zones(result, tmp_path):
    result.save(tmp_path, plots=False)
    again = geoseg.zone_table(tmp_path, ZONES)
    assert list(again) == ["zone", "region", "area_km2", "fraction", "mean"]
    pd.testing.assert_frame_equal(again, result.zones[list(again)])
    whole = geoseg.zone_table(
        result, ZONES.iloc[:1].set_geometry([shapely.box(-180, -90, 180, 90)], crs=4326)
    )
    np.testing.assert_allclose(whole[["area_km2", "mean"]], result.regions[["area_km2", "mean"]], 1e-9, 2e-3)


def test_other_fields_on_any_grid(result):
    patch = result.patches.query("region == 1 and south < 0").iloc[0]
    assert [patch.min_height, patch.max_height] == [-10.5, 22.5]
    assert [patch.min_fine, patch.max_fine] == pytest.approx([-11.5, 23.5], abs=1)
    assert [patch.mean_height, patch.mean_fine] == pytest.approx([5.8, 5.8], abs=0.2)
    assert [patch.min_coarse, patch.mean_coarse, patch.max_coarse] == pytest.approx([-1, -0.338, 0], abs=0.01)
    regions = result.regions
    assert regions["max_fine"][1] == 89.5
    assert regions["mean_fine"] @ regions["fraction"] == pytest.approx(5.05, abs=0.05)


def test_another_file_is_read_at_the_input_s_time(tmp_path):
    field = boxes_field(HORSESHOE).assign_coords(time=np.datetime64("2014-02-20", "ns"))
    months = xr.DataArray([1.0, 2, 3], {"time": pd.date_range("2014-01", periods=3, freq="MS")})
    (months * world(lambda lon, lat: 1 + 0 * lon, 30.0)).rename("rain").to_netcdf(tmp_path / "rain.nc")
    seg = geoseg.segment(field, stats=tmp_path / "rain.nc", bbox=(0, 0, 21, 21), **ASKED)
    assert list(seg.regions["mean_rain"]) == pytest.approx([2, 2])
    with pytest.raises(InputError, match="no step at 2014-04-02"):
        geoseg.segment(
            field.assign_coords(time=np.datetime64("2014-04-02", "ns")), stats=tmp_path / "rain.nc"
        )


@pytest.mark.parametrize(
    "options, words",
    [
        ({"mask": shapely.box(0, -80, 40, -70)}, "Nothing of v lies inside the mask"),
        ({"bbox": (0, -80, 40, -70)}, "Nothing of v lies inside the box"),
        ({"mask": "lnad"}, "'land' or 'ocean'"),
        ({"mask": "land", "body": 3390}, "is the Earth's"),
        ({"mask": np.ones((2, 2))}, "true or false for each pixel"),
        ({"zones": ZONES, "zone_name": "iso"}, "no column 'iso'. Give --zone-name one of name"),
        ({"zone_name": "iso"}, "no zones"),
        ({"stats": "depth"}, "depth"),
    ],
)
def test_a_question_with_no_answer_is_refused(dataset, options, words):
    with pytest.raises(InputError, match=words):
        geoseg.segment(dataset, variable="v", **options)


def test_nameless_zones_and_zones_that_miss_the_data_are_reported(result):
    zones = ZONES.iloc[[3, 3, 3]].assign(name=[7, None, 7])
    with pytest.warns(GeosegWarning, match="no name"), pytest.warns(GeosegWarning, match="No zone holds"):
        assert list(geoseg.zone_table(result, zones)["zone"]) == ["7", "7", "zone 2", "zone 2"]


def test_repairs_are_warned_of_and_recorded(tmp_path):
    bow = shapely.Polygon([(-30, -30), (60, 60), (60, -30), (-30, 60)])
    zones = ZONES.iloc[:1].set_geometry([bow], crs=4326)
    with pytest.warns(GeosegWarning, match="invalid"):
        seg = geoseg.segment(boxes_field(HORSESHOE), mask=bow, zones=zones, **ASKED)
    seg.save(tmp_path, plots=False)
    recorded = json.loads((tmp_path / "run.json").read_text())["warnings"]
    assert [line.partition(":")[0] for line in recorded if "repaired" in line] == ["The mask", "The zones"]


def test_of_another_grid_only_what_a_projected_input_meets_is_read():
    field = projected_field("EPSG:3413", np.arange(-2e6, -1e6, 1e5), np.arange(1e6, 2e6, 1e5))
    globe = world(lambda lon, lat: lat, 0.25)
    assert open_other(globe, Beside.raster(field, geoseg.open_raster(field), {})).size < globe.size / 20
    regions = geoseg.segment(
        field, stats={"whole": globe, "own": field.copy(data=field["lat"].values)}, **ASKED
    ).regions.dropna()
    np.testing.assert_allclose(regions["mean_whole"], regions["mean_own"], atol=0.02)
    with pytest.raises(InputError, match="lies elsewhere"):
        geoseg.segment(field, stats=globe[:100])
