"""An image on a surface, as the moments that the energy needs."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.surface.graph import Graph
from geoseg.surface.surface import Surface

MEDIAN_OF_SQUARED_NORMAL = 0.455
# How much detail grows from one level to the next. Resampled white noise gives up to 3, which is doubled
# here to allow for noise that is not quite white. A smooth slope gives about 60.
_NOISE_GROWTH = 6.0
_SLOPE_GROWTH = 60.0
_ENOUGH_CELLS = 200
_SAMPLED_CELLS = 30_000


class Cells(NamedTuple):
    """Levels of a hierarchy from fine to coarse, with an image's moments integrated over their cells."""

    graphs: list[Graph]
    parents: list[NDArray[np.int32]]
    totals: list[NDArray[np.float64]]


class Image:
    """Moments are linear in each face: coverage, then coverage × each band, then coverage × each square.

    Coverage is zero where data are missing, so that they exert no force and add nothing to any mean.
    """

    def __init__(self, surface: Surface, coverage: NDArray, values: NDArray, resolution: float) -> None:
        self.surface = surface
        self.resolution = resolution  # the size of the finest detail that the data can hold
        self.coverage: NDArray[np.float32] = np.require(coverage, np.float32, ["C", "W"])
        self.values: NDArray[np.float32] = np.require(values, np.float32, ["C", "W"])
        self.n_bands = values.shape[1]
        self.known_slope: float | None = None  # the typical one, if this is part of a larger image

    @cached_property
    def moments(self) -> NDArray[np.float32]:
        moments = np.empty((len(self.values), 1 + 2 * self.n_bands), np.float32)
        moments[:, 0] = self.coverage
        for column in range(1, moments.shape[1]):
            lower = moments[:, max(0, column - self.n_bands)]
            np.multiply(lower, self.values[:, (column - 1) % self.n_bands], out=moments[:, column])
        return moments

    @cached_property
    def totals(self) -> list[NDArray[np.float64]]:
        """The moments integrated over the cells of each level of the surface's hierarchy."""
        return self.surface.hierarchy.totals(self.moments)

    def cells(self, finest: int = 0) -> Cells:
        graphs, parents = self.surface.hierarchy
        return Cells(graphs[finest:], parents[finest:], self.totals[finest:])

    def cells_of_vertices(self, level: int) -> NDArray[np.int32]:
        cells = np.arange(len(self.totals[level]), dtype=np.int32)
        for parents in reversed(self.surface.hierarchy.parents[:level]):
            cells = cells[parents]
        return cells

    def cell_means(self, level: int, without: NDArray | None = None) -> tuple[NDArray, NDArray]:
        """The observed area and mean values of a level's cells that hold data, and none of some vertices."""
        kept = self.totals[level][:, 0] > 0
        if without is not None:
            for parents in self.surface.hierarchy.parents[:level]:
                without = parents[without]
            kept[without] = False
        totals = self.totals[level][kept]
        return totals[:, 0], totals[:, 1 : 1 + self.n_bands] / totals[:, :1]

    def cell_radius(self, level: int) -> float:
        return float(np.sqrt(self.surface.area / len(self.totals[level]) / np.pi))

    @cached_property
    def typical_coverage(self) -> float:
        """How much of the ground round a typical observation is observed too."""
        level = min(1, len(self.totals) - 1)
        observed, areas = self.totals[level][:, 0], self.surface.hierarchy.graphs[level].areas
        return float(np.sum(observed**2 / areas) / observed.sum())

    @cached_property
    def noise(self) -> NDArray[np.float64]:
        """By band, the variance of a mean over some area times that area, which is constant for white noise.

        It comes from how cells differ from the groups that they belong to. The cells are a few pixels wide,
        since resampling has smoothed anything finer. Comparing them with the next smaller cells tells
        how much of the difference is only slope.
        """
        levels = len(self.totals) - 1
        if not levels:
            return np.zeros(self.n_bands)
        level = 0
        while (
            level + 1 < levels
            and self.cell_radius(level) < self.resolution
            and np.count_nonzero(self.totals[level + 1][:, 0]) > _ENOUGH_CELLS
        ):
            level += 1
        detail = self._detail(level)
        if not level:
            return detail
        noise = (_SLOPE_GROWTH * self._detail(level - 1) - detail) / (_SLOPE_GROWTH / _NOISE_GROWTH - 1)
        return noise.clip(0, detail)

    def _detail(self, level: int) -> NDArray[np.float64]:
        """The noise that would explain the cells of one level. The median ignores those on an edge."""
        cells = np.flatnonzero(self.totals[level][:, 0])
        cells = cells[:: 1 + len(cells) // _SAMPLED_CELLS]
        own, group = (
            self.totals[level][cells],
            self.totals[level + 1][self.surface.hierarchy.parents[level][cells]],
        )
        usable = (own[:, 0] < 0.6 * group[:, 0]) & (own[:, 0] > 0.02 * group[:, 0])
        if not usable.any():
            return np.zeros(self.n_bands)
        own, group, bands = own[usable], group[usable], slice(1, 1 + self.n_bands)
        details = own[:, bands] / own[:, :1] - group[:, bands] / group[:, :1]
        return np.median(details**2 / (1 / own[:, :1] - 1 / group[:, :1]), axis=0) / MEDIAN_OF_SQUARED_NORMAL
