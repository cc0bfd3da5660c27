"""Parting patches at gaps, joining small ones, and their extremes."""

import warnings

import geopandas
import numpy as np
import pytest
import shapely

import geoseg
from geoseg import GeosegWarning, InputError
from geoseg.earth.body import WGS84
from geoseg.io.meshes.write_ugrid import write_ugrid
from geoseg.surface.mesh import Field, Globe, Origin, with_origin
from tests.places import ASKED, boxes_field, check_consistent, in_boxes, km2, world

BAR, SPECK = (-60, -12, 60, 12), (102, 30, 114, 42)
ON_MESH = {"region_values": [0, 1], "smooth": 0}


@pytest.fixture(scope="module")
def cut_bar():
    """Gaps of 12° (1,310 km at the bar's edge) and 3° cross the bar."""
    field = boxes_field([BAR, SPECK])
    return field.where((abs(field["lon"] + 24) > 6) & (field["lon"] != 31.5))


@pytest.mark.parametrize("km, count", [(1400, 1), (1200, 2), (400, 2), (0, 3)])
def test_only_a_wider_gap_ends_a_patch(cut_bar, km, count):
    with warnings.catch_warnings(action="error"):
        seg = geoseg.segment(cut_bar, split_at_gaps=km, **ASKED)
        assert len(seg.patches.query("region == 1 and south < 0")) == count
    check_consistent(seg)


def test_by_default_a_wide_gap_is_spanned_with_a_warning_and_a_narrow_one_without(cut_bar):
    with pytest.warns(GeosegWarning, match="spans a gap .* 1,000 km wide. --split-at-gaps"):
        assert list(geoseg.segment(cut_bar, **ASKED).regions["patches"]) == [1, 2]
    with warnings.catch_warnings(action="error"):
        narrow = geoseg.segment(cut_bar.where(cut_bar["lon"] > 0, 0), **ASKED)
        assert list(narrow.regions["patches"]) == [1, 2]


def test_the_antimeridian_is_no_gap():
    seg = geoseg.segment(boxes_field([(150, 0, 180, 30), (-180, 0, -150, 30)]), split_at_gaps=0, **ASKED)
    assert list(seg.regions["patches"]) == [1, 1]


@pytest.mark.parametrize("scale_km", [100, 0])
def test_small_patches_join_their_neighbours_everywhere(scale_km):
    field = world(lambda lon, lat: np.sin(lon * lat) + np.sin(np.radians(3 * lon)) + lat / 60)[15:45, :40]
    options = {"thresholds": [-0.5, 0.5], "scale_km": scale_km}
    before, after = (geoseg.segment(field, min_area_km2=least, **options) for least in (0, 2e6))
    assert len(before.patches) > 3 * len(after.patches) > 6
    assert after.patches["area_km2"].min() >= 2e6
    check_consistent(after)


def test_a_small_island_joins_across_missing_data_but_not_across_a_mask():
    field = boxes_field([BAR, SPECK])
    kept = world(lambda lon, lat: in_boxes([(-90, -90, 90, 90), SPECK], lon, lat)) > 0
    assert list(geoseg.segment(field.where(kept), min_area_km2=2e6, **ASKED).regions["patches"]) == [1, 1]
    with pytest.warns(GeosegWarning, match="1 patch is below the least area"):
        assert list(geoseg.segment(field, mask=kept, min_area_km2=2e6, **ASKED).regions["patches"]) == [1, 2]


def test_the_extremes_have_their_places():
    field = boxes_field([BAR])
    field.loc[4.5, 19.5], field.loc[-1.5, -40.5] = 1.2, 0.9
    bar = geoseg.segment(field, **ASKED).patches.iloc[1]
    assert list(bar[["max", "max_lon", "max_lat"]]) == [1.2, 19.5, 4.5]
    assert list(bar[["min", "min_lon", "min_lat"]]) == [0.9, -40.5, -1.5]


@pytest.fixture(scope="module")
def ball():
    return geoseg.icosphere(4)


@pytest.fixture(scope="module")
def earth(ball, tmp_path_factory):
    """A file with the bar on the faces, and the latitude on the vertices."""
    lon, lat = WGS84.to_lonlat(ball.vertices)
    bar = in_boxes([BAR, SPECK], *WGS84.to_lonlat(ball.vertices[ball.faces].sum(axis=1)))
    path = tmp_path_factory.mktemp("mesh") / "earth.nc"
    mesh = with_origin(ball, Origin(globe=Globe(lon, lat, ball.faces)))
    write_ugrid(path, mesh, [Field("v", bar, "face"), Field("height", lat, "vertex")])
    return path


def test_every_option_on_a_mesh_in_longitude_and_latitude(earth, tmp_path):
    zones = geopandas.GeoDataFrame({"name": ["north"]}, geometry=[shapely.box(-180, 0, 180, 90)], crs=4326)
    mask = shapely.box(-180, -90, 180, 90) - shapely.box(-10, -30, 10, 30)
    stats = ["height", world(lambda lon, lat: lat).rename("grid")]
    options = {"bbox": (-90, -45, 130, 60), "mask": mask, "zones": zones, "stats": stats, "min_area": 3e6}
    seg = geoseg.segment_mesh(earth, "v", scale=200, split_at_gaps=10, **options, **ON_MESH)
    regions, halves = seg.regions, seg.patches.query("region == 1")
    assert regions["area_km2"].sum() == pytest.approx(km2(shapely.box(-90, -45, 130, 60) & mask), rel=0.01)
    assert list(halves["area_km2"]) == pytest.approx([km2(shapely.box(10, -12, 60, 12))] * 2, rel=0.07)
    assert list(halves["orientation"]) == pytest.approx([90, 90], abs=3)
    np.testing.assert_allclose(regions["mean_height"], regions["mean_grid"], atol=0.1)
    seg.save(tmp_path, plots=False)
    saved = geoseg.zone_table(tmp_path, zones)
    np.testing.assert_allclose(saved[["area_km2", "mean"]], seg.zones[["area_km2", "mean"]], 1e-6)
    assert saved["area_km2"][1] == pytest.approx(regions["area_km2"][1] / 2, rel=0.03)


def test_gaps_small_patches_and_other_fields_on_any_mesh(ball):
    lon, lat = WGS84.to_lonlat(ball.vertices[ball.faces].sum(axis=1))
    values = np.where(abs(lon + 24) < 8, np.nan, in_boxes([BAR, SPECK], lon, lat))
    options = {"scale": 0.03, "stats": {"lon": lon}, **ON_MESH}
    whole, seg = (
        geoseg.segment_mesh(ball, values, **options, **rules)
        for rules in ({"split_at_gaps": 0.4}, {"split_at_gaps": 0.1, "min_area": 0.08})
    )
    assert list(whole.patches.query("region == 1")["mean_lon"].round(-1)) == [0, 110]
    parts = seg.patches.query("region == 1")
    assert list(parts["mean_lon"]) == pytest.approx([22, -46], abs=2)
    assert list(WGS84.to_lonlat(parts.filter(like="inner"))[0]) == pytest.approx([22, -46], abs=3)
    assert seg.regions["area"].sum() == pytest.approx(whole.regions["area"].sum(), rel=1e-4)
    assert not (seg.labels[lon > 90] == 1).any()
    assert max(WGS84.to_lonlat(contour)[0].max() for contour in seg.contours) < 70
    with pytest.raises(InputError, match="not in longitude and latitude"):
        geoseg.segment_mesh(ball, values, mask="land")
