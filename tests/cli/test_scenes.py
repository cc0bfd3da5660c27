"""Scenes through the commands and the public functions."""

import json

import numpy as np
import pytest
import xarray as xr

import geoseg
from geoseg.cli.main import main
from tests.io.scenes.made import bands, index_of, write_bands

MADE = bands()
WATER = [
    "--expression",
    "max(B03 - B11, -1e9) / (B03 + B11)",
    "--valid",
    "SCL in (4, 6)",
    "--valid",
    "B03 > 0",
]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_bands(tmp_path_factory.mktemp("bands"), MADE)


def command(*words):
    with pytest.raises(SystemExit) as exit:
        main(list(map(str, words)))
    return exit.value.code or 0


def test_a_scene_gives_the_regions_of_the_field_made_by_hand(files, tmp_path):
    assert command("segment", *files, *WATER, "--stats", "B11", "-o", tmp_path, "--no-plots") == 0
    by_hand = geoseg.open_raster(files[0]).copy(data=index_of(MADE).astype("f4"))
    found = xr.load_dataset(tmp_path / "fields.nc", mask_and_scale=False)["region"]
    np.testing.assert_array_equal(found, geoseg.segment(by_hand).labels)
    assert json.loads((tmp_path / "run.json").read_text())["input"]["files"] == files
    assert "mean_B11" in (tmp_path / "regions.csv").read_text()


def test_info_names_the_bands(files, capsys):
    assert command("info", *files[:2]) == 0
    assert "B03, B11" in capsys.readouterr().out


def test_a_mask_of_several_codes_is_warned_of(files):
    with pytest.warns(geoseg.GeosegWarning, match="several codes.*--valid"):
        geoseg.segment(files[0], mask=files[2], thresholds=41500, scale_km=0)


def test_a_scene_with_nothing_valid_is_refused(files):
    with pytest.raises(geoseg.InputError, match="Check the codes in --valid"):
        geoseg.segment(files, valid="SCL == 99")


def test_a_mesh_takes_an_expression_and_a_condition():
    mesh = geoseg.icosphere(3)
    found = geoseg.segment_mesh(mesh, expression="2 * z", valid="x > 0", thresholds=1)
    x, _, z = mesh.vertices.T
    by_hand = geoseg.segment_mesh(mesh, np.where(x > 0, 2 * z, np.nan), thresholds=1)
    np.testing.assert_array_equal(found.regions, by_hand.regions)
