"""report.html, for one result, a mesh or a batch: one file that works offline."""

import base64
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoseg.view.content import Content
from geoseg.view.maps.layers import Layers
from geoseg.view.report.chart import line_chart
from geoseg.view.report.document import globe_section, write_page
from geoseg.view.report.globe import Globe
from geoseg.view.report.markup import Markup, bullets, css_colours, facts, note, section, table, tag
from geoseg.view.words import counted, subject, summary

# With the tables and the coastlines, a page stays under 10 MB.
_GLOBE_BYTES = 8_000_000
_MOST_FRAMES = 120
_MOST_ROWS = 200
_MOST_ROWS_A_FRAME = 12


def write_report(content: Content, path: str | os.PathLike[str]) -> None:
    """Write the report of one result in longitude and latitude."""
    globe, run = Globe(), content.run
    globe.add(Layers(content), "", _GLOBE_BYTES)
    sections = [
        _warnings(run),
        globe_section(globe),
        *_tables(content.regions, content.patches, globe.region_count, _patch_target),
        *_run_sections(run),
    ]
    write_page(path, subject(run), summary(run, content.regions, content.patches), sections)


def write_mesh_report(
    run: Mapping[str, Any],
    regions: pd.DataFrame,
    patches: pd.DataFrame,
    picture_paths: Iterable[str | os.PathLike[str]],
    path: str | os.PathLike[str],
) -> None:
    """Write the report of a mesh, with copies of its PNG pictures in place of the globe."""
    pictures = [
        tag("img", src="data:image/png;base64," + base64.b64encode(each.read_bytes()).decode(), alt=each.stem)
        for each in map(Path, picture_paths)
    ]
    sections = [
        _warnings(run),
        section("Pictures", *pictures),
        *_tables(regions, patches, len(regions), None),
        *_run_sections(run),
    ]
    write_page(path, subject(run), summary(run, regions, patches), sections)


def write_series_report(
    path: str | os.PathLike[str],
    *,
    labels: Sequence[str],
    load_step: Callable[[int], Content],
    regions: pd.DataFrame,
    tracks: pd.DataFrame,
    events: pd.DataFrame,
    run: Mapping[str, Any],
) -> None:
    """Write the report of a batch whose steps are named by `labels`, holding one step in memory at a time.

    The globe of a long batch shows evenly spaced steps. The tables are in order of time.
    """
    shown = np.linspace(0, len(labels) - 1, min(len(labels), _MOST_FRAMES)).round().astype(int)
    globe = Globe()
    frames = [_add_step(globe, load_step(int(step)), labels[step], len(shown)) for step in shown]
    times = list(regions["time"].astype(str).unique()) if len(regions) else []
    steps = {time: step for step, time in enumerate(labels if set(times) <= set(labels) else times)}

    def track_target(row: dict[str, Any]) -> dict[str, object]:
        ends = {f"data_{name}": row[f"start_{name}"] for name in ("lon", "lat")}
        ends |= {f"data_end_{name}": row[f"end_{name}"] for name in ("lon", "lat")}
        frame = np.searchsorted(shown, steps.get(str(row["first"]), 0))
        return ends | {"data_frame": frame, "tabindex": 0}

    count = globe.region_count
    thinned = f"The globe shows {len(shown)} of the {len(labels):,} steps, evenly spaced."
    event_counts = Counter(events["event"]) if len(events) else {}
    sections = [
        _warnings(run),
        globe_section(globe) if frames else Markup(),
        note(thinned) if len(shown) < len(labels) else Markup(),
        section("Regions at this step", *frames),
        section("Areas through time", _areas(regions, list(steps))),
        section(
            "Tracks",
            table(tracks, count, _MOST_ROWS, "tracks.csv", largest="max_area_km2", target=track_target),
        ),
        section("Events", facts(event_counts), table(events, count, _MOST_ROWS, "events.csv"), kind="half"),
        *_run_sections(run),
    ]
    span = f", {labels[0]} to {labels[-1]}" if frames else ""
    words = f"{counted(len(labels), 'step', 'steps')}{span} · {counted(len(tracks), 'track', 'tracks')}"
    write_page(path, subject(run, dated=False), words, sections)


def _add_step(globe: Globe, content: Content, label: str, frame_count: int) -> Markup:
    """Put a step on the globe, and return the table that goes with it."""
    layers = Layers(content)
    parts = [
        note(f"{label} · {summary(content.run, content.regions, content.patches)}"),
        table(content.regions, layers.region_count, _MOST_ROWS_A_FRAME, "regions.csv"),
    ]
    step = tag("div", *parts, class_="step", hidden="")
    globe.add(layers, label, _GLOBE_BYTES // frame_count - len(step))
    return step


def _areas(regions: pd.DataFrame, labels: Sequence[str]) -> Markup:
    if regions.empty:
        return Markup()
    by_step = regions.groupby(["region", regions["time"].astype(str)])["area_km2"].sum().unstack()
    colours = css_colours(int(by_step.index.max()) + 1)
    areas = by_step.reindex(index=range(len(colours)), columns=list(labels)).to_numpy(float)
    unit, name = (1e6, "million km²") if by_step.max(axis=None) > 1e6 else (1.0, "km²")
    key = [
        tag("span", tag("i", class_="swatch", style=f"background:{colour}"), f"region {region}")
        for region, colour in enumerate(colours)
    ]
    chart = line_chart(areas / unit, colours, labels, f"Area ({name})", width=1000)
    return tag("div", chart, tag("p", *key, class_="legend"), id="areas")


def _patch_target(row: dict[str, Any]) -> dict[str, object]:
    place = {f"data_{name}": row.get(f"centroid_{name}") for name in ("lon", "lat")}
    return place | {"data_patch": row["patch"], "tabindex": 0}


def _tables(
    regions: pd.DataFrame,
    patches: pd.DataFrame,
    count: int,
    target: Callable[[dict[str, Any]], Mapping[str, object]] | None,
) -> list[Markup]:
    area = "area_km2" if "area_km2" in patches else "area"
    return [
        section("Regions", table(regions, count, _MOST_ROWS, "regions.csv")),
        section("Patches", table(patches, count, _MOST_ROWS, "patches.csv", largest=area, target=target)),
    ]


def _warnings(run: Mapping[str, Any]) -> Markup:
    return section("Warnings", bullets(run.get("warnings") or []), kind="wide warning")


def _run_sections(run: Mapping[str, Any]) -> list[Markup]:
    """All of run.json. Entries with no card of their own go in the last."""
    rest = {name: value for name, value in run.items() if name != "warnings"}
    source = rest.pop("input") if isinstance(rest.get("input"), Mapping) else {}
    parameters = rest.pop("parameters", None) or {}
    energy = np.array([rest.pop("energy", None) or []], dtype=float)
    chart = line_chart(
        energy, css_colours(2)[:1], [str(i + 1) for i in range(energy.size)], "Energy at each step", width=480
    )
    names = ("converged", "steps", "events", "repairs") if "converged" in rest else ()
    outcome = {name: rest.pop(name) for name in names if name in rest}
    described = {name: value for name, value in source.items() if name != "reading"}
    return [
        section("How the file was read", facts(described), bullets(source.get("reading") or []), kind="half"),
        section("Convergence", chart, facts(outcome), kind="half"),
        section("Parameters", facts(parameters), kind="half"),
        section("Run", facts(rest), kind="half"),
    ]
