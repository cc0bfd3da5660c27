"""What a result says of its own uncertainty: intervals, confidence and bounds."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy import sparse

from geoseg.analysis.zones import Zones
from geoseg.api.results.mesh_patches import MeshPatches
from geoseg.api.results.patches import SampledPatches
from geoseg.api.results.raster_patches import RasterPatches
from geoseg.earth.polygons.patches import outline_along


class Intervals:
    def __init__(self, patches: SampledPatches, belief: object) -> None:
        self._patches, self._belief, self._run = patches, belief, patches.run
        self._layout, self._journal = patches.run.observed.layout, patches.journal

    def of_regions(self, table: pd.DataFrame) -> pd.DataFrame:
        below, above = self._region_margins
        return _with_intervals(table, below[0], above[0], self._patches.measured_area)

    def of_patches(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table is indexed by the engine's patches."""
        below, above = (each[table.index] * self._area_unit for each in self._patch_margins)
        chances = self._chances_real[table.index]
        table = _with_intervals(table, np.where(chances < (1 + LEVEL) / 2, np.inf, below), above, np.inf)
        table.insert(5, "chance_real", chances)
        return table

    @cached_property
    def _drawn(self) -> Drawn:
        members, layout, valid = self._patches.members(), self._layout, self._belief.best >= 0
        whole = np.flatnonzero(members.whole_areas)
        samples = np.append(whole, members.samples)
        patches = np.append(members.centres[whole], members.patches)
        areas = np.append(members.whole_areas[whole], members.areas) * valid[samples]
        areas *= layout.areas.sum(where=valid) / areas.sum()
        parts = sparse.csr_array((areas, (patches, samples)), (len(self._patches.regions), len(valid)))
        parts.eliminate_zeros()
        return Drawn(
            np.where(self._run.observed.values.valid, members.centres, np.int32(-1)),
            parts,
            self._patches.regions,
        )

    @cached_property
    def _area_unit(self) -> float:
        return self._patches.measured_area / self._drawn.parts.sum()

    def _margins_in(self, samples: NDArray, zones: NDArray, count: int) -> Margins:
        """By zone and public region, in the tables' units."""
        layout, shape = self._layout, (count, self._run.n_regions)
        margins = region_margins(self._belief, layout, self._drawn, samples, zones, shape)
        return Margins(
            *(each[:, np.argsort(self._patches.region_numbers)] * self._area_unit for each in margins)
        )

    @cached_property
    def _region_margins(self) -> Margins:
        with self._journal.stage("uncertainty"):
            observed = np.flatnonzero(self._belief.best >= 0)
            return self._margins_in(observed, np.zeros(len(observed), np.intp), 1)

    @cached_property
    def _patch_margins(self) -> Margins:
        problem = self._run.problem
        with self._journal.stage("uncertainty"):
            return patch_margins(self._belief, self._layout, self._drawn, problem.scale)

    @cached_property
    def _chances_real(self) -> NDArray[np.float64]:
        """For each of the engine's patches."""
        table, outlines = self._patches.measures, np.zeros(len(self._patches.regions))
        if self._run.observed.body:  # without the edge of the data, which no noise has drawn
            for side in (self._patches.outlines.left, self._patches.outlines.right):
                np.add.at(
                    outlines, side, self._patches.outlines.length_km / self._run.observed.body.radius_km
                )
        else:
            outlines[table.index] = table["perimeter"]
        return chances_of_being_real(self._belief, self._layout, self._drawn, outlines)

    @cached_property
    def confidence(self) -> NDArray[np.float32]:
        """By sample, the chance that its region is right. NaN where it is missing."""
        belief, centres = self._belief, self._drawn.centres
        chances = belief.chance_of(self._drawn.labels)
        chances = np.minimum(chances, self._chances_real[centres]) if belief.flat else chances
        # A lone sample has no spread, so nothing speaks for its region.
        unjudged = np.where(centres >= 0, 1 / self._run.n_regions, np.nan)
        chances = np.where(belief.best >= 0, chances, unjudged).astype(np.float32)
        if isinstance(self._patches, RasterPatches):
            again, first = self._patches.grid.repeats.T
            chances[again] = chances[first]
        return chances

    def confidence_by_face(self, patches: MeshPatches) -> NDArray[np.float32]:
        """With values by vertex, from the chances at the corners that they are in the face's region."""
        if patches.on_faces:
            return self.confidence
        corners, labels = patches.surface.faces, patches.regions[patches.by_face]
        sums, counts = np.zeros(len(corners), np.float32), (self._belief.best[corners] >= 0).sum(axis=1)
        for region in np.unique(labels):
            chances = self._belief.chance_of(np.full(len(self._belief.best), region))
            sums[labels == region] = chances[corners[labels == region]].sum(axis=1)
        return (sums / np.where(counts, counts, np.nan)).astype(np.float32)

    @cached_property
    def bounds(self) -> tuple[NDArray, pd.DataFrame]:
        """The inner and the outer outline of each region, as far as it has any."""
        shapes, rows = [], []
        with self._journal.stage("uncertainty"):
            for number, region in enumerate(np.argsort(self._patches.region_numbers)):
                for bound, samples in inner_and_outer(
                    self._belief, self._drawn, self.confidence, region
                ).items():
                    if (cover := self._patches.cover_of(samples, bound == "inner")).steradians:
                        outlines = outline_along([], lambda points: np.zeros(len(points), int), cover)
                        shapes.append(outlines.polygons[0])
                        rows.append((number, bound, outlines.area_km2[0]))
        return np.array(shapes, object), pd.DataFrame(rows, columns=["region", "bound", "area_km2"])

    def of_zones(self, table: pd.DataFrame, zones: Zones) -> pd.DataFrame:
        belief, layout, drawn = self._belief, self._layout, self._drawn
        # Elsewhere the drawing and the belief agree, so nothing adds to a margin.
        telling = (np.bincount(drawn.parts.indices, minlength=len(belief.best)) > 1) | (
            drawn.labels != belief.best
        )
        telling[belief.doubtful] = True
        samples = np.flatnonzero(telling & (belief.best >= 0))
        points = shapely.points(*self._patches.outlines.body.to_lonlat(layout.positions(samples)))
        holders, held = shapely.STRtree(points).query(zones.shapes, "intersects")
        below, above = self._margins_in(samples[held], holders, len(zones.shapes))
        observed = table["area_km2"].to_numpy().reshape(below.shape).sum(axis=1).repeat(below.shape[1])
        return _with_intervals(table, below.ravel(), above.ravel(), observed)


def intervals_of(patches: SampledPatches) -> Intervals | None:
    """None unless the run was asked for them."""
    return None


def _with_intervals(
    table: pd.DataFrame, below: NDArray, above: NDArray, most: float | NDArray
) -> pd.DataFrame:
    unit = "_km2" if "area_km2" in table else ""
    table, areas = table.copy(), table[f"area{unit}"].to_numpy()
    place = list(table).index(f"area{unit}") + 1
    table.insert(place, f"area_low{unit}", (areas - below).clip(0))
    table.insert(place + 1, f"area_high{unit}", (areas + above).clip(max=np.maximum(most, areas)))
    return table
