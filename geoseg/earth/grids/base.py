"""What every kind of grid can answer."""

from __future__ import annotations

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from geoseg._errors import InputError
from geoseg.earth.body import Body

MAX_CELL_DEGREES = 60.0


class Grid(ABC):
    """The cells of a raster on a body, numbered in C order of the two spatial dimensions.

    Grids are shared between callers, so their arrays must not be changed.
    """

    shape: tuple[int, int]
    dims: tuple[str, str]
    body: Body
    key: str
    """A hash of everything that the geometry depends on."""
    repeats: np.ndarray
    """Pairs (n, 2): a cell, and the cell that it repeats."""

    @property
    def overlaps(self) -> np.ndarray:
        """Pairs (n, 2): a cell, and another that sees the ground at its centre too. Repeats are left out."""
        return np.empty((0, 2), np.intp)

    @property
    @abstractmethod
    def cell_areas(self) -> np.ndarray:
        """Square metres, shaped like the grid; 0 for a cell that repeats another or lies off the globe."""

    @property
    @abstractmethod
    def is_global(self) -> bool:
        """Whether the cells cover the whole body."""

    @property
    @abstractmethod
    def pixel_degrees(self) -> float:
        """The side of a typical cell, in degrees of arc."""

    @abstractmethod
    def centres(self, cells: np.ndarray | None = None) -> np.ndarray:
        """Unit vectors (n, 3) of some cells, or of all; NaN off the globe."""

    @abstractmethod
    def corners(self, cells: np.ndarray) -> np.ndarray:
        """Unit vectors (n, 4, 3), counter-clockwise seen from outside."""

    @abstractmethod
    def links(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Pairs of cells that share a side, and the side's length over the distance of their centres.

        Each pair comes once. Cells without area have no links.
        """

    def links_in_blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """The same some at a time, where that saves memory."""
        yield self.links()

    @abstractmethod
    def cells_at(self, lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
        """The cell that holds each point (degrees), or -1. Never a cell that repeats another."""

    @abstractmethod
    def describe(self) -> str:
        """One line for people."""


def digest(*parts: object) -> str:
    """A hash of arrays and of anything with a stable repr."""
    hashed = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            hashed.update(f"{part.dtype}{part.shape}".encode())
            hashed.update(np.ascontiguousarray(part).data)
        else:
            hashed.update(repr(part).encode())
    return hashed.hexdigest()[:32]


def check_cell_size(degrees: float) -> None:
    """Refuse cells so large that four corners no longer describe them."""
    if degrees > MAX_CELL_DEGREES + 1e-6:
        raise InputError(
            f"The grid has cells {degrees:.4g} degrees across, and the limit is {MAX_CELL_DEGREES:g}. "
            "Use a finer grid, or check that the coordinates are in degrees."
        )
