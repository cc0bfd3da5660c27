"""The life of each track: its duration, size, path, speed and peak."""

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from geoseg.earth.body import Body
from geoseg.earth.distances import angles_between
from geoseg.earth.polygons.lines import flatten, join

_PEAK = ["peak", "peak_lon", "peak_lat"]


def summarise_tracks(patches: pd.DataFrame, days: pd.DataFrame, body: Body) -> pd.DataFrame:
    """A row for each track. `days` has the `start` and `end` of each step by its name, NaN if undated."""
    arcs, owners = _arcs(patches, body)
    tracks = patches.groupby("track").agg(
        region=("region", "first"),
        first=("time", "first"),
        last=("time", "last"),
        steps=("time", "size"),
        mean_area_km2=("area_km2", "mean"),
        max_area_km2=("area_km2", "max"),
    )
    tracks["path_km"] = body.radius_km * np.bincount(
        owners, angles_between(*arcs.swapaxes(0, 1)), len(tracks)
    )
    for end, which in (("start", "first"), ("end", "last")):
        for axis in ("lon", "lat"):
            tracks[f"{end}_{axis}"] = patches.groupby("track")[f"centroid_{axis}"].agg(which)
    first, last = (days.loc[tracks[name]].set_axis(tracks.index) for name in ("first", "last"))
    tracks["duration_days"] = last["end"] - first["start"]
    tracks["speed_km_per_day"] = tracks["path_km"] / (last["start"] - first["start"]).replace(0, np.nan)
    return tracks.reset_index()


def peaks_of(patches: pd.DataFrame, n_regions: int) -> pd.DataFrame:
    """By track: its least value in the lower half of the regions, and else its greatest; when, and where.

    Empty for a track with a patch that lacks extremes, as those of several bands do.
    """
    is_low = patches["region"] < (n_regions - 1) / 2
    least, greatest = (
        patches.reindex(columns=[end, f"{end}_lon", f"{end}_lat"]).set_axis(_PEAK, axis=1)
        for end in ("min", "max")
    )
    extremes = least.where(is_low, greatest, axis=0).assign(peak_time=patches["time"], track=patches["track"])
    strengths = extremes["peak"].where(~is_low, -extremes["peak"])
    ordered = extremes.loc[strengths.sort_values(ascending=False, kind="stable", na_position="first").index]
    peaks = ordered.drop_duplicates("track").set_index("track")
    return peaks.loc[peaks["peak"].notna(), ["peak", "peak_time", *_PEAK[1:]]]


def track_paths(patches: pd.DataFrame, tracks: pd.DataFrame, body: Body) -> NDArray:
    """For each row of `tracks`, its line cut at the antimeridian, or a point if it never moved."""
    paths = shapely.points(tracks[["start_lon", "start_lat"]].to_numpy(float))
    arcs, owners = _arcs(patches[patches["track"].isin(tracks["track"])], body)
    segments, arc = flatten(arcs, body)
    lines, first = join(segments, np.diff(owners[arc], prepend=-1) != 0)
    if len(lines):
        rows = np.searchsorted(tracks["track"], owners[arc[first]])
        shapely.multilinestrings(lines, indices=rows, out=paths)
    return paths


def _arcs(patches: pd.DataFrame, body: Body) -> tuple[NDArray, NDArray]:
    """The great circles (n, 2, 3) from centroid to centroid, track by track, and the track of each."""
    ordered = patches.sort_values("track", kind="stable")
    points, tracks = (
        body.to_sphere(ordered["centroid_lon"], ordered["centroid_lat"]),
        ordered["track"].to_numpy(),
    )
    starts = np.flatnonzero(np.diff(tracks) == 0)
    return points[np.add.outer(starts, [0, 1])], tracks[starts]
