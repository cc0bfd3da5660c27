import numpy as np
import pytest

from geoseg import GeosegWarning, segment_series
from geoseg.earth.body import WGS84
from geoseg.series.inputs.example import drifting_discs
from tests.series.made import discs

KM_A_DEGREE = np.radians(WGS84.radius_km)


def events(series):
    return [tuple(row) for row in series.events[["time", "event"]].to_numpy()]


def test_discs_move_merge_and_split():
    series = segment_series(drifting_discs())
    tracks = series.tracks.query("region == 1").sort_values("max_area_km2", ascending=False)
    pair, crossing, *smaller, polar = tracks.itertuples()
    joining, leaving = sorted(smaller, key=lambda track: track.first)
    assert (pair.steps, crossing.steps, polar.steps) == (12, 12, 12)
    # In April and September the two are half a pixel apart, which may go either way.
    merged = {"2020-03": "2020-04", "2020-04": "2020-05"}[joining.last]
    assert leaving.first in ("2020-09", "2020-10")
    assert series.events[["time", "event", "track", "other_track"]].to_numpy().tolist() == [
        [merged, "merge", joining.track, pair.track],
        [leaving.first, "split", leaving.track, pair.track],
    ]
    assert (crossing.start_lon, crossing.end_lon) == pytest.approx((140, -143), abs=0.5)
    assert crossing.path_km == pytest.approx(77 * np.cos(np.radians(20)) * KM_A_DEGREE, rel=0.02)
    cap = 2 * np.pi * WGS84.radius_km**2 * (1 - np.cos(np.radians(16)))
    assert crossing.mean_area_km2 == pytest.approx(cap, rel=0.02)
    assert (polar.end_lon, polar.end_lat) == pytest.approx((-150, 68), abs=1)
    assert polar.path_km == pytest.approx(44 * KM_A_DEGREE, rel=0.02)


def test_a_touch_links_nothing_unless_asked():
    cube = discs([(0, 0, 30)], [(48, 0, 30)])
    assert events(segment_series(cube)) == [("2020-02", "death"), ("2020-02", "birth")]
    assert events(segment_series(cube, min_overlap=0.02)) == []


def test_tracks_carry_on_across_an_empty_and_a_missing_month():
    cube = discs(*[[(170 + 5 * month, 0, 35)] for month in range(6)])
    cube[1] = np.nan
    series = segment_series(cube.drop_isel(time=3))
    with pytest.warns(GeosegWarning) as heard:
        assert series.tracks["steps"].tolist() == [4, 4]
    assert [str(each.message) for each in heard] == [
        "The series has gaps: 2020-04.",
        "2020-02: All values are missing, so there is no result.",
    ]
    assert events(series) == [] and series.failures == {}
    assert (series.labels.sel(time="2020-02") == -1).all()


def test_a_cloud_does_not_break_a_track():
    cube = discs([(0, 0, 40)], [(0, 0, 40)])
    cube[0] = cube[0].where((cube["lon"] < 6) | (cube["lon"] > 60))
    cube[1] = cube[1].where((cube["lon"] > 0) | (cube["lon"] < -60))
    assert events(segment_series(cube)) == []


def test_a_storm_that_outruns_its_width_and_hides_for_a_step_has_one_track():
    storm = [[(130 + 45 * month, 0, 20)] for month in range(4)]
    storm[2] = [(0, 70, 20)]
    cube = discs(*storm)
    assert len(segment_series(cube).tracks.query("region == 1")) == 4
    series = segment_series(cube, max_move_km=50 * KM_A_DEGREE, max_gap=1, min_steps=2)
    track = series.tracks.query("region == 1").squeeze()
    assert (track["steps"], track["duration_days"]) == (3, 31 + 29 + 31 + 30)
    assert track["speed_km_per_day"] == pytest.approx(135 * KM_A_DEGREE / 91, rel=0.02)
    assert events(series) == [] and series.patches["track"].nunique() == 3


def test_a_patch_that_stays_put_needs_only_the_gap():
    cube = discs([(0, 0, 30)], [(180, 0, 30)], [(5, 0, 30)])
    assert segment_series(cube, max_gap=1).tracks["steps"].tolist() == [3, 2, 1]


def test_tracks_end_at_an_absent_winter():
    days = np.array(["2019-08-30", "2019-08-31", "2020-08-30", "2020-08-31"], "datetime64[ns]")
    cube = discs(*[[(0, 0, 40)]] * 4, pixel=15).assign_coords(time=days)
    with pytest.warns(GeosegWarning) as heard:
        assert segment_series(cube, thresholds=0.5, scale_km=0).tracks["duration_days"].tolist() == [2] * 4
    assert "2020-08-30: All tracks begin anew" in str(heard[-1].message)
