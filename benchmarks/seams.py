"""How much of the area a run in about 18 chunks puts in another region than the plain run does.

    python -m benchmarks.seams [WORD]

With a WORD, only the cases whose names hold it. The real fields need GEOSEG_TEST_DATA.
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np

import geoseg
from tests.rough import Rough

ROUGH = [("ragged", "white"), ("ragged", "clouded"), ("smooth", "correlated"), ("smooth", "speckle")]
REAL = {
    "neo/CERES_NETFLUX_M_2015-07-01_rgb_1440x720.TIFF": {"n_regions": 3},
    "neo/GPM_3IMERGM_2025-02-01.csv": {"n_regions": 3},
    "neo/MOD_NDVI_M_2025-02-01.csv": {"n_regions": 3},
    "labelled/flood_spain_s1/image.tif": {"variable": "VH"},
    "labelled/burn_bastrop/image.tif": {"expression": "log(nir_before / nir_after)"},
}
CHUNKS = 18


def cases():
    for shape, noise in ROUGH:
        yield f"{shape}, {noise}", lambda s=shape, n=noise: Rough(s, 3, rows=360).field(n), {"n_regions": 3}
    if folder := os.environ.get("GEOSEG_TEST_DATA"):
        for name, options in REAL.items():
            yield name, lambda name=name: Path(folder, name), options


def differing_share(source, options):
    plain = geoseg.segment(source, **options).to_dataset()
    size = round(np.sqrt(plain["region"].size / CHUNKS))
    chunked = geoseg.segment(source, chunk_size=size, **options).labels.values
    areas = plain["cell_area"].values * (plain["region"].values >= 0)
    return areas[plain["region"].values != chunked].sum() / areas.sum()


if __name__ == "__main__":
    warnings.simplefilter("ignore", geoseg.GeosegWarning)
    print("| Raster | Area in another region |\n|---|---|")
    for name, source, options in cases():
        if "".join(sys.argv[1:]) in name:
            print(f"| {name} | {differing_share(source(), options):.3%} |", flush=True)
