"""A whole result stays whole, wherever the writing of the next one fails or is killed."""

import os
import shutil
from contextlib import suppress

import numpy as np
import pytest

import geoseg
from geoseg.cli.main import main
from geoseg.io.writers.folder import check_destination
from tests.io.samples import array

resource = pytest.importorskip("resource")
FORMATS = {"plots": False, "formats": ["geotiff", "gpkg"]}


def content(folder):
    return {file.name: file.read_bytes() if file.is_file() else None for file in folder.iterdir()}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    rows, columns = np.indices((18, 36))
    values = (np.hypot(rows - 9, columns - 18) < 5) + np.random.default_rng(0).normal(0, 0.1, rows.shape)
    result = geoseg.segment(array(values, 85.0 - 10 * rows[:, 0], 10.0 * columns[0] - 175), thresholds=[0.5])
    result.save(folder := tmp_path_factory.mktemp("first"), **FORMATS)
    return result, folder


@pytest.fixture
def out(first, tmp_path):
    return shutil.copytree(first[1], tmp_path / "out")


def test_a_write_that_fails_in_any_file_changes_nothing_and_names_its_cause(first, out):
    before, usual = content(out), resource.getrlimit(resource.RLIMIT_FSIZE)
    for size in sorted({len(data) for name, data in before.items() if name != "run.json"}):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size - 1, usual[1]))
        try:
            with pytest.raises(OSError, match="Free some space"):
                first[0].save(out, **FORMATS)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        assert content(out) == before


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_the_next_run_mends_what_a_kill_at_any_move_leaves(first, out):
    from geoseg.io.writers import folder

    before = content(out)
    for moves in range(2 * len(before)):
        if not (child := os.fork()):
            count, move = iter(range(99)), folder._move
            folder._move = lambda *paths: os._exit(9) if next(count) == moves else move(*paths)  # noqa: B023
            with suppress(BaseException), folder.staged_folder(out) as stage:
                for name in before:
                    (stage / name).write_text("{}")
            os._exit(0)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 9
        check_destination(out)
        assert content(out) == before


@pytest.mark.parametrize(
    "arguments",
    [
        ["out/restored.tif"],
        ["in.tif", "--mask", "out/regions.geojson"],
        ["in.tif", "--start", "out/regions.gpkg"],
        ["in.tif", "--stats", "out/fields.nc:restored"],
    ],
)
def test_the_command_deletes_no_file_that_it_reads(out, monkeypatch, capsys, arguments):
    monkeypatch.chdir(out.parent)
    shutil.copy("out/restored.tif", "in.tif")
    before = content(out)
    with pytest.raises(SystemExit, match="2"):
        main(["segment", *arguments, "-o", "out", "--no-plots"])
    assert "is read by this run" in capsys.readouterr().err
    assert content(out) == before


def test_nor_does_a_result_that_is_saved_in_python(out):
    before = content(out)
    result = geoseg.segment(geoseg.open_raster(out / "restored.tif"), thresholds=[0.5])
    with pytest.raises(geoseg.InputError, match="is read by this run"):
        result.save(out, plots=False)
    assert content(out) == before
