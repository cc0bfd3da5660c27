"""`segment` with its defaults, and what must not change its answer."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import geoseg
from tests.folders import assert_sound
from tests.scenes import Scene, degrees_from, field_of, polygon_regions_at, random_places

EARTH_KM2 = 510_065_621.7


@pytest.fixture(scope="module")
def field():
    return Scene(4, seed=1).field()


@pytest.fixture(scope="module")
def result(field):
    return geoseg.segment(field, 4)


@pytest.mark.parametrize("n_regions", [2, 4, 6])
def test_a_noisy_scene_comes_back_to_a_fraction_of_a_pixel(n_regions):
    scene, places = Scene(n_regions, seed=2), random_places(200_000)
    result = geoseg.segment(scene.field(), n_regions)
    wrong = np.mean(polygon_regions_at(result, *places) != scene.regions_at(*places))
    length_km = result.regions["perimeter_km"].sum() / 2
    assert result.converged
    assert wrong * EARTH_KM2 / length_km < 0.3 * 111
    np.testing.assert_allclose(result.regions["mean"], range(n_regions), atol=0.1)


def test_at_a_quarter_degree_four_regions_are_right_on_all_but_a_five_hundredth_of_the_sphere():
    scene, places = Scene(4, seed=1), random_places(500_000)
    result = geoseg.segment(scene.field(rows=720), 4)
    assert np.mean(polygon_regions_at(result, *places) != scene.regions_at(*places)) < 0.0021


def test_a_strong_edge_gets_no_ribbon_of_the_middle_regions():
    def value(lon, lat):
        return np.where(lat > 0, 5 * (lon + lat > 0), np.minimum((lon + 180) // 60, 5))

    result = geoseg.segment(field_of(value, rows=180), 6)
    assert set(np.unique(result.labels.sel(lat=slice(90, 5)))) == {0, 5}


def test_close_values_are_told_apart_beside_a_far_one():
    truth = field_of(Scene(4, seed=1).regions_at, rows=180).astype(int)
    values = np.array([0, 1, 5, 20])[truth] + np.random.default_rng(0).normal(0, 0.3, truth.shape)
    assert (geoseg.segment(truth.copy(data=values), 4).labels != truth).mean() < 0.03


def test_a_small_region_is_found_beside_two_large_noisy_ones():
    truth = field_of(lambda lon, lat: np.where(degrees_from(lon, lat, (0, 30)) < 6, 2, lat > 0), rows=360)
    result = geoseg.segment(truth + np.random.default_rng(0).normal(0, 0.5, truth.shape), 3)
    assert result.regions["mean"][2] == pytest.approx(2, abs=0.1)


def test_the_same_input_gives_the_same_output(field, result):
    again = geoseg.segment(field.copy(), 4)
    assert np.array_equal(again.energy, result.energy)
    assert again.patches.equals(result.patches)


@pytest.mark.parametrize(
    "change",
    [lambda v: v * 1.8 + 459.67, lambda v: v * 1e-12, lambda v: v * 1e20, lambda v: v.astype(float) * 1e-55],
)
def test_units_do_not_matter(field, result, change):
    assert (geoseg.segment(change(field), 4, nodata=np.nan).labels != result.labels).mean() < 1e-3


@pytest.mark.parametrize("absurd", [3e7, -1e30, 40.0])
def test_one_absurd_pixel_does_not_matter(field, result, absurd):
    spoilt = field.copy()
    spoilt[70, 100] = absurd
    assert (geoseg.segment(spoilt, 4, nodata=np.nan).labels != result.labels).mean() < 1e-3


def test_tilting_the_globe_moves_no_share(result):
    tilted = geoseg.segment(Scene(4, seed=1, tilt=90).field(), 4)
    np.testing.assert_allclose(tilted.regions["fraction"], result.regions["fraction"], atol=3e-3)


def test_the_grid_keeps_its_order_and_names(field, result):
    turned = field.assign_coords(lon=field.lon % 360).sortby(["lon", "lat"]).rename(lon="x", lat="y").T
    labels = geoseg.segment(turned, 4).labels
    assert labels.dims == ("x", "y")
    assert (labels.values.T[::-1] != np.roll(result.labels.values, 180, axis=1)).mean() < 1e-3


def test_nothing_is_printed_or_changed_and_results_are_the_callers_own(field, capfd):
    given = field.copy()
    result = geoseg.segment(given, 3, smooth_km=0)
    xr.testing.assert_identical(given, field)
    given[:] = 0
    result.restore().values[:] = 0
    result.to_dataset()["restored"].values[:] = 0
    assert np.array_equal(result.restore(), field)
    assert capfd.readouterr() == ("", "")


def test_missing_data_neither_splits_a_patch_nor_counts():
    field = field_of(lambda lon, lat: np.where(np.abs(lon) < 10, np.nan, 5.0 * (np.abs(lat) < 30)))
    result = geoseg.segment(field)
    assert list(result.regions["patches"]) == [2, 1]
    assert np.array_equal(result.labels == -1, field.isnull())
    assert result.regions["area_km2"].sum() == pytest.approx(EARTH_KM2 * 340 / 360)


SHAPES = {
    "across the antimeridian": lambda lon, lat: degrees_from(lon, lat, (180, 20)) < 30,
    "round a pole": lambda lon, lat: degrees_from(lon, lat, (30, 80)) < 30,
    "through a pole": lambda lon, lat: degrees_from(lon, lat, (0, -60)) < 30,
    "a band": lambda lon, lat: np.abs(lat) < 20,
    "an island in a hole": lambda lon, lat: degrees_from(lon, lat, (175, -10)) // 20 == [[1]],
    "junctions on the poles, a contour along 180": lambda lon, lat: (lon + 180) // 120,
}


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_polygons_are_right_anywhere_on_the_globe(shape, tmp_path):
    field, places = field_of(shape), random_places(50_000)
    result = geoseg.segment(field, int(field.max()) + 1)
    result.save(tmp_path / "out", plots=False)
    assert_sound(tmp_path / "out")
    assert np.mean(polygon_regions_at(result, *places) != np.ravel(shape(*places))) < 0.005
    assert result.regions["area_km2"].sum() == pytest.approx(EARTH_KM2)


def test_a_constant_field_is_one_region_and_a_warning(tmp_path):
    with pytest.warns(geoseg.GeosegWarning, match="constant"):
        result = geoseg.segment(field_of(lambda lon, lat: 0 * lon + 7.1), 3)
    result.save(tmp_path / "out", plots=False)
    assert_sound(tmp_path / "out")
    assert result.regions[["area_km2", "mean", "patches"]].values.tolist() == [
        pytest.approx([EARTH_KM2, 7.1, 1])
    ]


def test_regions_that_the_data_do_not_hold_come_last_and_empty():
    with pytest.warns(geoseg.GeosegWarning, match="Regions 2, 3 came out empty"):
        result = geoseg.segment(field_of(lambda lon, lat: lat > 10), 4)
    assert list(result.regions["patches"]) == [1, 1, 0, 0]


def test_a_run_that_does_not_converge_says_so(field):
    with pytest.warns(geoseg.GeosegWarning, match="had not settled after 3 steps"):
        result = geoseg.segment(field, 4, max_steps=3)
    assert not result.converged
    assert len(result.energy) == 3


def test_the_callback_sees_every_step_and_may_keep_it(field):
    steps = []
    result = geoseg.segment(field, 4, callback=steps.append)
    assert [step.energy for step in steps] == list(result.energy)
    assert sum(map(len, steps[0].contours)) != sum(map(len, steps[-1].contours))
    assert np.all(np.abs(steps[0].contours[0]) <= (180, 90))


def test_restoration_removes_noise_and_keeps_edges():
    scene = Scene(3, seed=1)
    clean = scene.clean(180, drift=0.15)
    result = geoseg.segment(scene.noisy(clean, 0.5), 3)
    assert np.sqrt(np.mean((result.restore().values - clean) ** 2)) < 0.1
    by_region = result.restore([0, 0, 500])
    inner = result.labels.rolling(lat=5, lon=5, center=True).std() == 0
    assert by_region.where(inner & (result.labels == 0)).std() > 0.45
    assert by_region.where(inner & (result.labels == 2)).std() < 0.15


def test_reprs_show_the_table_and_keep_names_as_text(field):
    result = geoseg.segment(field.rename("<b>"), 4)
    assert "4 regions" in repr(result)
    assert "perimeter_km" in repr(result)
    page = result._repr_html_()
    assert "&lt;b&gt;" in page and "data:image/png" in page


@pytest.mark.parametrize("imports", ["geoseg, xarray", "xarray, geoseg"])
def test_the_accessor_is_there_in_either_order_of_imports(imports):
    code = f"import {imports}, sys; xarray.DataArray.geoseg.segment; assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-W", "error", "-c", code], check=True)


def test_the_accessor_segments(field, result):
    xr.testing.assert_identical(field.geoseg.segment(4).labels, result.labels)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_regions": 0}, "whole number from 1"),
        ({"n_regions": 2.5}, "whole number from 1"),
        ({"scale_km": -5}, "0 or more, not -5"),
        ({"scale_km": np.nan}, "0 or more"),
        ({"scale_km": 0}, "above 0, unless thresholds"),
        ({"scale_km": 100, "sigma": 1}, "not both"),
        ({"smooth_km": -1}, "0 or more"),
        ({"smooth_km": [1, 2, 3]}, "each of the 2 regions"),
        ({"level": 40}, "level"),
        ({"thresholds": [2, 1]}, "must rise"),
        ({"thresholds": 1, "n_regions": 3}, "make 2 regions"),
        ({"lam": [1, 2, 3]}, "lam has shape"),
        ({"lam": -1}, "negative"),
        ({"mu": [1, 2, 3]}, "mu has shape"),
        ({"region_values": [[1, 2], [3, 4]]}, "region_values has shape"),
        ({"color": "cb"}, "three bands"),
        ({"color": "hsv"}, "'rgb'"),
        ({"log": True}, "no logarithm"),
        ({"time_step": 0}, "above 0"),
        ({"fill_gaps_km": -1}, "0 or more"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(geoseg.InputError, match=message):
        geoseg.segment(field_of(lambda lon, lat: lat, rows=18), **options)


@pytest.mark.parametrize("factor", [1e-200, 1e200])
def test_values_too_extreme_to_square_are_refused(factor):
    with pytest.raises(geoseg.InputError, match="other units"):
        geoseg.segment(field_of(lambda lon, lat: lat * factor, rows=18), nodata=np.nan)


@pytest.mark.parametrize("shape", [(2, 2), (3, 4), (2, 20)])
def test_a_step_in_a_tiny_grid_is_found(shape):
    step = np.broadcast_to(np.arange(shape[1]) >= shape[1] // 2, shape)
    field = xr.DataArray(1.0 * step, {"lat": np.arange(shape[0]) + 10.0, "lon": np.arange(shape[1]) + 5.0})
    assert np.array_equal(geoseg.segment(field).labels, step)


def test_nothing_but_missing_values_is_refused():
    with pytest.raises(geoseg.InputError, match="nothing but missing"):
        geoseg.segment(field_of(lambda lon, lat: lat * np.nan, rows=18))


@pytest.mark.filterwarnings("ignore:Against the plain count")
@pytest.mark.parametrize("options", [{"n_regions": 3}, {"thresholds": [0.5, 1.5]}, {"n_regions": "auto"}])
def test_a_finer_mesh_does_not_change_the_default_scale(options):
    field = Scene(3, seed=3).field(rows=60)
    usual = geoseg.segment(field, **options).parameters
    finer = geoseg.segment(field, **options, level=usual["level"] + 2).parameters
    assert finer["scale_km"] == pytest.approx(usual["scale_km"])
