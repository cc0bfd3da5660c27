"""How well a warm blob is found under seasons and climate zones ten times its size.

    python -m benchmarks.anomalies [--seeds 1,2,3]

The blob is 1 K warm, in one month of twenty years, or for ten days of twelve years. Nothing is tuned.
"""

import argparse
import warnings

import numpy as np
import xarray as xr

import geoseg
from geoseg.earth.body import WGS84

_RADIUS_DEGREES = 20
_WAYS = {"anomaly": {"anomaly": True}, "90th percentile": {"percentiles": 90}}
# The steps, the degrees of a pixel, the steps that hold the blob, and the one that is scored.
_SERIES = {
    "monthly": (xr.date_range("2001", periods=240, freq="MS"), 2.0, slice("2015-07", "2015-07"), "2015-07"),
    "daily": (xr.date_range("2001", "2012-12-31"), 4.0, slice("2010-07-11", "2010-07-20"), "2010-07-15"),
}


def scene(kind: str, noise: float, seed: int) -> tuple[xr.DataArray, np.ndarray]:
    """The series and the blob, which lies anywhere on the globe."""
    (times, pixel, warm, _), random = _SERIES[kind], np.random.default_rng(seed)
    lon, lat = np.arange(pixel / 2, 360, pixel), np.arange(-90 + pixel / 2, 90, pixel)
    centre = random.normal(size=3)
    cosines = WGS84.to_sphere(*np.meshgrid(lon, lat)) @ centre / np.linalg.norm(centre)
    blob = cosines > np.cos(np.radians(_RADIUS_DEGREES))
    coords = {"time": times, "lat": lat, "lon": lon}
    cube = xr.DataArray(random.normal(0, noise, (len(times), *blob.shape)), coords, name="sst")
    sine, phase = np.sin(np.radians(cube["lat"])), 2 * np.pi * cube["time"].dt.dayofyear / 365.25
    cube = cube + 290 + 10 * np.cos(np.pi * sine) - 10 * sine * np.cos(phase)
    cube.loc[warm] += blob
    return cube.astype(np.float32).rename("sst"), blob


def iou(cube: xr.DataArray, blob: np.ndarray, time: str, options: dict) -> float:
    fields = geoseg.segment_series(cube, time=time, **options).to_dataset()
    found, areas = fields["region"].values[0] == 1, fields["cell_area"].values
    return areas[found & blob].sum() / areas[found | blob].sum()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", default="1,2,3", help="one run of each scene for each")
    seeds = list(map(int, parser.parse_args().seeds.split(",")))
    warnings.simplefilter("ignore")
    print(f"{'least IoU':24}", *(f"{name:>16}" for name in _WAYS))
    for kind, noise in (("monthly", 0.1), ("monthly", 0.3), ("monthly", 0.5), ("daily", 0.3)):
        scenes = [scene(kind, noise, seed) for seed in (seeds[:1] if kind == "daily" else seeds)]
        least = [min(iou(*each, _SERIES[kind][3], way) for each in scenes) for way in _WAYS.values()]
        print(f"{f'{kind}, noise {noise} K':24}", *(f"{each:16.3f}" for each in least), flush=True)


if __name__ == "__main__":
    main()
