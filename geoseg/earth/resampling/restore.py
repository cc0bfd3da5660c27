"""Restoration on a raster's own cells, with one unknown for each part of a cell that lies in one patch."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoseg.earth.grids.base import Grid
from geoseg.earth.resampling.split_cells import Mixed, SplitCells
from geoseg.restoration.diffusion import LatticeDiffusion, Length, checked_length
from geoseg.restoration.values import Bounds


def restore_grid(
    grid: Grid, values: NDArray, centres: NDArray, mixed: Mixed, length: ArrayLike | None = None
) -> tuple[NDArray[np.floating], Length]:
    """Values (cells, bands) smoothed within their patches, and the length that was used.

    `centres` is the patch at each cell's centre. `mixed` is (cells, patches, fractions), sorted by cell,
    with an entry for each patch in each cell that a contour crosses. The length is in radians: one, one for
    each patch, or None to choose it from the data. Cells that are missing or absurd in any band, or that lie
    in no patch, come back as they are.
    """
    values = np.asarray(values, dtype=np.float32 if values.dtype == np.float32 else float)
    chosen = None if length is None else checked_length(length, np.append(mixed[1], centres.max()))
    if chosen is not None and not np.any(chosen):
        return values.copy(), chosen
    cells = SplitCells(grid, values, centres, mixed)
    if not cells.usable.any():
        return values.copy(), 0.0 if chosen is None else chosen
    diffusion = LatticeDiffusion(cells.lattice, cells.homes, cells.masses)
    lengths = chosen[np.maximum(cells.patches, 0)] if isinstance(chosen, np.ndarray) else chosen
    smoothed, length = diffusion.restore(cells.values, lengths)
    chosen = length if chosen is None else chosen
    if not np.any(chosen):
        return values.copy(), chosen
    restored = cells.joined(smoothed)
    for old, new in zip(values.T, restored.T, strict=True):
        _keep_range(grid, cells.usable, old, new)
    again, source = grid.repeats.T
    both = np.isfinite(values[again]).all(axis=1) & np.isfinite(values[source]).all(axis=1)
    restored[again[both]] = restored[source[both]]
    return restored, chosen


def _keep_range(grid: Grid, usable: NDArray[np.bool_], old: NDArray, new: NDArray) -> None:
    """Put back the cells that took no part, and undo any overshoot that came from unmixing."""
    everywhere = usable.all()
    known, result = (old, new) if everywhere else (old[usable], new[usable])
    if result.min() < known.min() or result.max() > known.max():
        areas = grid.cell_areas.ravel()[usable]
        bounds = Bounds(known.astype(float), areas, np.zeros(len(known), np.int32), 1)
        new[usable] = bounds.impose(result.astype(float))
    if not everywhere:
        np.copyto(new, old, where=~usable)
