"""The chance that a patch is real, and not a clump of noise.

A patch stands so many deviations out from what would be there without it. Noise opens patches at a known rate
for each such score, and the patches that stand out beyond doubt tell how common real ones are.
"""

import numpy as np
from numpy.typing import NDArray

from geoseg.model.layout import Layout
from geoseg.model.start.sketch import NATS_A_STEP
from geoseg.model.uncertainty.belief import Belief
from geoseg.model.uncertainty.intervals import Drawn

_BEYOND_DOUBT = 6.0


def chances_of_being_real(
    belief: Belief, layout: Layout, drawn: Drawn, outlines: NDArray
) -> NDArray[np.float64]:
    """`outlines` are the patches' lengths of contour."""
    areas = np.maximum(drawn.parts.sum(axis=1), 1e-300)
    # A sample that is only partly in a patch brings the patch only part of its noise.
    grain, shared = belief.errors.grain, drawn.parts.power(2) @ (1 / np.maximum(layout.areas, 1e-300))
    independent = np.maximum(areas**2 / np.maximum(shared, 1e-300) / grain**2, 1)
    scores = _scores(belief, drawn, areas) * np.sqrt(independent)
    # An outline that is free to wander gathers more noise than a round one.
    wandering = NATS_A_STEP * (outlines - 2 * np.sqrt(np.pi * areas)).clip(0) / grain
    scores = np.sqrt((scores.clip(0, 1e6) ** 2 - 2 * wandering).clip(3))
    grains = layout.areas[belief.best >= 0 if belief.flat else belief.doubtful].sum() / grain**2
    # Peaks of smooth noise, for each place that such a patch could take and each unit of the score.
    false = np.maximum(grains / independent, 1) * (2 * np.pi) ** -1.5 * scores**2 * np.exp(-(scores**2) / 2)
    real = (np.count_nonzero((scores > _BEYOND_DOUBT) & (scores < 2 * _BEYOND_DOUBT)) + 0.5) / _BEYOND_DOUBT
    chances = real / (real + false)
    if belief.flat:
        chances = np.minimum(chances, _beside_an_edge(belief, drawn))
    # The largest patch is what the others stand out from.
    chances[areas.argmax()] = 1
    return chances


def _beside_an_edge(belief: Belief, drawn: Drawn) -> NDArray[np.float64]:
    """A bound for patches of blended samples, which stand out although the best fit lacks them."""
    labels, bounds = drawn.labels, np.zeros(len(drawn.regions) + 1)
    on_edge = np.zeros(len(labels), np.bool_)
    on_edge[belief.doubtful] = True
    np.maximum.at(bounds, drawn.centres, np.where(on_edge, 2.0 * belief.chance_of(labels), 1.0))
    return bounds[:-1]


def _scores(belief: Belief, drawn: Drawn, areas: NDArray) -> NDArray[np.float64]:
    """In deviations of one sample, against the region that each patch is most like."""
    means = drawn.parts @ np.nan_to_num(belief.values).astype(float) / areas[:, None]
    typical = drawn.parts.indices.take((drawn.parts.indptr[:-1] + drawn.parts.indptr[1:]) // 2, mode="clip")
    own, scores = belief.centres[drawn.regions], np.full(len(areas), np.inf)
    for region in np.flatnonzero(np.bincount(belief.best + 1, minlength=2)[1:]):
        gauges, regions = (own - belief.centres[region]) * belief.lam, np.full(len(areas), region)
        if belief.flat:
            without = belief.centres[region]
        elif belief.levels is None:
            without = (own + belief.centres[region]) / 2
        else:
            without = belief.levels[
                np.clip(drawn.regions - (region < drawn.regions), 0, len(belief.levels) - 1), None
            ]
        variances = belief.errors.variances(typical, gauges, regions if belief.flat else None)
        deviations = np.sqrt(variances) + 1e-30
        against = np.sum((means - without) * gauges, axis=1) / deviations
        scores = np.where(drawn.regions == region, scores, np.minimum(scores, against))
    return scores
