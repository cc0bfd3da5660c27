import numpy as np
import pyproj
import pytest

from geoseg._errors import GeosegWarning, InputError
from geoseg.earth.body import WGS84
from geoseg.earth.grids.projected import projection_of
from geoseg.earth.grids.recognise import grid_of
from tests.earth.grids import (
    ALL,
    GLOBAL,
    PARTIAL,
    curvilinear_field,
    global_field,
    lonlat_field,
    polar_field,
    projected_field,
    tilted_field,
)

EARTH_M2 = 510_065_621.7e6


@pytest.mark.parametrize("kind", GLOBAL)
def test_global_grids_cover_the_earth_once(kind):
    grid = grid_of(GLOBAL[kind]())
    assert grid.is_global
    assert grid.cell_areas.shape == grid.shape
    assert grid.cell_areas.sum() == pytest.approx(EARTH_M2, rel=1e-9)


@pytest.mark.parametrize("kind", ALL)
def test_cells_hold_their_centres_and_turn_counter_clockwise(kind):
    grid = grid_of(ALL[kind]())
    cells = np.flatnonzero(grid.cell_areas)
    centres, corners = grid.centres(cells), grid.corners(cells)
    np.testing.assert_allclose(grid.centres()[cells], centres, atol=1e-15)
    assert np.mean(grid.cells_at(*WGS84.to_lonlat(centres)) == cells) >= (
        0.995 if kind == "sinusoidal" else 1
    )
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]) / 2
    flat = np.einsum("ij,ij->i", normals, centres) * (1000 * WGS84.radius_km) ** 2
    np.testing.assert_allclose(flat, grid.cell_areas.flat[cells], rtol=0.02)


@pytest.mark.parametrize("kind", ALL)
def test_random_points_find_cells_as_often_as_their_area_says(kind):
    grid = grid_of(ALL[kind]())
    found = grid.cells_at(*WGS84.to_lonlat(np.random.default_rng(1).normal(size=(20_000, 3))))
    share = min(grid.cell_areas.sum() / EARTH_M2, 1)
    assert np.mean(found >= 0) == pytest.approx(share, abs=4 * np.sqrt(share * (1 - share) / 20_000) + 1e-9)


@pytest.mark.parametrize("kind", [*GLOBAL, "periodic", "halo", "mercator"])
def test_links_give_the_laplacian_of_the_sphere(kind):
    """The squared gradient of a coordinate f is 1 - f²."""
    grid = grid_of(ALL[kind]())
    first, second, conductance = grid.links()
    f, areas = grid.centres()[:, 1], grid.cell_areas.ravel() / (1000 * WGS84.radius_km) ** 2
    assert np.sum(conductance * (f[first] - f[second]) ** 2) == pytest.approx(areas @ (1 - f**2), rel=0.02)
    rows = grid.shape[kind in ("longitude first", "meshgrid")]
    assert len(first) == np.count_nonzero(areas) // rows * (2 * rows - 1)


def test_repeats_name_the_first_of_their_kind():
    for kind, period in (("repeated column, pole rows", 72), ("halo", 90)):
        grid = grid_of(ALL[kind]())
        again, source = grid.repeats.T
        assert len(again) == grid.shape[0] * (grid.shape[1] - period)
        assert np.all(again - source == period)
        assert not grid.cell_areas.flat[again].any()


@pytest.mark.parametrize("kind", ["across 180", "across 0", "two blocks"])
def test_regional_grids_keep_to_their_footprint(kind):
    grid = grid_of(PARTIAL[kind]())
    assert grid.cell_areas.sum() == pytest.approx(grid_of(global_field(1.0)).cell_areas[50:80, :40].sum())
    assert grid.cells_at([60, -100], [20, 20]).tolist() == [-1, -1]


