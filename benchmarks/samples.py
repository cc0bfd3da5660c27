"""Reference samples on maps with known errors: the points that the doubt saves, and how often intervals hold.

    python -m benchmarks.samples [--draws 100] [--size 300]

Each scene has classes of uneven brightness, and a look-alike that the map takes for the class sought.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage

import geoseg
from geoseg.earth.grids.recognise import grid_of

SIDE = 200
# The classes' shares, the number of bands, and the noise of a pixel beside a contrast of 1.
KINDS = {
    "common class": ([0.65, 0.35], 1, 0.3),
    "rare class": ([0.98, 0.02], 1, 0.15),
    "speckle": ([0.8, 0.2], 1, 0.9),
    "four classes, three bands": ([0.45, 0.3, 0.2, 0.05], 3, 0.25),
}


def made_up(shares, bands, noise, seed=1):
    rng = np.random.default_rng(seed)

    def smooth(width):
        field = ndimage.gaussian_filter(rng.normal(size=(SIDE, SIDE)), width)
        return field / field.std()

    relief = smooth(9) + 0.25 * smooth(1.5)
    truth = np.searchsorted(np.quantile(relief, np.cumsum(shares)[:-1]), relief)
    look_alike = 0.7 * (smooth(5) > 2.3) * (truth == 0)
    layers = [
        ndimage.gaussian_filter(truth + look_alike, 0.7) + 0.12 * smooth(12) + noise * smooth(0.1)
        for _ in range(bands)
    ]
    degrees = (np.arange(SIDE) + 0.5) / 100
    coords = {"lat": 40 + degrees, "lon": degrees}
    field = xr.Dataset({f"band{n}": (("lat", "lon"), each) for n, each in enumerate(layers)}, coords)
    return geoseg.segment(field, len(shares), variable=list(field)), truth


def trials(result, truth, strata, size, draws):
    """The last class's RMS error and mean half-width over its area, and how often the worst class held."""
    grid, mapped = grid_of(result.labels), result.labels.values
    seen, count = mapped >= 0, len(result.regions)
    areas = np.bincount(truth[seen], grid.cell_areas[seen], count) / 1e6
    tables = []
    for seed in range(draws):
        points = result.sample(size, seed=seed, strata=strata)
        points["reference"] = truth.flat[grid.cells_at(points.geometry.x, points.geometry.y)]
        tables.append(result.assess(points).areas)
    table = pd.concat(tables)
    true = areas[table["region"]]
    errors = ((table["area_km2"] / true - 1) ** 2).groupby(table["region"]).mean() ** 0.5
    widths = ((table["area_high_km2"] - table["area_low_km2"]) / 2 / true).groupby(table["region"]).mean()
    held = (table["area_low_km2"] <= true) & (true <= table["area_high_km2"])
    normal = (table["area_km2"] - true).abs() <= 1.96 * table["standard_error_km2"]
    least = [each.groupby(table["region"]).mean().min() for each in (held, normal)]
    return errors.iloc[-1], widths.iloc[-1], *least


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--draws", type=int, default=100)
    parser.add_argument("--size", type=int, default=300)
    args = parser.parse_args()
    warnings.simplefilter("ignore", geoseg.GeosegWarning)
    for name, kind in KINDS.items():
        scene = made_up(*kind)
        doubt, plain = (trials(*scene, strata, args.size, args.draws) for strata in ("doubt", "class"))
        print(
            f"{name}: error {doubt[0]:.1%}, which is {doubt[0] / plain[0]:.2f} of that of strata by class; "
            f"half-width {doubt[1]:.1%} and {plain[1]:.1%}; held {doubt[2]:.0%} and {plain[2]:.0%}; "
            f"the normal interval {doubt[3]:.0%} and {plain[3]:.0%}",
            flush=True,
        )
