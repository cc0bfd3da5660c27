"""Learning the classes from examples."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.stats.classifier.features import features_at
from geoseg.stats.classifier.law import Classifier, Ensemble
from geoseg.stats.neighbourhood import Neighbourhood
from geoseg.stats.probabilities import local_majorities, neighbourhoods

# The weight of length, in nats a sample of outline. It is below that for given probabilities, because the
# ensemble has pooled each sample's surroundings already.
BETA = 0.7
# Fewer give a class no spread, and leave nothing to hold out.
LEAST_EXAMPLES = 5
# More neighbouring pixels of the same polygons teach next to nothing.
_MOST_EXAMPLES = 500
# Of a position on the unit sphere, or 6 cm on Earth. The windows of a raster agree to so many.
_DIGITS = 8
# The weight of length works against rare classes too, so their shares count only by this power.
_SHARE_POWER = 0.5
# Added to each share, so that odds of 10 outweigh the prior however rare a class is.
_LEAST_SHARE = 0.01


class Training(NamedTuple):
    """Examples with their features. The last axis of each array runs over the examples."""

    features: NDArray  # the bands, and then their surroundings
    classes: NDArray
    groups: NDArray  # the polygon that each is from, or -1
    positions: NDArray  # x, y and z

    @classmethod
    def joined(cls, parts: Iterable["Training"]) -> "Training":
        return cls(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))

    def take(self, chosen: NDArray) -> "Training":
        return Training(*(array[..., chosen] for array in self))

    def thinned(self, most: int = _MOST_EXAMPLES) -> "Training":
        """A bounded number of each class, spread over its polygons, whatever order they came in."""
        _, group, sizes = np.unique(self.groups, return_inverse=True, return_counts=True)
        order, kept = np.lexsort(np.round(self.positions, _DIGITS)), [np.empty(0, np.intp)]
        for k in np.unique(self.classes):
            own = order[self.classes[order] == k]
            if len(own) > most:
                # A large polygon tells more than a small one, but not in proportion to its area.
                weights = np.where(self.groups[own] < 0, 1, sizes[group[own]] ** -0.5)
                own = np.random.default_rng(0).choice(own, most, False, weights / weights.sum())
            kept.append(own)
        return self.take(np.concatenate(kept))


def fit_classifier(
    training: Training, names: Sequence[str], values: NDArray, layout: Neighbourhood
) -> Classifier:
    """The law of the named classes. Their shares are estimated from `values`, which are bands by samples."""
    _check_counts(np.bincount(training.classes, minlength=len(names)), names)
    training, near = training.thinned(), neighbourhoods(values, layout)
    ensemble = Ensemble.fit(training.features, training.classes)
    found = ensemble.probabilities(*np.split(features_at(values, layout, near.ravel()), 2))
    shares = np.bincount(local_majorities(found.reshape(-1, *near.shape)), minlength=len(names)) / len(near)
    return Classifier(ensemble, (shares + _LEAST_SHARE) ** _SHARE_POWER)


def _check_counts(counts: NDArray, names: Sequence[str]) -> None:
    if few := [f"{name!r} has {n}" for name, n in zip(names, counts, strict=True) if n < LEAST_EXAMPLES]:
        raise InputError(
            f"Too few pixels with data are examples: class {', '.join(few)}. Each class needs at least "
            f"{LEAST_EXAMPLES}, and 40 is better. Add examples where the scene has data, or drop the class."
        )
