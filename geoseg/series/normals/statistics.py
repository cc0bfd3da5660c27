"""Normals and departures of plain arrays. The last axis runs over the pixels, and NaN is missing."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

# A value that only equals a percentile is not beyond it. This share of the field's spread keeps it so.
_TIE = 1e-4
_ROUNDING = 1e-10
# Where the percentiles nearly coincide, a departure is so many deviations at most.
_FARTHEST = 8.0


def totals(fields: Iterable[NDArray]) -> NDArray[np.float64]:
    """The sum and the count of the known values, holding one field at a time."""
    found = np.zeros(())
    for field in fields:
        known = np.isfinite(field)
        found = found + np.stack([np.where(known, field, 0), known], dtype=np.float64)
    return found


def mean_of(total: NDArray) -> NDArray[np.float64]:
    return total[0] / np.where(total[1] > 0, total[1], np.nan)


def weighted(normals: Iterable[NDArray], weights: Iterable[float], plain: NDArray) -> NDArray:
    """Their weighted sum, or `plain` where one is missing. Percentiles are kept in their order."""
    found = np.sort(sum(each * weight for each, weight in zip(normals, weights, strict=True)), axis=0)
    return np.where(np.isnan(found), plain, found)


def percentiles_of(rows: NDArray, percentiles: Sequence[float]) -> NDArray[np.float64]:
    """As `numpy.nanpercentile` along the first axis, which loops over the pixels in Python."""
    ordered, last = np.sort(rows, axis=0), np.maximum(np.isfinite(rows).sum(axis=0) - 1, 0)
    ranks = np.outer(percentiles, last) / 100
    below, above = (np.take_along_axis(ordered, f(ranks).astype(int), axis=0) for f in (np.floor, np.ceil))
    return below + (above - below) * (ranks % 1)


def thresholds_for(percentiles: Sequence[float]) -> list[float]:
    """The values of `departure` at the percentiles."""
    return ndtri(np.divide(percentiles, 100)).round(6).tolist() if len(percentiles) > 1 else [0.0]


def departure(values: NDArray, normals: NDArray, percentiles: Sequence[float]) -> NDArray:
    """The values less their mean or their one percentile.

    Several percentiles lie unequally far apart from pixel to pixel, so each is put at its normal score.
    """
    if not percentiles:
        return values - normals[0]
    excess = values.astype(normals.dtype) - normals
    known = np.isfinite(excess)
    tie = max(_TIE * excess[known].std(), _ROUNDING * np.abs(normals[known]).max()) if known.any() else 0
    tie = tie or _TIE
    excess = np.where(np.abs(excess) < tie, np.where(np.less(percentiles, 50), tie, -tie)[:, None], excess)
    if len(percentiles) == 1:
        return excess[0]
    scores = np.array(thresholds_for(percentiles))
    passed = np.sum(excess > 0, axis=0)
    inside = (passed > 0) & (passed < len(scores))
    lower, upper = np.where(inside, passed - 1, 0), np.where(inside, passed, len(scores) - 1)
    start, end = np.take_along_axis(excess, np.stack([lower, upper]), axis=0)
    with np.errstate(divide="ignore"):
        along = start / np.abs(start - end)
    return np.clip(scores[lower] + along * (scores[upper] - scores[lower]), -_FARTHEST, _FARTHEST)
