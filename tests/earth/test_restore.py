import numpy as np
import pytest

from geoseg._errors import InputError
from geoseg.earth.grids.recognise import grid_of
from geoseg.earth.resampling.restore import restore_grid
from geoseg.restoration import multigrid
from tests.earth.grids import ALL, lonlat_field, polar_field, sinusoidal_field
from tests.restoration.cases import NOT_MIXED, SPHERE, direct, globe, halves, harmonic, order_of, rms

pytestmark = pytest.mark.filterwarnings("error")


def one_patch(values):
    return np.zeros(len(values), np.int32), NOT_MIXED


def noisy_halves(step=3, noise=0.3):
    grid = globe(step)
    centres, mixed, shares = halves(grid)
    clean = shares[:, None] + 0.1 * harmonic(grid.centres())
    return grid, clean, clean + noise * np.random.default_rng(0).normal(size=clean.shape), centres, mixed


@pytest.mark.parametrize("rows_on_poles", [False, True])
def test_damps_a_harmonic_to_second_order(rows_on_poles):
    steps, errors = [6, 3, 1.5], []
    for step in steps:
        on_poles = lonlat_field(np.arange(-90, 90.1, step), np.arange(0, 360, step))
        grid = grid_of(on_poles, SPHERE) if rows_on_poles else globe(step)
        values = harmonic(grid.centres())
        restored = restore_grid(grid, values, *one_patch(values), 0.3)
        errors.append(rms(restored - values / (1 + 12 * 0.3**2), grid.cell_areas.ravel()))
    assert order_of(steps, errors) > 1.9
    assert errors[-1] < 3e-4


def test_a_contour_is_a_wall_without_flux():
    """A harmonic that is even about the contour solves the Neumann problem on each side."""
    steps, errors = [6, 3, 1.5], []
    for step in steps:
        grid = globe(step)
        centres, mixed, shares = halves(grid)
        wave = (grid.centres() @ [0.6, 0, 0.8]) ** 2 - 1 / 3 + grid.centres()[:, 1] / 2
        damped = (wave - grid.centres()[:, 1] / 2) / (1 + 6 * 0.09) + grid.centres()[:, 1] / 2 / (
            1 + 2 * 0.09
        )
        sign = 2 * shares - 1
        restored = restore_grid(grid, (sign * (wave + 3))[:, None], centres, mixed, 0.3)
        errors.append(rms(restored[:, 0] - sign * (damped + 3), grid.cell_areas.ravel()))
    assert order_of(steps, errors) > 1
    assert errors[-1] < 1e-3


@pytest.mark.parametrize("length", [0.01, 1.0, np.inf])
def test_a_step_that_the_sensor_mixed_stays_as_it_is(length):
    grid = globe(3)
    centres, mixed, shares = halves(grid)
    restored = restore_grid(grid, 5 + 2 * shares[:, None], centres, mixed, length)
    np.testing.assert_allclose(restored[:, 0], 5 + 2 * shares, atol=1e-9)


def test_each_patch_keeps_its_mean_and_has_its_own_length():
    grid, _, values, centres, _ = noisy_halves()
    restored = restore_grid(grid, values, centres, NOT_MIXED, [0.1, 0.4])
    for patch, length in enumerate([0.1, 0.4]):
        inside, areas = centres == patch, grid.cell_areas.ravel()
        assert np.average((restored - values)[inside, 0], weights=areas[inside]) == pytest.approx(
            0, abs=1e-12
        )
        alone = restore_grid(grid, np.where(inside[:, None], values, np.nan), centres, NOT_MIXED, length)
        np.testing.assert_allclose(restored[inside], alone[inside], atol=1e-5)
    restored = restore_grid(grid, values, centres, NOT_MIXED, [0, 0.4])
    np.testing.assert_array_equal(restored[centres == 0], values[centres == 0])


def test_nothing_crosses_a_diagonal_isthmus():
    grid = grid_of(lonlat_field(np.arange(30.0), np.arange(30.0)))
    values = np.sign(np.subtract.outer(np.arange(30.0), np.arange(30))).reshape(-1, 1)
    values[values == 0] = np.nan
    np.testing.assert_array_equal(restore_grid(grid, values, *one_patch(values), 1.0), values)


def test_zero_returns_the_input_and_a_short_length_nearly():
    grid, _, values, centres, mixed = noisy_halves()
    np.testing.assert_array_equal(restore_grid(grid, values, centres, mixed, 0), values)
    np.testing.assert_allclose(restore_grid(grid, values, centres, mixed, 1e-8), values, atol=1e-6)


@pytest.mark.parametrize("length", [0.02, 5.0])
@pytest.mark.parametrize(
    "kind", ["tiny", "huge", "offset", "outlier", "spike", "sharp", "constant", "speckle"]
)
def test_keeps_the_range_the_mean_and_the_mask(kind, length):
    grid, _, values, centres, mixed = noisy_halves()
    cell = np.arange(len(values))[:, None]
    values = {
        "tiny": values * 1e-200,
        "huge": values * 1e200,
        "offset": 300 + 1e-3 * values,
        "outlier": np.where(cell == mixed[0][40], 1e30, values),
        "spike": 1.0 * (cell == mixed[0][40]),
        "sharp": 1.0 * centres[:, None],
        "constant": np.full(values.shape, 0.1),
        "speckle": np.where(np.random.default_rng(3).random(values.shape) < 0.6, np.nan, values),
    }[kind]
    before = values.copy()
    restored = restore_grid(grid, values, centres, mixed, length)
    valid = np.isfinite(values[:, 0])
    np.testing.assert_array_equal(values, before)
    np.testing.assert_array_equal(np.isfinite(restored[:, 0]), valid)
    assert np.nanmin(values) <= np.nanmin(restored) and np.nanmax(restored) <= np.nanmax(values)
    drift = np.average((restored - values)[valid, 0], weights=grid.cell_areas.ravel()[valid])
    assert abs(drift) <= 1e-7 * np.ptp(values[valid])


