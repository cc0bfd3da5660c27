"""Each recipe shows the behaviour that the paper describes, on its stand-in and on the real file."""

import importlib
from pathlib import Path

import meshio
import numpy as np
import pytest
from PIL import Image

from tests import shapes

RECIPES = Path(__file__).parents[2] / "recipes" / "paper"
BUNNY = "meshes/bunny.ply"
MERRA = "netcdf/merra_2014/MERRA300.prod.assim.tavgM_2d_rad_Nx.201401.SUB.nc"


@pytest.fixture(autouse=True)
def _recipes_can_be_imported(monkeypatch):
    monkeypatch.syspath_prepend(RECIPES)


@pytest.fixture
def path(request):
    """A real file, or None for the stand-in."""
    return request.param and request.getfixturevalue("real_data") / request.param


def on_stand_in_and(name):
    return pytest.mark.parametrize("path", [None, name], ids=["stand-in", "real"], indirect=True)


def numbers_of(recipe, path):
    return importlib.import_module(recipe).run(path).numbers


@on_stand_in_and(BUNNY)
def test_one_curve_splits_into_three(path):
    numbers = numbers_of("bunny_discs", path)
    assert numbers["converged"]
    assert (numbers["curves at the start"], numbers["curves at the end"]) == (1, 3)
    assert numbers["events"]["split"] >= 2
    assert "seed" not in numbers["events"]
    assert numbers["mismatch"] < 0.03


@on_stand_in_and(BUNNY)
def test_triple_junctions_form(path):
    numbers = numbers_of("bunny_junctions", path)
    assert numbers["converged"]
    assert (numbers["curves at the start"], numbers["curves at the end"], numbers["junctions"]) == (2, 3, 2)
    assert numbers["events"]["junction_creation"] >= 1
    assert numbers["mismatch"] < 0.03


@on_stand_in_and(BUNNY)
def test_the_restoration_is_best_at_a_middle_lambda(path):
    numbers = numbers_of("bunny_restoration", path)
    first, *middle, last = numbers["error by λ"].values()
    assert numbers["converged"]
    assert min(middle) < 0.7 * min(first, last)
    assert min(middle) < 0.3 * numbers["error of the noisy image"]


@pytest.mark.parametrize("from_file", [False, True])
def test_on_the_torus_junctions_form_and_a_curve_splits(tmp_path, from_file):
    vertices, faces = shapes.torus(50, 20, around=150, across=64)
    meshio.write_points_cells(tmp_path / "torus.vtu", vertices + 7, {"triangle": faces})
    numbers = numbers_of("torus", tmp_path / "torus.vtu" if from_file else None)
    assert numbers["converged"]
    assert numbers["events"]["junction_creation"] >= 1
    assert numbers["events"]["split"] >= 1
    assert (numbers["junctions"], numbers["patches by region"]) == (2, [2, 1, 1, 1])
    assert numbers["mismatch"] < 0.03


def test_chromaticity_finds_the_lips_and_rgb_does_not():
    numbers = numbers_of("lips", None)
    assert numbers["cb: converged"]
    assert numbers["cb: mismatch"] < 0.08
    assert numbers["rgb: mismatch"] > 1


def test_lips_are_found_on_a_scan_in_its_own_units(tmp_path):
    mesh, colours, lips = importlib.import_module("lips").generated_face()
    rows = np.column_stack([np.full(len(colours), 3), mesh.faces, np.round(colours * 255)])
    with (tmp_path / "scan.off").open("w") as file:
        np.savetxt(
            file, mesh.vertices * 90 + 40, header=f"OFF\n{len(mesh.vertices)} {len(rows)} 0", comments=""
        )
        np.savetxt(file, rows, "%d")
    area = importlib.import_module("surfaces").face_areas(mesh)[lips].sum()
    assert numbers_of("lips", tmp_path / "scan.off")["cb: area found"] == pytest.approx(area, rel=0.08)


@on_stand_in_and(MERRA)
def test_longwave_radiation_divides_and_is_restored(path):
    numbers = numbers_of("longwave", path)
    assert numbers["converged"]
    assert min(numbers["events"]["split"], numbers["events"]["merge"]) >= 1
    cold, warm = numbers["means"]
    assert 190 < cold < 220
    assert 250 < warm < 285
    assert numbers["residual of the two means"] < 0.6 * numbers["standard deviation"]
    residuals = np.array([numbers["residual of the two means"], *numbers["residual by λ"].values()])
    assert np.all(residuals[1:] < 0.8 * residuals[:-1])


@on_stand_in_and("neo/net_radiation_march.png")
def test_net_radiation_divides_alike_with_noise_and_is_restored(path):
    numbers = numbers_of("net_radiation", path)
    assert numbers["converged"]
    assert min(numbers["events"]["split"], numbers["events"]["merge"]) >= 1
    assert min(numbers["share of the globe"]) > 0.08
    assert numbers["patches by region"][:2] == [2, 1]  # the two polar caps, and the tropics
    assert numbers["share that the noise moves"] < 0.05
    errors = numbers["error by λ"]
    assert errors[1000] < min(errors[100], 0.25 * numbers["error of the noisy picture"])


@pytest.mark.parametrize("recipe", ["torus", "longwave"])
def test_a_recipe_says_that_it_has_no_file_and_draws_its_steps(tmp_path, capsys, recipe):
    main = importlib.import_module("report").main
    main(importlib.import_module(recipe).run, ["-o", str(tmp_path / "steps.png")])
    assert "generated stand-in" in capsys.readouterr().out
    with Image.open(tmp_path / "steps.png") as picture:
        assert np.mean(np.asarray(picture.convert("L")) < 240) > 0.1
