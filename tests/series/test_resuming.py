import errno
import json
import os

import netCDF4
import numpy as np
import pytest
import xarray as xr

import geoseg
from geoseg import GeosegWarning, InputError, segment_series
from geoseg.api.results import base as result
from geoseg.series.store import folder, stack
from tests.series.made import computed, drifting, record, tables, write_months


def save(source, out, refit=False, **options):
    segment_series(source, **options).save(out, plots=False, refit=refit)
    return computed(out)


def test_a_new_month_costs_one_month(tmp_path, out, monkeypatch):
    cube, path = drifting(4), tmp_path / "all.nc"
    cube[:3].to_netcdf(path)
    save(path, out)
    fit, before = record(out)["fit"], tables(out)
    appended, append = [], stack._append
    monkeypatch.setattr(stack, "_append", lambda *given: appended.append(given[2]) or append(*given))
    assert save(path, out, n_regions=2) == []
    cube.to_netcdf(path)
    assert save(path, out) == ["2020-04"]
    assert appended == [3]
    assert record(out)["fit"] == fit
    assert tables(out)[1].startswith(before[1])
    np.testing.assert_array_equal(xr.load_dataset(out / "fields.nc")["original"], cube)
    assert len(save(path, out, refit=True)) == 4


def test_an_edit_is_noticed_even_with_the_same_size_and_time(months, out):
    save(months, out)
    stamp, edited = months[1].stat(), drifting(4)[1:2].roll(lon=20)
    edited.to_netcdf(months[1])
    os.utime(months[1], ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert save(months, out) == ["2020-02"]
    np.testing.assert_array_equal(xr.load_dataset(out / "fields.nc")["original"][1], edited[0])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda step: step[:, ::2, ::2], "it has 15 × 30 values"),
        (lambda step: step[:, ::-1], "its latitudes run the other way"),
        (lambda step: step.assign_coords(lon=step["lon"] + 180), "the same size, but its cell at"),
    ],
)
def test_a_file_on_another_grid_is_named_with_how_it_differs(change, words, months):
    change(drifting(4)[1:2]).to_netcdf(months[1])
    with pytest.warns(GeosegWarning):
        (cause,) = segment_series(months[:3]).failures.values()
    assert cause.startswith(f"{months[1]} is on another grid") and words in cause


def test_a_file_of_the_users_with_a_name_that_batches_have_taken_up_is_kept(months, out):
    segment_series(months[:1]).save(out, plots=False)
    (out / "map.png").write_text("mine")
    segment_series(months[:1]).save(out, plots=False)
    with pytest.raises(InputError, match="which no batch wrote"):
        segment_series(months[:1]).save(out)
    assert (out / "map.png").read_text() == "mine"


def test_new_settings_or_another_dataset_are_fitted_again(months, out):
    save(months, out)
    assert save(months, out, min_overlap=0.5) == []
    assert len(save(months, out, scale_km=1500)) == 4
    assert len(save(drifting(4) + 273, out, scale_km=1500)) == 4
    np.testing.assert_allclose(record(out)["parameters"]["region_values"], [[273], [274]], atol=0.1)


def test_steps_that_are_left_out_are_set_aside_and_come_back(months, out):
    save(months, out)
    before = tables(out)
    with pytest.warns(GeosegWarning, match="2020-01, 2020-02, 2020-03: Not a result"):
        assert save(months[3], out) == []
    assert [step.name for step in (out / "steps").iterdir()] == ["2020-04"]
    assert save(months, out) == []
    assert tables(out) == before and not (out / "dropped").exists()


def test_bad_files_are_named_and_leave_no_stale_result(months, out):
    save(months, out)
    months[0].write_bytes(b"")
    drifting(4, pixel=10)[2:3].to_netcdf(months[2])
    with pytest.warns(GeosegWarning):
        assert save(months, out) == []
    empty, regridded = record(out)["failures"].values()
    assert "v_2020-01.nc is empty" in empty and "v_2020-03.nc is on another grid" in regridded
    assert sorted(step.name for step in (out / "steps").iterdir()) == ["2020-02", "2020-04"]
    assert xr.load_dataset(out / "fields.nc")["time"].dt.month.values.tolist() == [2, 4]


def test_a_bad_sample_does_not_stop_the_fit(tmp_path, out):
    cube = drifting(5)
    cube[0], cube[1] = np.nan, 0
    paths = write_months(cube, tmp_path / "in")
    drifting(3, pixel=10)[2:].to_netcdf(paths[2])
    with pytest.warns(GeosegWarning):
        assert save(paths, out) == ["2020-02", "2020-04", "2020-05"]
    np.testing.assert_allclose(record(out)["parameters"]["region_values"], [[0], [1]], atol=0.1)


