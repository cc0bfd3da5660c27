"""What a result says of its own uncertainty: intervals, confidence and bounds."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy import sparse

from geoseg._errors import InputError
from geoseg.api.results.answers import Answers
from geoseg.earth.polygons.patches import Cover, outline_along
from geoseg.model.uncertainty.belief import Belief
from geoseg.model.uncertainty.bounds import inner_and_outer
from geoseg.model.uncertainty.intervals import LEVEL, Drawn, Margins, patch_margins, region_margins
from geoseg.model.uncertainty.reality import chances_of_being_real


class Doubts(Answers):
    @property
    def regions(self) -> pd.DataFrame:
        """A row for each region, as in regions.csv."""
        table = super().regions
        if self._run.belief is None:
            return table
        below, above = self._region_margins
        return _with_intervals(table, below[0], above[0], self._measured_area)

    @property
    def patches(self) -> pd.DataFrame:
        """A row for each patch, as in patches.csv: by region, and then from large to small."""
        table, engines = super().patches, self._patch_table.index
        if self._run.belief is None:
            return table
        below, above = (each[engines] * self._area_unit for each in self._patch_margins)
        chances = self._chances_real[engines]
        table = _with_intervals(table, np.where(chances < (1 + LEVEL) / 2, np.inf, below), above, np.inf)
        table.insert(5, "chance_real", chances)
        return table

    @abstractmethod
    def _cover_of(self, samples: NDArray[np.bool_], wholly: bool) -> Cover:
        """The ground of some samples. Where it must be rounded, `wholly` rounds it down."""

    @property
    def _belief(self) -> Belief:
        if self._run.belief is None:
            raise InputError("This result has no intervals. Segment again with uncertainty=True.")
        return self._run.belief

    @cached_property
    def _drawn(self) -> Drawn:
        members, layout, valid = self._members, self._run.problem.samples.layout, self._belief.best >= 0
        whole = np.flatnonzero(members.whole_areas)
        samples = np.append(whole, members.samples)
        patches = np.append(members.centres[whole], members.patches)
        areas = np.append(members.whole_areas[whole], members.areas) * valid[samples]
        areas *= layout.areas.sum(where=valid) / areas.sum()
        parts = sparse.csr_array((areas, (patches, samples)), (len(self._patch_regions), len(valid)))
        parts.eliminate_zeros()
        return Drawn(
            np.where(self._run.values.valid, members.centres, np.int32(-1)), parts, self._patch_regions
        )

    @cached_property
    def _area_unit(self) -> float:
        return self._measured_area / self._drawn.parts.sum()

    def _margins_in(self, samples: NDArray, zones: NDArray, count: int) -> Margins:
        """By zone and public region, in the tables' units."""
        layout, shape = self._run.problem.samples.layout, (count, self._run.settings.n_regions)
        margins = region_margins(self._belief, layout, self._drawn, samples, zones, shape)
        return Margins(*(each[:, np.argsort(self._region_numbers)] * self._area_unit for each in margins))

    @cached_property
    def _region_margins(self) -> Margins:
        with self._run.journal.stage("uncertainty"):
            observed = np.flatnonzero(self._belief.best >= 0)
            return self._margins_in(observed, np.zeros(len(observed), np.intp), 1)

    @cached_property
    def _patch_margins(self) -> Margins:
        problem = self._run.problem
        with self._run.journal.stage("uncertainty"):
            return patch_margins(self._belief, problem.samples.layout, self._drawn, problem.scale)

    @cached_property
    def _chances_real(self) -> NDArray[np.float64]:
        """For each of the engine's patches."""
        table, outlines = self._patch_table, np.zeros(len(self._patch_regions))
        if self._run.body:  # without the edge of the data, which no noise has drawn
            for side in (self._outlines.left, self._outlines.right):
                np.add.at(outlines, side, self._outlines.length_km / self._run.body.radius_km)
        else:
            outlines[table.index] = table["perimeter"]
        return chances_of_being_real(self._belief, self._run.problem.samples.layout, self._drawn, outlines)

    @cached_property
    def _confidence(self) -> NDArray[np.float32]:
        """By sample, the chance that its region is right. NaN where it is missing."""
        belief, centres = self._belief, self._drawn.centres
        chances = belief.chance_of(self._drawn.labels)
        chances = np.minimum(chances, self._chances_real[centres]) if belief.flat else chances
        # A lone sample has no spread, so nothing speaks for its region.
        unjudged = np.where(centres >= 0, 1 / self._run.settings.n_regions, np.nan)
        chances = np.where(belief.best >= 0, chances, unjudged).astype(np.float32)
        return self._repeated(chances)

    def _repeated(self, by_sample: NDArray) -> NDArray:
        """With a value too for each sample that only repeats another."""
        return by_sample

    @cached_property
    def _bounds(self) -> tuple[NDArray, pd.DataFrame]:
        """The inner and the outer outline of each region, as far as it has any."""
        shapes, rows = [], []
        with self._run.journal.stage("uncertainty"):
            for number, region in enumerate(np.argsort(self._region_numbers)):
                for bound, samples in inner_and_outer(
                    self._belief, self._drawn, self._confidence, region
                ).items():
                    if (cover := self._cover_of(samples, bound == "inner")).steradians:
                        outlines = outline_along([], lambda points: np.zeros(len(points), int), cover)
                        shapes.append(outlines.polygons[0])
                        rows.append((number, bound, outlines.area_km2[0]))
        return np.array(shapes, object), pd.DataFrame(rows, columns=["region", "bound", "area_km2"])

    @cached_property
    def _zone_table(self) -> pd.DataFrame:
        table, zones = super()._zone_table, self._questions.zones
        if self._run.belief is None or zones is None:
            return table
        belief, layout, drawn = self._belief, self._run.problem.samples.layout, self._drawn
        # Elsewhere the drawing and the belief agree, so nothing adds to a margin.
        telling = (np.bincount(drawn.parts.indices, minlength=len(belief.best)) > 1) | (
            drawn.labels != belief.best
        )
        telling[belief.doubtful] = True
        samples = np.flatnonzero(telling & (belief.best >= 0))
        points = shapely.points(*self._outlines.body.to_lonlat(layout.positions(samples)))
        holders, held = shapely.STRtree(points).query(zones.shapes, "intersects")
        below, above = self._margins_in(samples[held], holders, len(zones.shapes))
        observed = table["area_km2"].to_numpy().reshape(below.shape).sum(axis=1).repeat(below.shape[1])
        return _with_intervals(table, below.ravel(), above.ravel(), observed)


def _with_intervals(
    table: pd.DataFrame, below: NDArray, above: NDArray, most: float | NDArray
) -> pd.DataFrame:
    unit = "_km2" if "area_km2" in table else ""
    table, areas = table.copy(), table[f"area{unit}"].to_numpy()
    place = list(table).index(f"area{unit}") + 1
    table.insert(place, f"area_low{unit}", (areas - below).clip(0))
    table.insert(place + 1, f"area_high{unit}", (areas + above).clip(max=np.maximum(most, areas)))
    return table
