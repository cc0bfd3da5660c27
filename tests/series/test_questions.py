"""The commands of docs/questions.md, on made-up data whose answers are known."""

import contextlib
import re
import shlex
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from geoseg.cli.main import main
from geoseg.earth.body import WGS84
from tests.series.made import discs

ROOT = Path(__file__).parents[2]
BLOCKS = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/questions.md").read_text("utf-8"), re.DOTALL)


@pytest.fixture
def ask(tmp_path, monkeypatch):
    """Runs a block of the page, in this process and with no pictures."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("geoseg.cli.batch.start_importing", lambda: "spawn")
    no_cluster = type("Client", (), {"cluster": True, "nthreads": lambda _: 1})()
    monkeypatch.setattr("geoseg.series.run.cluster.connected", lambda *_: contextlib.nullcontext(no_cluster))

    def run(block):
        for line in block.splitlines():
            words = [str(ROOT / word) if word.startswith("recipes/") else word for word in shlex.split(line)]
            with pytest.raises(SystemExit) as stop:
                main([*words[1:], "--no-plots"])
            assert not stop.value.code

    return run


def regional(times, west, south):
    """Noise of 0.1 on 20 by 20 cells of 1°."""
    coords = {"time": times, "lat": south + np.arange(0.5, 20), "lon": west + np.arange(0.5, 20)}
    return xr.DataArray(np.random.default_rng(0).normal(0, 0.1, (len(times), 20, 20)), coords, name="v")


def cap_km2(degrees):
    return 2 * np.pi * WGS84.radius_km**2 * (1 - np.cos(np.radians(degrees)))


def test_drought_by_country(ask):
    soil = regional(pd.date_range("2001-07", periods=12, freq="12MS"), 10, 0)
    soil += soil["lat"]  # the south is always far drier
    soil[-1] += xr.where((soil["lat"] > 10) & (soil["lon"] < 25), -1, 0.3)
    soil.to_netcdf("soil.nc")
    boxes = shapely.box([12, 20, 12], [12, 12, 5], [20, 30, 30], [18, 18, 9])
    geopandas.GeoDataFrame({"name": ["NA", "=half", "007"]}, geometry=boxes, crs=4326).to_file(
        "countries.geojson"
    )
    ask(BLOCKS[0])
    zones = pd.read_csv("drought-by-country/zones.csv", dtype={"zone": str}, keep_default_na=False)
    dry = zones.query("region == 0").set_index(["time", "zone"]).loc["2012-07", "fraction"]
    assert dry.to_dict() == pytest.approx({"NA": 1, "'=half": 0.5, "007": 0}, abs=0.04)


def test_a_marine_heatwave_and_how_long_it_has_lasted(ask):
    days = pd.date_range("2011-07-01", periods=7).append(pd.date_range("2012-07-02", periods=7))
    sst = regional(days, 170, -40)
    points = WGS84.to_sphere(*np.meshgrid(sst["lon"], sst["lat"]))
    sst[7:] -= 0.3
    sst[[7, 9, 10, 11, 12, 13]] += 1.5 * (points @ WGS84.to_sphere(181, -28) > np.cos(np.radians(5)))
    sst[8:10] += 1.5 * (points @ WGS84.to_sphere(187, -37) > np.cos(np.radians(2)))  # too brief
    (sst + 290 + sst["lat"] / 2).rename("sst").to_netcdf("daily-sst.nc")
    ask(BLOCKS[1])
    heatwave = pd.read_csv("marine-heatwave/tracks.csv").query("region == 1").squeeze()
    assert heatwave[["first", "last", "duration_days"]].tolist() == ["2012-07-04", "2012-07-08", 5]
    assert (heatwave["end_lon"], heatwave["end_lat"]) == pytest.approx((-179, -28), abs=0.5)
    assert heatwave["max_area_km2"] == pytest.approx(cap_km2(5), rel=0.15)
    assert 1.1 < heatwave["peak"] < 1.6


def test_ice_lost_between_two_years(ask):
    for year, edge, hole in ((2011, 30, 84), (2012, 24, 78)):
        ice = discs([(0, 90, edge, 90)], noise=0, first=f"{year}-09").assign_attrs(units="%")
        ice.where(ice["lat"] < hole).to_netcdf(f"ice-{year}-09.nc")
    ask(BLOCKS[2])
    ice = pd.read_csv("lost/scores.csv").iloc[1]
    assert ice["lost_km2"] == pytest.approx(cap_km2(30) - cap_km2(24), rel=0.01) and ice["gained_km2"] == 0
    assert ice["only_a_km2"] == pytest.approx(cap_km2(12) - cap_km2(6), rel=0.01)
