"""What grids share whose cells lie anywhere on the globe, and have great circles for sides."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property

import numpy as np

from geoseg._errors import InputError
from geoseg.earth.body import Body
from geoseg.earth.grids.base import Grid, check_cell_size


class CurvedGrid(Grid):
    """Cells known by their centres (rows, columns, 3)."""

    kind: str
    nodes: np.ndarray
    """Shared corners (rows + 1, columns + 1, 3), or each cell's own (rows, columns, 2, 2, 3)."""

    def __init__(self, centres: np.ndarray, dims: tuple[str, str], body: Body, key: str):
        self.shape, self.dims, self.body, self.key = (centres.shape[0], centres.shape[1]), dims, body, key
        self._centres = centres.reshape(-1, 3)

    @abstractmethod
    def outline(self, mask: np.ndarray) -> np.ndarray:
        """The sides (n, 2, 3) of a set of cells, with the cells on their left."""

    @property
    def cell_areas(self) -> np.ndarray:
        return self._areas

    @property
    def is_global(self) -> bool:
        return bool(self._areas.sum() > 0.9999 * 4 * np.pi * (1000 * self.body.radius_km) ** 2)

    @cached_property
    def pixel_degrees(self) -> float:
        return float(
            np.degrees(np.sqrt(np.median(self._areas[self._areas > 0])) / 1000 / self.body.radius_km)
        )

    def centres(self, cells: np.ndarray | None = None) -> np.ndarray:
        return self._centres.copy() if cells is None else self._centres[cells]

    def describe(self) -> str:
        km = np.radians(self.pixel_degrees) * self.body.radius_km
        extent = ", global" if self.is_global else ""
        return f"{self.shape[0]} × {self.shape[1]} cells of about {km:.3g} km, {self.kind}{extent}"

    def _set_areas(self, steradians: np.ndarray) -> None:
        if not steradians.any():
            raise InputError("No cell of the grid lies on the globe. Check the file's coordinates and CRS.")
        self._areas = steradians * (1000 * self.body.radius_km) ** 2
        self._areas.flags.writeable = False
        check_cell_size(self.pixel_degrees)


def norm(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(vectors, vectors))


def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("...j,...j->...", first, second)


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / norm(vectors)[..., None]


def triangle_areas(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    """Steradians between unit vectors, negative if clockwise (Van Oosterom and Strackee)."""
    return 2 * np.arctan2(dot(np.cross(b - a, c - a), a), 1 + dot(a, c) + dot(b, a + c))
