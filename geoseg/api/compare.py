"""What changed between two results, or how a result agrees with a reference."""

from __future__ import annotations

import html
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geoseg._errors import InputError
from geoseg._version import __version__
from geoseg.analysis.change.overlay import Overlay
from geoseg.api.compared import Side, open_side
from geoseg.api.journal import Journal
from geoseg.earth.body import Body
from geoseg.io.reading import listing
from geoseg.io.writers.csv_file import write_csv
from geoseg.io.writers.folder import MARKER, check_destination, optional_files, staged_folder
from geoseg.io.writers.geojson import write_geojson
from geoseg.io.writers.json_file import write_json

if TYPE_CHECKING:
    import geopandas

FORMAT_VERSION = 1
_FILES = (MARKER, "transitions.csv", "scores.csv", "change.geojson")


def compare(
    a: Any,
    b: Any,
    *,
    column: str | None = None,
    variable: str | None = None,
    time: Any = None,
    select: Mapping[str, Any] | None = None,
    nodata: float | None = None,
    crs: Any = None,
) -> Comparison:
    """Lay two maps of regions over each other, on any grids. Nothing is segmented again.

    Args:
        a: The earlier or the first: a result, its folder, polygons, or a raster of class numbers.
        b: The later or the second, of any of these kinds.
        column: The column of polygons that holds their region. The default is `region`.
        variable: For a raster of classes, as in `open_raster`. So are `time`, `select`, `nodata` and `crs`.

    Raises:
        InputError: If either cannot be read, or no ground was observed by both.
    """
    journal = Journal()
    reading = {"variable": variable, "time": time, "select": select, "nodata": nodata, "crs": crs}
    with journal.stage("reading"):
        first, second = (open_side(each, column, reading, journal) for each in (a, b))
    for kind, options in (("polygons", {"column": column}), ("raster", reading)):
        given = [name for name, value in options.items() if value is not None]
        if given and kind not in (first.kind, second.kind):
            what = "a raster of classes" if kind == "raster" else kind
            raise InputError(f"--{given[0]} is for {what}, and neither side is that. Leave it out.")
    if first.title == second.title and first.path and second.path:
        first, second = replace(first, title=first.path), replace(second, title=second.path)
    with journal.stage("overlay"):
        overlay = Overlay(first.classified, second.classified, _body_of(first, second))
    if not overlay.observed_km2["both"]:
        raise InputError(
            f"{first.title} and {second.title} observed no ground in common. Check their places."
        )
    _warn_if_unlike(first, second, journal)
    return Comparison(first, second, overlay, journal)


class Comparison:
    """As `compare` returns it. Change is counted only on the ground that both observed."""

    def __init__(self, a: Side, b: Side, overlay: Overlay, journal: Journal) -> None:
        self._sides, self._overlay, self._journal = {"a": a, "b": b}, overlay, journal

    @property
    def transitions(self) -> pd.DataFrame:
        """The area that went from each region of A to each of B, as in transitions.csv."""
        return self._overlay.transitions.copy()

    @property
    def scores(self) -> pd.DataFrame:
        """A row for each region, as in scores.csv."""
        return self._overlay.scores.copy()

    @property
    def observed_km2(self) -> dict[str, float]:
        """The area that "both", "only_a" and "only_b" observed."""
        return dict(self._overlay.observed_km2)

    def to_geodataframe(self) -> geopandas.GeoDataFrame:
        """The polygons of change, as in change.geojson."""
        import geopandas

        polygons, table = self._overlay.changes
        return geopandas.GeoDataFrame(table.copy(), geometry=polygons.copy(), crs=self._overlay.body.crs)

    def save(self, path: str | os.PathLike[str], *, plots: bool = True) -> None:
        """Write the output folder, whole or not at all."""
        check_comparison_folder(path, plots)
        with staged_folder(path) as folder:
            with self._journal.stage("writing"):
                write_csv(folder / "transitions.csv", self.transitions)
                write_csv(folder / "scores.csv", self.scores)
                write_geojson(folder / "change.geojson", *self._overlay.changes)
            if plots:
                from geoseg.view.maps.change import save_change_map
                from geoseg.view.report.change import write_change_report

                with self._journal.stage("pictures"):
                    save_change_map(self._overlay, self._record(), folder / "map.png")
                    write_change_report(
                        self._overlay, self._record(), folder / "map.png", folder / "report.html"
                    )
            write_json(folder / MARKER, self._record())

    def __repr__(self) -> str:
        return f"<geoseg.Comparison: {self._headline()}>\n{self.scores.to_string(index=False)}"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self._headline())}</p>{self.scores.to_html(index=False)}"

    def _headline(self) -> str:
        changed, (both, only_a, only_b) = (
            self._record()["changed_km2"],
            map(_area, self.observed_km2.values()),
        )
        return (
            f"{_area(changed)} km² changed, of {both} km² that both observed. "
            f"Only A observed {only_a} km², and only B {only_b} km²"
        )

    def _record(self) -> dict[str, Any]:
        sides = {
            name: {"title": side.title, "kind": side.kind, "path": side.path, "reading": side.reading}
            for name, side in self._sides.items()
        }
        return {
            "format_version": FORMAT_VERSION,
            "kind": "comparison",
            "geoseg_version": __version__,
            **sides,
            "body": self._overlay.body.name,
            "observed_km2": self.observed_km2,
            "changed_km2": float(self._overlay.changes[1]["area_km2"].sum()),
            "seconds": {stage: round(seconds, 3) for stage, seconds in self._journal.seconds.items()},
            "warnings": list(self._journal.warnings),
        }


def account_of(comparison: Comparison) -> list[str]:
    """Plain lines on how the references were read, and on what was found."""
    sides = comparison._sides.items()
    return [
        *(f"{name.upper()}: {line}" for name, side in sides for line in side.reading),
        f"{comparison._headline()}.",
    ]


def check_comparison_folder(path: str | os.PathLike[str], plots: bool) -> None:
    """A comparison replaces an earlier one, but never a result, which may be one of its own sides."""
    folder, kind = check_destination(path, [*_FILES, *optional_files(plots, ())]), "comparison"
    with suppress(OSError, ValueError, AttributeError):
        kind = json.loads((folder / MARKER).read_bytes()).get("kind")
    if kind != "comparison":
        raise InputError(f"{str(path)!r} holds a result, which would be lost. Choose another output folder.")


def _body_of(a: Side, b: Side) -> Body:
    """A reference is measured as the result is."""
    bodies = [side.body for side in (a, b) if side.kind == "result"] or [a.body]
    if not np.isclose(bodies[0].radius_km, bodies[-1].radius_km, 0.005):
        raise InputError(f"A is on {bodies[0].name} and B on {bodies[-1].name}. Give results on one body.")
    return bodies[0]


def _warn_if_unlike(a: Side, b: Side, journal: Journal) -> None:
    known, limits = (
        [side.classified.known for side in (a, b)],
        [side.parameters.get("thresholds") for side in (a, b)],
    )
    if known[0] != known[1]:
        journal.warn(
            f"A has the regions {listing(known[0])}, and B has {listing(known[1])}. They are matched by "
            "number, so check that a number means the same in both."
        )
    elif all(limits) and limits[0] != limits[1]:
        journal.warn(f"A is divided at {limits[0]} and B at {limits[1]}, so part of the change may be that.")
    if a.kind == b.kind == "result" and a.body != b.body:
        journal.warn(f"B was measured on {b.body.name}. All areas here are on A's {a.body.name}.")


def _area(km2: float) -> str:
    return f"{km2:,.0f}" if km2 >= 1000 else f"{km2:.4g}"