def test_bounds_are_used_even_where_they_wrap():
    lon = np.arange(0, 360, 10.0)
    bounds = {"lon_lower": ("lon", (lon - 2) % 360), "lon_upper": ("lon", lon + 8)}
    grid = grid_of(lonlat_field(np.arange(-85, 90, 10.0), lon, **bounds))
    assert grid.is_global
    assert grid.cells_at([-3, -1, 7], -85).tolist() == [35, 0, 0]


def test_a_repeated_column_may_state_half_its_cell_at_each_end():
    lon = np.arange(0, 361, 10.0)
    bounds = {"lon_lower": ("lon", (lon - 5).clip(0)), "lon_upper": ("lon", (lon + 5).clip(max=360))}
    assert grid_of(lonlat_field(np.arange(-85, 90, 10.0), lon, **bounds)).is_global


def test_senseless_bounds_are_set_aside_with_a_warning():
    lat = np.arange(-85, 90, 10.0)
    field = lonlat_field(lat, np.arange(0, 360, 10.0), lat_lower=("lat", 0 * lat), lat_upper=("lat", 0 * lat))
    with pytest.warns(GeosegWarning, match="latitude bounds"):
        assert grid_of(field).is_global


def test_an_equal_area_projection_gives_equal_cells():
    x = np.arange(-20, 20) * 25e3
    np.testing.assert_allclose(grid_of(projected_field("EPSG:6931", x, -x)).cell_areas, 25e3**2, rtol=1e-5)


def test_a_cylindrical_map_may_run_past_the_antimeridian():
    x, y = np.arange(1.8e7, 2.2e7, 1e5), np.arange(0, 1e6, 1e5)
    lon, lat = projection_of("EPSG:3857").transform(*np.meshgrid(x, y), direction="INVERSE")
    reference = ((), 0, {"crs_wkt": pyproj.CRS("EPSG:3857").to_wkt()})
    grid = grid_of(curvilinear_field(lat, lon, x=x, y=y, spatial_ref=reference))
    assert "Mercator" in grid.describe()
    assert np.ptp(grid.cell_areas, axis=1).max() < 1e-9 * grid.cell_areas.min()
    assert grid.cells_at(lon, lat).ravel().tolist() == list(range(lon.size))


@pytest.mark.parametrize("kind", ["pole at a corner", "x first", "sinusoidal", "geostationary"])
def test_a_projection_is_recognised_in_either_order(kind):
    assert grid_of(ALL[kind]()).y_first == (kind != "x first")


@pytest.mark.parametrize(
    ("crs", "x", "y", "lonlat"),
    [
        ("EPSG:4807", 0, 50, (2.337, 45)),  # grads from Paris
        ("+proj=eqc +R=1737400", 0, 1737400, (0, 57.296)),
    ],
)
def test_any_crs_leads_to_degrees_from_greenwich(crs, x, y, lonlat):
    assert projection_of(crs).transform(x, y, direction="INVERSE") == pytest.approx(lonlat, abs=2e-3)


def test_coordinates_left_out_over_land_do_not_shrink_the_coast():
    field = tilted_field(np.arange(0, 60, 2.0), np.arange(0, 40, 2.0))
    whole = grid_of(field).cell_areas
    field.lat.values[5:10, 5:12] = np.nan
    np.testing.assert_allclose(grid_of(field).cell_areas, whole * np.isfinite(field.lat.values), rtol=0.01)


def test_grids_are_remembered_by_their_coordinates():
    assert grid_of(polar_field()) is grid_of(polar_field() + 1)
    assert grid_of(global_field()).key != grid_of(global_field().T).key


@pytest.mark.parametrize(
    ("lat", "lon", "words"),
    [
        ([-45, 45], [0, 90, 180, 270], "90 degrees"),
        ([80, 100], [0, 1], "beyond the pole"),
        ([0, np.nan], [0, 1], "missing"),
        ([0], [0], "single cell"),
    ],
)
def test_impossible_grids_are_refused(lat, lon, words):
    with pytest.raises(InputError, match=words):
        grid_of(lonlat_field(lat, lon))
