"""Each sample's region in a fit, and for those near a curve the region beyond it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from geoseg.curves.front import Front
from geoseg.curves.partition import Partition
from geoseg.model.layout import Layout


class Sides(NamedTuple):
    regions: NDArray[np.int16]  # by sample, and -1 where it is missing
    near: NDArray[np.intp]  # the samples within reach of a curve, by which the rest go
    distances: NDArray[np.float64]
    rivals: NDArray[np.int16]

    def pairs(self, n_regions: int) -> NDArray[np.intp]:
        """A number for each two regions, in either order."""
        own = self.regions[self.near]
        return np.minimum(own, self.rivals).astype(np.intp) * n_regions + np.maximum(own, self.rivals)


def sides_of(fit: Partition, layout: Layout, observed: NDArray, points: NDArray, reach: float) -> Sides:
    """`points` are the places of the observed samples."""
    regions = np.full(len(layout.areas), -1, np.int16)
    regions[observed] = fit.patch_regions[layout.cut(fit).centres[observed]]
    found, distances, (left, right) = _nearest_curves(fit.front, points, reach, layout.resolution)
    rivals = np.asarray(np.where(left == regions[observed[found]], right, left), np.int16)
    return Sides(regions, observed[found], distances, rivals)


def _nearest_curves(
    front: Front, points: NDArray, reach: float, step: float
) -> tuple[NDArray, NDArray, NDArray]:
    """The points within reach, their distances and the two regions. Curves are searched step by step."""
    pieces, surface = front.pieces, front.surface
    corners = surface.vertices[surface.faces[pieces.faces]]
    tails, heads = (np.einsum("pc,pcx->px", each, corners) for each in (pieces.starts, pieces.stops))
    counts = 1 + (np.linalg.norm(heads - tails, axis=1) / step).astype(np.intp)
    piece = np.repeat(np.arange(len(counts)), counts)
    along = (np.arange(len(piece)) - np.repeat(np.cumsum(counts) - counts, counts) + 0.5) / counts[piece]
    middles = tails[piece] + along[:, None] * (heads - tails)[piece]
    tree = KDTree(middles, balanced_tree=False, compact_nodes=False)
    nearest = tree.query(points, distance_upper_bound=reach)[1]
    found = np.flatnonzero(nearest < len(piece))
    piece = piece[nearest[found]]
    offsets, ways = points[found] - tails[piece], (heads - tails)[piece]
    shares = np.einsum("nx,nx->n", offsets, ways) / np.maximum(np.einsum("nx,nx->n", ways, ways), 1e-300)
    distances = np.linalg.norm(offsets - shares.clip(0, 1)[:, None] * ways, axis=1)
    return found, distances, front.network.regions.reshape(-1, 2)[pieces.segments[piece]].T
