"""The tables of a result, and their geometries. Everything here goes by public numbers."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.analysis.layers import Layer
from geoseg.analysis.tally import Tally
from geoseg.analysis.zones import NO_ZONE_HAS_DATA, Overlay, Zones
from geoseg.api.results.intervals import Intervals
from geoseg.api.results.parts import NO_INTERVALS
from geoseg.api.results.patches import Patches
from geoseg.api.results.statistics import Statistics

# Of a pixel. The zones' outlines are kept for the pictures only.
_OUTLINE_TOLERANCE = 0.1


class Tables:
    def __init__(self, patches: Patches, intervals: Intervals | None = None) -> None:
        self._patches, self._intervals, self._journal = patches, intervals, patches.journal
        self.legend = patches.legend
        self.layers: tuple[str, ...] = ("regions", "contours", *(["bounds"] if intervals else []))

    def regions(self) -> pd.DataFrame:
        patches, rows, count = self._patches, self._rows, self._patches.run.n_regions
        regions, (area, perimeter) = patches.public_regions[:-1], patches.measures.columns[:2]
        areas = np.bincount(rows["region"], rows[area], count)
        columns = {"region": np.arange(count), area: areas, "fraction": areas / areas.sum()}
        columns |= self._value_columns(patches.table_statistics.pooled(regions, count), slice(None))
        if patches.counted_shares is not None:
            columns[f"counted_{area}"] = patches.counted_shares * patches.measured_area
        if f"inferred_{area}" in rows:
            columns[f"inferred_{area}"] = np.bincount(rows["region"], rows[f"inferred_{area}"], count)
        columns["patches"] = np.bincount(rows["region"], minlength=count)
        columns[perimeter] = np.bincount(rows["region"], rows[perimeter], count)
        tallies = {name: each.pooled(regions, count) for name, each in self._tallies.items()}
        table = _with_tallies(pd.DataFrame(columns), tallies, slice(None))
        return self.legend.named(self._intervals.of_regions(table) if self._intervals else table)

    def patches(self) -> pd.DataFrame:
        table = _with_tallies(self._rows, self._tallies, self._rows.index)
        table = table.join(self._details.drop(columns=table.columns, errors="ignore"))
        table = self._intervals.of_patches(table) if self._intervals else table
        return self.legend.named(table.reset_index(drop=True))

    def count_patches(self) -> int:
        return len(self._patches.measures)

    def layer(self, name: str) -> tuple[NDArray, pd.DataFrame]:
        patches, outlines = self._patches, self._patches.outlines
        if name == "bounds":
            if self._intervals is None:
                raise InputError(NO_INTERVALS)
            shapes, table = self._intervals.bounds
            return shapes.copy(), self.legend.named(table.copy())
        if name == "regions":
            return patches.polygons(self._rows.index), self.patches()
        left, right = (patches.public_regions[side].astype(int) for side in (outlines.left, outlines.right))
        table = pd.DataFrame({"left": left, "right": right, "length_km": outlines.length_km})
        return outlines.contours.copy(), self.legend.named(table)

    def zones(self) -> tuple[pd.DataFrame, NDArray] | None:
        return self._zones and (self._zones[0].copy(), self._zones[1])

    def in_zones(self, zones: Zones) -> pd.DataFrame:
        patches, outlines = self._patches, self._patches.outlines
        names = [f"mean_{name}" for name in patches.values.band_names] or ["mean"]
        bands = [Layer(name, band, patches.ground) for name, band in zip(names, patches.bands, strict=True)]
        regions = patches.public_regions[outlines.patches]
        with self._journal.stage("zones"):
            overlay = Overlay(zones, outlines.polygons, regions, patches.run.n_regions, outlines.body)
            table = overlay.table(bands, patches.questions.others)
        if not table["area_km2"].any():
            self._journal.warn(NO_ZONE_HAS_DATA)
        return self.legend.named(table)

    @cached_property
    def patch_numbers(self) -> NDArray[np.int32]:
        """For each of the engine's patches, and then for patch -1. One with no valid area gets -1."""
        numbers = np.full(len(self._patches.public_regions), -1, np.int32)
        numbers[self._rows.index] = self._rows["patch"]
        return numbers

    @cached_property
    def _rows(self) -> pd.DataFrame:
        """By region, and then from large to small. Indexed by the engine's patches."""
        patches, table = self._patches, self._patches.measures.copy()
        table.insert(0, "region", patches.public_regions[table.index].astype(int))
        columns = self._value_columns(patches.table_statistics, table.index)
        for place, (name, column) in enumerate(columns.items(), 2):
            table.insert(place, name, column)
        if patches.inferred_shares is not None:
            area = table.columns[1]
            table[f"inferred_{area}"] = table[area] * np.nan_to_num(patches.inferred_shares[table.index])
        table = table.sort_values(["region", table.columns[1]], ascending=[True, False], kind="stable")
        table.insert(0, "patch", np.arange(len(table)))
        return table

    def _value_columns(self, statistics: Statistics, rows: Any) -> dict[str, NDArray]:
        suffixes = [f"_{name}" for name in self._patches.values.band_names] or [""]
        return {
            f"{kind}{suffix}": values[rows, band]
            for kind, values in (("mean", statistics.means), ("std", np.sqrt(statistics.variances)))
            for band, suffix in enumerate(suffixes)
        }

    @cached_property
    def _details(self) -> pd.DataFrame:
        """Shapes and extremes, indexed as the rows are."""
        rows = self._rows
        shapes = self._patches.shapes(rows).set_axis(rows.index)
        if self._patches.values.band_names:
            return shapes
        axes = ("lon", "lat") if "inner_lon" in shapes else "xyz"
        for name, found in zip(("min", "max"), self._patches.extremes().swapaxes(0, 1), strict=True):
            value, *places = found[rows.index].T
            # A sliver that holds no sample has one value, its mean.
            shapes[name] = np.where(np.isnan(value), rows["mean"], value)
            for axis, place in zip(axes, places, strict=True):
                shapes[f"{name}_{axis}"] = np.where(np.isnan(value), shapes[f"inner_{axis}"], place)
        return shapes

    @cached_property
    def _tallies(self) -> dict[str, Tally]:
        with self._journal.stage("statistics"):
            tallies = {layer.name: self._tally(layer) for layer in self._patches.questions.others}
        for name, tally in tallies.items():
            if not tally.areas.any():
                self._journal.warn(f"{name} has no values where the input has, so its statistics are empty.")
        return tallies

    def _tally(self, layer: Layer) -> Tally:
        tally, body = self._patches.tally(layer), self._patches.run.observed.body
        if body:  # A patch that falls between the points takes the value at its own.
            missed = self._rows.index[tally.areas[self._rows.index] == 0]
            samples = layer.ground.samples_at(*self._details.loc[missed, ["inner_lon", "inner_lat"]].values.T)
            areas = self._rows.loc[missed, "area_km2"].to_numpy() / body.radius_km**2
            tally.add(missed.to_numpy(), areas, layer.of_samples(samples))
        return tally

    @cached_property
    def _zones(self) -> tuple[pd.DataFrame, NDArray] | None:
        if (zones := self._patches.questions.zones) is None:
            return None
        table, tolerance = self.in_zones(zones), _OUTLINE_TOLERANCE * self._patches.ground.pixel_degrees
        table = self._intervals.of_zones(table, zones) if self._intervals else table
        return table, shapely.simplify(zones.shapes, tolerance)


def _with_tallies(table: pd.DataFrame, tallies: dict[str, Tally], rows: slice | pd.Index) -> pd.DataFrame:
    """A field that is also a band has its mean in the table already."""
    columns = {
        name: each[rows] for field, tally in tallies.items() for name, each in tally.columns(field).items()
    }
    return table.assign(**{name: column for name, column in columns.items() if name not in table})
