"""The fields of a run in chunks. Any rows and columns of the file are read from the spool when asked for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from geoseg.chunks.frame import Frame
from geoseg.chunks.spool import Spool

Reader = Callable[[NDArray, NDArray], NDArray]

OVERVIEW_STRIDE = 8
_WIDEST_TILE = 2048  # a store sends whole rows of a tile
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

    def put_original(self, top: int, left: int, values: NDArray) -> None:
        for start in range(0, values.shape[2], _WIDEST_TILE):
            self.spool.put("original", top, left + start, values[..., start : start + _WIDEST_TILE])
        sparse = values[
            :, -top % OVERVIEW_STRIDE :: OVERVIEW_STRIDE, -left % OVERVIEW_STRIDE :: OVERVIEW_STRIDE
        ]
        if sparse.size:
            self.spool.put(
                "overview", -(-top // OVERVIEW_STRIDE), -(-left // OVERVIEW_STRIDE), sparse.mean(axis=0)
            )

    def overview(self, rows: NDArray, columns: NDArray) -> NDArray[np.floating]:
        """The mean of the bands at a pixel near each of these, from a small copy."""
        return self.spool.get(
            "overview", rows // OVERVIEW_STRIDE, columns // OVERVIEW_STRIDE, self.dtype, np.nan
        )

    def inside(self, rows: NDArray, columns: NDArray) -> NDArray[np.bool_]:
        """Whether pixels are in the box and the mask."""
        return self.spool.get("inside", rows, columns, bool, True)

    def restored(self, rows: NDArray, columns: NDArray, name: str = "restored") -> NDArray[np.floating]:
        return self.spool.get(name, *self._places(rows, columns), self.dtype, np.nan, (self.bands,))

    def fillings(self, rows: NDArray, columns: NDArray) -> NDArray[np.floating]:
        """The values that close gaps, and NaN elsewhere."""
        return self.spool.get("fillings", *self._places(rows, columns), self.dtype, np.nan, (self.bands,))

    def confidence(self, rows: NDArray, columns: NDArray) -> NDArray[np.float32]:
        return self.spool.get("confidence", *self._places(rows, columns), np.float32, np.nan)

    def filled(self, rows: NDArray, columns: NDArray) -> NDArray[np.bool_]:
        return np.isfinite(self.fillings(rows, columns)[0])

    def patches(self, numbers: Mapping[tuple[int, int], NDArray], rows: NDArray, columns: NDArray) -> NDArray:
        """`numbers` has for each chunk, by its corner, what its own patches have become, and then -1."""
        found = np.full((len(rows), len(columns)), -1, np.int32)
        for (top, left), place, own in self.spool.parts("patch", *self._places(rows, columns)):
            found[place] = numbers[top, left][own[0]]
        return found

    def projected(self, name: str, rows: NDArray, columns: NDArray) -> NDArray[np.float64]:
        """The "lon" or "lat" of a projected grid."""
        return self.spool.get(name, rows, columns, float, np.nan)

    def cell_areas(self, rows: NDArray, columns: NDArray) -> NDArray[np.float64]:
        if self.frame.places.is_projected:
            return self.spool.get("cell_area", rows, columns, float, 0)
        heights, widths = self.frame.whole.area_factors
        return np.outer(heights[rows], widths[columns])

    def lazy(self, read: Reader, dtype: DTypeLike, bands: tuple[int, ...] = ()) -> Any:
        """A dask array of the whole raster, with `bands` before its rows and columns."""
        import dask.array as da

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
