"""Grids whose cells are bounded by meridians and parallels."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from geoseg.earth.body import Body
from geoseg.earth.grids.axis import Axis
from geoseg.earth.grids.base import Grid, check_cell_size

# Degrees. The centres of a row on a pole stay apart, each on its own meridian.
_OFF_POLE = 1e-3
_LINKS_AT_ONCE = 1 << 16


class LonLatGrid(Grid):
    """Rows of latitude by columns of longitude.

    `lat.lower`, `lat.upper`, `lon.lower` and `lon.upper` are the edges of each row and column in the file's
    order. `lat_first` says whether latitude is the first of the two dimensions.
    """

    def __init__(self, lat: Axis, lon: Axis, lat_first: bool, dims: tuple[str, str], body: Body, key: str):
        check_cell_size(max((axis.upper - axis.lower).max() for axis in (lat, lon)))
        self.lat, self.lon, self.lat_first = lat, lon, lat_first
        self.dims, self.body, self.key = dims, body, key
        rows, columns = np.arange(len(lat.source)), np.arange(len(lon.source))
        self.shape = (len(rows), len(columns)) if lat_first else (len(columns), len(rows))
        again = np.union1d(
            self.cell(rows[:, None], columns[~lon.counted]), self.cell(rows[~lat.counted, None], columns)
        )
        row, column = self.row_and_column(again)
        self.repeats = np.column_stack([again, self.cell(lat.source[row], lon.source[column])])

    def cell(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """The number of the cell at a latitude index and a longitude index."""
        return row * self.shape[1] + column if self.lat_first else column * self.shape[1] + row

    def row_and_column(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The latitude index and the longitude index of cells."""
        first, second = np.divmod(cells, self.shape[1])
        return (first, second) if self.lat_first else (second, first)

    @property
    def area_factors(self) -> tuple[np.ndarray, np.ndarray]:
        """By latitude index and by longitude index. Their products are the cells' areas."""
        south, north = self.body.authalic(self.lat.lower), self.body.authalic(self.lat.upper)
        heights = (np.sin(north) - np.sin(south)) * self.lat.counted * (1000 * self.body.radius_km) ** 2
        return heights, np.radians(self.lon.upper - self.lon.lower) * self.lon.counted

    @property
    def cell_areas(self) -> np.ndarray:
        heights, widths = self.area_factors
        return np.outer(heights, widths) if self.lat_first else np.outer(widths, heights)

    @property
    def is_global(self) -> bool:
        no_gaps = self.lat.order.min() >= 0 and self.lon.order.min() >= 0
        return bool(no_gaps and self.lon.wraps and self.lat.edges[0] == -90 and self.lat.edges[-1] == 90)

    @property
    def pixel_degrees(self) -> float:
        widest = np.cos(np.radians(np.abs(self.lat.centres).min() - self.lat.step / 2).clip(0))
        return float(np.sqrt(self.lat.step * self.lon.step * widest))

    def centres(self, cells: np.ndarray | None = None) -> np.ndarray:
        limit = 90 - min(_OFF_POLE, self.lat.step / 4)
        lon, lat = self.lon.centres, self.lat.centres.clip(-limit, limit)
        if cells is None:
            lon, lat = (lon, lat[:, None]) if self.lat_first else (lon[:, None], lat)
            return self.body.to_sphere(lon, lat).reshape(-1, 3)
        return self._points(lon, lat, *self.row_and_column(cells))

    def corners(self, cells: np.ndarray) -> np.ndarray:
        row, column = self.row_and_column(np.asarray(cells)[:, None])
        north, east = np.array([0, 0, 1, 1]), np.array([0, 1, 1, 0])
        return self._points(
            self.lon.edges, self.lat.edges, self.lat.slots[row] + north, self.lon.slots[column] + east
        )

    def links(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        first, second, conductances = map(np.concatenate, zip(*self.links_in_blocks(), strict=True))
        return first, second, conductances

    def links_in_blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        lat, lon, authalic = self.lat, self.lon, self.body.authalic
        rows, columns = (np.flatnonzero(axis.counted).astype(np.int32) for axis in (lat, lon))
        west, east = (index.astype(np.int32) for index in lon.neighbours())
        south, north = (index.astype(np.int32) for index in lat.neighbours())
        middles, tops = authalic(self._middles), authalic(lat.upper)
        heights = ((tops - authalic(lat.lower)) / np.cos(middles))[rows]
        nearness = 1 / np.radians((lon.centres[east] - lon.centres[west]) % 360)
        across = np.cos(tops[south]) / (middles[north] - middles[south])
        widths = np.radians(lon.upper - lon.lower)[columns]
        step = 1 + _LINKS_AT_ONCE // len(columns)
        for first_rows, first_columns, second_rows, second_columns, by_row, by_column in (
            (rows, west, rows, east, heights, nearness),
            (south, columns, north, columns, across, widths),
        ):
            for block in (slice(start, start + step) for start in range(0, len(rows), step)):
                yield (
                    self.cell(first_rows[block, None], first_columns).ravel(),
                    self.cell(second_rows[block, None], second_columns).ravel(),
                    np.outer(by_row[block], by_column).ravel(),
                )

    def cells_at(self, lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
        row, column = self.lat.index_at(np.asarray(lat, dtype=float)), self.columns_at(lon)
        return np.where((row < 0) | (column < 0), -1, self.cell(row, column))

    def columns_at(self, lon: ArrayLike) -> np.ndarray:
        """The longitude index that holds each longitude, in any turn, or -1."""
        west = self.lon.edges[0]
        return self.lon.index_at(west + (np.asarray(lon, dtype=float) - west) % 360)

    def describe(self) -> str:
        lat, lon = self.lat, self.lon
        extent = f"latitude {lat.edges[0]:g} to {lat.edges[-1]:g}"
        if not lon.wraps:
            extent += f", longitude {lon.edges[0]:g} to {180 - (180 - lon.edges[-1]) % 360:g}"
        size = f"{len(lat.source)} × {len(lon.source)} cells of {lat.step:.4g}° × {lon.step:.4g}°"
        return f"{size}, {'global' if self.is_global else extent}"

    @property
    def _middles(self) -> np.ndarray:
        """Row latitudes, with a row on a pole moved into its cells so that they stay apart."""
        lat = self.lat
        return np.where(np.abs(lat.centres) > 90 - 1e-6, (lat.lower + lat.upper) / 2, lat.centres)

    def _points(self, lon: np.ndarray, lat: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """Unit vectors at lon[column], lat[row], with the sines taken once for each row and column."""
        east, north = np.radians(lon), self.body.authalic(lat)
        ring = np.cos(north)[row]
        return np.stack(
            [ring * np.cos(east)[column], ring * np.sin(east)[column], np.sin(north)[row]], axis=-1
        )
