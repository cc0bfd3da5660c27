import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

import geoseg
from tests.earth.grids import global_field
from tests.restoration.cases import globe, harmonic, rms

NAMES = "n_regions", "smooth_km", "adaptive_length", "restoration_error"
TRUTH = global_field(2).copy(data=harmonic(globe(2).centres()).reshape(90, 180))
NOISE = np.random.default_rng(0).normal(size=TRUTH.shape)
CLOUDS = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=TRUTH.shape), 2) > 0.15


@pytest.fixture(scope="module")
def result():
    return geoseg.segment(TRUTH + 0.3 * NOISE, 3, restoration_error=True)


def covered(fields, truth, where=True):
    return np.mean((abs(fields.restored - truth) < 2 * fields.restored_error).values, where=where)


def test_the_default_beats_any_one_length_and_keeps_each_patch(result):
    fields, length = result.to_dataset(), result.parameters["smooth_km"]
    best = min(rms((result.restore(length * factor) - TRUTH).values) for factor in (0.5, 1, 2))
    assert rms((fields.restored - TRUTH).values) < 0.6 * best
    assert 0.9 < covered(fields, TRUTH) < 0.999
    for _, patch in fields[["original", "restored", "cell_area"]].groupby(fields.patch):
        assert float((patch.restored - patch.original).weighted(patch.cell_area).mean()) == pytest.approx(
            0, abs=1e-6
        )
        assert patch.original.min() <= patch.restored.min() <= patch.restored.max() <= patch.original.max()


def test_its_parameters_adapt_again_unless_the_length_is_changed(result):
    field, used = TRUTH + 0.3 * NOISE, {name: result.parameters[name] for name in NAMES}
    again = geoseg.segment(field, **used)
    assert again.parameters["adaptive_length"] == used["smooth_km"] > 0
    assert rms((again.restore() - result.restore()).values) < 0.02
    given = geoseg.segment(field, **used | {"smooth_km": 400})
    assert given.parameters["adaptive_length"] is None
    np.testing.assert_array_equal(given.restore(), given.restore(400))
    assert covered(given.to_dataset(), TRUTH) > 0.9


def test_logarithms_with_gaps_have_errors_in_the_input_units():
    truth = 10 ** (TRUTH / 2)
    field = (truth * 10 ** (0.1 * NOISE)).where(~CLOUDS)
    fields = geoseg.segment(field, log=True, fill_gaps_km=5000, restoration_error=True).to_dataset()
    np.testing.assert_array_equal(fields.filled, CLOUDS)
    assert rms(np.log10(fields.restored / truth).values[CLOUDS]) < 0.04
    assert covered(fields, truth, CLOUDS) > 0.9 and covered(fields, truth, ~CLOUDS) > 0.9
    assert np.median(fields.restored_error / truth) < 0.1


def test_chunks_agree_with_a_plain_run(result):
    plain = result.to_dataset()
    fields = (
        geoseg.segment(TRUTH + 0.3 * NOISE, 3, restoration_error=True, chunk_size=90).to_dataset().compute()
    )
    assert rms((fields.restored - plain.restored).values) < 0.02
    assert rms((fields.restored_error - plain.restored_error).values) < 0.02
    assert float((fields.restored - fields.original).weighted(fields.cell_area).mean()) == pytest.approx(
        0, abs=1e-6
    )


def test_a_mesh_writes_its_errors(tmp_path):
    mesh = geoseg.icosphere(4)
    truth = harmonic(mesh.vertices[mesh.faces].mean(axis=1))[:, 0]
    values = truth + 0.3 * np.random.default_rng(0).normal(size=len(truth))
    result = geoseg.segment_mesh(mesh, values, 3, restoration_error=True)
    result.save(tmp_path, plots=False)
    fields = geoseg.open_mesh(tmp_path / "surface.vtu").fields
    assert rms(result.restore() - truth) < 0.15
    assert np.mean(abs(result.restore() - truth) < 2 * fields["restored_error"]) > 0.9


def test_a_band_under_clouds_is_filled_from_the_others():
    truth = xr.concat([TRUTH, 2 * TRUTH + 5, -TRUTH], "band") + np.sin(np.arange(180) / 2)
    field = truth + 0.2 * np.random.default_rng(2).normal(size=truth.shape)
    field.values[0, CLOUDS] = np.nan
    fields = geoseg.segment(field, fill_gaps_km=5000, restoration_error=True).to_dataset()
    assert rms((fields.restored - truth).values[0, CLOUDS]) < 0.15
    assert covered(fields, truth) > 0.9


def test_each_step_of_a_batch_adapts_to_its_own_noise():
    days = np.array(["2020-01-01", "2020-01-02"], "datetime64[ns]")
    cube = xr.concat([TRUTH, TRUTH + 0.3 * NOISE], "time").assign_coords(time=days)
    restored = geoseg.segment_series(cube).to_dataset().restored.values
    assert rms(restored[0] - TRUTH.values) < 1e-3
    assert rms(restored[1] - TRUTH.values) < 0.06
