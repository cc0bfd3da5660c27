"""A raster's pixels as the samples of an image."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from geoseg.curves.partition import Partition
from geoseg.earth.grids.recognise import Grid, LonLatGrid
from geoseg.earth.resampling.pixels import patches_at, pixels_of
from geoseg.earth.resampling.sampling import Sampling
from geoseg.solver.layout import Cut, Layout

_ROUND = np.array([(-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1)])


class RasterLayout(Layout):
    """Neighbours are those on the map. Statistics of noise lose nothing by ending at its sides."""

    def __init__(self, sampling: Sampling) -> None:
        self._sampling, self._grid = sampling, sampling.grid
        self.surface, self.resolution = sampling.surface, sampling.resolution
        self.areas = self._grid.cell_areas.ravel() / (1000 * self._grid.body.radius_km) ** 2
        self._map = np.pad(_as_on_a_map(self._grid), 1, constant_values=-1)
        self.order = self._map[1:-1, 1:-1].ravel()
        self._is_in_order = bool(np.all(self.order[1:] > self.order[:-1]))
        self._places = np.empty(len(self.order) + 1, np.int32)
        self._places[self._map.ravel()] = np.arange(self._map.size, dtype=np.int32)

    def to_vertices(self, values: NDArray) -> tuple[NDArray, NDArray]:
        return self._sampling.to_vertices(values)

    def positions(self, samples: NDArray) -> NDArray[np.float64]:
        return self._grid.centres(samples)

    def patches_at(self, partition: Partition, samples: NDArray) -> NDArray[np.int32]:
        return patches_at(self._sampling, partition, self.positions(samples))

    def cut(self, partition: Partition) -> Cut:
        pixels = pixels_of(self._sampling, partition)
        return Cut(pixels.centres, *pixels.mixed())

    def neighbours(self, samples: NDArray) -> NDArray[np.integer]:
        return self._map.take(self._places[samples, None] + _ROUND @ [self._map.shape[1], 1])

    def lines(self, starts: NDArray, length: int) -> NDArray[np.integer]:
        (height, width), steps = self._map.shape, np.arange(length)
        rows, columns = np.divmod(self._places[starts, None], width)
        down = (rows + columns) % 2
        return self._map[
            (rows + down * steps).clip(0, height - 1), (columns + (1 - down) * steps).clip(0, width - 1)
        ]

    def blurred(self, band: NDArray[np.float32], width: float) -> NDArray[np.float32]:
        return self._from_map(ndimage.gaussian_filter(self._on_map(band), width, truncate=3.0))

    def squared_slopes(self, band: NDArray[np.float32]) -> NDArray[np.float32]:
        framed = np.pad(self._on_map(band), 1, "edge")
        down, across = framed[2:, 1:-1] - framed[:-2, 1:-1], framed[1:-1, 2:] - framed[1:-1, :-2]
        return self._from_map((down * down + across * across) / 4)

    def tiles(self, side: int) -> NDArray[np.integer]:
        rows, columns = (np.arange(size - 2, dtype=np.int32) // side for size in self._map.shape)
        return self._from_map(rows[:, None] * (columns[-1] + 1) + columns)

    def sublattices(self, samples: NDArray, spacing: int) -> tuple[NDArray[np.integer], NDArray[np.integer]]:
        (height, width), steps = self._map.shape, (spacing * np.vstack([_ROUND, 2 * _ROUND])).astype(np.int32)
        rows, columns = np.divmod(self._places[samples, None], width)
        places = (rows + steps[:, 0]).clip(0, height - 1) * width + (columns + steps[:, 1]).clip(0, width - 1)
        # The first sets lie along a diagonal, as far apart as can be.
        return ((rows - columns) % spacing * spacing + rows % spacing)[:, 0], self._map.take(places)

    def _on_map(self, band: NDArray) -> NDArray:
        return (band if self._is_in_order else band[self.order]).reshape(np.subtract(self._map.shape, 2))

    def _from_map(self, image: NDArray) -> NDArray:
        if self._is_in_order:
            return image.ravel()
        band = np.empty(image.size, image.dtype)
        band[self.order] = image.ravel()
        return band


def _as_on_a_map(grid: Grid) -> NDArray[np.int32]:
    """The cells in rows and columns that do not depend on which way round a file holds them."""
    cells = np.arange(grid.shape[0] * grid.shape[1], dtype=np.int32).reshape(grid.shape)
    if isinstance(grid, LonLatGrid):
        lon = (grid.lon.centres + 180) % 360 if grid.lon.wraps else grid.lon.centres
        rows, columns = np.argsort(-grid.lat.centres, kind="stable"), np.argsort(lon, kind="stable")
        return (cells if grid.lat_first else cells.T)[rows][:, columns]
    ways = [each[::down, ::across] for each in (cells, cells.T) for down in (1, -1) for across in (1, -1)]

    def heights(way: NDArray) -> list[float]:
        probe = way[len(way) // 4, way.shape[1] // 3, None]
        return np.nan_to_num(grid.centres(probe)[0, ::-1]).round(9).tolist()

    return max(ways, key=heights)
