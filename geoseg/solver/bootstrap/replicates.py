"""Solving the replicates with the frozen model, and holding each against the pilot."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import softmax

from geoseg.curves.partition import Partition
from geoseg.solver.bootstrap.pilots import ContinuousField, FlatRegions, Stated
from geoseg.solver.layout import Layout
from geoseg.solver.prepared import Prepared, prepared
from geoseg.solver.solve import Scheme, region_costs, solve
from geoseg.stats.bootstrap import logit_coefficients
from geoseg.stats.fit import fit
from geoseg.stats.laws.protocols import MOST_NATS
from geoseg.stats.laws.thresholds import Thresholds
from geoseg.stats.model import Model
from geoseg.stats.settings import MOST_STEPS, Settings

REPLICATES = 16  # with more, Student's t would narrow the interval by under 8%
_STEPS = 6  # after which the areas hardly change
_FINE, _WIDE = 1.0, 2.5  # blurs, in samples
_CALIBRATED = 4000  # samples of each replicate
_MIDDLE = 0.5  # of the gap between two means. A threshold nearer to one of them means another outline.
_FARTHEST = 8.0  # deviations from a threshold, which leave no doubt


class Bootstrap(NamedTuple):
    """The arrays are regions by samples, and mean nothing where a sample is missing."""

    shares: NDArray[np.float32]  # as the model draws them at its best scale
    errors: sparse.csr_array
    """Flattened, each replicate's shares less the pilot's. The first row has the mean size of the others."""
    chances: NDArray[np.float32]  # that a sample is truly in a region
    is_flat: bool


def reference_model(values: NDArray, layout: Layout, model: Model) -> Model:
    """The one to bootstrap. The truth does not depend on the scale that the user chose.

    Thresholds may only tell flat regions apart, and then those are the truth.
    """
    if isinstance(model.laws, Thresholds):
        mixture = replace(fit(values, layout, Settings(model.n_regions)), inputs=model.inputs)
        means, found = mixture.region_values[:, 0], mixture.diagnostics
        is_between = np.abs(model.laws.limits - (means[1:] + means[:-1]) / 2) < _MIDDLE / 2 * np.diff(means)
        if is_between.all() and found["flat_regions"] and found["distinct"] and not found["confused"]:
            model = mixture
    return replace(model, scale=model.diagnostics.get("best_scale", model.scale))


def bootstrap(
    compared: NDArray,
    bands: Prepared,
    layout: Layout,
    model: Model,
    stated: Stated,
    log_prior: NDArray | None = None,
    seed: int = 0,
) -> Bootstrap:
    """`compared` are the values from which the `bands` were prepared, and whose errors may be stated."""
    known = layout.observed(bands.values)
    is_divided = isinstance(model.laws, Thresholds)
    is_flat = not is_divided and model.diagnostics.get("flat_regions", True)
    is_noisy = model.noise_scale > 0

    def drawn(values: NDArray, steps: int = _STEPS) -> NDArray:
        if is_divided and not is_noisy:
            return _plain_shares(values, layout, model)
        partition = Partition(solve(values, layout, model, Scheme(max_steps=steps), log_prior)[0].front)
        by_patch = np.eye(model.n_regions, dtype=np.float32)[partition.patch_regions]
        return layout.cut(partition).blend(by_patch).T

    shares, deviations = drawn(bands.values, MOST_STEPS), None
    if is_flat:
        # An undersmoothed pilot would hold clumps of noise, whose loss would pass for bias.
        truth, replicate = shares, _among_flat_regions(compared, bands, layout, model, shares, stated)
    else:
        near_level = _in_doubt(shares, known, layout)
        pilot = ContinuousField(bands.values, layout, near_level, stated, is_noisy)
        truth, replicate = _plain_shares(pilot.field, layout, model), pilot.replicate
        deviations = pilot.deviations
    random, errors, features, truths = np.random.default_rng([1, seed]), [], [], []
    for _ in range(REPLICATES):
        found = drawn(values := replicate(random))
        errors.append(sparse.csr_array(((found - truth) * known).reshape(1, -1)))
        samples = layout.order[_in_doubt((found + truth) / 2, known, layout)[layout.order]]
        samples = samples[random.permutation(len(samples))[:_CALIBRATED]]
        features.append(_features(values, found, layout, model, deviations)[..., samples])
        truths.append(truth[:, samples].argmax(axis=0))
    own = _features(bands.values, shares, layout, model, deviations)
    chances = shares
    if sum(map(len, truths)):
        chances = softmax(
            np.tensordot(logit_coefficients(features, truths).astype(np.float32), own, 1), axis=0
        )
    # A plain count smooths nothing away.
    misplaced = sum(map(abs, errors)) * ((is_noisy or not is_divided) / REPLICATES)
    return Bootstrap(shares, sparse.csr_array(sparse.vstack([misplaced, *errors])), chances, is_flat)


def _among_flat_regions(
    compared: NDArray, bands: Prepared, layout: Layout, model: Model, shares: NDArray, stated: Stated
) -> Callable[[np.random.Generator], NDArray]:
    """A sensor blends values and variances, not their logarithms, chromaticities or roots."""
    inputs, values, known = model.inputs, compared.astype(float), layout.observed(bands.values)
    is_spread, is_log = inputs.by == "spread", inputs.log and stated.deviations is None
    if inputs.background:
        inputs, values = replace(inputs, by="mean", color=None, background=None), bands.values.astype(float)
    elif is_spread:
        values -= layout.local_means(values, known, 2 * _WIDE)
    blended = values * np.abs(values) if is_spread else 10**values if is_log else values
    pilot = FlatRegions(blended, bands.values, layout, shares, stated)

    def replicate(random: np.random.Generator) -> NDArray:
        drawn = np.where(known, pilot.replicate(random), np.nan)
        drawn = np.sign(drawn) * np.sqrt(np.abs(drawn)) if is_spread else np.log10(drawn) if is_log else drawn
        return prepared(drawn, layout, inputs, model.n_regions).values

    return replicate


def _plain_shares(values: NDArray, layout: Layout, model: Model) -> NDArray[np.float32]:
    """Each sample goes by its own value."""
    laws = model.laws
    if isinstance(laws, Thresholds):
        labels = laws.plain_labels(values[0])
    else:
        labels = region_costs(values, layout, model).argmin(axis=0)
    return (labels == np.arange(model.n_regions)[:, None]).astype(np.float32)


def _in_doubt(shares: NDArray, known: NDArray, layout: Layout) -> NDArray[np.bool_]:
    return known & (layout.local_means(shares, known, _WIDE).max(axis=0) < 0.999)


def _features(
    values: NDArray, shares: NDArray, layout: Layout, model: Model, deviations: NDArray | None
) -> NDArray:
    """What speaks for each region at each sample: the values and the drawn shares, there and around."""
    known, laws = layout.observed(values), model.laws
    if isinstance(laws, Thresholds) and deviations is not None:
        edges = np.concatenate([[-np.inf], laws.limits, [np.inf]])[:, None]
        beyond = np.maximum(edges[:-1] - values, values - edges[1:]).clip(0)
        costs = beyond / np.maximum(deviations, beyond / _FARTHEST + 1e-300)
    else:
        costs = region_costs(values, layout, model)
        costs = np.minimum(costs - costs.min(axis=0), MOST_NATS)
    costs, shares = np.nan_to_num(costs).astype(np.float32), np.asarray(shares)
    around = [layout.local_means(each, known, width) for each in (costs, shares) for width in (_FINE, _WIDE)]
    return np.array([costs, shares, *around])
