"""Arrays as large as the raster, kept on disk in tiles between the stages of a run."""

import shutil
import tempfile
import uuid
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from geoseg._errors import InputError
from geoseg.io.writers.strips import as_slice


class Spool:
    """A folder that goes when this object does. The copies that workers get leave it alone."""

    def __init__(self, home: str | Path | None, needed_bytes: float) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="geoseg-chunks-", dir=home)).absolute()
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
        if (free := shutil.disk_usage(self.folder).free) < needed_bytes:
            raise InputError(
                f"The chunks need {needed_bytes / 1e9:,.1f} GB of disk, and {self.folder.parent} has "
                f"{free / 1e9:,.1f} GB free. Make room, or take a part of the raster with --bbox."
            )

    def check_shared(self) -> None:
        if not self.folder.is_dir():
            raise InputError(
                f"A worker cannot see {self.folder.parent}. Write to a folder that all workers share; "
                "in Python, name one in dask's setting temporary-directory."
            )

    def put(self, name: str, top: int, left: int, tile: NDArray) -> None:
        """Store a tile, whose last two dimensions are rows and columns. A task may do so twice."""
        (self.folder / name).mkdir(exist_ok=True)
        partial = self.folder / f"{uuid.uuid4().hex}.npy"
        np.save(partial, tile)
        height, width = tile.shape[-2:]
        partial.replace(self.folder / name / f"{top}-{top + height}-{left}-{left + width}")

    def get(
        self,
        name: str,
        rows: NDArray,
        columns: NDArray,
        dtype: DTypeLike,
        fill: Any,
        bands: tuple[int, ...] = (),
        tables: Mapping[tuple[int, int], NDArray] | None = None,
    ) -> NDArray:
        """Any rows by any columns, with `fill` where no tile was stored.

        `tables` has one for each tile, by its corner, in which its numbers are looked up.
        """
        found = np.full((*bands, len(rows), len(columns)), fill, dtype)
        for path, top, bottom, left, right in self._tiles(name):
            down = np.flatnonzero((top <= rows) & (rows < bottom))
            across = np.flatnonzero((left <= columns) & (columns < right)) if len(down) else down
            if len(across):
                part = np.load(path, mmap_mode="r")[_block(rows[down] - top, columns[across] - left)]
                found[_block(down, across)] = tables[top, left][part] if tables else part
        return found

    def at(self, name: str, band: int, rows: NDArray, columns: NDArray) -> NDArray[np.float64]:
        """The values of single pixels, and NaN where no tile was stored."""
        found = np.full(len(rows), np.nan)
        for path, top, bottom, left, right in self._tiles(name):
            held = np.flatnonzero((top <= rows) & (rows < bottom) & (left <= columns) & (columns < right))
            if len(held):
                found[held] = np.load(path, mmap_mode="r")[band, rows[held] - top, columns[held] - left]
        return found

    def _tiles(self, name: str) -> list[tuple[Any, ...]]:
        self.check_shared()
        return [(path, *map(int, path.name.split("-"))) for path in (self.folder / name).glob("*")]


def _block(rows: NDArray, columns: NDArray) -> tuple:
    """An index for rows by columns. Slices copy several times as fast as lists."""
    down, across = as_slice(rows), as_slice(columns)
    both_listed = isinstance(down, np.ndarray) and isinstance(across, np.ndarray)
    return ..., rows[:, None] if both_listed else down, across
