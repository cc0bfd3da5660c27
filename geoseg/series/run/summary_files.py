"""Writing the files beside steps/, which sum up the series."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from dask.delayed import Delayed, delayed

from geoseg._version import __version__
from geoseg.analysis.tracks.measure import track_paths
from geoseg.analysis.trends import Trend
from geoseg.chunks.tasks import Progress, run_tasks
from geoseg.earth.body import Body
from geoseg.io.writers.csv_file import write_csv
from geoseg.io.writers.folder import MARKER, PICTURES
from geoseg.io.writers.geojson import write_geojson
from geoseg.io.writers.json_file import write_json
from geoseg.series.inputs.dates import timetable
from geoseg.series.inputs.steps import InputStep
from geoseg.series.run.coverage import frequencies
from geoseg.series.run.fit import Fit
from geoseg.series.run.summary import Summary
from geoseg.series.run.tables import TABLES
from geoseg.series.run.work import Outcome
from geoseg.series.store.folder import FORMAT_VERSION, STAGE, STATE, locked
from geoseg.series.store.redating import DATING
from geoseg.series.store.stack import stack_fields
from geoseg.series.store.step_reading import as_drawn, read_content, read_table
from geoseg.view.content import Content
from geoseg.view.legend import Legend


def start_fields(folder: Path, outcomes: Sequence[Outcome]) -> Delayed:
    """Set one worker writing fields.nc, while the others track patches."""
    steps = {outcome.folder: outcome.key for outcome in outcomes if outcome.folder}
    return delayed(_write_fields)(folder, list(steps), list(steps.values())).persist()


def listed_files(plots: bool, zones: bool) -> list[str]:
    """Those of the store's `LISTED` that a run writes."""
    return ["tracks.geojson", "trends.csv", *["zones.csv"] * zones, *["map.png"] * plots]


def record_of(
    steps: Sequence[InputStep],
    summary: Summary,
    parameters: dict[str, Any],
    settings: str,
    fit: Fit,
    began: float,
) -> dict[str, Any]:
    """The content of run.json."""
    listed = [
        {
            "name": each.name,
            "path": each.path,
            "index": each.index,
            "status": summary.outcomes[each.name].status,
        }
        for each in steps
    ]
    return {
        "format_version": FORMAT_VERSION,
        "kind": "batch",
        "dating": DATING,
        "geoseg_version": __version__,
        "input": {name: fit["form"][name] for name in ("variable", "units", "grid")},
        "parameters": parameters,
        "settings": settings,
        "fit": fit,
        "steps": listed,
        "gaps": summary.gaps,
        "failures": summary.failures,
        "warnings": summary.warnings,
        "seconds": round(time.perf_counter() - began, 3),
    }


def write_summaries(
    folder: Path,
    steps: Sequence[InputStep],
    summary: Summary,
    fields: Delayed,
    record: dict[str, Any],
    plots: bool,
    progress: Progress,
) -> dict[str, Path]:
    """Write them into the stage. Returns where each is, by its name."""
    stage, written, tasks = folder / STAGE, [MARKER], [fields]
    if summary.folders:
        for name, table in summary.tables.items():
            write_csv(stage / f"{name}.csv", table)
        patches, tracks = summary.tables["patches"], summary.tables["tracks"]
        write_geojson(stage / "tracks.geojson", track_paths(patches, tracks, summary.body), tracks)
        written += [*(f"{name}.csv" for name in summary.tables), "tracks.geojson", "fields.nc"]
    if plots and summary.folders:
        written += PICTURES
        shown = {name: record[name] for name in ("input", "parameters", "geoseg_version")}
        failed = [f"{name} failed: {cause}" for name, cause in summary.failures.items()]
        shown["warnings"] = failed + record["warnings"]
        has_result = [step.name in summary.folders for step in steps]
        times = timetable([step.date for step in steps])["steps"].to_numpy()[has_result]
        trends = delayed(summary.trends, traverse=False)
        tasks.append(delayed(_write_pictures)(folder, summary.folders, times, trends, summary.body, shown))
    write_json(stage / MARKER, record | {"summaries": sorted(written)})
    stacked = run_tasks(tasks, "writing", progress)[0]
    return {name: stacked if name == "fields.nc" else stage / name for name in written}


def _write_fields(folder: Path, steps: list[Path], keys: list[str]) -> Path:
    # A cluster's worker may still be at this task for a run that was killed.
    with locked(folder, "fields"):
        earlier, stamp = folder / "fields.nc", folder / STATE / "fields.stamp"
        return stack_fields(folder / STAGE / "fields.nc", steps, keys, earlier, stamp)


def _write_pictures(
    folder: Path,
    steps: dict[str, Path],
    times: np.ndarray,
    trends: list[Trend | None],
    body: Body,
    run: dict[str, Any],
) -> None:
    from geoseg.view.maps.frequency import save_frequency_maps
    from geoseg.view.maps.tracks import save_track_map
    from geoseg.view.report.series import write_series_report

    labels = list(steps)
    with locked(folder, "report"):
        tables = {name: read_table(folder / STAGE, name) for name in TABLES}
        patches = tables.pop("patches")
        by_step, tracks, picture = patches.groupby("time"), tables["tracks"], folder / STAGE / "map.png"
        paths = dict(zip(tracks["track"], track_paths(patches, tracks, body), strict=True))

        def load_step(index: int) -> Content:
            return read_content(steps[labels[index]], by_step.get_group(labels[index]))

        last = load_step(-1)
        save_track_map(last, tracks, paths, labels, picture)
        names, maps = Legend.of(last.run, len(last.regions)).labels, folder / STAGE / "frequency.png"
        often = frequencies(list(steps.values()), len(names))
        save_frequency_maps(last, as_drawn(steps[labels[-1]], often), names, maps)
        write_series_report(
            folder / STAGE / "report.html",
            labels=labels,
            load_step=load_step,
            paths=paths,
            zones=last.zones,
            map_path=picture,
            times=times,
            region_trends=trends,
            frequency_path=maps,
            run=run,
            **tables,
        )
