"""What `compare` returns, and the folder that it writes."""

from __future__ import annotations

import html
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from geoseg._errors import InputError
from geoseg._version import __version__
from geoseg.analysis.change.agreement import Agreement
from geoseg.analysis.change.overlay import Overlay
from geoseg.api.compared import Side
from geoseg.api.journal import Journal
from geoseg.api.mapped import check_analysis_folder
from geoseg.io.writers.csv_file import write_csv
from geoseg.io.writers.folder import MARKER, staged_folder
from geoseg.io.writers.geojson import write_geojson
from geoseg.io.writers.json_file import write_json
from geoseg.view.legend import Legend

if TYPE_CHECKING:
    import geopandas

FORMAT_VERSION = 1
_FILES = ("transitions.csv", "scores.csv", "change.geojson")


class Comparison:
    """As `compare` returns it. Change and error are counted only on the ground that both observed.

    Example:
        >>> import geoseg, numpy as np, xarray as xr
        >>> lat, lon = np.arange(0.5, 20), np.arange(0.5, 30)
        >>> field = xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon})
        >>> before, after = (geoseg.segment(field + rise, thresholds=10) for rise in (0, 2))
        >>> geoseg.compare(before, after).scores["iou"].round(1).tolist()
        [0.8, 0.8]
    """

    def __init__(
        self,
        a: Side,
        b: Side,
        found: Overlay | Agreement,
        reference: str | None,
        journal: Journal,
        inputs: Sequence[Path],
    ) -> None:
        """`reference` is "a" or "b" if that side is taken for the truth."""
        self._sides, self._found, self._reference = {"a": a, "b": b}, found, reference
        self._journal, self._inputs = journal, inputs
        first, last = (a, b) if reference == "a" else (b, a)
        self._names = {**first.classified.names, **last.classified.names}

    @property
    def transitions(self) -> pd.DataFrame:
        """The km², or the points, that are in each region of A and each of B, as in transitions.csv."""
        return self._found.transitions.copy()

    @property
    def scores(self) -> pd.DataFrame:
        """A row for each region, as in scores.csv."""
        scores = self._found.scores.copy()
        if self._names:
            scores.insert(1, "name", scores["region"].map(self._names))
        return scores.assign(**self._errors()) if self._reference else scores

    @property
    def observed_km2(self) -> dict[str, float]:
        """The area that "both", "only_a" and "only_b" observed."""
        if isinstance(self._found, Agreement):
            raise InputError("Points observe no area. Their numbers are in `transitions`.")
        return dict(self._found.observed_km2)

    def to_geodataframe(self) -> geopandas.GeoDataFrame:
        """The polygons or points where the two differ, as in change.geojson.

        Returns:
            A GeoDataFrame in longitude and latitude, with areas in km².

        Example:
            >>> import geoseg, numpy as np, xarray as xr
            >>> lat, lon = np.arange(0.5, 20), np.arange(0.5, 30)
            >>> field = xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon})
            >>> before, after = (geoseg.segment(field + rise, thresholds=10) for rise in (0, 2))
            >>> geoseg.compare(before, after).to_geodataframe()[["from_region", "to_region"]].values.tolist()
            [[0, 1]]
        """
        import geopandas

        shapes, table = self._found.changes
        return geopandas.GeoDataFrame(table.copy(), geometry=shapes.copy(), crs=self._found.body.crs)

    def save(self, path: str | os.PathLike[str], *, plots: bool = True) -> None:
        """Write the output folder, whole or not at all.

        Args:
            path: The folder. It may be new or empty, or hold an earlier output of the same kind.
            plots: Whether to draw the pictures and the report too.

        Example:
            >>> import geoseg, numpy as np, xarray as xr
            >>> lat, lon = np.arange(0.5, 20), np.arange(0.5, 30)
            >>> field = xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon})
            >>> before, after = (geoseg.segment(field + rise, thresholds=10) for rise in (0, 2))
            >>> import pathlib, tempfile
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     geoseg.compare(before, after).save(folder, plots=False)
            ...     pathlib.Path(folder, "scores.csv").exists()
            True
        """
        check_comparison_folder(path, plots, self._inputs)
        with staged_folder(path, self._inputs) as folder:
            with self._journal.stage("writing"):
                write_csv(folder / "transitions.csv", self.transitions)
                write_csv(folder / "scores.csv", self.scores)
                write_geojson(folder / "change.geojson", *self._found.changes)
            if plots:
                with self._journal.stage("pictures"):
                    self._write_pictures(folder)
            write_json(folder / MARKER, self._record())

    def __repr__(self) -> str:
        return f"<geoseg.Comparison: {self._headline()}>\n{shown_scores(self).to_string(index=False)}"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self._headline())}</p>{shown_scores(self).to_html(index=False)}"

    def _errors(self) -> dict[str, Any]:
        """By region."""
        regions = self._found.regions
        shared = self._found.transitions.set_index(["from_region", "to_region"]).iloc[:, 0].unstack()
        shared = shared.reindex(index=regions, columns=regions, fill_value=0).reset_index(drop=True)
        amounts = shared.to_numpy().T if self._reference == "a" else shared.to_numpy()
        right, mapped, true = map(pd.Series, (amounts.diagonal(), amounts.sum(axis=1), amounts.sum(axis=0)))
        unit = "points" if isinstance(self._found, Agreement) else "km2"
        errors = {f"commission_{unit}": mapped - right, f"omission_{unit}": true - right}
        return errors | {"users_accuracy": right / mapped, "producers_accuracy": right / true}

    def _write_pictures(self, folder: Path) -> None:
        from geoseg.view.maps.change import change_summary, change_title, save_change_map
        from geoseg.view.maps.points import save_points_map
        from geoseg.view.report.change import write_change_report

        found, run, picture = self._found, self._record(), folder / "map.png"
        legend = self._legend()
        if isinstance(found, Agreement):
            save_points_map(
                found.map,
                found.regions,
                legend,
                found.body,
                found.points,
                change_title(run),
                change_summary(run),
                picture,
            )
        else:
            save_change_map(found, legend, run, picture)
        write_change_report(found, legend, shown_scores(self), run, picture, folder / "report.html")

    def _legend(self) -> Legend:
        """For the regions of both sides in order, with a result's own colours if it has all of them."""
        regions = self._found.regions
        own = [
            side.legend for side in self._sides.values() if side.legend and side.legend.count == len(regions)
        ]
        names = [self._names.get(each, f"region {each}") for each in regions]
        return Legend(len(regions), names, own[0].own_colours if own else None)

    def _headline(self) -> str:
        run = self._record()
        if isinstance(self._found, Agreement):
            return f"The map is wrong at {run['wrong_points']:,} of {run['points']:,} points"
        both, only_a, only_b = map(_area, self.observed_km2.values())
        return (
            f"{_area(run['changed_km2'])} km² {'mapped wrongly' if self._reference else 'changed'}, "
            f"of {both} km² that both observed. Only A observed {only_a} km², and only B {only_b} km²"
        )

    def _record(self) -> dict[str, Any]:
        found = self._found
        sides = {
            name: {"title": side.title, "kind": side.kind, "path": side.path, "reading": side.reading}
            for name, side in self._sides.items()
        }
        amounts = (
            {"points": len(found.points), "wrong_points": len(found.changes[1])}
            if isinstance(found, Agreement)
            else {"observed_km2": self.observed_km2, "changed_km2": float(found.changes[1]["area_km2"].sum())}
        )
        return {
            "format_version": FORMAT_VERSION,
            "kind": "comparison",
            "geoseg_version": __version__,
            **sides,
            "reference": self._reference,
            "body": found.body.name,
            **amounts,
            "seconds": {stage: round(seconds, 3) for stage, seconds in self._journal.seconds.items()},
            "warnings": list(self._journal.warnings),
        }


def shown_scores(comparison: Comparison) -> pd.DataFrame:
    """Against a reference, without the columns that speak of change."""
    of_change = ["change_km2", "gained_km2", "lost_km2"] if comparison._reference else []
    return comparison.scores.drop(columns=of_change, errors="ignore")


def account_of(comparison: Comparison) -> list[str]:
    """Plain lines on how the references were read, and on what was found."""
    sides = comparison._sides.items()
    return [
        *(f"{name.upper()}: {line}" for name, side in sides for line in side.reading),
        f"{comparison._headline()}.",
    ]


def check_comparison_folder(path: str | os.PathLike[str], plots: bool, inputs: Iterable[Any]) -> None:
    check_analysis_folder(path, "comparison", _FILES, plots, inputs)


def _area(km2: float) -> str:
    return f"{km2:,.0f}" if km2 >= 1000 else f"{km2:.4g}"
