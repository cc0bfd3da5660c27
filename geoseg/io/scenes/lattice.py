"""Rows and columns in a plane or in degrees, and how the values of one such grid are laid on another."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import pyproj
from numpy.typing import NDArray

from geoseg._errors import InputError

Read = Callable[[slice, slice], NDArray[np.floating]]
"""The values of some rows and columns."""

_SAME_PLACE = 0.02  # of a pixel: coordinates in single and in double precision agree to this
_PROBES = 64  # a side, of the points by which two grids are compared
_EARTH_RADIUS_M = 6.371e6  # only to tell which grid is the finer


@dataclass(frozen=True, eq=False)
class Lattice:
    """The centres of the pixels. Longitudes do not jump."""

    y: NDArray[np.float64]
    x: NDArray[np.float64]
    crs: pyproj.CRS

    @cached_property
    def steps(self) -> tuple[float, float]:
        """From row to row and from column to column, with their signs."""
        return (self.y[-1] - self.y[0]) / (len(self.y) - 1), (self.x[-1] - self.x[0]) / (len(self.x) - 1)

    @property
    def pixel_m(self) -> float:
        side = np.sqrt(abs(np.prod(self.steps))) * self.crs.axis_info[0].unit_conversion_factor
        return float(side * _EARTH_RADIUS_M if self.crs.is_geographic else side)

    @property
    def wraps(self) -> bool:
        return self.crs.is_geographic and abs(len(self.x) - 360 / abs(self.steps[1])) < _SAME_PLACE

    def shares_crs(self, other: "Lattice") -> bool:
        return self.crs.equals(other.crs, ignore_axis_order=True)

    def share_in(self, other: "Lattice") -> float:
        """How much of this lies on the other, or within a pixel of it."""
        rows, columns = other._places(*self._probes(other))
        return float(np.mean(_within(rows, len(other.y), 1) & _within(columns, len(other.x), 1)))

    def extended(self, others: Sequence["Lattice"]) -> "Lattice":
        """With as many more rows and columns as it takes to cover the others."""
        places = np.hstack(
            [self._places(*other._probes(self, rim=0.5 - _SAME_PLACE)) for other in [self, *others]]
        )
        if not np.isfinite(places).all():
            raise InputError("The tiles lie too far apart for one map projection. Run them apart.")
        self._check_even()
        rows, columns = (np.arange(np.ceil(each.min()), np.floor(each.max()) + 1) for each in places)
        if self.crs.is_geographic:
            columns = columns[: round(360 / abs(self.steps[1]))]
        return replace(self, y=self.y[0] + rows * self.steps[0], x=self.x[0] + columns * self.steps[1])

    def resampled(self, read: Read, onto: "Lattice", rows: slice, columns: slice) -> NDArray | None:
        """For each pixel of a window of another grid, the value under its centre. None if none has one."""
        if not self.shares_crs(onto):
            return self._warped(read, onto, rows, columns)
        down, across = _cells(self.y, onto.y[rows]), _cells(self.x, self._turned(onto.x[columns]))
        if down.max() < 0 or across.max() < 0:
            return None
        top, left = down[down >= 0].min(), across[across >= 0].min()
        block = read(slice(top, down.max() + 1), slice(left, across.max() + 1))
        values = block.take(down - top, 0, mode="clip").take(across - left, 1, mode="clip")
        values[down < 0] = values[:, across < 0] = np.nan
        return values

    def _warped(self, read: Read, onto: "Lattice", rows: slice, columns: slice) -> NDArray | None:
        from rasterio.warp import Resampling, reproject

        for each in (self, onto):
            each._check_even()
        spans, places = [], self._places(*onto._probes(self, rows, columns))
        for at, size in zip(
            places[:, np.isfinite(places).all(axis=0)], (len(self.y), len(self.x)), strict=True
        ):
            if not len(at) or at.max() < -1 or at.min() > size:
                return None
            slack = 2 + np.ptp(at) / _PROBES  # for the bend of the window's sides between two probes
            spans.append(slice(int(max(at.min() - slack, 0)), int(min(at.max() + slack, size))))
        block = read(*spans)
        values = np.full((len(onto.y[rows]), len(onto.x[columns])), np.nan, block.dtype)
        reproject(
            block,
            values,
            src_transform=self._transform(*spans),
            src_crs=self.crs.to_wkt(),
            src_nodata=np.nan,
            dst_transform=onto._transform(rows, columns),
            dst_crs=onto.crs.to_wkt(),
            dst_nodata=np.nan,
            resampling=Resampling.nearest,
        )
        return values

    def _transform(self, rows: slice, columns: slice) -> object:
        from rasterio.transform import Affine

        down, across = self.steps
        return Affine(across, 0, self.x[columns.start] - across / 2, 0, down, self.y[rows.start] - down / 2)

    def _probes(
        self, other: "Lattice", rows: slice = slice(None), columns: slice = slice(None), rim: float = 0
    ) -> tuple[NDArray, NDArray]:
        """The y and x, in the other's CRS, of points all over this and up to `rim` pixels beyond."""
        y, x = (
            np.linspace(axis[0] - rim * step, axis[-1] + rim * step, _PROBES)
            for axis, step in zip((self.y[rows], self.x[columns]), self.steps, strict=True)
        )
        x, y = (each.ravel() for each in np.meshgrid(x, y))
        if not self.shares_crs(other):
            x, y = _transformer(self.crs, other.crs).transform(x, y)
        return y, x

    def _places(self, y: NDArray, x: NDArray) -> NDArray:
        """Rows and columns, with fractions."""
        return np.array([(y - self.y[0]) / self.steps[0], (self._turned(x) - self.x[0]) / self.steps[1]])

    def _turned(self, x: NDArray) -> NDArray:
        """Longitudes within half a turn of this grid's middle."""
        middle = (self.x[0] + self.x[-1]) / 2
        with np.errstate(invalid="ignore"):
            return x - 360 * np.floor((x - middle) / 360 + 0.5) if self.crs.is_geographic else x

    def _check_even(self) -> None:
        for axis, step in zip((self.y, self.x), self.steps, strict=True):
            if np.abs(axis - axis[0] - step * np.arange(len(axis))).max() > 0.25 * abs(step):
                raise InputError(
                    "The files lie on different grids, and one has uneven rows or columns. "
                    "Put them on one grid first, with gdalwarp or cdo."
                )


def _within(places: NDArray, size: int, slack: float) -> NDArray[np.bool_]:
    return (places > -0.5 - slack) & (places < size - 0.5 + slack)


def _cells(centres: NDArray, at: NDArray) -> NDArray[np.intp]:
    """The cell along one axis that holds each place, or -1."""
    padded, sign = np.pad(centres, 1, "reflect", reflect_type="odd"), np.sign(centres[-1] - centres[0])
    cells = np.searchsorted(sign * (padded[:-1] + padded[1:]) / 2, sign * at, "right") - 1
    return np.where(cells < len(centres), cells, -1)


@lru_cache(8)
def _transformer(source: pyproj.CRS, target: pyproj.CRS) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(source, target, always_xy=True)
