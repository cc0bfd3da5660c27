import numpy as np
import pytest
import shapely
from scipy import ndimage

from geoseg._errors import InputError
from geoseg.earth.grids.gaps import errors_in_gaps, fill_gaps
from geoseg.earth.grids.recognise import grid_of
from geoseg.earth.land import land_polygons
from geoseg.restoration.inpainting import interpolate
from tests.earth.grids import global_field, lonlat_field, sinusoidal_field
from tests.restoration.cases import SPHERE, globe, rms

pytestmark = pytest.mark.filterwarnings("error")


def disc(grid, lon, lat, km):
    return grid.centres() @ grid.body.to_sphere(lon, lat) > np.cos(km / 2 / grid.body.radius_km)


def without(values, missing):
    return np.where(missing, np.nan, values)[:, None]


@pytest.mark.parametrize(("lon", "lat"), [(0, 0), (180, 20), (-179, -75), (0, 90)])
def test_the_width_is_true_everywhere(lon, lat):
    grid = globe(1)
    gap = disc(grid, lon, lat, 1500)
    values = without(grid.centres()[:, 0], gap)
    filled, mask = fill_gaps(grid, values, 1620)
    np.testing.assert_array_equal(mask, gap)
    np.testing.assert_array_equal(filled[~gap], values[~gap])
    np.testing.assert_allclose(filled[:, 0], grid.centres()[:, 0], atol=0.01)
    assert np.isnan(values[gap]).all()
    assert not fill_gaps(grid, values, 1300)[1].any()


@pytest.mark.parametrize("rows", [1, 2, 3])
def test_a_stripe_counts_by_its_width(rows):
    grid, values = globe(2), np.ones((90, 180))
    values[40 : 40 + rows] = np.nan
    assert fill_gaps(grid, values.reshape(-1, 1), 230 * rows)[1].sum() == 180 * rows
    assert not fill_gaps(grid, values.reshape(-1, 1), 215 * rows)[1].any()


def flat_grid(size=60):
    return grid_of(lonlat_field(0.01 * np.arange(size), 0.01 * np.arange(size)), SPHERE)


def test_slopes_and_curvature_carry_across_a_gap():
    y, x = np.indices((60, 60)).reshape(2, -1) - 30.0
    bowl, gap = (x - 3) ** 2 + 2 * y**2 + 5 * x, np.hypot(x - 8, y - 6) < 6
    grid, values = flat_grid(), without(bowl, gap)
    plain = interpolate(grid.links(), values, smooth=False)[:, 0]
    assert rms(fill_gaps(grid, values, 30)[0][:, 0] - bowl) < 0.1 * rms(plain - bowl)
    assert rms(interpolate(grid.links(), values)[:, 0] - bowl) < 0.1 * rms(plain - bowl)


@pytest.mark.parametrize("slant", [0, 0.5, -1])
def test_an_edge_goes_on_through_a_gap(slant):
    y, x = np.indices((60, 60)).reshape(2, -1) - 30.0
    edge, gap = np.tanh(y - slant * x), np.hypot(x, y) < 6
    grid, values = flat_grid(), without(edge, gap)
    filled = fill_gaps(grid, values, 30)[0][:, 0]
    assert rms(filled - edge) < 0.6 * rms(interpolate(grid.links(), values)[:, 0] - edge)
    assert abs(filled).max() <= 1


def test_the_middle_of_a_very_wide_gap_is_filled_too():
    y, x = np.indices((90, 90)).reshape(2, -1) - 45.0
    filled, mask = fill_gaps(flat_grid(90), without(x + y, np.maximum(abs(x), abs(y)) < 38), 200)
    assert mask.sum() == 75**2
    np.testing.assert_allclose(filled[:, 0], x + y, atol=0.2)


def test_a_band_that_is_known_guides_one_that_is_not():
    random = np.random.default_rng(0)
    texture, gap = random.normal(size=3600), random.random(3600) < 0.2
    truth = np.column_stack([texture, 300 + 5 * texture + np.arange(3600) / 600])
    values = truth.copy()
    values[gap, 1] = np.nan
    filled, mask = fill_gaps(flat_grid(), values, 10)
    np.testing.assert_array_equal(mask, gap)
    np.testing.assert_allclose(filled, truth, atol=0.2)


@pytest.mark.parametrize("of_land", [True, False])
def test_a_cloud_on_a_coast_is_filled_up_to_it(of_land):
    grid = grid_of(global_field(1))
    land = shapely.intersects_xy(
        shapely.multipolygons(land_polygons("crude")), *grid.body.to_lonlat(grid.centres())
    )
    ground, cloud = land == of_land, disc(grid, 15, -25, 900)
    _, mask = fill_gaps(grid, without(1.0, ~ground | cloud), 2000)
    np.testing.assert_array_equal(mask, cloud & ground)  # and neither Madagascar nor the Black Sea


def test_a_gap_ends_at_the_edge_of_a_mask():
    grid, (y, x) = flat_grid(), np.indices((60, 60)).reshape(2, -1)
    inside, cloud = x < 30, np.hypot(x - 29, y - 30) < 3
    np.testing.assert_array_equal(fill_gaps(grid, without(y, ~inside | cloud), 10, inside)[1], cloud & inside)


@pytest.mark.parametrize("slope", [0, 2, 4])
def test_the_truth_is_within_two_standard_errors(slope):
    random, waves = np.random.default_rng(0), np.hypot(*np.meshgrid(*2 * [np.fft.fftfreq(100)]))
    truth = np.fft.ifft2(
        np.fft.fft2(random.normal(size=(100, 100))) * (waves + 0.02) ** (-slope / 2)
    ).real.ravel()
    gap = ndimage.gaussian_filter(random.normal(size=(100, 100)), 2).ravel() > 0.1
    filled, mask = fill_gaps(grid := flat_grid(100), without(truth, gap), 50)
    errors = errors_in_gaps(grid, filled, np.zeros_like(filled), mask[:, None])
    assert 0.9 < np.mean(abs(filled[gap, 0] - truth[gap]) < 2 * errors[gap, 0]) < 0.995


def test_a_continent_keeps_its_capes():
    grid, values = globe(2), np.ones((90, 180, 2))
    values[20:50, 20:60] = values[50:70, 30] = values[60, 100, 0] = np.nan
    values[60, 100, 1] = 5
    filled, mask = fill_gaps(grid, values.reshape(-1, 2), 600)
    assert list(np.flatnonzero(mask)) == [60 * 180 + 100]
    np.testing.assert_allclose(filled[mask], [[1, 5]])


def test_a_repeated_column_is_filled_too():
    grid, values = grid_of(lonlat_field(np.arange(-85.0, 90, 10), np.arange(0, 361.0, 10))), np.ones((18, 37))
    values[8, [0, -1]] = np.nan
    filled, mask = fill_gaps(grid, values.reshape(-1, 1), 2000)
    assert mask.sum() == 2
    np.testing.assert_allclose(filled, 1)


def test_nothing_is_invented_off_the_globe_or_from_nothing():
    grid = grid_of(sinusoidal_field())
    off = grid.cell_areas.ravel() == 0
    assert not fill_gaps(grid, without(1.0, off), 1e5)[1].any()
    assert not fill_gaps(grid, np.full((len(off), 1), np.nan), 1e5)[1].any()


@pytest.mark.parametrize("width", [-1, np.nan, np.inf])
def test_refuses_a_bad_width(width):
    with pytest.raises(InputError, match="width"):
        fill_gaps(globe(10), np.ones((648, 1)), width)