def test_units_and_one_absurd_value_change_nothing():
    grid, _, values, centres, mixed = noisy_halves()
    restored = restore_grid(grid, values, centres, mixed, 0.1)
    other = restore_grid(grid, 300 + 1e-3 * values, centres, mixed, 0.1)
    np.testing.assert_allclose((other - 300) * 1e3, restored, atol=1e-6)
    values[3001] = 1e20
    other = restore_grid(grid, values, centres, mixed, 0.1)
    assert other[3001] == 1e20
    assert rms(np.delete(other - restored, 3001)) < 0.005


def test_bands_are_smoothed_apart():
    grid, clean, values, centres, mixed = noisy_halves()
    both = restore_grid(grid, np.hstack([values, 1e6 * clean]), centres, mixed, 0.1)
    np.testing.assert_allclose(both[:, :1], restore_grid(grid, values, centres, mixed, 0.1), atol=1e-9)
    np.testing.assert_allclose(both[:, 1:] / 1e6, restore_grid(grid, clean, centres, mixed, 0.1), atol=1e-6)


def test_a_repeated_column_follows_the_first():
    grid = grid_of(lonlat_field(np.arange(-85.0, 90, 10), np.arange(0, 361.0, 10)))
    values = np.random.default_rng(0).normal(size=(18 * 37, 1))
    restored = restore_grid(grid, values, *one_patch(values), 0.3).reshape(18, 37)
    np.testing.assert_array_equal(restored[:, 0], restored[:, -1])
    assert restored.std() < 0.3


@pytest.mark.parametrize("field", [polar_field, sinusoidal_field])
def test_projected_grids(field):
    grid = grid_of(field())
    values = np.random.default_rng(0).normal(size=(grid.cell_areas.size, 1))
    values[grid.cell_areas.ravel() == 0] = np.nan
    assert np.nanstd(restore_grid(grid, values, *one_patch(values), 3.0)) < 0.2


@pytest.mark.parametrize("valid", [[], [7], [7, 8], [7, 200], [7, 8, 9, 43, 44]])
@pytest.mark.parametrize("length", [0.1])
def test_almost_no_data(valid, length):
    grid, values = globe(10), np.full((648, 1), np.nan)
    values[valid, 0] = valid
    restored = restore_grid(grid, values, *halves(grid)[:2], length)
    assert list(np.flatnonzero(np.isfinite(restored))) == valid


@pytest.mark.parametrize("length", [-1.0, np.nan, [0.1], [[0.1, 0.1]]])
def test_refuses_a_bad_length(length):
    grid, _, values, centres, mixed = noisy_halves(10)
    with pytest.raises(InputError, match="smoothing length"):
        restore_grid(grid, values, centres, mixed, length)


def test_a_large_clean_field_is_solved_closely():
    grid = globe(0.25)
    values = harmonic(grid.centres())
    restored = restore_grid(grid, values, *one_patch(values), 0.3)
    np.testing.assert_allclose(restored, values / (1 + 12 * 0.3**2), atol=1e-4)


def solved_directly(grid, values, length):
    valid, (first, second, conductances) = np.isfinite(values[:, 0]), grid.links()
    kept, numbers = valid[first] & valid[second], np.cumsum(valid) - 1
    masses = grid.cell_areas.ravel()[valid] / (1000 * grid.body.radius_km) ** 2
    return direct(
        (numbers[first[kept]], numbers[second[kept]], conductances[kept]), masses, values[valid], length
    )


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize(("missing", "length"), [(0, 0.1), (0.4, 2.0)])
def test_every_kind_of_grid_equals_a_direct_solve(name, missing, length):
    grid, random = grid_of(ALL[name]()), np.random.default_rng(0)
    values = random.normal(size=(grid.cell_areas.size, 1))
    values[(random.random(len(values)) < missing) | (grid.cell_areas.ravel() == 0)] = np.nan
    restored = restore_grid(grid, values, *one_patch(values), length)
    np.testing.assert_allclose(
        restored[np.isfinite(values)], solved_directly(grid, values, length), atol=1e-4
    )


@pytest.mark.parametrize("layout", ["plain", "longitude first", "columns in no order"])
def test_the_tiny_cells_among_gaps_at_a_pole_are_solved_too(layout):
    random, lon = np.random.default_rng(0), np.arange(0.25, 360, 0.5)
    field = lonlat_field(np.arange(-89.75, 90, 0.5), random.permutation(lon) if "order" in layout else lon)
    grid = grid_of(field.T if "first" in layout else field)
    values = random.normal(size=(field.size, 1)).astype(np.float32)
    values[random.random(len(values)) < 0.4] = np.nan
    restored = restore_grid(grid, values, *one_patch(values), 0.01)
    assert restored.dtype == np.float32
    np.testing.assert_allclose(restored[np.isfinite(values)], solved_directly(grid, values, 0.01), atol=0.05)


@pytest.mark.parametrize("length", [1e-30, 0.01, 0.3, 30.0, np.inf])
def test_a_large_split_grid_takes_few_steps_at_any_length(length, monkeypatch):
    monkeypatch.setattr(multigrid, "_MOST_STEPS", 20)
    grid, _, values, centres, mixed = noisy_halves(0.5)
    assert np.isfinite(restore_grid(grid, values, centres, mixed, length)).all()
