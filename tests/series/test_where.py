"""Boxes, masks, zones and other fields in a batch, with anomalies and tracks."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from geoseg import InputError, segment_series
from tests.series.made import computed, discs, drifting

pytestmark = pytest.mark.filterwarnings("ignore:The baseline is short")


def zones(*names):
    return geopandas.GeoDataFrame(
        {"name": names}, geometry=shapely.box([-180, 0], -90, [0, 180], 90), crs=4326
    )


def test_anomalies_and_tracks_keep_to_a_box_across_the_antimeridian_and_to_a_mask(out):
    cube = discs([], [(160, 0, 20), (0, 0, 30, 9)], [(-155, 0, 20), (180, 60, 15, 9)])
    cube = cube.assign_coords(time=pd.date_range("2001", periods=3, freq="12MS")) + cube["lat"]
    options = {"bbox": (120, -42, -120, 84), "mask": shapely.box(-180, -90, 180, 36), "max_move_km": 6000}
    series = segment_series(
        cube, anomaly=True, baseline="2001", time="2002/", zones=zones("W", "=E"), **options
    )
    series.save(out, plots=False)
    assert series.parameters["region_values"][1] == pytest.approx([1], abs=0.2)
    track = series.tracks.query("region == 1").squeeze()
    assert (track["steps"], track["start_lon"], track["end_lon"]) == pytest.approx((2, 160, -155), abs=2)
    assert (
        track["peak"] == series.patches["max"].max()
        and series.tracks["peak"][0] == series.patches["min"].min()
    )
    warm = series.zones.query("region == 1 and area_km2 > 1e6")
    assert warm[["time", "zone"]].to_numpy().tolist() == [["2002-01", "=E"], ["2003-01", "W"]]
    saved = xr.load_dataset(out / "fields.nc")
    assert saved.sizes["lon"] == 20 and saved["region"].sel(lat=slice(36, None)).isnull().all()


def test_another_variable_is_taken_at_each_steps_time():
    cube = drifting(2)
    both = xr.Dataset({"v": cube, "w": 0 * cube + cube["time"].dt.month})
    series = segment_series(both, variable="v", stats="w", min_area_km2=1e5, split_at_gaps=500)
    np.testing.assert_allclose(series.regions["mean_w"], [1, 1, 2, 2])


def test_a_step_is_redone_when_its_part_of_another_file_changes(tmp_path, out):
    cube, other = drifting(3, pixel=10), tmp_path / "other.nc"
    for count, values, redone in (
        (2, [5, 6], ["2020-01", "2020-02"]),
        (3, [5, 7, 8], ["2020-02", "2020-03"]),
    ):
        (0 * cube[:count] + np.reshape(values, (-1, 1, 1))).rename("w").to_netcdf(other)
        segment_series(cube[:count], stats=str(other)).save(out, plots=False)
        assert computed(out) == redone
    np.testing.assert_allclose(pd.read_csv(out / "regions.csv")["mean_w"][::2], [5, 7, 8])


def test_new_names_in_a_shapefile_are_noticed_and_zones_go_when_they_are_left_out(tmp_path, out):
    for names in (("a", "b"), ("NA", "None")):
        zones(*names).to_file(tmp_path / "zones.shp")
        segment_series(drifting(1), zones=tmp_path / "zones.shp").save(out, plots=False)
        assert tuple(pd.read_csv(out / "zones.csv", keep_default_na=False)["zone"].unique()) == names
    segment_series(drifting(1)).save(out, plots=False)
    assert not (out / "zones.csv").exists()


def test_a_mask_that_misses_the_data_is_an_error(out):
    cube = drifting(2)
    with pytest.raises(InputError, match="Nothing of v lies inside the mask"):
        segment_series(cube.where(cube["lat"] > 0), mask=shapely.box(0, -60, 60, -30)).save(out)
