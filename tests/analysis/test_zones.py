import numpy as np
import pytest
import shapely
import xarray as xr

import geoseg
from geoseg.analysis.layers import GridGround, Layer
from geoseg.analysis.zones import Overlay, Zones
from geoseg.earth.body import WGS84
from geoseg.earth.grids.recognise import grid_of
from tests.places import km2


def test_intricate_regions_in_many_overlapping_zones_agree_with_a_plain_overlay():
    turn = np.linspace(0, 2 * np.pi, 8000, endpoint=False)
    star = shapely.Polygon((50 + 8 * np.sin(40 * turn))[:, None] * np.c_[np.cos(turn), np.sin(turn)])
    regions = np.array([shapely.box(-180, -90, 180, 90) - star, star])
    shapes = shapely.buffer(shapely.points(np.random.default_rng(0).uniform(-60, 60, (30, 2))), 15)
    zones = Zones([str(number) for number in range(30)], shapes)
    areas = Overlay(zones, regions, np.arange(2), 2, WGS84).areas_km2()
    np.testing.assert_allclose(areas, [km2(zone & region) for zone in shapes for region in regions], 1e-5, 1)


def test_cells_count_by_the_part_that_is_in_the_zone():
    values = np.random.default_rng(0).lognormal(size=(18, 36))
    lon, lat = np.arange(5.0, 360, 10), np.arange(-85.0, 90, 10)
    grid = grid_of(geoseg.open_raster(xr.DataArray(values, {"lat": lat, "lon": lon})))
    x, y = np.meshgrid((lon + 180) % 360 - 180, lat)
    cells = shapely.box(x - 5, y - 5, x + 5, y + 5).ravel()
    shapes = np.array([shapely.Point(-3, 50).buffer(27), shapely.box(11, 11, 11.01, 11.01)])
    overlay = Overlay(
        Zones(["disc", "speck"], shapes), shapely.box([-180], -90, 180, 90), np.zeros(1, int), 1, WGS84
    )
    table = overlay.table([Layer("mean", values.ravel(), GridGround(grid))])
    for shape, mean in zip(shapes, table["mean"], strict=True):
        weights = [km2(part) for part in cells & shape]
        assert mean == pytest.approx(np.average(values.ravel(), weights=weights), rel=1e-3)
