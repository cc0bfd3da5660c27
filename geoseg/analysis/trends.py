"""The trend of an area through time, with its season removed.

A line and a seasonal cycle are fitted by generalised least squares. The noise is first-order autoregressive
plus white, at the true intervals, and is chosen by restricted maximum likelihood. A short series says little
about its own correlation, and a trend hides it, so the interval is the widest that the data support.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import linalg

# An area is scaled up from the part that was seen. From less than this, that would be mostly a guess.
_LEAST_SHARE = 0.2
# Each season must come twice to be told from a trend.
_FEWEST_MONTHS = 24
_FEWEST_DEGREES_OF_FREEDOM = 3
# The correlation from one step to the next, and the share of the variance that is white.
_NOISES = [(0.0, 0.0)] + [
    (correlation, white)
    for correlation in (0.2, 0.4, 0.55, 0.7, 0.8, 0.87, 0.92, 0.96, 0.98)
    for white in (0.0, 0.3, 0.6)
]
# Noises whose log likelihood is this near the best are within one standard error of it.
_SUPPORT = 0.5
_MONTHS_A_DECADE = 120


@dataclass(frozen=True, eq=False)
class Trend:
    """In the areas' unit. Months count from January of year 0."""

    per_decade: float
    low: float  # of the 95% interval
    high: float
    months: NDArray[np.int64]
    adjusted: NDArray[np.float64]  # the area in each of those months, less the season
    cycle: NDArray[np.float64]  # the area in each month of a mean year, NaN if the series lacks it

    def line(self, per_decade: float) -> NDArray[np.float64]:
        """At each month, a line of this slope through the middle of the series."""
        return self.adjusted.mean() + per_decade * (self.months - self.months.mean()) / _MONTHS_A_DECADE


def trends_of(months: NDArray, areas: NDArray, shares: NDArray) -> list[Trend | None]:
    """One for each column of `areas` (steps, series), or None where the series is too short.

    `shares` says how much of each area could be seen. Steps in one month are pooled.
    """
    is_used = shares >= _LEAST_SHARE
    seen, share = (pd.DataFrame(np.where(is_used, each, 0)).groupby(months).sum() for each in (areas, shares))
    whole = seen / share.where(share > 0)
    alike = defaultdict(list)
    for column in whole:
        alike[whole[column].notna().to_numpy().tobytes()].append(column)
    found: dict[int, Trend] = {}
    for columns in alike.values():
        known = whole[columns].dropna()
        found.update(zip(columns, _fit(known.index.to_numpy(), known.to_numpy()), strict=False))
    return [found.get(column) for column in whole]


def _fit(months: NDArray, areas: NDArray) -> list[Trend]:
    """Of series that have the same months."""
    if len(months) < 2 or np.ptp(months) + 1 < _FEWEST_MONTHS:
        return []
    decades = (months - months.mean()) / _MONTHS_A_DECADE
    design = np.column_stack([decades, _seasons(months)])
    if len(months) - design.shape[1] < _FEWEST_DEGREES_OF_FREEDOM:
        return []
    from statsmodels.regression.linear_model import OLS  # slow to import

    lags = np.abs(np.subtract.outer(months, months)) / np.median(np.diff(months))
    scores = [_score(*_whitened(lags, noise, design, areas)) for noise in _NOISES]
    likelihoods, variances = np.swapaxes(scores, 0, 1)
    chosen = np.where(likelihoods >= likelihoods.max(axis=0) - _SUPPORT, variances, -1).argmax(axis=0)
    trends = []
    for area, noise in zip(areas.T, chosen, strict=True):
        fit = OLS(*_whitened(lags, _NOISES[noise], design, area)[1::-1]).fit()
        season = design[:, 1:] @ fit.params[1:]
        cycle = pd.Series(season).groupby(months % 12).mean().reindex(range(12)).to_numpy()
        low, high = fit.conf_int()[0]
        trends.append(Trend(fit.params[0], low, high, months, area - season + np.nanmean(cycle), cycle))
    return trends


def _seasons(months: NDArray) -> NDArray[np.float64]:
    """A basis: a mean for each month of the year, or one wave if the steps are too few for that."""
    if len(months) >= 2 * len(set(months % 12)):
        return linalg.orth(np.eye(12)[months % 12])
    angles = 2 * np.pi * (months % 12) / 12
    return linalg.orth(np.column_stack([np.ones(len(months)), np.cos(angles), np.sin(angles)]))


def _whitened(
    lags: NDArray, noise: tuple[float, float], design: NDArray, areas: NDArray
) -> tuple[NDArray, NDArray, float]:
    """The design and the areas with uncorrelated noise, and half the log determinant of the correlation."""
    correlation, white = noise
    root = linalg.cholesky((1 - white) * correlation**lags + white * np.eye(len(lags)), lower=True)
    design, areas = (linalg.solve_triangular(root, each, lower=True) for each in (design, areas))
    return design, areas, np.log(root.diagonal()).sum()


def _score(design: NDArray, areas: NDArray, half_log_determinant: float) -> tuple[NDArray, NDArray]:
    """For each series, the restricted log likelihood and the variance of the slope."""
    inverse, freedom = np.linalg.inv(design.T @ design), len(design) - design.shape[1]
    residuals = areas - design @ (inverse @ (design.T @ areas))
    variances = np.maximum((residuals**2).sum(axis=0) / freedom, np.finfo(float).tiny)
    likelihoods = (np.linalg.slogdet(inverse)[1] - freedom * np.log(variances)) / 2 - half_log_determinant
    return likelihoods, inverse[0, 0] * variances
