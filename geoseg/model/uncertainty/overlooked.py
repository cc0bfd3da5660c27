"""Patches that the data show and the curves lack.

One weight of length serves all edges, so where the noise is unequal a patch in a quiet region can be lost.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from geoseg.model.layout import Layout
from geoseg.model.uncertainty.belief import Belief
from geoseg.model.uncertainty.levels import Rule

# The blur leaves so many deviations of the noise between a region's value and half way to the next.
_CLEAR = 4.0
# In samples. What would need a wider blur to show is beyond finding.
_LEAST_WIDTH, _MOST_WIDTH = 1.0, 6.0


def with_overlooked(belief: Belief, layout: Layout) -> Belief:
    """The belief, with the samples of such patches in doubt too. Nothing was learnt of their outlines."""
    centres, lam, regions = belief.centres, belief.lam, np.flatnonzero(np.bincount(belief.best + 1)[1:])
    if len(regions) < 2 or (width := max(_needed_width(belief, layout, regions), _LEAST_WIDTH)) > _MOST_WIDTH:
        return belief
    free = belief.best >= 0
    free[belief.doubtful[belief.moved != 0]] = False
    residuals = np.where(free[:, None], belief.values - centres[belief.best], 0).astype(np.float32)
    samples = np.flatnonzero(free)
    calm = np.column_stack([layout.blurred(band, width)[samples] for band in residuals.T])
    rule = Rule.nearest_of(centres[regions], lam, np.zeros(len(regions)))
    ranks, _, margins = rule.two_best(centres[belief.best[samples]] + calm)
    differs = regions[ranks] != belief.best[samples]
    found, wishes = samples[differs], regions[ranks[differs]].astype(np.int16)
    scatter = (centres[wishes] - centres[belief.best[found]]) ** 2 @ lam / _CLEAR
    kept, ones = ~np.isin(belief.doubtful, found), np.ones(len(found), np.float32)
    return replace(
        belief,
        doubtful=np.append(belief.doubtful[kept], found),
        rivals=np.append(belief.rivals[kept], wishes),
        chances=np.append(belief.chances[kept], 1 - ndtr(margins[differs] / scatter).astype(np.float32)),
        moved=np.append(belief.moved[kept], ones),
        corrections=np.append(belief.corrections[kept], ones),
        misses=np.pad(belief.misses[:, kept], ((0, 0), (0, len(found)))),
    )


def _needed_width(belief: Belief, layout: Layout, regions: NDArray) -> float:
    """A Gaussian of width w averages over 4πw² samples."""
    widths = []
    for region in regions:
        contrasts = belief.centres[regions[regions != region]] - belief.centres[region]
        gaps, sample = contrasts**2 @ belief.lam, np.argmax(belief.best == region)
        variances = belief.errors.variances(np.full(len(gaps), sample), contrasts * belief.lam)
        widths.append(np.max(2 * _CLEAR * np.sqrt(variances / (4 * np.pi)) / np.maximum(gaps, 1e-30)))
    return float(max(widths) * belief.errors.grain / np.sqrt(layout.typical_area))
