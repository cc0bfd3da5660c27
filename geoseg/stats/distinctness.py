"""Whether two fitted regions differ at all.

Any fit gains a little by drawing patches round the noise, so the likelihood cannot say. Moran's I of the
samples' own evidence can, since no label enters it.
"""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import expit

from geoseg.stats.em import Data, Estimate, run_em
from geoseg.stats.sample import Sample
from geoseg.stats.scale import squared_separations

# Cutting one Gaussian in two puts the means 2.7 deviations apart. Beyond this the values alone tell.
_APART = 4.0
_SIGNIFICANT = 4.5  # standard errors of I
# What is left of I among remote samples in correlated noise, among nearer ones, and in clumps of outliers.
_LEFT_BY_NOISE, _LEFT_NEARER, _LEFT_BY_CLUMPS = 0.01, 0.1, 0.1
_FEW_OUTLIERS = 5e-4
# So many means over the neighbours leave that much of a disc eight samples across, which is no clump.
_CLUMP_SWEEPS, _CROWDED = 8, 0.5


def spare_regions(data: Data, fit: Estimate, sample: Sample) -> NDArray[np.bool_]:
    """Those that are empty or cannot be told from a larger one."""
    shares = fit.posterior @ data.weights
    spare = shares < data.weights.min() / 2
    means, remote = fit.family.means, sample.remote if sample.spacing > 1 else sample.context
    apart = squared_separations(means, fit.family.covariances) > _APART**2
    evidence = np.log(shares[:, None] + 1e-30) - fit.family.costs(data.values)
    for large, small in combinations(np.argsort(-shares, kind="stable"), 2):
        if apart[large, small] or spare[large] or spare[small]:
            continue
        members = (fit.posterior[large] + fit.posterior[small]) * fit.inliers
        chances = _centred(expit(evidence[small] - evidence[large]), members, data.weights)
        # Narrow bands of a nested pattern are too narrow to be alike far off, but their surroundings differ.
        along = (means[small] - means[large]).astype(np.float32) @ (data.values * fit.inliers)
        surroundings = _centred(remote @ (along - data.weights @ along), members, data.weights)
        spare[small] = not (
            _is_clustered(chances, data.weights, remote, _LEFT_BY_NOISE)
            or _is_clustered(chances, data.weights, sample.distant, _LEFT_NEARER)
            or _are_correlated(chances, surroundings, data.weights)
        )
    return spare


def hides_a_region(data: Data, fit: Estimate, sample: Sample) -> bool:
    """Whether its outliers lie together over more ground than a clump of them would."""
    if fit.outlier_share < _FEW_OUTLIERS:
        return False
    crowding = chances = 1 - run_em(data, fit.for_other_samples(), 1).inliers
    for _ in range(_CLUMP_SWEEPS):
        crowding = sample.adjacent @ crowding
    is_compact = np.average(crowding, weights=chances * data.weights + 1e-30) > _CROWDED
    offsets = _centred(chances, np.ones_like(chances), data.weights)
    return is_compact or _is_clustered(offsets, data.weights, sample.remote, _LEFT_BY_CLUMPS)


def _centred(values: NDArray, members: NDArray, weights: NDArray) -> NDArray[np.float64]:
    return (values - np.average(values.astype(float), weights=members * weights + 1e-30)) * members.astype(
        float
    )


def _is_clustered(offsets: NDArray, weights: NDArray, remote: sparse.csr_array, least: float) -> bool:
    shared, whole = weights @ (offsets * (remote @ offsets)), weights @ offsets**2
    # Each pair of samples is counted twice.
    error = np.sqrt(2 * (weights * offsets) ** 2 @ (remote.power(2) @ offsets**2))
    return bool(shared > _SIGNIFICANT * error + least * whole)


def _are_correlated(first: NDArray, second: NDArray, weights: NDArray) -> bool:
    products, whole = weights * first * second, np.sqrt((weights @ first**2) * (weights @ second**2))
    return bool(
        abs(products.sum()) > _SIGNIFICANT * np.sqrt(2 * products @ products) + 3 * _LEFT_BY_NOISE * whole
    )
