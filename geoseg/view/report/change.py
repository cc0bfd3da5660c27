"""The report of a comparison."""

import os
from collections.abc import Mapping
from typing import Any

from geoseg.analysis.change.overlay import Overlay
from geoseg.view.maps.change import change_summary
from geoseg.view.report.document import write_page
from geoseg.view.report.markup import bullets, facts, note, picture, section, table
from geoseg.view.report.sections import MOST_ROWS, warnings_section

_OBSERVERS = {"both": "By both (km²)", "only_a": "Only by A (km²)", "only_b": "Only by B (km²)"}


def write_change_report(
    overlay: Overlay, run: Mapping[str, Any], map_path: str | os.PathLike[str], path: str | os.PathLike[str]
) -> None:
    count = len(overlay.regions) if overlay.regions[-1] < len(overlay.regions) else 0  # for the swatches
    matrix = overlay.transitions.pivot(index="from_region", columns="to_region", values="area_km2")
    matrix = matrix.add_prefix("to ").rename_axis("region").reset_index()
    sections = [
        warnings_section(run),
        section("Map", picture(map_path)),
        section("Scores", table(overlay.scores, count, MOST_ROWS, "scores.csv")),
        section(
            "Transitions",
            table(matrix, count, MOST_ROWS, "transitions.csv"),
            note("The km² that went from each region of A to each region of B."),
            kind="half",
        ),
        section(
            "Ground observed",
            facts({_OBSERVERS[name]: area for name, area in run["observed_km2"].items()}),
            note("Ground that only one observed is never counted as change."),
            kind="half",
        ),
        section("Changes", table(overlay.changes[1], count, MOST_ROWS, "change.geojson", largest="area_km2")),
    ]
    for name in ("a", "b"):
        described = {key: value for key, value in run[name].items() if key != "reading"}
        sections.append(section(name.upper(), facts(described), bullets(run[name]["reading"]), kind="half"))
    write_page(path, f"From {run['a']['title']} to {run['b']['title']}", change_summary(run), sections)
