"""From values and a fitted model to the energy on the surface, and to the curves that minimise it."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.solver.counted_area import CountedArea
from geoseg.solver.evolution import Evolution
from geoseg.solver.image import GivenCosts, Image
from geoseg.solver.layout import Layout
from geoseg.solver.minimise import Energy, Outcome, Start, minimise
from geoseg.solver.steep_edges import edge_weights
from geoseg.stats.laws.least_squares import LeastSquares
from geoseg.stats.laws.mixture import Mixture
from geoseg.stats.laws.thresholds import Thresholds
from geoseg.stats.model import Model, sigma_per_scale
from geoseg.stats.settings import MOST_STEPS

# The curves need this many edges of their mesh in the scale, or far fewer where noise hides their bends.
_EDGES_IN_SCALE = 5.0
_EDGES_IN_NOISE = 1.1


class Scheme(NamedTuple):
    """How the curves are moved."""

    start: Start | None = None
    time_step: float | None = None
    max_steps: int = MOST_STEPS
    adapts: bool = True  # whether this image may adjust the model; the windows of one image may not


def solve(
    values: NDArray,
    layout: Layout,
    model: Model,
    scheme: Scheme,
    log_prior: NDArray | None = None,
    on_step: Callable[[int, Evolution], object] | None = None,
) -> tuple[Outcome, Model]:
    """`values` are bands by samples, and a `log_prior` regions by samples. The model may end changed."""
    laws, order, counted = model.laws, list(model.order), None
    hidden = 0.0 if isinstance(laws, Mixture) and laws.sharpening else min(model.noise_scale, model.scale)
    longest_edge = max(hidden / _EDGES_IN_NOISE, model.scale / _EDGES_IN_SCALE)
    if isinstance(laws, LeastSquares) and log_prior is None:
        term = replace(laws, centres=laws.centres[order], lam=laws.lam[order], mu=laws.mu[order])
        standard, sigma = (
            laws.scaling.standard(values),
            model.scale * sigma_per_scale(laws.contrast(), model.coverage),
        )
        weights, means = layout.to_vertices(standard.T)
        if laws.spares_edges and laws.n_regions > 2:
            weights = weights * edge_weights(standard, layout, laws, sigma)
        image = Image.of_moments(layout.surface, weights, means)
        energy = Energy(image, term, sigma, model.scale, longest_edge)
    else:
        costs, coverage = region_costs(values, layout, model), model.coverage
        if log_prior is not None:
            costs, coverage = np.nan_to_num(costs) - (log_prior - log_prior.max(axis=0)), 1.0
        # Between thresholds the counted area makes up for the blur instead.
        sharpening = laws.raggedness if isinstance(laws, Mixture) else float(not isinstance(laws, Thresholds))
        image = Image.of_costs(layout.surface, *layout.to_vertices(costs.T), sharpening)
        given = GivenCosts(laws.area_costs if isinstance(laws, Thresholds) else np.zeros(len(order)))
        # A larger scale is meant to drop what the samples show, and the paper's μ to move it.
        may_keep = scheme.adapts and log_prior is None and not (scheme.time_step or model.paper.mu.any())
        if isinstance(laws, Thresholds) and may_keep and 0 < model.scale <= layout.resolution:
            counted = CountedArea(image, values[0], layout, laws)
            given = counted.first_term()
        energy = Energy(
            image, given, model.scale * sigma_per_scale(model.contrast, coverage), model.scale, longest_edge
        )
    outcome = minimise(energy, scheme.start, scheme.time_step, scheme.max_steps, counted, on_step)
    return outcome, _as_it_ended(model, outcome)


def region_costs(values: NDArray, layout: Layout, model: Model) -> NDArray[np.float32]:
    """Regions by samples, in nats, and NaN where a sample is missing."""
    costs = model.laws.costs(values, layout)[list(model.order)]
    costs[:, ~np.isfinite(values).any(axis=0)] = np.nan
    return costs


def _as_it_ended(model: Model, outcome: Outcome) -> Model:
    laws, term = model.laws, outcome.term
    if isinstance(laws, Thresholds) and isinstance(term, GivenCosts):
        return replace(model, laws=replace(laws, area_costs=term.area_costs))
    if isinstance(laws, LeastSquares) and isinstance(term, LeastSquares) and not laws.fixed:
        # The centres have followed the curves. The scale follows too, so that σ stays.
        scale, term = model.scale * laws.contrast() / term.contrast(), term.frozen()
        return replace(model, laws=term, paper=term, scale=scale, order=tuple(range(term.n_regions)))
    return model
