"""Thresholds give the area that the samples have."""

import numpy as np
import pytest

import geoseg
from tests.folders import assert_sound
from tests.rough import Rough, hills
from tests.scenes import as_field, axes, degrees_from, directions

HILLS = hills(3, directions(*np.meshgrid(*axes(90))), 25)
RAIN = as_field(np.where(HILLS > 0.2, np.expm1(2.5 * (HILLS - 0.2)), 0).astype(np.float32))


def counted(result, chosen):
    return result.to_dataset()["cell_area"].values[np.asarray(chosen)].sum() / 1e6


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("threshold", "log"), [(0.01, False), (1, False), (20, False), (1e-9, True), (20, True)]
)
def test_the_area_of_rain_is_that_of_the_count(threshold, log):
    result = geoseg.segment(RAIN, thresholds=threshold, log=log)
    assert result.regions["counted_area_km2"][1] == pytest.approx(counted(result, threshold <= RAIN))
    assert result.regions["area_km2"][1] == pytest.approx(counted(result, threshold <= RAIN), rel=0.01)


@pytest.mark.parametrize("value", [1, 0.7, 273.15])
def test_a_value_equal_to_the_threshold_is_above_it(value):
    result = geoseg.segment(
        as_field(np.where(HILLS > 0, value, value - 1).astype(np.float32)), thresholds=value
    )
    assert result.regions["area_km2"][1] == pytest.approx(counted(result, HILLS > 0), rel=0.01)


def test_a_map_of_classes_gains_no_class():
    result = geoseg.segment(as_field(np.where(HILLS > 0, 3.0, 1.0)), thresholds=[2, 3])
    assert result.regions["area_km2"][1] < 1e-4 * result.regions["area_km2"].sum()


def test_scale_zero_is_the_plain_threshold(tmp_path):
    field = RAIN.where(np.roll(HILLS, 40, axis=1) < 1)
    result = geoseg.segment(field, thresholds=[0.5, 20], scale_km=0)
    assert np.array_equal(result.labels, np.where(field.isnull(), -1, np.digitize(field, [0.5, 20])))
    np.testing.assert_allclose(result.regions["area_km2"], result.regions["counted_area_km2"], rtol=1e-6)
    result.save(tmp_path / "out", plots=False)
    assert_sound(tmp_path / "out")


def test_spikes_do_not_outvote_their_neighbours_and_the_run_says_that_the_count_differs():
    scene = Rough("smooth", seed=1, rows=90)
    with pytest.warns(geoseg.GeosegWarning, match="plain count.*--scale-km 0"):
        result = geoseg.segment(scene.field("spikes"), thresholds=[0.5, 1.5])
    assert np.mean(result.labels.values != scene.labels) < 0.04


@pytest.mark.filterwarnings("ignore:Against the plain count")
@pytest.mark.parametrize("scale", [0, 0.01, None])
def test_a_region_one_vertex_wide_keeps_its_area_at_any_fine_scale(scale):
    mesh = geoseg.icosphere(3)
    x, y, z = mesh.vertices.T
    lon, lat = np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(z))
    values = 1.0 * (degrees_from(lon, lat, (175, 0)) < 35) - (degrees_from(lon, lat, (160, 0)) < 35)
    regions = geoseg.segment_mesh(mesh, values, thresholds=[-0.5, 0.5], scale=scale).regions
    np.testing.assert_allclose(regions["area"], regions["counted_area"], rtol=0.1)


def test_scale_zero_on_faces_is_refused_with_its_cure():
    mesh = geoseg.icosphere(3)
    with pytest.raises(geoseg.InputError, match="plain count of faces"):
        geoseg.segment_mesh(mesh, np.arange(len(mesh.faces)), thresholds=100, scale=0)
