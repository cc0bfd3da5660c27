"""Outgoing longwave radiation in two regions, whose curves split and merge, and then its restoration.

The file is a month of NASA's MERRA radiation, such as January 2014, with `lwtup` in W/m².
"""

from pathlib import Path

import numpy as np
import xarray as xr
from earth import blob, global_grid, restoration_pictures, restorations, root_mean_square
from report import Report, events_of, main, step_pictures

import geoseg


def generated_radiation() -> xr.DataArray:
    """Warm tropics and cold poles, with cold cloud over three rainy places."""
    lat, lon = global_grid(180, 360)
    cloud = sum(blob(lat, lon, centre, (20, 12)) for centre in [(-60, -8), (25, -8), (125, -3)])
    waves = np.sin(np.radians(3 * lon)) * np.sin(np.radians(2 * lat))
    field = 170 + 110 * np.cos(np.radians(lat + 5)) ** 2 + 8 * waves - 90 * cloud
    return (field + np.random.default_rng(0).normal(0, 3, field.shape)).rename("longwave")


def run(path: Path | None) -> Report:
    field = geoseg.open_raster(path, variable="lwtup") if path else generated_radiation()

    start = [geoseg.Cap((lon, lat), 1500) for lon in range(-150, 180, 60) for lat in (-20, 15)]
    steps: list[geoseg.Step] = []
    seg = geoseg.segment(
        field, start=start, level=6, sigma=1, lam=0.03, time_step=1e-4, callback=steps.append
    )
    restored, constant = restorations(seg), seg.to_dataset()["piecewise_constant"]

    numbers = {
        "converged": seg.converged,
        "events": events_of(seg),
        "means": seg.regions["mean"].round(1).tolist(),
        "share of the globe": seg.regions["fraction"].round(3).tolist(),
        "standard deviation": root_mean_square(field - seg.regions["mean"] @ seg.regions["fraction"]),
        "residual of the two means": root_mean_square(field - constant),
        "residual by λ": {lam: root_mean_square(field - u) for lam, u in restored.items()},
    }
    return Report(numbers, step_pictures(seg, steps) | restoration_pictures(field, restored))


if __name__ == "__main__":
    main(run)
