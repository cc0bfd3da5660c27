"""Filling a step's gaps from space and time together. Arrays only.

Nearby dates share their fine detail, such as coasts and mountains, and differ by something smooth. So a step
is regressed on its neighbours by the differences between adjacent samples, and what is left is interpolated
in space. The neighbours have gaps too, which are first filled from each other: as a Gaussian field whose
precision is the Laplacian in space times the inverse of the dates' covariance, estimated by turns.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

# More of either changes the error on real fields by under 2%.
_ROUNDS, _ITERATIONS = 3, 10
# Added to each date's variance, as a share, so that two dates that are alike can still be told apart.
_JITTER = 1e-3
# Interpolation in time counts for as much as this many observed links.
_PRIOR_LINKS = 30


def from_neighbours(
    own: NDArray, others: NDArray, hidden: NDArray[np.bool_], offsets: NDArray, differences: sparse.csr_array
) -> NDArray[np.float64]:
    """What the neighbouring dates foretell of a step, but for a smooth remainder.

    Args:
        own: The step's values by sample, NaN where missing.
        others: Samples by dates, with a first guess where they are `hidden`.
        offsets: The dates' times, counted from the step's.
        differences: Links by samples: the difference across each link, times the root of its conductance.
    """
    means = others.mean(axis=0)
    unit = float(np.std(others - means)) or 1.0
    others = _completed(((others - means) / unit).astype(np.float32), hidden, differences) * np.float64(unit)
    weights, slopes = _linear_weights(offsets), differences @ own
    seen = np.isfinite(slopes)
    design = (differences @ others)[seen]
    if design.any():
        gram = design.T @ design
        ridge = _PRIOR_LINKS * gram.diagonal().mean() / len(design) * np.eye(len(offsets))
        shift = np.linalg.solve(gram + ridge, design.T @ (slopes[seen] - design @ weights))
        return others @ (weights + shift) + means @ weights
    return (others + means) @ weights


def _linear_weights(offsets: NDArray) -> NDArray[np.float64]:
    """Of interpolation between the nearest date on each side."""
    return np.array([np.interp(0, offsets, row) for row in np.eye(len(offsets))])


def _completed(values: NDArray, hidden: NDArray[np.bool_], differences: sparse.csr_array) -> NDArray:
    """By conjugate gradients. A few iterations bring the detail, and the first guess has the rest."""
    laplacian = (differences.T @ differences).tocsr().astype(np.float32)
    for _ in range(_ROUNDS):
        covariance = (values.T @ (laplacian @ values)).astype(float)
        variances = covariance.diagonal()
        if not variances.any():
            break
        jitter = _JITTER * np.maximum(variances, _JITTER * variances.max())
        precision = np.linalg.inv((covariance + np.diag(jitter)) / variances.max()).astype(np.float32)
        diagonal = np.outer(laplacian.diagonal(), precision.diagonal())
        scaling = hidden / np.where(diagonal > 0, diagonal, np.float32("inf"))
        residual = -(laplacian @ values) @ precision
        direction = scaling * residual
        size = np.vdot(residual, direction)
        for _ in range(_ITERATIONS):
            change = (laplacian @ direction) @ precision
            if (curvature := np.vdot(direction, change)) <= 0:
                break
            values += size / curvature * direction
            residual -= size / curvature * change
            scaled = scaling * residual
            size, last = np.vdot(residual, scaled), size
            direction = scaled + size / last * direction
    return values
