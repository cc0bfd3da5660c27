"""How a raster is cut into chunks, each with a rim of its neighbours' pixels."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from geoseg.chunks.frame import Frame

FITTED_WHOLE = 8_000_000  # pixels: a raster no larger is its own sample
# Near a pole the rim takes many columns. A band is halved if its windows grow to this many times their size.
_SWELLING = 1.5


class Chunk(NamedTuple):
    """The core is what it answers for. The window is what it sees, and may run on round the globe."""

    rows: range
    columns: range
    window_rows: range
    window_columns: range

    @property
    def corner(self) -> tuple[int, int]:
        return self.rows.start, self.columns.start

    @property
    def core(self) -> tuple[slice, slice]:
        """Within the window."""
        top, left = self.rows.start - self.window_rows.start, self.columns.start - self.window_columns.start
        return slice(top, top + len(self.rows)), slice(left, left + len(self.columns))


def plan_chunks(frame: Frame, size: int, halo: int) -> list[Chunk]:
    """Cores of at most `size` pixels a side, but wider near a pole, with `halo` pixels round them."""
    bands = _divided(frame.shape[0], size)
    return [chunk for rows in bands for chunk in _band(frame, rows, size, halo)]


def _band(frame: Frame, rows: range, size: int, halo: int) -> Iterator[Chunk]:
    (height, width), (down, across) = frame.shape, frame.reach(rows, halo)
    window_rows = range(max(rows.start - down, 0), min(rows.stop + down, height))
    core_width = max(size, min(2 * across, size * (across // halo)))
    pixels = len(window_rows) * min(core_width + 2 * across, width)
    if pixels > _SWELLING * (size + 2 * halo) ** 2 and len(rows) > max(down, halo):
        yield from _band(frame, rows[: len(rows) // 2], size, halo)
        yield from _band(frame, rows[len(rows) // 2 :], size, halo)
    elif frame.wraps and core_width + 2 * across >= width:
        for columns in _divided(width, width if 2 * core_width >= width else core_width):
            yield Chunk(rows, columns, window_rows, range(width))
    else:
        for columns in _divided(width, core_width):
            left, right = columns.start - across, columns.stop + across
            window = range(left, right) if frame.wraps else range(max(left, 0), min(right, width))
            yield Chunk(rows, columns, window_rows, window)


def _divided(length: int, most: int) -> list[range]:
    bounds = np.linspace(0, length, -(-length // most) + 1).round().astype(int).tolist()
    return [range(start, stop) for start, stop in pairwise(bounds)]
