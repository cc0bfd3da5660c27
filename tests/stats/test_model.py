"""One fitted model: what must not change it, and applying it again."""

import json
from functools import cache

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage
from scipy.optimize import linear_sum_assignment

import geoseg
from tests.rough import Rough
from tests.scenes import as_field, degrees_from, field_of

SCENE = Rough("smooth", 3, seed=2, rows=60)


def differing(labels, others):
    """The share of the pixels, numbering apart."""
    table = np.zeros((labels.max() + 2, others.max() + 2))
    np.add.at(table, (np.ravel(labels), np.ravel(others)), 1)
    return 1 - table[linear_sum_assignment(-table)].sum() / table.sum()


def as_bands(values, names="abc"):
    return xr.Dataset({name: as_field(band) for name, band in zip(names, values, strict=True)})


@cache
def lit_bands():
    """Three bands under strong light that they share, with clumps of outliers."""
    random = np.random.default_rng(0)
    values = np.tensordot([[0, 3, 0], [0, 0, 3], [0, 0, 0]], SCENE.shares, 1)
    values = values + random.normal(size=values.shape) + 15 * random.normal(size=values.shape[1:])
    clumps = ndimage.gaussian_filter(random.normal(size=values.shape[1:]), 1)
    return values + (clumps > np.quantile(clumps, 0.98)) * random.uniform(30, 200, values.shape)


@cache
def lit_result():
    return geoseg.segment(as_bands(lit_bands()), 3, variable=list("abc"))


def test_shared_light_and_clumps_of_outliers_take_no_region():
    assert differing(lit_result().labels.values, SCENE.labels) < 0.04


@pytest.mark.parametrize("mix", [np.eye(3)[::-1], [[1, 2, 0], [0, -1e3, 5e2], [1e-3, 0, 4e-3]]])
def test_the_order_the_units_and_the_mix_of_the_bands_do_not_matter(mix):
    mixed = as_bands(np.tensordot(mix, lit_bands(), 1) + 7, "xyz")
    found = geoseg.segment(mixed, 3, variable=list("xyz"))
    assert differing(found.labels.values, lit_result().labels.values) < 0.005


def test_a_model_takes_its_bands_by_name_and_refuses_others():
    model, bands = lit_result().model, as_bands(lit_bands())
    xr.testing.assert_equal(
        geoseg.segment(bands, variable=list("cab"), model=model).labels, lit_result().labels
    )
    with pytest.raises(geoseg.InputError, match=r"fitted to the bands a, b, c.*--variable"):
        geoseg.segment(bands, variable="a", model=model)


@pytest.mark.filterwarnings("ignore:Against the plain count")
@pytest.mark.parametrize(
    ("noise", "options"),
    [
        ("speckle", {"n_regions": 3}),
        ("speckle", {"n_regions": 3, "log": True}),
        ("white", {"thresholds": [0.5, 1.5]}),
        ("white", {"n_regions": 3, "lam": 2.0}),
        ("shaded", {"n_regions": 3, "background_km": 6000}),
        ("texture", {"n_regions": 3, "by": "spread"}),
    ],
)
def test_a_stored_model_and_the_parameters_give_the_result_again(noise, options):
    first = geoseg.segment(field := SCENE.field(noise), **options)
    stored = json.loads(json.dumps(first.model.to_dict(), allow_nan=False))
    assert geoseg.Model.from_dict(stored) == first.model
    for again in (geoseg.segment(field, model=stored), geoseg.segment(field, **first.parameters)):
        assert (again.labels != first.labels).mean() < 1e-3


def test_a_model_fits_nothing_and_takes_another_scale(tmp_path):
    geoseg.segment(SCENE.field(), 3).save(tmp_path / "out", plots=False)
    found = geoseg.segment(SCENE.field(draw=1) + 1, model=tmp_path / "out", scale_km=900)
    assert differing(found.labels.values, np.minimum(SCENE.labels + 1, 2)) < 0.04
    assert found.regions["fraction"][0] < 0.01
    assert found.model.to_dict()["scale"] == pytest.approx(900 / 6371, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_regions": 4}, "has settled --regions"),
        ({"thresholds": [1, 2]}, "has settled thresholds"),
        ({"model": {"laws": {}}}, "not a model"),
        ({"model": {"format_version": 9, "laws": {}}}, "Upgrade"),
        ({"model": "nowhere"}, "no nowhere"),
    ],
)
def test_what_contradicts_a_model_is_refused(options, message):
    with pytest.raises(geoseg.InputError, match=message):
        geoseg.segment(as_bands(lit_bands()), variable=list("abc"), **{"model": lit_result().model} | options)


def test_the_error_grows_smoothly_with_the_noise():
    clean, noise = np.tensordot([0, 1, 2], SCENE.shares, 1), np.random.default_rng(1).normal(size=(60, 120))
    found = [geoseg.segment(as_field(clean + size * noise), 3) for size in (0.5, 0.8, 1.1)]
    errors = [np.mean(each.labels.values != SCENE.labels) for each in found]
    assert errors[0] < errors[1] < errors[2] < 0.15


