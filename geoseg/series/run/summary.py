"""What the finished steps add up to: the tables, the failures and the warnings."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
from dask.delayed import delayed

from geoseg.analysis.tracks.follow import Rules
from geoseg.analysis.trends import Trend
from geoseg.chunks.tasks import Progress, run_tasks
from geoseg.earth.body import WGS84, Body
from geoseg.io.reading import listing
from geoseg.series.inputs.dates import gaps_in
from geoseg.series.inputs.steps import Listing
from geoseg.series.run.tables import MOST_NAMED, TABLES, batch_tables
from geoseg.series.run.work import Outcome
from geoseg.series.store.step_reading import read_body

_FIGURES = re.compile(r"\d[\d,.]*(?=%| km| of )|\b(more|less)\b")


@dataclass(frozen=True, eq=False)
class Summary:
    outcomes: dict[str, Outcome]
    folders: dict[str, Path]  # of the steps that have a result
    tables: dict[str, pd.DataFrame]
    trends: list[Trend | None]  # of each region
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
    tables = dict.fromkeys(TABLES, pd.DataFrame())
    trends: list[Trend | None] = []
    lines: list[str] = []
    body = WGS84
    if folders:
        (body,) = run_tasks([delayed(read_body)(next(iter(folders.values())))], "tracking", progress)
        tables, trends, lines = batch_tables(inputs.steps, folders, rules, body, progress)
    lines = input_warnings(inputs) + lines + _warnings(outcomes, tables["regions"])
    return Summary(outcomes, folders, tables, trends, body, failures, _gaps(inputs), lines)


def input_warnings(inputs: Listing) -> list[str]:
    """Those that are known before any step is segmented."""
    lines: list[str] = next((step.normals.warnings for step in inputs.steps if step.normals), [])
    gaps = _gaps(inputs)
    return lines + ([f"The series has gaps: {listing(gaps, MOST_NAMED)}."] if gaps else [])


def _gaps(inputs: Listing) -> list[str]:
    dates = [step.date for step in inputs.steps if step.date is not None]
    return gaps_in(dates, [step.name for step in inputs.steps])


def _warnings(outcomes: Mapping[str, Outcome], regions: pd.DataFrame) -> list[str]:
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
        lines.append(f"{listing(list(said), MOST_NAMED)}: {instance}{message}")
    areas = regions.groupby("region")["area_km2"].sum() if len(regions) else pd.Series()
    if empty := list(areas.index[areas == 0]):
        subject = f"Regions {listing(empty)} are" if len(empty) > 1 else f"Region {empty[0]} is"
        lines.append(
            f"{subject} empty in every step. Check the units of any thresholds, or ask for fewer regions."
        )
    return lines
