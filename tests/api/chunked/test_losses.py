"""A run in chunks that fails or is killed harms no earlier result, and the next run goes on from it."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest
from rasterio.transform import Affine

from geoseg.api.chunked import run
from geoseg.chunks.spool import Spool
from geoseg.cli.main import main
from geoseg.series.run import cluster
from tests.io.samples import tiff

DISC = np.hypot(*np.mgrid[-8:8, -16:16]) < 4
OPTIONS = ["--chunk-size", "16", "--thresholds", "0.5", "--scale-km", "0", "--smooth-km", "0", "--no-plots"]
NO_CLUSTER = SimpleNamespace(nthreads=lambda: 1)
KILLED = """
import contextlib, os, signal, sys, types, dask
from geoseg.api.chunked import run
from geoseg.cli.main import main
from geoseg.series.run import cluster

cluster.connected = lambda *_: contextlib.nullcontext(types.SimpleNamespace(nthreads=lambda: 1))
dask.config.set(num_workers=1)
begun, segment = [], run.segment_chunk
run.segment_chunk = lambda *given: os.kill(os.getpid(), 9) if begun else begun.append(1) or segment(*given)
main(sys.argv[1:])
"""


def write_disc(folder, values=DISC):
    return tiff(folder / "in.tif", values.astype("u1"), transform=Affine(1, 0, 0, 0, -1, 12))


def words(folder):
    return ["segment", str(folder / "in.tif"), "-o", str(folder / "out"), *OPTIONS]


def command(folder, *more):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as exit:
        patch.setattr(cluster, "connected", lambda *_: nullcontext(NO_CLUSTER))
        main([*words(folder), *more])
    return exit.value.code or 0


def content(folder):
    return {each.relative_to(folder): each.read_bytes() for each in folder.rglob("*") if each.is_file()}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    write_disc(folder)
    assert command(folder) == 0
    return folder


@pytest.fixture
def folder(first, tmp_path):
    """With a whole result."""
    return shutil.copytree(first, tmp_path / "again")


@pytest.fixture
def begun(monkeypatch):
    """The chunks that are segmented. The second is interrupted."""
    chunks, segment = [], run.segment_chunk

    def counting(job, chunk):
        chunks.append(chunk)
        if len(chunks) == 2:
            raise KeyboardInterrupt
        return segment(job, chunk)

    monkeypatch.setattr(run, "segment_chunk", counting)
    return chunks


@pytest.mark.parametrize("stage", ["original", "restored", "parts", "adopt"])
def test_a_full_disk_is_named_and_nothing_is_lost(folder, first, stage, monkeypatch, capsys):
    write = Spool.write

    def full(spool, name, content):
        if stage == "adopt" or name.startswith(stage):
            raise OSError(errno.ENOSPC, "64800 requested and 12484 written")
        write(spool, name, content)

    monkeypatch.setattr(Spool, "adopt" if stage == "adopt" else "write", full)
    assert command(folder) == 1
    assert f"No space left on device, in writing to '{folder / 'out'}'" in capsys.readouterr().err
    assert content(folder) == content(first)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_killed_run_resumes_and_leaves_nothing(folder, first, begun, capsys):
    killed = subprocess.run([sys.executable, "-c", KILLED, *words(folder)], capture_output=True)
    assert killed.returncode == -signal.SIGKILL, killed.stderr
    assert content(folder).items() > content(first).items()
    assert command(folder) == 0
    assert len(begun) == 1
    assert "An earlier run has finished 1 of the 2 chunks" in capsys.readouterr().err
    assert content(folder).keys() == content(first).keys()
    for name in ("regions.geojson", "patches.csv"):
        assert (folder / "out" / name).read_bytes() == (first / "out" / name).read_bytes()


def test_a_run_that_has_finished_no_chunk_leaves_nothing(folder, first, begun):
    begun.append("the next is the second")
    assert command(folder) == 1
    assert content(folder) == content(first)


def test_chunks_of_other_values_are_not_taken_up(folder, first, begun, capsys):
    assert command(folder) == 1
    assert "The same command goes on" in capsys.readouterr().err
    write_disc(folder, ~DISC)
    assert command(folder) == 0
    assert len(begun) == 4
    assert content(folder).keys() == content(first).keys()
