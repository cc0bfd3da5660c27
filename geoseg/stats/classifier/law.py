"""The law of classes that were learnt from examples."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from geoseg.stats.classifier.features import Scaling, surroundings
from geoseg.stats.classifier.members import KernelLogistic, StudentMixture, find_modes
from geoseg.stats.neighbourhood import Neighbourhood
from geoseg.stats.plain_data import PlainData
from geoseg.stats.probabilities import floored_costs

# Added to each probability. No sample is surer of its class than examples are, of which 1% or so are wrong.
_FLOOR = 0.01
# Few enough that a block's kernels stay in the processor's cache.
_AT_ONCE = 2048
# The surroundings have a say in proportion to the doubt that the bands leave, and at most a narrow majority.
# So they cannot blur a clear edge, erase a thin river, or put a third class between two others.
_DOUBT_TO_SAY, _MOST_SAY = 4, 0.6


@dataclass(frozen=True, eq=False)
class Ensemble(PlainData):
    """Both kinds of classifier, once on the bands alone and once on the bands with their surroundings."""

    scaling: Scaling
    kernel: KernelLogistic
    student: StudentMixture
    context_kernel: KernelLogistic
    context_student: StudentMixture

    @classmethod
    def fit(cls, features: NDArray, classes: NDArray) -> "Ensemble":
        """`features` has the bands and then their surroundings as rows, and a column for each example."""
        scaling = Scaling.fit(features, classes)
        scores = scaling(features).astype(float)
        bands = scores[: len(scores) // 2]
        return cls(
            scaling,
            KernelLogistic.fit(bands, classes),
            StudentMixture.fit(bands, classes, find_modes(bands, classes)),
            KernelLogistic.fit(scores, classes),
            StudentMixture.fit(scores, classes, classes),
        )

    def probabilities(self, bands: NDArray, context: NDArray) -> NDArray[np.float32]:
        """Classes by samples, as if all classes were equally common. Even where nothing is observed."""
        count = len(self.kernel.intercepts)
        found = np.full((count, bands.shape[1]), 1 / count, np.float32)
        observed = np.flatnonzero(np.isfinite(bands).any(axis=0))
        for start in range(0, len(observed), _AT_ONCE):
            block = observed[start : start + _AT_ONCE]
            scores = self.scaling(np.vstack([bands[:, block], context[:, block]]))
            own = scores[: len(bands)]
            alone = (self.kernel.probabilities(own) + self.student.probabilities(own)) / 2
            around = (
                self.context_kernel.probabilities(scores) + self.context_student.probabilities(scores)
            ) / 2
            say = np.minimum(_DOUBT_TO_SAY * (1 - alone.max(axis=0)), _MOST_SAY)
            found[:, block] = alone + say * (around - alone)
        return found


@dataclass(frozen=True, eq=False)
class Classifier(PlainData):
    """An ensemble, and the prior weight of each class."""

    kind: ClassVar[str] = "classifier"

    ensemble: Ensemble
    prior: NDArray

    @property
    def n_regions(self) -> int:
        return len(self.prior)

    def costs(self, values: NDArray, layout: Neighbourhood) -> NDArray[np.float32]:
        """Regions by samples, in nats."""
        found = self.ensemble.probabilities(values, surroundings(values, layout))
        return floored_costs(found, self.prior, _FLOOR)
