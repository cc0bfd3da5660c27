"""What time adds: regions and gaps from neighbouring dates, one map over time, and trends.

    python -m benchmarks.temporal [--seeds 2]

The graph cuts are given the true means, and the weight that suits them best.
"""

import argparse
import time
import warnings

import dask
import numpy as np
import xarray as xr
from maxflow.fastmin import aexpansion_grid
from scipy import ndimage, signal

import geoseg
from geoseg.analysis.trends import trends_of
from geoseg.cli.demo import sample_path
from geoseg.earth.body import WGS84

_STEPS, _FLOODED, _NOISE, _CLOUDS = 18, 8, 0.75, 1 / 3
_LON, _LAT = np.arange(-179, 180, 2.0), np.arange(-89, 90, 2.0)
_POINTS = WGS84.to_sphere(*np.meshgrid(_LON, _LAT))
_AREAS = np.hypot(_POINTS[..., 0], _POINTS[..., 1])


def waves(random: np.random.Generator, speed: float, number: float = 4.0) -> np.ndarray:
    """A smooth random field of unit variance at each step, whose 30 waves travel at their own speeds."""
    phases = _POINTS @ random.normal(0, number, (3, 30)) + random.uniform(0, 7, 30)
    speeds = random.normal(0, speed, 30)
    return np.array([np.sin(phases + speeds * step).sum(axis=2) for step in range(_STEPS)]) / np.sqrt(15)


def clouds(random: np.random.Generator) -> np.ndarray:
    thickness = ndimage.gaussian_filter(random.normal(size=(_STEPS, *_AREAS.shape)), (0, 4, 4))
    return thickness > np.quantile(thickness, 1 - _CLOUDS)


def cube_of(values: np.ndarray) -> xr.DataArray:
    coords = {"time": xr.date_range("2020", periods=_STEPS, freq="MS"), "lat": _LAT, "lon": _LON}
    return xr.DataArray(values, coords, name="v")


def wrong(found: np.ndarray, truth: np.ndarray, counted: np.ndarray) -> float:
    return float(np.average(found != truth, weights=_AREAS * counted))


def best_cut(costs: np.ndarray, truth: np.ndarray, counted: np.ndarray) -> float:
    potts = 1 - np.eye(costs.shape[-1])
    cuts = (aexpansion_grid(costs, weight * potts, max_cycles=2) for weight in (0.35, 0.6, 1.0, 1.6))
    return min(wrong(each, truth, counted) for each in cuts)


def moving_regions(random: np.random.Generator) -> dict[str, float]:
    """Three regions, and a flood of one step where the land is driest."""
    heights, hidden = waves(random, 0.06), clouds(random)
    truth = np.digitize(heights, [-0.45, 0.45])
    middle = _POINTS.reshape(-1, 3)[np.where(_AREAS > 0.7, heights[_FLOODED], np.inf).argmin()]
    flood = _POINTS @ middle > np.cos(np.radians(12))
    truth[_FLOODED, flood], hidden[_FLOODED, flood] = 2, False
    values = np.where(hidden, np.nan, truth + random.normal(0, _NOISE, truth.shape))
    labels, seconds = [], []
    for temporal in (False, True):
        began = time.process_time()
        labels.append(geoseg.segment_series(cube_of(values), 3, temporal=temporal).labels.values)
        seconds.append(time.process_time() - began)
    costs = np.nan_to_num((values[..., None] - np.arange(3)) ** 2 / (2 * _NOISE**2))
    return {
        "wrong, each step alone": wrong(labels[0], truth, ~hidden),
        "wrong, --temporal": wrong(labels[1], truth, ~hidden),
        "wrong, graph cuts in space and time": best_cut(costs, truth, ~hidden),
        "wrong under clouds, --temporal": wrong(labels[1], truth, hidden),
        "flood kept": float(np.mean(labels[1][_FLOODED, flood] == 2)),
        "processor time, over a plain batch's": seconds[1] / seconds[0],
    }


def gaps(random: np.random.Generator) -> dict[str, float]:
    """A real month of sea temperature, with made-up seasons and travelling anomalies."""
    sea = geoseg.open_raster(sample_path(), variable="sst")
    month = sea.sel({sea.dims[0]: _LAT, sea.dims[1]: _LON % 360}, method="nearest").values
    seasons = 4 * np.multiply.outer(np.cos(np.pi * np.arange(_STEPS) / 6), _POINTS[..., 2])
    truth = month + seasons + 0.6 * waves(random, 0.5, 8.0)
    hidden = clouds(random) & np.isfinite(truth)
    cube = cube_of(np.where(hidden, np.nan, truth))
    filled = {
        name: geoseg.segment_series(cube, 3, fill_gaps_km=20_000, temporal=temporal).to_dataset()["restored"]
        for name, temporal in (("--fill-gaps", False), ("--temporal --fill-gaps", True))
    }
    filled["interpolation in time"] = cube.interpolate_na("time")
    counted = hidden & filled["interpolation in time"].notnull().values
    return {
        f"RMS error in K, {name}": float(np.sqrt(np.mean((each.values - truth)[counted] ** 2)))
        for name, each in filled.items()
    }


def histories(random: np.random.Generator) -> dict[str, float]:
    """Four regions that stay put, and differ only in when their season peaks."""
    truth, hidden = np.digitize(waves(random, 0)[0], [-0.7, 0, 0.7]), clouds(random)
    curves = 0.5 * np.cos(np.pi * (np.arange(_STEPS)[:, None] - 2 * np.arange(4)) / 6)
    values = np.where(hidden, np.nan, curves[:, truth] + random.normal(0, _NOISE, hidden.shape))
    labels, seen = geoseg.segment(cube_of(values), 4, over="time").labels.values, ~hidden.all(axis=0)
    matched = np.array([np.bincount(truth[labels == k], minlength=1).argmax() for k in range(4)] + [-1])
    costs = np.nansum((values[..., None] - curves[:, None, None]) ** 2, axis=0) / (2 * _NOISE**2)
    return {
        "wrong, --over time": wrong(matched[labels], truth, seen),
        "wrong, graph cuts that know the curves": best_cut(costs, truth, seen),
    }


def trends(random: np.random.Generator) -> dict[str, float]:
    """A trend of 1 in ten years of months, under a season and autoregressive noise."""
    months, held = np.arange(120), {}
    for correlation in (0.0, 0.6, 0.9):
        noise = signal.lfilter([1], [1, -correlation], random.normal(size=(320, 300)), axis=0)[-120:]
        areas = noise + (months / 120 + 3 * np.sin(np.pi * months / 6))[:, None]
        found = [each.low < 1 < each.high for each in trends_of(months, areas, np.ones(areas.shape)) if each]
        held[f"intervals that hold, correlation {correlation}"] = float(np.mean(found))
    return held


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=2)
    seeds = range(parser.parse_args().seeds)
    warnings.simplefilter("ignore", geoseg.GeosegWarning)
    with dask.config.set(scheduler="synchronous"):
        first = cube_of(waves(np.random.default_rng(0), 0))[:2]
        geoseg.segment_series(first, 3).labels.load()  # fills the caches of kernels and meshes
        for measure in (moving_regions, gaps, histories, trends):
            runs = [measure(np.random.default_rng(seed)) for seed in seeds]
            for name in runs[0]:
                print(f"{name:45}{np.mean([each[name] for each in runs]):8.4f}", flush=True)


if __name__ == "__main__":
    main()
