"""An array of any size, a few rows at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

_PIXELS = 1 << 24
_ROWS = 512  # strips hold whole tiles of this height, unless the array is very wide


def strips_of(array: Any) -> Iterator[tuple[slice, np.ndarray]]:
    """Rows are the last dimension but one. A dask array is computed on this thread."""
    height = max(_PIXELS // array.shape[-1] // _ROWS * _ROWS, _ROWS // 2)
    for top in range(0, array.shape[-2], height):
        rows = slice(top, min(top + height, array.shape[-2]))
        strip = array[..., rows, :]
        yield rows, strip.compute(scheduler="synchronous") if hasattr(strip, "dask") else strip


def as_slice(indices: np.ndarray) -> slice | np.ndarray:
    """The indices as a slice, if they are evenly spaced."""
    step = indices[1] - indices[0] if len(indices) > 1 else 1
    if not step or np.any(np.diff(indices) != step):
        return indices
    stop = indices[-1] + np.sign(step)
    return slice(indices[0], stop if stop >= 0 else None, step)
