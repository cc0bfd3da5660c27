"""Grids that are rectangular in a map projection."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from geoseg._errors import InputError
from geoseg.earth.body import Body
from geoseg.earth.grids.interpolated import on_lattice
from geoseg.earth.grids.quads import QuadGrid


class ProjectedGrid(QuadGrid):
    """Cells whose corners come from the projection itself. `x` and `y` are centres in the CRS's units.

    `pixel_size` is the height and the width to use where there is only one row or column; 0 if unknown.
    """

    def __init__(
        self,
        x: np.ndarray,
        y: np.ndarray,
        pixel_size: tuple[float, float],
        y_first: bool,
        crs: str,
        centres: np.ndarray,
        dims: tuple[str, str],
        body: Body,
        key: str,
    ):
        self.x, self.y, self.y_first, self.crs = x, y, y_first, pyproj.CRS.from_wkt(crs)
        self.kind = self.crs.name if self.crs.name not in ("unknown", "unnamed", "undefined") else "projected"
        self._projection = projection_of(self.crs)
        self._y_edges, self._x_edges = _edges(y, pixel_size[0]), _edges(x, pixel_size[1])
        self._tolerance = 0.01 * min(np.abs(np.diff(each)).min() for each in (self._x_edges, self._y_edges))
        self.body, self._turn = body, self._cylinder_turn()
        nodes = self._nodes(np.isfinite(centres[..., 0] if y_first else centres[..., 0].T))
        super().__init__(centres, dims, body, key, nodes if y_first else nodes.swapaxes(0, 1))

    @property
    def steps(self) -> tuple[float, float]:
        """The mean height and width of a cell, in the CRS's units."""
        return float(np.ptp(self._y_edges)) / len(self.y), float(np.ptp(self._x_edges)) / len(self.x)

    def cells_at(self, lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
        lon, lat = np.broadcast_arrays(np.asarray(lon, dtype=float), np.asarray(lat, dtype=float))
        x, y = self._projection.transform(lon.ravel(), lat.ravel())
        if self._turn:
            x = self._x_edges.min() + (x - self._x_edges.min()) % self._turn
        row, column = _nearest(self._y_edges, y), _nearest(self._x_edges, x)
        first, second = (row, column) if self.y_first else (column, row)
        # Sides are great circles, not quite the projection's straight lines, so this is only where to start.
        start = self._padded[first + 1, second + 1]
        found = self._walk(self.body.to_sphere(lon.ravel(), lat.ravel()), start)
        on_map = _between(self._x_edges, x) & _between(self._y_edges, y)
        return np.where((found < 0) & on_map, start, found).reshape(lon.shape)

    def _cylinder_turn(self) -> float:
        """How far x goes round the globe on a cylindrical map, which may run past its edge. Otherwise 0."""
        if self.crs.is_geographic:  # with a rotated pole or another datum
            return round(2 * np.pi / self.crs.axis_info[0].unit_conversion_factor, 6)
        if min(len(self.x), len(self.y)) < 2:
            return 0.0
        x, y = np.meshgrid(self.x[[0, 1, -1]], self.y[[0, len(self.y) // 2, -1]])
        lon = self._projection.transform(x, y, direction="INVERSE")[0]
        if not np.isfinite(lon).all() or np.ptp(lon, axis=0).max() > 1e-10:
            return 0.0
        return abs(360 * (self.x[1] - self.x[0]) / ((lon[0, 1] - lon[0, 0] + 180) % 360 - 180))

    def _nodes(self, on_globe: np.ndarray) -> np.ndarray:
        """Corners (y, x, 3). One that lies off the globe is drawn in to the rim, towards its cells."""
        nodes = on_lattice(self._points, self._x_edges, self._y_edges, radius_in(self.crs))
        row, column = np.nonzero(np.isnan(nodes[..., 0]))
        rows, columns = np.add.outer(row, [-1, -1, 0, 0]), np.add.outer(column, [-1, 0, -1, 0])
        touches = np.pad(on_globe, 1)[rows + 1, columns + 1]
        if (used := touches.any(axis=1)).any():
            row, column, touches = row[used], column[used], touches[used]
            around = np.stack([self.x.take(columns[used], mode="clip"), self.y.take(rows[used], mode="clip")])
            inner = (around * touches).sum(axis=2) / touches.sum(axis=1)
            outer = np.stack([self._x_edges[column], self._y_edges[row]])
            for _ in range(24):
                middle = (inner + outer) / 2
                off = np.isnan(self._unproject(*middle)[0])
                inner, outer = np.where(off, inner, middle), np.where(off, middle, outer)
            nodes[row, column] = self._points(*inner)
        if np.abs(nodes[:, -1] - nodes[:, 0]).max() < 0.01 * np.abs(nodes[:, 1] - nodes[:, 0]).max():
            nodes[:, -1] = nodes[:, 0]  # a map all the way round closes without a crack
        return nodes

    def _points(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return self.body.to_sphere(*self._unproject(x, y))

    def _unproject(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Degrees, NaN off the globe: there PROJ may answer with a place that maps somewhere else."""
        lon, lat = self._projection.transform(x, y, direction="INVERSE")
        back_x, back_y = self._projection.transform(lon, lat)
        same = (np.abs(back_x - x) < self._tolerance) | bool(self._turn)
        same &= (np.abs(back_y - y) < self._tolerance) & (np.abs(lat) <= 90)
        return np.where(same, lon, np.nan), np.where(same, lat, np.nan)


@lru_cache(8)
def projection_of(crs: pyproj.CRS | str) -> pyproj.Transformer:
    """From degrees from Greenwich on the CRS's body to its x and y. On Earth, the degrees are WGS 84's."""
    return pyproj.Transformer.from_crs(Body.of_file_crs(crs).crs, crs, always_xy=True)


def radius_in(crs: pyproj.CRS) -> float:
    """The length of a radian on its body, in the units of its axes."""
    metres = crs.ellipsoid.semi_major_metre if crs.ellipsoid and not crs.is_geographic else 1.0
    return metres / crs.axis_info[0].unit_conversion_factor


def _edges(centres: np.ndarray, lone_size: float) -> np.ndarray:
    if len(centres) == 1:
        if not lone_size:
            raise InputError("The projected grid is one cell across, of unknown size. Give at least 2 × 2.")
        return centres + np.array([-0.5, 0.5]) * lone_size
    padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2


def _nearest(edges: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The interval that holds each value, or else the one at that end."""
    sign = np.sign(edges[-1] - edges[0])
    return np.searchsorted(sign * edges[1:-1], sign * values)


def _between(edges: np.ndarray, values: np.ndarray) -> np.ndarray:
    return (values >= edges.min()) & (values <= edges.max())
