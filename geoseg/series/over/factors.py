"""Completing histories that have gaps, by factor analysis. Arrays only.

A history is a mix of a few patterns in time, plus each date's own noise. A hidden value is what those
patterns give, in the mix that the pixel's other dates and the pixels beside it show.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

_MOST_FACTORS = 8
_SAMPLE, _ITERATIONS = 5000, 40
# Of a band's variance. With none, a factor could spend itself on one band.
_LEAST_NOISE = 0.01
# A pixel that was seldom seen leans on those up to about two pixels away.
_PASSES = 8


class _Factors(NamedTuple):
    means: NDArray[np.float64]  # by band
    loadings: NDArray[np.float64]  # bands by factors
    noise: NDArray[np.float64]  # each band's variance

    def posterior(self, rows: NDArray) -> tuple[NDArray, NDArray]:
        """The mean and the covariance of each row's factors, given the bands that it has."""
        count, is_seen = self.loadings.shape[1], np.isfinite(rows)
        weighted = self.loadings / self.noise[:, None]
        products = (weighted[:, :, None] * self.loadings[:, None]).reshape(len(weighted), -1)
        covariances = np.linalg.inv(np.eye(count) + (is_seen @ products).reshape(-1, count, count))
        evidence = np.where(is_seen, rows - self.means, 0) @ weighted
        return np.einsum("nij,nj->ni", covariances, evidence), covariances


def completed(rows: NDArray, averaging: sparse.csr_array) -> NDArray:
    """Pixels by bands, with no gap left in a row that has any value. Every band must have some.

    `averaging` gives each pixel the mean of itself and those beside it.
    """
    is_seen = np.isfinite(rows)
    is_known = is_seen.any(axis=1, keepdims=True)
    if np.all(is_seen == is_known):
        return rows
    means, deviations = np.nanmean(rows, axis=0, dtype=float), np.nanstd(rows, axis=0, dtype=float)
    deviations[deviations == 0] = deviations.max() or 1.0
    standard = ((rows - means) / deviations).astype(np.float32)
    known = np.flatnonzero(is_known)
    some = np.random.default_rng(0).choice(known, min(len(known), _SAMPLE), replace=False)
    factors = _fit(standard[np.union1d(some, is_seen.argmax(axis=0))].astype(float))

    blocks = np.array_split(standard, len(standard) // _SAMPLE + 1)
    scores = np.concatenate([factors.posterior(each)[0] for each in blocks]).astype(np.float32)
    weighted = factors.loadings / factors.noise[:, None]
    scoring = (weighted @ np.linalg.pinv(factors.loadings.T @ weighted, 1e-6)).astype(np.float32)
    weights, patterns = (
        np.maximum(averaging @ is_known, 1e-9, dtype=np.float32),
        factors.loadings.T.astype(np.float32),
    )
    standard -= factors.means
    for _ in range(_PASSES):
        whole = np.where(is_seen, standard, (averaging @ (scores * is_known)) / weights @ patterns)
        scores = whole @ scoring
    guesses = ((whole + factors.means) * deviations + means).clip(np.nanmin(rows, 0), np.nanmax(rows, 0))
    return np.where(is_seen | ~is_known, rows, guesses.astype(rows.dtype))


def _fit(rows: NDArray) -> _Factors:
    """By EM, from the principal components. Each band has about zero mean and unit variance."""
    seen, zeroed = np.isfinite(rows).astype(float), np.nan_to_num(rows)
    bands, count = rows.shape[1], min(_MOST_FACTORS, rows.shape[1] // 2)
    variances, directions = np.linalg.eigh(zeroed.T @ zeroed / len(rows))
    leading = (directions * np.sqrt(variances.clip(0)))[:, -count:]
    factors = _Factors(np.zeros(bands), leading, np.full(bands, 0.5))
    for _ in range(_ITERATIONS):
        scores, covariances = factors.posterior(rows)
        scores = np.column_stack([scores, np.ones(len(rows))])
        moments = scores[:, :, None] * scores[:, None]
        moments[:, :-1, :-1] += covariances
        grams = (seen.T @ moments.reshape(len(rows), -1)).reshape(bands, count + 1, count + 1)
        crossed = zeroed.T @ scores
        fitted = np.linalg.solve(grams, crossed[..., None])[..., 0]
        noise = ((zeroed**2).sum(axis=0) - (fitted * crossed).sum(axis=1)) / seen.sum(axis=0)
        factors = _Factors(fitted[:, -1], fitted[:, :-1], noise.clip(_LEAST_NOISE))
    return factors
