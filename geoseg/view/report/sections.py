"""report.html, for one result or a mesh: one file that works offline."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from geoseg.view.content import Content
from geoseg.view.legend import Legend
from geoseg.view.maps.layers import Layers
from geoseg.view.report.chart import line_chart
from geoseg.view.report.choices import census_section, scale_section
from geoseg.view.report.curves import curves_section
from geoseg.view.report.document import globe_section, write_page
from geoseg.view.report.globe import Globe
from geoseg.view.report.markup import Markup, bullets, css_colours, facts, note, picture, section, table
from geoseg.view.report.zones import zones_section
from geoseg.view.words import notes_on, subject, summary

# With the tables and the coastlines, a page stays under 10 MB.
GLOBE_BYTES = 8_000_000
MOST_ROWS = 200
_COORDINATES = ("_lon", "_lat", "west", "south", "east", "north")


def write_report(content: Content, path: str | os.PathLike[str]) -> None:
    """Write the report of one result in longitude and latitude."""
    globe, run = Globe(), content.run
    globe.add(Layers(content), "", GLOBE_BYTES)
    sections = [
        warnings_section(run),
        globe_section(globe),
        curves_section(content),
        zones_section(content.zones, MOST_ROWS, legend=globe.legend),
        *_tables(content.regions, content.patches, globe.legend, _patch_target),
        *run_sections(run),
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
    sections = [
        warnings_section(run),
        section("Pictures", *map(picture, picture_paths)),
        *_tables(regions, patches, Legend.of(run, len(regions)), None),
        *run_sections(run),
    ]
    write_page(path, subject(run), summary(run, regions, patches), sections)


def _patch_target(row: dict[str, Any]) -> dict[str, object]:
    place = {f"data_{name}": row.get(f"inner_{name}", row.get(f"centroid_{name}")) for name in ("lon", "lat")}
    return place | {"data_patch": row["patch"], "tabindex": 0}


def _tables(
    regions: pd.DataFrame,
    patches: pd.DataFrame,
    legend: Legend,
    target: Callable[[dict[str, Any]], Mapping[str, object]] | None,
) -> list[Markup]:
    area = "area_km2" if "area_km2" in patches else "area"
    # A click finds the place, so where columns run out, coordinates give way.
    patches = patches[sorted(patches, key=lambda name: name.endswith(_COORDINATES))]
    return [
        section("Regions", table(regions, legend, MOST_ROWS, "regions.csv"), *map(note, notes_on(regions))),
        section("Patches", table(patches, legend, MOST_ROWS, "patches.csv", largest=area, target=target)),
    ]


def warnings_section(run: Mapping[str, Any]) -> Markup:
    return section("Warnings", bullets(run.get("warnings") or []), kind="wide warning")


def run_sections(run: Mapping[str, Any]) -> list[Markup]:
    """All of run.json. Entries with no card of their own go in the last."""
    rest = {name: value for name, value in run.items() if name != "warnings"}
    source = rest.pop("input") if isinstance(rest.get("input"), Mapping) else {}
    choices = [
        census_section(rest.pop("census", None)),
        scale_section(rest.pop("scale", None), rest.pop("noise", None)),
    ]
    parameters = {
        name: each for name, each in (rest.pop("parameters", None) or {}).items() if name != "model"
    }
    energy = np.array([rest.pop("energy", None) or []], dtype=float)
    chart = line_chart(
        energy, css_colours(2)[:1], [str(i + 1) for i in range(energy.size)], "Energy at each step", width=480
    )
    names = ("converged", "steps", "events", "repairs") if "converged" in rest else ()
    outcome = {name: rest.pop(name) for name in names if name in rest}
    described = {name: value for name, value in source.items() if name != "reading"}
    return [
        section("How the file was read", facts(described), bullets(source.get("reading") or []), kind="half"),
        *choices,
        section("Convergence", chart, facts(outcome), kind="half"),
        section("Parameters", facts(parameters), kind="half"),
        section("Run", facts(rest), kind="half"),
    ]
