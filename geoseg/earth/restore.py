"""Restoration on a raster's own cells, with one unknown for each part of a cell that lies in one patch."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoseg.earth.grid_base import Grid
from geoseg.model.restoration.diffusion import Diffusion, Length, checked_length
from geoseg.model.restoration.network import Parts, link_parts, running_total
from geoseg.model.restoration.values import Bounds, usable_rows

Mixed = tuple[NDArray, NDArray, NDArray]

_LEAST_SHARE = 1e-6  # a smaller part of a cell is rounding
_UNMIXING_REACH = 3  # cells, within which a part looks for whole cells of its patch


def restore_grid(
    grid: Grid, values: NDArray, centres: NDArray, mixed: Mixed, length: ArrayLike | None = None
) -> tuple[NDArray[np.float64], Length]:
    """Values (cells, bands) smoothed within their patches, and the length that was used.

    `centres` is the patch at each cell's centre. `mixed` is (cells, patches, fractions), sorted by cell,
    with an entry for each patch in each cell that a contour crosses. The length is in radians: one, one for
    each patch, or None to choose it from the data. Cells that are missing or absurd in any band, or that lie
    in no patch, come back as they are.
    """
    values = np.asarray(values, dtype=float)
    chosen = None if length is None else checked_length(length, np.append(mixed[1], centres.max()))
    if chosen is not None and not np.any(chosen):
        return values.copy(), chosen
    cells = _SplitCells(grid, values, centres, mixed)
    if chosen is None:
        chosen = cells.diffusion.default_length(cells.values)
    if not np.any(chosen) or not cells.usable.any():
        return values.copy(), chosen
    lengths = chosen if isinstance(chosen, float) else chosen[cells.patches]
    restored = cells.join(cells.diffusion.smooth(cells.values, lengths), values)
    again, source = grid.repeats.T
    both = np.isfinite(values[again]).all(axis=1) & np.isfinite(values[source]).all(axis=1)
    restored[again[both]] = restored[source[both]]
    return restored, chosen


class _SplitCells:
    """The usable cells, split along the contours into the nodes of a network, in the order of the cells."""

    def __init__(self, grid: Grid, values: NDArray[np.float64], centres: NDArray, mixed: Mixed) -> None:
        areas = grid.cell_areas.ravel() / (1000 * grid.body.radius_km) ** 2
        cells, patches, fractions = (np.asarray(each) for each in mixed)
        self.usable = usable_rows(values) & (areas > 0)
        kept = self.usable[cells.astype(np.intp)] & (fractions > _LEAST_SHARE) & (patches >= 0)
        # Each entry of a crossed cell is known by the cell's place among the crossed ones.
        self.crossed, first, self.places, counts = np.unique(
            cells[kept].astype(np.intp), return_index=True, return_inverse=True, return_counts=True
        )
        self.shares = fractions[kept] / np.bincount(self.places, fractions[kept])[self.places]
        self.usable &= centres >= 0
        self.usable[self.crossed] = True
        sizes = self.usable.astype(np.uint32)
        sizes[self.crossed] = counts
        self.starts = running_total(sizes)
        self.entries = (self.starts[self.crossed] - first)[self.places] + np.arange(len(self.places))

        owners = np.repeat(np.arange(len(sizes)), sizes)
        self.values, masses = values.take(owners, axis=0), areas.take(owners)
        self.patches = centres.take(owners).astype(np.int32, copy=False)
        del owners, areas, sizes
        shares = np.ones(len(masses), np.float32)
        self.patches[self.entries], shares[self.entries] = patches[kept], self.shares
        masses[self.entries] *= self.shares
        self.diffusion = Diffusion(link_parts(grid.links(), Parts(self.starts, self.patches, shares), masses))
        if len(self.entries):
            self._unmix()

    def join(self, smoothed: NDArray[np.float64], values: NDArray[np.float64]) -> NDArray[np.float64]:
        """The cells' values with the usable ones replaced, each crossed cell mixing its parts by area."""
        restored = smoothed.take(self.starts[:-1], axis=0, mode="clip")
        restored[self.crossed] = self._mix(smoothed[self.entries])
        for old, new in zip(values.T, restored.T, strict=True):
            np.copyto(new, old, where=~self.usable)
            known, result = old[self.usable], new[self.usable]
            if result.min() < known.min() or result.max() > known.max():  # unmixing can overshoot
                masses = np.add.reduceat(self.diffusion.network.masses, self.starts[:-1][self.usable])
                new[self.usable] = Bounds(known, masses, np.zeros(len(known), np.int32), 1).impose(result)
        return restored

    def _mix(self, parts: NDArray[np.float64]) -> NDArray[np.float64]:
        return _sum_by(self.places, parts * self.shares[:, None], len(self.crossed))

    def _unmix(self) -> None:
        """Set the parts of each crossed cell as far apart as their patches are nearby, keeping their mix."""
        here, there, _ = self.diffusion.network.links_at(self.entries)
        nearby = self.values[self.entries]
        observed, known = nearby.copy(), np.ones(len(self.values), bool)
        known[self.entries] = False
        for _ in range(_UNMIXING_REACH):
            reached = known[there] & ~known[self.entries[here]]
            counts = np.bincount(here[reached], minlength=len(nearby))
            sums, found = _sum_by(here[reached], self.values[there[reached]], len(nearby)), counts > 0
            nearby[found] = sums[found] / counts[found, None]
            self.values[self.entries], known[self.entries[found]] = nearby, True
        self.values[self.entries] = nearby + (observed - self._mix(nearby)[self.places])


def _sum_by(groups: NDArray, rows: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    return np.stack([np.bincount(groups, column, count) for column in rows.T], axis=1)
