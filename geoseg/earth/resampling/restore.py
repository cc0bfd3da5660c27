"""The paper's restoration on a raster's own cells, with one unknown for each part of a cell in one patch."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoseg.earth.grids.base import Grid
from geoseg.earth.resampling.split_cells import Mixed, SplitCells
from geoseg.restoration.diffusion import Diffusion, checked_length
from geoseg.restoration.values import Bounds


def restore_grid(
    grid: Grid, values: NDArray, centres: NDArray, mixed: Mixed, length: ArrayLike
) -> NDArray[np.floating]:
    """Values (cells, bands) smoothed within their patches.

    `centres` is the patch at each cell's centre. `mixed` is (cells, patches, fractions), sorted by cell,
    with an entry for each patch in each cell that a contour crosses. The length is in radians: one, or one
    for each patch. Cells that are missing or absurd in any band, or lie in no patch, come back as they are.
    """
    restored = np.array(values, dtype=np.float32 if values.dtype == np.float32 else float)
    chosen = checked_length(length, np.append(mixed[1], centres.max()))
    if not np.any(chosen) or not (cells := SplitCells(grid, restored, centres, mixed)).usable.any():
        return restored
    lengths = chosen[cells.patches] if isinstance(chosen, np.ndarray) else chosen
    smoothed = cells.joined(Diffusion(cells.network).smooth(cells.values, lengths))
    for band, new in zip(restored.T, smoothed.T, strict=True):
        old, new = band[cells.usable].astype(float), new[cells.usable]
        if new.min() < old.min() or new.max() > old.max():  # unmixing can overshoot
            Bounds(old, grid.cell_areas.ravel()[cells.usable], np.zeros(len(old), np.int32), 1).impose(new)
        band[cells.usable] = new
    again, source = grid.repeats.T
    both = np.isfinite(values[again]).all(axis=1) & np.isfinite(values[source]).all(axis=1)
    restored[again[both]] = restored[source[both]]
    return restored
