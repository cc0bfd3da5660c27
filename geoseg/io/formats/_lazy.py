"""Variables whose values are read when they are asked for."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from xarray.core import indexing

Read = Callable[..., np.ndarray]
"""Given a rising range of indices for each dimension, none of them empty, it returns that block."""


class _Blocks(xr.backends.BackendArray):
    def __init__(self, read: Read, shape: Sequence[int], dtype: Any) -> None:
        self.read, self.shape, self.dtype = read, tuple(shape), np.dtype(dtype)

    def __getitem__(self, key: Any) -> np.ndarray:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.BASIC, self._block
        )

    def _block(self, key: tuple[Any, ...]) -> np.ndarray:
        picks = [range(size)[part] for size, part in zip(self.shape, key, strict=True)]
        ranges = [pick if isinstance(pick, range) else range(pick, pick + 1) for pick in picks]
        shape = [len(pick) for pick in picks if isinstance(pick, range)]
        if not all(ranges):
            return np.empty(shape, self.dtype)
        return np.asarray(self.read(*ranges), self.dtype).reshape(shape)


def lazy_variable(sizes: dict[Any, int], dtype: Any, read: Read, attrs: dict[str, Any]) -> xr.Variable:
    return xr.Variable(
        tuple(sizes), indexing.LazilyIndexedArray(_Blocks(read, [*sizes.values()], dtype)), attrs
    )
