"""Swaths are laid out in km on an equal-area map, where their true areas are plain."""

import numpy as np
import pyproj
import pytest
import shapely
import xarray as xr

import geoseg
from geoseg.earth.grids.recognise import grid_of

MAP = pyproj.Proj("+proj=laea +lat_0=62 +lon_0=179 +ellps=WGS84 +units=km")
EVEN = np.arange(24.0)


def swath(x, y, km=5.0):
    x, y = np.broadcast_arrays(km * x, km * y)
    lon, lat = MAP(x, y, inverse=True)
    lon, lat = (np.where(np.isfinite(x), each, np.nan) for each in (lon, lat))
    dims = ("scan", "pixel")
    return xr.DataArray(1.0 * (y > np.nanmedian(y)), {"lat": (dims, lat), "lon": (dims, lon)}, dims)


def scans(advance, count=4, rows=10):
    return (advance * np.arange(count)[:, None] + np.arange(rows)).reshape(-1, 1)


def pixels_in(field, km=5.0):
    return grid_of(geoseg.open_raster(field)).cell_areas / 1e6 / km**2


@pytest.mark.parametrize("km", [0.01, 5.0])
@pytest.mark.parametrize(
    ("x", "y", "seen"),
    [
        (np.r_[0:10, 40:50], EVEN[:, None], 20 * 24),  # a gap at nadir
        (np.r_[0:10, 25, 40:50], EVEN[:, None], 21 * 24),  # and a strip in it
        (np.r_[0, 9:20], EVEN[:, None], 12 * 24),
        (EVEN, np.r_[0:10, 11:20][:, None], 24 * 19),  # one lost scan line
        (EVEN, np.r_[0:20, 17.5][:, None], 24 * 20),
        (EVEN, scans(9.6), 24 * 38.8),
        (EVEN, scans(7.3), 24 * 31.9),
        (EVEN, scans(8), 24 * 34),  # centres on centres
        (3 * EVEN, scans(5.5), 72 * 26.5),
        (EVEN + 0.3 * scans(7.3), scans(7.3), 24 * 31.9),
    ],
)
def test_each_piece_of_seen_ground_counts_once(x, y, seen, km):
    assert pixels_in(swath(x, y, km), km).sum() == pytest.approx(seen, rel=0.003)


def test_an_orbit_that_laps_itself_counts_once():
    angle, radius = np.arange(0, 2.6 * np.pi, 0.02)[:, None], 40 + np.arange(20)
    found = pixels_in(swath(radius * np.cos(angle), radius * np.sin(angle))).sum()
    assert found == pytest.approx(np.pi * (59.5**2 - 39.5**2), rel=0.003)


def test_a_stretch_that_a_projected_axis_skips_is_not_ground():
    coords = {"y": 5e3 * EVEN, "x": 5e3 * np.r_[0:10, 40:50]}
    field = xr.DataArray(np.ones((24, 20)), coords, attrs={"crs": "EPSG:6931"})
    np.testing.assert_allclose(pixels_in(field), 1, rtol=0.003)


def test_a_strip_one_pixel_wide_keeps_its_area():
    placed = np.zeros((24, 24), bool)
    placed[:8], placed[:, 5], placed[15, 10:], placed[20, 20] = True, True, True, True
    pixels = pixels_in(swath(np.where(placed, 2 * EVEN, np.nan), EVEN[:, None]))
    np.testing.assert_allclose(pixels, 2 * placed, rtol=0.02)


def test_a_lone_column_has_square_pixels_and_says_so():
    with pytest.warns(geoseg.GeosegWarning, match="one pixel wide"):
        np.testing.assert_allclose(pixels_in(swath(np.ones(1), EVEN[:, None])), 1, rtol=0.003)


def test_a_results_polygons_cell_areas_and_labels_agree_where_scans_overlap():
    field = swath(np.r_[0:10, 20:30], scans(7.3))
    field[10:12] = np.nan  # deleted, since the scan before saw that ground
    field[24:26, :4] = np.nan
    result = geoseg.segment(field)
    fields, seen = result.to_dataset(), 25 * (20 * 31.9 - 8)
    assert result.regions.area_km2.sum() == pytest.approx(seen, rel=0.003)
    counted = fields.cell_area.where(fields.region >= 0).sum() / 1e6
    assert float(counted) == pytest.approx(result.regions.area_km2.sum(), rel=1e-4)
    covered = result.to_geodataframe().union_all()
    np.testing.assert_array_equal(
        shapely.contains_xy(covered, field.lon.data, field.lat.data), fields.region >= 0
    )
    grid = grid_of(geoseg.open_raster(field))
    np.testing.assert_array_equal(grid.cells_at(field.lon, field.lat).ravel(), np.arange(field.size))
    assert grid.cells_at(*MAP(75, 50, inverse=True)) == -1
