from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

from geoseg._errors import InputError
from geoseg.earth.grids.recognise import grid_of
from geoseg.earth.resampling import footprint, weights
from geoseg.earth.resampling import sampling as resample
from geoseg.earth.resampling.sampling import Sampling, default_level, sampling_for
from tests.earth.grids import (
    ALL,
    EAST,
    GLOBAL,
    NORTH,
    curvilinear_field,
    global_field,
    lonlat_field,
    polar_field,
    projected_field,
)
from tests.scenes import as_field


def steradians(grid):
    return grid.cell_areas.ravel() / (1000 * grid.body.radius_km) ** 2


def coverage_of(sampling):
    return sampling.to_vertices(np.ones((sampling.cell_count, 1)))[0]


def utm_grid(metres, rows=50, columns=60):
    return grid_of(
        projected_field("EPSG:32618", 2e5 + metres * np.arange(columns), 27e5 - metres * np.arange(rows))
    )


def assert_manifold_and_covering(sampling):
    surface, grid = sampling.surface, sampling.grid
    assert len(np.unique(surface.faces)) == len(surface.vertices)
    on_rim = surface.faces.ravel()[surface.geometry.twins < 0]
    assert len(np.unique(on_rim)) == len(on_rim)
    cells = np.flatnonzero(grid.cell_areas)
    assert sampling.locate(sampling.grid.centres(cells))[0].min() >= 0
    assert sampling.locate(grid.corners(cells).reshape(-1, 3))[0].min() >= 0
    assert coverage_of(sampling) @ surface.vertex_areas == pytest.approx(steradians(grid).sum(), rel=1e-6)


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("finer", [-2, 0, 1])
def test_conserves_valid_area_and_integrals_and_keeps_a_constant(name, finer):
    grid = grid_of(ALL[name]())
    sampling, areas = sampling_for(grid, default_level(grid) + finer), steradians(grid)
    rng = np.random.default_rng(0)
    values = np.column_stack([rng.random(len(areas)), np.full(len(areas), 273.15)]).astype("f4")
    values[rng.random(len(areas)) < 0.3] = np.nan
    coverage, means = sampling.to_vertices(values)
    received, valid = coverage * sampling.surface.vertex_areas, ~np.isnan(values[:, 0])
    assert coverage.dtype == means.dtype == np.float32
    assert received.sum() == pytest.approx(areas[valid].sum(), rel=1e-6)
    assert received @ means[:, 0] == pytest.approx(areas[valid] @ values[valid, 0], rel=1e-6)
    np.testing.assert_array_equal(means[:, 1], np.where(coverage > 0, np.float32(273.15), 0))
    assert_manifold_and_covering(sampling)


@pytest.mark.parametrize("name", GLOBAL)
def test_a_globe_covers_every_vertex_once(name):
    np.testing.assert_allclose(coverage_of(sampling_for(grid_of(GLOBAL[name]()))), 1, atol=0.03)


@pytest.mark.parametrize(("step", "level"), [(60, 5), (30, 4), (10, 6), (1, 3), (1, 5), (1, 6), (1, 7)])
def test_coverage_is_even_for_cells_of_any_size(step, level):
    np.testing.assert_allclose(coverage_of(sampling_for(grid_of(global_field(step)), level)), 1, atol=0.03)


@pytest.mark.parametrize("name", ALL)
def test_values_arrive_where_their_cells_are(name):
    grid = grid_of(ALL[name]())
    sampling = sampling_for(grid)
    coverage, means = sampling.to_vertices(grid.centres())
    moved = np.linalg.norm(means - sampling.surface.vertices, axis=1)[coverage > 0.97]
    assert np.median(moved) < 0.08 * sampling.resolution
    corners = grid.corners(np.flatnonzero(grid.cell_areas))
    longest_side = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max()
    assert moved.max() < 0.7 * max(longest_side, sampling.resolution)


def test_a_large_cell_is_bounded_by_parallels_not_great_circles():
    grid = grid_of(global_field(30))
    sampling = sampling_for(grid, 6)
    means = sampling.to_vertices(np.arange(72.0)[:, None] < 12)[1][:, 0]
    lat = grid.body.to_lonlat(sampling.surface.vertices)[1]
    assert means[lat > 61.2].min() == 1
    assert means[lat < 58.8].max() == 0
    assert means[np.abs(lat - 60) < 0.1].mean() == pytest.approx(0.5, abs=0.05)


def test_a_repeated_cell_counts_for_nothing():
    grid = grid_of(GLOBAL["repeated column, pole rows"]())
    values = np.zeros((37 * 73, 1))
    values[grid.repeats[:, 0]] = 1
    assert not sampling_for(grid).to_vertices(values)[1].any()


def test_extreme_values_do_not_overflow_and_missing_ones_leave_zeros():
    sampling = sampling_for(grid_of(global_field()))
    for value in (np.finfo("f4").max, np.float32(1e-37)):
        np.testing.assert_allclose(sampling.to_vertices(np.full((2592, 1), value))[1], value, rtol=1e-6)
    coverage, means = sampling.to_vertices(np.full((2592, 2), np.nan))
    assert not coverage.any()
    assert not means.any()
    with pytest.raises(ValueError, match="2592 cells"):
        sampling.to_vertices(np.ones((100, 1)))


