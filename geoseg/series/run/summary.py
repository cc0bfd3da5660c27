"""What the finished steps add up to: the tables, the failures and the warnings."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
from dask.delayed import delayed

from geoseg.analysis.tracks.follow import Rules
from geoseg.chunks.tasks import Progress, run_tasks
from geoseg.earth.body import WGS84, Body
from geoseg.io.reading import listing
from geoseg.io.writers.zones import saved_zones
from geoseg.series.inputs.dates import gaps_in
from geoseg.series.inputs.steps import Listing
from geoseg.series.run.tracking import track_tables
from geoseg.series.run.work import Outcome
from geoseg.series.store.step_reading import read_body, read_table

TABLES = ("regions", "patches", "tracks", "events")
_MOST_NAMED = 8
_FIGURES = re.compile(r"\d[\d,.]*(?=%| km| of )|\b(more|less)\b")


@dataclass(frozen=True, eq=False)
class Summary:
    outcomes: dict[str, Outcome]
    folders: dict[str, Path]  # of the steps that have a result
    tables: dict[str, pd.DataFrame]
    body: Body
    failures: dict[str, str]
    gaps: list[str]
    warnings: list[str]

    def moved_to(self, steps: Path) -> "Summary":
        """Once the folders of the steps are all in this one."""
        folders = {name: steps / name for name in self.folders}
        outcomes = {name: replace(each, folder=folders.get(name)) for name, each in self.outcomes.items()}
        return replace(self, outcomes=outcomes, folders=folders)


def summarise(inputs: Listing, results: Sequence[Outcome], rules: Rules, progress: Progress) -> Summary:
    outcomes = {step.name: outcome for step, outcome in zip(inputs.steps, results, strict=True)}
    folders = {name: outcome.folder for name, outcome in outcomes.items() if outcome.folder}
    failures = inputs.unreadable | {
        f"{step.name} in {step.origin}": outcome.messages[0]
        for step, outcome in zip(inputs.steps, results, strict=True)
        if outcome.status == "failed"
    }
    dates = [step.date for step in inputs.steps if step.date is not None]
    gaps = gaps_in(dates, list(outcomes))
    tables = dict.fromkeys(TABLES, pd.DataFrame())
    lines: list[str] = next((step.normals.warnings for step in inputs.steps if step.normals), [])
    body = WGS84
    if folders:
        (body,) = run_tasks([delayed(read_body)(next(iter(folders.values())))], "tracking", progress)
        regions, patches, zones = (_dated(folders, name) for name in ("regions", "patches", "zones"))
        tables["regions"] = pd.concat(regions, ignore_index=True)
        tables |= track_tables(inputs.steps, folders, patches, len(regions[0]), rules, body, progress)
        if saved := saved_zones(next(iter(folders.values()))):
            exact = dict(zip(zones[0]["zone"], saved[0]["zone"], strict=True))  # CSV guards some names
            tables["zones"] = pd.concat(zones, ignore_index=True)
            tables["zones"]["zone"] = tables["zones"]["zone"].map(exact)
        lines = lines + _lacking_columns(list(folders), patches)
    return Summary(
        outcomes, folders, tables, body, failures, gaps, lines + _warnings(outcomes, gaps, tables["regions"])
    )


def _dated(folders: Mapping[str, Path], name: str) -> list[pd.DataFrame]:
    """The table of each step that has it."""
    tables = {
        time: read_table(path, name) for time, path in folders.items() if (path / f"{name}.csv").exists()
    }
    for time, table in tables.items():
        table.insert(0, "time", time)
    return list(tables.values())


def _lacking_columns(names: Sequence[str], tables: Sequence[pd.DataFrame]) -> list[str]:
    """Steps that an earlier release stored are kept as they are."""
    columns = dict.fromkeys(column for table in tables for column in table)
    older = [name for name, table in zip(names, tables, strict=True) if table.shape[1] < len(columns)]
    lacking = [column for column in columns if any(column not in table for table in tables)]
    line = f"{listing(older, _MOST_NAMED)}: Stored without {listing(lacking, 4)}. Delete a step to redo it."
    return [line] if older else []


def _warnings(outcomes: Mapping[str, Outcome], gaps: list[str], regions: pd.DataFrame) -> list[str]:
    """Each kind once, with the steps that it concerns. Where its figures vary, they are the first step's."""
    kinds: dict[str, dict[str, str]] = defaultdict(dict)
    for name, outcome in outcomes.items():
        messages = (
            ["All values are missing, so there is no result."]
            if outcome.status == "empty"
            else outcome.messages
        )
        for message in messages if outcome.status != "failed" else ():
            kinds[_FIGURES.sub("", message)].setdefault(name, message)
    lines = []
    for said in kinds.values():
        first, message = next(iter(said.items()))
        instance = f"As in {first}: " if len(set(said.values())) > 1 else ""
        lines.append(f"{listing(list(said), _MOST_NAMED)}: {instance}{message}")
    if gaps:
        lines.insert(0, f"The series has gaps: {listing(gaps, _MOST_NAMED)}.")
    areas = regions.groupby("region")["area_km2"].sum() if len(regions) else pd.Series()
    if empty := list(areas.index[areas == 0]):
        subject = f"Regions {listing(empty)} are" if len(empty) > 1 else f"Region {empty[0]} is"
        lines.append(
            f"{subject} empty in every step. Check the units of any thresholds, or ask for fewer regions."
        )
    return lines
