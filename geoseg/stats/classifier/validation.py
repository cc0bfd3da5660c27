"""Spatial cross-validation: how well the examples of one place predict those of another."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoseg.stats.classifier.fit import Training
from geoseg.stats.classifier.law import Ensemble

_FOLDS = 5
# A class is confused with another if this share of its examples is taken for it. Of 40 examples that is
# more than a few stray labels.
_CONFUSED = 0.15


def cross_validate(training: Training, names: Sequence[str]) -> dict[str, Any]:
    """Plain data: the mean of the classes' accuracies, the matrix of counts, and the confused pairs.

    Rows of the matrix are the examples' classes, and columns the predicted ones. Each example is predicted by
    itself, with no outlines and no class shares.
    """
    counts, training = np.bincount(training.classes), training.thinned()
    folds, matrix = spatial_folds(training), np.zeros((len(names), len(names)), int)
    for fold in np.unique(folds):
        rest, held = training.take(folds != fold), training.take(folds == fold)
        found = Ensemble.fit(rest.features, rest.classes).probabilities(*np.split(held.features, 2))
        np.add.at(matrix, (held.classes, found.argmax(axis=0)), 1)
    shares = matrix / matrix.sum(axis=1, keepdims=True)
    pairs = np.argwhere((shares >= _CONFUSED) & ~np.eye(len(names), dtype=bool))
    return {
        "accuracy": float(np.diag(shares).mean()),
        "classes": list(names),
        "examples": counts.tolist(),
        "matrix": matrix.tolist(),
        "confused": [
            {"class": names[true], "taken_for": names[other], "share": float(shares[true, other])}
            for true, other in sorted(pairs, key=lambda pair: -shares[tuple(pair)])
        ],
    }


def spatial_folds(training: Training) -> NDArray[np.intp]:
    """Each class falls into compact blocks. A polygon stays whole, unless it is its class's only one."""
    folds = np.zeros(len(training.classes), np.intp)
    for k in np.unique(training.classes):
        own = training.classes == k
        groups, alone = training.groups[own], -1 - np.arange(own.sum())
        units = np.where(groups < 0, alone, groups)
        units = np.unique(units if np.ptp(units) else alone, return_inverse=True)[1]
        middles = np.array([np.bincount(units, axis) for axis in training.positions[:, own]]) / np.bincount(
            units
        )
        for fold, block in enumerate(_blocks(middles, np.arange(middles.shape[1]), _FOLDS)):
            folds[np.flatnonzero(own)[np.isin(units, block)]] = fold
    return folds


def _blocks(positions: NDArray, items: NDArray, count: int) -> list[NDArray]:
    """So many blocks with about as many items each, by cutting across the longest side again and again."""
    count = min(count, len(items))
    if count == 1:
        return [items]
    items = items[np.argsort(positions[np.ptp(positions[:, items], axis=1).argmax(), items], kind="stable")]
    first, second = np.split(items, [len(items) * (count // 2) // count])
    return _blocks(positions, first, count // 2) + _blocks(positions, second, count - count // 2)
