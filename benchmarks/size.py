"""Memory, time and accuracy of `geoseg segment` on rasters beyond memory: round lakes of known size in noise.

    python -m benchmarks.size tile FOLDER [--sides 10980]        a Sentinel-2 tile, in UTM
    python -m benchmarks.size globe FOLDER [--sides 18000]       a global field of 0.01°

Several sides show how time grows. With --against CHECKOUT, another release's code does the same first.
Further options go to geoseg. FOLDER needs about 60 bytes a pixel for a tile and 25 for a globe.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyproj
import rasterio

from geoseg.earth.body import WGS84

NOISE = 0.3  # of the contrast
LAND, WATER = 3000, 1000
STRIP = 256
UTM, METRES, CORNER = "EPSG:32633", 10, (399_960, 5_100_000)
# Pixels from lake to lake, so that every size has as much shore for its area. Seams keep no such step.
TILE_SPACING, GLOBE_SPACING = 907, 1144


class Tile:
    crs = UTM

    def __init__(self, side, random):
        self.shape, self.transform = (
            (side, side),
            rasterio.Affine(METRES, 0, CORNER[0], 0, -METRES, CORNER[1]),
        )
        steps = np.arange(side // TILE_SPACING) * TILE_SPACING + TILE_SPACING / 2
        places = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        self.radii = np.exp(random.uniform(np.log(30), np.log(420), len(places)))
        self.places = places + random.uniform(-1, 1, places.shape) * (440 - self.radii[:, None])

    def water(self, rows):
        share = np.zeros((len(rows), self.shape[1]), np.float32)
        for (y, x), radius in zip(self.places, self.radii, strict=True):
            if rows[0] - radius - 1 < y < rows[-1] + radius + 2:
                columns = np.arange(int(x - radius - 1), int(x + radius + 2))
                depths = radius - np.hypot(rows[:, None] + 0.5 - y, columns + 0.5 - x)
                share[:, columns] += (depths + 0.5).clip(0, 1)
        return share

    def lakes(self):
        """The longitude, latitude and km² of each."""
        to_degrees = pyproj.Transformer.from_crs(UTM, "EPSG:4326", always_xy=True).transform
        lon, lat = to_degrees(*self.transform * tuple(self.places.T[::-1]))
        stretch = pyproj.Proj(UTM).get_factors(lon, lat).areal_scale
        return lon, lat, np.pi * (self.radii * METRES / 1000) ** 2 / stretch


class Globe:
    crs = "EPSG:4326"

    def __init__(self, side, random):
        self.shape, self.step = (side, 2 * side), 180 / side
        self.transform = rasterio.Affine(self.step, 0, -180, 0, -self.step, 90)
        count = max(round(4 * side**2 / np.pi / GLOBE_SPACING**2), 2)
        self.lat = np.degrees(np.arcsin(np.linspace(-1, 1, count)))  # a spiral, with a lake on each pole
        self.lon = np.arange(count) * 180 * (3 - 5**0.5) % 360 - 180
        self.radii = np.radians(self.step) * np.exp(random.uniform(np.log(30), np.log(280), count))

    def water(self, rows):
        share = np.zeros((len(rows), self.shape[1]), np.float32)
        north = WGS84.authalic(90 - (rows + 0.5) * self.step)[:, None]
        east, pixel = np.radians((np.arange(self.shape[1]) + 0.5) * self.step - 180), np.radians(self.step)
        for lon, lat, radius in zip(np.radians(self.lon), WGS84.authalic(self.lat), self.radii, strict=True):
            if np.abs(north - lat).min() < radius + pixel:
                across = np.sin((east - lon) / 2) ** 2 * np.cos(lat)
                near = np.flatnonzero(across * np.cos(north).min() < np.sin(radius / 2 + pixel) ** 2)
                angles = 2 * np.arcsin(np.sqrt(np.sin((north - lat) / 2) ** 2 + np.cos(north) * across[near]))
                share[:, near] += ((radius - angles) / pixel + 0.5).clip(0, 1)
        return share

    def lakes(self):
        return self.lon, self.lat, 2 * np.pi * WGS84.radius_km**2 * (1 - np.cos(self.radii))


def write_scene(scene, path, random):
    (height, width), place = scene.shape, {"crs": scene.crs, "transform": scene.transform}
    with rasterio.open(path, "w", "GTiff", width, height, 1, dtype="int16", tiled=True, **place) as file:
        for top in range(0, height, STRIP):
            rows = np.arange(top, min(top + STRIP, height))
            share = scene.water(rows) + NOISE * random.standard_normal((len(rows), width), np.float32)
            file.write((LAND + (WATER - LAND) * share).round(), 1, window=((top, rows[-1] + 1), (0, width)))


def watched(command, **how):
    """Seconds of CPU and of the clock; and peak GB of all, the command and a worker, and its own seconds."""
    began, before, peaks = time.monotonic(), resource.getrusage(resource.RUSAGE_CHILDREN), np.zeros(3)
    process, main = psutil.Popen(command, stdout=subprocess.DEVNULL, **how), 0
    while process.poll() is None:
        with suppress(psutil.Error):
            own, *workers = (each.memory_info().rss for each in (process, *process.children(recursive=True)))
            main = sum(process.cpu_times()[:2])
            peaks = np.maximum(peaks, [own + sum(workers), own, max(workers, default=0)])
        time.sleep(0.1)
    if process.returncode:
        raise SystemExit(f"The command ended with status {process.returncode}.")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return sum(after[:2]) - sum(before[:2]), time.monotonic() - began, (*peaks / 1e9, main)


def accuracy(scene, folder):
    lon, lat, true_km2 = scene.lakes()
    found = pd.read_csv(folder / "patches.csv").query("region == 0")
    nearness = WGS84.to_sphere(found["centroid_lon"], found["centroid_lat"]) @ WGS84.to_sphere(lon, lat).T
    lake = nearness.argmax(axis=1)
    errors = np.abs(np.bincount(lake, found["area_km2"], len(lon)) / true_km2 - 1)
    whole = np.sum(np.bincount(lake, minlength=len(lon)) == 1)
    return (
        f"{whole} of {len(lon)} lakes are one patch, of {len(found)}; "
        f"their total area is off by {found['area_km2'].sum() / true_km2.sum() - 1:+.4%}, "
        f"a typical lake's by {np.median(errors):.3%} and the worst by {errors.max():.3%}"
    )


def compare(kind, side, folder, extra, against):
    random = np.random.default_rng(0)
    scene = {"tile": Tile, "globe": Globe}[kind](side, random)
    write_scene(scene, folder / "scene.tif", random)
    checkouts = [*([against.absolute()] if against else []), Path(__file__).parents[1]]
    seconds = [measure(scene, folder.absolute(), extra, each) for each in checkouts]
    if against:
        print(f"{against} takes {seconds[0] / seconds[1]:.2f} times the CPU time")


def measure(scene, folder, extra, checkout):
    command = [sys.executable, "-m", "geoseg", "segment", folder / "scene.tif", "-o", folder / "out", *extra]
    cpu, wall, (total, own, worker, main) = watched(
        command, cwd=checkout, env=os.environ | {"PYTHONPATH": str(checkout)}
    )
    record, megapixels = json.loads((folder / "out/run.json").read_text()), np.prod(scene.shape) / 1e6
    print(f"{checkout.name}: {cpu:.0f} s of CPU in {wall:.0f} s, {cpu / megapixels:.2f} s a megapixel")
    print(f"  the main process: {main:.1f} s, {main / cpu:.1%}")
    print(f"  memory: {total:.2f} GB in all, {own:.2f} GB in the command, {worker:.2f} GB in a worker")
    print(f"  {accuracy(scene, folder / 'out')}")
    print(f"  seconds: {record['seconds']}\n  chunks: {record.get('chunks')}", flush=True)
    return cpu


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kind", choices=("tile", "globe"))
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sides", type=int, nargs="+")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--keep", action="store_true", help="leave the scene and the result in FOLDER")
    args, extra = parser.parse_known_args()  # the rest goes to geoseg
    for side in args.sides or [{"tile": 10_980, "globe": 18_000}[args.kind]]:
        with tempfile.TemporaryDirectory(dir=args.folder) as scratch:
            compare(args.kind, side, args.folder if args.keep else Path(scratch), extra, args.against)
