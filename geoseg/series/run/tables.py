"""The tables of a batch, from those of its finished steps."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from dask.delayed import delayed

from geoseg.analysis.tracks.follow import Rules
from geoseg.analysis.trends import Trend, trends_of
from geoseg.chunks.tasks import Progress, run_tasks
from geoseg.earth.body import Body
from geoseg.io.reading import listing
from geoseg.io.writers.zones import saved_zones
from geoseg.series.inputs.dates import full_text
from geoseg.series.inputs.steps import InputStep
from geoseg.series.run.coverage import Coverage, coverage_of
from geoseg.series.run.tracking import track_tables
from geoseg.series.store.step_reading import read_record, read_table
from geoseg.view.legend import Legend

TABLES = ("regions", "patches", "tracks", "events", "trends")
MOST_NAMED = 8
_MOSTLY_HIDDEN = 0.5


def batch_tables(
    steps: Sequence[InputStep], folders: Mapping[str, Path], rules: Rules, body: Body, progress: Progress
) -> tuple[dict[str, pd.DataFrame], list[Trend | None], list[str]]:
    """The tables by name, the trend of each region, and warnings. `folders` has the steps with a result."""
    regions, patches, zones = (_dated(folders, name) for name in ("regions", "patches", "zones"))
    paths, n_regions = list(folders.values()), len(regions[0])
    (coverage,) = run_tasks([delayed(coverage_of)(paths, n_regions, body)], "measuring", progress)
    observed = pd.Series(coverage.observed[:, 0], list(folders))
    tracked, lines = track_tables(steps, folders, patches, n_regions, rules, body, progress)
    tables = {"regions": pd.concat(regions, ignore_index=True)} | tracked
    for name in ("regions", "patches", "events"):
        tables[name]["observed_fraction"] = tables[name]["time"].map(observed).astype(float)
    by_track = tables["patches"].groupby("track")["observed_fraction"].mean()
    tables["tracks"]["observed_fraction"] = tables["tracks"]["track"].map(by_track)
    if saved := saved_zones(paths[0]):
        tables["zones"] = pd.concat(zones, ignore_index=True)
        tables["zones"]["zone"] = np.tile(saved[0]["zone"], len(zones))  # CSV guards some names
        tables["zones"]["observed_fraction"] = coverage.observed[:, 1:].repeat(n_regions)
    tables["trends"], trends = _trends([each for each in steps if each.name in folders], tables, coverage)
    legend = Legend.of(read_record(paths[-1]), n_regions)
    tables = {name: legend.named(table) for name, table in tables.items()}
    hidden = _hidden(observed, "inferred_area_km2" in tables["regions"])
    return tables, trends, _lacking_columns(list(folders), patches) + hidden + lines


def _dated(folders: Mapping[str, Path], name: str) -> list[pd.DataFrame]:
    """The table of each step that has it."""
    tables = {
        time: read_table(path, name) for time, path in folders.items() if (path / f"{name}.csv").exists()
    }
    for time, table in tables.items():
        table.insert(0, "time", time)
    return list(tables.values())


def _trends(
    steps: Sequence[InputStep], tables: Mapping[str, pd.DataFrame], coverage: Coverage
) -> tuple[pd.DataFrame, list[Trend | None]]:
    """The rows of the whole ground come first, and have no zone."""
    parts = [tables[name] for name in ("regions", "zones") if name in tables]
    first = pd.concat([each[each["time"] == steps[0].name] for each in parts], ignore_index=True)
    trends: list[Trend | None] = [None] * len(first)
    if dates := [full_text(step.date).split("-") for step in steps if step.date is not None]:
        months = np.array([12 * int(year) + int(month) - 1 for year, month, _ in dates])
        areas = np.hstack([each["area_km2"].to_numpy().reshape(len(steps), -1) for each in parts])
        trends = trends_of(months, areas, coverage.shown.reshape(areas.shape))
    table = first.reindex(columns=["zone", "region"])
    table[["trend_km2_per_decade", "trend_low", "trend_high"]] = [
        (each.per_decade, each.low, each.high) if each else (np.nan,) * 3 for each in trends
    ]
    return table, trends[: coverage.shown.shape[2]]


def _hidden(observed: pd.Series, is_inferred: bool) -> list[str]:
    shares = [f"{name} ({share:.0%})" for name, share in observed[observed < _MOSTLY_HIDDEN].items()]
    result = "largely inferred from other dates" if is_inferred else "not those of the whole"
    line = f"Less than half of the ground was observed, so the areas are {result}."
    return [f"{listing(shares, MOST_NAMED)}: {line}"] if shares else []


def _lacking_columns(names: Sequence[str], tables: Sequence[pd.DataFrame]) -> list[str]:
    """Steps that an earlier release stored are kept as they are."""
    columns = dict.fromkeys(column for table in tables for column in table)
    older = [name for name, table in zip(names, tables, strict=True) if table.shape[1] < len(columns)]
    lacking = [column for column in columns if any(column not in table for table in tables)]
    line = f"{listing(older, MOST_NAMED)}: Stored without {listing(lacking, 4)}. Delete a step to redo it."
    return [line] if older else []
