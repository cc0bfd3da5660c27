"""The patches of a run, measured: what the tables need of a raster, a mesh or many chunks."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoseg.analysis.layers import Ground, Layer
from geoseg.analysis.shapes import measure_shapes
from geoseg.analysis.tally import Tally, tally_across
from geoseg.api.findings import warn_of_miscounts
from geoseg.api.presentation import legend_of
from geoseg.api.results.gaps_and_specks import warn_of_wide_gaps
from geoseg.api.results.members import Members
from geoseg.api.results.statistics import Statistics
from geoseg.api.run import Run
from geoseg.api.values import Values
from geoseg.earth.polygons.patches import Cover, Outlines
from geoseg.view.legend import Legend


class Patches(ABC):
    """Patches go by the engine's numbers, and so do regions, unless they are called public."""

    def __init__(self, run: Run, values: Values, inferred: NDArray[np.bool_] | None = None) -> None:
        """The tables describe `values`, with gaps filled. `inferred` samples have a region but no value."""
        self.run, self.values, self.inferred = run, values, inferred
        self.questions, self.journal = run.observed.questions, run.observed.journal

    @cached_property
    @abstractmethod
    def regions(self) -> NDArray[np.int32]: ...

    @cached_property
    @abstractmethod
    def statistics(self) -> Statistics: ...

    @cached_property
    @abstractmethod
    def outlines(self) -> Outlines: ...

    @cached_property
    @abstractmethod
    def measured_area(self) -> float:
        """Of all the samples that have values, in the tables' units."""

    @abstractmethod
    def extremes(self) -> NDArray[np.float64]:
        """By patch, the first band's least and greatest value, each followed by its place. NaN if unknown."""

    @abstractmethod
    def tally(self, layer: Layer) -> Tally:
        """Another field, by patch."""

    @cached_property
    def legend(self) -> Legend:
        return legend_of(self.run)

    @property
    def ground(self) -> Ground:
        return self.run.observed.ground

    @property
    def bands(self) -> Iterable[Any]:
        """The input's values by sample, for each band."""
        return self.run.observed.values.rows.T

    @cached_property
    def table_statistics(self) -> Statistics:
        """With values for every patch that has any valid area."""
        return self.statistics

    @cached_property
    def region_statistics(self) -> Statistics:
        return self.statistics.pooled(self.regions, self.run.n_regions)

    @cached_property
    def region_numbers(self) -> NDArray[np.int16]:
        """The public number of each region."""
        return self.run.region_numbers(lambda: self.region_statistics.means)

    @cached_property
    def public_regions(self) -> NDArray[np.int16]:
        """By patch, and then -1 for patch -1."""
        return np.append(self.region_numbers[self.regions], np.int16(-1))

    @cached_property
    def region_means(self) -> NDArray[np.float64]:
        """By patch and band, and then NaN for patch -1."""
        means = self.region_statistics.means[self.regions]
        return np.vstack([means, np.full(means.shape[1], np.nan)])

    @cached_property
    def counted_shares(self) -> NDArray[np.float64] | None:
        return self.run.counted_shares()

    @cached_property
    def inferred_shares(self) -> NDArray[np.float64] | None:
        """Of each patch's area, if any samples are inferred."""
        return None

    @cached_property
    def measures(self) -> pd.DataFrame:
        """Area, perimeter and centroid of the patches that have any valid area."""
        return self._measure()

    def _measure(self) -> pd.DataFrame:
        if self.questions.widest_gap is None and self._may_have_gaps():
            warn_of_wide_gaps(self.outlines, self.ground.pixel_degrees, self.journal)
        names = "area_km2", "perimeter_km", "centroid_lon", "centroid_lat"
        return pd.DataFrame({name: getattr(self.outlines, name) for name in names}, self.outlines.patches)

    def _may_have_gaps(self) -> bool:
        return True

    def polygons(self, patches: pd.Index) -> NDArray:
        return self.outlines.polygons[np.searchsorted(self.outlines.patches, patches)]

    def shapes(self, table: pd.DataFrame) -> pd.DataFrame:
        """A point inside each patch of the table, and on the globe its extent and form."""
        return measure_shapes(self.polygons(table.index), self.outlines.body)

    def warn_of_losses(self, occupied: NDArray[np.bool_]) -> None:
        """Of regions that came out empty, or far from the plain count between thresholds."""
        if not occupied.all() and self.run.fits_values:
            empty = np.sort(self.region_numbers[~occupied])
            self.journal.warn(
                f"Region{'s' if len(empty) > 1 else ''} {', '.join(map(str, empty))} came out empty "
                "at this scale. Ask for fewer, or give a smaller scale."
            )
        if self.run.scale and not self.questions.least_area and self.counted_shares is not None:
            areas, km = self.region_statistics.areas, self.run.observed.km
            warn_of_miscounts(self.journal, self.counted_shares, areas, km)


class SampledPatches(Patches):
    """Patches whose samples are all in memory."""

    @cached_property
    def shown(self) -> NDArray[np.bool_]:
        """By sample, whether it has a label."""
        return self.values.valid if self.inferred is None else self.values.valid | self.inferred

    @cached_property
    def inferred_shares(self) -> NDArray[np.float64] | None:
        if self.inferred is None:
            return None
        return self.members().tally(self.inferred.astype(float), len(self.regions)).means

    @abstractmethod
    def members(self) -> Members: ...

    @abstractmethod
    def at(self, lon: NDArray, lat: NDArray) -> NDArray:
        """The patch at points, and -1 where data are missing."""

    @abstractmethod
    def cover_of(self, samples: NDArray[np.bool_], wholly: bool) -> Cover:
        """The ground of some samples. Where it must be rounded, `wholly` rounds it down."""

    @abstractmethod
    def _own_tally(self, layer: Layer) -> Tally | None:
        """If the layer is on the input's own grid or mesh."""

    def _may_have_gaps(self) -> bool:
        return not self.shown.all()

    def tally(self, layer: Layer) -> Tally:
        if (tally := self._own_tally(layer)) is not None:
            return tally
        return tally_across(layer, self.ground, self.shown, self.at, len(self.regions))

    def extremes(self) -> NDArray[np.float64]:
        band, observed = self.values.rows[:, 0], self.run.observed
        samples = np.column_stack(self.members().extremes(band, self.table_statistics.means[:, 0])).ravel()
        places = observed.layout.positions(samples.clip(0))
        if observed.body:
            places = np.round(np.column_stack(observed.body.to_lonlat(places)), 9)
        found = np.where(samples[:, None] < 0, np.nan, np.column_stack([band[samples], places]))
        return found.reshape(len(self.regions), 2, -1)