def test_lost_and_damaged_files_are_made_again(months, out):
    save(months, out)
    before = tables(out)
    (out / "steps/2020-01/run.json").write_text('{"format')
    (out / "steps/2020-02/regions.geojson").unlink()
    for path in (out / "steps/2020-03/fields.nc", out / "fields.nc"):
        os.truncate(path, 3000)
    assert save(months, out) == ["2020-01", "2020-02", "2020-03"]
    assert tables(out) == before
    assert xr.load_dataset(out / "fields.nc").sizes["time"] == 4


def full_disk(*_):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def test_a_full_disk_loses_no_finished_step(months, out, monkeypatch, segmented):
    write = result.write_json
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(
            result,
            "write_json",
            lambda path, run: (full_disk if "input" in run and "-03-" in run["input"]["time"] else write)(
                path, run
            ),
        )
        save(months, out)
    assert sorted(step.name for step in (out / "steps").iterdir()) == ["2020-01", "2020-02", "2020-04"]
    segmented.clear()
    with monkeypatch.context() as patch, pytest.raises(OSError, match="Check the free space"):
        patch.setattr(stack, "_append", full_disk)
        save(months, out)
    assert not (out / "run.json").exists() and not (out / "fields.nc").exists()
    assert save(months, out) == []
    assert segmented == ["2020-03"]
    np.testing.assert_array_equal(xr.load_dataset(out / "fields.nc")["original"], drifting(4))


def test_a_folder_in_use_or_of_another_kind_is_refused(months, out, tmp_path):
    with folder.claimed(out), pytest.raises(InputError, match="Another batch is running"):
        save(months, out)
    geoseg.segment(months[0]).save(tmp_path / "one", plots=False)
    with pytest.raises(InputError, match="no batch wrote"):
        save(months, tmp_path / "one")
    (out / "run.json").write_text(json.dumps({"format_version": 2, "kind": "batch"}))
    with pytest.raises(InputError, match="Upgrade geoseg"):
        save(months, out)


def test_results_beside_the_inputs_are_not_read_as_inputs(months):
    here = months[0].parent
    save(here, here)
    assert save(f"{here}/*.nc", here) == save(here, here) == []
    assert record(here)["failures"] == {}


def test_any_change_to_a_result_is_undone(months, out):
    save(months, out)
    before, polygons = tables(out), (out / "steps/2020-02/regions.geojson").read_bytes()
    (out / "steps/2020-01/patches.csv").write_text("patch,region\n")
    (out / "steps/2020-02/regions.geojson").write_bytes(polygons[::-1])
    for path in (out / "steps/2020-04/fields.nc", out / "fields.nc"):
        with netCDF4.Dataset(path, "a") as file:
            file["original"][...] = 0
    assert save(months, out) == ["2020-01", "2020-02", "2020-04"]
    assert tables(out) == before and (out / "steps/2020-02/regions.geojson").read_bytes() == polygons
    np.testing.assert_array_equal(xr.load_dataset(out / "fields.nc")["original"], drifting(4))


def test_a_refused_run_leaves_nothing(out):
    with pytest.raises(InputError, match="missing values"):
        save(drifting(2) * np.nan, out / "deeper")
    assert not out.exists()


def test_open_patterns_pass_over_notes_and_earlier_results(months):
    here = months[0].parent
    for name in ("README.txt", "v_2020-01.nc.aux.xml"):
        (here / name).write_text("notes")
    assert len(save(f"{here}/*", here / "out")) == 4
    assert save(f"{here}/**/*.nc", here / "out") == []
    assert record(here / "out")["failures"] == {}


def test_a_run_that_reads_its_own_result_is_refused(months, out):
    save(months[:1], out)
    with pytest.raises(InputError, match="belongs to the result that it would replace"):
        save(out / "fields.nc", out, variable="restored")


def test_steps_that_an_earlier_release_dated_otherwise_are_made_anew_and_kept(months, out):
    save(months[1:3], out)
    stored, before = record(out), (out / "steps/2020-02/run.json").read_bytes()
    del stored["dating"]
    for step, path in zip(stored["steps"], months, strict=False):
        step["path"] = str(path)
    (out / "run.json").write_text(json.dumps(stored))
    with pytest.warns(GeosegWarning, match="2020-02 is now 2020-01, 2020-03 is now 2020-02"):
        assert save(months[:2], out) == ["2020-01", "2020-02"]
    assert (out / "dropped/2020-02/run.json").read_bytes() == before
    assert sorted(step.name for step in (out / "steps").iterdir()) == ["2020-01", "2020-02"]
