"""What the finished steps add up to: the tables, the warnings and the files beside steps/."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd
from dask.delayed import Delayed, delayed

from geoseg.earth.body import Body
from geoseg.io.raster import open_raster
from geoseg.io.readers.reading import listing
from geoseg.io.writers.csv_file import write_csv
from geoseg.io.writers.folder import MARKER
from geoseg.io.writers.json_file import write_json
from geoseg.series.dates import gaps_in
from geoseg.series.folder import STATE, locked, publish
from geoseg.series.stack import stack_fields
from geoseg.series.steps import Listing
from geoseg.series.stored import read_content, read_table
from geoseg.series.tasks import Progress, run_tasks
from geoseg.series.tracks import follow, link_steps, summarise_tracks
from geoseg.series.work import Outcome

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


def start_fields(folder: Path, outcomes: Sequence[Outcome]) -> Delayed:
    """Set one worker writing fields.nc, while the others track patches."""
    steps = {outcome.folder: outcome.key for outcome in outcomes if outcome.folder}
    return delayed(_write_fields)(folder, list(steps), list(steps.values())).persist()


def write_summaries(
    folder: Path, summary: Summary, fields: Delayed, record: dict[str, Any], plots: bool, progress: Progress
) -> None:
    state, written, tasks = folder / STATE, [MARKER], [fields]
    if summary.folders:
        for name, table in summary.tables.items():
            write_csv(state / f"{name}.csv", table)
        written += [*(f"{name}.csv" for name in TABLES), "fields.nc"]
    write_json(state / MARKER, record)
    if plots and summary.folders:
        written.append("report.html")
        shown = {name: record[name] for name in ("input", "parameters", "geoseg_version")}
        failed = [f"{name} failed: {cause}" for name, cause in summary.failures.items()]
        tasks.append(
            delayed(_write_report)(folder, summary.folders, shown | {"warnings": failed + record["warnings"]})
        )
    run_tasks(tasks, "writing", progress)
    publish(folder, written)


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


def _write_fields(folder: Path, steps: list[Path], keys: list[str]) -> None:
    # A cluster's worker may still be at this task for a run that was killed.
    with locked(folder, "fields"):
        stack_fields(folder / STATE / "fields.nc", steps, keys)


def _write_report(folder: Path, steps: dict[str, Path], run: dict[str, Any]) -> None:
    from geoseg.view.report import write_series_report

    labels = list(steps)
    with locked(folder, "report"):
        tables = {name: read_table(folder / STATE, name) for name in TABLES}
        patches = tables.pop("patches").groupby("time")
        write_series_report(
            folder / STATE / "report.html",
            labels=labels,
            load_step=lambda index: read_content(steps[labels[index]], patches.get_group(labels[index])),
            run=run,
            **tables,
        )
