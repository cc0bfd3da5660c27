"""What the data say about each sample's true region, whatever curves were drawn."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from geoseg.model.uncertainty.errors import Errors

# Of the errors. Student's t makes up for there being so few.
DRAWS = 21


@dataclass(frozen=True, eq=False)
class Belief:
    """Most samples are surely in their `best` region. A doubtful one may be in a rival, or partly so."""

    best: NDArray[np.int16]  # by sample, and -1 where it is missing
    doubtful: NDArray[np.intp]
    rivals: NDArray[np.int16]  # this and the next four are by doubtful sample
    chances: NDArray[np.float32]  # that the best region is the true one
    moved: NDArray[np.float32]  # an estimate of the rival's share, which is noisy but right on average
    corrections: NDArray[np.float32]  # how much of that the best curves do not show
    misses: NDArray[np.float32]  # by draw, how far other errors would have put that estimate off
    reach: float  # how far from an outline a sample can be in doubt
    flat: bool
    """Whether the regions are flat and meet in steps. Otherwise they are levels of a continuous field."""

    values: NDArray[np.float32]  # by sample and band
    centres: NDArray[np.float64]  # by region and band
    lam: NDArray[np.float64]
    errors: Errors
    levels: NDArray[np.float64] | None = None  # the thresholds, if the regions are levels between some

    def chance_of(self, regions: NDArray[np.integer]) -> NDArray[np.float32]:
        """That each sample is truly in the region that is given for it."""
        chances, given = (regions == self.best).astype(np.float32), regions[self.doubtful]
        chances[self.doubtful] *= self.chances
        chances[self.doubtful] += (given == self.rivals) * (1 - self.chances)
        return chances
