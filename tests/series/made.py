"""Small series with known answers."""

import json

import numpy as np
import xarray as xr

from geoseg.cli.main import main
from geoseg.earth.body import WGS84


def discs(*months, pixel=6.0, noise=0.05, first="2020-01"):
    """Each month is a list of (lon, lat, radius) in degrees, or of (lon, lat, radius, value)."""
    lon, lat = np.arange(-180 + pixel / 2, 180, pixel), np.arange(-90 + pixel / 2, 90, pixel)
    points = WGS84.to_sphere(*np.meshgrid(lon, lat))
    values = np.random.default_rng(1).normal(0, noise, (len(months), len(lat), len(lon)))
    for plane, month in zip(values, months, strict=True):
        level = np.zeros(plane.shape)
        for east, north, radius, *value in month:
            level[points @ WGS84.to_sphere(east, north) > np.cos(np.radians(radius))] = (
                value[0] if value else 1
            )
        plane += level
    times = (np.datetime64(first) + np.arange(len(months))).astype("datetime64[ns]")
    coords = {"time": times, "lat": lat, "lon": lon}
    return xr.DataArray(values.astype(np.float32), coords, tuple(coords), "v", {"units": "K"})


def drifting(count, **options):
    return discs(*([(10 * month, 10, 40)] for month in range(count)), **options)


def climate(times, pixel=6.0, noise=0.15):
    """Zones and seasons of 10 K each, on the grid of `discs`."""
    cube = discs(*[[]] * len(times), pixel=pixel, noise=noise).assign_coords(time=times)
    sine, phase = np.sin(np.radians(cube["lat"])), 2 * np.pi * cube["time"].dt.dayofyear / 365
    return cube.copy(data=(cube + 285 - 10 * sine**2 - 10 * sine * np.cos(phase)).astype(np.float32))


def write_months(cube, folder):
    folder.mkdir(exist_ok=True)
    paths = [folder / f"v_{str(time)[:7]}.nc" for time in cube["time"].values]
    for index, path in enumerate(paths):
        cube[index : index + 1].to_netcdf(path)
    return paths


def record(folder):
    return json.loads((folder / "run.json").read_text())


def computed(folder):
    return [step["name"] for step in record(folder)["steps"] if step["status"] == "computed"]


def tables(folder):
    return [(folder / f"{name}.csv").read_text() for name in ("regions", "patches", "tracks", "events")]


def command(*arguments):
    try:
        main(["batch", *map(str, arguments)])
    except SystemExit as stop:
        return stop.code
