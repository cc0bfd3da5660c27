"""From an image and the user's settings to a model."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.stats.drift import residuals
from geoseg.stats.laws.least_squares import LeastSquares
from geoseg.stats.laws.mixture import Mixture
from geoseg.stats.laws.protocols import MOST_NATS, RegionLaws
from geoseg.stats.laws.thresholds import DOUBT, Thresholds, flips_at
from geoseg.stats.model import Model, sigma_per_scale
from geoseg.stats.neighbourhood import Neighbourhood
from geoseg.stats.sample import Sample
from geoseg.stats.scale import WHITE, Pattern, false_alarm_radius, samples_alike, separation
from geoseg.stats.selection import K_MEANS, Selected, Selection
from geoseg.stats.settings import Settings
from geoseg.stats.whitening import Scaling, Whitening

# In samples. Resampling blurs away what a smaller scale would keep. From the second on, outlines show
# nothing of the grid, and least squares gain nothing by a ribbon of a middle region along an edge.
_LEAST_SCALE, _SMOOTH_SCALE = 0.3, 1.5
# Where there are only a few samples, no default scale is more than this share of their extent.
_SHARE_OF_EXTENT = 0.05
# A drift hides the noise's own correlation. This is what a sensor's blur of 0.7 samples leaves.
_SENSOR_CORRELATION = 0.6
_SMOOTH_NOISE = 0.5  # the correlation from which values are sharpened in full
_NARROW, _WIDE = 20, 40  # patches, in samples, whose outlines are ragged and smooth
_BEYOND_THE_NOISE = 1.5  # times the scale from which it opens no patch; there it hardly bends an outline
_NEVER = -100.0  # the log prior of a region that the data do not hold
# Two regions cannot be told apart if this much of the smaller is taken for the other.
_CONFUSED = 0.3
# The least contrast at a threshold, as a share of the gap between the values of its two regions.
_LEAST_DEPTH = 0.01


class _Fitted(NamedTuple):
    """Lengths are in samples."""

    laws: RegionLaws
    paper: LeastSquares
    contrast: float
    scale: float
    noise_scale: float
    diagnostics: dict[str, Any]
    reason: str = "least-error"


def fit(values: NDArray, layout: Neighbourhood, settings: Settings, sample: Sample | None = None) -> Model:
    """`values` are bands by samples. A `sample` of a whole series takes the place of their own."""
    sample = sample or Sample.of(values, layout)
    if settings.thresholds is None:
        return _model(_mixture(sample, settings), values, layout, sample, settings)
    return _model(_thresholds(values, layout, sample, settings), values, layout, sample, settings)


def model_with(
    laws: RegionLaws, weight: float, values: NDArray, layout: Neighbourhood, settings: Settings
) -> Model:
    """For laws that were fitted elsewhere, and their weight of length in nats a sample of outline."""
    sample = Sample.of(values, layout)
    pattern = Pattern.of(laws.costs(values, layout)[:, sample.places], sample)
    members = pattern.posterior * sample.weights
    paper = LeastSquares.of(sample.values, members @ sample.values.T / members.sum(axis=1)[:, None], settings)
    scale = 2 * weight / (pattern.contrast * sample.coverage)
    return _model(_Fitted(laws, paper, pattern.contrast, scale, 0.0, {}), values, layout, sample, settings)


def _model(
    fitted: _Fitted, values: NDArray, layout: Neighbourhood, sample: Sample, settings: Settings
) -> Model:
    """With the scale that was given or that the rule calls for."""
    size, reason = np.sqrt(layout.typical_area), fitted.reason
    most = _SHARE_OF_EXTENT * np.sqrt(layout.areas.sum(where=layout.observed(values))) / size
    scale = best = max(fitted.scale, min(_LEAST_SCALE, most))
    if reason == "least-error":
        scale = best = min(scale, most)
    if settings.scale_rule == "no-false-patch":
        scale, reason = max(fitted.noise_scale, min(_SMOOTH_SCALE, most)), "no-false-patch"
    scale *= size
    if settings.scale is not None:
        scale, reason = settings.scale, "given"
    elif settings.sigma is not None:
        scale, reason = settings.sigma / sigma_per_scale(fitted.paper.contrast(), sample.coverage), "given"
    order = tuple(range(fitted.laws.n_regions))
    if settings.region_values is None and isinstance(fitted.laws, Mixture):
        held = fitted.laws.log_prior > _NEVER
        order = tuple(np.lexsort([ranks_of(fitted.paper.means, settings.color), ~held]).tolist())
    diagnostics = {
        "scale_reason": reason,
        "sample_size": float(size),
        "best_scale": float(best * size),
    } | fitted.diagnostics
    scales = float(scale), float(fitted.noise_scale * size)
    return Model(
        fitted.laws, fitted.paper, *scales, fitted.contrast, sample.coverage, order, diagnostics=diagnostics
    )


def ranks_of(means: NDArray, color: str | None) -> NDArray[np.float64]:
    """What regions are numbered by: their brightness, or else their first band."""
    return np.linalg.norm(means, axis=1) if color == "rgb" else means[:, -1 if color else 0]


def _mixture(sample: Sample, settings: Settings) -> _Fitted:
    if settings.color == "cb":  # black has no hue, and must not claim a region
        weights = sample.weights * (np.sum(sample.values[:3] ** 2, axis=0, dtype=np.float32) + 1e-6)
        sample = replace(sample, weights=weights / weights.sum())
    whitening = Whitening.of(Scaling.of(sample.values), sample.values, sample.transects)
    selection, count = Selection(sample, whitening), settings.n_regions
    diagnostics: dict[str, Any] = {}
    if count is None:
        count, diagnostics["number_of_regions"] = selection.number_of_regions()
    selected = selection.of(count)
    family, distinct = selected.estimate.family, bool(count == 1 or np.count_nonzero(~selected.spare) > 1)
    # At a scale of the user's own, patches of noise may be what is wanted.
    laws, pattern, correlation = _laws(selected, whitening, sample, distinct or settings.scale is None)
    # Very sharp edges can pass for a drift, but a real one leaves the residuals correlated.
    flat = bool(selected.flat or not correlation)
    alike = samples_alike(correlation if flat else _SENSOR_CORRELATION)
    means = whitening.original(family.means)
    diagnostics |= {
        "family": selected.family,
        "family_scores": selected.scores,
        "flat_regions": flat,
        "distinct": distinct,
        "confused": _confused(selected, means),
        "deviation": whitening.deviations(family.covariances).tolist(),
        "outlier_share": selected.estimate.outlier_share,
        "correlation": correlation,
        "samples_alike": alike,
    }
    if settings.scale_rule == "no-false-patch":
        laws = replace(laws, raggedness=0.0)  # sharper costs would be noisier too
    # Whitening has given the noise between neighbours a variance of 1.
    noise = family.covariances if flat else 0 * family.covariances + np.eye(len(family.means.T))
    noise_scale = false_alarm_radius(separation(family.means, noise), alike)
    # Smoothing beyond what the noise calls for would only take real detail.
    most = noise_scale * (_BEYOND_THE_NOISE if flat else 1)
    if correlation or not distinct:
        most = max(most, _SMOOTH_SCALE)
    scale = min(2 * pattern.length_weight(alike) / pattern.contrast, most) if distinct else most
    paper, reason = (
        LeastSquares.of(sample.values, means, settings),
        "least-error" if distinct else "only-noise",
    )
    fitted = _Fitted(laws, paper, pattern.contrast, scale, noise_scale, diagnostics, reason)
    return _least_squares(fitted, settings) if settings.is_papers or settings.color == "cb" else fitted


def _laws(
    selected: Selected, whitening: Whitening, sample: Sample, drops_spare: bool
) -> tuple[Mixture, Pattern, float]:
    """With the pattern that they give, and the correlation of their residuals."""
    estimate, values = selected.estimate, selected.data.values
    never = np.where(selected.spare & drops_spare, _NEVER, 0.0)
    is_ordered = len(values) == 1 and not selected.flat
    laws = Mixture(
        whitening, estimate.family, estimate.outliers, estimate.outlier_share, never, 0.0, 0.0, is_ordered
    )
    pattern = Pattern.of(laws.costs_of_whitened(values), sample)
    left = laws.along_the_means(residuals(selected.data, estimate))
    correlation = pattern.correlation(left, sample, np.linalg.eigvalsh(selected.data.floor)[0])
    laws = replace(laws, raggedness=float(np.interp(pattern.width, [_NARROW, _WIDE], [1, 0])))
    if selected.flat:
        laws = replace(laws, sharpening=float(np.interp(correlation, [WHITE, _SMOOTH_NOISE], [0, 1])))
    if selected.family != K_MEANS:
        # Noise averages out over a patch, and the prior with it. What neighbours share of it does not.
        shares = (estimate.posterior @ sample.weights).astype(float)
        laws = replace(laws, log_prior=never + correlation**2 * np.log(shares / shares.max() + 1e-12))
    return laws, pattern, correlation


def _confused(selected: Selected, means: NDArray) -> list[list[float]]:
    """The first band's means of each two flat regions that overlap so far."""
    posterior, weights = selected.estimate.posterior, selected.data.weights
    shares, held = posterior @ weights, ~selected.spare & selected.flat
    confused = (posterior * weights) @ posterior.T > _CONFUSED * np.minimum.outer(shares, shares)
    return [
        sorted(means[pair, 0].tolist()) for pair in np.argwhere(np.triu(confused & np.outer(held, held), 1))
    ]


