"""Belief in the levels of a continuous field, whose regions have no edge but the values that divide them.

The field is estimated under a blur. New errors are added to that estimate and it is estimated again, which
shows both the scatter and the bias.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr

from geoseg.model.layout import Layout
from geoseg.model.noise.law import AMONG_HILLS, Noise, measure_noise
from geoseg.model.noise.transects import Transects
from geoseg.model.uncertainty.belief import DRAWS, Belief
from geoseg.model.uncertainty.errors import Errors, Stated

_WIDTHS = (0.5, 0.7, 1.0, 1.4, 2.0, 3.0)  # in samples
# The noise of a level is that of this share of its samples, the nearest to it under a blur of this width.
_NEAREST, _CALM = 0.3, 1.4
_TRANSECTS = 10_000
# A sample is in doubt within this many deviations of a level.
_DOUBT = 4.5


class Rule(NamedTuple):
    """A sample is in the region whose `constants + slopes · value` is least."""

    constants: NDArray[np.float64]
    slopes: NDArray[np.float64]

    @classmethod
    def at_thresholds(cls, levels: NDArray) -> "Rule":
        return cls(np.append(0, np.cumsum(levels)), -np.arange(len(levels) + 1.0)[:, None])

    @classmethod
    def nearest_of(cls, centres: NDArray, lam: NDArray, mu: NDArray) -> "Rule":
        return cls(mu + centres**2 @ lam, -2 * lam * centres)

    def two_best(self, values: NDArray) -> tuple[NDArray[np.int16], NDArray[np.int16], NDArray[np.float64]]:
        """The best region, the second best, and by how much it wins."""
        best, second = np.zeros((2, len(values)), np.int16)
        least, next_least = np.full((2, len(values)), np.inf)
        for region, (constant, slopes) in enumerate(zip(*self, strict=True)):
            costs = constant + values @ slopes
            wins, follows = costs < least, costs < next_least
            second = np.where(wins, best, np.where(follows, np.int16(region), second))
            next_least = np.where(wins, least, np.minimum(costs, next_least))
            best[wins], least = region, np.minimum(costs, least)
        return best, second, next_least - least


class _Blur:
    """Missing samples take no part."""

    def __init__(self, layout: Layout, observed: NDArray, width: float) -> None:
        self._layout, self._observed, self._width = layout, observed, width
        self._inside = np.zeros(len(layout.areas), np.float32)
        self._inside[observed] = 1
        self._weights = layout.blurred(self._inside, width)[observed] if width else None

    def __call__(self, values: NDArray) -> NDArray[np.float32]:
        """From rows for all samples to rows for those observed."""
        if self._weights is None:
            return values[self._observed]
        bands = [self._layout.blurred(band * self._inside, self._width)[self._observed] for band in values.T]
        return np.column_stack(bands) / self._weights[:, None]


def believe_in_levels(
    layout: Layout, values: NDArray, rule: Rule, centres: NDArray, lam: NDArray, stated: Stated
) -> Belief:
    observed, known, random = layout.observed(values), np.nan_to_num(values), np.random.default_rng(1)
    errors = Errors(*_noise_at_levels(layout, values, rule, lam, observed), stated)
    blur = _best_blur(layout, observed, known, errors.draw(random), lam)
    signal = np.zeros_like(known)
    signal[observed] = blur(known)
    own, rivals, margins = rule.two_best(signal[observed])
    best = np.full(len(values), -1, np.int16)
    best[observed] = own

    gauges = (rule.slopes[rivals] - rule.slopes[own]).astype(np.float32)
    drift = np.einsum("nb,nb->n", blur(signal) - signal[observed], gauges)
    near = np.flatnonzero(margins < _DOUBT * np.sqrt(errors.variances(observed, gauges) + drift**2))
    changes = np.array(
        [
            drift[near] + np.einsum("nb,nb->n", blur(errors.draw(random))[near], gauges[near])
            for _ in range(DRAWS)
        ]
    )
    margins, scatter = margins[near], np.sqrt(np.mean(changes**2, axis=0)) + 1e-30
    kept = margins < _DOUBT * scatter
    near, margins, scatter, changes = near[kept], margins[kept], scatter[kept], changes[:, kept]
    chances = stdtr(DRAWS, margins / scatter).astype(np.float32)
    none = np.zeros(len(near), np.float32)
    return Belief(
        best=best,
        doubtful=observed[near],
        rivals=rivals[near],
        chances=chances,
        moved=none,
        corrections=none,
        misses=(margins + changes < 0).astype(np.float32),
        reach=np.inf,
        flat=False,
        values=values,
        centres=centres,
        lam=lam,
        errors=errors,
    )


def _noise_at_levels(
    layout: Layout, values: NDArray, rule: Rule, lam: NDArray, observed: NDArray
) -> tuple[Noise, NDArray[np.int16]]:
    """Only the noise near a level matters. Each sample is in the class of the level that it is nearest to."""
    own, rivals, margins = rule.two_best(_Blur(layout, observed, _CALM)(np.nan_to_num(values)))
    classes, count = np.zeros(len(values), np.int16), len(rule.constants)
    classes[observed] = levels = np.minimum(own, rivals)
    nearest = np.full(len(values), -1, np.int16)
    for level in range(count):
        if len(members := np.flatnonzero((levels == level) & np.isfinite(margins))):
            nearest[observed[members[margins[members] <= np.quantile(margins[members], _NEAREST)]]] = level
    transects = Transects(layout, values, _TRANSECTS)
    return measure_noise(transects, lam, AMONG_HILLS, transects.by_sample(nearest), count), classes


def _best_blur(layout: Layout, observed: NDArray, known: NDArray, drawn: NDArray, lam: NDArray) -> _Blur:
    """By Stein's estimate of the squared error, which needs no truth."""

    def risk(blur: _Blur) -> float:
        misfit, kept = (blur(known) - known[observed]) ** 2, blur(drawn) * drawn[observed]
        return float(np.mean(misfit + 2 * kept, axis=0, dtype=float) @ lam)

    best = _Blur(layout, observed, 0.0)
    least = risk(best)
    for width in _WIDTHS:
        if (tried := risk(blur := _Blur(layout, observed, width))) >= least:
            break
        best, least = blur, tried
    return best
