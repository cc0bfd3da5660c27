"""The pilot estimates that stand in for the truth, and the images that noise could make of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri
from scipy.stats import rankdata

from geoseg.solver.layout import Layout
from geoseg.stats.bootstrap import EmpiricalLaw, discriminants
from geoseg.stats.sample import Sample

_WIDTHS = (0.0, 0.5, 0.7, 1.0, 1.4, 2.0, 3.0)  # of the blurs that are tried, in samples
_NEAR, _AROUND = 0.7, 2.0  # blurs that reach the next sample, and that average a few dozen
# A sample is inside if so much of the ground near it is its region. Thin ones give their deepest quarter.
_INSIDE, _DEEPEST = 0.95, 0.75
# Errors that are equal within cubes of so many correlation lengths add up over a large area as those do
# whose correlation is exp(−d/L) or exp(−d²/2L²). A cube's mean section is 2/3 of a face, and theirs 2πL².
_CUBE = np.sqrt(3 * np.pi)
_HASH, _HASHED = np.array([73_856_093, 19_349_663, 83_492_791]), 1 << 18

Pattern = Callable[[np.random.Generator], NDArray]
"""Draws a standard normal score for each sample."""


class Stated(NamedTuple):
    """What the user says of the errors. None means: as measured."""

    deviations: NDArray | None = None  # bands by samples
    length: float | None = None  # of their correlation, in the surface's units


class FlatRegions:
    """Regions that meet in steps. A sample on an outline blends the values of the two sides."""

    def __init__(self, values: NDArray, compared: NDArray, layout: Layout, shares: NDArray, stated: Stated):
        """`values` are as a sensor averages them, and `compared` as the laws see them."""
        self.shares, self._deviations, known = shares, stated.deviations, layout.observed(compared)
        labels, depths = shares.argmax(axis=0), layout.local_means(shares, known, _NEAR).max(axis=0)
        inside = known.copy()
        for region in np.unique(labels[known]):
            own = known & (labels == region)
            inside[own] = depths[own] >= min(_INSIDE, np.quantile(depths[own], _DEEPEST))
        samples, fitted = layout.order[inside[layout.order]], Sample.of(compared, layout).places
        coordinates = discriminants(compared[:, samples], labels[samples])
        scores, self._laws, self._fitted = np.zeros(len(labels), np.float32), {}, {}
        for region in np.unique(labels[samples]):
            own = labels[samples] == region
            self._laws[region] = EmpiricalLaw(values[:, samples[own]], coordinates[:, own])
            scores[samples[own]] = ndtri(rankdata(coordinates[0, own]) / (own.sum() + 1))
            seen = fitted[inside[fitted] & (labels[fitted] == region)]
            self._fitted[region] = seen if len(seen) else samples[own]
        self._axes = len(coordinates if stated.deviations is None else values)
        self._pattern = _like(scores, inside, layout) if stated.length is None else _of(stated.length, layout)
        self._bands = len(values)

    def replicate(self, random: np.random.Generator) -> NDArray:
        scores = np.array([self._pattern(random) for _ in range(self._axes)])
        values, total = np.zeros((self._bands, scores.shape[1])), self.shares[list(self._laws)].sum(axis=0)
        for region, law in self._laws.items():
            held = np.flatnonzero(self.shares[region] > 0)
            if self._deviations is None:
                # A new fit would take up the noise's mean. Without it, the laws have their sampling error.
                drawn = law.at(scores[:, held] - scores[:, self._fitted[region]].mean(axis=1, keepdims=True))
            else:
                drawn = np.median(law.values, axis=1)[:, None] + scores[:, held] * self._deviations[:, held]
            values[:, held] += self.shares[region, held] / total[held] * drawn
        return values


class ContinuousField:
    """A field whose regions lie between levels. Its noise is what changes from one sample to the next."""

    def __init__(self, values: NDArray, layout: Layout, near_level: NDArray, stated: Stated, is_noisy: bool):
        known, white = layout.observed(values), layout.white_noise(np.random.default_rng(0))[None]

        def blurred(bands: NDArray, width: float) -> NDArray:
            return layout.local_means(bands, known, width) if width else bands

        def roughness(bands: NDArray) -> NDArray:
            """Twice over, so that neither a slope nor a bend counts."""
            for _ in range(2):
                bands = bands - blurred(bands, _NEAR)
            return np.abs(bands)

        def risk(width: float) -> float:
            """Stein's estimate of the squared error, which needs no truth."""
            kept = np.mean((blurred(white, width) * white)[0, known])
            risks = (blurred(standard, width) - standard) ** 2 + 2 * kept * variances
            return float(
                np.sum(risks[:, near_level].sum(axis=1) / (variances[:, known].mean(axis=1) + 1e-30))
            )

        centre = np.median(values[:, known], axis=1, keepdims=True).astype(float)
        unit = np.abs(values[:, known] - centre).max(axis=1, keepdims=True) + 1e-300
        standard = np.where(known, (values - centre) / unit, 0).astype(np.float32)
        variances = (blurred(roughness(standard), _AROUND) / (roughness(white)[0, known].mean() + 1e-6)) ** 2
        width = min(_WIDTHS, key=risk) if is_noisy or stated.deviations is None else 0.0
        self.field = np.where(known, centre + unit * blurred(standard, width), np.nan) if width else values
        self.deviations = unit * np.sqrt(variances) if stated.deviations is None else stated.deviations
        self._pattern = _of(stated.length or 0.0, layout)

    def replicate(self, random: np.random.Generator) -> NDArray:
        return self.field + self.deviations * np.array([self._pattern(random) for _ in self.field])


def _like(scores: NDArray, inside: NDArray, layout: Layout) -> Pattern:
    """Blurred white noise, of which an average over the samples around keeps as much as of those scores."""

    def blurred(random: np.random.Generator, width: float) -> NDArray:
        noise = layout.blurred(layout.white_noise(random), width) if width else layout.white_noise(random)
        return noise / (np.sqrt(np.mean(noise**2)) or 1.0)

    def kept(noise: NDArray) -> float:
        noise = np.where(inside, noise, 0)
        return float(layout.blurred(noise, _AROUND) @ noise / (noise @ noise + 1e-30))

    by_width = np.maximum.accumulate([kept(blurred(np.random.default_rng(0), each)) for each in _WIDTHS])
    width = float(np.interp(kept(scores), by_width, (_WIDTHS[1] / 2, *_WIDTHS[1:])))
    return lambda random: blurred(random, width)


def _of(length: float, layout: Layout) -> Pattern:
    """One score in each cube of a lattice that is turned and shifted at random. Any length costs the same."""
    if 2 * np.pi * length**2 <= layout.typical_area:
        return layout.white_noise
    places = np.nan_to_num(layout.positions(np.arange(len(layout.areas)))) / (_CUBE * length)

    def cubes(random: np.random.Generator) -> NDArray:
        corners = np.floor(places @ np.linalg.qr(random.normal(size=(3, 3)))[0] + random.random(3))
        return random.standard_normal(_HASHED, np.float32)[corners.astype(np.int64) @ _HASH % _HASHED]

    return cubes
