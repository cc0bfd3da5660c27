"""geoseg's speed as ratios to peers on the same scene in the same run. Each time is a median.

python -m benchmarks.speed [labels] [step] [command] [large] [start]
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import geoseg
from benchmarks import peers
from benchmarks.accuracy import PLACES, ROWS, wrong_by_pixels
from tests.fronts import advance, evolution_of, sphere
from tests.rough import Rough
from tests.scenes import Scene, polygon_regions_at

NOISE = 0.5
PEER_SCRIPT = """
import sys, numpy as np, xarray as xr
from maxflow.fastmin import aexpansion_grid
values = xr.load_dataarray(sys.argv[1]).values.astype(float)
np.save(sys.argv[2], aexpansion_grid((values[..., None] - np.arange(4)) ** 2, 1.25 * (1 - np.eye(4))))
"""


def timed(function, repeats=3):
    """The median time, and the last result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - began)
    return statistics.median(times), result


def in_a_process(*arguments, repeats=3, environment=None):
    """The median time, and the peak memory in GB."""

    def run():
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)], env=os.environ | (environment or {}), **quiet
        )
        peak = 0
        # The peak that the system reports at the end includes this process's own, from before the fork.
        while process.poll() is None:
            lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
            peak = max([peak, *(int(line.split()[1]) for line in lines if line.startswith("VmHWM"))])
            time.sleep(0.005)
        if process.returncode:
            raise RuntimeError(f"{arguments} failed")
        return peak * 1024 / 1e9

    return timed(run, repeats)


def labels():
    _race(
        2, {"tuned chan_vese": partial(peers.level_set, tuned_mu=0.1), "default chan_vese": peers.level_set}
    )
    _race(
        4,
        {
            "alpha-expansion": partial(peers.graph_cuts, n_regions=4, weight=1.25),
            "total variation, Otsu": partial(peers.total_variation_then_otsu, n_regions=4, weight=0.75),
        },
    )
    _race(
        3, {"alpha-expansion": partial(peers.graph_cuts, n_regions=3, weight=0.4)}, Rough("ragged", rows=ROWS)
    )


def _race(n_regions, rivals, rough=None):
    scene = rough or Scene(n_regions, seed=1)
    field, truth = rough.field() if rough else scene.field(ROWS, NOISE), scene.regions_at(*PLACES)
    wrong = np.mean(polygon_regions_at(geoseg.segment(field, n_regions), *PLACES) != truth)
    ours, found = timed(lambda: geoseg.segment(field, n_regions).labels, 7)
    by_pixel = wrong_by_pixels(found.values, truth)
    print(f"{n_regions} regions: geoseg {ours:.2f} s, {wrong:.3%} wrong ({by_pixel:.3%} as pixels)")
    for name, rival in rivals.items():
        theirs, found = timed(partial(rival, field.values))
        wrong = wrong_by_pixels(found, truth)
        print(f"  {name}: {theirs:.2f} s, {wrong:.3%} wrong; geoseg is {theirs / ours:.2f} times as fast")


def _stripes(level, count, coarser=0):
    """Wavy circles of latitude, which keep their length for many steps."""
    x, y, z = sphere(level).vertices.T
    phase = count * (np.arcsin(z) + 0.01 * np.sin(12 * np.arctan2(y, x)) * (1 - z**2))
    wave = np.where(np.abs(z) < 0.9, np.cos(phase), -1)
    options = {"values": wave, "centres": [-1, 1], "sigma": 1e-3, "coarser": coarser}
    return advance(evolution_of(sphere(level), wave > 0, np.abs(wave), **options), 4)


def step():
    for level, count in ((7, 2), (8, 12), (9, 70), (10, 380)):
        evolution = _stripes(level, count)
        seconds, nodes = timed(evolution.step, 5)[0], len(evolution.front.network.faces)
        print(
            f"level {level}, {nodes:,} nodes: {seconds * 1e3:.1f} ms, {seconds / nodes * 1e6:.1f} µs a node"
        )
    sphere.cache_clear()
    stripes = _stripes(7, 20), _stripes(9, 20, coarser=2), _stripes(9, 20)
    base, same, finer = np.median([[timed(each.step, 1)[0] for each in stripes] for _ in range(15)], axis=0)
    print(f"level 9 over level 7: {same / base:.2f} for the same curves, {finer / base:.1f} for finer ones")
    field = Scene(4, seed=1).field(ROWS, NOISE)
    base, fine = np.median([[_step_time(field, level) for level in (7, 9)] for _ in range(5)], axis=0)
    print(f"  in segment(level=...), on the scene with four regions: {fine / base:.2f}")


def _step_time(field, level):
    times = []
    geoseg.segment(field, 4, level=level, callback=lambda _: times.append(time.perf_counter()))
    return np.median(np.diff(times))


def _whole_command(folder, rows, repeats, environment=None):
    path = folder / f"scene-{rows}.nc"
    if not path.exists():
        Scene(4, seed=1).field(rows, NOISE).to_netcdf(path)
    line = "-m", "geoseg", "segment", path, "--regions", 4, "--no-plots", "-o", folder / "out"
    return in_a_process(*line, repeats=repeats, environment=environment)


def command(sizes=(ROWS, 1800)):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _whole_command(folder, ROWS, 1)
        theirs = in_a_process("-c", PEER_SCRIPT, folder / f"scene-{ROWS}.nc", folder / "labels")[0]
        print(f"a script that runs alpha-expansion at {2 * ROWS}×{ROWS}: {theirs:.1f} s")
        for rows in sizes:
            seconds, memory = _whole_command(folder, rows, 3 if rows < 3000 else 1)
            stages = json.loads((folder / "out" / "run.json").read_text())["seconds"]
            print(
                f"{2 * rows}×{rows}: {seconds:.1f} s, {seconds / theirs:.2f} of that script, {memory:.2f} GB"
            )
            print(f"  seconds by stage: {stages}")


def large():
    command(sizes=(3600,))


def start():
    xarray = in_a_process("-c", "import xarray", repeats=7)[0]
    print(f"import geoseg: {in_a_process('-c', 'import geoseg', repeats=7)[0] / xarray:.2f} of import xarray")
    print(f"geoseg --help: {in_a_process('-m', 'geoseg', '--help', repeats=7)[0]:.2f} s")
    with tempfile.TemporaryDirectory() as name:
        first, second = (_whole_command(Path(name), 90, 1, {"GEOSEG_CACHE": name})[0] for _ in range(2))
    print(f"compiling in the first run: {first - second:.0f} s")


if __name__ == "__main__":
    sections = {section.__name__: section for section in (labels, step, command, large, start)}
    for chosen in sys.argv[1:] or sections:
        if chosen not in sections:
            sys.exit(__doc__)
        print(f"== {chosen}", flush=True)
        sections[chosen]()