@pytest.mark.parametrize(("step", "level"), [(30, 4), (1, 6), (0.25, 8), (0.1, 9), (0.05, 9)])
def test_default_level_of_a_globe(step, level):
    lat, lon = np.arange(-90 + step / 2, 90, step), np.arange(step / 2, 360, step)
    coords = {"lat": ("lat", lat, NORTH), "lon": ("lon", lon, EAST)}
    field = xr.DataArray(np.broadcast_to(0.0, (len(lat), len(lon))), coords, ("lat", "lon"))
    assert default_level(grid_of(field)) == level


@pytest.mark.parametrize(("metres", "level"), [(5000, 10), (300, 15), (0.5, 24)])
def test_a_regional_mesh_follows_the_pixel_count(metres, level):
    sampling = sampling_for(utm_grid(metres))
    assert sampling.level == level
    assert len(sampling.surface.faces) < 6 * sampling.cell_count
    assert_manifold_and_covering(sampling)
    assert coverage_of(sampling).max() < 1.03
    assert sampling.locate([[0, 0, 1]])[0].tolist() == [-1]


def test_a_pole_inside_a_regional_grid_is_covered():
    for field in (polar_field(), lonlat_field(np.arange(-89.75, -70, 0.5), np.arange(0, 360, 0.5))):
        sampling = sampling_for(grid_of(field))
        inside = sampling.surface.vertices[:, 2] < -np.sin(np.radians(75))
        np.testing.assert_allclose(coverage_of(sampling)[inside], 1, atol=0.03)
        assert sampling.surface.vertices[:, 2].max() < -0.8


@pytest.mark.parametrize("seed", range(12))
def test_scattered_blocks_never_touch_at_a_vertex(seed):
    rng = np.random.default_rng(seed)
    lat, lon = (np.cumsum(np.where(np.arange(18) % 3, 1, rng.integers(4, 10, 18))) for _ in range(2))
    assert_manifold_and_covering(sampling_for(grid_of(lonlat_field(lat - 20.0, lon + 150.0))))


@pytest.mark.parametrize("level", [0, 3, 9])
@pytest.mark.parametrize("shape", [(1, 40), (40, 1), (2, 2)])
def test_thin_and_tiny_rasters_are_covered(shape, level):
    assert_manifold_and_covering(sampling_for(grid_of(lonlat_field(*map(np.arange, shape))), level))


def test_a_stray_coordinate_costs_little():
    lon, lat = np.meshgrid(20 + 0.01 * np.arange(30), 10 + 0.01 * np.arange(30))
    lon[12, 14] = lat[12, 14] = 0
    sampling = sampling_for(grid_of(curvilinear_field(lat, lon)))
    assert len(sampling.surface.faces) < 100_000
    areas = steradians(sampling.grid)
    assert sampling.locate(sampling.grid.centres(np.flatnonzero(areas)))[0].min() >= 0
    assert coverage_of(sampling) @ sampling.surface.vertex_areas == pytest.approx(areas.sum(), rel=1e-6)


@pytest.mark.parametrize("level", [-1, 2.5, 99, "8"])
def test_refuses_a_silly_level(level):
    with pytest.raises(InputError, match="whole number"):
        sampling_for(grid_of(global_field()), level)


def test_refuses_a_level_too_large_for_memory(monkeypatch):
    monkeypatch.setattr(footprint, "memory_limit", lambda: 4e9)
    with pytest.raises(InputError, match=r"Level 12 .* Use level 9 or lower"):
        sampling_for(grid_of(global_field()), 12)
    with pytest.raises(InputError, match="Level 24"):
        sampling_for(utm_grid(300), 24)


def test_threads_share_one_sampling_and_few_are_kept():
    grid = grid_of(global_field(4))
    with ThreadPoolExecutor(4) as pool:
        shared = list(pool.map(sampling_for, [grid] * 8))
    assert all(each is sampling_for(grid, 4) for each in shared)
    for level in range(4):
        sampling_for(grid, level)
    assert len(resample._recent) == 4
    again = sampling_for(grid)
    assert again is not shared[0]
    np.testing.assert_array_equal(coverage_of(again), coverage_of(shared[0]))


@pytest.mark.parametrize("transposed", [False, True])
def test_turning_a_fifth_of_the_weights_gives_the_rest(monkeypatch, transposed):
    field = as_field(np.random.default_rng(0).random((20, 40)))[:, ::-1]
    field = field.T if transposed else field
    grid, values = grid_of(field), field.values.reshape(-1, 1)
    turned = Sampling(grid, 4)
    assert weights.turn_of(grid, 4, turned.surface)
    monkeypatch.setattr(weights, "turn_of", lambda *_: None)
    for quick, plain in zip(turned.to_vertices(values), Sampling(grid, 4).to_vertices(values), strict=True):
        np.testing.assert_allclose(quick, plain, atol=1e-5)
