import gc
import json
import shutil
import warnings
import weakref

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import geoseg
from geoseg import GeosegWarning, InputError
from geoseg.analysis.assessment.ticket import Ticket
from geoseg.cli.main import main
from geoseg.earth.body import WGS84
from geoseg.io.points import write_points

GLOBE = 4 * np.pi * WGS84.radius_km**2


def north_of(latitude):
    return GLOBE * (1 - np.sin(WGS84.authalic(latitude))) / 2


def ramp(pixel=6.0):
    lat, lon = np.arange(90 - pixel / 2, -90, -pixel), np.arange(pixel / 2, 360, pixel)
    return xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon}, ("lat", "lon"), "v")


def divided(field, at=30, **options):
    return geoseg.segment(field, thresholds=at, scale_km=0, smooth_km=0, **options)


def labelled(points):
    """The map has region 1 north of 30°, and in truth it begins at 26°, in the middle of a row of pixels."""
    return points.assign(reference=(points.geometry.y > 26).astype(int))


def heard(function, *arguments, **options):
    with pytest.warns(GeosegWarning) as caught:
        return function(*arguments, **options), "\n".join(str(each.message) for each in caught)


def run(*words):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, words)))
    return stop.value.code or 0


@pytest.fixture(scope="module")
def seg():
    return divided(ramp())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With names for its regions."""
    path = tmp_path_factory.mktemp("samples") / "result"
    divided(ramp(), names=["sea", "ice"]).save(path, plots=False)
    return path


@pytest.fixture
def points(seg):
    return labelled(seg.sample(200, seed=1))


@pytest.mark.parametrize("strata", ["doubt", "class"])
def test_chances_go_by_true_area_and_skip_what_was_not_observed(strata):
    field = ramp(12.0)
    found = divided(field.where(field["lon"] > 120)).sample(3000, seed=1, strata=strata)
    assert found["weight"].sum() == pytest.approx(2 / 3 * GLOBE)
    assert not found.geometry.x.between(0, 120).any() and not found.geometry.duplicated().any()
    for latitude in (-50, 3, 28, 70):
        area = found["weight"][found.geometry.y > latitude].sum()
        assert area == pytest.approx(2 / 3 * north_of(latitude), abs=0.02 * GLOBE)


def test_points_come_in_random_order_and_do_not_show_the_class(seg, folder):
    found = seg.sample(200, seed=1)
    assert found["reference"].isna().all() and abs(np.corrcoef(found["point"], found.geometry.y)[0, 1]) < 0.2
    assert set(found["stratum"][:34]) == set(found["stratum"])
    assert not found["design"].str.contains("region").any()
    northern = {seg.sample(20, seed=seed).cx[:, 30:]["stratum"].iloc[0] for seed in range(6)}
    assert northern == {"A", "B"}
    assert geoseg.sample(folder, 200, seed=1).equals(found)
    assert geoseg.open_result(folder).sample(200, seed=1).equals(found)
    assert not seg.sample(200).equals(seg.sample(200))


def test_the_doubt_saves_points_and_the_intervals_hold(seg):
    errors = {}
    for strata in ("doubt", "class"):
        rows = [seg.assess(labelled(seg.sample(150, seed=seed, strata=strata))).areas for seed in range(6)]
        areas = pd.concat(rows).query("region == 1")
        assert ((areas["area_low_km2"] < north_of(26)) & (north_of(26) < areas["area_high_km2"])).sum() >= 5
        errors[strata] = np.sqrt(np.mean(areas["standard_error_km2"] ** 2))
    assert errors["doubt"] < 0.8 * errors["class"]


def test_the_tables_agree_with_each_other_and_with_the_map(seg, points):
    found = seg.assess(points)
    assert found.areas["mapped_area_km2"].tolist() == seg.regions["area_km2"].tolist()
    np.testing.assert_allclose(found.matrix.sum(axis=1), seg.regions["fraction"])
    np.testing.assert_allclose(found.matrix.sum(axis=0) * GLOBE, found.areas["area_km2"])
    assert found.areas["area_km2"][1] == pytest.approx(points["weight"] @ points["reference"])
    right = np.diag(found.matrix)
    expected = [right.sum(), *right / found.matrix.sum(axis=1), *right / found.matrix.sum(axis=0)]
    np.testing.assert_allclose(found.accuracy["accuracy"], expected)
    assert "200 points" in found.methods and "seed 1" in found.methods


def test_a_precision_sets_the_size(seg):
    loose, tight = (seg.sample(precision=each, seed=1) for each in (0.2, 0.05))
    areas = seg.assess(labelled(tight)).areas
    reached = ((areas["area_high_km2"] - areas["area_low_km2"]) / 2 / areas["area_km2"]).max()
    assert len(tight) > 4 * len(loose) and 0.02 < reached < 0.06


def test_a_band_that_alone_tells_the_regions_apart_sets_the_doubt(folder, tmp_path):
    """Its values come near the division in a far belt, which the outline alone would not point to."""
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    fields = xr.load_dataset(folder / "fields.nc")
    telling = fields["region"] + 0.45 * (abs(fields["lat"] + 30) < 12)
    noise = telling.copy(data=np.random.default_rng(1).normal(0, 1000, telling.shape))
    fields.assign(original=xr.concat([noise, telling], "band")).to_netcdf(tmp_path / "fields.nc")
    weights = geoseg.sample(tmp_path, 400, seed=1).set_index("point")
    assert weights.cx[:, -36:-24]["weight"].median() < 0.7 * weights.cx[:, -6:6]["weight"].median()


def test_blocks_of_a_projected_raster_make_one_frame(monkeypatch):
    y, x = 5e6 - 30 * np.arange(80.0), 5e5 + 30 * np.arange(20.0)
    values = np.add.outer(np.arange(80.0), 0 * x)
    field = geoseg.open_raster(xr.DataArray(values, {"y": y, "x": x}, name="v"), crs="EPSG:32633")
    whole = divided(field, 50.5).sample(60, seed=1)
    monkeypatch.setattr("geoseg.analysis.assessment.cells._VALUES_AT_ONCE", 100)
    result = divided(field, 50.5)
    found = result.sample(60, seed=1)
    areas = [sorted(each.groupby("stratum")["weight"].sum()) for each in (whole, found)]
    assert areas[0] == pytest.approx(areas[1], rel=0.1)
    found["reference"] = found.to_crs(32633).geometry.y < y[50] - 15
    assert result.assess(found).accuracy["accuracy"].tolist() == [1] * 5


def test_a_result_in_chunks_is_sampled_like_any_other(seg):
    chunked = divided(ramp(), chunk_size=40)
    assert chunked.sample(100, seed=1).geom_equals_exact(seg.sample(100, seed=1), 1e-6).all()


def test_a_result_that_was_sampled_can_be_freed():
    result = divided(ramp(30.0))
    result.sample(10)
    kept = weakref.ref(result)
    del result
    gc.collect()
    assert kept() is None


@pytest.mark.parametrize("place", ["face", "node"])
def test_a_mesh_on_the_globe(place, tmp_path):
    sphere = geoseg.icosphere(3)
    lon, lat = WGS84.to_lonlat(sphere.vertices)
    roles = {"node_coordinates": "lon lat", "face_node_connectivity": "nodes", "topology_dimension": 2}
    values = lat if place == "node" else lat[sphere.faces].mean(axis=1)
    variables = {
        "mesh": ((), 0, {"cf_role": "mesh_topology", **roles}),
        "lon": ("node", lon, {"units": "degrees_east"}),
        "lat": ("node", lat, {"units": "degrees_north"}),
        "nodes": (("face", "corner"), sphere.faces),
        "v": (place, values, {"mesh": "mesh", "location": place}),
    }
    xr.Dataset(variables).to_netcdf(tmp_path / "mesh.nc")
    result = geoseg.segment_mesh(geoseg.open_mesh(tmp_path / "mesh.nc"), thresholds=30, smooth=0)
    found = result.sample(600, seed=1)
    assert found["weight"].sum() == pytest.approx(GLOBE)
    result.save(tmp_path / "out", plots=False)
    assert geoseg.sample(tmp_path / "out", 600, seed=1).equals(found)
    north = result.assess(labelled(found)).areas.iloc[1]
    assert north["mapped_area_km2"] < north["area_low_km2"] < north_of(26) < north["area_high_km2"]


def test_every_point_that_does_not_count_is_named(seg, points):
    stray = labelled(divided(ramp(), 0).sample(10, seed=1)).iloc[:1]
    points = points.astype({"reference": object})
    points.loc[[0, 1], "reference"], points.loc[2, "reference"] = None, "cloud"
    points.loc[3, "geometry"] = shapely.Point(0, -80)
    added = points.iloc[[6]].assign(point=999, design=None)
    found, said = heard(seg.assess, pd.concat([points.drop(4), points.iloc[[5]], stray, added]))
    unused = found.statuses.query("status != 'used'").groupby("status")["point"].agg(list).to_dict()
    assert unused == {
        "unlabelled": ["1", "2"],
        "unknown class": ["3"],
        "moved": ["4"],
        "deleted": ["5"],
        "repeated": ["6"],
        "from another result": ["1"],
        "not of the sample": ["999"],
    }
    assert "2 of 203 points have no label, and are left out: 1, 2." in said and "'cloud'" in said
    assert len(said.splitlines()) == 7 and "195 were used" in found.methods
    rest = points.iloc[5:]
    areas = points.groupby("stratum")["weight"].sum()
    assert found.areas["area_km2"][1] == pytest.approx(areas @ rest.groupby("stratum")["reference"].mean())


def test_a_sample_of_another_result_counts_if_it_covers_the_ground(seg, points):
    found, said = heard(divided(ramp(), 12).assess, points)
    assert "All 200 points were drawn from another result" in said
    np.testing.assert_allclose(found.areas["area_km2"], seg.assess(points).areas["area_km2"])
    assert found.accuracy["accuracy"][2] < 0.9
    with pytest.raises(InputError, match="covers only about 50%"):
        seg.assess(labelled(divided(ramp().where(ramp() > 0)).sample(50, seed=1)))


def test_two_samples_are_pooled(seg, points):
    more = labelled(seg.sample(100, seed=2, strata="class"))
    first, second, both = (seg.assess(each).areas for each in (points, more, pd.concat([points, more])))
    np.testing.assert_allclose(both["area_km2"], (2 * first["area_km2"] + second["area_km2"]) / 3)


def test_a_sample_drawn_elsewhere_can_state_its_strata_in_many_ways(seg, tmp_path):
    drawn = labelled(seg.sample(100, seed=1, strata="class"))
    expected, bare = seg.assess(drawn).areas, drawn[["reference", "geometry"]]
    areas = drawn.groupby("stratum")["weight"].sum() * 100
    areas.rename("area_ha").to_csv(tmp_path / "strata.csv")
    for table, options in [
        (bare, {"strata": "class"}),
        (bare.assign(stratum=(bare.geometry.y > 30).astype(int)), {}),
        (bare.assign(weight=drawn["weight"] / 36), {}),
        (drawn.drop(columns="design"), {}),
        (bare.assign(h=drawn["stratum"]), {"strata": areas.to_dict(), "stratum_column": "h"}),
        (bare.assign(stratum=drawn["stratum"]), {"strata": tmp_path / "strata.csv"}),
    ]:
        pd.testing.assert_frame_equal(seg.assess(table, **options).areas, expected)


def test_the_worked_example_of_olofsson_and_others():
    classes = np.repeat([0.0, 1, 2, 3], [4, 3, 64, 129])
    lon = 0.5 * np.arange(200)
    result = divided(xr.DataArray([classes] * 2, {"lat": [0, 0.5], "lon": lon}), [0.5, 1.5, 2.5])
    counts = [66, 0, 5, 4, 0, 55, 8, 12, 1, 0, 153, 11, 2, 1, 9, 313]
    mapped, reference = np.divmod(np.arange(16).repeat(counts), 4)
    table = pd.DataFrame({"lon": lon[classes.searchsorted(mapped)], "lat": 0, "reference": reference})
    areas = result.assess(table, strata="class", interval="normal").areas
    first = areas.iloc[0] * 900_000 / areas["area_km2"].sum()
    assert (round(first["area_km2"]), round(first["area_high_km2"] - first["area_km2"])) == (21_158, 6158)


def test_points_of_no_design_get_no_areas(seg, points):
    bare = points[["reference", "geometry"]]
    found, said = heard(seg.assess, bare)
    assert "no probability sample" in said and found.areas["area_km2"].isna().all()
    assert found.accuracy["accuracy_low"].isna().all() and found.accuracy["accuracy"].notna().all()
    assert "no probability sample" in heard(seg.assess, bare.cx[:, 20:], strata="none")[1]


def test_swapped_labels_are_pointed_out_and_can_be_remapped(seg, points):
    swapped = points.assign(reference=1 - points["reference"])
    assert "--remap 0=1,1=0" in heard(seg.assess, swapped)[1]
    assert seg.assess(swapped, remap="0=1,1=0").areas.equals(seg.assess(points).areas)


def test_zones_get_their_own_estimates(seg):
    boxes = [shapely.box(0, -90, 180, 90), shapely.box(-90, 0, 0, 90), shapely.box(0, -90, 0.001, -89)]
    zones = geopandas.GeoDataFrame({"name": ["east", "octant", "speck"]}, geometry=boxes, crs=4326)
    found, said = heard(seg.assess, labelled(seg.sample(2000, seed=1)), zones=zones)
    north = found.zones.query("region == 1").set_index("zone")
    for name, share in (("east", 1 / 2), ("octant", 1 / 4)):
        row = north.loc[name]
        assert row["mapped_area_km2"] == pytest.approx(share * north_of(30))
        assert row["mapped_area_km2"] < row["area_low_km2"] < share * north_of(26) < row["area_high_km2"]
    assert "speck" in said and np.isnan(north.loc["speck", "area_km2"])
    overall = found.zone_accuracy.query("measure == 'overall' and zone == 'octant'").iloc[0]
    assert overall["accuracy_low"] < 1 - 2 * (north_of(26) - north_of(30)) / GLOBE < overall["accuracy_high"]


def test_the_commands_take_a_csv_through_a_spreadsheet(seg, folder, points, tmp_path, capsys):
    drawn, out = tmp_path / "points.csv", tmp_path / "out"
    assert run("sample", folder, "-o", drawn, "--size", 200, "--seed", 1) == 0
    assert run("sample", folder, "-o", drawn) == 2 and "may hold labels" in capsys.readouterr().err
    table = pd.read_csv(drawn).round({"lon": 3, "lat": 3, "weight": -6}).sort_values("lat")
    table = table.assign(reference=np.where(table["lat"] > 26, " Ice", "SEA"), note="été")
    table.to_csv(drawn, sep=";", decimal=",", index=False, encoding="cp1252", lineterminator="\r\n")
    with warnings.catch_warnings(action="error", category=GeosegWarning):
        assert run("assess", folder, drawn, "-o", out) == 0
    areas = pd.read_csv(out / "areas.csv")
    pd.testing.assert_frame_equal(areas.drop(columns="name"), seg.assess(points).areas)
    assert areas["name"].tolist() == ["sea", "ice"] and "Warning" not in capsys.readouterr().err
    assert {"matrix.csv", "accuracy.csv"} < set(json.loads((out / "run.json").read_text())["written_files"])
    assert "stratified random sample of 200 points" in (out / "report.html").read_text("utf-8")
    assert run("assess", folder, drawn, "-o", folder) == 2 and "would be lost" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["points.gpkg", "points.geojson"])
def test_points_survive_a_file(seg, points, name, tmp_path):
    write_points(tmp_path / name, points.to_crs(3857) if name.endswith("gpkg") else points)
    assert seg.assess(tmp_path / name).areas.equals(seg.assess(points).areas)


def test_a_stored_ticket_is_still_read():
    line = (
        "geoseg=1 map=0a1b2c3d by=doubt seed=1 size=300 strata=8 point=7 stratum=C doubt=2 km2=12.5 "
        "lon=1.5 lat=-2.25 leeway_km=0.003 check=f076e761"
    )
    assert Ticket.read(line) == ("0a1b2c3d", "doubt", 1, 300, 8, 7, "C", 2, 12.5, 1.5, -2.25, 0.003, 1)
    assert Ticket.read(line.replace("12.5", "13.5")) is None
    with pytest.raises(InputError, match="Upgrade"):
        Ticket.read(line.replace("geoseg=1", "geoseg=2"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 3}, "at least 4"),
        ({"size": 2.5}, "whole number"),
        ({"size": 10, "precision": 0.1}, "Give one"),
        ({"precision": 10}, "such as 0.1"),
        ({"precision": 1e-6}, "needs over"),
        ({"seed": -1}, "from 0"),
        ({"strata": "none"}, "'doubt' or 'class'"),
    ],
)
def test_a_bad_sample_is_refused(seg, options, message):
    with pytest.raises(InputError, match=message):
        seg.sample(**options)


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda table: table.assign(reference=None), {}, "200 unlabelled"),
        (
            lambda table: table.assign(reference=table["reference"].where(table["stratum"] != "A")),
            {},
            "strata A",
        ),
        (lambda table: table[table["stratum"] != "A"], {}, "were deleted"),
        (lambda table: table.drop(columns=["design", "weight"]), {}, "strata's areas"),
        (lambda table: table.set_geometry(table.to_crs(3857).buffer(1)), {}, "single points"),
        (lambda table: table, {"reference_column": "truth"}, "no column 'truth'"),
        (lambda table: table, {"remap": {"lake": "water"}}, "'water'"),
        (lambda table: table, {"strata": "absent.csv"}, "CSV file"),
        (lambda table: "absent.gpkg", {}, "no such file"),
    ],
)
@pytest.mark.filterwarnings("ignore::geoseg.GeosegWarning")
def test_bad_points_are_refused(seg, points, spoil, options, message):
    with pytest.raises(InputError, match=message):
        seg.assess(spoil(points), **options)
