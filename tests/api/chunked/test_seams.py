"""A run in chunks against the plain run."""

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr

import geoseg
from geoseg.api.chunked import whole
from tests.folders import assert_sound
from tests.rough import hills
from tests.scenes import (
    Scene,
    as_field,
    axes,
    degrees_from,
    directions,
    field_of,
    polygon_regions_at,
    random_places,
)

pytestmark = pytest.mark.filterwarnings("ignore::geoseg.GeosegWarning")


@pytest.fixture(scope="module")
def runs():
    field = Scene(3, seed=1).field(rows=180, noise=0.3)
    return [geoseg.segment(field, 3, scale_km=200, smooth_km=400, chunk_size=size) for size in (None, 60)]


def test_the_same_ground_is_in_each_region(runs):
    places = random_places(100_000)
    plain, chunked = (polygon_regions_at(run, *places) for run in runs)
    assert np.mean(plain != chunked) < 2e-4


def test_a_patch_that_crosses_chunks_is_one_polygon_with_whole_contours(runs):
    for layer in ("regions", "contours"):
        plain, chunked = (shapely.get_num_geometries(run.to_geodataframe(layer).geometry) for run in runs)
        assert sorted(plain) == sorted(chunked)


def test_the_tables_agree(runs):
    plain, chunked = (run.patches for run in runs)
    assert list(plain) == list(chunked)
    large = plain["area_km2"] > 5e6
    for column, slack in {"area_km2": 1e4, "perimeter_km": 200, "mean": 1e-3, "std": 1e-3, "max": 0}.items():
        np.testing.assert_allclose(chunked[column][large], plain[column][large], atol=slack)


def test_the_restored_field_has_no_step_at_a_seam(runs):
    plain, chunked = (run.restore().values for run in runs)
    assert np.quantile(np.abs(plain - chunked)[59::60], 0.95) < 2e-3
    assert np.quantile(np.abs(plain - chunked)[:, 59::60], 0.95) < 2e-3


def test_the_folder_is_the_same(runs, tmp_path):
    for name, run in zip("ab", runs, strict=True):
        run.save(tmp_path / name, plots=False)
    assert_sound(tmp_path / "b")
    assert {path.name for path in (tmp_path / "a").iterdir()} == {
        path.name for path in (tmp_path / "b").iterdir()
    }
    plain, chunked = (xr.load_dataset(tmp_path / name / "fields.nc") for name in "ab")
    for name in ("original", "cell_area"):
        xr.testing.assert_identical(plain[name], chunked[name])
    assert {name: each.dtype for name, each in plain.items()} == {
        name: each.dtype for name, each in chunked.items()
    }
    assert runs[1].parameters.keys() == runs[0].parameters.keys()


def disc(lon, lat):
    return 1 + 9 * (degrees_from(lon, lat, (0, 0)) < 40) + np.cos(np.radians(lat))


def test_any_order_of_a_file_and_a_repeated_column():
    field = field_of(disc, rows=60).roll(lon=60, roll_coords=True)
    field = field.assign_coords(lon=field["lon"].copy(data=field["lon"] % 360))
    field = xr.concat([field, field[:, :1].assign_coords(lon=field["lon"][:1] + 360)], "lon").T
    plain, chunked = (
        geoseg.segment(field, thresholds=5, chunk_size=size).to_dataset() for size in (None, 30)
    )
    for name in ("original", "region", "patch", "cell_area", "lat_bnds"):
        xr.testing.assert_identical(plain[name], chunked[name].compute())


