"""Segmenting the bands of a series.

The model is fitted to the leading components of the completed histories. In all their bands, a fit could
take a pattern of clouds for a region.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import softmax

from geoseg.api.applying import SETTLED_BY_A_MODEL, open_model
from geoseg.api.fit import fit
from geoseg.api.observe import raster_values
from geoseg.api.results.base import Result
from geoseg.series.over.factors import log_likelihoods_of
from geoseg.series.run import engine
from geoseg.series.temporal.adjacency import averaging_of
from geoseg.stats.laws.protocols import MOST_NATS
from geoseg.stats.model import Model, renumbered

# For `--regions auto`. Otherwise there is one for each region, which is one more than their means span.
_COMPONENTS = 6
_SWEEPS, _COUPLING = 4, 5.0  # of mean-field smoothing, as in the fit
# The model's weight of length is for laws that discount the samples on an edge, which these likelihoods
# do not. Undiscounted, they left 6 to 36% more wrong on made-up histories of five kinds.
_DISCOUNT = 0.75


def segment_histories(field: xr.DataArray, options: Mapping[str, Any]) -> Result:
    """`field` is what `bands_over` gave for these options of `segment`."""
    if options.get("examples") is not None:
        return engine.segment(field, **options)
    rows = raster_values(field, None, options.get("log")).compared()
    if options.get("model") is None:
        model = _fitted(field, rows, options)
        options = {name: each for name, each in options.items() if name not in SETTLED_BY_A_MODEL}
    else:
        model = open_model(options["model"])
    options = {**options, "model": model}
    hidden = field.encoding["geoseg_hidden"].reshape(len(field), -1).T
    if not (model.diagnostics.get("flat_regions") and np.any(hidden & np.isfinite(rows))):
        return engine.segment(field, **options)
    # Where noise decides the outlines, guessed values must not count: each pixel is judged on its own dates.
    own = engine.log_likelihoods(field, options)
    exact = log_likelihoods_of(np.where(hidden, np.nan, rows), _memberships(own, averaging_of(field)))
    exact = np.maximum(exact - exact.max(axis=1, keepdims=True), -MOST_NATS) * _DISCOUNT
    return engine.segment(field, np.nan_to_num(exact - own), **options)


def _fitted(field: xr.DataArray, rows: NDArray, options: Mapping[str, Any]) -> Model:
    """Its regions are numbered by their mean over all bands."""
    count, known = options.get("n_regions") or 2, rows[np.isfinite(rows[:, 0])]
    names, centre = field["band"].values.tolist(), known.mean(axis=0, dtype=float)
    # Several variables may have other units, but the dates of one share theirs.
    variables = np.unique([name.rpartition("_")[0] for name in names], return_inverse=True)[1]
    spreads = np.sqrt(np.bincount(variables, known.var(axis=0, dtype=float)))[variables]
    spreads[spreads == 0] = 1
    directions = np.linalg.eigh(
        np.atleast_2d(np.cov(known, rowvar=False, bias=True)) / np.outer(spreads, spreads)
    )[1]
    projection = (directions[:, ::-1].T / spreads)[: _COMPONENTS if count == "auto" else count]
    scores = (rows @ projection.T).T.reshape(-1, *field.shape[1:])
    components = field[: len(scores)].copy(data=scores)
    model = fit(engine.observe(components, {**options, "log": False})).model
    means = centre + (model.region_values - centre @ projection.T) @ np.linalg.pinv(projection).T
    log = raster_values(field, None, options.get("log")).log
    inputs = replace(model.inputs, bands=tuple(names), log=log, projection=projection.tolist())
    order = np.argsort(np.mean(means / spreads, axis=1), kind="stable")
    return renumbered(replace(model, inputs=inputs), order)


def _memberships(log_likelihoods: NDArray, averaging: sparse.csr_array) -> NDArray:
    own = np.nan_to_num(log_likelihoods)
    members = softmax(own, axis=1)
    for _ in range(_SWEEPS):
        members = softmax(own + _COUPLING * (averaging @ members), axis=1)
    return members
