"""Writing the files beside steps/, which sum up the series."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dask.delayed import Delayed, delayed

from geoseg.io.writers.csv_file import write_csv
from geoseg.io.writers.folder import MARKER
from geoseg.io.writers.json_file import write_json
from geoseg.series.run.summary import TABLES, Summary
from geoseg.series.run.tasks import Progress, run_tasks
from geoseg.series.run.work import Outcome
from geoseg.series.store.folder import STATE, locked, publish
from geoseg.series.store.stack import stack_fields
from geoseg.series.store.step_reading import read_content, read_table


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


def _write_fields(folder: Path, steps: list[Path], keys: list[str]) -> None:
    # A cluster's worker may still be at this task for a run that was killed.
    with locked(folder, "fields"):
        stack_fields(folder / STATE / "fields.nc", steps, keys)


def _write_report(folder: Path, steps: dict[str, Path], run: dict[str, Any]) -> None:
    from geoseg.view.report.sections import write_series_report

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
