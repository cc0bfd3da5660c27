"""A batch groups bands and tiles by date."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from geoseg import InputError, segment_series
from geoseg.series.inputs.reading import read_step
from geoseg.series.inputs.steps import list_steps
from geoseg.series.recipe import load_recipe
from tests.io.scenes.made import SIDE, bands, fine, index_of, write, write_bands, write_item
from tests.series.made import drifting

RECIPES = Path(__file__).parents[2] / "recipes"
WATER = {"expression": "(B03 - B11) / (B03 + B11)", "valid": "SCL in (4, 5, 6)"}
DAYS = {"20200601": bands(12), "20200611": bands(18, seed=1)}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two tiles of three bands, seen 20 seconds apart, on two days."""
    folder = tmp_path_factory.mktemp("tiles")
    for day, made in DAYS.items():
        for tile, second, columns in (("west", 40, slice(0, 36)), ("east", 60, slice(24, SIDE))):
            paths = write_bands(folder, made, f"{tile}_{day}", columns)
            assets = {name: {"href": Path(path).name} for name, path in zip(made, paths, strict=True)}
            moment = f"2020-06-{day[-2:]}T10:0{second // 60}:{second % 60:02}Z"
            write_item(folder / f"{tile}{day[-2:]}.json", assets, moment)
    return folder


def fields_of(source, options):
    listing = list_steps(source, options, None)
    assert not listing.unreadable
    return {step.name: read_step(step, options) for step in listing.steps}


@pytest.mark.parametrize(
    "entries", [["{}"], ["{}/*.json"], [f"{n}={{}}/*_{n}.tif" for n in ("B03", "B11", "SCL")]]
)
def test_files_and_items_are_grouped_by_date(folder, entries):
    fields = fields_of([each.format(folder) for each in entries], WATER)
    assert list(fields) == ["2020-06-01", "2020-06-11"]
    assert_allclose(list(fields.values()), list(map(index_of, DAYS.values())), 1e-6)


def test_a_name_for_one_file_holds_at_all_dates(folder, tmp_path):
    before = write(tmp_path / "dry_2019-01-01.tif", DAYS["20200601"]["B11"])
    fields = fields_of({"before": before, "after": f"{folder}/*B11.tif"}, {"expression": "after - before"})
    change = fine(DAYS["20200611"]["B11"]) - fine(DAYS["20200601"]["B11"])
    assert_allclose(list(fields.values()), [0 * change[::2, ::2], change[::2, ::2]])


def test_nameless_files_of_one_date_are_bands_only_if_something_says_so(tmp_path):
    for name in ("wet", "dry"):
        write(tmp_path / f"2020-06-01_{name}.tif", DAYS["20200601"]["B03"])
    with pytest.raises(InputError, match=r"comes twice.*NAME=PATTERN"):
        list_steps(tmp_path, {}, None)
    assert not fields_of(tmp_path, {"expression": "wet - dry"})["2020-06"].any()


def test_digits_after_a_date_are_a_time_where_the_ground_repeats(tmp_path):
    for time in ("1445", "1500"):
        write(tmp_path / f"rain_20160928_{time}.tif", DAYS["20200601"]["B03"])
    assert [step.name for step in list_steps(tmp_path, {}, None).steps] == [
        "2016-09-28T1445",
        "2016-09-28T1500",
    ]


def test_a_cube_takes_expressions():
    values = drifting(2)
    cube = xr.Dataset({"a": values, "b": 3 * values, "flag": (values.lat + 0 * values.lon > 0).astype(int)})
    series = segment_series(cube, expression="b - a", valid="flag == 1", thresholds=1, scale_km=0)
    assert_allclose(series.to_dataset()["original"], (2 * values).where(values.lat > 0), 1e-6)


def test_the_recipe_for_open_water(folder):
    series = segment_series(folder, **load_recipe(RECIPES / "open-water.toml").options | {"valid_margin": 0})
    counted = [np.sum(index_of(made) > 0) / 1e4 for made in DAYS.values()]
    assert_allclose(series.regions.query("region == 1")["area_km2"], counted, 0.03)


def test_the_recipe_for_a_flood_with_named_inputs(tmp_path):
    flood, random = np.hypot(*np.mgrid[-30:30, -30:30]) < 18, np.random.default_rng(0)
    for name, level in (("dry", 0.1), ("wet", np.where(flood, 0.01, 0.1))):
        write(tmp_path / f"{name}.tif", (level * random.gamma(5, 1 / 5, flood.shape)).astype("f4"))
    text = (RECIPES / "radar-flood.toml").read_text() + 'inputs = ["before=dry.tif", "after=wet.tif"]'
    (tmp_path / "flood.toml").write_text(text)
    recipe = load_recipe(tmp_path / "flood.toml")
    assert np.mean(segment_series(recipe.source, **recipe.options).labels.values[0] != flood) < 0.02
