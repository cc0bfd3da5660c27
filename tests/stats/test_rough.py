"""The defaults on rough outlines and real kinds of noise."""

import json
from functools import cache

import numpy as np
import pytest
from scipy import ndimage

import geoseg
from tests.rough import OPTIONS, Rough
from tests.scenes import (
    Scene,
    as_field,
    degrees_from,
    field_of,
    pixel_under,
    polygon_regions_at,
    random_places,
)

PLACES = random_places(100_000)


@cache
def scene(shape, n_regions=None):
    return Rough(shape, n_regions, seed=1, rows=120)


@cache
def result(shape, noise, n_regions=None):
    own = scene(shape, n_regions)
    return geoseg.segment(own.field(noise), own.n_regions, **OPTIONS.get(noise, {}))


def wrong(own, found):
    return own.wrong_share(polygon_regions_at(found, *PLACES), PLACES, found._parts.run.observed.field)


def record(found):
    return json.loads(json.dumps(found._parts.record.to_dict()))


def best_blur(own, field):
    """The least error of a blur that knows the true values, read between the pixels."""
    places = [(90 - PLACES[1]) * own.rows / 180 - 0.5, (PLACES[0] + 180) * own.rows / 180 - 0.5]
    blurs = (ndimage.gaussian_filter(field.values, width) for width in (0.5, 0.8, 1.2, 2))
    values = (ndimage.map_coordinates(each, places, order=1, mode="nearest") for each in blurs)
    return min(own.wrong_share(np.rint(each).clip(0, own.n_regions - 1), PLACES, field) for each in values)


@pytest.mark.parametrize("shape", ["ragged", "thin", "specks"])
def test_rough_outlines_are_as_right_as_under_a_tuned_blur(shape):
    found = result(shape, "white")
    assert wrong(scene(shape), found) < 1.1 * best_blur(scene(shape), found._parts.run.observed.field)


def test_the_scale_follows_the_outlines_and_says_why():
    ragged, smooth = result("ragged", "white"), result("smooth", "white")
    assert smooth.parameters["scale_km"] > 1.25 * ragged.parameters["scale_km"]
    assert record(ragged)["scale"]["reason"] == "least-error"
    for factor in (1 / 3, 3):
        scale = factor * ragged.parameters["scale_km"]
        other = geoseg.segment(ragged._parts.run.observed.field, 3, scale_km=scale)
        assert wrong(scene("ragged"), other) > wrong(scene("ragged"), ragged)
    cautious = geoseg.segment(ragged._parts.run.observed.field, 3, scale_rule="no-false-patch")
    assert record(cautious)["scale"]["reason"] == "no-false-patch"
    assert wrong(scene("ragged"), cautious) > 1.2 * wrong(scene("ragged"), ragged)


def test_edges_that_pass_over_a_region_get_no_ribbons():
    assert len(geoseg.segment(Scene(3, seed=1).field(180, 0.3), 3).patches) <= 13


@pytest.mark.parametrize(
    ("noise", "key", "expected", "tolerance"),
    [
        ("white", "deviation", [[0.4]] * 3, 0.1),
        ("white", "samples_alike", 1, 0.3),
        ("unequal", "deviation", [[0.15], [0.346], [0.8]], 0.12),
        ("speckle", "growth_with_value", 1, 0.15),
        ("spikes", "spike_share", 0.02, 0.15),
        ("correlated", "samples_alike", 4 * np.pi * 1.6**2, 0.35),
    ],
)
def test_the_noise_is_measured(noise, key, expected, tolerance):
    np.testing.assert_allclose(record(result("smooth", noise))["noise"][key], expected, rtol=tolerance)


@pytest.mark.parametrize("noise", ["spikes", "shaded"])
def test_spikes_and_shading_cost_little(noise):
    own = scene("smooth")
    assert wrong(own, result("smooth", noise)) < 1.25 * wrong(own, result("smooth", "white"))


def test_the_background_is_written_and_is_the_true_one():
    background = result("smooth", "shaded").to_dataset()["background"].values
    assert np.std(background - scene("smooth").shading) < 0.05


def test_regions_of_one_mean_are_told_apart_by_their_spread():
    assert wrong(scene("smooth", 2), result("smooth", "texture", 2)) < 0.04


def test_spread_and_background_work_on_a_mesh():
    mesh, random = geoseg.icosphere(5), np.random.default_rng(0)
    x, _, z = mesh.vertices[mesh.faces].mean(axis=1).T
    noise = random.normal(size=len(z))
    assert (
        np.mean(geoseg.segment_mesh(mesh, noise * np.where(z > 0.3, 3, 1), by="spread").labels != (z > 0.3))
        < 0.02
    )
    shaded = geoseg.segment_mesh(mesh, (z > 0.3) + 2 * x + 0.2 * noise, background=1.0)
    assert np.mean(shaded.labels != (z > 0.3)) < 0.01


@pytest.mark.parametrize("pixels", [1.5, 3])
def test_a_rare_region_is_found_at_a_given_scale(pixels):
    own = scene("rare")
    assert wrong(own, geoseg.segment(own.field(), scale_km=pixels * 167)) < 0.008


@pytest.mark.parametrize(("width", "tails"), [(0, 30), (0, 3), (1, 30), (2.5, 30)])
def test_pure_noise_gives_no_patch(width, tails):
    noise = ndimage.gaussian_filter(
        np.random.default_rng(1).standard_t(tails, (120, 240)), width, mode="wrap"
    )
    with pytest.warns(geoseg.GeosegWarning, match="came out empty"):
        assert len(geoseg.segment(as_field(noise)).patches) == 1


def test_one_faint_patch_is_not_lost_to_the_trials():
    random = np.random.default_rng(2)
    field = field_of(
        lambda lon, lat: 2.4 * (degrees_from(lon, lat, (40, 10)) < 20) + random.normal(size=lon.shape), 60
    )
    with pytest.warns(geoseg.GeosegWarning, match="plain count"):
        found = geoseg.segment(field, thresholds=1.28)
    assert found.labels.values[pixel_under(60, np.array(40), np.array(10))] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "spread", "thresholds": 1}, "not their spread"),
        ({"by": "median"}, "'mean' or 'spread'"),
        ({"background_km": 300}, "too short"),
        ({"scale_rule": "best"}, "least-error"),
    ],
)
def test_options_that_cannot_work_are_refused(options, message):
    with pytest.raises(geoseg.InputError, match=message):
        geoseg.segment(scene("smooth").field(), **options)