@pytest.mark.parametrize(
    ("noise", "count", "law"),
    [("white", 2, "student-tied"), ("unequal", 3, "student"), ("speckle", 3, "gamma")],
)
def test_the_law_is_the_true_one(noise, count, law):
    field = Rough("smooth", count, seed=1, rows=90).field(noise)
    assert geoseg.segment(field, count).model.to_dict()["diagnostics"]["family"] == law


def test_a_rare_bright_region_on_a_textured_ground_is_not_taken_for_outliers():
    random = np.random.default_rng(3)
    texture = ndimage.gaussian_filter(random.normal(size=(90, 180)), 4, mode="wrap")
    lake = field_of(lambda lon, lat: degrees_from(lon, lat, (30, 0)) < 16)
    field = 7 * lake + texture / texture.std() + 0.5 * random.normal(size=lake.shape)
    assert (geoseg.segment(field).labels != lake).mean() < 0.003


def test_narrow_nested_regions_in_correlated_noise_are_all_kept():
    scene, random = Rough("ragged", 5, seed=1, rows=120), np.random.default_rng(1)
    noise = ndimage.gaussian_filter(random.normal(size=scene.labels.shape), 0.6)
    field = as_field(np.tensordot([0, 5, 12, 15, 21], scene.shares, 1) + 1.3 * noise / noise.std())
    assert geoseg.segment(field, 5).regions["fraction"].min() > 0.05


def test_clean_values_on_a_small_mesh():
    mesh = geoseg.icosphere(3)
    height = mesh.vertices[:, 2]
    step = geoseg.segment_mesh(mesh, 10.0 * (height > 0.5)).model.region_values
    np.testing.assert_allclose(step, [[0], [10]], atol=0.1)
    np.testing.assert_allclose(geoseg.segment_mesh(mesh, height).regions["fraction"], 0.5, atol=0.03)


def test_three_small_faint_patches_are_a_region():
    places = (30, 0), (-60, 20), (150, -30)
    patches = field_of(
        lambda lon, lat: np.min([degrees_from(lon, lat, each) for each in places], axis=0) < 4.5, 120
    )
    found = geoseg.segment(patches + np.random.default_rng(5).normal(0, 0.4, patches.shape))
    assert (found.labels != patches).sum() < 0.5 * patches.sum()


def test_regions_little_wider_than_their_correlated_noise_are_told_apart():
    scene = Rough("smooth", 2, seed=1, rows=60)
    assert np.mean(geoseg.segment(scene.field("correlated")).labels.values != scene.labels) < 0.1


def test_a_disc_in_a_few_hundred_pixels_is_found():
    disc = field_of(lambda lon, lat: degrees_from(lon, lat, (0, 0)) < 50, rows=18)
    field = disc + np.random.default_rng(0).normal(0, 0.3, disc.shape)
    assert geoseg.segment(field, bbox=(-100, -70, 100, 70)).regions["fraction"][1] > 0.25


@pytest.mark.parametrize("ratio", [2, 5])
def test_two_halves_are_told_apart_by_their_spread(ratio):
    half = field_of(lambda lon, lat: lon > 0)
    field = (1 + (ratio - 1) * half) * np.random.default_rng(ratio).normal(size=half.shape)
    assert (geoseg.segment(field, by="spread").labels != half).mean() < 0.03


def test_a_few_small_shapes_as_the_start_end_as_low_as_the_default():
    field, start = SCENE.field(), [geoseg.Cap((0, 0), 900, 1), geoseg.Cap((90, 30), 900, 2)]
    assert geoseg.segment(field, start=start).energy[-1] < 1.005 * geoseg.segment(field, 3).energy[-1]


def test_the_papers_parameters_give_its_energy():
    mesh = geoseg.icosphere(5)
    values = 2.0 * (mesh.vertices[:, 2] > 0.3) + (mesh.vertices[:, 2] < -0.4)
    found = geoseg.segment_mesh(mesh, values, sigma=0.05, lam=3, mu=0.1, region_values=[0, 1, 2.5])
    areas, length = found.regions["area"], found.regions["perimeter"].sum() / 2
    inside = 0.05 * length + 0.1 * (areas[1] + areas[2]) + 3 * 0.25 * areas[2]
    # The faces that an edge crosses hold both values, and pay for that.
    assert inside < found.energy[-1] < inside + 3 * 4 * length * 0.02


def test_pure_noise_says_that_no_regions_can_be_told_apart():
    with pytest.warns(geoseg.GeosegWarning) as heard:
        geoseg.segment(as_field(np.random.default_rng(4).normal(size=(45, 90))))
    assert any("cannot tell any regions" in str(each.message) for each in heard)


def test_lines_about_a_pixel_wide_keep_their_own_value():
    result = geoseg.segment(Rough("thin", seed=1, rows=360).field())
    assert result.model.region_values.ravel() == pytest.approx([0, 1], abs=0.12)


def test_a_common_floor_does_not_take_the_levels_of_a_continuous_field():
    random = np.random.default_rng(0)
    smooth = ndimage.gaussian_filter(random.normal(size=(90, 180)), 5, mode="wrap")
    values = (smooth / smooth.std() + 0.05 * random.normal(size=smooth.shape) + 0.9).clip(0)
    result = geoseg.segment(as_field(values), 3)
    assert result.model.diagnostics["family"] == "k-means"
    assert result.regions["fraction"].min() > 0.15
