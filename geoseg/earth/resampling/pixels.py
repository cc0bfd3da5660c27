"""Carry a partition of the mesh back to a raster's cells."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.curves.partition import Partition
from geoseg.earth.grids.recognise import LonLatGrid
from geoseg.earth.resampling.cut_cells import (
    LEAST_OWN_SHARE,
    centres_between_cuts,
    cut_by_cells,
    shares_of_cuts,
)
from geoseg.earth.resampling.points import Points, points_in, sum_by_cell
from geoseg.earth.resampling.sampling import Sampling
from geoseg.surface.icosphere import edge_length

# Over many cells the errors of a few points in each cancel. Few cells can afford many points.
_POINTS_A_SIDE = 4, 24
_POINTS_WANTED = 200_000


class Pixels(NamedTuple):
    """What `centre_patches` and `mixed_cells` give. The second is made on call, and may leave out repeats."""

    centres: NDArray[np.int32]
    mixed: Callable[[], tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]]


def pixels_of(sampling: Sampling, partition: Partition) -> Pixels:
    """Cells between meridians and parallels are cut exactly. Others are sampled at points."""
    if isinstance(sampling.grid, LonLatGrid):
        cuts = cut_by_cells(sampling.grid, partition)
        centres = centres_between_cuts(sampling.grid, cuts, partial(patches_at, sampling, partition))
        return Pixels(centres, partial(shares_of_cuts, cuts, centres))
    centres = centre_patches(sampling, partition)
    return Pixels(centres, partial(mixed_cells, sampling, partition, centres))


def patches_at(sampling: Sampling, partition: Partition, points: NDArray) -> NDArray[np.int32]:
    """The patch along the ray through each point, or -1 off the mesh."""
    return partition.patch_at(*sampling.locate(points, _levels_coarser(sampling, partition)))


def _levels_coarser(sampling: Sampling, partition: Partition) -> int:
    return (len(sampling.surface.faces) // len(partition.surface.faces)).bit_length() // 2


def _near_curves(sampling: Sampling, partition: Partition) -> NDArray[np.intp]:
    family = 4 ** _levels_coarser(sampling, partition)
    return sampling.cells_near(family * partition.cut_faces[:, None] + np.arange(family))


def centre_patches(sampling: Sampling, partition: Partition) -> NDArray[np.int32]:
    """The patch at each cell's centre. Only a cell with no area, as off the globe, can get -1."""
    face_patches = partition.vertex_patches[partition.surface.faces[:, 0]]
    patches = face_patches[sampling.near_faces >> 2 * _levels_coarser(sampling, partition)]
    # A cell that is near no curve has one patch all round it. Only the others are looked up.
    doubtful = np.union1d(_near_curves(sampling, partition), np.flatnonzero(sampling.near_faces < 0))
    patches[doubtful] = patches_at(sampling, partition, sampling.grid.centres(doubtful))
    return patches


def mixed_cells(
    sampling: Sampling, partition: Partition, centres: NDArray[np.int32]
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]:
    """Cells, patches and fractions by area: an entry for each patch of each cell that a contour crosses.

    Entries are sorted by cell. A cell's fractions add up to 1, and include its patch in `centres`.
    """
    found = [(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))]
    near = _near_curves(sampling, partition)
    a_side = int(np.clip(np.sqrt(_POINTS_WANTED / max(len(near), 1)), *_POINTS_A_SIDE))
    for points in points_in(sampling.grid, near, edge_length(sampling.level) / 2, a_side):
        found.append(_mixtures(points, patches_at(sampling, partition, points.directions), centres))
    cells, patches, shares = map(np.concatenate, zip(*found, strict=True))
    rows, order = np.searchsorted(near, cells), np.argsort(cells, kind="stable")
    return cells[order], patches[order], (shares / np.bincount(rows, shares)[rows])[order]


def _mixtures(points: Points, patches: NDArray, centres: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """The entries of those cells that hold a patch besides their centre's, which may come out of order."""
    names = np.arange(max(patches.max(), 0) + 1, dtype=np.int32)
    whole_cells, whole_points = np.ones(len(points.cells)), np.ones((len(patches), 1))
    sums = sum_by_cell(
        points, whole_cells, patches, names[:, None].copy(), whole_points, np.zeros_like(names)
    )
    rows = np.repeat(np.arange(len(sums.cells)), np.diff(sums.ends, prepend=0))
    own = centres[sums.cells]
    is_own = sums.targets == own[rows]
    mixed = np.bincount(rows[~is_own], minlength=len(own)) > 0
    missed = mixed & (np.bincount(rows[is_own], minlength=len(own)) == 0)
    kept = mixed[rows]
    return (
        np.append(sums.cells[rows[kept]], sums.cells[missed]),
        np.append(sums.targets[kept], own[missed]),
        np.append(sums.amounts[kept], np.full(np.count_nonzero(missed), LEAST_OWN_SHARE)),
    )
