"""Following patches from step to step by how much they overlap."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoseg.earth.body import Body
from geoseg.series.store.step_reading import read_arrays

MIN_OVERLAP = 0.3
_EVENT_COLUMNS = ["time", "event", "track", "other_track", "region", "area_km2", "lon", "lat"]


def link_steps(before: Path, after: Path, min_overlap: float) -> NDArray[np.int64]:
    """Pairs (n, 2) of a patch before and a patch after, from the largest overlap to the smallest.

    Both are of one region, and share at least `min_overlap` of the smaller one. Areas are summed over the
    cells that both steps observed, so neither a pole, the antimeridian nor a passing cloud matters.
    """
    old, old_regions, areas = read_arrays(before, ("patch", "region", "cell_area"))
    new, new_regions = read_arrays(after, ("patch", "region"))
    seen = (old >= 0) & (new >= 0) & (areas > 0)
    old, new, areas, alike = old[seen], new[seen], areas[seen], (old_regions == new_regions)[seen]
    count = int(new.max(initial=0)) + 1
    places, codes = pd.factorize(old[alike].astype(np.int64) * count + new[alike], sort=True)
    shared, pairs = np.bincount(places, areas[alike]), np.column_stack(np.divmod(codes, count))
    smaller = np.minimum(np.bincount(old, areas)[pairs[:, 0]], np.bincount(new, areas)[pairs[:, 1]])
    linked = shared >= min_overlap * smaller
    return pairs[linked][np.argsort(-shared[linked], kind="stable")]


def follow(tables: Sequence[pd.DataFrame], links: Sequence[NDArray]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """All patches with their `track`, and the events. `links[i]` joins tables i and i + 1.

    The largest overlaps carry a track on. Any other linked patch merges into a track or splits from one.
    """
    tracks, events = [np.arange(len(tables[0]))], []
    count = len(tables[0])
    for before, after, pairs in zip(tables[:-1], tables[1:], links, strict=True):
        old_tracks, new_tracks = tracks[-1], np.full(len(after), -1)
        carried = np.zeros(len(before), bool)
        for old, new in pairs.tolist():
            if not carried[old] and new_tracks[new] < 0:
                carried[old], new_tracks[new] = True, old_tracks[old]
        begun = np.flatnonzero(new_tracks < 0)
        new_tracks[begun] = count + np.arange(len(begun))
        count += len(begun)
        # Read backwards, so that the largest overlap of each patch is the one that stays.
        heirs = {old: new_tracks[new] for old, new in pairs[::-1].tolist()}
        parents = {new: old_tracks[old] for old, new in pairs[::-1].tolist()}
        time = after["time"].iloc[0]
        events += _events(time, before, np.flatnonzero(~carried), old_tracks, heirs, "merge", "death")
        events += _events(time, after, begun, new_tracks, parents, "split", "birth")
        tracks.append(new_tracks)
    patches = pd.concat(tables, ignore_index=True)
    patches.insert(2, "track", np.concatenate(tracks))
    return patches, pd.DataFrame(events, columns=_EVENT_COLUMNS).astype({"other_track": "Int64"})


def summarise_tracks(patches: pd.DataFrame, body: Body) -> pd.DataFrame:
    """A row for each track. Its path joins its centroids by great circles."""
    points = pd.DataFrame(body.to_sphere(patches["centroid_lon"], patches["centroid_lat"]))
    chords = np.linalg.norm(points.groupby(patches["track"]).diff().fillna(0), axis=1)
    moves = 2 * body.radius_km * np.arcsin(np.minimum(chords / 2, 1))
    return (
        patches.assign(move=moves)
        .groupby("track", as_index=False)
        .agg(
            region=("region", "first"),
            first=("time", "first"),
            last=("time", "last"),
            steps=("time", "size"),
            mean_area_km2=("area_km2", "mean"),
            max_area_km2=("area_km2", "max"),
            path_km=("move", "sum"),
            start_lon=("centroid_lon", "first"),
            start_lat=("centroid_lat", "first"),
            end_lon=("centroid_lon", "last"),
            end_lat=("centroid_lat", "last"),
        )
    )


def _events(
    time: str, table: pd.DataFrame, patches: NDArray, tracks: NDArray, others: dict, linked: str, alone: str
) -> list[tuple]:
    rows = table[["region", "area_km2", "centroid_lon", "centroid_lat"]].iloc[patches].itertuples(index=False)
    return [
        (time, linked if patch in others else alone, tracks[patch], others.get(patch), *row)
        for patch, row in zip(patches.tolist(), rows, strict=True)
    ]
