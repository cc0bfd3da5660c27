"""What `assess` returns, and the folder that it writes."""

from __future__ import annotations

import html
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from geoseg._version import __version__
from geoseg.analysis.assessment.accuracy import Tables
from geoseg.api.assess_points import USED, Screened
from geoseg.api.mapped import Mapped, check_analysis_folder
from geoseg.io.writers.csv_file import write_csv
from geoseg.io.writers.folder import MARKER, staged_folder
from geoseg.io.writers.json_file import write_json

FORMAT_VERSION = 1
_TABLES = ("areas", "matrix", "accuracy", "cells", "strata", "statuses")
_ZONE_TABLES = ("zones", "zone_accuracy", "zone_cells")


class Assessment:
    """A map's accuracy and adjusted areas. Limits are of 95% intervals. Each table is saved under its name.

    Attributes:
        areas: For each region, `mapped_area_km2` and the estimate `area_km2`, with its limits.
        matrix: The error matrix in shares of the area. Rows are the map's regions, and columns the reference.
        accuracy: Overall, user's and producer's accuracy, with limits.
        cells: The matrix as a row for each cell, with limits and the number of points.
        strata: Each stratum's area, and the points that were drawn and used in it.
        statuses: Each point, with the map's region, the reference, and whether it was used or why not.
        zones: As `areas`, for each zone. It is None without zones, as are `zone_accuracy` and `zone_cells`.
        methods: The design and the analysis, as a paragraph for a methods section.

    Example:
        >>> import geoseg, numpy as np, xarray as xr
        >>> lat, lon = np.arange(0.5, 20), np.arange(0.5, 30)
        >>> field = xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon})
        >>> seg = geoseg.segment(field, thresholds=5)
        >>> points = seg.sample(100, seed=1)
        >>> points["reference"] = (points.geometry.y > 7).astype(int)
        >>> areas = seg.assess(points).areas
        >>> (areas["area_km2"] > areas["mapped_area_km2"]).tolist()
        [True, False]
    """

    def __init__(
        self,
        mapped: Mapped,
        screened: Screened,
        whole: Tables,
        by_zone: dict[str, Tables],
        methods: str,
        interval: str,
        warnings: Sequence[str],
        inputs: Sequence[Path],
    ) -> None:
        self._mapped, self._screened, self._inputs = mapped, screened, inputs
        self._interval, self._warnings, self.methods = interval, list(warnings), methods
        self.areas, self.accuracy, self.cells = map(self._named, whole)
        self.matrix = whole.cells.pivot(index="region", columns="reference", values="share")
        self.strata, self.statuses = _strata(screened, mapped), _statuses(screened)
        self.zones, self.zone_accuracy, self.zone_cells = (
            self._named(_stacked({name: tables[place] for name, tables in by_zone.items()}))
            if by_zone
            else None
            for place in range(len(whole))
        )

    def save(self, path: str | os.PathLike[str], *, plots: bool = True) -> None:
        """Write the tables to a folder, whole or not at all.

        Args:
            path: The folder. It may be new or empty, or hold an earlier output of the same kind.
            plots: Whether to draw the pictures and the report too.

        Example:
            >>> import geoseg, numpy as np, xarray as xr
            >>> lat, lon = np.arange(0.5, 20), np.arange(0.5, 30)
            >>> field = xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon})
            >>> seg = geoseg.segment(field, thresholds=5)
            >>> points = seg.sample(100, seed=1)
            >>> points["reference"] = (points.geometry.y > 7).astype(int)
            >>> import pathlib, tempfile
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     seg.assess(points).save(folder, plots=False)
            ...     pathlib.Path(folder, "areas.csv").exists()
            True
        """
        tables = {name: getattr(self, name) for name in (*_TABLES, *_ZONE_TABLES)}
        tables = {name: table for name, table in tables.items() if table is not None}
        check_assessment_folder(path, plots, self.zones is not None, self._inputs)
        with staged_folder(path, self._inputs) as folder:
            matrix = self._named(self.matrix.add_prefix("reference_").reset_index())
            for name, table in (tables | {"matrix": matrix}).items():
                write_csv(folder / f"{name}.csv", table)
            if plots:
                self._write_pictures(folder, tables)
            write_json(folder / MARKER, self._record())

    def __repr__(self) -> str:
        return f"<geoseg.Assessment: {summary_of(self)}>\n{self.areas.to_string(index=False)}"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(summary_of(self))}</p>{self.areas.to_html(index=False)}"

    def _write_pictures(self, folder: Path, tables: dict[str, pd.DataFrame]) -> None:
        from geoseg.view.maps.points import save_points_map
        from geoseg.view.report.assessment import write_assessment_report

        mapped, run, picture = self._mapped, self._record(), folder / "map.png"
        title, shapes = f"Assessment of {mapped.title}", mapped.classified
        used = self.statuses[self.statuses["status"] == USED]
        save_points_map(
            shapes, shapes.known, mapped.legend, mapped.body, used, title, run["summary"], picture
        )
        write_assessment_report(tables, mapped.legend, run, title, picture, folder / "report.html")

    def _named(self, table: pd.DataFrame) -> pd.DataFrame:
        if names := self._mapped.classified.names:
            table.insert(list(table).index("region") + 1, "name", table["region"].astype(object).map(names))
        return table

    def _record(self) -> dict[str, Any]:
        mapped, screened = self._mapped, self._screened
        return {
            "format_version": FORMAT_VERSION,
            "kind": "assessment",
            "geoseg_version": __version__,
            "result": {"title": mapped.title, "path": mapped.path, "fingerprint": mapped.fingerprint},
            "inputs": self._inputs,
            "design": screened.kind,
            "seeds": [each.seed for each in screened.samples],
            "interval": self._interval,
            "points": screened.points["status"].value_counts().to_dict(),
            "summary": summary_of(self),
            "methods": self.methods,
            "warnings": self._warnings,
        }


