"""Closing small gaps in a raster, such as cloud speckle."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.earth.grids.base import Grid
from geoseg.restoration.diffusion import Diffusion
from geoseg.restoration.network import Links, connected_pieces, link_nodes

# Sparse probes rule out the wide gaps, which hold most of the missing cells, before the rest is measured.
_PROBE_STRIDES = (257, 17, 1)


def fill_gaps(grid: Grid, values: NDArray, width_km: float) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Values (cells, bands) with the narrow gaps interpolated, and which cells those are.

    A gap is a connected set of cells that miss some band. It is narrow if no disc `width_km` across fits
    into it, to within a cell. A gap is filled whole or not at all, so a continent keeps its capes and
    isthmuses. Each filled value is the weighted mean of its neighbours (harmonic interpolation).
    """
    if not 0 <= width_km < np.inf:
        raise InputError(f"The width of the gaps to fill is {width_km!r} km. Give zero or a positive number.")
    filled = np.array(values, dtype=float)
    missing = ~np.isfinite(filled).all(axis=1)
    narrow = np.zeros(len(missing), bool)
    if not width_km or not missing.any():
        return filled, narrow
    inner, shore = _links_of(missing, grid.links())
    if len(shore[0]):
        narrow[missing] = _in_narrow_gap(grid, missing, inner, shore, width_km / 2 / grid.body.radius_km)
    if narrow.any():
        known = filled[narrow]
        filled[narrow] = np.where(np.isfinite(known), known, _interpolate(filled, narrow, inner, shore))

    again, source = grid.repeats.T
    copied = missing[again] & narrow[source]
    filled[again[copied]], narrow[again[copied]] = filled[source[copied]], True
    return filled, narrow


def _links_of(missing: NDArray[np.bool_], links: Links) -> tuple[Links, Links]:
    """The links between two missing cells, and those from a missing cell to a valid one."""
    first, second, conductances = links
    lost_first, lost_second = missing[first], missing[second]
    one, other, weights = _select(links, (lost_first != lost_second) & (conductances > 0))
    shore = np.where(missing[one], one, other), np.where(missing[one], other, one), weights
    return _select(links, lost_first & lost_second & (conductances > 0)), shore


def _select(links: Links, chosen: NDArray[np.bool_]) -> Links:
    return links[0][chosen], links[1][chosen], links[2][chosen]


def _in_narrow_gap(
    grid: Grid, missing: NDArray, inner: Links, shore: Links, radius: float
) -> NDArray[np.bool_]:
    """For each missing cell, whether all of its gap lies within `radius` (radians) of the shore."""
    from scipy.spatial import KDTree

    cells, numbers = np.flatnonzero(missing), np.cumsum(missing, dtype=np.int32) - 1
    network = link_nodes((numbers[inner[0]], numbers[inner[1]], inner[2]), np.zeros(len(cells)))
    gaps, count = connected_pieces(network)
    narrow = np.zeros(count, bool)
    narrow[gaps[numbers[shore[0]]]] = True
    sides = grid.centres(shore[0]) + grid.centres(shore[1])
    sides /= np.linalg.norm(sides, axis=1, keepdims=True)
    outline = np.vstack([sides, grid.corners(np.unique(shore[1])).reshape(-1, 3)])
    tree = KDTree(outline, leafsize=32, balanced_tree=False, compact_nodes=False)
    chord = 2 * np.sin(min(radius, np.pi) / 2)
    for stride in _PROBE_STRIDES:
        probed = stride * np.flatnonzero(narrow[gaps[::stride]])
        # The middle of a gap is at a cell's centre, or at a corner if it is an even number of cells wide.
        for points in (grid.centres(cells[probed]), grid.corners(cells[probed])[:, 0]):
            distances, _ = tree.query(points, distance_upper_bound=chord)
            narrow[gaps[probed[np.isinf(distances)]]] = False
    return narrow[gaps]


def _interpolate(values: NDArray, narrow: NDArray, inner: Links, shore: Links) -> NDArray[np.float64]:
    """Laplace's equation is a restoration in which a cell's only mass is its conductance to the shore."""
    numbers, count = np.cumsum(narrow, dtype=np.int32) - 1, np.count_nonzero(narrow)
    first, second, conductances = _select(inner, narrow[inner[0]])
    lost, valid, weights = _select(shore, narrow[shore[0]])
    masses = np.bincount(numbers[lost], weights, count)
    shares = weights / masses[numbers[lost]]
    targets: NDArray = np.stack(
        [np.bincount(numbers[lost], shares * band[valid], count) for band in values.T], axis=1
    )
    diffusion = Diffusion(link_nodes((numbers[first], numbers[second], conductances), masses))
    return diffusion.smooth(targets, 1.0)
