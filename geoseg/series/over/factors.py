"""Histories that have gaps, by factor analysis. Arrays only.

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
_WINSORISED = 4.0  # deviations, so that a cloud that was not masked decides nothing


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
    factors = _fit(standard)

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


def log_likelihoods_of(rows: NDArray, members: NDArray) -> NDArray[np.float32]:
    """Pixels by regions, from the bands that each pixel has. `members` are its chances of each region.

    A region has a mean curve, and all share the factors and the noise round theirs.
    """
    is_seen = np.isfinite(rows)
    means = np.nanmean(rows, axis=0, dtype=float)
    centred = (rows - means).astype(np.float32)
    # A region that a date did not see at all takes that date's mean.
    curves = members.T @ np.nan_to_num(centred) / (members.T @ is_seen + 1)
    residuals = centred - curves[members.argmax(axis=1)]
    deviations = np.sqrt(np.nanmean(residuals**2, axis=0))
    deviations = np.maximum(deviations, _LEAST_NOISE * deviations.max() or 1.0)
    factors = _fit((residuals / deviations).clip(-_WINSORISED, _WINSORISED))

    def of_block(block: NDArray, curve: NDArray) -> NDArray:
        offsets = ((block - curve) / deviations).clip(-_WINSORISED, _WINSORISED)
        unexplained = offsets - factors.means - factors.posterior(offsets)[0] @ factors.loadings.T
        return -np.nansum((offsets - factors.means) * unexplained / factors.noise, axis=1) / 2

    blocks = np.array_split(centred, len(rows) // _SAMPLE + 1)
    return np.block([[of_block(block, curve)[:, None] for curve in curves] for block in blocks]).astype(
        np.float32
    )


def _fit(rows: NDArray) -> _Factors:
    """By EM on a sample, from the principal components. Each band has about zero mean and unit variance."""
    known = np.flatnonzero(np.isfinite(rows).any(axis=1))
    some = np.random.default_rng(0).choice(known, min(len(known), _SAMPLE), replace=False)
    rows = rows[np.union1d(some, np.isfinite(rows).argmax(axis=0))].astype(float)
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
