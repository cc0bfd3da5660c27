"""Classes from examples and from probabilities, through the public functions."""

import re

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from scipy.special import softmax

import geoseg
from geoseg import GeosegWarning, InputError
from geoseg.api.findings import doubts_of
from geoseg.api.fit import fit
from geoseg.api.journal import Journal
from geoseg.api.observe import observe_raster
from geoseg.api.options.declared import RASTER_OPTIONS
from geoseg.api.options.option import checked_with_defaults
from geoseg.cli.main import main
from geoseg.earth.body import WGS84

UTM, WEST, NORTH, SIDE = "EPSG:32633", 500_000, 5_000_000, 36
ROWS, COLUMNS = np.indices((SIDE, SIDE))
NAMES = ["water", "forest", "=town"]
TRUTH = np.where(np.hypot(ROWS - 18, COLUMNS - 10) < 7, 0, np.where(COLUMNS < 24, 1, 2))
MEANS = np.array([[9.0, 1], [2, 6], [5, 9]])  # not in rising order
BANDS = MEANS[TRUTH].transpose(2, 0, 1) + np.random.default_rng(0).normal(0, 0.5, (2, SIDE, SIDE))
SPARSE = np.where((ROWS % 3 == 0) & (COLUMNS % 3 == 0), TRUTH, -1)


def write(path, bands, metres=30, west=WEST, names=None, **profile):
    count, height, width = bands.shape
    transform = rasterio.Affine(metres, 0, west, 0, -metres, NORTH)
    with rasterio.open(
        path, "w", "GTiff", width, height, count, UTM, transform, bands.dtype, **profile
    ) as file:
        file.write(bands)
        if names:
            file.descriptions = names
    return path


def box(top, left, size=4):
    return shapely.box(
        WEST + 30 * left, NORTH - 30 * (top + size), WEST + 30 * (left + size), NORTH - 30 * top
    )


def polygons(classes=NAMES, more=()):
    shapes = [box(16, 8), box(2, 2), box(3, 28), *(shape for _, shape in more)]
    return geopandas.GeoDataFrame(
        {"class": [*classes, *(name for name, _ in more)]}, geometry=shapes, crs=UTM
    )


def points():
    rows, columns = np.nonzero(SPARSE >= 0)
    places = geopandas.points_from_xy(WEST + 30 * columns + 15, NORTH - 30 * rows - 15, crs=UTM)
    return geopandas.GeoDataFrame({"Cover": TRUTH[rows, columns]}, geometry=places)


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    path = write(tmp_path_factory.mktemp("scene") / "scene.tif", BANDS, names=["red", "nir"])
    return geoseg.open_raster(path, variable=["red", "nir"])


@pytest.fixture(autouse=True)
def two_folds_of_one_mode(monkeypatch):
    """For speed. tests/stats covers the classifier in full."""
    monkeypatch.setattr("geoseg.stats.classifier.validation._FOLDS", 2)
    monkeypatch.setattr("geoseg.stats.classifier.members._MOST_MODES", 1)


def learnt(scene, examples, **options):
    """The fit alone, since the curves add nothing to how examples are read."""
    options = checked_with_defaults(RASTER_OPTIONS, {"examples": examples, **options})
    return fit(observe_raster(scene, scene, options, Journal())).model


def counts(model):
    return model.diagnostics["examples"]["cross_validation"]["examples"]


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson", "a.csv"])
def test_points_from_any_file_label_their_own_pixels(scene, tmp_path, name):
    table, path = points().to_crs("EPSG:3035" if name == "a.shp" else "EPSG:4326"), tmp_path / name
    if name == "a.csv":
        pd.DataFrame({"lon": table.geometry.x, "lat": table.geometry.y, "cover": table["Cover"]}).to_csv(path)
    else:
        table.to_file(path)
    model = learnt(scene, path, class_column="cover")
    assert model.names == ["0", "1", "2"]
    assert counts(model) == np.bincount(SPARSE[SPARSE >= 0]).tolist()
    assert model.diagnostics["examples"]["cross_validation"]["accuracy"] == 1


