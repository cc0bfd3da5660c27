"""Compiled code is kept between runs, and no state of the cache stops a run."""

import os
import subprocess
import sys

import pytest

import geoseg
from geoseg._precompile import rehearse
from tests.scenes import Scene

pytestmark = pytest.mark.slow

PROGRAM = """
import logging, pathlib, sys
import numpy as np
from geoseg.surface.graph import sum_rows
logging.basicConfig(level=logging.INFO)
if "homeless" in sys.argv:
    def home():
        raise RuntimeError
    pathlib.Path.home = home
assert sum_rows(np.ones((3, 1)), np.array([0, 1, 1], np.int32), 2).tolist() == [[1], [2]]
"""


def compiles(folder, *arguments):
    """Whether a new process had to compile, by its own notice."""
    environment = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    environment |= {"GEOSEG_COMPILE_ALONE": "1"} | ({"GEOSEG_CACHE": str(folder)} if folder else {})
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, *arguments], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return "Compiling" in done.stderr


def test_the_second_run_reuses_the_code_unless_it_is_damaged(tmp_path):
    assert compiles(tmp_path)
    assert not compiles(tmp_path)
    [path] = (tmp_path / "kernels").iterdir()
    damaged = bytearray(path.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    path.write_bytes(damaged)
    assert compiles(tmp_path)
    assert not compiles(tmp_path)


def test_old_versions_of_a_kernel_are_removed(tmp_path):
    (tmp_path / "kernels").mkdir()
    for version in range(20):
        (tmp_path / "kernels" / f"geoseg.surface.graph._sum_rows-{version}.code").touch()
    compiles(tmp_path)
    assert len(list((tmp_path / "kernels").iterdir())) == 6
    assert not compiles(tmp_path)


@pytest.mark.parametrize("trouble", ["unwritable", "homeless"])
def test_a_run_needs_no_cache(tmp_path, trouble):
    (tmp_path / "file").touch()
    assert compiles(tmp_path / "file" / "cache" if trouble == "unwritable" else None, trouble)


def test_the_rehearsal_finds_kernels_with_the_types_that_a_real_run_uses():
    geoseg.segment(Scene(4, seed=1).field(90, 0.5), 4).to_dataset()
    rehearsed = rehearse()
    assert {"_lay_segments", "_close_gaps", "_rescale"} <= {kernel.__name__ for kernel, _ in rehearsed}
    assert [
        kernel for kernel, types in rehearsed if kernel.signatures and types not in kernel.signatures
    ] == []


ASSISTED = """
import pathlib, sys, time
from geoseg.surface.icosphere import icosphere
from geoseg.surface.surface import Surface
mesh = icosphere(1)
Surface(mesh.vertices, mesh.faces).geometry
for _ in range(1200):
    if list(pathlib.Path(sys.argv[1]).glob("kernels/geoseg.restoration*.code")):
        sys.exit(0)
    time.sleep(0.1)
sys.exit("No other process compiled the restoration.")
"""


@pytest.mark.skipif(os.cpu_count() < 2, reason="there is no second core")
def test_a_second_process_compiles_what_a_first_run_needs_last(tmp_path):
    environment = os.environ | {"GEOSEG_CACHE": str(tmp_path), "GEOSEG_COMPILE_ALONE": ""}
    subprocess.run([sys.executable, "-c", ASSISTED, tmp_path], env=environment, check=True)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_a_cache_that_anyone_can_write_is_neither_read_nor_filled(tmp_path):
    compiles(tmp_path)
    [path] = (tmp_path / "kernels").iterdir()
    written = path.stat().st_ino
    tmp_path.chmod(0o777)
    assert compiles(tmp_path)
    assert path.stat().st_ino == written
    tmp_path.chmod(0o755)
    assert not compiles(tmp_path)
