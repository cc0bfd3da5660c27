"""Starts given by the user."""

import json

import numpy as np
import pytest

import geoseg
from tests.scenes import Scene, degrees_from, field_of

FIELD = Scene(3, seed=4).field(rows=90, noise=0.2)

pytestmark = pytest.mark.filterwarnings("ignore:.*(had not settled|came out empty)")


@pytest.fixture(scope="module")
def earlier():
    return geoseg.segment(FIELD, 3)


def begun(start, field=FIELD):
    """The start as it is, with its regions numbered as given."""
    return geoseg.segment(field, start=start, region_values=[0, 1, 2], max_steps=1).labels


def test_caps_lie_where_they_are_put_and_later_ones_cover_earlier_ones():
    labels = begun([geoseg.Cap((180, 70), 4000), geoseg.Cap((-170, 60), 1000, region=2)])
    expected = field_of(
        lambda lon, lat: np.where(
            degrees_from(lon, lat, (-170, 60)) < 9, 2, degrees_from(lon, lat, (180, 70)) < 36
        )
    )
    assert (labels != expected).mean() < 0.003


@pytest.mark.parametrize("direction", [1, -1])
def test_a_curve_encloses_its_smaller_side(direction):
    labels = begun(geoseg.Curve([(lon, -50) for lon in range(0, 360, 10)][::direction]))
    assert (labels != (FIELD.lat < -50)).mean() < 0.01


@pytest.mark.parametrize("kind", ["result", "labels", "array", "coarser", "folder", "geojson", "netcdf"])
def test_an_earlier_result_in_any_form(earlier, kind, tmp_path):
    earlier.save(tmp_path / "out", plots=False)
    start = {
        "result": earlier,
        "labels": earlier.labels,
        "array": earlier.labels.values,
        "coarser": earlier.labels[:, ::2],
        "folder": tmp_path / "out",
        "geojson": str(tmp_path / "out" / "regions.geojson"),
        "netcdf": tmp_path / "out" / "fields.nc",
    }[kind]
    assert (begun(start) != earlier.labels).mean() < 0.04
    # Going on from a result can only lower its energy a little further.
    assert 0.99 < geoseg.segment(FIELD, start=start).energy[-1] / earlier.energy[-1] < 1.002


def test_a_drawn_polygon_is_region_one_on_a_background(tmp_path):
    ring = [[170, 0], [220, 0], [220, 40], [170, 40], [170, 0]]
    (tmp_path / "box.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}), "utf-8-sig")
    expected = field_of(lambda lon, lat: (np.abs(lon % 360 - 195) < 25) & (np.abs(lat - 20) < 20))
    assert (begun(tmp_path / "box.json") != expected).mean() < 0.005


def test_a_poor_start_reaches_the_automatic_energy():
    field = Scene(2, seed=3).field(rows=90, noise=0.2)
    poor = geoseg.segment(field, start=[geoseg.Cap((lon, 0), 800) for lon in (-120, 0, 120)])
    assert poor.energy[-1] < 1.02 * geoseg.segment(field).energy[-1]


def test_a_region_whose_curves_have_vanished_comes_back_where_it_belongs():
    field = field_of(lambda lon, lat: degrees_from(lon, lat, (90, 20)) < 30)
    result = geoseg.segment(field, start=geoseg.Cap((-90, 0), 600))
    assert result.events["deletion"] == 1 + result.events["split"]
    assert (result.labels != field).mean() < 0.005


def test_a_patch_that_no_curve_can_reach_is_seeded():
    field = field_of(lambda lon, lat: np.abs(lat) > 50)
    result = geoseg.segment(field, start=geoseg.Cap((0, 90), 2000))
    assert result.events["seed"] == 1
    assert list(result.regions["patches"]) == [1, 2]


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (np.zeros((3, 3)), "a region for each pixel"),
        (FIELD, "whole numbers"),
        (geoseg.Cap((0, 0), 3000, region=5), "only 3 regions"),
        (geoseg.Cap((0, 100), 3000), "longitude, latitude"),
        (geoseg.Cap((0.3, 0.3), 1), "encloses no vertex"),
        ("absent.geojson", "absent.geojson"),
        (object(), "Cannot start from"),
    ],
)
def test_a_bad_start_is_named(start, message):
    with pytest.raises(geoseg.InputError, match=message):
        geoseg.segment(FIELD, 3, start=start)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"type": "Polygon", "coordin', "not sound GeoJSON"),
        ('{"type": "LineString", "coordinates": [[0, 0], [1, 1]]}', "needs polygons"),
        ('{"type": "Polygon", "coordinates": [[[0, 0], [5e5, 0], [0, 4e6], [0, 0]]]}', "EPSG:4326"),
    ],
)
def test_a_bad_start_file_is_named(text, message, tmp_path):
    (tmp_path / "start.geojson").write_text(text)
    with pytest.raises(geoseg.InputError, match=message):
        geoseg.segment(FIELD, start=tmp_path / "start.geojson")
