"""Carry a partition back to cells between meridians and parallels, by cutting its curves at their edges.

Here a point's place counts intervals of longitude and of the sine of latitude, so that every cell is a unit
square and keeps its proportions of area.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.curves.partition import Partition
from geoseg.earth.grids.recognise import LonLatGrid

# An arc counts as straight once it bulges by less than this area, in cells.
_BULGE = 0.004
_MOST_HALVINGS = 30
_GRAIN = 2.0**-24  # places are multiples of this, so that adding a whole turn is exact
_SLIVER = 1e-4  # of a cell, which counts as nothing
LEAST_OWN_SHARE = 1e-3  # of a cell, for the patch at its centre


class Cuts(NamedTuple):
    """The pieces of the curves, one for each cell that they pass."""

    cells: NDArray[np.intp]
    patches: NDArray[np.int32]  # on the left and on the right
    areas: NDArray[np.float64]  # what each adds to the left one's share of the cell, give or take the whole


def cut_by_cells(grid: LonLatGrid, partition: Partition) -> Cuts:
    ruler, front = _Ruler(grid), partition.front
    segments, starts, stops = _straightened(
        ruler, *front.nodes.positions[front.network.origins.reshape(-1, 2).T]
    )
    owners, columns, (u0, u1), (y0, y1) = _cut(starts.real, stops.real, starts.imag, stops.imag)
    pieces, rows, (v0, v1), (u0, u1) = _cut(y0, y1, u0, u1)
    # Green's theorem. Of the cell's own outline only the east side counts, from where curves meet it.
    areas = (u0 + u1) / 2 * (v1 - v0) + (u0 == 1) * v0 - (u1 == 1) * v1
    rows, columns = ruler.rows[rows], ruler.columns[columns[pieces] % len(ruler.columns)]
    kept = np.flatnonzero((rows >= 0) & (columns >= 0))
    patches = partition.side_patches.reshape(-1, 2).take(segments[owners[pieces[kept]]], axis=0)
    return Cuts(grid.cell(rows[kept], columns[kept]), patches, areas[kept])


def centres_between_cuts(grid: LonLatGrid, cuts: Cuts, patches_at: Callable[[NDArray], NDArray]) -> NDArray:
    """The patch at each cell's centre. Of a run of cells that no curve enters, the first is looked up."""
    count, slots = grid.shape[0] * grid.shape[1], (grid.lon if grid.lat_first else grid.lat).slots
    fresh = np.tile(np.abs(np.diff(slots, prepend=-2)) != 1, grid.shape[0])
    fresh[cuts.cells] = fresh[np.minimum(cuts.cells + 1, count - 1)] = True
    again = grid.repeats[:, 0]
    fresh[again] = fresh[np.minimum(again + 1, count - 1)] = True
    starts = np.flatnonzero(fresh)
    return np.repeat(patches_at(grid.centres(starts)), np.diff(starts, append=count))


def shares_of_cuts(cuts: Cuts, centres: NDArray[np.int32]) -> tuple[NDArray, NDArray, NDArray]:
    """Cells, patches and fractions, sorted by cell. The patch at the centre gets what the others leave."""
    sides = np.flatnonzero(cuts.patches != centres[cuts.cells, None])
    keys = (cuts.cells[sides >> 1].astype(np.int64) << 32) + cuts.patches.ravel()[sides]
    keys, entries = np.unique(keys, return_inverse=True)
    shares = np.bincount(entries, cuts.areas[sides >> 1] * (1 - 2 * (sides & 1)))
    shares = shares - np.floor(shares + 1e-9)
    kept = shares > _SLIVER
    cells, patches, shares = keys[kept] >> 32, keys[kept].astype(np.int32), shares[kept]
    firsts = np.flatnonzero(np.diff(cells, prepend=-1))
    others = np.add.reduceat(shares, firsts)
    own = np.maximum(1 - others, LEAST_OWN_SHARE)
    shares *= np.repeat((1 - own) / others, np.diff(firsts, append=len(cells)))
    return (
        np.insert(cells, firsts, cells[firsts]).astype(np.int32),
        np.insert(patches, firsts, centres[cells[firsts]]),
        np.insert(shares, firsts, own),
    )


class _Ruler:
    """Intervals that cover the globe, with the index in the file of each, or -1 beyond the grid."""

    def __init__(self, grid: LonLatGrid) -> None:
        self._east, self.columns = np.radians(grid.lon.edges), grid.lon.order
        if not grid.lon.wraps:
            self._east = np.append(self._east, self._east[0] + 2 * np.pi)
            self.columns = np.append(self.columns, -1)
        self._north = np.concatenate([[-2], np.sin(grid.body.authalic(grid.lat.edges)), [2]])
        self.rows = np.pad(grid.lat.order, 1, constant_values=-1)

    def places(self, points: NDArray) -> NDArray[np.complex128]:
        """East and north as one complex number, for rows of points. All take the turn of the first row."""
        x, y, z = np.moveaxis(points, -1, 0)
        lon = self._east[0] + (np.arctan2(y, x) - self._east[0]) % (2 * np.pi)
        east = np.interp(lon, self._east, np.arange(len(self._east)))
        north = np.interp(z / np.sqrt(x * x + y * y + z * z), self._north, np.arange(len(self._north)))
        turns = np.round((lon[0] - lon) / (2 * np.pi))
        return (np.round(east / _GRAIN) + 1j * np.round(north / _GRAIN)) * _GRAIN + turns * len(self.columns)


def _straightened(ruler: _Ruler, tails: NDArray, heads: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Arcs halved until they are straight on the ruler: each part's arc, and the places of its ends."""
    arcs, found = np.arange(len(tails)), []
    for halvings in range(_MOST_HALVINGS + 1):
        middles = (tails + heads) / 2
        starts, halfway, stops = ruler.places(np.stack([tails, middles, heads]))
        bulges = np.abs(((halfway - starts) * (stops - starts).conj()).imag) / 2
        bent = (bulges > _BULGE) & (halvings < _MOST_HALVINGS)
        found.append((arcs[~bent], starts[~bent], stops[~bent]))
        if not bent.any():
            break
        arcs = np.tile(arcs[bent], 2)
        tails, heads = np.vstack([tails[bent], middles[bent]]), np.vstack([middles[bent], heads[bent]])
    arcs, starts, stops = map(np.concatenate, zip(*found, strict=True))
    return arcs, starts, stops


def _cut(a0: NDArray, a1: NDArray, b0: NDArray, b1: NDArray) -> tuple[NDArray, NDArray, tuple, tuple]:
    """Cut lines from (a0, b0) to (a1, b1) where a is whole.

    Returns for each piece its line, the whole part of a, and at its two ends the rest of a, and b.
    """
    low = np.floor(np.minimum(a0, a1)).astype(np.intp)
    counts = np.floor(np.maximum(a0, a1)).astype(np.intp) - low + 1
    lines = np.repeat(np.arange(len(low)), counts)
    wholes = np.arange(len(lines)) + (low + counts - np.cumsum(counts))[lines]
    slopes = ((b1 - b0) / np.where(a1 == a0, 1, a1 - a0))[lines]
    first, last = a0[lines] - wholes, a1[lines] - wholes
    start, stop = first.clip(0, 1), last.clip(0, 1)
    return (
        lines,
        wholes,
        (start, stop),
        (b0[lines] + (start - first) * slopes, b1[lines] + (stop - last) * slopes),
    )
