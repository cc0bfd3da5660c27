"""The report of a batch."""

import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geoseg.analysis.trends import Trend
from geoseg.view.content import Content, ZoneContent
from geoseg.view.legend import Legend
from geoseg.view.maps.layers import Layers
from geoseg.view.maps.lines import thinned
from geoseg.view.report.areas import areas_section, trends_section
from geoseg.view.report.document import globe_section, write_page
from geoseg.view.report.globe import Globe
from geoseg.view.report.markup import Markup, facts, note, picture, section, table, tag
from geoseg.view.report.sections import GLOBE_BYTES, MOST_ROWS, run_sections, warnings_section
from geoseg.view.report.zones import zones_section
from geoseg.view.words import counted, subject, summary

_MOST_FRAMES = 120
_MOST_ROWS_A_FRAME = 12
_MOST_POINTS_A_PATH = 150
_ENDS = ["start_lon", "start_lat", "end_lon", "end_lat"]


def write_series_report(
    path: str | os.PathLike[str],
    *,
    labels: Sequence[str],
    load_step: Callable[[int], Content],
    regions: pd.DataFrame,
    tracks: pd.DataFrame,
    events: pd.DataFrame,
    run: Mapping[str, Any],
    paths: Mapping[int, shapely.Geometry] | None = None,
    zones: ZoneContent | None = None,
    map_path: str | os.PathLike[str] | None = None,
    times: np.ndarray | None = None,
    trends: pd.DataFrame | None = None,
    region_trends: Sequence[Trend | None] = (),
    frequency_path: str | os.PathLike[str] | None = None,
) -> None:
    """Write the report of a batch whose steps are named by `labels`, holding one step in memory at a time.

    The globe of a long batch shows evenly spaced steps. The tables are in order of time. `paths` has the
    line of each track, and `zones` are those of the last step. `times` place the steps along the charts.
    """
    shown = np.linspace(0, len(labels) - 1, min(len(labels), _MOST_FRAMES)).round().astype(int)
    globe = Globe()
    frames = [_add_step(globe, load_step(int(step)), labels[step], len(shown)) for step in shown]
    dated = list(regions["time"].astype(str).unique()) if len(regions) else []
    steps = {time: step for step, time in enumerate(labels if set(dated) <= set(labels) else dated)}
    legend = Legend.of(run, max(globe.region_count, 1))
    rows = tracks.set_index("track") if len(tracks) else tracks

    def track_target(row: dict[str, Any]) -> dict[str, object]:
        lon, lat = rows.loc[row["track"], _ENDS[:2]]
        points = thinned([paths[row["track"]]] if paths else [], _MOST_POINTS_A_PATH)
        frame = min(np.searchsorted(shown, steps.get(str(row["first"]), 0)), len(shown) - 1)
        line = Markup(",".join(f"{degrees:.6g}" for degrees in points.ravel()))
        return {"data_lon": lon, "data_lat": lat, "data_path": line, "data_frame": frame, "tabindex": 0}

    some = f"The globe shows {len(shown)} of the {len(labels):,} steps, evenly spaced."
    event_counts = Counter(events["event"]) if len(events) else {}
    # The places are on the globe, a click away.
    listed = tracks.drop(columns=[*_ENDS, "peak_lon", "peak_lat"], errors="ignore")
    sections = [
        warnings_section(run),
        globe_section(globe) if frames else Markup(),
        note(some) if len(shown) < len(labels) else Markup(),
        section("Regions at this step", *frames),
        areas_section(regions, list(steps), times, legend),
        Markup() if trends is None else trends_section(trends, region_trends, legend),
        section("How often each place was in each region", picture(frequency_path) if frequency_path else ""),
        zones_section(zones, MOST_ROWS, f"Zones in {labels[-1]}", legend=legend) if zones else Markup(),
        section(
            "Tracks",
            table(listed, legend, MOST_ROWS, "tracks.csv", largest="max_area_km2", target=track_target),
            picture(map_path) if map_path else Markup(),
        ),
        section("Events", facts(event_counts), table(events, legend, MOST_ROWS, "events.csv"), kind="half"),
        *run_sections(run),
    ]
    span = f", {labels[0]} to {labels[-1]}" if frames else ""
    words = f"{counted(len(labels), 'step', 'steps')}{span} · {counted(len(tracks), 'track', 'tracks')}"
    if baseline := (run.get("parameters") or {}).get("baseline"):
        words += f" · normals of {baseline.replace('/', ' to ')}"
    write_page(path, subject(run, dated=False), words, sections)


def _add_step(globe: Globe, content: Content, label: str, frame_count: int) -> Markup:
    """Put a step on the globe, and return the table that goes with it."""
    layers = Layers(content)
    parts = [
        note(f"{label} · {summary(content.run, content.regions, content.patches)}"),
        table(content.regions, layers.legend, _MOST_ROWS_A_FRAME, "regions.csv"),
    ]
    step = tag("div", *parts, class_="step", hidden="")
    globe.add(layers, label, GLOBE_BYTES // frame_count - len(step))
    return step
