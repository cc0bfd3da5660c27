"""What the tables say besides areas and means: shapes, extremes, other fields and zones."""

from abc import abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from geoseg.analysis.layers import Ground, Layer
from geoseg.analysis.shapes import measure_shapes
from geoseg.analysis.tally import Tally, tally_across
from geoseg.analysis.zones import NO_ZONE_HAS_DATA, Overlay, Zones
from geoseg.api.questions import Questions
from geoseg.api.results.members import Members
from geoseg.api.results.tables import Tables
from geoseg.earth.polygons.patches import Outlines

# Of a pixel. The zones' outlines are kept for the pictures only.
_OUTLINE_TOLERANCE = 0.1


class Answers(Tables):
    _questions: Questions

    @property
    def regions(self) -> pd.DataFrame:
        """A row for each region, as in regions.csv."""
        regions, count = self._regions_of_patches[:-1], self._run.settings.n_regions
        tallies = {name: each.pooled(regions, count) for name, each in self._tallies.items()}
        return _with_tallies(super().regions, tallies, slice(None))

    @property
    def patches(self) -> pd.DataFrame:
        """A row for each patch, as in patches.csv: by region, and then from large to small."""
        table = _with_tallies(super().patches, self._tallies, self._patch_table.index)
        return table.join(self._details.drop(columns=table.columns, errors="ignore"))

    @property
    def zones(self) -> pd.DataFrame | None:
        """A row for each region in each zone, as in zones.csv, if zones were given."""
        return self._zone_table.copy() if self._questions.zones else None

    @property
    @abstractmethod
    def _outlines(self) -> Outlines: ...

    @property
    @abstractmethod
    def _ground(self) -> Ground:
        """Of the engine's samples, on the globe."""

    @property
    @abstractmethod
    def _members(self) -> Members: ...

    @abstractmethod
    def _own_tally(self, layer: Layer) -> Tally | None:
        """By patch, if the layer is on the input's own grid or mesh."""

    @abstractmethod
    def _patches_at(self, lon: NDArray, lat: NDArray) -> NDArray:
        """The patch at points, and -1 where data are missing."""

    @abstractmethod
    def _places_of(self, samples: NDArray) -> dict[str, NDArray]:
        """The coordinates of samples, by the endings of their columns."""

    def _measure_shapes(self) -> pd.DataFrame:
        """In the order of the table of patches."""
        return measure_shapes(self._polygons, self._outlines.body)

    @property
    def _polygons(self) -> NDArray:
        """In the order of the table of patches."""
        return self._outlines.polygons[np.searchsorted(self._outlines.patches, self._patch_table.index)]

    @cached_property
    def _details(self) -> pd.DataFrame:
        shapes, values, table = self._measure_shapes(), self._run.values, self._patch_table
        if values.band_names:
            return shapes
        extremes = self._members.extremes(self._shown_rows[:, 0], self._table_statistics.means[:, 0])
        for name, found in zip(("min", "max"), extremes, strict=True):
            # A sliver that holds no sample has one value, its mean.
            samples = found[table.index]
            shapes[name] = np.where(samples < 0, table["mean"], self._shown_rows[samples, 0])
            for ending, place in self._places_of(samples.clip(0)).items():
                shapes[f"{name}_{ending}"] = np.where(samples < 0, shapes[f"inner_{ending}"], place)
        return shapes

    @property
    def _bands(self) -> Iterable[Any]:
        """The input's values by sample, for each band."""
        return self._run.values.rows.T

    @property
    def _shown_rows(self) -> NDArray:
        """The values that the tables describe."""
        return self._run.values.rows

    @cached_property
    def _tallies(self) -> dict[str, Tally]:
        with self._run.journal.stage("statistics"):
            tallies = {layer.name: self._tally(layer) for layer in self._questions.others}
        for name, tally in tallies.items():
            if not tally.areas.any():
                self._run.journal.warn(
                    f"{name} has no values where the input has, so its statistics are empty."
                )
        return tallies

    def _tally(self, layer: Layer) -> Tally:
        tally = self._own_tally(layer)
        if tally is None:
            valid = np.isfinite(self._shown_rows).all(axis=1)
            tally = tally_across(layer, self._ground, valid, self._patches_at, len(self._patch_regions))
        if not self._run.body:
            return tally
        # A patch that falls between the points takes the value at its own.
        patches = self._patch_table.index.to_numpy()
        missed = tally.areas[patches] == 0
        samples = layer.ground.samples_at(*self._details[["inner_lon", "inner_lat"]].to_numpy()[missed].T)
        areas = self._patch_table["area_km2"].to_numpy()[missed] / self._run.body.radius_km**2
        tally.add(patches[missed], areas, layer.of_samples(samples))
        return tally

    @cached_property
    def _zone_table(self) -> pd.DataFrame:
        assert self._questions.zones is not None
        return zone_table_of(self, self._questions.zones)

    @cached_property
    def _zone_outlines(self) -> NDArray:
        assert self._questions.zones is not None
        return shapely.simplify(self._questions.zones.shapes, _OUTLINE_TOLERANCE * self._ground.pixel_degrees)


def zone_table_of(result: Answers, zones: Zones) -> pd.DataFrame:
    run, outlines = result._run, result._outlines
    names = [f"mean_{name}" for name in run.values.band_names] or ["mean"]
    bands = [Layer(name, band, result._ground) for name, band in zip(names, result._bands, strict=True)]
    regions = result._regions_of_patches[outlines.patches]
    with run.journal.stage("zones"):
        overlay = Overlay(zones, outlines.polygons, regions, run.settings.n_regions, outlines.body)
        table = overlay.table(bands, result._questions.others)
    if not table["area_km2"].any():
        run.journal.warn(NO_ZONE_HAS_DATA)
    return table


def _with_tallies(table: pd.DataFrame, tallies: dict[str, Tally], rows: slice | pd.Index) -> pd.DataFrame:
    """A field that is also a band has its mean in the table already."""
    columns = {
        name: each[rows] for field, tally in tallies.items() for name, each in tally.columns(field).items()
    }
    return table.assign(**{name: column for name, column in columns.items() if name not in table})