@pytest.mark.parametrize(
    ("options", "patches"),
    [
        ({}, 2),  # a gap along a seam splits nothing
        ({"mask": shapely.box(-180, -90, 180, 90) - shapely.box(-200, -5, 200, 5)}, 4),
        ({"bbox": (20, -60, -20, 60)}, 3),
        ({"fill_gaps_km": 2000, "log": True, "smooth_km": 900}, 2),
        ({"thresholds": 5, "scale_km": 0}, 2),
        ({"split_at_gaps": 500, "smooth_km": 0}, 4),
        ({"split_at_gaps": 800, "smooth_km": 0}, 2),
        ({"mask": np.arange(120) + np.zeros((60, 1)) < 100, "smooth_km": 0}, 2),
        ({"min_area_km2": 1e8, "smooth_km": 0}, 1),
    ],
)
def test_options_mean_the_same(options, patches):
    field = field_of(lambda lon, lat: np.where(abs(lat) < 3, np.nan, disc(lon, lat)), rows=60)
    plain, chunked = (geoseg.segment(field, chunk_size=size, **options) for size in (None, 30))
    assert len(plain.patches) == len(chunked.patches) == patches
    np.testing.assert_allclose(*(run.regions.drop(columns="std") for run in (chunked, plain)), rtol=0.01)
    np.testing.assert_allclose(chunked.restore(), plain.restore(), rtol=0.02)


def test_zones(runs):
    zones = geopandas.GeoDataFrame({"name": ["a"]}, geometry=[shapely.box(-100, -40, 70, 50)], crs=4326)
    plain, chunked = (geoseg.zone_table(run, zones).drop(columns="zone") for run in runs)
    np.testing.assert_allclose(chunked, plain, rtol=1e-3, atol=1e-3)


def test_other_fields_are_tallied_wherever_they_reach():
    fields = xr.Dataset(
        {"disc": field_of(disc, rows=60), "own": field_of(lambda lon, lat: lon * lat, rows=60)}
    )
    finer = field_of(lambda lon, lat: lat, rows=120).isel(lon=slice(100, 150)).rename("finer")
    zones = geopandas.GeoDataFrame({"name": ["a"]}, geometry=[shapely.box(-90, 3, 60, 51)], crs=4326)
    options = {"variable": "disc", "thresholds": 5, "smooth_km": 0, "stats": ["own", finer], "zones": zones}
    plain, chunked = (geoseg.segment(fields, chunk_size=size, **options) for size in (None, 30))
    assert chunked.parameters["stats"] == plain.parameters["stats"]
    for table, columns in (("patches", "_(own|finer)"), ("zones", "_own")):
        found, expected = (getattr(run, table).filter(regex=columns) for run in (chunked, plain))
        assert list(found) == list(expected) != []
        np.testing.assert_allclose(found, expected, rtol=1e-3, atol=0.05)


