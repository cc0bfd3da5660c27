"""The regions and patches of a result, numbered and tabulated."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoseg.api.results.statistics import Statistics
from geoseg.api.run import Run
from geoseg.model.thresholds.division import Division

# Regions whose values differ by about this share of the range of all of them are tied.
_TIE = 0.02


class Tables(ABC):
    """The engine numbers its regions and patches as they come. Everything public is renumbered here."""

    _run: Run

    @property
    def regions(self) -> pd.DataFrame:
        """A row for each region, as in regions.csv."""
        patches, count = self._patch_table, self._run.settings.n_regions
        area, perimeter = (column for column in patches if column.startswith(("area", "perimeter")))
        areas = np.bincount(patches["region"], patches[area], count)
        columns = {"region": np.arange(count), area: areas, "fraction": areas / areas.sum()}
        columns |= self._value_columns(
            self._table_statistics.pooled(self._regions_of_patches[:-1], count), slice(None)
        )
        if self._counted_areas is not None:
            columns[f"counted_{area}"] = self._counted_areas
        columns["patches"] = np.bincount(patches["region"], minlength=count)
        return pd.DataFrame(columns | {perimeter: np.bincount(patches["region"], patches[perimeter], count)})

    @property
    def patches(self) -> pd.DataFrame:
        """A row for each patch, as in patches.csv: by region, and then from large to small."""
        return self._patch_table.reset_index(drop=True)

    @property
    @abstractmethod
    def _statistics(self) -> Statistics:
        """Of each of the engine's patches."""

    @abstractmethod
    def _measure_patches(self) -> pd.DataFrame:
        """Area, perimeter and centroid of those of the engine's patches that have any valid area."""

    @property
    @abstractmethod
    def _patch_regions(self) -> NDArray[np.int32]:
        """The engine's region for each of the engine's patches."""

    @property
    def _measured_area(self) -> float:
        """Of all the samples that have values, in the tables' units."""
        return float(self._patch_table.filter(regex="^area(_km2)?$").to_numpy().sum())

    @cached_property
    def _counted_areas(self) -> NDArray[np.float64] | None:
        """With thresholds, the area of the samples whose own values are in each region."""
        evidence = self._run.problem.evidence
        return evidence.counted_shares() * self._measured_area if isinstance(evidence, Division) else None

    @property
    def _table_statistics(self) -> Statistics:
        """Of each of the engine's patches, with values for every one that has any valid area."""
        return self._statistics

    @cached_property
    def _region_statistics(self) -> Statistics:
        return self._statistics.pooled(self._patch_regions, self._run.settings.n_regions)

    @cached_property
    def _region_numbers(self) -> NDArray[np.int16]:
        """For each of the engine's regions. Those that the user has fixed keep their numbers."""
        run, bands = self._run, self._run.problem.samples.bands
        if not run.settings.fits_values:
            return np.arange(run.settings.n_regions, dtype=np.int16)
        # The engine's own values are safe from a wild pixel. The reported means only settle near ties.
        ranks = np.where(run.outcome.occupied, bands.rank(bands.original(run.outcome.term.centres)), np.nan)
        tie = _TIE * (np.nanmax(ranks) - np.nanmin(ranks))
        if (
            run.settings.by == "mean"
            and not (run.values.log or run.settings.background)
            and np.any(np.diff(np.sort(ranks)) < 2 * tie)
        ):
            means = self._region_statistics.means
            exact = np.linalg.norm(means, axis=1) if run.values.color else means[:, 0]
            ranks = exact.clip(ranks - tie, ranks + tie)
        return np.argsort(np.argsort(ranks, kind="stable")).astype(np.int16)

    @cached_property
    def _regions_of_patches(self) -> NDArray[np.int16]:
        """For each of the engine's patches, and then -1 for patch -1."""
        return np.append(self._region_numbers[self._patch_regions], np.int16(-1))

    @cached_property
    def _patch_numbers(self) -> NDArray[np.int32]:
        """For each of the engine's patches, and then for patch -1. One with no valid area gets -1."""
        numbers = np.full(len(self._regions_of_patches), -1, np.int32)
        numbers[self._patch_table.index] = self._patch_table["patch"]
        return numbers

    @cached_property
    def _patch_table(self) -> pd.DataFrame:
        """Indexed by the engine's patches."""
        table = self._measure_patches()
        table.insert(0, "region", self._regions_of_patches[table.index].astype(int))
        for place, (name, column) in enumerate(
            self._value_columns(self._table_statistics, table.index).items()
        ):
            table.insert(2 + place, name, column)
        table = table.sort_values(["region", table.columns[1]], ascending=[True, False], kind="stable")
        table.insert(0, "patch", np.arange(len(table)))
        return table

    def _value_columns(self, statistics: Statistics, rows: Any) -> dict[str, NDArray]:
        suffixes = [f"_{name}" for name in self._run.values.band_names] or [""]
        return {
            f"{kind}{suffix}": values[rows, band]
            for kind, values in (("mean", statistics.means), ("std", np.sqrt(statistics.variances)))
            for band, suffix in enumerate(suffixes)
        }
