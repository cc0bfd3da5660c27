"""The share of right links on moving objects whose truth is known, beside tobac.

    python -m benchmarks.tracks [--seeds 1,2,3]

Both find the objects above one threshold in the same noisy fields, and get the same limits on moves and gaps.
A link is right if it joins two successive sightings of one object. "Found" is the share of the true links
that were made, and "right" the share of the links made that are true.
"""

import argparse
import warnings
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial.transform import Rotation

import geoseg
from geoseg.earth.body import WGS84
from geoseg.earth.distances import angles_between

_STEPS, _NOISE, _THRESHOLD = 14, 0.1, 0.5
_RADII_KM = (220, 380)
_MAX_MOVE_KM, _MAX_GAP = 1200, 1
_TURN_DEGREES, _SPEED_CHANGE = 10, 0.08  # deviations, in a step


class Scene(NamedTuple):
    count: int
    speeds_km: tuple[float, float]
    hidden: float = 0.0  # the chance of missing from a step
    in_pairs: bool = False  # each second object runs beside the one before
    through: tuple[tuple[float, float], ...] = ()  # places that the objects pass near


SCENES = {
    "slow": Scene(40, (50, 200)),
    "fast": Scene(40, (600, 1000)),
    "fast, hidden at times": Scene(40, (600, 1000), hidden=0.15),
    "fast, in pairs": Scene(40, (600, 1000), in_pairs=True),
    "over the poles": Scene(16, (600, 1000), through=((0, 90), (0, -90))),
    "across the antimeridian": Scene(16, (600, 1000), through=((180, -40), (180, 0), (180, 40))),
}


def true_paths(scene: Scene, random: np.random.Generator) -> np.ndarray:
    """Unit vectors by step and object. Headings and speeds wander."""
    points = _unit(random.normal(size=(scene.count, 3)))
    if scene.through:
        points = _unit(WGS84.to_sphere(*np.resize(scene.through, (scene.count, 2)).T) + 0.05 * points)
    axes = _unit(np.cross(points, random.normal(size=points.shape)))
    speeds = random.uniform(*scene.speeds_km, (scene.count, 1)) / WGS84.radius_km
    if scene.through:
        points = Rotation.from_rotvec(-axes * speeds * random.uniform(2, _STEPS - 3, speeds.shape)).apply(
            points
        )
    if scene.in_pairs:
        apart = 2.6 * _RADII_KM[1] / WGS84.radius_km
        sideways = np.cross(points[::2], _unit(random.normal(size=points[::2].shape)))
        shift = Rotation.from_rotvec(_unit(sideways) * apart)
        points[1::2], axes[1::2], speeds[1::2] = shift.apply(points[::2]), shift.apply(axes[::2]), speeds[::2]
    paths = [points]
    for _ in range(_STEPS - 1):
        turns, changes = random.normal(size=(2, *speeds.shape))
        if scene.in_pairs:
            turns[1::2], changes[1::2] = turns[::2], changes[::2]
        axes = Rotation.from_rotvec(paths[-1] * np.radians(_TURN_DEGREES) * turns).apply(axes)
        speeds = np.clip(speeds * (1 + _SPEED_CHANGE * changes), *np.divide(scene.speeds_km, WGS84.radius_km))
        paths.append(Rotation.from_rotvec(axes * speeds).apply(paths[-1]))
    return np.array(paths)


def painted(
    paths: np.ndarray, radii: np.ndarray, shown: np.ndarray, random: np.random.Generator
) -> xr.DataArray:
    """Daily fields of 1°."""
    lon, lat = np.arange(-179.5, 180), np.arange(-89.5, 90)
    cells = WGS84.to_sphere(*np.meshgrid(lon, lat))
    inside = [
        ((cells @ at.T > np.cos(radii)) & seen).any(axis=2) for at, seen in zip(paths, shown, strict=True)
    ]
    values = inside + random.normal(0, _NOISE, np.shape(inside))
    coords = {"time": pd.date_range("2020-01-01", periods=_STEPS), "lat": lat, "lon": lon}
    return xr.DataArray(values.astype(np.float32), coords, tuple(coords), "objects")


