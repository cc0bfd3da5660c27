"""The report of a comparison."""

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from geoseg.analysis.change.agreement import Agreement
from geoseg.analysis.change.overlay import Overlay
from geoseg.view.legend import Legend
from geoseg.view.maps.change import change_summary, change_title
from geoseg.view.report.document import write_page
from geoseg.view.report.markup import Markup, bullets, facts, note, picture, section, table
from geoseg.view.report.sections import MOST_ROWS, warnings_section

_OBSERVERS = {"both": "By both (km²)", "only_a": "Only by A (km²)", "only_b": "Only by B (km²)"}
_ERRORS = (
    "Commission is mapped as the region but is not, and omission is the region but was missed. The "
    "figures hold only for what the reference covers. For areas with intervals, see geoseg assess."
)


def write_change_report(
    found: Overlay | Agreement,
    legend: Legend,
    scores: pd.DataFrame,
    run: Mapping[str, Any],
    map_path: str | os.PathLike[str],
    path: str | os.PathLike[str],
) -> None:
    swatches = legend if found.regions[-1] < legend.count else Legend(0)
    reference, differences = run["reference"], found.changes[1]
    matrix = (
        found.transitions.set_index(["from_region", "to_region"]).iloc[:, 0].unstack(int(reference != "a"))
    )
    matrix = matrix.add_prefix("truly " if reference else "to ").rename_axis("region").reset_index()
    unit = "points" if isinstance(found, Agreement) else "km²"
    meaning = f"The {unit} that went from each region of A to each region of B."
    if reference:
        meaning = f"In {unit}. Rows are the map, and columns the reference."
        words = ("truly", "mapped as") if reference == "a" else ("mapped as", "truly")
        differences = differences.rename(columns=dict(zip(("from_region", "to_region"), words, strict=True)))
    sections = [
        warnings_section(run),
        section("Map", picture(map_path)),
        section(
            "Scores",
            table(scores, swatches, MOST_ROWS, "scores.csv"),
            note(_ERRORS) if reference else Markup(),
        ),
        section(
            "Error matrix" if reference else "Transitions",
            table(matrix, swatches, MOST_ROWS, "transitions.csv"),
            note(meaning),
            kind="half",
        ),
        _observed(run) if "observed_km2" in run else Markup(),
        section(
            "Errors" if reference else "Changes",
            table(differences, swatches, MOST_ROWS, "change.geojson", largest="area_km2"),
        ),
    ]
    for name in ("a", "b"):
        described = {key: value for key, value in run[name].items() if key != "reading"}
        sections.append(section(name.upper(), facts(described), bullets(run[name]["reading"]), kind="half"))
    write_page(path, change_title(run), change_summary(run), sections)


def _observed(run: Mapping[str, Any]) -> Markup:
    return section(
        "Ground observed",
        facts({_OBSERVERS[name]: area for name, area in run["observed_km2"].items()}),
        note(
            f"Ground that only one observed is never counted as {'error' if run['reference'] else 'change'}."
        ),
        kind="half",
    )
