"""A raster's patches, ended at the edge of the area and at gaps, and with the small ones joined."""

from functools import cache, cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from geoseg.analysis.nearness import outline_points, polygon_chains
from geoseg.analysis.scanlines import holders
from geoseg.api.journal import Journal
from geoseg.api.questions import Questions
from geoseg.api.results.drawing import Drawing
from geoseg.api.results.gaps_and_specks import homes_of_small, parted_numbers
from geoseg.earth.grids.recognise import Grid
from geoseg.earth.polygons.patches import Cover, Outlines, grid_cover, regrouped
from geoseg.earth.resampling.pixels import Pixels

Mixed = tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]


class Regrouped(Drawing):
    """The polygons decide, and the pixels follow them. A piece is one polygon of the first drawing."""

    def __init__(
        self,
        drawing: Drawing,
        grid: Grid,
        valid: NDArray,
        inside: NDArray,
        questions: Questions,
        journal: Journal,
    ) -> None:
        self._drawing, self._grid, self._valid = drawing, grid, valid
        outlines = drawing.outlines(grid_cover(grid, valid))
        pieces, owner = shapely.get_parts(outlines.polygons, return_index=True)
        drawn, count = outlines.patches[owner], len(drawing.patch_regions)
        groups = drawn
        if questions.area and len(pieces) > len(outlines.patches):
            groups = self._rooms(pieces, drawn, inside)
        if questions.widest_gap is not None:
            groups = self._chains(pieces, groups, questions.widest_gap)
        numbers, self.patch_regions = parted_numbers(drawn, groups, drawing.patch_regions)
        self._is_parted = np.bincount(drawn, numbers != drawn, count + 1) > 0
        if self._is_parted.any():
            outlines = regrouped(outlines, pieces, numbers)

        self._homes = np.arange(len(self.patch_regions))
        if questions.least_area:
            self._homes = homes_of_small(outlines, self.patch_regions, questions, journal)
            if np.any(self._homes[numbers] != numbers):
                outlines = regrouped(outlines, pieces, self._homes[numbers])
        parted = self._is_parted[drawn]
        self._outlines, self._pieces = outlines, pieces[parted]
        self._drawn, self._numbers = drawn[parted], self._homes[numbers[parted]]

    def outlines(self, cover: Cover) -> Outlines:
        """Those of the valid pixels, whatever the cover: patches are regrouped there only."""
        return self._outlines

    def patches_at(self, points: NDArray) -> NDArray[np.int32]:
        drawn = self._drawing.patches_at(points)
        patches, parted = self._joined(drawn), self._is_parted[drawn]
        patches[parted] = self._parts_at(drawn[parted], points[parted])
        return patches

    def pixels(self) -> Pixels:
        drawn = self._drawing.pixels()
        mixed = cache(drawn.mixed)
        centres = self._joined(drawn.centres)
        if len(self._pieces):
            self._part_centres(drawn.centres, mixed()[0], centres)
        return Pixels(centres, lambda: self._shares(mixed(), drawn.centres, centres))

    def _rooms(self, pieces: NDArray, drawn: NDArray, inside: NDArray) -> NDArray:
        """For each piece, its connected part of the patch within the area, missing data included."""
        grid = self._grid
        if not np.any(inside & ~self._valid & (grid.cell_areas.ravel() > 0)):
            return self._chains(pieces, drawn, 0)
        whole = self._drawing.outlines(grid_cover(grid, inside))
        rooms, owner = shapely.get_parts(whole.polygons, return_index=True)
        patches = whole.patches[owner]
        points = grid.body.to_sphere(*shapely.get_coordinates(shapely.point_on_surface(pieces)).T)
        linked = self._chains(rooms, patches, 0)[_Finder(rooms, patches, grid).pieces_at(drawn, points)]
        # Rounding can leave a sliver in another patch's room, which must not make the two one.
        return linked * len(self._drawing.patch_regions) + drawn

    def _chains(self, pieces: NDArray, groups: NDArray, km: float) -> NDArray:
        groups = np.unique(groups, return_inverse=True)[1]
        return polygon_chains(pieces, groups, km, self._grid.pixel_degrees, self._grid.body)

    def _joined(self, drawn: NDArray) -> NDArray[np.int32]:
        """Right for all but the patches that are parted."""
        return np.append(self._homes, -1).astype(np.int32)[drawn]

    @cached_property
    def _finder(self) -> "_Finder":
        return _Finder(self._pieces, self._drawn, self._grid)

    def _parts_at(self, drawn: NDArray, points: NDArray) -> NDArray:
        return self._numbers[self._finder.pieces_at(drawn, points)]

    def _part_centres(self, drawn: NDArray, crossed: NDArray, centres: NDArray) -> None:
        """A run of whole cells in a row is looked up at its ends, and all along only if those differ."""
        grid = self._grid
        cells = np.flatnonzero(self._is_parted[drawn] & self._valid & (grid.cell_areas.ravel() > 0))
        alone = np.isin(cells, crossed)
        fresh = (np.diff(cells, prepend=-2) != 1) | (np.diff(drawn[cells], prepend=-1) != 0)
        starts = np.flatnonzero(fresh | (cells % grid.shape[1] == 0) | alone | np.roll(alone, 1))
        lengths = np.diff(starts, append=len(cells))
        ends = cells[np.append(starts, starts + lengths - 1)]
        first, last = self._parts_at(drawn[ends], grid.centres(ends)).reshape(2, -1)
        centres[cells] = first.repeat(lengths)
        doubtful = cells[(first != last).repeat(lengths)]
        centres[doubtful] = self._parts_at(drawn[doubtful], grid.centres(doubtful))
        centres[grid.repeats[:, 0]] = centres[grid.repeats[:, 1]]

    def _shares(self, mixed: Mixed, drawn_centres: NDArray, centres: NDArray) -> Mixed:
        """Parts of a cell that are now in one patch add up."""
        cells, drawn, fractions = mixed
        is_own = drawn == drawn_centres[cells]
        patches = np.where(is_own, centres[cells], self._joined(drawn))
        parted = self._is_parted[drawn] & ~is_own & self._valid[cells]
        patches[parted] = self._parts_at(drawn[parted], self._grid.centres(cells[parted]))
        keys, entries = np.unique((cells.astype(np.int64) << 32) + patches + 1, return_inverse=True)
        kept = np.bincount(keys >> 32)[keys >> 32] > 1
        cells, patches = (keys >> 32).astype(np.int32), ((keys & 0xFFFFFFFF) - 1).astype(np.int32)
        return cells[kept], patches[kept], np.bincount(entries, fractions)[kept].astype(float)


class _Finder:
    """Finds the piece of a known patch that holds a point, or else the nearest."""

    def __init__(self, pieces: NDArray, patches: NDArray, grid: Grid) -> None:
        self._pieces, self._patches, self._grid = pieces, patches, grid

    def pieces_at(self, patches: NDArray, points: NDArray) -> NDArray:
        found = holders(self._pieces, *self._grid.body.to_lonlat(points))
        lost = np.flatnonzero((found < 0) | (self._patches[found] != patches))
        if len(lost):
            tree, owner = self._outlines
            found[lost] = owner[tree.query(_apart(points[lost], patches[lost]))[1]]
        return found

    @cached_property
    def _outlines(self) -> tuple[KDTree, NDArray]:
        points, owner = outline_points(self._pieces, self._grid.pixel_degrees, self._grid.body)
        return KDTree(_apart(points, self._patches[owner]), balanced_tree=False), owner


def _apart(points: NDArray, patches: NDArray) -> NDArray:
    """With a fourth coordinate that puts other patches further away than any point on the sphere."""
    return np.column_stack([points, 3.0 * patches])