def by_geoseg(cube: xr.DataArray, **limits: float) -> pd.DataFrame:
    """A row for each sighting: `step`, `track`, `lon` and `lat`."""
    patches = geoseg.segment_series(cube, thresholds=_THRESHOLD, **limits).patches.query("region == 1")
    steps = (pd.to_datetime(patches["time"]) - cube.indexes["time"][0]).dt.days
    return patches.assign(step=steps, lon=patches["centroid_lon"], lat=patches["centroid_lat"])


def by_tobac(cube: xr.DataArray, method: str) -> pd.DataFrame:
    import tobac
    import trackpy

    trackpy.quiet()
    features = tobac.feature_detection_multithreshold(
        cube, 111_000, [_THRESHOLD], n_min_threshold=3, PBC_flag="hdim_2"
    )
    # Its own longitudes are interpolated, which fails between the last column and the first.
    features["lon"] = (features["hdim_2"] + 0.5) % 360 - 180
    linked = tobac.tracking.linking_trackpy_latlon(
        features, 86400, d_max=1000 * _MAX_MOVE_KM, memory=_MAX_GAP, method_linking=method
    )
    return linked.assign(step=linked["frame"], track=linked["cell"]).query("track >= 0")


def count_links(sightings: pd.DataFrame, paths: np.ndarray, radii: np.ndarray, shown: np.ndarray) -> Counter:
    """Objects that touch cannot be told apart, so such sightings are passed over, in the truth as well."""
    gaps = angles_between(paths[:, :, None], paths[:, None]) - radii - radii[:, None]
    alone = shown & (np.sum((gaps < np.radians(1.5)) & shown[:, None], axis=2) == 1)
    true = {
        (who, before, who, after)
        for who in range(len(radii))
        for before, after in pairwise(np.flatnonzero(alone[:, who]))
        if after - before <= _MAX_GAP + 1
    }
    steps = sightings["step"].to_numpy()
    misses = angles_between(WGS84.to_sphere(sightings["lon"], sightings["lat"])[:, None], paths[steps])
    who = np.where(shown[steps], misses, np.inf).argmin(axis=1)
    clear = sightings.assign(who=who)[alone[steps, who]].sort_values("step")
    made = [
        (*before, *after)
        for _, track in clear.groupby("track")
        for before, after in pairwise(track[["who", "step"]].to_numpy().tolist())
        if after[1] - before[1] <= _MAX_GAP + 1
    ]
    return Counter(true=len(true), made=len(made), right=len(true.intersection(made)))


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", default="1,2,3", help="one run of each scene for each")
    seeds = list(map(int, parser.parse_args().seeds.split(",")))
    warnings.simplefilter("ignore")
    trackers = {
        "geoseg": lambda cube: by_geoseg(cube, max_move_km=_MAX_MOVE_KM, max_gap=_MAX_GAP),
        "tobac, predict": lambda cube: by_tobac(cube, "predict"),
        "tobac, random": lambda cube: by_tobac(cube, "random"),
    }
    print(f"{'found / right':26}{'links':>6}", *(f"{name:>17}" for name in trackers))
    for title, scene in SCENES.items():
        totals = {name: Counter() for name in trackers}
        for seed in seeds:
            random = np.random.default_rng(seed)
            paths = true_paths(scene, random)
            radii = random.uniform(*_RADII_KM, scene.count) / WGS84.radius_km
            shown = random.random(paths.shape[:2]) >= scene.hidden
            cube = painted(paths, radii, shown, random)
            for name, track in trackers.items():
                totals[name] += count_links(track(cube), paths, radii, shown)
        shares = [
            f"{at['right'] / at['true']:.1%} / {at['right'] / at['made']:.1%}" for at in totals.values()
        ]
        print(f"{title:26}{totals['geoseg']['true']:6}", *(f"{each:>17}" for each in shares), flush=True)


if __name__ == "__main__":
    main()
