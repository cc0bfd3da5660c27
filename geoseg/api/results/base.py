"""What the results for a raster and for a mesh have in common: the record, the pictures and the folder."""

from __future__ import annotations

import copy
import html
import os
from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from geoseg._errors import InputError
from geoseg._version import __version__
from geoseg.api.questions import Questions
from geoseg.api.results.doubts import Doubts
from geoseg.api.results.findings import REASONS, census_record, noise_record, scale_record, warn_of_miscounts
from geoseg.api.results.gaps_and_specks import warn_of_wide_gaps
from geoseg.api.run import Run
from geoseg.api.step import Step
from geoseg.compiled.threads import side_by_side
from geoseg.io.writers.csv_file import write_csv
from geoseg.io.writers.folder import check_destination, optional_files, staged_folder
from geoseg.io.writers.geojson import write_geojson
from geoseg.io.writers.json_file import plain, write_json
from geoseg.io.writers.zones import write_zones
from geoseg.model.settings import finite_array
from geoseg.model.thresholds.division import Division
from geoseg.view.words import counted

if TYPE_CHECKING:
    import geopandas
    from matplotlib.axes import Axes

    from geoseg.view.content import Content

FORMAT_VERSION = 1


class Result(Doubts):
    """The base of `Segmentation` and `MeshSegmentation`."""

    _formats: tuple[str, ...] = ("gpkg",)

    def __init__(
        self, run: Run, source: dict[str, Any], options: dict[str, Any], questions: Questions
    ) -> None:
        self._run, self._source, self._options, self._questions = run, source, options, questions
        self._km = "_km" if run.body else ""
        self._length_unit = run.body.radius_km if run.body else 1.0
        self._warn_of_empty(~run.outcome.occupied)
        if isinstance(run.problem.evidence, Division) and not (run.settings.plain or questions.least_area):
            warn_of_miscounts(
                run.journal, run.problem.evidence.counted_shares(), self._region_statistics.areas, self._km
            )

    @property
    @abstractmethod
    def labels(self) -> Any: ...

    @property
    def converged(self) -> bool:
        """Whether the curves settled, and did not just run out of steps."""
        return self._run.outcome.converged

    @property
    def energy(self) -> NDArray[np.float64]:
        """The energy after each step. Step 0 lays the starting curves."""
        return self._run.outcome.energy.copy()

    @property
    def events(self) -> dict[str, int]:
        """How often each change of topology happened."""
        return dict(self._run.outcome.events)

    @property
    def parameters(self) -> dict[str, Any]:
        """Every parameter as used, whether it was given or chosen from the data."""
        run, order = self._run, np.argsort(self._region_numbers)
        model = run.problem.parameters(run.outcome.term)
        by_region = {name: np.array(model[name])[order] for name in ("lam", "mu", "region_values")}
        chosen = {
            "n_regions": run.settings.n_regions,
            f"scale{self._km}": run.problem.scale * self._length_unit,
            "scale_rule": run.settings.scale_rule,
            "by": run.settings.by,
            f"background{self._km}": run.settings.background and run.settings.background * self._length_unit,
            f"smooth{self._km}": self._smoothing() * self._length_unit,
            "color": run.values.color,
            "log": run.values.log,
        }
        steps = {"time_step": run.settings.time_step, "max_steps": run.settings.max_steps}
        return plain(chosen | self._options | dict(self._questions.described) | model | by_region | steps)

    def to_geodataframe(
        self, layer: Literal["regions", "contours", "bounds"] = "regions"
    ) -> geopandas.GeoDataFrame:
        """The patches as polygons, the contours as lines, or the regions' inner and outer bounds."""
        import geopandas

        if layer not in ("regions", "contours", "bounds"):
            raise InputError(f"The layer is {layer!r}. Give 'regions', 'contours' or 'bounds'.")
        geometries, table = self._layer(layer)
        return geopandas.GeoDataFrame(table, geometry=geometries.copy(), crs=self._outlines.body.crs)

    def plot(
        self, what: str = "original", *, ax: Axes | None = None, step: Step | None = None, **options: Any
    ) -> Axes:
        """Draw "original", "regions" or "restored" with the contours, or "energy". Returns the axes.

        A map takes a cartopy `projection`. A mesh takes `elevation`, `azimuth` and `up`.
        With a `step` that the callback was given, its contours are drawn in place of the final ones.
        """
        if what == "energy":
            from geoseg.view.energy import draw_energy

            return draw_energy(self.energy, ax)
        if what not in ("original", "regions", "restored"):
            raise InputError(f"Cannot plot {what!r}. Give 'original', 'regions', 'restored' or 'energy'.")
        if not isinstance(step, Step | None):
            raise InputError(f"The step is {step!r}. Give one of those that the callback was called with.")
        return self._draw(what, ax, step, options)

    def plot_globes(self, what: Any = "original", *, sides: Any = None) -> list[Axes]:
        """Draw globes that face each (longitude, latitude) in `sides`. Returns their axes."""
        from geoseg.view.maps.figures import draw_globes

        return draw_globes(self._content, what, sides=sides)

    def animate(self, path: str | os.PathLike[str]) -> None:
        """Write a GIF of the curves evolving on the map."""
        from geoseg.api.results.frames import map_frames
        from geoseg.view.maps.animation import save_evolution

        save_evolution(self._content, map_frames(self._run.replay(), self._outlines.body), path)

    def save(self, path: str | os.PathLike[str], *, plots: bool = True, formats: Iterable[str] = ()) -> None:
        """Write the output folder, whole or not at all. `formats` may add "gpkg", "geotiff" and "zarr"."""
        formats = {formats} if isinstance(formats, str) else set(map(str, formats or ()))
        self._check_formats(formats)
        check_destination(path, optional_files(plots, formats))
        with staged_folder(path) as folder:
            with self._run.journal.stage("writing"):
                self._work_ahead()
                side_by_side(
                    partial(self._write_tables, folder, formats), partial(self._write_fields, folder, formats)
                )
            if plots:
                with self._run.journal.stage("pictures"):
                    self._write_pictures(folder)
            write_json(folder / "run.json", self._record())

    def __repr__(self) -> str:
        return f"<geoseg.{type(self).__name__}: {self._headline()}>\n{self.regions.to_string(index=False)}"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self._headline())}</p>{self.regions.to_html(index=False)}"

    @property
    @abstractmethod
    def _fields(self) -> Any:
        """The dataset that the maps show."""

    @abstractmethod
    def _smoothing(self) -> Any:
        """The length of the default restoration, in the surface's units."""

    @abstractmethod
    def _write_fields(self, folder: Path, formats: set[str]) -> None: ...

    def _warn_of_empty(self, is_empty: NDArray[np.bool_]) -> None:
        empty = np.sort(self._region_numbers[is_empty])
        if len(empty) and self._run.settings.fits_values:
            self._run.journal.warn(
                f"Region{'s' if len(empty) > 1 else ''} {', '.join(map(str, empty))} came out empty "
                "at this scale. Ask for fewer, or give a smaller scale."
            )

    def _check_formats(self, formats: set[str]) -> None:
        if unknown := formats - set(self._formats):
            raise InputError(
                f"Cannot write {min(unknown)!r} for this input. Choose from {', '.join(self._formats)}."
            )

    def _measure_patches(self) -> pd.DataFrame:
        if self._questions.widest_gap is None:
            warn_of_wide_gaps(self._outlines, self._ground.pixel_degrees, self._run.journal)
        names = "area_km2", "perimeter_km", "centroid_lon", "centroid_lat"
        return pd.DataFrame({name: getattr(self._outlines, name) for name in names}, self._outlines.patches)

    def _lengths_by_patch(self, smooth: ArrayLike | None) -> Any:
        """A smoothing length in the surface's units, or one for each of the engine's patches."""
        if smooth is None:
            return None
        lengths = checked_smoothing(smooth, self._run.settings.n_regions) / self._length_unit
        return lengths[self._regions_of_patches[:-1]] if lengths.ndim else float(lengths)

    def _layer(self, layer: str) -> tuple[NDArray, pd.DataFrame]:
        outlines = self._outlines
        if layer == "bounds":
            return self._bounds[0], self._bounds[1].copy()
        if layer == "regions":
            return self._polygons, self.patches
        left, right = (self._regions_of_patches[side].astype(int) for side in (outlines.left, outlines.right))
        return outlines.contours, pd.DataFrame(
            {"left": left, "right": right, "length_km": outlines.length_km}
        )

    def _work_ahead(self) -> None:
        """Make what both the tables and the fields need, since two threads then write them."""
        _ = self._patch_numbers

    def _write_tables(self, folder: Path, formats: set[str]) -> None:
        write_csv(folder / "regions.csv", self.regions)
        write_csv(folder / "patches.csv", self.patches)
        if self._questions.zones:
            write_zones(folder, self._zone_table, self._zone_outlines)
        if self._run.body or "gpkg" in formats:
            self._write_layers(folder, "gpkg" in formats)

    def _write_layers(self, folder: Path, geopackage: bool) -> None:
        for layer in ("regions", "contours", *(["bounds"] if self._run.belief else [])):
            geometries, table = self._layer(layer)
            write_geojson(folder / f"{layer}.geojson", geometries, table)
            if geopackage:
                from geoseg.io.writers.geopackage import write_geopackage

                crs = self._outlines.body.crs
                write_geopackage(folder / "regions.gpkg", geometries, table, layer, crs, layer == "contours")

    @property
    def _content(self) -> Content:
        from geoseg.view.content import Content, ZoneContent

        contours, on_earth = list(self._outlines.contours), self._outlines.body.is_earth
        zones = ZoneContent(self._zone_table, self._zone_outlines) if self._questions.zones else None
        return Content(
            self._fields,
            self.regions,
            self.patches,
            contours,
            self._record(),
            self._run.values.log,
            on_earth,
            zones,
        )

    def _draw(self, what: Any, ax: Axes | None, step: Step | None, options: dict[str, Any]) -> Axes:
        from geoseg.api.results.frames import map_frames
        from geoseg.view.maps.figures import draw_map

        content = self._content
        if step:
            content = replace(content, contours=map_frames([step], self._outlines.body)[0])
        return draw_map(content, what, ax=ax, **options)

    def _write_pictures(self, folder: Path) -> None:
        from geoseg.view.maps.figures import save_map
        from geoseg.view.report.sections import write_report

        content = self._content
        save_map(content, folder / "map.png")
        write_report(content, folder / "report.html")

    def _record(self) -> dict[str, Any]:
        outcome, journal = self._run.outcome, self._run.journal
        return {
            "format_version": FORMAT_VERSION,
            "geoseg_version": __version__,
            "input": self._source,
            "parameters": self.parameters,
            "scale": scale_record(self._run.problem.choice, self._length_unit, self._km),
            "noise": noise_record(self._run.problem, self._length_unit, self._km),
            **census_record(self._run.census),
            "converged": outcome.converged,
            "steps": len(outcome.energy),
            "energy": outcome.energy.tolist(),
            "events": outcome.events,
            "repairs": outcome.repairs,
            "seconds": {stage: round(seconds, 3) for stage, seconds in journal.seconds.items()},
            "warnings": [*self._questions.repairs, *journal.warnings],
        }

    def _headline(self) -> str:
        run = self._run
        ending = "converged" if self.converged else "did not converge"
        return (
            f"{run.values.name} in {counted(run.settings.n_regions, 'region', 'regions')} "
            f"and {counted(len(self._patch_table), 'patch', 'patches')}, "
            f"at a scale of {run.problem.scale * self._length_unit:.4g}{self._km.replace('_', ' ')}; "
            f"{ending} in {len(run.outcome.energy)} steps"
        )


def with_input_facts(result: Result, **facts: Any) -> Result:
    """The same result, with more to say under `input` in its run.json."""
    noted = copy.copy(result)
    noted._source = result._source | facts
    return noted


def input_facts(result: Result) -> dict[str, Any]:
    """What its run.json says under `input`."""
    return dict(result._source)


def account_of(result: Result) -> list[str]:
    """Plain lines on how the input was read, and on what was found."""
    reason = REASONS[result._run.problem.choice.reason]
    return [*result._source["reading"], f"{result._headline()}.", *([reason] if reason else [])]


def checked_smoothing(smooth: ArrayLike, n_regions: int) -> NDArray[np.float64]:
    lengths = finite_array("The smoothing length", smooth)
    if lengths.shape not in {(), (n_regions,)} or lengths.min() < 0:
        raise InputError(
            f"The smoothing length is {smooth!r}. "
            f"Give a length of 0 or more, or one for each of the {n_regions} regions."
        )
    return lengths
