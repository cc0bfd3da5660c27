"""The report of an assessment."""

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from geoseg.view.legend import Legend
from geoseg.view.report.document import write_page
from geoseg.view.report.markup import Markup, note, picture, section, table, tag
from geoseg.view.report.sections import MOST_ROWS, warnings_section

_MEASURES = {"overall": "overall", "users": "user's", "producers": "producer's"}
_AREA_HEADINGS = {
    "area_km2": "estimate_km2",
    "area_low_km2": "from_km2",
    "area_high_km2": "to_km2",
}


def write_assessment_report(
    tables: Mapping[str, pd.DataFrame],
    legend: Legend,
    run: Mapping[str, Any],
    title: str,
    map_path: str | os.PathLike[str],
    path: str | os.PathLike[str],
) -> None:
    """`tables` are those of the assessment, under the names of their files."""
    areas, statuses = tables["areas"], tables["statuses"]

    def shown(rows: pd.DataFrame, name: str) -> Markup:
        return table(rows.dropna(axis=1, how="all"), legend, MOST_ROWS, f"{name}.csv")

    unused = statuses[statuses["status"] != "used"]
    sections = [
        warnings_section(run),
        section(
            "Areas",
            shown(areas.rename(columns=_AREA_HEADINGS), "areas"),
            note(
                "The estimate is the mapped area adjusted for the errors that the points show, with the "
                "limits of its 95% interval. It is the one to publish."
                if areas["area_km2"].notna().any()
                else "Only a probability sample can adjust the mapped areas."
            ),
        ),
        section(
            "Accuracy",
            shown(_accuracies(tables["accuracy"]), "accuracy"),
            note(
                "User's accuracy is the share of a mapped class that is truly that class. Producer's "
                "accuracy is the share of a true class that the map found. The limits are of 95% intervals."
            ),
            kind="half",
        ),
        section(
            "Error matrix",
            shown(_matrix(tables["cells"]), "cells"),
            note("Rows are the map, and columns the reference. Each cell has its share and its points."),
            kind="half",
        ),
        section(
            "Methods",
            tag("p", *(f"{sentence} " for sentence in run["methods"].replace(". ", ".\n").splitlines())),
            note("Add who labelled the points, from which source and date, and by which rules."),
        ),
    ]
    if "zones" in tables:
        by_zone = shown(_accuracies(tables["zone_accuracy"]), "zone_accuracy")
        sections.append(
            section(
                "Zones",
                shown(tables["zones"].rename(columns=_AREA_HEADINGS), "zones"),
                tag("details", tag("summary", "Accuracy"), by_zone),
            )
        )
    sections += [
        section("Map", picture(map_path)),
        section("Strata", shown(tables["strata"], "strata")),
        section("Points left out", shown(unused, "statuses") if len(unused) else Markup()),
    ]
    write_page(path, title, run["summary"], sections)


def _accuracies(rows: pd.DataFrame) -> pd.DataFrame:
    shares = {"accuracy": "accuracy", "from": "accuracy_low", "to": "accuracy_high"}
    described = rows.drop(columns=[*shares.values(), "standard_error"]).replace({"measure": _MEASURES})
    return described.assign(
        **{name: rows[column].map("{:.1%}".format, na_action="ignore") for name, column in shares.items()}
    )


def _matrix(cells: pd.DataFrame) -> pd.DataFrame:
    texts = cells["share"].map("{:.2%}".format) + " (" + cells["points"].astype(str) + ")"
    matrix = cells.assign(text=texts).pivot(index="region", columns="reference", values="text")
    if "name" in cells:
        names = cells.groupby("region")["name"].first()
        matrix = pd.concat([names, matrix.rename(columns=lambda each: f"{each} {names[each]}")], axis=1)
    return matrix.rename(columns=lambda each: each if each == "name" else f"truly {each}").reset_index()
