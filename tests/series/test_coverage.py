"""What each step saw, and the trends that allow for it."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from geoseg import GeosegWarning, segment_series


def test_clouds_are_told_and_are_no_loss(out):
    """Region 1 spreads north by a row a year, beside land. In the last year a cloud hides the west."""
    years = pd.date_range("2001", periods=6, freq="YS")
    coords = {"time": years, "lat": np.arange(10) / 10 - 0.45, "lon": np.arange(12) / 10 + 20.05}
    values = (np.arange(10)[:, None] < np.arange(2, 8)[:, None, None]) * np.ones(12)
    values[..., 10:] = values[5, :, :6] = np.nan
    boxes = shapely.box([20, 20.55, 25], -1, [20.5, 22, 26], 1)
    zones = geopandas.GeoDataFrame({"name": ["west", "east", "far"]}, geometry=boxes, crs=4326)
    series = segment_series(
        xr.DataArray(values, coords), thresholds=0.5, scale_km=0, zones=zones, names="NA,=wet"
    )
    with pytest.warns(GeosegWarning, match=r"2006-01 \(40%\): Less than half"):
        series.save(out, plots=False)

    for table in (series.regions, series.patches):
        np.testing.assert_allclose(table["observed_fraction"], [1] * 10 + [0.4] * 2)
    np.testing.assert_allclose(series.tracks["observed_fraction"], 0.9)
    assert series.tracks["name"].tolist() == series.regions["name"][:2].tolist() == ["NA", "=wet"]
    last = series.zones.query("time == '2006-01' and region == 1")
    np.testing.assert_allclose(last["observed_fraction"], [0, 4 / 4.5, np.nan], atol=1e-6)

    trends = pd.read_csv(out / "trends.csv").query("region == 1")
    assert list(trends) == ["zone", "region", "name", "trend_km2_per_decade", "trend_low", "trend_high"]
    assert trends["zone"].fillna("").tolist() == ["", "west", "east", "far"]
    row = series.regions["area_km2"][:2].sum() / 10
    np.testing.assert_allclose(trends["trend_km2_per_decade"] / row, [10, 5, 4.5, np.nan], rtol=0.01)
