"""How much the patches of two steps have in common."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray


class Labels(NamedTuple):
    """The patch and the region of each cell of a step, -1 where it is missing."""

    patch: NDArray
    region: NDArray


class Overlaps(NamedTuple):
    """Pairs of an old and a new patch, from the largest overlap to the smallest."""

    old: NDArray[np.int64]
    new: NDArray[np.int64]
    iou: NDArray[np.float64]


def overlaps_of(before: Labels, after: Labels, areas: NDArray, min_overlap: float) -> Overlaps:
    """The pairs of one region that share at least `min_overlap` of the smaller patch.

    Areas are summed over the cells that both steps observed, so neither a pole, the antimeridian nor a
    passing cloud matters.
    """
    seen = (before.patch >= 0) & (after.patch >= 0) & (areas > 0)
    old, new, areas = before.patch[seen], after.patch[seen], areas[seen]
    alike = (before.region == after.region)[seen]
    count = int(new.max(initial=0)) + 1
    places, codes = pd.factorize(old[alike].astype(np.int64) * count + new[alike], sort=True)
    shared, (olds, news) = np.bincount(places, areas[alike]), np.divmod(codes, count)
    sizes = np.bincount(old, areas)[olds], np.bincount(new, areas)[news]
    linked = np.flatnonzero(shared >= min_overlap * np.minimum(*sizes))
    order = linked[np.argsort(-shared[linked], kind="stable")]
    return Overlaps(olds[order], news[order], (shared / (sizes[0] + sizes[1] - shared))[order])
