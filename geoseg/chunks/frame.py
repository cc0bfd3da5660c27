"""The grid of a raster too large to list its cells, from which the grid of any window is made.

Windows count rows and columns by place: on the globe from south and west, with a repeated column left out.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.earth.body import Body
from geoseg.earth.grids.axis import Axis
from geoseg.earth.grids.recognise import Grid, LonLatGrid, grid_of
from geoseg.io.places import Places, blank_field
from geoseg.io.windows import Windows

_OVERVIEW_SIDE = 256


class Frame(ABC):
    """Its rows come first, whatever the file's order."""

    whole: Any
    """What the writers need to know of the whole grid."""
    wraps = False
    file_rows: NDArray[np.intp]
    """The index in the file of each row of a window's count."""
    file_columns: NDArray[np.intp]
    row_places: NDArray[np.intp]
    """The other way round."""
    column_places: NDArray[np.intp]

    def __init__(self, places: Places, body: Body) -> None:
        self.places, self.body = places, body

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.file_rows), len(self.file_columns)

    @property
    @abstractmethod
    def pixel_degrees(self) -> float:
        """The side of a typical cell, in degrees of arc."""

    @property
    @abstractmethod
    def row_areas(self) -> NDArray[np.float64]:
        """Of a typical cell of each row, in square metres."""

    @abstractmethod
    def reach(self, rows: range, halo: int) -> tuple[int, int]:
        """How many rows and columns hold all that is within `halo` typical pixels of a cell in these rows."""

    @abstractmethod
    def grid(self, rows: range, columns: range) -> Grid | None:
        """Of a window, whose columns may run on round the globe. None if it lies off the globe."""

    @abstractmethod
    def describe(self) -> str: ...

    def in_file(self, rows: range, columns: range) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        return self.file_rows[rows.start : rows.stop], self.file_columns.take(np.array(columns), mode="wrap")


def frame_for(windows: Windows, given_body: Any) -> Frame:
    places = windows.places
    body = Body.of(blank_field(places, slice(2), slice(2)), given_body)
    return _PlaneFrame(places, body) if places.is_projected else _LonLatFrame(places, body)


class _LonLatWindow(LonLatGrid):
    """Its pixels count as those of the whole grid, so that all windows are treated alike."""

    pixel_degrees: float = 0.0


class _LonLatFrame(Frame):
    whole: LonLatGrid

    def __init__(self, places: Places, body: Body) -> None:
        super().__init__(places, body)
        grid = grid_of(blank_field(places), body)
        assert isinstance(grid, LonLatGrid)
        if min(grid.lat.order.min(), grid.lon.order.min()) < 0:
            raise InputError(
                "The grid skips a stretch of rows or columns, so it cannot run in chunks. "
                "Take one side of the gap with --bbox."
            )
        self.whole, self.wraps = grid, grid.lon.wraps
        self.file_rows, self.file_columns = grid.lat.order, grid.lon.order
        self.row_places, self.column_places = grid.lat.slots, grid.lon.slots

    @property
    def pixel_degrees(self) -> float:
        return self.whole.pixel_degrees

    @property
    def row_areas(self) -> NDArray[np.float64]:
        heights = np.diff(np.sin(self.body.authalic(self.whole.lat.edges)))
        return heights * np.radians(self.whole.lon.step) * (1000 * self.body.radius_km) ** 2

    def reach(self, rows: range, halo: int) -> tuple[int, int]:
        lat, lon, degrees = self.whole.lat, self.whole.lon, halo * self.pixel_degrees
        from_pole = 90 - np.abs(lat.edges[[rows.start, rows.stop]]).max()
        sideways = 180.0
        if degrees < from_pole:
            sideways = np.degrees(np.arcsin(np.sin(np.radians(degrees)) / np.sin(np.radians(from_pole))))
        return int(np.ceil(degrees / lat.step - 1e-6)), int(np.ceil(sideways / lon.step - 1e-6))

    def grid(self, rows: range, columns: range) -> Grid:
        whole, wraps = self.whole, self.wraps and len(columns) == self.shape[1]
        lat, lon = _part_of(whole.lat, rows, False), _part_of(whole.lon, columns, wraps)
        window = _LonLatWindow(lat, lon, True, whole.dims, self.body, f"{whole.key} {rows} {columns}")
        window.pixel_degrees = self.pixel_degrees
        return window

    def describe(self) -> str:
        return self.whole.describe()