@pytest.mark.parametrize("kind", ["file", "finer", "coarser", "array", "DataArray"])
def test_a_raster_of_examples_may_have_any_grid(scene, tmp_path, kind):
    classes, expected = SPARSE.astype(np.int16), np.bincount(SPARSE[SPARSE >= 0])
    if kind == "finer":
        classes = np.full((3 * SIDE, 3 * SIDE), -1, np.int16)
        classes[::3, ::3] = SPARSE
    elif kind == "coarser":
        classes = np.full((SIDE // 2, SIDE // 2), -1, np.int16)
        classes[8:10, 4], classes[0, :2], classes[0, -2:], expected = 0, 1, 2, np.array([8, 8, 8])
    examples = {"array": classes, "DataArray": scene.isel(band=0, drop=True).copy(data=SPARSE)}.get(kind)
    if examples is None:
        examples = write(tmp_path / "a.tif", classes[None], 30 * SIDE / len(classes))
    assert counts(learnt(scene, examples)) == expected.tolist()


@pytest.mark.parametrize(
    ("classes", "options", "names"),
    [
        (NAMES, {}, NAMES),
        ([80, 10, 100.0], {}, ["10", "80", "100"]),
        (NAMES, {"names": "forest,=town,water"}, ["forest", "=town", "water"]),
    ],
)
def test_the_order_of_classes(scene, classes, options, names):
    model = learnt(scene, polygons(classes), **options)
    assert (model.names, counts(model)) == (names, [16, 16, 16])


def test_categories_order_the_classes_and_a_tiny_polygon_counts_as_a_point(scene):
    table = polygons(more=[("forest", box(30, 3, 0.3))])
    table["class"] = pd.Categorical(table["class"], ["unused", "forest", "water", "=town"])
    model = learnt(scene, table)
    assert (model.names, counts(model)) == (["forest", "water", "=town"], [17, 16, 16])


@pytest.mark.parametrize(
    ("examples", "message", "expected"),
    [
        (polygons(more=[("water", box(500, 0))]), "1 of the 4 shapes .* outside the scene", [16, 16, 16]),
        (polygons(more=[("water", box(2, 2, 1))]), "share 1 pixels", [16, 15, 16]),
        (polygons(more=[(None, box(30, 2))]), "1 of the 4 features .* no class", [16, 16, 16]),
        (polygons([0, 1, 3]), "skip a number", [16, 16, 16]),
        (polygons(["a", "b", "B"]), "only in letter case", [16, 16, 16]),
        (
            polygons(more=[("park", box(28, 2))]),
            "confused.*('park' as 'forest'|'forest' as 'park')",
            [16] * 4,
        ),
    ],
)
def test_doubtful_examples_are_warned_of(scene, examples, message, expected):
    model = learnt(scene, examples)
    assert re.search(message, " ".join(doubts_of(model, "scene")))
    assert counts(model) == expected


def test_the_warnings_reach_the_user(scene):
    with pytest.warns(GeosegWarning, match="outside the scene"):
        geoseg.segment(scene, examples=polygons(more=[("water", box(500, 0))]))


@pytest.mark.parametrize(
    ("examples", "options", "message"),
    [
        (polygons().set_crs(None, allow_override=True), {}, "No CRS .* set_crs"),
        (polygons().set_crs("EPSG:32634", allow_override=True), {}, "outside .* Check the CRS"),
        (points().set_crs("EPSG:4326", allow_override=True), {}, "off the globe"),
        (polygons(), {"class_column": "kind"}, "no column 'kind' .* one of class"),
        (polygons(["a"] * 3), {}, "not 1: a. Add examples"),
        (polygons(more=[("road", box(30, 2, 1))]), {}, "class 'road' has 1"),
        (polygons(more=[("road", box(30, 2).exterior)]), {}, "Buffer them"),
        (polygons().geometry, {}, "column of classes"),
        (SPARSE, {"n_regions": 4}, "3 classes.* Leave out --regions"),
        (SPARSE, {"thresholds": 4}, "thresholds cannot apply"),
        (SPARSE, {"probabilities": True}, "Give one of them"),
        (None, {"class_column": "class"}, "Give --examples too"),
        (None, {"probabilities": True}, "not probabilities"),
        (SPARSE[1:], {}, r"shape \(35, 36\)"),
        (SPARSE / 2, {}, "whole numbers"),
        (SPARSE, {"class_column": "class"}, "Leave out --class-column"),
        ("missing.gpkg", {}, "no such file"),
    ],
)
def test_bad_examples_are_refused(scene, examples, options, message):
    with pytest.raises(InputError, match=message):
        learnt(scene, examples, **options)


def test_a_raster_of_examples_elsewhere_is_refused(scene, tmp_path):
    with pytest.raises(InputError, match="outside"):
        learnt(scene, write(tmp_path / "a.tif", SPARSE[None].astype(np.int16), west=WEST + 90_000))


def wrong(result):
    return np.mean(result.labels.values != TRUTH)


def test_the_command_makes_a_named_map_and_a_model_that_applies_again(scene, tmp_path, capsys):
    polygons().to_file(tmp_path / "training.gpkg")
    words = ["segment", scene.encoding["source"], "--examples", str(tmp_path / "training.gpkg")]
    with pytest.raises(SystemExit) as stop:
        main([*words, "-o", str(tmp_path / "out"), "--no-plots"])
    assert not stop.value.code
    assert "accuracy is 100%" in " ".join(capsys.readouterr().err.split())
    saved = geoseg.open_result(tmp_path / "out")
    assert saved.regions["name"].tolist() == NAMES and wrong(saved) < 0.005
    again = geoseg.segment(scene.isel(band=[1, 0]), model=tmp_path / "out")
    np.testing.assert_array_equal(again.labels, saved.labels)
    with pytest.raises(InputError, match="fitted to the bands red, nir"):
        geoseg.segment(scene.isel(band=0), model=tmp_path / "out")


@pytest.mark.parametrize("kind", ["polygons", "raster"])
def test_chunks_learn_what_a_plain_run_does(scene, tmp_path, kind, monkeypatch):
    monkeypatch.setattr("geoseg.api.chunked.examples._SIZE", 18)
    examples = polygons() if kind == "polygons" else write(tmp_path / "a.tif", SPARSE[None].astype(np.int16))
    plain, chunked = (geoseg.segment(scene, examples=examples, chunk_size=size) for size in (None, 18))
    assert (chunked.model.names, counts(chunked.model)) == (plain.model.names, counts(plain.model))
    assert np.mean(chunked.labels.values != plain.labels.values) < 0.002


@pytest.mark.parametrize("chunk_size", [None, 36])
def test_a_batch_pools_its_steps_in_one_model(tmp_path, chunk_size):
    paths = [
        write(tmp_path / f"scene_2020-0{month}-01.tif", BANDS + month, names=["red", "nir"])
        for month in (1, 2)
    ]
    polygons().to_file(tmp_path / "training.gpkg")
    series = geoseg.segment_series(paths, examples=tmp_path / "training.gpkg", chunk_size=chunk_size)
    series.save(tmp_path / "out", plots=False)
    steps = [geoseg.open_result(folder) for folder in sorted((tmp_path / "out" / "steps").iterdir())]
    assert [counts(step.model) for step in steps] == [[32, 32, 32]] * 2
    assert all(step.regions["name"].tolist() == NAMES and wrong(step) < 0.005 for step in steps)


def on_globe(sphere, path):
    lon, lat = WGS84.to_lonlat(sphere.vertices)
    roles = {"cf_role": "mesh_topology", "node_coordinates": "lon lat", "face_node_connectivity": "faces"}
    variables = {
        "mesh": ((), 0, roles),
        "lon": ("node", lon, {"units": "degrees_east"}),
        "lat": ("node", lat, {"units": "degrees_north"}),
        "faces": (("face", "corner"), sphere.faces, {"start_index": 0}),
    }
    xr.Dataset(variables).to_netcdf(path)
    return geoseg.open_mesh(path)


def test_examples_and_probabilities_on_a_mesh(tmp_path):
    sphere = on_globe(geoseg.icosphere(3), tmp_path / "globe.nc")
    height = sphere.vertices[:, 2]
    truth, noise = (height < 0.3).astype(int), np.random.default_rng(0).normal(0, 0.15, len(height))
    lon, lat = np.tile(np.arange(-150, 180, 30), 2), np.repeat([50, -30], 11)
    table = geopandas.GeoDataFrame(
        {"id": (lat < 0) * 1}, geometry=geopandas.points_from_xy(lon, lat), crs=4326
    )
    sparse = np.where(np.arange(len(truth)) % 5, -1, truth)
    for values, options in (
        (noise - truth, {"examples": sparse}),
        (noise - truth, {"examples": table}),
        ((truth + noise).clip(0, 1), {"probabilities": True}),
    ):
        labels = geoseg.segment_mesh(sphere, values, **options).labels
        assert np.mean(labels != (height[sphere.faces].mean(axis=1) < 0.3)) < 0.03
    with pytest.raises(InputError, match="not in longitude and latitude"):
        geoseg.segment_mesh(geoseg.icosphere(3), noise, examples=table)


@pytest.mark.parametrize(
    ("whole", "nodata", "chunk_size"), [(255, None, None), (100, 0, None), (100, None, 18)]
)
def test_probabilities_in_bytes_become_a_clean_named_map(tmp_path, whole, nodata, chunk_size):
    logits = 4 * np.eye(3)[TRUTH] + np.random.default_rng(0).normal(0, 1.5, (SIDE, SIDE, 3))
    layers = np.round(whole * softmax(logits, axis=2)).astype(np.uint8).transpose(2, 0, 1)
    layers[:, :2] = 0
    path = write(tmp_path / "p.tif", layers, names=NAMES, nodata=nodata, photometric="minisblack")
    result = geoseg.segment(path, probabilities=True, chunk_size=chunk_size)
    assert result.regions["name"].tolist() == NAMES and len(result.patches) == 3
    assert (result.labels.values[:2] == -1).all()
    assert np.mean(result.labels.values[2:] != TRUTH[2:]) < 0.01 < np.mean(logits.argmax(axis=2) != TRUTH)
    with pytest.raises(InputError, match="not probabilities"):
        geoseg.segment(write(tmp_path / "q.tif", 1 + np.abs(logits.T), names=NAMES), model=result.model)
