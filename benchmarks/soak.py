"""Run many seeded hard cases, checking the network after every step and the files at the end.

python -m benchmarks.soak [--runs 500] [--first 0] [--surface globe|rough|torus|MESH_FILE]
"""

import argparse
import sys
import tempfile
import traceback
from collections import Counter
from pathlib import Path

import geoseg
from tests import shapes
from tests.ordeals import mesh_ordeal, raster_ordeal, rough_ordeal


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--surface", default="globe")
    options = parser.parse_args()
    mesh = None
    if options.surface not in ("globe", "rough"):
        mesh = (
            geoseg.Mesh(*shapes.torus()) if options.surface == "torus" else geoseg.open_mesh(options.surface)
        )

    on_raster = rough_ordeal if options.surface == "rough" else raster_ordeal
    totals: Counter[str] = Counter(failures=0)
    for seed in range(options.first, options.first + options.runs):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch, "out")
            try:
                result = mesh_ordeal(seed, mesh, folder) if mesh else on_raster(seed, folder)
            except Exception:
                print(f"Seed {seed} failed:\n{traceback.format_exc()}", flush=True)
                totals["failures"] += 1
                continue
        totals.update(steps=len(result.energy), repairs=result._parts.run.history.repairs, **result.events)
    print(
        f"{options.runs} runs on {options.surface}:",
        ", ".join(f"{name} {count}" for name, count in totals.items()),
    )
    return bool(totals["failures"])


if __name__ == "__main__":
    sys.exit(main())
