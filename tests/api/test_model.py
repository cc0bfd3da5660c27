"""The rest of the model: thresholds, weights, bands, colour, logarithms and gaps."""

import numpy as np
import pytest
import shapely
import xarray as xr

import geoseg
from geoseg.surface import nesting
from tests.folders import assert_sound
from tests.scenes import Scene, degrees_from, field_of, polygon_regions_at, random_places

# Equal to the sine of the latitude, so that a level at t leaves the share (1 + t) / 2 of a sphere below it.
RAMP = field_of(lambda lon, lat: np.sin(np.radians(lat)))


def level_found(**options):
    return 2 * geoseg.segment(RAMP, body=1.0, **options).regions["fraction"][0] - 1


def test_thresholds_tend_to_the_plain_threshold_as_the_scale_shrinks():
    field = field_of(
        lambda lon, lat: 20 + 8 * np.sin(np.radians(9 * lon)) * np.cos(np.radians(lat)) ** 2 + lat / 9, 180
    )
    results = [geoseg.segment(field, thresholds=[18, 25], scale_km=scale) for scale in (600, 300, 5)]
    plain = np.bincount(
        np.digitize(field, [18, 25]).ravel(), results[0].to_dataset()["cell_area"].values.ravel()
    )
    errors = [np.abs(result.regions["fraction"] - plain / plain.sum()).max() for result in results]
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 2e-3


def test_by_default_a_shallow_pool_beyond_a_threshold_keeps_its_area():
    field = field_of(lambda lon, lat: 30 * np.cos(np.radians(degrees_from(lon, lat, (150, 0)))))
    share = geoseg.segment(field, thresholds=28).regions["fraction"][1]
    assert share == pytest.approx((1 - 28 / 30) / 2, rel=0.05)


def test_a_threshold_beyond_the_data_keeps_its_region_number():
    result = geoseg.segment(RAMP, thresholds=[-5, 0.5], scale_km=20)
    np.testing.assert_allclose(result.regions["fraction"], [0, 0.75, 0.25], atol=3e-3)


def test_mu_is_a_price_on_area():
    # (u + 0.5)² = (u − 0.5)² + μ at u = μ / 2.
    assert level_found(region_values=[-0.5, 0.5], mu=0.6, sigma=1e-4) == pytest.approx(0.3, abs=3e-3)


def test_lam_by_region_draws_the_contour_towards_the_stricter_region():
    # 4 (u + 0.5)² = (u − 0.5)² at u = −1 / 6.
    assert level_found(region_values=[-0.5, 0.5], lam=[4, 1], sigma=1e-4) == pytest.approx(-1 / 6, abs=3e-3)


@pytest.mark.parametrize(("scale_km", "kept"), [(800, True), (1500, False)])
def test_the_scale_is_the_radius_at_which_a_disc_pays_for_its_outline(scale_km, kept):
    field = field_of(lambda lon, lat: 3.0 * ((degrees_from(lon, lat, (0, -30)) < 10) | (lat > 30)), rows=180)
    assert geoseg.segment(field, scale_km=scale_km).regions["patches"][1] == 1 + kept


def test_the_parameters_give_the_papers_energy_that_comes_nearest():
    field = Scene(2).field(rows=90, noise=0.1) * 40 + 200
    first = geoseg.segment(field)
    again = geoseg.segment(
        field, **{name: first.parameters[name] for name in ("sigma", "lam", "region_values")}
    )
    assert (again.labels != first.labels).mean() < 2e-3
    assert again.parameters["scale_km"] == pytest.approx(first.parameters["scale_km"], rel=0.1)


def two_variables():
    return xr.Dataset(
        {
            "pressure": field_of(lambda lon, lat: 1e5 + 2e3 * (lat > 0)),
            "humidity": field_of(lambda lon, lat: 1e-3 * (np.abs(lon) > 90)),
        }
    )


def test_variables_in_any_units_count_alike():
    regions = geoseg.segment(two_variables(), 4, variable=["pressure", "humidity"]).regions
    np.testing.assert_allclose(regions["fraction"], 0.25, atol=3e-3)
    assert regions["mean_pressure"].is_monotonic_increasing
    assert "std_humidity" in regions


def test_lam_by_band_chooses_what_counts():
    regions = geoseg.segment(two_variables(), variable=["pressure", "humidity"], lam=[0, 1]).regions
    np.testing.assert_allclose(sorted(regions["mean_humidity"]), [0, 1e-3], atol=1e-5)


def lit_colours():
    """A red cap on green, under light that fades to black towards one side."""
    inside = field_of(lambda lon, lat: degrees_from(lon, lat, (20, 10)) < 50)
    light = field_of(lambda lon, lat: np.clip(degrees_from(lon, lat, (-90, 0)) / 150 - 0.1, 0, 1))
    red, green = np.array([[200, 110, 90], [130, 160, 100]])
    bands = [light * np.where(inside, *pair) for pair in zip(red, green, strict=True)]
    return xr.concat(bands, "band").assign_coords(band=["red", "green", "blue"]), inside


