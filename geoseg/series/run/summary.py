"""What the finished steps add up to: the tables, the failures and the warnings."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import pandas as pd
from dask.delayed import delayed

from geoseg.earth.body import Body
from geoseg.io.raster import open_raster
from geoseg.io.reading import listing
from geoseg.series.inputs.dates import gaps_in
from geoseg.series.inputs.steps import Listing
from geoseg.series.run.tasks import Progress, run_tasks
from geoseg.series.run.work import Outcome
from geoseg.series.store.step_reading import read_table
from geoseg.series.tracks import follow, link_steps, summarise_tracks

TABLES = ("regions", "patches", "tracks", "events")
_MOST_NAMED = 8


@dataclass(frozen=True, eq=False)
class Summary:
    outcomes: dict[str, Outcome]
    folders: dict[str, Path]  # of the steps that have a result
    tables: dict[str, pd.DataFrame]
    failures: dict[str, str]
    gaps: list[str]
    warnings: list[str]


def summarise(inputs: Listing, results: Sequence[Outcome], min_overlap: float, progress: Progress) -> Summary:
    outcomes = {step.name: outcome for step, outcome in zip(inputs.steps, results, strict=True)}
    folders = {name: outcome.folder for name, outcome in outcomes.items() if outcome.folder}
    failures = inputs.unreadable | {
        f"{step.name} in {step.origin}": outcome.messages[0]
        for step, outcome in zip(inputs.steps, results, strict=True)
        if outcome.status == "failed"
    }
    dates = [step.date for step in inputs.steps if step.date is not None]
    gaps = gaps_in(dates, list(outcomes))
    tables = _tables(folders, min_overlap, progress) if folders else dict.fromkeys(TABLES, pd.DataFrame())
    return Summary(outcomes, folders, tables, failures, gaps, _warnings(outcomes, gaps, tables["regions"]))


def _tables(folders: Mapping[str, Path], min_overlap: float, progress: Progress) -> dict[str, pd.DataFrame]:
    """A step without a result is passed over, so tracks carry on across it."""
    paths = list(folders.values())
    tasks = [delayed(link_steps)(before, after, min_overlap) for before, after in pairwise(paths)]
    body, *links = run_tasks([delayed(_body_of)(paths[0]), *tasks], "tracking", progress)
    regions, patches = (
        [_dated(time, read_table(path, name)) for time, path in folders.items()] for name in TABLES[:2]
    )
    tracked, events = follow(patches, links)
    tables = pd.concat(regions, ignore_index=True), tracked, summarise_tracks(tracked, body), events
    return dict(zip(TABLES, tables, strict=True))


def _dated(time: str, table: pd.DataFrame) -> pd.DataFrame:
    table.insert(0, "time", time)
    return table


def _body_of(folder: Path) -> Body:
    return Body.of(open_raster(folder / "fields.nc", variable="region"))


def _warnings(outcomes: Mapping[str, Outcome], gaps: list[str], regions: pd.DataFrame) -> list[str]:
    """Each once, with the steps that it concerns."""
    steps = defaultdict(list)
    for name, outcome in outcomes.items():
        if outcome.status == "empty":
            steps["All values are missing, so there is no result."].append(name)
        elif outcome.status != "failed":
            for message in dict.fromkeys(outcome.messages):
                steps[message].append(name)
    lines = [f"{listing(names, _MOST_NAMED)}: {message}" for message, names in steps.items()]
    if gaps:
        lines.insert(0, f"The series has gaps: {listing(gaps, _MOST_NAMED)}.")
    areas = regions.groupby("region")["area_km2"].sum() if len(regions) else pd.Series()
    if empty := list(areas.index[areas == 0]):
        subject = f"Regions {listing(empty)} are" if len(empty) > 1 else f"Region {empty[0]} is"
        lines.append(
            f"{subject} empty in every step. Check the units of any thresholds, or ask for fewer regions."
        )
    return lines