def _least_squares(mixture: _Fitted, settings: Settings) -> _Fitted:
    """The paper's energy. The mixture has suggested whatever the user left out."""
    paper = mixture.paper
    if not paper.fixed:
        paper = replace(
            paper, centres=paper.centres[np.argsort(ranks_of(paper.means, settings.color), kind="stable")]
        )
    paper = replace(
        paper,
        nat=paper.contrast() / mixture.contrast,
        spares_edges=settings.as_released or not settings.is_papers,
    )
    scale = max(mixture.scale, _SMOOTH_SCALE) if paper.n_regions > 2 else mixture.scale
    diagnostics = mixture.diagnostics | {"family": "gaussian", "distinct": True, "confused": []}
    return mixture._replace(laws=paper, paper=paper, scale=scale, diagnostics=diagnostics)


def _thresholds(values: NDArray, layout: Neighbourhood, sample: Sample, settings: Settings) -> _Fitted:
    if len(values) > 1:
        raise InputError(
            "Thresholds divide one band, and this image has several. Choose one variable or band."
        )
    limits = np.asarray(settings.thresholds, float)
    flips = flips_at(values[0], layout, limits)
    laws = Thresholds.of(values[0], layout, limits, flips)
    paper = LeastSquares.of(sample.values, _means_between(limits, sample), settings)
    means = paper.means[:, 0]
    if np.ptp(paper.lam) > 0 or np.any(np.diff(means) <= 0):
        raise InputError("With thresholds, lam must be one number, and region_values must rise.")
    # A warm pool rises only a little above its limit, however cold the rest of the ocean is.
    depth = max(np.abs(limits - [means[:-1], means[1:]]).min(), _LEAST_DEPTH * np.diff(means).min())
    paper = replace(paper, depth=float(depth / paper.scaling.unit[0]))
    noise = float(laws.deviations.max())
    contrast = MOST_NATS / max(1.0, DOUBT * noise / depth)
    laws = replace(laws, area_costs=paper.mu * contrast / paper.contrast())
    diagnostics = {
        "deviation": np.convolve(np.pad(laws.deviations, 1, "edge"), [0.5, 0.5], "valid")[:, None].tolist()
    }
    if not noise:
        return _Fitted(laws, paper, contrast, 0.0, 0.0, diagnostics, "no-noise")
    own = Sample.of(values, layout)
    weight = Pattern.of(laws.costs(values, layout)[:, own.places], own).length_weight(1.0)
    # Only noise is to be smoothed away.
    scale = 2 * weight * flips.share.max() / contrast
    return _Fitted(laws, paper, contrast, scale, false_alarm_radius(2 * depth / noise, 1.0), diagnostics)


def _means_between(limits: NDArray, sample: Sample) -> NDArray[np.float64]:
    """Or a value inside the interval where it holds no data."""
    scaling, count = Scaling.of(sample.values), len(limits) + 1
    band, margin = sample.values[0].astype(float), scaling.unit[0] / 2
    edges = np.concatenate([limits[:1] - margin, limits, limits[-1:] + margin])
    classes = np.searchsorted(limits, band, "right")
    totals = np.bincount(classes, sample.weights, count)
    sums = np.bincount(classes, sample.weights * band.clip(scaling.low[0], scaling.high[0]), count)
    means = np.divide(sums, totals, out=(edges[1:] + edges[:-1]) / 2, where=totals > 0)
    return means.clip(np.append(-np.inf, limits), np.append(np.nextafter(limits, -np.inf), np.inf))[:, None]