def test_chromaticity_sees_through_uneven_light_where_distance_in_rgb_does_not():
    colours, inside = lit_colours()
    assert (colours == 0).all("band").any()
    wrong = {}
    for color, lam in (("rgb", 1), ("cb", None)):
        result = geoseg.segment(colours, color=color, lam=lam)
        share = float((result.labels != inside).mean())
        wrong[color] = min(share, 1 - share)
        assert np.isfinite(result.energy).all()
    assert wrong["cb"] < 0.005 < 0.1 < wrong["rgb"]
    np.testing.assert_allclose(np.linalg.norm(np.array(result.parameters["region_values"])[:, :3], axis=1), 1)


def test_lam_weighs_chromaticity_against_brightness():
    colours, inside = lit_colours()
    labels = geoseg.segment(colours, color="cb", lam=[1e-3, 1]).labels
    assert 0.1 < (labels != inside).mean() < 0.9


def test_logarithms_divide_a_skewed_field_evenly_and_means_keep_their_units(tmp_path):
    result = geoseg.segment(10 ** (2 * RAMP), log=True)
    assert result.regions["fraction"][0] == pytest.approx(0.5, abs=0.01)
    assert result.regions["mean"][1] == pytest.approx(99 / np.log(100), rel=0.01)
    limited = geoseg.segment(10 ** (2 * RAMP), log=True, thresholds=10)
    assert limited.regions["fraction"][0] == pytest.approx(0.75, abs=0.01)


def test_small_gaps_are_filled_and_marked_and_large_ones_stay():
    field = RAMP.where(field_of(lambda lon, lat: degrees_from(lon, lat, (0, 0)) > 30) > 0)
    field[20:70:7, 5:40:5] = np.nan
    result = geoseg.segment(field, fill_gaps_km=500)
    fields = result.to_dataset()
    assert fields["filled"].sum() == 8 * 7
    assert np.array_equal(fields["original"].isnull(), field.isnull())
    assert np.array_equal(fields["restored"].notnull(), field.notnull() | (fields["filled"].values == 1))
    covered = fields["cell_area"].where(fields["region"] >= 0).sum() / 1e6
    assert result.regions["area_km2"].sum() == pytest.approx(covered)


def test_simplified_polygons_are_smaller_and_still_tile(tmp_path):
    field = Scene(3).field()
    sizes = []
    for tolerance in (0, 30):
        geoseg.segment(field, 3, simplify_km=tolerance).save(tmp_path / "out", plots=False)
        sizes.append((tmp_path / "out" / "regions.geojson").stat().st_size)
    polygons = geoseg.segment(field, 3, simplify_km=30).to_geodataframe()
    assert shapely.coverage_is_valid(polygons.geometry.values)
    assert sizes[1] < 0.7 * sizes[0]


def test_another_body_scales_the_areas():
    assert geoseg.segment(RAMP, body=1737.4).regions["area_km2"].sum() == pytest.approx(4 * np.pi * 1737.4**2)


def test_a_regional_raster_across_the_antimeridian_keeps_its_own_resolution(tmp_path):
    lon, lat = 179.5 + np.arange(100) / 100, 60 + np.arange(80) / 100
    values = 1.0 * (np.hypot((lon - 180) / 2, lat[:, None] - 60.4) < 0.15)
    result = geoseg.segment(xr.DataArray(values, {"lat": lat, "lon": lon}))
    result.save(tmp_path / "out", plots=False)
    assert_sound(tmp_path / "out")
    assert (result.labels != values).mean() < 0.005


def test_restoring_logarithms_on_a_mesh_keeps_the_mean():
    mesh = geoseg.icosphere(4)
    values = np.random.default_rng(0).lognormal(size=len(mesh.faces))
    restored = geoseg.segment_mesh(mesh, values, 1, log=True).restore(0.3)
    assert restored.std() < 0.1 * values.std()
    assert restored.mean() == pytest.approx(values.mean(), rel=0.01)


def test_black_that_noise_takes_below_zero_has_no_opposite_hue():
    bright = field_of(lambda lon, lat: lat > 20)
    grey = bright + np.random.default_rng(0).normal(0, 0.1, bright.shape)
    result = geoseg.segment(
        xr.concat([grey] * 3, "band").assign_coords(band=["red", "green", "blue"]), color="cb"
    )
    assert (result.labels != bright).mean() < 0.01


def test_noisy_curves_move_on_a_coarser_mesh_and_lose_nothing_by_it(monkeypatch):
    scene, places = Scene(3, seed=3), random_places(200_000)
    field, truth = scene.field(180, 0.6), scene.regions_at(*places)
    coarse = geoseg.segment(field, 3, scale_rule="no-false-patch")
    monkeypatch.setattr(nesting, "_MOST_TIMES", 0)
    fine = geoseg.segment(field, 3, scale_rule="no-false-patch")
    nodes = [len(each._parts.run.partition.front.network.faces) for each in (coarse, fine)]
    assert nodes[0] < 0.6 * nodes[1]
    wrong = [np.mean(polygon_regions_at(each, *places) != truth) for each in (coarse, fine)]
    assert wrong[0] < 1.1 * wrong[1]
