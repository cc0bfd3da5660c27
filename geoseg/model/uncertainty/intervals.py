"""Intervals for the areas of regions and patches as they were drawn."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree
from scipy.special import stdtrit

from geoseg.model.layout import Layout, in_blocks
from geoseg.model.uncertainty.belief import DRAWS, Belief

LEVEL = 0.95


class Drawn(NamedTuple):
    """The patches that are reported, as parts of samples."""

    centres: NDArray[np.int32]  # by sample, the patch at its middle, or -1
    parts: sparse.csr_array  # the area of each patch in each sample, in the layout's units
    regions: NDArray[np.integer]  # by patch

    @property
    def labels(self) -> NDArray[np.int16]:
        return np.append(self.regions, -1).astype(np.int16)[self.centres]


class Margins(NamedTuple):
    """How far the true areas may lie below the drawn ones, and above."""

    below: NDArray[np.float64]
    above: NDArray[np.float64]


def region_margins(
    belief: Belief, layout: Layout, drawn: Drawn, samples: NDArray, zones: NDArray, shape: tuple[int, int]
) -> Margins:
    """By zone and region, as many as `shape` says. A sample is listed for each zone that holds it."""
    parts, firsts = drawn.parts[:, samples].tocoo(), zones * shape[1]
    areas = np.bincount(firsts[parts.col] + drawn.regions[parts.row], parts.data, np.prod(shape))
    slots = _slots(belief)[samples]
    rivals = firsts[slots >= 0] + belief.rivals[slots[slots >= 0]]
    margins = _margins(belief, layout, areas, samples, firsts + belief.best[samples], rivals)
    return Margins(*(each.reshape(shape) for each in margins))


def patch_margins(belief: Belief, layout: Layout, drawn: Drawn, scale: float) -> Margins:
    """What belongs to a region near one of its patches counts as that patch's."""
    observed = np.flatnonzero(belief.best >= 0)
    samples, regions = np.append(observed, belief.doubtful), np.append(belief.best[observed], belief.rivals)
    patches = _nearest_patches(layout, drawn, samples, regions, belief.reach + 2 * scale)
    return _margins(belief, layout, drawn.parts.sum(axis=1), observed, *np.split(patches, [len(observed)]))


def _slots(belief: Belief) -> NDArray[np.int32]:
    """Each sample's place among the doubtful ones, or -1."""
    slots = np.full(len(belief.best), -1, np.int32)
    slots[belief.doubtful] = np.arange(len(belief.doubtful))
    return slots


def _margins(
    belief: Belief, layout: Layout, areas: NDArray, samples: NDArray, owners: NDArray, rivals: NDArray
) -> Margins:
    """`owners` take each sample for its best region, `rivals` each doubtful one for its other. -1 is none."""
    slots, weights, count = _slots(belief)[samples], layout.areas[samples], len(areas) + 1
    doubtful = slots >= 0
    places = np.append(rivals, owners[doubtful]).astype(np.intp) + 1, np.tile(slots[doubtful], 2)
    amounts = np.append(weights[doubtful], -weights[doubtful])
    transfers = sparse.csr_array((amounts, places), (count, len(belief.doubtful)))
    misses = np.array([transfers @ each for each in belief.misses])[:, 1:]
    bias = misses.mean(axis=0)
    found = (np.bincount(owners + 1, weights, count) + transfers @ belief.moved)[1:] - bias - areas
    # Both corrections start from a fit that has lost detail for good, so each is trusted to half its size.
    unseen = np.hypot(bias, (transfers @ belief.corrections)[1:]) / 2
    deviations = np.sqrt(misses.var(axis=0, ddof=1) * (1 + 1 / DRAWS) + unseen**2)
    spread = stdtrit(DRAWS - 1, (1 + LEVEL) / 2) * deviations
    return Margins((spread - found).clip(0), (spread + found).clip(0))


def _nearest_patches(
    layout: Layout, drawn: Drawn, samples: NDArray, regions: NDArray, reach: float
) -> NDArray[np.int32]:
    """The nearest patch of the region that is given for each sample, or -1 if there is none within reach."""
    labels = drawn.labels
    patches = np.where(labels[samples] == regions, drawn.centres[samples], np.int32(-1))
    astray = np.flatnonzero(patches < 0)
    shores = np.concatenate([block[_on_shore(layout, labels, block)] for block in in_blocks(layout.order)])
    for region in np.unique(regions[astray]):
        shore, strays = shores[labels[shores] == region], astray[regions[astray] == region]
        tree = KDTree(layout.positions(shore), balanced_tree=False, compact_nodes=False)
        nearest = tree.query(layout.positions(samples[strays]), distance_upper_bound=reach)[1]
        patches[strays] = np.append(drawn.centres[shore], -1)[nearest]
    return patches


def _on_shore(layout: Layout, labels: NDArray, samples: NDArray) -> NDArray[np.bool_]:
    beside = labels[layout.neighbours(samples)] != labels[samples, None]
    return beside.any(axis=1) & (labels[samples] >= 0) & (layout.areas[samples] > 0)
