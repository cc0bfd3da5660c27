"""The folders and the recipe that earlier releases stored still serve."""

import shutil
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import geoseg
from geoseg.cli.main import main
from geoseg.series.recipe import load_recipe
from tests.compatibility.record import months
from tests.series.made import computed, record, write_months

RELEASES = "0.1.0", "0.1.0-5de267c"
in_each_release = pytest.mark.parametrize("stored", RELEASES, indirect=True)


@pytest.fixture(autouse=True)
def stored(request, tmp_path, monkeypatch):
    shutil.unpack_archive(Path(__file__).parent / f"{getattr(request, 'param', RELEASES[0])}.zip", tmp_path)
    monkeypatch.chdir(tmp_path)


def run_recipe(count):
    write_months(months(count), Path("months"))
    recipe = load_recipe(Path("recipe.toml"))
    saving = {name: recipe.options.pop(name) for name in ("plots", "formats")}
    geoseg.segment_series(recipe.source, **recipe.options).save(recipe.output, **saving)
    return Path(recipe.output)


def files_in(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@in_each_release
@pytest.mark.parametrize("name", ["single", "batch/steps/2020-01"])
def test_a_folder_opens_whole(name):
    truth = months(1).values[0]
    geoseg.open_result(name).save("again", plots=False)
    result = geoseg.open_result("again")
    pd.testing.assert_frame_equal(result.patches, pd.read_csv(f"{name}/patches.csv"))
    assert len(result.regions) == len(result.to_geodataframe()) == 2 and len(
        result.to_geodataframe("contours")
    )
    assert np.array_equal(result.labels, truth > 280.5)
    assert result.parameters == record(Path(name))["parameters"]
    assert np.array_equal(geoseg.open_raster(f"{name}/fields.nc", variable="original"), truth)
    assert np.array_equal(geoseg.open_raster(f"{name}/fields.nc", variable="region"), truth > 280.5)


@pytest.mark.parametrize("stored", RELEASES[1:], indirect=True)
def test_a_mesh_folder_opens_whole():
    result, mesh = geoseg.open_result("mesh"), geoseg.icosphere(2)
    heights = mesh.vertices[mesh.faces, 2].mean(axis=1)
    assert np.array_equal(
        result.labels[abs(heights - 0.125) > 0.1], heights[abs(heights - 0.125) > 0.1] > 0.125
    )
    assert result.contours[0][:, 2] == pytest.approx(0.125, abs=0.05)


@pytest.mark.parametrize("start", ["single", "single/regions.geojson", "batch/steps/2020-01"])
def test_a_folder_serves_as_a_start(start):
    months(1).to_netcdf("field.nc")
    with pytest.raises(SystemExit) as stop:
        main(["segment", "field.nc", "--start", start, "--no-plots", "-o", "again"])
    assert not stop.value.code and record(Path("again"))["parameters"]["start"] == start
    then, now = (pd.read_csv(f"{name}/regions.csv")["area_km2"].tolist() for name in ("single", "again"))
    assert now == pytest.approx(then, rel=0.05)


def test_a_new_result_replaces_a_folder_and_keeps_its_columns():
    def names():
        with xr.open_dataset("single/fields.nc") as fields:
            found = {("fields", name) for name in fields.variables}
        for layer in ("regions", "contours"):
            found |= {(layer, name) for name in geopandas.read_file(f"single/{layer}.geojson")}
        for table in ("regions.csv", "patches.csv"):
            found |= {(table, name) for name in pd.read_csv(f"single/{table}")}
        return found | {("run", name) for name in record(Path("single"))}

    then = names()
    geoseg.segment(months(3)[2]).save("single", plots=False)
    assert then <= names() and record(Path("single"))["input"]["time"].startswith("2020-03")


@in_each_release
def test_a_recipe_extends_its_batch_with_the_stored_fit_and_steps():
    fit, steps = record(Path("batch"))["fit"], files_in(Path("batch/steps"))
    batch = run_recipe(3)
    assert computed(batch) == ["2020-03"] and record(batch)["fit"] == fit
    assert steps.items() <= files_in(batch / "steps").items()
    assert pd.read_csv(batch / "tracks.csv")["steps"].tolist() == [3, 3]
    used = record(batch / "steps/2020-03")["parameters"]
    for name in ("region_values", "sigma", "lam", "smooth_km"):
        assert np.allclose(used[name], fit["parameters"][name]), name
    with xr.open_dataset(batch / "fields.nc") as fields:
        assert np.mean(fields["region"].values == (months(3).values > 280.5)) > 0.98


@in_each_release
def test_an_interrupted_batch_is_finished():
    fit = record(Path("batch"))["fit"]
    for name in ("run.json", "tracks.geojson"):  # A run withdraws these until it has finished.
        if Path("batch", name).exists():
            Path("batch", name).rename(Path("batch/.geoseg-batch", name))
    shutil.rmtree("batch/steps/2020-02")
    batch = run_recipe(2)
    assert computed(batch) == ["2020-02"] and record(batch)["fit"] == fit


def test_stored_folders_are_compared():
    found = geoseg.compare("batch/steps/2020-01", "batch/steps/2020-02").scores
    for side, name in (("a", "2020-01"), ("b", "2020-02")):
        assert np.allclose(
            found[f"area_{side}_km2"], pd.read_csv(f"batch/steps/{name}/regions.csv")["area_km2"]
        )
    with pytest.raises(geoseg.InputError, match="one of its steps"):
        geoseg.compare("single", "batch")
