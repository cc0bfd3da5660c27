"""Net radiation in three regions, from a picture's colours; then again with noise, which is restored.

The file is a global picture of net radiation from NASA Earth Observations, such as one of March.
"""

from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from earth import blob, global_grid, restoration_pictures, restorations, root_mean_square
from PIL import Image
from report import Report, events_of, main, step_pictures

import geoseg

NOISE = 0.1


def generated_colours() -> np.ndarray:
    """From blue-green at the poles through yellow to red in the tropics, less two deserts."""
    lat, lon = global_grid(180, 360)
    deserts = blob(lat, lon, (15, 20), (35, 12)) + blob(lat, lon, (-90, -10), (20, 14))
    net = 230 * np.cos(np.radians(lat)) ** 2 - 130 - 110 * deserts + 10 * np.sin(np.radians(3 * lon))
    stops = np.array([[0.2, 0.55, 0.6], [1.0, 1.0, 0.75], [0.85, 0.25, 0.15]])
    return np.stack([np.interp(net, [-200, 0, 200], band) for band in stops.T])


def read_colours(path: Path) -> np.ndarray:
    """The colours themselves, where `open_raster` would decode the palette. Black is missing."""
    with Image.open(path) as picture:
        colours = np.moveaxis(np.asarray(picture.convert("RGB")), 2, 0) / 255
    return np.where(colours.any(axis=0), colours, np.nan)


def run(path: Path | None) -> Report:
    colours = read_colours(path) if path else generated_colours()
    lat, lon = global_grid(*colours.shape[1:])
    coordinates = {"band": ["red", "green", "blue"], "lat": lat, "lon": lon}
    clean = xr.DataArray(colours, coordinates, name="net radiation")
    noisy = clean + np.random.default_rng(0).normal(0, NOISE, clean.shape)

    start = [geoseg.Cap((0, pole), 3000, region=1) for pole in (-90, 90)]
    start += [geoseg.Cap((lon, 0), 2000, region=2) for lon in (-140, -30, 80, 150)]
    segment = partial(geoseg.segment, start=start, color="rgb", level=5, sigma=1, lam=600, time_step=6e-4)
    steps: list[geoseg.Step] = []
    seg, again = segment(clean, callback=steps.append), segment(noisy)
    restored = restorations(again)

    numbers = {
        "converged": seg.converged and again.converged,
        "events": events_of(seg),
        "share of the globe": seg.regions["fraction"].round(3).tolist(),
        "patches by region": seg.regions["patches"].tolist(),
        "share that the noise moves": round(root_mean_square(seg.labels != again.labels) ** 2, 4),
        "error of the noisy picture": root_mean_square(noisy - clean),
        "error by λ": {lam: root_mean_square(u - clean) for lam, u in restored.items()},
    }
    with_noise = {"with noise": again.plot, "regions with noise": partial(again.plot, "regions")}
    return Report(numbers, step_pictures(seg, steps) | with_noise | restoration_pictures(clean, restored))


if __name__ == "__main__":
    main(run)
