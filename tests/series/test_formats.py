"""Batches of the formats and grids that data centres ship."""

import hpgeom
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from rasterio.transform import Affine

from geoseg import segment_series
from geoseg.cli.main import main
from geoseg.earth.body import WGS84
from geoseg.series.recipe import load_recipe
from tests.io.formats.gribs import message, written
from tests.io.samples import tiff

CAP = (1 - np.cos(np.radians(35))) / 2


def cap(east):
    return lambda lon, lat: (
        1.0 * (WGS84.to_sphere(lon, lat) @ WGS84.to_sphere(east, 10) > np.cos(np.radians(35)))
    )


def reduced_gaussian(folder):
    for day in (1, 2):
        content = message("reduced_gg_pl_32_grib2", cap(150 + 15 * day), dataDate=20240100 + day)
        written(folder, content, name=f"{day}.grib2")
    (folder / "notes.dat").write_text("no part of the batch")
    return folder


def healpix(folder):
    values = [cap(150 + 15 * day)(*hpgeom.pixel_to_angle(16, np.arange(3072))) for day in (1, 2)]
    mapping = {"grid_mapping_name": "healpix", "healpix_nside": 16, "healpix_order": "nest"}
    variables = {"t": (("time", "cell"), values), "crs": ((), 0, mapping)}
    dataset = xr.Dataset(variables, {"time": pd.date_range("2024-01-01", periods=2)})
    dataset.to_zarr(folder / "in.zarr", consolidated=False)
    return folder / "in.zarr"


@pytest.mark.filterwarnings("error:.*notes.dat")
@pytest.mark.parametrize("make", [reduced_gaussian, healpix])
def test_a_patch_is_tracked_on_a_grid_that_a_rule_gives(tmp_path, make):
    (tmp_path / "in").mkdir()
    segment_series(make(tmp_path / "in"), scale_km=300).save(tmp_path / "out", plots=False)
    regions, tracks = (pd.read_csv(tmp_path / "out" / f"{name}.csv") for name in ("regions", "tracks"))
    assert [time[:10] for time in regions.time[::2]] == ["2024-01-01", "2024-01-02"]
    np.testing.assert_allclose(regions.fraction[1::2], CAP, rtol=0.05)
    assert list(tracks.steps) == [2, 2]


def test_a_given_crs_reaches_the_commands_and_a_recipes_batch(tmp_path, capsys):
    for month in (1, 2):
        values = 1.0 * (np.indices((12, 12))[0] > 5)
        path = tiff(tmp_path / f"a_2024-0{month}.tif", values, crs=None, transform=Affine.scale(1e4, -1e4))
    (tmp_path / "a.toml").write_text('format_version = 1\ninputs = "a_*.tif"\ncrs = 6933\n')
    for arguments, words in [
        (["info", path, "--crs", "EPSG:6933"], "EASE-Grid"),
        (["segment", path, "--crs", "6933", "--no-plots", "-o", tmp_path / "one"], "area_km2"),
    ]:
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        assert not stop.value.code and words in capsys.readouterr().out
    recipe = load_recipe(tmp_path / "a.toml")
    segment_series(recipe.source, **recipe.options).save(tmp_path / "all", plots=False)
    areas = [pd.read_csv(tmp_path / name / "regions.csv").area_km2.sum() for name in ("one", "all")]
    np.testing.assert_allclose(areas, [14_400, 28_800], rtol=1e-4)
