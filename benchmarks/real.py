"""The whole command on real fields, with --no-plots, against another version of geoseg in the same run.

    python -m benchmarks.real FOLDER_OF_NEO_FILES --against OTHER_CLONE

Each figure is the least of some runs, taken in turns after one that fills the caches.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.size import watched

FIELDS = {
    "chlorophyll, 0.1°": "MY1DMM_CHLORA_2002-07.FLOAT.TIFF --regions 3 --log",
    "chlorophyll above 1, 0.1°": "MY1DMM_CHLORA_2002-07.FLOAT.TIFF --thresholds 1",
    "net radiation, 0.25°": "CERES_NETFLUX_M_2015-07-01_rgb_1440x720.TIFF --regions 4",
    "vegetation, 1°": "MOD_NDVI_M_2025-02-01.csv --regions 3",
    "rain, 1°": "GPM_3IMERGM_2025-02-01.csv --regions 3 --log",
}


def timed(clone, folder, words):
    """Seconds of CPU and of the clock, and the record of the run."""
    name, *options = words.split()
    with tempfile.TemporaryDirectory() as out:
        command = [
            sys.executable,
            "-m",
            "geoseg",
            "segment",
            folder / name,
            "-o",
            out,
            "--no-plots",
            *options,
        ]
        cpu, wall, _ = watched(command, cwd=clone, stderr=subprocess.DEVNULL)
        return (cpu, wall), json.loads(Path(out, "run.json").read_text())


def compare(clones, folder, field, runs):
    rounds = [[timed(clone, folder, FIELDS[field]) for clone in clones] for _ in range(runs)]
    least = np.min([[seconds for seconds, _ in each] for each in rounds], axis=0)
    by_cpu, by_clock = least[1] / least[0]
    print(f"{field}: {by_cpu:.2f} times as fast by CPU, {by_clock:.2f} by the clock")
    for name, (cpu, wall), (_, record) in zip(("this", "other"), least, rounds[-1], strict=True):
        scale, stages = record["parameters"]["scale_km"], record["seconds"]
        print(f"  {name}: {cpu:.1f} s of CPU in {wall:.1f} s, scale {scale:.3g} km, {stages}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--against", type=Path, required=True)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--only", default="", help="the fields whose name holds this")
    args = parser.parse_args()
    clones = Path(__file__).parents[1], args.against
    for clone in clones:
        timed(clone, args.folder.resolve(), FIELDS["rain, 1°"])
    for field in FIELDS:
        if args.only in field:
            compare(clones, args.folder.resolve(), field, args.runs)
