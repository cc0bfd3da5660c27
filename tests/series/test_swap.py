"""A run that fails or is killed, at any stage, leaves the earlier result whole."""

import errno
import os
import shutil
from pathlib import Path

import dask
import pytest

from geoseg import segment_series
from geoseg.series.run import summary_files
from geoseg.series.store import folder, stack, step_folder, swap
from tests.series.made import computed, drifting

CUBE = drifting(3, pixel=15)
EDITED = CUBE.copy(data=CUBE.values[[0, 0, 2]])
STAGES = {
    "fit": (folder, "write_json"),
    "step": (step_folder, "write_json"),
    "fields": (stack, "_append"),
    "tables": (summary_files, "write_csv"),
    "tracks": (summary_files, "write_geojson"),
    "record": (summary_files, "write_json"),
    "journal": (swap, "write_json"),
    "swap": (swap, "_rename"),
}


def save(cube, out):
    with dask.config.set(scheduler="synchronous"):
        segment_series(cube, thresholds=0.5, scale_km=0, smooth_km=0).save(out, plots=False)


def contents(out):
    files = (file.relative_to(out) for file in out.rglob("*") if file.is_file())
    return {str(name): (out / name).read_bytes() for name in files if name.parts[0] != folder.STATE}


def left_over(out):
    names = {file.name for file in (out / folder.STATE).iterdir() if file.suffix != ".lock"}
    return names - {"fit.json", "fields.stamp"} | {file.name for file in out.rglob(".geoseg-partial*")}


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    out = tmp_path_factory.mktemp("earlier")
    save(CUBE[:2], out)
    (out / "steps/2020-02/notes.txt").write_text("mine")
    return out


@pytest.mark.parametrize("stage", STAGES)
def test_a_failed_write_or_a_kill_loses_nothing(stage, earlier, out, tmp_path, monkeypatch):
    """The run adds a month and corrects another. A copy made as the write fails is what a kill leaves."""
    shutil.copytree(earlier, out)
    module, name = STAGES[stage]
    function, killed, calls = getattr(module, name), tmp_path / "killed", []

    def failing(*arguments):
        calls.append(function(*arguments) if stage != "swap" or len(calls) != 9 else None)
        if len(calls) == (10 if stage == "swap" else 1):
            shutil.copytree(out, killed)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(module, name, failing)
        save(EDITED, out)
    assert contents(out) == contents(earlier)
    assert contents(killed) == contents(earlier) if stage != "swap" else not (killed / "run.json").exists()

    monkeypatch.setattr("geoseg.io.writers.folder._has_ended", lambda _: True)
    save(EDITED, killed)
    assert computed(killed) == (["2020-02", "2020-03"] if stage in ("fit", "step") else [])
    assert contents(killed)["steps/2020-02/notes.txt"] == b"mine" and not left_over(killed)


def test_a_swap_that_is_killed_after_any_move_is_finished_by_the_next_run(tmp_path, monkeypatch):
    def make(out):
        for place, files in {
            "": {"run.json": '{"kind": "batch"}', "regions.csv": "old", "tracks.csv": "old"},
            "steps/a": {"run.json": '{"written_files": ["gone"]}', "gone": "", "notes": "mine"},
            "steps/b": {"run.json": "b"},
            "dropped/b": {"run.json": "older b"},
            "dropped/c": {"run.json": "c"},
            folder.STAGE: {"run.json": '{"kind": "batch"}', "regions.csv": "new"},
            f"{folder.STAGE}/steps/a": {"run.json": "a"},
        }.items():
            (out / place).mkdir(parents=True, exist_ok=True)
            for name, text in files.items():
                (out / place / name).write_text(text)

    def copying(source, target):
        shutil.copytree(out, tmp_path / f"killed-{len(list(tmp_path.iterdir()))}")
        rename(source, target)

    out, rename = tmp_path / "out", swap._rename
    make(out)
    with monkeypatch.context() as patch:
        patch.setattr(swap, "_rename", copying)
        steps = {"a": out / folder.STAGE / "steps/a", "c": out / "dropped/c"}
        folder.publish(out, steps, {name: out / folder.STAGE / name for name in ("run.json", "regions.csv")})
    whole = {"run.json": b'{"kind": "batch"}', "regions.csv": b"new", "dropped/b/run.json": b"b"}
    whole |= {"steps/a/run.json": b"a", "steps/a/notes": b"mine", "steps/c/run.json": b"c"}
    copies = list(tmp_path.glob("killed-*"))
    assert len(copies) == 11
    for copy in (out, *copies):
        with folder.claimed(copy):
            assert contents(copy) == {str(Path(name)): text for name, text in whole.items()}
