from pathlib import Path

import pytest
import xarray as xr

from geoseg import InputError, segment_series
from geoseg.series.recipe import load_recipe
from tests.series.made import command, drifting, write_months

RECIPES = sorted((Path(__file__).parents[2] / "recipes").glob("*.toml"))


@pytest.mark.parametrize("path", RECIPES, ids=lambda path: path.stem)
def test_every_recipe_loads_and_fits(path):
    recipe = load_recipe(path)
    assert recipe.output == path.stem
    if {"expression", "examples"} & set(recipe.options):  # test_scenes.py runs these on their bands
        return
    parameters = segment_series(drifting(1), **recipe.options).parameters
    expected = recipe.options.get("n_regions") or len(recipe.options.get("thresholds", [0])) + 1
    assert len(parameters["region_values"]) == expected


def test_paths_start_from_the_recipe(tmp_path):
    home = tmp_path / "study [2]"
    home.mkdir()
    write_months(drifting(3), home / "in")
    (home / "r.toml").write_text('format_version = 1\ninputs = "in/*.nc"\noutput = "out"\nregions = 3')
    recipe = load_recipe(home / "r.toml")
    assert len(segment_series(recipe.source)) == 3
    assert (Path(recipe.output), recipe.options) == (home / "out", {"n_regions": 3})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("regoins = 3", "Did you mean 'regions'"),
        ("scale-km = 3", "Did you mean 'scale_km'"),
        ('regions = "3"', "whole number"),
        ('example = "discs"', "drifting-discs"),
        ('example = "drifting-discs"\ninputs = "a.nc"', "Remove one"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    (tmp_path / "r.toml").write_text(f"format_version = 1\n{text}")
    with pytest.raises(InputError, match=message):
        load_recipe(tmp_path / "r.toml")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a.nc"], "--output"),
        ([RECIPES[-1]], "names no inputs"),
        (["a.nc", "-o", "x", "--workers", 2, "--scheduler", "127.0.0.1:1"], "not both"),
    ],
)
def test_bad_usage_exits_with_2(arguments, message, capsys):
    assert command(*arguments) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "units", "highest", "thresholds"),
    [
        ("sea-ice-extent", "", 100, [15]),
        ("sea-ice-extent", "percent", 1, [15]),
        ("sea-ice-extent", "", 1, None),
        ("warm-pool", "", 303, [301.15]),
        ("warm-pool", "", 30, None),
    ],
)
def test_thresholds_follow_the_units_stated_or_evident(name, units, highest, thresholds):
    recipe = load_recipe(Path(__file__).parents[2] / "recipes" / f"{name}.toml")
    assert recipe.thresholds_for(xr.DataArray([0, highest], attrs={"units": units})) == thresholds
