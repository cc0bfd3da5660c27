import numpy as np
import pytest

from geoseg._errors import InputError
from geoseg.earth.grids.gaps import fill_gaps
from geoseg.earth.grids.recognise import grid_of
from tests.earth.grids import lonlat_field, sinusoidal_field
from tests.restoration.cases import globe, order_of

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


def test_reproduces_a_harmonic_function_to_second_order():
    steps, errors = [4, 2, 1], []
    for step in steps:
        grid = globe(step)
        x, y, z = grid.centres().T
        exact = (((y + 1j * z) / (1 + x)) ** 3).real  # analytic in the stereographic plane
        box = (x > 0) & (abs(y) < x * np.tan(np.radians(32))) & (abs(z) < np.sin(np.radians(34)))
        errors.append(abs(fill_gaps(grid, without(exact, box), 9000)[0][:, 0] - exact).max())
    assert order_of(steps, errors) > 1.8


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
