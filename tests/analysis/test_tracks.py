"""Tracks from tables of patches that never overlap."""

import numpy as np
import pandas as pd
import pytest
import shapely

from geoseg.analysis.tracks.follow import Rules, follow
from geoseg.analysis.tracks.measure import summarise_tracks, track_paths
from geoseg.analysis.tracks.overlaps import Overlaps
from geoseg.earth.body import WGS84

KM_A_DEGREE = np.radians(WGS84.radius_km)
NONE = Overlaps(np.empty(0, int), np.empty(0, int), np.empty(0))


def tracked(*objects, degrees=10, max_gap=0, overlaps=(), times=None):
    """Each object is its (lon, lat) or (lon, lat, area) at each step, or None where it is hidden."""
    tables = []
    for step, places in enumerate(zip(*objects, strict=True)):
        rows = [(str(step), 1, who, *place, 1)[:6] for who, place in enumerate(places) if place]
        columns = ["time", "region", "who", "centroid_lon", "centroid_lat", "area_km2"]
        tables.append(pd.DataFrame(rows, columns=columns))
    found = [[NONE] * min(step, max_gap + 1) for step in range(len(tables))]
    for step, old, new in overlaps:
        found[step][0] = Overlaps(np.array([old]), np.array([new]), np.array([0.7]))
    rules = Rules(max_move_km=degrees * KM_A_DEGREE, max_gap=max_gap)
    return follow(tables, found, pd.DataFrame({"steps": times or range(len(tables))}), rules, WGS84)


def tracks_of_each(*objects, **options):
    return tracked(*objects, **options)[0].groupby("who")["track"].unique().map(list).tolist()


def test_objects_that_pass_each_other_keep_their_tracks():
    east, west = ([(sign * (8 * step - 12), sign * 0.5) for step in range(4)] for sign in (1, -1))
    assert tracks_of_each(east, west) == [[0], [1]]


def test_an_object_that_lands_where_another_was_keeps_its_own_track():
    ahead, behind = ([(start + 8 * step, 0) for step in range(3)] for start in (176, 168))
    assert tracks_of_each(ahead, behind, overlaps=[(1, 0, 1), (2, 0, 1)]) == [[0], [1]]


def test_size_decides_between_two_that_are_as_near():
    assert tracks_of_each([(0, 1, 1), (5, -1, 1)], [(0, -1, 9), (5, 1, 9)]) == [[0], [1]]


@pytest.mark.parametrize(("max_gap", "tracks", "events"), [(1, [0, 2], ["death", "birth"]), (2, [0], [])])
def test_a_track_skips_as_many_steps_as_allowed_and_goes_on_over_the_pole(max_gap, tracks, events):
    hidden, still = [(0, 70), (0, 78), None, None, (180, 78)], [(0, 0)] * 5
    assert tracks_of_each(hidden, still, max_gap=max_gap) == [tracks, [1]]
    assert tracked(hidden, still, max_gap=max_gap)[1]["event"].tolist() == events


def test_the_reach_grows_with_the_time_that_has_passed():
    assert tracks_of_each([(0, 0), (15, 0)]) == [[0, 1]]
    assert tracks_of_each([(0, 0), (15, 0)], times=[0, 2]) == [[0]]


def test_a_path_is_measured_and_cut_at_the_antimeridian():
    patches = tracked([(172, 0), (178, 0), (-176, 0)], [None, (0, 0), None])[0]
    days = pd.DataFrame({"start": [0, 2, 4], "end": [2, 4, 6]}, ["0", "1", "2"])
    tracks = summarise_tracks(patches, days, WGS84)
    assert tracks["duration_days"].tolist() == [6, 2]
    np.testing.assert_allclose(tracks["speed_km_per_day"], [3 * KM_A_DEGREE, np.nan])
    line, point = track_paths(patches, tracks, WGS84)
    assert shapely.length(shapely.get_parts(line)) == pytest.approx([8, 4]) and point == shapely.Point(0, 0)


@pytest.mark.parametrize("max_move_km", [0, 100])
@pytest.mark.parametrize(
    ("days", "durations"),
    [
        (".HHHHH..HHHHH.", [12]),
        (".H..H..H..H..H.", []),
        ("HH.HHHHHH.HHH", [6]),
        ("HHHHH.H.HHHHH", [5, 5]),
        ("HHHHH--HHHHH---HHHHH", [12, 5]),
        (".HHH-HH.", []),
    ],
)
def test_long_runs_are_kept_first_and_then_joined(days, durations, max_move_km):
    """A letter a day: H is hot, and - has no file. Patch 0 is the background."""
    dates = np.flatnonzero([day != "-" for day in days])
    counts = [1 + (days[date] == "H") for date in dates]
    place = {"centroid_lon": 0, "centroid_lat": 0, "area_km2": 1}
    tables = [
        pd.DataFrame({"time": at, "region": range(n)} | place) for at, n in zip(dates, counts, strict=True)
    ]
    shared = [[min(n, old) for old in counts[:step][:-4:-1]] for step, n in enumerate(counts)]
    overlaps = [[Overlaps(np.arange(n), np.arange(n), np.ones(n)) for n in each] for each in shared]
    times = pd.DataFrame({"start": dates, "end": dates + 1, "steps": dates}, dates)
    patches, _ = follow(tables, overlaps, times, Rules(0.3, max_move_km, max_gap=2, min_days=5), WGS84)
    tracks = summarise_tracks(patches, times, WGS84).query("region == 1 and duration_days >= 5")
    assert tracks["duration_days"].tolist() == durations
