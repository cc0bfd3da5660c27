"""Real schedulers and workers, all on loopback."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
import xarray as xr
from distributed import Client

from geoseg import InputError, segment_series
from geoseg.series.run import cluster as clusters
from tests.series.made import command, computed, drifting, record, tables, write_months

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")]
LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
MONTHS = 10


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def finished(out):
    return {path.parent.name for path in out.glob("steps/2*/run.json")}


@contextlib.contextmanager
def started(*arguments, **options):
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)], start_new_session=True, **options
    ) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    """Input files, and their tables from a run without a cluster."""
    home = tmp_path_factory.mktemp("reference")
    paths = write_months(drifting(MONTHS), home / "in")
    segment_series(paths).save(home / "out", plots=False)
    return paths, tables(home / "out")


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """The address of a `dask scheduler` with two `dask worker`s of two threads each."""
    home = tmp_path_factory.mktemp("cluster")
    file = home / "scheduler.json"
    with contextlib.ExitStack() as stack:
        common = [*LOOPBACK, "--scheduler-file", file]
        worker = ["worker", *common, "--nthreads", 2, "--local-directory", home]
        for arguments in (["scheduler", *common, "--port", 0], worker, worker):
            stack.enter_context(started("-m", "dask", *arguments, cwd=home, stderr=subprocess.DEVNULL))
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address


def test_the_command_names_a_bad_file_and_finishes_the_rest(
    scheduler, reference, tmp_path, capsys, monkeypatch
):
    paths, expected = reference
    monkeypatch.chdir(tmp_path)
    (tmp_path / "v_2021-09.nc").touch()
    assert command(*paths[::-1], "v_2021-09.nc", "-o", "out", "--no-plots", "--scheduler", scheduler) == 1
    assert tables(tmp_path / "out") == expected
    printed = capsys.readouterr()
    assert "v_2021-09.nc is empty" in printed.err and "10 steps computed, 0 reused, 1 failed" in printed.err
    assert printed.out.split()[:3] == ["time", "region_0_km2", "region_1_km2"]


def test_flags_win_over_a_recipe(scheduler, months, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "warm.toml").write_text('format_version = 1\ninputs = "in"\nregions = 5\nplots = false')
    assert command("warm.toml", "--thresholds", 0.5, "--time", "2020-03/", "--scheduler", scheduler) == 0
    assert record(tmp_path / "warm")["parameters"]["n_regions"] == 2
    assert computed(tmp_path / "warm") == ["2020-03", "2020-04"]


def test_a_recipe_takes_the_thresholds_for_the_units_of_its_inputs(scheduler, tmp_path, out):
    recipe = Path(__file__).parents[2] / "recipes/warm-pool.toml"
    paths = write_months((drifting(2) * 8 + 297).assign_attrs(units="K"), tmp_path / "in")
    assert command(recipe, *paths, "-o", out, "--no-plots", "--scheduler", scheduler) == 0
    assert record(out)["parameters"]["thresholds"] == [301.15] and record(out)["warnings"] == []


def test_the_active_client_does_the_work_on_one_mesh_a_worker(scheduler, reference, out, segmented):
    def meshes():
        from geoseg.earth.resampling import sampling as resample

        return {key: id(sampling) for key, sampling in resample._recent.items()}

    paths, expected = reference
    with Client(scheduler) as client, xr.open_mfdataset(paths) as cube:
        segment_series(cube.load().chunk(time=7).persist()).save(out, plots=False)
        built = client.run(meshes)
        assert segment_series(paths[:6]).labels.max(["lat", "lon"]).values.tolist() == [1] * 6
        assert client.run(meshes) == built
    assert [len(each) for each in built.values()] == [1, 1]
    assert segmented == [] and tables(out) == expected


def test_a_killed_worker_loses_nothing(scheduler, reference, out):
    paths, expected = reference
    with Client(scheduler) as client, ThreadPoolExecutor(1) as pool:
        victim = min(client.run(os.getpid).values())
        run = pool.submit(segment_series(paths).save, out, plots=False)
        wait_for(lambda: finished(out) or run.done())
        os.kill(victim, signal.SIGKILL)
        assert len(finished(out)) < MONTHS
        run.result()
    assert tables(out) == expected


def test_a_local_run_keeps_to_loopback_and_to_itself_and_survives_kill_9(reference, out, segmented):
    paths, expected = reference
    with started("-m", "geoseg", "batch", *paths, "-o", out, "--workers", 2, "--no-plots") as process:
        wait_for(lambda: finished(out) or process.poll() is not None)
        os.killpg(process.pid, signal.SIGSTOP)
        family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
        assert {each.laddr.ip for member in family for each in member.net_connections()} == {"127.0.0.1"}
        with pytest.raises(InputError, match="Another batch is running"):
            segment_series(paths, 3).save(out)
    done = finished(out)
    assert 0 < len(done) < MONTHS and not (out / "run.json").exists()
    segment_series(paths).save(out, plots=False)
    assert len(segmented) == MONTHS - len(done) and not done & set(segmented)
    assert tables(out) == expected


def test_an_absent_scheduler_is_a_plain_error(months, out, capsys, monkeypatch):
    monkeypatch.setattr(clusters, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert command(*months, "-o", out, "--scheduler", f"127.0.0.1:{deaf.getsockname()[1]}") == 2
    assert "Cannot reach a dask scheduler" in capsys.readouterr().err


AVERAGE = """
import sys, numpy as np
from geoseg.earth.resampling.sampling import _average
print("ready", flush=True)
sys.stdin.readline()
coverage, means = np.empty(1, np.float32), np.empty((1, 1), np.float32)
_average(np.array([[2.0, 6.0]]), np.array([4.0]), coverage, means)
print(coverage[0], means[0, 0], sum(_average.stats.cache_hits.values()))
"""


def test_two_processes_fill_an_empty_kernel_cache_at_once(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    options = pipes | {"env": os.environ | {"GEOSEG_CACHE": str(tmp_path), "GEOSEG_COMPILE_ALONE": "1"}}
    with contextlib.ExitStack() as stack:
        *racers, later = (stack.enter_context(started("-c", AVERAGE, **options)) for _ in range(3))
        assert [each.stdout.readline() for each in racers] == ["ready\n"] * 2
        for each in racers:
            each.stdin.close()
        assert [each.stdout.read().split()[:2] for each in racers] == [["0.5", "3.0"]] * 2
        assert later.communicate()[0].split() == ["ready", "0.5", "3.0", "1"]
    assert len(list((tmp_path / "kernels").iterdir())) == 1
