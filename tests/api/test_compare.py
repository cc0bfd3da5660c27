import json

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
import xarray as xr

import geoseg
from geoseg import GeosegWarning, InputError, compare
from geoseg.cli.main import main
from geoseg.earth.body import WGS84
from tests.series.made import discs

GLOBE = 4 * np.pi * WGS84.radius_km**2
KM_A_DEGREE = np.radians(WGS84.radius_km)


def area(shape):
    """By PROJ's equal-area cylinder, which shares no code with geoseg."""
    flat = pyproj.Proj("+proj=cea +ellps=WGS84 +units=km")
    return shapely.transform(shapely.segmentize(shape, 0.05), flat, interleaved=False).area


def shapes(result):
    return result.to_geodataframe().dissolve("region").geometry


def cap(north_of):
    return shapely.box(-180, north_of, 180, 90)


def classes(pixel=5.0):
    """Region 1 is north of 60°."""
    lon, lat = np.arange(pixel / 2, 360, pixel), np.arange(90 - pixel / 2, -90, -pixel)
    values = np.broadcast_to(lat[:, None] > 60, (len(lat), len(lon))).astype(np.uint8)
    return xr.DataArray(values, {"lat": lat, "lon": lon}, ("lat", "lon"), "ice")


@pytest.fixture(scope="module")
def pair():
    """On two grids, each with a gap of its own, and with patches on a pole and across the antimeridian."""
    a = discs([(175, 0, 35, 1), (0, 85, 30, 2)], pixel=6.0)[0]
    b = discs([(-165, 5, 30, 1), (90, 75, 25, 2)], pixel=4.0)[0]
    a = a.where((abs(a["lat"]) > 12) | (a["lon"] < 150) | (a["lon"] > 168))
    return geoseg.segment(a, 3), geoseg.segment(b.where(b["lat"] > -62), 3)


def test_transitions_agree_with_an_overlay_and_leave_out_what_one_missed(pair):
    found, (a, b) = compare(*pair), map(shapes, pair)
    expected = [area(a[i] & b[j]) for i, j in found.transitions[["from_region", "to_region"]].to_numpy()]
    np.testing.assert_allclose(found.transitions["area_km2"], expected, atol=1e-7 * GLOBE)
    seen_a, seen_b = a.union_all(), b.union_all()
    apart = {"both": seen_a & seen_b, "only_a": seen_a - seen_b, "only_b": seen_b - seen_a}
    assert found.observed_km2 == pytest.approx({name: area(each) for name, each in apart.items()}, rel=1e-6)

    scores = found.scores
    np.testing.assert_allclose(scores["area_a_km2"] + scores["only_a_km2"], pair[0].regions["area_km2"])
    np.testing.assert_allclose(scores["area_b_km2"] + scores["only_b_km2"], pair[1].regions["area_km2"])
    assert scores["iou"][1] == pytest.approx(
        area(a[1] & b[1]) / area((a[1] | b[1]) & apart["both"]), rel=1e-5
    )
    change = found.to_geodataframe()
    assert change.is_valid.all() and change.exterior.map(shapely.is_ccw).all()
    assert area(change.union_all()) == pytest.approx(scores["lost_km2"].sum(), rel=1e-6)


