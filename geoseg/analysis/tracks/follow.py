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
    min_days: float = 0.0


def may_link(elapsed: float, lag: int, max_gap: int) -> bool:
    """Whether a track may go on `elapsed` usual steps later, in the result that is `lag` results on.

    One absent step is always passed over, since nothing says that the patch was gone.
    """
    return round(elapsed) - 1 <= max(max_gap, lag == 1)


def follow(
    tables: Sequence[pd.DataFrame],
    overlaps: Sequence[Sequence[Overlaps]],
    timetable: pd.DataFrame,
    rules: Rules,
    body: Body,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """All patches with their `track`, and the events.

    `overlaps[i][k]` joins table i - 1 - k to table i. `timetable` has each table's time in usual `steps`, and
    its `start` and `end` in days.
    """
    patches, times = pd.concat(tables, ignore_index=True), timetable["steps"].to_numpy()
    starts = np.cumsum([0, *map(len, tables)])
    steps = np.arange(len(tables)).repeat(np.diff(starts))
    by_row = [
        [
            Overlaps(old + starts[step - lag], new + starts[step], iou)
            for lag, (old, new, iou) in enumerate(each, 1)
            if may_link(times[step] - times[step - lag], lag, rules.max_gap)
        ]
        for step, each in enumerate(overlaps)
    ]
    motion = None
    if rules.max_move_km:
        points = body.to_sphere(patches["centroid_lon"], patches["centroid_lat"])
        areas, regions = patches["area_km2"].to_numpy(), patches["region"].to_numpy()
        motion = Motion(points, areas, regions, times[steps], rules.max_move_km / body.radius_km)

    previous, lasts = np.full(len(patches), -1), np.ones(len(patches), bool)
    if rules.min_days:
        # As in Hobday and others (2016): unbroken runs are found first, and only the long ones are joined.
        is_next = np.diff(times, prepend=np.inf).round() == 1
        _link(
            previous,
            lasts,
            starts,
            [each[: int(one)] for each, one in zip(by_row, is_next, strict=True)],
            motion,
        )
        runs = timetable.iloc[steps].groupby(_numbered(previous, starts))
        days = runs["end"].transform("max") - runs["start"].transform("min")
        lasts = days.round(6).to_numpy() >= rules.min_days
    _link(previous, lasts, starts, by_row, motion)
    patches.insert(2, "track", _numbered(previous, starts))
    return patches, _events(patches, starts, _joined([each[0] for each in by_row if each]))


def _link(
    previous: NDArray,
    free: NDArray,
    starts: NDArray,
    by_row: Sequence[Sequence[Overlaps]],
    motion: Motion | None,
) -> None:
    """Join the open ends of tracks among the `free` patches. `previous` has the patch before each, or -1."""
    may_end, may_begin = free.copy(), free & (previous < 0)
    may_end[previous[previous >= 0]] = False
    for step, candidates in enumerate(by_row):
        recent = np.arange(starts[step - len(candidates)], starts[step])
        arrived = np.arange(starts[step], starts[step + 1])
        waiting, arrived = recent[may_end[recent]], arrived[may_begin[arrived]]
        if len(waiting) and len(arrived):
            pairs = _joined(candidates)
            pairs = Overlaps._make(column[may_end[pairs.old] & may_begin[pairs.new]] for column in pairs)
            old, new = motion.match(waiting, arrived, pairs) if motion else _in_turn(pairs)
            previous[new], may_end[old] = old, False


def _numbered(previous: NDArray, starts: NDArray) -> NDArray:
    """The track of each patch, numbered in the order in which they begin."""
    tracks = np.cumsum(previous < 0) - 1
    for rows in map(slice, starts, starts[1:]):
        tracks[rows] = np.where(previous[rows] < 0, tracks[rows], tracks[previous[rows]])
    return tracks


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
