"""Inputs and outputs in an object store."""

import json

import dask
import numpy as np
import pytest
import xarray as xr
from distributed import Client

import geoseg
from geoseg import InputError
from geoseg.cli.main import main
from geoseg.io.writers.folder import staged_folder
from geoseg.io.writers.store_folder import StoreFolder
from geoseg.series.inputs.steps import list_steps
from tests.buckets import KEY, SECRET, loopback_s3
from tests.folders import assert_sound
from tests.io.samples import VALUES, array, tiff
from tests.io.scenes.made import bands, index_of, write_bands, write_item

WATER = {"expression": "(B03 - B11) / (B03 + B11)", "valid": "SCL != 9"}


@pytest.fixture(scope="module", autouse=True)
def s3(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bucket")
    tiff(folder / "t_2020-01.tif", VALUES)
    array().to_netcdf(folder / "t_2020-02.nc")
    array().to_dataset().to_zarr(folder / "listed.zarr", zarr_format=2, consolidated=False)
    write_bands(folder, bands(), "scene")
    write_item(folder / "item.json", {name: {"href": f"scene_{name}.tif"} for name in bands()})
    with loopback_s3() as system:
        system.put(f"{folder}/", "bucket/in", recursive=True)
        yield system


def write(url, **files):
    with staged_folder(url) as folder:
        for name, text in {**files, "run.json": "{}"}.items():
            (folder / name).write_text(text)


def content(s3, path):
    return {
        name.removeprefix(f"{path}/"): s3.cat(name).decode() for name in s3.find(path) if "json" not in name
    }


@pytest.mark.parametrize("name", ["t_2020-01.tif", "t_2020-02.nc", "listed.zarr"])
def test_a_file_is_read(name):
    np.testing.assert_array_equal(geoseg.open_raster(f"s3://bucket/in/{name}"), VALUES)


def test_patterns_and_items_are_read():
    np.testing.assert_allclose(
        geoseg.open_raster("s3://bucket/in/item.json", **WATER), index_of(bands()), 1e-6
    )
    assert [step.name for step in list_steps("s3://bucket/in/t_*", {}, None).steps] == ["2020-01", "2020-02"]


def test_a_run_in_chunks_touches_no_shared_disk(s3, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    words = ["segment", "s3://bucket/in/scene_*", "-o", "s3://bucket/out", "--chunk-size", "60", "--no-plots"]
    words += [
        "--expression",
        WATER["expression"],
        "--valid",
        WATER["valid"],
        "--format",
        "zarr",
        "--smooth-km",
        "0",
    ]
    here = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "processes": False}
    with Client(n_workers=1, threads_per_worker=1, **here) as client, pytest.raises(SystemExit) as exit:
        main([*words, "--scheduler", client.scheduler.address])
    said = "".join(capsys.readouterr())
    assert not exit.value.code, said
    assert not list(tmp_path.iterdir())
    record = s3.cat("bucket/out/run.json").decode()
    assert [f"bucket/out/{name}" for name in json.loads(record)["written_files"]] == s3.find("bucket/out")
    assert not any(secret in text for secret in (KEY, SECRET) for text in (said, record))
    s3.get("bucket/out/", f"{tmp_path}/out", recursive=True)
    assert_sound(tmp_path / "out")
    with dask.config.set(scheduler="synchronous"):
        fields = xr.open_zarr(tmp_path / "out/fields.zarr").compute()
    xr.testing.assert_equal(fields, xr.load_dataset(tmp_path / "out/fields.nc"))
    np.testing.assert_allclose(fields["original"], index_of(bands()), 1e-6)


@pytest.mark.filterwarnings("ignore:.*The variable should be")
def test_a_batch_is_extended_in_a_store(s3):
    for pattern, statuses in (("t_*.tif", ["computed"]), ("t_*", ["reused", "computed"])):
        series = geoseg.segment_series(f"s3://bucket/in/{pattern}", thresholds=9, scale_km=0, smooth_km=0)
        series.save("s3://bucket/batch", plots=False)
        record = json.loads(s3.cat("bucket/batch/run.json"))
        assert [step["status"] for step in record["steps"]] == statuses
    assert [f"bucket/batch/{name}" for name in record["written_files"]] == s3.find("bucket/batch")
    assert len(s3.cat("bucket/batch/regions.csv").splitlines()) == 1 + len(series.regions) == 5


def test_only_its_own_files_are_replaced(s3):
    s3.pipe("bucket/a/notes", b"mine")
    write("s3://bucket/a", one="1", two="1")
    write("s3://bucket/a", one="2")
    with pytest.raises(InputError, match="holds notes, which geoseg did not write"):
        write("s3://bucket/a", notes="3", one="3")
    with pytest.raises(InputError, match="is read by this run"):
        StoreFolder("s3://bucket/a").check((), ["x=s3://bucket/a/one"])
    assert content(s3, "bucket/a") == {"notes": "mine", "one": "2"}


@pytest.mark.parametrize(("failing", "kept"), [("put_file", "old"), ("copy", "new")])
def test_a_write_that_is_cut_short_leaves_one_whole_result(s3, monkeypatch, failing, kept):
    def fail(*_, **__):
        raise ConnectionError(f"the signature of {KEY} is {SECRET}")

    url = f"s3://bucket/{failing}"
    write(url, one="old", two="old")
    with monkeypatch.context() as patch:
        patch.setattr(StoreFolder(url)._system, failing, fail)
        with pytest.raises(InputError, match=r"the store failed \(ConnectionError\)") as error:
            write(url, one="new", two="new")
    assert SECRET not in str(error.value)
    StoreFolder(url).check(())
    assert content(s3, f"bucket/{failing}") == {"one": kept, "two": kept}
    assert s3.exists(f"bucket/{failing}/run.json")


@pytest.mark.parametrize(
    ("url", "message"),
    [("s3://bucket/none.tif", "no file and no Zarr store"), (f"s3://{KEY}:{SECRET}@bucket/a", "a password")],
)
def test_a_bad_address_is_refused_without_its_secrets(url, message):
    with pytest.raises(InputError, match=message) as error:
        geoseg.open_raster(url)
    assert SECRET not in str(error.value)
