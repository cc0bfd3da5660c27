"""Choosing the number of regions."""

import json

import numpy as np
import pytest

import geoseg
from tests.rough import Rough
from tests.scenes import Scene, field_of


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_smooth_regions_are_counted(count):
    assert geoseg.segment(Scene(count, seed=1).field(90, 0.3), "auto").parameters["n_regions"] == count


@pytest.mark.parametrize(("shape", "noise"), [("ragged", "white"), ("thin", "white"), ("smooth", "unequal")])
def test_blends_and_loud_noise_are_no_regions(shape, noise):
    scene = Rough(shape, seed=2, rows=120)
    assert geoseg.segment(scene.field(noise), "auto").parameters["n_regions"] == scene.n_regions


def test_on_a_slope_no_number_stands_out(tmp_path):
    with pytest.warns(geoseg.GeosegWarning, match="No number of regions stands out"):
        geoseg.segment(field_of(lambda lon, lat: lat, 45), "auto").save(tmp_path / "out")
    census = json.loads((tmp_path / "out" / "run.json").read_text())["census"]
    assert not census["stands_out"]
    assert [each["n_regions"] for each in census["tried"]][:4] == [1, 2, 3, 4]
    assert "No number stands out" in (tmp_path / "out" / "report.html").read_text()


def test_the_regions_of_a_mesh_are_counted():
    mesh = geoseg.icosphere(4)
    values = np.digitize(mesh.vertices[:, 2], [-0.4, 0.3]) + np.random.default_rng(0).normal(0, 0.2, 2562)
    assert len(geoseg.segment_mesh(mesh, values, "auto").regions) == 3


@pytest.mark.parametrize(("count", "options"), [("auto", {"thresholds": 1}), ("many", {})])
def test_a_number_that_cannot_be_chosen_is_refused(count, options):
    with pytest.raises(geoseg.InputError, match="auto"):
        geoseg.segment(Scene(2).field(20), count, **options)