def test_a_background_is_found_on_a_coarse_copy(monkeypatch):
    monkeypatch.setattr(whole, "_COARSE_PIXELS", 90 * 180 // 4)
    shaded = field_of(lambda lon, lat: (degrees_from(lon, lat, (0, 20)) < 40) + 2 * np.sin(np.radians(lat)))
    shaded += np.random.default_rng(0).normal(0, 0.1, shaded.shape)
    runs = [geoseg.segment(shaded, background_km=6000, smooth_km=0, chunk_size=size) for size in (None, 60)]
    plain, chunked = (run.to_dataset() for run in runs)
    assert (plain["region"] != chunked["region"]).mean() < 1e-3
    assert abs(plain["background"] - chunked["background"]).mean() < 0.03
    assert runs[1].model.inputs.background == runs[0].model.inputs.background


@pytest.mark.parametrize("kind", ["shapes", "labels"])
def test_each_chunk_takes_its_part_of_a_start(kind):
    field = field_of(disc, rows=60)
    start = geoseg.Cap((60, 0), 2000) if kind == "shapes" else field.roll(lon=15).values > 5
    options = {"start": start, "thresholds": 5, "smooth_km": 0, "max_steps": 1}
    plain, chunked = (geoseg.segment(field, chunk_size=size, **options).labels for size in (None, 60))
    assert (plain != (field > 5)).mean() > 0.05
    assert (plain != chunked).mean() < 5e-3


def test_intervals_add_up_over_chunks(tmp_path):
    field = field_of(lambda lon, lat: degrees_from(lon, lat, (-30, 0)) < 50, rows=60)
    field = field + np.random.default_rng(0).normal(0, 0.4, field.shape)
    zones = geopandas.GeoDataFrame({"name": ["a"]}, geometry=[shapely.box(-60, -80, 60, 80)], crs=4326)
    options = {"uncertainty": True, "smooth_km": 0, "zones": zones}
    plain, chunked = (geoseg.segment(field, chunk_size=size, **options) for size in (None, 40))
    for name in ("regions", "patches", "zones"):
        found, expected = (getattr(run, name) for run in (chunked, plain))
        assert list(found) == list(expected)
        ratios = (found["area_high_km2"] - found["area_low_km2"]) / (
            expected["area_high_km2"] - expected["area_low_km2"]
        )
        assert ratios.between(0.5, 2).all()  # each width comes from 16 replicates
    found, expected = (run.to_geodataframe("bounds") for run in (chunked, plain))
    np.testing.assert_allclose(found["area_km2"], expected["area_km2"], rtol=0.05)
    chunked.save(tmp_path, plots=False)
    assert (
        abs(xr.load_dataset(tmp_path / "fields.nc")["confidence"] - plain.to_dataset()["confidence"]).mean()
        < 0.01
    )


def test_a_map_whose_corners_are_off_the_globe(tmp_path):
    y, x = np.mgrid[:48, :160]
    place = {
        "crs": "+proj=ortho +lat_0=30 +R=6371000",
        "transform": rasterio.Affine(3e5, 0, -72e5, 0, -3e5, 72e5),
    }
    with rasterio.open(tmp_path / "disc.tif", "w", "GTiff", 160, 48, 1, dtype="uint8", **place) as file:
        file.write(np.hypot(y - 24, x - 24) < 9, 1)
    plain, chunked = (geoseg.segment(tmp_path / "disc.tif", chunk_size=size) for size in (None, 24))
    np.testing.assert_allclose(chunked.patches["area_km2"], plain.patches["area_km2"], rtol=5e-3)
    np.testing.assert_allclose(chunked.to_dataset()["cell_area"], plain.to_dataset()["cell_area"], rtol=1e-9)


def test_bands():
    field = field_of(disc, rows=60)
    bands = xr.concat([field, -field], "band").assign_coords(band=["up", "down"])
    plain, chunked = (geoseg.segment(bands, chunk_size=size) for size in (None, 30))
    np.testing.assert_allclose(chunked.regions, plain.regions, rtol=0.01)
    xr.testing.assert_allclose(chunked.to_dataset().compute(), plain.to_dataset(), rtol=0.02)


def test_a_chunk_takes_no_small_patch_for_a_blunder():
    def ponds(lon, lat):
        return 10.0 * (lon < -130) + 10.0 * (degrees_from(lon, lat, (30, 0)) < 3)

    field = field_of(ponds) + np.random.default_rng(0).normal(0, 0.1, (90, 180))
    plain, chunked = (geoseg.segment(field, 2, chunk_size=size) for size in (None, 30))
    assert plain.regions["patches"].tolist() == chunked.regions["patches"].tolist() == [1, 2]


def test_chunks_start_from_the_values_that_the_plain_run_starts_from():
    field = as_field(hills(2, directions(*np.meshgrid(*axes(90))), 30))
    plain, chunked = (geoseg.segment(field, 3, chunk_size=size).labels for size in (None, 45))
    assert (plain != chunked).mean() < 1e-3


def test_spikes_are_judged_on_the_whole_raster():
    field = Scene(2, seed=1).field(rows=90, noise=0.1)
    field[::6, :60:6] = 30
    field[30:57:3, 120] = 30  # too few in their chunk to count as noise there
    plain, chunked = (geoseg.segment(field, 2, chunk_size=size) for size in (None, 30))
    assert plain.regions["patches"].tolist() == chunked.regions["patches"].tolist()
    assert (plain.labels != chunked.labels).mean() < 2e-4
