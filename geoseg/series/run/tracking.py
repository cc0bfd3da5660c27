"""The tracks of the finished steps."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from dask.delayed import delayed

from geoseg.analysis.tracks.follow import Rules, follow, may_link
from geoseg.analysis.tracks.measure import peaks_of, summarise_tracks
from geoseg.analysis.tracks.overlaps import Overlaps, overlaps_of
from geoseg.chunks.tasks import Progress, run_tasks
from geoseg.earth.body import Body
from geoseg.io.reading import listing
from geoseg.series.inputs.dates import timetable
from geoseg.series.inputs.steps import InputStep
from geoseg.series.store.step_reading import paired


def track_tables(
    steps: Sequence[InputStep],
    folders: Mapping[str, Path],
    patches: Sequence[pd.DataFrame],
    n_regions: int,
    rules: Rules,
    body: Body,
    progress: Progress,
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Patches, tracks and events, and warnings."""
    paths, reach = list(folders.values()), rules.max_gap + 1
    tasks = [
        delayed(_overlaps)(paths[max(index - reach, 0) : index], path, rules.min_overlap)
        for index, path in enumerate(paths)
    ]
    times = timetable([step.date for step in steps]).set_axis([step.name for step in steps])
    overlaps = run_tasks(tasks, "tracking", progress)
    tracked, events = follow(patches, overlaps, times.loc[list(folders)], rules, body)
    tracks = summarise_tracks(tracked, times, body).join(peaks_of(tracked, n_regions), "track")
    is_brief = (tracks["steps"] < rules.min_steps) | (tracks["duration_days"].round(6) < rules.min_days)
    tracks = tracks[~is_brief].reset_index(drop=True)
    events = events[np.isin(events["track"], tracks["track"])].reset_index(drop=True)
    elapsed = times.loc[list(folders), "steps"].diff().dropna()
    cut = [name for name, each in elapsed.items() if not may_link(each, 1, rules.max_gap)]
    line = f"{listing(cut, 8)}: All tracks begin anew, since more steps are absent than --max-gap allows."
    return {"patches": tracked, "tracks": tracks, "events": events}, [line] if cut else []


def _overlaps(earlier: Sequence[Path], folder: Path, min_overlap: float) -> list[Overlaps]:
    """With each earlier step, the latest first."""
    return [overlaps_of(*paired(each, folder), min_overlap) for each in reversed(earlier)]
