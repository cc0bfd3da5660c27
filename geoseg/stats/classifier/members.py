"""The two kinds of classifier in the ensemble. Each gives probabilities for classes that are equally common.

Kernel logistic regression follows any boundary between the examples. Student's t needs fewer examples, and
knows what to make of values beyond them. Their errors differ, so their mean beats either.

Scores are standardised features, with a row for each feature and a column for each sample.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from geoseg.stats.plain_data import PlainData

# The usual choice for robust estimation (Lange, Little and Taylor, 1989).
_DEGREES_OF_FREEDOM = 4
_EM_STEPS = 8
_MOST_MODES = 4
# The fall in the criterion that a further mode must bring: very strong, on Kass and Raftery's (1995) scale.
_STRONG_EVIDENCE = 10
# Fewer examples than this, plus one for each dimension, are outliers rather than a mode.
_LEAST_IN_MODE = 6
# These two bound the time for each sample and the size of a stored model.
_MOST_DIMENSIONS = 32
_MOST_CENTRES = 160
_LEAST_CENTRES_A_CLASS = 16
# The inverse of the penalty. It lets a few dozen examples of clearly distinct classes reach odds of 100.
_KERNEL_FREEDOM = 30.0
# Of the mean variance within classes. A few polygons show too little of that variance to whiten by it fully.
_WHITENING_RIDGE = 0.5
# Of a score, so that examples with no noise at all still have a density.
_LEAST_VARIANCE = 1e-4


@dataclass(frozen=True, eq=False)
class KernelLogistic(PlainData):
    """Multinomial logistic regression on Gaussian kernels, by Nyström's approximation."""

    projection: NDArray  # dimensions by features, in widths of the kernel
    centres: NDArray  # centres by dimensions
    slopes: NDArray  # classes by centres
    intercepts: NDArray

    @classmethod
    def fit(cls, scores: NDArray, classes: NDArray) -> "KernelLogistic":
        from sklearn.linear_model import LogisticRegression

        axes = principal_axes(scores)
        variances, directions = np.linalg.eigh(_pooled_covariance(axes @ scores, classes))
        projection = (directions / np.sqrt(variances + _WHITENING_RIDGE * variances.mean())).T @ axes
        # The kernel is as wide as the cloud of examples.
        projection /= np.sqrt((projection @ scores).var(axis=1).sum()) or 1
        points = projection @ scores
        centres = points.T[_centres(classes)]
        variances, directions = np.linalg.eigh(_kernels(centres, centres.T))
        basis = directions[:, variances > _LEAST_VARIANCE] / np.sqrt(variances[variances > _LEAST_VARIANCE])
        regression = LogisticRegression(C=_KERNEL_FREEDOM, class_weight="balanced", max_iter=2000)
        regression.fit(_kernels(centres, points).T @ basis, classes)
        slopes, intercepts = regression.coef_ @ basis.T, regression.intercept_
        if len(slopes) == 1:  # two classes, of which the first is the reference
            slopes, intercepts = np.vstack([0 * slopes, slopes]), np.append(0, intercepts)
        return cls(projection, centres, slopes, intercepts)

    def probabilities(self, scores: NDArray) -> NDArray[np.float32]:
        kernels = _kernels(_single(self.centres), _single(self.projection) @ scores)
        return _softmax(_single(self.slopes) @ kernels + _single(self.intercepts)[:, None])


@dataclass(frozen=True, eq=False)
class StudentMixture(PlainData):
    """A Student's t for each mode of each class."""

    whitenings: NDArray  # modes by dimensions by features
    centres: NDArray  # modes by dimensions, whitened
    log_weights: NDArray  # of each mode: its share of its class, over its volume
    membership: NDArray  # classes by modes, 0 or 1

    @classmethod
    def fit(cls, scores: NDArray, classes: NDArray, modes: NDArray) -> "StudentMixture":
        axes = principal_axes(scores)
        points = axes @ scores
        pooled = _pooled_covariance(points, modes)
        _, first, counts = np.unique(modes, return_index=True, return_counts=True)
        laws = [_student(points[:, modes == mode], pooled) for mode in modes[first]]
        centres, whitenings = (np.array(each) for each in zip(*laws, strict=True))
        shares = counts / np.bincount(classes)[classes[first]]
        return cls(
            whitenings @ axes,
            np.einsum("mij,mj->mi", whitenings, centres),
            np.log(shares) + np.linalg.slogdet(whitenings)[1],
            np.eye(classes.max() + 1)[:, classes[first]],
        )

    def probabilities(self, scores: NDArray) -> NDArray[np.float32]:
        residuals = _single(self.whitenings) @ scores - _single(self.centres)[:, :, None]
        squares = np.einsum("mds,mds->ms", residuals, residuals)
        decay = (_DEGREES_OF_FREEDOM + self.centres.shape[1]) / 2 * np.log1p(squares / _DEGREES_OF_FREEDOM)
        return _single(self.membership) @ _softmax(_single(self.log_weights)[:, None] - decay)


