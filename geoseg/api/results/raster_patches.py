"""The patches of a raster, on its pixels and as polygons."""

from functools import cached_property
from typing import cast

import numpy as np
import shapely
from numpy.typing import NDArray

from geoseg.analysis.layers import Layer
from geoseg.analysis.tally import Tally
from geoseg.api.observations import RasterObservations
from geoseg.api.results.drawing import Drawing, drawing_of
from geoseg.api.results.members import Members
from geoseg.api.results.patches import SampledPatches
from geoseg.api.results.regrouped import Mixed, Regrouped
from geoseg.api.results.statistics import Shares, Statistics, summarise
from geoseg.api.run import Run
from geoseg.api.values import Values
from geoseg.earth.polygons.patches import Cover, Outlines, grid_cover, simplify
from geoseg.earth.resampling.pixels import Pixels


class RasterPatches(SampledPatches):
    def __init__(self, run: Run, values: Values, inferred: NDArray[np.bool_] | None = None) -> None:
        super().__init__(run, values, inferred)
        self.observed = cast(RasterObservations, run.observed)
        self.grid = self.observed.grid

    @cached_property
    def drawing(self) -> Drawing:
        drawing, questions = drawing_of(self.run, self.observed.sampling), self.questions
        if not (questions.area or questions.least_area or questions.widest_gap is not None):
            return drawing
        with self.journal.stage("polygons"):
            inside = self.observed.inside
            return Regrouped(drawing, self.grid, self.shown, inside, questions, self.journal)

    @cached_property
    def regions(self) -> NDArray[np.int32]:
        return self.drawing.patch_regions

    @cached_property
    def measured_area(self) -> float:
        return float(self.grid.cell_areas.ravel().sum(where=self.observed.values.valid)) / 1e6

    @cached_property
    def pixels(self) -> Pixels:
        with self.journal.stage("pixels"):
            return self.drawing.pixels()

    @cached_property
    def mixed(self) -> Mixed:
        """The cell, the patch and the fraction of each part of a pixel that a contour crosses."""
        with self.journal.stage("pixels"):
            return self.pixels.mixed()

    @cached_property
    def centres(self) -> NDArray[np.int32]:
        """The patch at the centre of each pixel, and -1 where data are missing."""
        return np.where(self.shown, self.pixels.centres, np.int32(-1))

    @cached_property
    def outlines(self) -> Outlines:
        with self.journal.stage("polygons"):
            cover = grid_cover(self.grid, self.shown.reshape(self.grid.shape))
            return simplify(self.drawing.outlines(cover), self.observed.options["simplify_km"])

    @cached_property
    def statistics(self) -> Statistics:
        rows, members = self.values.rows, self.members()
        whole = members.whole_areas > 0
        shares = [
            Shares(members.centres[whole], members.whole_areas[whole], rows.compress(whole, axis=0)),
            Shares(members.patches, members.areas, rows[members.samples]),
        ]
        return summarise(shares, len(self.regions))

    @cached_property
    def table_statistics(self) -> Statistics:
        """A sliver too thin to get a share of any pixel takes the value of the pixel that it lies in."""
        statistics, outlines = Statistics(*map(np.copy, self.statistics)), self.outlines
        slivers = np.flatnonzero(statistics.areas[outlines.patches] == 0)
        points = shapely.get_coordinates(shapely.point_on_surface(outlines.polygons[slivers]))
        cells = self.grid.cells_at(*points.T)
        held = (cells >= 0) & self.values.valid[cells]
        patches = outlines.patches[slivers[held]]
        statistics.areas[patches] = outlines.area_km2[slivers[held]] * 1e6
        statistics.seen[patches] = statistics.areas[patches, None]
        statistics.means[patches], statistics.variances[patches] = self.values.rows[cells[held]], 0
        return statistics

    def members(self) -> Members:
        """A pixel that a contour crosses counts on each side by its share."""
        areas, (cells, patches, fractions) = self.grid.cell_areas.ravel(), self.mixed
        held = self.shown[cells]
        whole_areas = areas * (self.centres >= 0)
        whole_areas[cells] = 0
        parts = cells[held], patches[held], (areas[cells] * fractions)[held]
        return Members(self.centres, whole_areas, *parts)

    def at(self, lon: NDArray, lat: NDArray) -> NDArray:
        cells = self.grid.cells_at(lon, lat)
        patches = np.where(cells < 0, -1, self.centres[cells])
        crossed = np.flatnonzero((patches >= 0) & np.isin(cells, self.mixed[0], kind="table"))
        patches[crossed] = self.drawing.patches_at(self.grid.body.to_sphere(lon[crossed], lat[crossed]))
        return patches

    def cover_of(self, samples: NDArray[np.bool_], wholly: bool) -> Cover:
        return grid_cover(self.grid, samples)

    def _own_tally(self, layer: Layer) -> Tally | None:
        values = self.observed.own_values(layer)
        return None if values is None else self.members().tally(values, len(self.regions))