def summary_of(assessment: Assessment) -> str:
    statuses, overall = assessment.statuses["status"], assessment.accuracy.iloc[0]
    points = f"{statuses.eq(USED).sum():,} of {len(statuses):,} points"
    if assessment._screened.kind == "unknown":
        return f"Agreement {overall['accuracy']:.1%}, from {points}, which are no probability sample"
    limits = f"{overall['accuracy_low']:.1%} to {overall['accuracy_high']:.1%}"
    return f"Overall accuracy {overall['accuracy']:.1%} ({limits}), from {points}"


def check_assessment_folder(
    path: str | os.PathLike[str], plots: bool, zones: bool, inputs: Iterable[Any]
) -> None:
    names = [f"{name}.csv" for name in (*_TABLES, *(_ZONE_TABLES if zones else ()))]
    check_analysis_folder(path, "assessment", names, plots, inputs)


def _stacked(by_zone: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(by_zone, names=["zone"]).reset_index("zone").reset_index(drop=True)


def _strata(screened: Screened, mapped: Mapped) -> pd.DataFrame:
    strata, points = screened.strata, screened.points
    used = points[points["status"] == USED]
    shares = strata["area"] / strata["area"].sum()
    columns = {
        "region": strata["region"].astype("Int64").where(strata["region"] >= 0),
        "doubt": strata["doubt"],
        "area_km2": strata["area"] if screened.samples else shares * mapped.areas.sum(),
        "fraction": shares,
    }
    for name, rows in (
        ("points", points),
        ("used", used),
        ("errors", used[used["region"] != used["reference"]]),
    ):
        columns[name] = rows["stratum"].value_counts().reindex(strata.index, fill_value=0)
    table = pd.DataFrame(columns).rename_axis("stratum").reset_index()
    return table if screened.kind == "doubt" else table.drop(columns="doubt")


def _statuses(screened: Screened) -> pd.DataFrame:
    table = screened.points[["point", "lon", "lat", "stratum", "region", "label", "reference", "status"]]
    return table.assign(
        **{name: table[name].astype("Int64").where(table[name] >= 0) for name in ("region", "reference")}
    )