def find_modes(scores: NDArray, classes: NDArray) -> NDArray[np.intp]:
    """A number for each example's mode: its component in a Gaussian mixture of its class.

    The integrated completed likelihood (ICL) chooses how many there are. BIC would also split a skewed class.
    """
    from sklearn.mixture import GaussianMixture

    points, modes = (principal_axes(scores) @ scores).T, classes.astype(np.intp) * _MOST_MODES
    least = _LEAST_IN_MODE + points.shape[1]
    for k in np.unique(classes):
        own, best = points[classes == k], np.inf
        for count in range(1, min(_MOST_MODES, len(np.unique(own, axis=0)) // least) + 1):
            mixture = GaussianMixture(count, reg_covar=_LEAST_VARIANCE, random_state=0)
            found = mixture.fit_predict(own)
            icl = mixture.bic(own) - 2 * np.log(mixture.predict_proba(own).max(axis=1)).sum()
            if np.bincount(found, minlength=count).min() >= least and icl < best - _STRONG_EVIDENCE:
                modes[classes == k], best = k * _MOST_MODES + found, icl
    return modes


def principal_axes(scores: NDArray) -> NDArray[np.float64]:
    """As rows, and no more than the examples can support at three for each."""
    directions = np.linalg.svd(scores - scores.mean(axis=1, keepdims=True), full_matrices=False)[0]
    return directions.T[: min(_MOST_DIMENSIONS, max(scores.shape[1] // 3, 1))].astype(float)


def _pooled_covariance(points: NDArray, modes: NDArray) -> NDArray[np.float64]:
    residuals = points.copy()
    for mode in np.unique(modes):
        residuals[:, modes == mode] -= points[:, modes == mode].mean(axis=1, keepdims=True)
    return residuals @ residuals.T / len(modes) + _LEAST_VARIANCE * np.eye(len(points))


def _student(points: NDArray, pooled: NDArray) -> tuple[NDArray, NDArray]:
    """The centre and the whitening, by EM. The pooled covariance counts as half an example a dimension."""
    dimensions, count = points.shape
    weights, prior = np.ones(count), dimensions / 2
    for _ in range(_EM_STEPS):
        centre = points @ weights / weights.sum()
        residuals = points - centre[:, None]
        scatter = ((weights * residuals) @ residuals.T + prior * pooled) / (count + prior)
        whitening = np.linalg.inv(np.linalg.cholesky(scatter + _LEAST_VARIANCE * np.eye(dimensions)))
        squares = np.square(whitening @ residuals).sum(axis=0)
        weights = (_DEGREES_OF_FREEDOM + dimensions) / (_DEGREES_OF_FREEDOM + squares)
    return centre, whitening


def _centres(classes: NDArray) -> NDArray[np.intp]:
    """Examples of every class, taken evenly."""
    members = [np.flatnonzero(classes == k) for k in np.unique(classes)]
    most = max(_MOST_CENTRES // len(members), _LEAST_CENTRES_A_CLASS)
    return np.concatenate([_evenly(each, most) for each in members])


def _evenly(items: NDArray, most: int) -> NDArray:
    """At most so many of the items, at equal steps."""
    return items[np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(np.intp)]


def _kernels(centres: NDArray, points: NDArray) -> NDArray:
    """exp(-|centre - point|² / 2), with the squares folded into one matrix product."""
    left = np.column_stack([centres, -np.square(centres).sum(axis=1) / 2, np.ones_like(centres[:, 0])])
    right = np.vstack([points, np.ones_like(points[0]), -np.square(points).sum(axis=0) / 2])
    exponents = left @ right
    return np.exp(exponents, out=exponents)


def _softmax(logits: NDArray) -> NDArray:
    odds = np.exp(logits - logits.max(axis=0))
    return odds / odds.sum(axis=0)


def _single(array: NDArray) -> NDArray[np.float32]:
    return array.astype(np.float32)
