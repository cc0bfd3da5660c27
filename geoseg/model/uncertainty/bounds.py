"""The samples that are surely in a region, and those that may be."""

import numpy as np
from numpy.typing import NDArray

from geoseg.model.uncertainty.belief import Belief
from geoseg.model.uncertainty.intervals import LEVEL, Drawn

_SURE = (1 + LEVEL) / 2


def inner_and_outer(
    belief: Belief, drawn: Drawn, confidence: NDArray, region: int
) -> dict[str, NDArray[np.bool_]]:
    """The region as it was drawn lies between the two."""
    own = drawn.regions == region
    holds, lacks = (drawn.parts.T @ each.astype(float) > 0 for each in (own, ~own))
    chances = belief.chance_of(np.full(len(belief.best), region))
    return {"inner": holds & ~lacks & (confidence >= _SURE), "outer": holds | (chances > 1 - _SURE)}
