"""A saved result opens as the same result, and a result's parameters can be given again."""

import json
import shutil

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import geoseg
from geoseg import InputError
from geoseg.api.results import mesh_globe
from geoseg.api.results.base import parts_of
from geoseg.io.writers import netcdf
from geoseg.surface.mesh import Globe, Origin, with_origin
from geoseg.view.words import notes_on
from tests.scenes import degrees_from, field_of

pytestmark = pytest.mark.filterwarnings("ignore::geoseg.GeosegWarning")

ZONES = geopandas.GeoDataFrame(
    {"name": ["NA", "007"]}, geometry=shapely.box([0, -60], 0, [60, 0], 60), crs=4326
)


def disc(seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.1, (30, 60))
    return field_of(lambda lon, lat: (degrees_from(lon, lat, (10, 20)) < 40) + noise, 30)


def mesh_result(on_globe, on):
    mesh = geoseg.icosphere(3)
    x, y, z = mesh.vertices.T
    if on_globe:
        place = Globe(np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(z)), mesh.faces)
        mesh = with_origin(mesh, Origin(globe=place))
    values = (z > 0.3) + 0.1 * np.random.default_rng(0).normal(size=len(z))
    values = values if on == "vertex" else values[mesh.faces].mean(axis=1)
    return geoseg.segment_mesh(mesh, values, names=["NA", "=1"], uncertainty=True)


def assert_same(again, seg):
    assert type(again) is type(seg)
    for name in ("regions", "patches"):
        pd.testing.assert_frame_equal(getattr(again, name), getattr(seg, name), check_dtype=False)
    np.testing.assert_array_equal(again.labels, seg.labels)
    np.testing.assert_array_equal(again.restore(), seg.restore())
    assert again.model == seg.model
    assert (again.parameters, again.events, repr(again)) == (seg.parameters, seg.events, repr(seg))


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    bands = xr.Dataset({"a": disc(), "b": disc(1)})
    seg = geoseg.segment(bands, variable=["a", "b"], names=["NA", "=1"], zones=ZONES, uncertainty=True)
    seg.save(folder := tmp_path_factory.mktemp("saved"), plots=False)
    return seg, folder


def test_a_raster_opens_whole_and_needs_its_folder_no_more(saved, tmp_path):
    seg, folder = saved
    again = geoseg.open_result(shutil.copytree(folder, tmp_path / "copy"))
    shutil.rmtree(tmp_path / "copy")
    assert_same(again, seg)
    assert repr(again).startswith("<geoseg.Segmentation: a and b in 2 regions")
    xr.testing.assert_equal(again.to_dataset(), seg.to_dataset())
    pd.testing.assert_frame_equal(again.zones, seg.zones, check_dtype=False)
    pd.testing.assert_frame_equal(geoseg.zone_table(again, ZONES), geoseg.zone_table(seg, ZONES))
    for layer in ("regions", "contours", "bounds"):
        found, wanted = again.to_geodataframe(layer), seg.to_geodataframe(layer)
        assert list(found) == list(wanted)
        assert found.geom_equals_exact(wanted, 0).all()
    again.save(tmp_path / "again", plots=False, formats=["gpkg", "geotiff"])
    assert_same(geoseg.open_result(tmp_path / "again"), seg)


def test_a_raster_beyond_memory_opens_lazily(saved, tmp_path, monkeypatch):
    monkeypatch.setattr(netcdf, "MOST_PIXELS", 100)
    again = geoseg.open_result(saved[1])
    assert again.labels.chunks
    again.save(tmp_path, plots=False, formats=["geotiff"])
    assert_same(geoseg.open_result(tmp_path), saved[0])
    np.testing.assert_array_equal(geoseg.open_raster(tmp_path / "region.tif"), saved[0].labels)


@pytest.mark.parametrize("on_globe, on", [(False, "vertex"), (True, "face")])
def test_a_mesh_opens_whole(tmp_path, monkeypatch, on_globe, on):
    monkeypatch.setattr(mesh_globe, "_MAP_PIXELS", 5000)
    seg = mesh_result(on_globe, on)
    seg.save(tmp_path / "first", plots=False)
    geoseg.open_result(tmp_path / "first").save(tmp_path / "second", plots=False)
    again = geoseg.open_result(tmp_path / "second")
    assert_same(again, seg)
    np.testing.assert_array_equal(again.confidence, seg.confidence)
    np.testing.assert_array_equal(again.contours[0], seg.contours[0])
    if on_globe:
        assert xr.load_dataset(tmp_path / "second/fields.nc")["region"].flag_meanings == "NA 1"
        found, wanted = (parts_of(each).fields.for_maps() for each in (again, seg))
        assert (found["region"] == wanted["region"]).mean() > 0.995


@pytest.mark.parametrize("name", ["run.json", "regions.geojson", "fields.nc", "patches.csv"])
def test_a_damaged_folder_is_refused(saved, tmp_path, name):
    folder = shutil.copytree(saved[1], tmp_path / "copy")
    (folder / name).write_bytes(b"" if name.endswith("csv") else (folder / name).read_bytes()[:99])
    with pytest.raises(InputError, match="Run it again"):
        geoseg.open_result(folder)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"expression": "-value", "valid": "value < 1.1"},
        {"thresholds": 0.5, "body": 1737.4},
        {"mask": ZONES, "stats": disc(2), "error": 0.1, "names": "a,b"},
    ],
)
def test_the_parameters_give_the_same_regions_again(options):
    seg = geoseg.segment(disc(), **options)
    again = geoseg.segment(disc(), **seg.parameters)
    assert list(again.regions) == list(seg.regions)
    assert list(again.regions["area_km2"]) == pytest.approx(list(seg.regions["area_km2"]), rel=0.01)


def test_intervals_say_what_they_cover(saved):
    assert "effect of noise" in notes_on(saved[0].regions)[0]
    assert not notes_on(saved[0].regions[["region", "area_km2"]])


def test_a_saved_model_brings_its_names(saved):
    bands = xr.Dataset({"a": disc(3), "b": disc(4)})
    assert list(geoseg.segment(bands, variable=["a", "b"], model=saved[1]).regions["name"]) == ["NA", "=1"]


def test_stored_parameters_say_what_they_lack():
    stored = json.loads(json.dumps(geoseg.segment(disc(), mask=ZONES, body=1000).parameters))
    with pytest.raises(InputError, match="Give mask again"):
        geoseg.segment(disc(), **stored)
    assert geoseg.segment(disc(1), **stored | {"mask": None}).parameters["body"] == stored["body"]
