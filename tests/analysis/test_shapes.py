import numpy as np
import pyproj
import pytest
import shapely

from geoseg.analysis.shapes import measure_shapes
from geoseg.earth.body import WGS84
from geoseg.io.polygons.rings import folded, unwrapped

GEOD = pyproj.Geod(ellps="WGS84")


def shapes_of(*polygons):
    return measure_shapes(shapely.orient_polygons(np.array(polygons)), WGS84)


def ellipse(lon, lat, length_km, width_km, bearing):
    turn = np.linspace(0, 2 * np.pi, 721)[np.r_[:720, 0]]
    along, across = 500 * length_km * np.cos(turn), 500 * width_km * np.sin(turn)
    bearings = bearing + np.degrees(np.arctan2(across, along))
    ring = GEOD.fwd(np.full(721, lon), np.full(721, lat), bearings, np.hypot(along, across))[:2]
    return folded(unwrapped(np.column_stack(ring)))


@pytest.mark.parametrize(
    "case",
    [
        (20, 10, 3000, 1000, 60),
        (179, -50, 2000, 400, 135),
        (30, 86, 2500, 1200, 20),
        (-70, 40, 0.05, 0.02, 100),
        (0, 0, 25000, 3000, 75),
    ],
    ids=["plain", "antimeridian", "pole", "a few metres", "longer than a hemisphere"],
)
def test_an_ellipse_gives_its_axes(case):
    polygon = ellipse(*case)
    row = shapes_of(shapely.box(0, 0, 1, 1), polygon).iloc[1]
    assert [row.length_km, row.width_km] == pytest.approx(case[2:4], rel=0.005)
    assert row.orientation == pytest.approx(case[4], abs=0.3)
    assert shapely.contains_xy(polygon, row.inner_lon, row.inner_lat)


def test_a_belt_goes_right_round_and_holds_its_point():
    row = shapes_of(shapely.box(-180, -20, 180, 10)).iloc[0]
    assert -20 < row.inner_lat < 10
    assert [row.length_km, row.width_km, row.orientation] == pytest.approx([40030, 3318, 90], rel=0.002)
    assert [row.west, row.south, row.east, row.north] == [-180, -20, 180, 10]


def test_a_cap_is_round_and_the_globe_is_whole():
    table = shapes_of(shapely.box(-180, 70, 180, 90), shapely.box(-180, -90, 180, 90))
    sizes = table[["length_km", "width_km"]].to_numpy()
    np.testing.assert_allclose(sizes, [[4466, 4466], [40030, 20015]], rtol=0.003)


def test_the_extent_leaves_out_the_widest_stretch_of_longitude():
    pacific = shapely.MultiPolygon([shapely.box(160, 0, 180, 5), shapely.box(-180, 2, -150, 9)])
    atlantic = shapely.MultiPolygon([shapely.box(-40, 0, 10, 5), shapely.box(-30, 7, -20, 9)])
    extents = shapes_of(pacific, atlantic)[["west", "south", "east", "north"]]
    assert extents.to_numpy().tolist() == [[160, 0, -150, 9], [-40, 0, 10, 9]]
