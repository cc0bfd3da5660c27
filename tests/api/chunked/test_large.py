"""The way of a raster beyond memory, with the limits made small."""

import json

import dask.array as da
import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from distributed import LocalCluster

import geoseg
from geoseg.api.chunked import possible, run
from geoseg.chunks import sample
from geoseg.cli.main import main
from geoseg.io import reading, windows
from geoseg.io.files import known_formats
from tests.folders import assert_sound
from tests.scenes import axes, degrees_from, field_of

SIDE, METRES = 256, 30
LAKES = [(128, 128, 40), (128, 30, 20), (200, 128, 15)]  # row, column and radius, all on seams


@pytest.fixture(autouse=True)
def small_memory(monkeypatch):
    known_formats()  # imported now, or the readers would keep the small limit
    monkeypatch.setattr(reading, "MOST_PIXELS", 50_000)
    monkeypatch.setattr(windows, "_TILE", (32, 64))
    for module in (sample, possible):
        monkeypatch.setattr(module, "FITTED_WHOLE", 10_000)
    monkeypatch.setattr(sample, "_SIDE", 32)
    monkeypatch.setattr(sample, "_SQUARES_A_SIDE", 4)
    monkeypatch.setattr(run, "size_for", lambda *_: 128)


@pytest.fixture(scope="module")
def tile(tmp_path_factory):
    rows, columns = np.mgrid[:SIDE, :SIDE] + 0.5
    water = sum(np.clip(0.5 + radius - np.hypot(rows - y, columns - x), 0, 1) for y, x, radius in LAKES)
    values = 1 - water + np.random.default_rng(0).normal(0, 0.1, water.shape)
    values[:32, :80] = -9999  # untagged, and filling a whole tile
    path = tmp_path_factory.mktemp("tile") / "tile.tif"
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(METRES, 0, 497_000, 0, -METRES, 5_000_000)}
    with rasterio.open(path, "w", "GTiff", SIDE, SIDE, 1, dtype="float32", **place) as file:
        file.write(values, 1)
    return path


def command(*words, name="segment"):
    with pytest.raises(SystemExit) as exit:
        main([name, *map(str, words)])
    return exit.value.code or 0


def test_the_same_command_on_a_scheduler(tile, tmp_path, capsys):
    out, options = tmp_path / "out", ("--format", "zarr", "--format", "geotiff")
    zones = tmp_path / "zones.geojson"
    geopandas.GeoDataFrame({"name": ["all"]}, geometry=[shapely.box(14, 44, 16, 46)], crs=4326).to_file(zones)
    options += ("--zones", zones)
    here = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **here) as cluster:
        assert (
            command(tile, "-o", out, "--smooth-km", 0.1, *options, "--scheduler", cluster.scheduler_address)
            == 0
        )
    said = capsys.readouterr().err
    assert "4 of 4 chunks" in said
    assert said.count("-9999 looks like a fill value") == 1
    assert {path.name for path in tmp_path.iterdir()} == {"out", "zones.geojson"}
    assert_sound(out)
    assert (out / "map.png").exists()
    assert json.loads((out / "run.json").read_text())["chunks"]["pixels_fitted"] == 128**2
    true_km2 = [np.pi * (radius * METRES / 1000 / 0.9996) ** 2 for *_, radius in LAKES]
    np.testing.assert_allclose(
        pd.read_csv(out / "patches.csv").query("region == 0")["area_km2"], true_km2, 5e-3
    )

    for column, slack in (("area_km2", 1e-6), ("mean", 5e-3)):
        whole, in_zone = (pd.read_csv(out / f"{name}.csv")[column] for name in ("regions", "zones"))
        np.testing.assert_allclose(in_zone, whole, atol=slack)

    fields = xr.load_dataset(out / "fields.nc")
    assert fields["original"].isnull().sum() == 32 * 80
    xr.testing.assert_equal(xr.open_zarr(out / "fields.zarr").compute(), fields)
    with rasterio.open(out / "restored.tif") as written, rasterio.open(tile) as source:
        assert written.transform.almost_equals(source.transform)
        assert written.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        np.testing.assert_array_equal(written.read(1), fields["restored"])


def test_info_describes_it_from_a_sample(tile, capsys):
    assert command(tile, name="info") == 0
    said = capsys.readouterr().out
    assert "256 × 256 cells of about 0.03 km" in said
    assert "It runs in chunks" in said


def test_a_dask_array_is_never_loaded_whole(monkeypatch):
    field, loaded = field_of(lambda lon, lat: degrees_from(lon, lat, (0, 0)) < 50), []
    compute = da.Array.compute
    monkeypatch.setattr(
        da.Array, "compute", lambda self, **how: loaded.append(self.size) or compute(self, **how)
    )
    monkeypatch.setattr(xr.Variable, "load", None)
    result = geoseg.segment(field.chunk(45))
    fields = result.to_dataset()
    assert 0 < max(loaded) <= field.size / 3
    assert all(each.chunks for each in (result.labels, result.restore(), *fields.values()))
    del result  # the arrays keep their files
    assert np.mean(fields["region"].values != field.values) < 1e-3


def test_a_dask_array_that_fits_still_takes_every_option():
    steps = []
    geoseg.segment(field_of(lambda lon, lat: lat > 0).chunk(45), callback=steps.append)
    assert steps


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"error_km": 50}, "--error-km reaches beyond"),
        ({"callback": print}, "too large for memory.*callback cannot work"),
        ({"smooth_km": 50}, "--smooth-km, a chunk would need"),
        ({"log": True}, "no logarithm"),
    ],
)
@pytest.mark.filterwarnings("ignore::geoseg.GeosegWarning")
def test_what_cannot_work_in_chunks_is_refused(tile, options, words):
    with pytest.raises(geoseg.InputError, match=words):
        geoseg.segment(tile, **options)


def test_beyond_the_limit_nothing_is_read():
    def unread(block):
        raise AssertionError

    lon, lat = axes(50_000)
    values = da.zeros((len(lat), len(lon)), chunks=25_000).map_blocks(unread, meta=np.empty((0, 0)))
    with pytest.raises(geoseg.InputError, match="limit is 4,000,000,000"):
        geoseg.segment(xr.DataArray(values, {"lat": lat, "lon": lon}))


def test_a_curvilinear_grid_is_refused():
    lon, lat = np.meshgrid(np.arange(20.0), np.arange(20.0))
    coords = {"lat": (("j", "i"), lat + lon / 10), "lon": (("j", "i"), lon)}
    with pytest.raises(geoseg.InputError, match="curvilinear"):
        geoseg.segment(xr.DataArray(lat, coords, ("j", "i")), chunk_size=16)
