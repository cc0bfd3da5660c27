import numpy as np
import pytest
import shapely

from geoseg.analysis.scanlines import lattice_inside, points_inside
from geoseg.earth.land import land_polygons


def test_a_lattice_in_any_order_and_turn_agrees_with_geos():
    ring = shapely.Point(-20, 10).buffer(40) - shapely.Point(-25, 5).buffer(12)
    polygons = np.array([ring, shapely.box(0, 0, 180, 90), shapely.box(-180, -30, -170, 30)])
    lon, lat = np.arange(0.5, 360, 3), np.arange(88.7, -90, -3)
    x, y = np.meshgrid(lon, lat)
    expected = shapely.contains_xy(shapely.union_all(polygons), (x + 180) % 360 - 180, y)
    assert np.array_equal(lattice_inside(polygons, lon, lat), expected)
    assert np.array_equal(points_inside(polygons, x.ravel(), y.ravel()), expected.ravel())


def test_the_land_has_its_known_share_and_reaches_the_pole_and_the_antimeridian():
    lat = np.degrees(np.arcsin(np.linspace(-1, 1, 401)[1::2]))
    land = lattice_inside(land_polygons("low"), np.arange(0.3, 360), lat)
    assert land.mean() == pytest.approx(0.292, abs=0.003)
    frame = lattice_inside(land_polygons("low"), np.array([0.0, 180]), np.array([-90.0, 67, 90]))
    assert frame.tolist() == [[True, True], [False, True], [False, False]]
