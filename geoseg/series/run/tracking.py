"""The tracks of the finished steps."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from dask.delayed import delayed

from geoseg.analysis.tracks.follow import Rules, follow
from geoseg.analysis.tracks.measure import peaks_of, summarise_tracks
from geoseg.analysis.tracks.overlaps import Labels, Overlaps, overlaps_of
from geoseg.chunks.tasks import Progress, run_tasks
from geoseg.earth.body import Body
from geoseg.series.inputs.dates import timetable
from geoseg.series.inputs.steps import InputStep
from geoseg.series.store.step_reading import read_arrays


def track_tables(
    steps: Sequence[InputStep],
    folders: Mapping[str, Path],
    patches: Sequence[pd.DataFrame],
    n_regions: int,
    rules: Rules,
    body: Body,
    progress: Progress,
) -> dict[str, pd.DataFrame]:
    """Patches, tracks and events. A step without a result is passed over, so tracks carry on across it."""
    paths, reach = list(folders.values()), rules.max_gap + 1
    tasks = [
        delayed(_overlaps)(paths[max(index - reach, 0) : index], path, rules.min_overlap)
        for index, path in enumerate(paths)
    ]
    times = timetable([step.date for step in steps]).set_axis([step.name for step in steps])
    overlaps = run_tasks(tasks, "tracking", progress)
    tracked, events = follow(patches, overlaps, times.loc[list(folders), "steps"].to_numpy(), rules, body)
    tracks = summarise_tracks(tracked, times, body).join(peaks_of(tracked, n_regions), "track")
    tracks = tracks[tracks["steps"] >= rules.min_steps].reset_index(drop=True)
    events = events[np.isin(events["track"], tracks["track"])].reset_index(drop=True)
    return {"patches": tracked, "tracks": tracks, "events": events}


def _overlaps(earlier: Sequence[Path], folder: Path, min_overlap: float) -> list[Overlaps]:
    """With each earlier step, the latest first."""
    *labels, areas = read_arrays(folder, (*Labels._fields, "cell_area"))
    return [
        overlaps_of(Labels(*read_arrays(each, Labels._fields)), Labels(*labels), areas, min_overlap)
        for each in reversed(earlier)
    ]
