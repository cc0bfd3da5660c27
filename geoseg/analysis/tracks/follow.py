"""From the patches of each step to tracks and their events."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoseg.analysis.tracks.motion import Motion
from geoseg.analysis.tracks.overlaps import Overlaps
from geoseg.earth.body import Body

MIN_OVERLAP = 0.3
_PLACE = {"region": "region", "area_km2": "area_km2", "centroid_lon": "lon", "centroid_lat": "lat"}


@dataclass(frozen=True)
class Rules:
    """What makes a track, as the options of these names say."""

    min_overlap: float = MIN_OVERLAP
    max_move_km: float = 0.0
    max_gap: int = 0
    min_steps: int = 1


def follow(
    tables: Sequence[pd.DataFrame],
    overlaps: Sequence[Sequence[Overlaps]],
    times: NDArray,
    rules: Rules,
    body: Body,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """All patches with their `track`, and the events. Later steps never change an earlier patch's track.

    `overlaps[i][k]` joins table i - 1 - k to table i. `times` are those of the tables, in usual steps.
    """
    patches = pd.concat(tables, ignore_index=True)
    starts = np.cumsum([0, *map(len, tables)])
    steps = np.arange(len(tables)).repeat(np.diff(starts))
    by_row = [
        [
            Overlaps(old + starts[step - lag], new + starts[step], iou)
            for lag, (old, new, iou) in enumerate(each, 1)
        ]
        for step, each in enumerate(overlaps)
    ]
    motion = None
    if rules.max_move_km:
        points = body.to_sphere(patches["centroid_lon"], patches["centroid_lat"])
        areas, regions = patches["area_km2"].to_numpy(), patches["region"].to_numpy()
        motion = Motion(points, areas, regions, times[steps], rules.max_move_km / body.radius_km)

    tracks, continued, count = np.full(len(patches), -1), np.zeros(len(patches), bool), 0
    for step, candidates in enumerate(by_row):
        arrived = np.arange(starts[step], starts[step + 1])
        if candidates:
            recent = np.arange(starts[step - len(candidates)], starts[step])
            pairs = _joined(candidates)
            pairs = Overlaps._make(column[~continued[pairs.old]] for column in pairs)
            old, new = motion.match(recent[~continued[recent]], arrived, pairs) if motion else _in_turn(pairs)
            tracks[new], continued[old] = tracks[old], True
        begun = arrived[tracks[arrived] < 0]
        tracks[begun] = count + np.arange(len(begun))
        count += len(begun)
    patches.insert(2, "track", tracks)
    return patches, _events(patches, starts, _joined([each[0] for each in by_row if each]))


def _joined(overlaps: Sequence[Overlaps]) -> Overlaps:
    none = Overlaps(np.empty(0, int), np.empty(0, int), np.empty(0))
    return Overlaps(*map(np.concatenate, zip(none, *overlaps, strict=True)))


def _in_turn(pairs: Overlaps) -> tuple[NDArray, NDArray]:
    """Each pair is linked unless an earlier one has taken either patch."""
    sources: dict[int, int] = {}
    taken = set()
    for old, new in zip(pairs.old.tolist(), pairs.new.tolist(), strict=True):
        if old not in taken and new not in sources:
            sources[new] = old
            taken.add(old)
    return np.array(list(sources.values()), int), np.array(list(sources), int)


def _events(patches: pd.DataFrame, starts: NDArray, touching: Overlaps) -> pd.DataFrame:
    """A track that ends or begins on a patch of another has merged into that one, or split from it."""
    tracks, rows = patches["track"], patches.index
    steps = np.searchsorted(starts, rows, side="right") - 1
    ended = rows[~tracks.duplicated(keep="last") & (rows < starts[-2])]
    begun = rows[~tracks.duplicated() & (rows >= starts[1])]
    kinds = (
        (ended, steps[ended] + 1, touching.old, touching.new, ("merge", "death")),
        (begun, steps[begun], touching.new, touching.old, ("split", "birth")),
    )
    found = []
    for chosen, after, own, other, names in kinds:
        largest = pd.Series(tracks.to_numpy()[other], own, "Int64").groupby(level=0).first().reindex(chosen)
        columns = {
            "time": patches["time"].to_numpy()[starts[after]],
            "event": np.where(largest.notna(), *names),
            "track": tracks[chosen],
            "other_track": largest,
        }
        columns |= {name: patches[column][chosen] for column, name in _PLACE.items()}
        found.append(pd.DataFrame(columns | {"step": after}, chosen))
    return pd.concat(found).sort_values("step", kind="stable", ignore_index=True).drop(columns="step")
