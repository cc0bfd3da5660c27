import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from geoseg._errors import InputError
from geoseg.io.writers.folder import _STAGE, check_destination, staged_folder
from geoseg.io.writers.geopackage import write_geopackage
from geoseg.io.writers.geotiff import write_geotiff
from geoseg.io.writers.json_file import write_json
from geoseg.io.writers.netcdf import write_netcdf
from tests.earth.grids import global_field
from tests.io.writers.results import dataset_on, features


def save(folder, text, names=("regions.csv", "map.png")):
    with staged_folder(folder) as stage:
        for name in names:
            (stage / name).write_text(text)
        (stage / "run.json").write_text(json.dumps({"run": text}))


def content(folder):
    return {str(file.relative_to(folder)): file.is_file() and file.read_text() for file in folder.rglob("*")}


def test_a_new_folder_appears_whole_with_the_usual_permissions(tmp_path):
    out = tmp_path / "a" / "out"
    with staged_folder(out) as stage:
        (stage / "run.json").write_text("{}")
        assert not out.parent.exists()
    assert set(content(tmp_path)) == {"a", "a/out", "a/out/run.json"}
    assert out.stat().st_mode == out.parent.stat().st_mode


def test_a_second_run_drops_stale_outputs_and_keeps_the_users_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(".", "first")
    (tmp_path / "steps").mkdir()
    (tmp_path / "regions.gpkg").write_text("mine")
    save(".", "second", ["regions.csv"])
    found = content(tmp_path)
    assert json.loads(found.pop("run.json"))["run"] == "second"
    assert found == {"regions.csv": "second", "regions.gpkg": "mine", "steps": False}


@pytest.mark.parametrize("earlier", [False, True])
def test_a_failure_while_writing_changes_nothing(tmp_path, earlier):
    if earlier:
        save(tmp_path / "out", "first")
    before = content(tmp_path)
    with pytest.raises(KeyboardInterrupt), staged_folder(tmp_path / "out") as stage:
        (stage / "regions.csv").write_text("half")
        raise KeyboardInterrupt
    assert content(tmp_path) == before


KILLED = """
import os, pathlib, sys
from tests.io.writers.test_folder import save
moves, replace = iter(range(99)), pathlib.Path.replace
pathlib.Path.replace = lambda *paths: os._exit(9) if next(moves) == int(sys.argv[2]) else replace(*paths)
save(sys.argv[1], "second", ["regions.csv", "fields.nc"])
"""


@pytest.mark.parametrize("moves", [0, 2, 5])
def test_the_next_run_restores_a_result_whose_replacement_was_killed(tmp_path, moves):
    save(tmp_path, "first")
    before = content(tmp_path)
    run = subprocess.run([sys.executable, "-c", KILLED, tmp_path, str(moves)], cwd=Path(__file__).parents[3])
    assert run.returncode == 9
    assert (tmp_path / "run.json").exists() == (moves == 0)
    check_destination(tmp_path)
    assert content(tmp_path) == before


@pytest.mark.parametrize("moves", range(6))
def test_a_failure_while_replacing_is_undone(tmp_path, monkeypatch, moves):
    save(tmp_path, "first")
    before, count, replace = content(tmp_path), iter(range(99)), Path.replace

    def fail_once(source, target):
        if next(count) == moves:
            raise PermissionError("open in a spreadsheet")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", fail_once)
    with pytest.raises(PermissionError):
        save(tmp_path, "second", ["regions.csv", "fields.nc"])
    assert content(tmp_path) == before


@pytest.mark.parametrize("name", ["regions.csv", "run.json"])
def test_files_of_others_are_never_replaced(tmp_path, name):
    (tmp_path / name).write_text('["mine"]')
    for attempt in (check_destination, lambda folder: save(folder, "new")):
        with pytest.raises(InputError, match=name):
            attempt(tmp_path)
    assert content(tmp_path) == {name: '["mine"]'}


def test_an_edited_listing_cannot_reach_outside_the_folder(tmp_path):
    out, other = tmp_path / "out", tmp_path / "other"
    out.mkdir()
    other.write_text("mine")
    (out / "run.json").write_text(json.dumps({"written_files": ["run.json", "../other", str(other)]}))
    save(out, "new")
    assert other.read_text() == "mine"


def test_a_file_is_no_destination(tmp_path):
    (tmp_path / "file").touch()
    for path in (tmp_path / "file", tmp_path / "file" / "out"):
        with pytest.raises(InputError, match="is a file"):
            check_destination(path)


def test_an_unwritable_place_is_refused(tmp_path):
    tmp_path.chmod(0o555)
    if os.access(tmp_path, os.W_OK):
        pytest.skip("this user can write anywhere")
    with pytest.raises(InputError, match="Cannot write"):
        check_destination(tmp_path / "out")


def test_an_impossible_name_is_refused(tmp_path):
    with pytest.raises(InputError, match="Cannot write"):
        check_destination(tmp_path / ("x" * 300))


def test_many_workers_can_clear_up_after_a_killed_run_at_once(tmp_path):
    for number in range(40):
        for part in range(10):
            (tmp_path / f"{_STAGE}99999999-{number}" / "new" / str(part)).mkdir(parents=True)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(check_destination, [tmp_path / str(step) for step in range(8)]))
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
@pytest.mark.parametrize("umask", [0o002, 0o077])
def test_files_and_folders_follow_the_umask(tmp_path, umask):
    dataset, grid = dataset_on(global_field(30))
    before = os.umask(umask)
    try:
        for _ in ("a new folder", "one that exists"):
            with staged_folder(tmp_path / "runs" / "out") as folder:
                write_netcdf(folder / "fields.nc", dataset)
                write_geotiff(folder / "region.tif", dataset.region, grid)
                write_geopackage(folder / "regions.gpkg", *features(), "regions", "EPSG:4326")
                write_json(folder / "run.json", {})
    finally:
        os.umask(before)
    modes = {(each.is_dir(), each.stat().st_mode & 0o777) for each in tmp_path.rglob("*")}
    assert modes == {(True, 0o777 & ~umask), (False, 0o666 & ~umask)}


@pytest.mark.parametrize(
    "given",
    [
        "out/map.png",
        "link.png",
        "red=out/map.png",
        "out/map.png:band",
        {"zones": [Path("out/../out/map.png")]},
    ],
)
def test_a_run_that_reads_a_file_of_the_earlier_result_is_refused(tmp_path, monkeypatch, given):
    monkeypatch.chdir(tmp_path)
    save("out", "first")
    Path("link.png").symlink_to("out/map.png")
    before = content(tmp_path)
    with pytest.raises(InputError, match="is read by this run"), staged_folder("out", [3, None, given]):
        pass
    assert content(tmp_path) == before


def test_a_store_and_an_array_that_was_read_from_the_folder_count_as_inputs(tmp_path):
    with staged_folder(tmp_path) as stage:
        (stage / "fields.zarr").mkdir()
        (stage / "fields.zarr" / ".zgroup").write_text("{}")
        (stage / "run.json").write_text("{}")
    (tmp_path / "mine.tif").touch()
    check_destination(tmp_path, (), [tmp_path / "mine.tif", tmp_path, "x" * 300, "a\0b"])
    array = global_field(30)
    array.encoding["source"] = str(tmp_path / "fields.zarr")
    with pytest.raises(InputError, match=r"fields\.zarr' is read"):
        check_destination(tmp_path, (), [array])


def test_a_failure_with_space_to_spare_keeps_its_own_words(tmp_path):
    with pytest.raises(RuntimeError, match="HDF error"), staged_folder(tmp_path):
        raise RuntimeError("NetCDF: HDF error")