def _part_of(axis: Axis, places: range, wraps: bool) -> Axis:
    turns, slots = np.divmod(np.array(places), len(axis.order))
    turns = 360 * (turns - turns[0] - (axis.edges[slots[0]] >= 180))
    edges = np.append(axis.edges[slots] + turns, axis.edges[slots[-1] + 1] + turns[-1])
    order = np.arange(len(slots))
    return Axis(edges, order, axis.centres[axis.order[slots]] + turns, order, wraps)


class Plane:
    """As much of a projected grid as can be told without its cells."""

    y_first = True

    def __init__(self, places: Places, body: Body) -> None:
        self.dims, self.body = places.dims, body
        self.y, self.x = (places.coords[dim].values for dim in places.dims)
        self.steps = tuple(float(np.ptp(axis)) / (len(axis) - 1) for axis in (self.y, self.x))
        self._crs = places.crs

    def cells_at(self, lon: NDArray, lat: NDArray) -> NDArray[np.intp]:
        from geoseg.earth.grids.projected import projection_of

        x, y = projection_of(self._crs).transform(lon, lat)
        rows, columns = (
            np.rint(
                np.nan_to_num((at - axis[0]) / (axis[-1] - axis[0]) * (len(axis) - 1), nan=-1).clip(
                    -1, len(axis)
                )
            )
            for at, axis in ((y, self.y), (x, self.x))
        )
        inside = (rows >= 0) & (rows < len(self.y)) & (columns >= 0) & (columns < len(self.x))
        return np.where(inside, rows * len(self.x) + columns, -1).astype(np.intp)


class _PlaneFrame(Frame):
    def __init__(self, places: Places, body: Body) -> None:
        super().__init__(places, body)
        self.whole = Plane(places, body)
        self.file_rows, self.file_columns = self.row_places, self.column_places = [
            np.arange(size) for size in places.shape
        ]
        strides = [max(1, size // _OVERVIEW_SIDE) for size in self.shape]
        overview = grid_of(
            blank_field(places, self.file_rows[:: strides[0]], self.file_columns[:: strides[1]]), body
        )
        self._kind = getattr(overview, "kind", "curvilinear")
        if self._kind == "curvilinear":
            raise InputError("Its CRS does not explain its grid, so it cannot run in chunks. Check the CRS.")
        self._typical = float(overview.pixel_degrees / np.sqrt(np.prod(strides)))
        self._areas = overview.cell_areas.mean(axis=1).repeat(strides[0])[: self.shape[0]] / np.prod(strides)

    @property
    def pixel_degrees(self) -> float:
        return self._typical

    @property
    def row_areas(self) -> NDArray[np.float64]:
        return self._areas

    def reach(self, rows: range, halo: int) -> tuple[int, int]:
        stretch = np.sqrt(self.whole.steps[1] / self.whole.steps[0])
        return int(np.ceil(halo * stretch - 1e-6)), int(np.ceil(halo / stretch - 1e-6))

    def grid(self, rows: range, columns: range) -> Grid | None:
        import pyproj

        from geoseg.earth.grids.interpolated import on_lattice
        from geoseg.earth.grids.projected import ProjectedGrid, radius_in
        from geoseg.io.decoding.datums import to_degrees

        def exact(x: NDArray, y: NDArray) -> NDArray:
            points = self.body.to_sphere(*to_degrees(crs, *np.atleast_2d(x, y)))
            return points.reshape(*x.shape, 3)

        plane, crs = self.whole, pyproj.CRS.from_wkt(self.places.crs)
        x, y = plane.x[columns.start : columns.stop], plane.y[rows.start : rows.stop]
        centres, key = on_lattice(exact, x, y, radius_in(crs)), f"{rows} {columns}"
        if np.isnan(centres[..., 0]).all():
            return None
        window = ProjectedGrid(x, y, plane.steps, True, self.places.crs, centres, plane.dims, self.body, key)
        window.pixel_degrees = self.pixel_degrees
        return window

    def describe(self) -> str:
        km = np.radians(self.pixel_degrees) * self.body.radius_km
        return f"{self.shape[0]} × {self.shape[1]} cells of about {km:.3g} km, {self._kind}"
