"""What the results for a raster and for a mesh have in common, and the folder that they write."""

from __future__ import annotations

import copy
import os
from abc import abstractmethod
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from geoseg._errors import InputError
from geoseg.api.questions import Questions
from geoseg.api.results.findings import REASONS, warn_of_miscounts
from geoseg.api.results.gaps_and_specks import warn_of_wide_gaps
from geoseg.api.results.pictures import Pictures
from geoseg.api.run import Run
from geoseg.compiled.threads import side_by_side
from geoseg.io.writers.csv_file import write_csv
from geoseg.io.writers.folder import check_destination, optional_files, staged_folder
from geoseg.io.writers.geojson import write_geojson
from geoseg.io.writers.json_file import write_json
from geoseg.io.writers.zones import write_zones
from geoseg.model.settings import finite_array
from geoseg.model.thresholds.division import Division

if TYPE_CHECKING:
    import geopandas


class Result(Pictures):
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

    def to_geodataframe(
        self, layer: Literal["regions", "contours", "bounds"] = "regions"
    ) -> geopandas.GeoDataFrame:
        """The patches as polygons, the contours as lines, or the regions' inner and outer bounds."""
        import geopandas

        if layer not in ("regions", "contours", "bounds"):
            raise InputError(f"The layer is {layer!r}. Give 'regions', 'contours' or 'bounds'.")
        geometries, table = self._layer(layer)
        return geopandas.GeoDataFrame(table, geometry=geometries.copy(), crs=self._outlines.body.crs)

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
