"""How a batch scales: its speed with workers, and its memory with months.

    python -m benchmarks.batch [--plots] [--shrink 4]

It times the whole command, start-up and summaries included. Run it on an idle machine with two free cores.
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import xarray as xr

from geoseg.earth.body import WGS84

_WAVES = 12
_NOISE = 0.2
_SAMPLING_SECONDS = 0.2


def write_months(folder: Path, months: int, columns: int) -> list[Path]:
    """Three noisy regions whose borders drift and follow the seasons, in a file for each month."""
    pixel, random = 360 / columns, np.random.default_rng(0)
    lon, lat = np.arange(-180 + pixel / 2, 180, pixel), np.arange(-90 + pixel / 2, 90, pixel)
    points = WGS84.to_sphere(*np.meshgrid(lon, lat))
    waves = (points @ random.normal(0, 3, (3, _WAVES)) + random.uniform(0, 7, _WAVES)).astype(np.float32)
    speeds = random.normal(0, 0.15, _WAVES).astype(np.float32)
    folder.mkdir()
    paths = []
    for month in range(months):
        height = np.sin(waves + speeds * month).sum(axis=2) + points[..., 2] * np.sin(np.pi * month / 6)
        values = np.digitize(height, [-1, 1]) + random.normal(0, _NOISE, height.shape)
        paths.append(folder / f"v_{np.datetime64('2000-01') + month}.nc")
        xr.DataArray(values.astype(np.float32), {"lat": lat, "lon": lon}, name="v").to_netcdf(paths[-1])
    return paths


def run_batch(paths: list[Path], workers: int, plots: bool) -> tuple[float, float]:
    """Seconds, and the peak of the resident memory of all the command's processes together, in MB."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        command = [sys.executable, "-m", "geoseg", "batch", *map(str, paths), "-o", folder, "--regions", "3"]
        command += ["--workers", str(workers), *([] if plots else ["--no-plots"])]
        began, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=log, stderr=log)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(_SAMPLING_SECONDS)
        if process.returncode:
            log.seek(0)
            raise subprocess.SubprocessError(f"The batch failed:\n{log.read()}")
        return time.perf_counter() - began, peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--plots", action="store_true", help="draw the pictures and the reports too")
    parser.add_argument(
        "--shrink", type=int, default=1, help="divide the months and the grids' sides by this"
    )
    arguments = parser.parse_args()
    plots, shrink = arguments.plots, arguments.shrink
    with tempfile.TemporaryDirectory() as folder:
        columns = 1440 // shrink
        paths = write_months(Path(folder, "fine"), 48 // shrink, columns)
        run_batch(paths[:2], 1, plots)  # fills the kernel cache
        one, two = (run_batch(paths, workers, plots)[0] for workers in (1, 2))
        print(
            f"{len(paths)} months of {columns}×{columns // 2}: {one:.1f} s on 1 worker, {two:.1f} s on 2: "
            f"{one / two:.2f} times as fast",
            flush=True,
        )
        columns = 360 // shrink
        paths = write_months(Path(folder, "coarse"), 240 // shrink, columns)
        few = len(paths) // 10
        short, long = (run_batch(part, 2, plots)[1] for part in (paths[:few], paths))
        print(
            f"Peak memory on {columns}×{columns // 2}: {short:.0f} MB for {few} months, {long:.0f} MB for "
            f"{len(paths)}: {long / short:.2f} times as much"
        )


if __name__ == "__main__":
    main()
