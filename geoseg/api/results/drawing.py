"""Where a raster's patches lie: between the curves, or on whole pixels."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from geoseg.api.run import Run
from geoseg.curves.contours import contours_of
from geoseg.curves.partition import Partition
from geoseg.earth.grids.recognise import Grid
from geoseg.earth.polygons.patches import Cover, Outlines, grid_cover, outline_along, outline_patches
from geoseg.earth.resampling.pixels import Pixels, patches_at, pixels_of
from geoseg.earth.resampling.sampling import Sampling


class Drawing(ABC):
    patch_regions: NDArray[np.int32]

    @abstractmethod
    def pixels(self) -> Pixels: ...

    @abstractmethod
    def patches_at(self, points: NDArray) -> NDArray[np.int32]:
        """At unit vectors, and -1 off the grid's footprint."""

    @abstractmethod
    def outlines(self, cover: Cover) -> Outlines: ...


def drawing_of(run: Run, sampling: Sampling) -> Drawing:
    if not run.scale and (labels := run.counted_labels()) is not None:
        return _WholePixels(sampling.grid, labels)
    return _BetweenCurves(sampling, run.partition)


class _BetweenCurves(Drawing):
    def __init__(self, sampling: Sampling, partition: Partition) -> None:
        self._sampling, self._partition, self.patch_regions = sampling, partition, partition.patch_regions

    def pixels(self) -> Pixels:
        return pixels_of(self._sampling, self._partition)

    def patches_at(self, points: NDArray) -> NDArray[np.int32]:
        return patches_at(self._sampling, self._partition, points)

    def outlines(self, cover: Cover) -> Outlines:
        points, offsets, _ = contours_of(self._partition.front, great_circles=True)
        return outline_patches((points, offsets), self.patches_at, cover)


class _WholePixels(Drawing):
    """Pixels that share a side are in one patch. A missing pixel joins the nearest, so gaps split nothing."""

    def __init__(self, grid: Grid, labels: NDArray[np.int16]) -> None:
        missing = labels.reshape(grid.shape) < 0
        nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
        self._grid, self._labels = grid, labels.reshape(grid.shape)[tuple(nearest)].ravel()
        ends = np.hstack([grid.links()[:2], grid.repeats.T])
        ends = ends[:, self._labels[ends[0]] == self._labels[ends[1]]]
        links = sparse.coo_array((np.ones(ends.shape[1], bool), tuple(ends)), (len(labels),) * 2)
        count, self._patches = connected_components(links, directed=False)
        self.patch_regions = np.empty(count, np.int32)
        self.patch_regions[self._patches] = self._labels

    def pixels(self) -> Pixels:
        return Pixels(self._patches, lambda: (np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0)))

    def patches_at(self, points: NDArray) -> NDArray[np.int32]:
        cells = self._grid.cells_at(*self._grid.body.to_lonlat(points))
        return np.where(cells < 0, np.int32(-1), self._patches[cells])

    def outlines(self, cover: Cover) -> Outlines:
        grid, no_ends = self._grid, np.empty((0, 3))
        rims = [grid_cover(grid, self._labels == label).rim(no_ends) for label in np.unique(self._labels)]
        return outline_along(rims, self.patches_at, cover)
