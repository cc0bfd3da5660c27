"""The fields of a run in chunks. Any rows and columns of the file are read from the spool when asked for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
from numpy.typing import DTypeLike, NDArray

from geoseg.chunks.frame import Frame
from geoseg.chunks.spool import Spool

Reader = Callable[[NDArray, NDArray], NDArray]

_BLOCK_SIDE = 1024


@dataclass(frozen=True, eq=False)
class Layers:
    """The input is stored in the file's order, and what the chunks make of it by place."""

    spool: Spool
    frame: Frame
    bands: int
    dtype: np.dtype

    def original(self, rows: NDArray, columns: NDArray) -> NDArray[np.floating]:
        return self.spool.get("original", rows, columns, self.dtype, np.nan, (self.bands,))

    def inside(self, rows: NDArray, columns: NDArray) -> NDArray[np.bool_]:
        """Whether pixels are in the box and the mask."""
        return self.spool.get("inside", rows, columns, bool, True)

    def restored(self, rows: NDArray, columns: NDArray) -> NDArray[np.floating]:
        return self.spool.get("restored", *self._places(rows, columns), self.dtype, np.nan, (self.bands,))

    def fillings(self, rows: NDArray, columns: NDArray) -> NDArray[np.floating]:
        """The values that close gaps, and NaN elsewhere."""
        return self.spool.get("fillings", *self._places(rows, columns), self.dtype, np.nan, (self.bands,))

    def filled(self, rows: NDArray, columns: NDArray) -> NDArray[np.bool_]:
        return np.isfinite(self.fillings(rows, columns)[0])

    def patches(self, numbers: Mapping[tuple[int, int], NDArray], rows: NDArray, columns: NDArray) -> NDArray:
        """`numbers` has for each chunk, by its corner, what its own patches have become, and then -1."""
        return self.spool.get("patch", *self._places(rows, columns), np.int32, -1, tables=numbers)

    def projected(self, name: str, rows: NDArray, columns: NDArray) -> NDArray[np.float64]:
        """The "lon" or "lat" of a projected grid."""
        return self.spool.get(name, rows, columns, float, np.nan)

    def cell_areas(self, rows: NDArray, columns: NDArray) -> NDArray[np.float64]:
        if self.frame.places.is_projected:
            return self.spool.get("cell_area", rows, columns, float, 0)
        heights, widths = self.frame.whole.area_factors
        return np.outer(heights[rows], widths[columns])

    def lazy(self, read: Reader, dtype: DTypeLike, bands: tuple[int, ...] = ()) -> da.Array:
        """A dask array of the whole raster, with `bands` before its rows and columns."""
        source = _Source(read, (*bands, *self.frame.places.shape), np.dtype(dtype))
        blocks, meta = (*bands, _BLOCK_SIDE, _BLOCK_SIDE), np.empty((0,) * source.ndim, dtype)
        return da.from_array(source, blocks, name=False, fancy=False, meta=meta)

    def _places(self, rows: NDArray, columns: NDArray) -> tuple[NDArray, NDArray]:
        return self.frame.row_places[rows], self.frame.column_places[columns]


@dataclass(frozen=True, eq=False)
class _Source:
    read: Reader
    shape: tuple[int, ...]
    dtype: np.dtype

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, key: Any) -> NDArray:
        rows, columns = (np.arange(size)[each] for size, each in zip(self.shape[-2:], key[-2:], strict=True))
        block = self.read(np.atleast_1d(rows), np.atleast_1d(columns)).astype(self.dtype, copy=False)
        return block.reshape(*self.shape[:-2], *rows.shape, *columns.shape)[key[:-2]]