def test_the_command_compares_folders_with_no_new_segmentation(pair, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, result in zip("ab", pair, strict=True):
        result.save(name, plots=False)
    monkeypatch.setattr("geoseg.api.pipeline.solve", None)
    for folder, status in (("change", None), ("a", 2)):
        with pytest.raises(SystemExit) as stop:
            main(["compare", "a", "b", "-o", folder])
        assert stop.value.code == status
    said = capsys.readouterr().err
    assert "Only A observed" in said and "would be lost" in said
    pd.testing.assert_frame_equal(pd.read_csv("change/scores.csv"), compare(*pair).scores)
    written = json.loads((tmp_path / "change/run.json").read_text())["written_files"]
    assert written == [
        "change.geojson",
        "map.png",
        "report.html",
        "run.json",
        "scores.csv",
        "transitions.csv",
    ]


def test_nothing_changes_between_a_result_and_itself(pair):
    found = compare(pair[0], pair[0])
    assert found.to_geodataframe().empty and found.scores["iou"].tolist() == [1, 1, 1]
    assert found.scores["p95_distance_km"].max() < 0.01


@pytest.mark.parametrize("reference", [classes(), classes(2.0).astype(bool), cap(60)])
def test_a_reference_is_polygons_or_classes(reference):
    scores = compare(reference, cap(70)).scores.set_index("region")
    assert scores.loc[1, "lost_km2"] == pytest.approx(area(cap(60) - cap(70)), rel=1e-7)
    assert scores["only_a_km2"].sum() + scores["only_b_km2"].sum() == 0
    between = pyproj.Geod(ellps="WGS84").inv(0, 60, 0, 70)[2] / 1000
    np.testing.assert_allclose(scores[["mean_distance_km", "p95_distance_km"]], between, rtol=0.003)


def test_distances_count_by_length_and_not_the_rim_or_the_cut():
    def halves(*points):
        east = shapely.Polygon([*points, (180, 0.5), (180, -0.5)])
        west = shapely.box(170, -0.5, 180, 0.5) - east
        beyond = shapely.box(-180, -0.5, -170, 0.5)
        return geopandas.GeoDataFrame({"class": [0, 1, 1]}, geometry=[west, east, beyond], crs=4326)

    scores = compare(
        halves((175, -0.5), (175, 0.5)), halves((175, -0.5), (175.01, 0.5)), column="class"
    ).scores
    assert scores["mean_distance_km"].tolist() == pytest.approx([0.005 * KM_A_DEGREE] * 2, rel=0.01)
    assert scores["p95_distance_km"].tolist() == pytest.approx([0.0095 * KM_A_DEGREE] * 2, rel=0.01)


def test_overlaps_and_unlike_regions_are_pointed_out():
    nested = geopandas.GeoDataFrame({"region": [2, 1]}, geometry=[cap(70), cap(60)], crs=4326)
    with pytest.warns(GeosegWarning) as heard:
        found = compare(nested, classes())
    assert ["overlap" in str(heard[0].message), "matched by number" in str(heard[1].message)] == [True, True]
    assert found.scores["area_a_km2"][2] == pytest.approx(area(cap(70)))


@pytest.mark.parametrize(
    ("a", "options", "message"),
    [
        (classes() / 2, {}, "not a raster of classes"),
        (classes().where(classes()["lat"] < 0), {}, "no ground in common"),
        (cap(0), {"column": "kind"}, "no column 'kind'"),
        (geopandas.GeoDataFrame({"region": ["Arctic"]}, geometry=[cap(0)], crs=4326), {}, "region's number"),
        (classes(), {"column": "kind"}, "--column is for polygons"),
        ("absent", {}, "no such file"),
    ],
)
def test_a_bad_side_is_refused(a, options, message):
    with pytest.raises(InputError, match=message):
        compare(a, classes().where(classes()["lat"] > 0), **options)


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    """The folder of a result with ice north of 60°, and sea elsewhere."""
    path = tmp_path_factory.mktemp("compare") / "result"
    geoseg.segment(classes(), thresholds=0.5, scale_km=0, smooth_km=0, names=["sea", "ice"]).save(
        path, plots=False
    )
    return path


def covers(*names):
    shapes = [cap(70), shapely.box(-180, -90, 180, 70)]
    return geopandas.GeoDataFrame({"cover": names}, geometry=shapes[: len(names)], crs=4326)


@pytest.mark.parametrize(
    ("reference", "options"),
    [
        (covers("Ice", "sea"), {"column": "cover"}),
        (covers("ice"), {"column": "cover"}),
        (covers("floe", "sea"), {"column": "cover", "remap": {"floe": "ice"}}),
        (covers(0, 1), {"column": "cover", "remap": "0=1,1=0"}),
        (
            (classes() * 0 + (classes()["lat"] < 70)).assign_attrs(
                flag_values=[0, 1], flag_meanings="ice sea"
            ),
            {},
        ),
    ],
)
@pytest.mark.filterwarnings("error::geoseg.GeosegWarning")
def test_classes_are_matched_by_name_or_remapped(named, reference, options):
    for sides in ((named, reference), (reference, named)):
        ice = compare(*sides, **options).scores.set_index("name").loc["ice"]
        assert ice["commission_km2"] == pytest.approx(area(cap(60) - cap(70)), rel=1e-6)
        assert ice["users_accuracy"] == pytest.approx(ice["iou"]) and ice[
            "producers_accuracy"
        ] == pytest.approx(1)


@pytest.mark.parametrize(("reference", "hint"), [(1 - classes(), "0=1,1=0"), (classes() + 1, "1=0,2=1")])
def test_numberings_that_look_swapped_are_pointed_out(named, reference, hint):
    with pytest.warns(GeosegWarning) as heard:
        compare(named, reference)
    assert "look swapped" in str(heard[-1].message) and f"--remap {hint}" in str(heard[-1].message)
    assert compare(named, reference, remap=hint).scores["iou"].tolist() == pytest.approx([1, 1])


def test_a_name_that_the_map_lacks_is_a_further_region(named):
    with pytest.warns(GeosegWarning, match="'floe'|--remap floe=1"):
        scores = compare(named, covers("floe", "sea"), column="cover").scores
    assert scores["name"].tolist() == ["sea", "ice", "floe"]
    assert scores["omission_km2"][2] == pytest.approx(area(cap(70)))


def test_points_are_counted_and_the_report_speaks_of_errors(named, tmp_path, capsys):
    rows = {"lon": [1, 12, 23, 34, 45, 56], "lat": [80, 65, 66, 0, 10, 20]}
    pd.DataFrame(rows | {"class": ["ice", "sea", "ice", "sea", "sea", ""]}).to_csv(tmp_path / "field.csv")
    with pytest.raises(SystemExit) as stop:
        main(["compare", str(named), str(tmp_path / "field.csv"), "-o", str(tmp_path / "out")])
    said = capsys.readouterr().err
    assert not stop.value.code and "wrong at 1 of 5 points" in said and "left out: row 6" in said
    assert pd.read_csv(tmp_path / "out/transitions.csv")["points"].tolist() == [2, 0, 1, 2]
    assert pd.read_csv(tmp_path / "out/scores.csv")["users_accuracy"].tolist() == pytest.approx([1, 2 / 3])
    assert geopandas.read_file(tmp_path / "out/change.geojson").geometry.y.tolist() == [65]
    assert "Error matrix" in (tmp_path / "out/report.html").read_text("utf-8")
    assert "change" not in repr(compare(named, cap(70))) and "changed" in repr(compare(named, named))
