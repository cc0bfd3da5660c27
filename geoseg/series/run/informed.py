"""Segmenting a step with what its window adds: a prior, the places under clouds, and their values."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoseg.api.observations import MeshObservations
from geoseg.api.observe import raster_values
from geoseg.api.pipeline import with_inferred
from geoseg.api.results.base import Result, parts_of
from geoseg.api.results.restoration import filled
from geoseg.earth.body import Body
from geoseg.earth.grids.recognise import grid_of
from geoseg.restoration.inpainting import interpolate
from geoseg.series.inputs.meshes import mesh_under
from geoseg.series.run.engine import segment
from geoseg.series.run.window import Evidence, Member
from geoseg.series.temporal.adjacency import averaging_of, differences_of, links_within
from geoseg.series.temporal.filling import from_neighbours
from geoseg.series.temporal.persistence import Persistence

# With less weight than this, all the dates that saw a place cannot make a region twice as likely as another.
_LEAST_SUPPORT = 0.35


def segment_informed(
    step: Member,
    field: xr.DataArray,
    window: Sequence[Member],
    evidence: Evidence,
    persistence: Persistence,
    arguments: Mapping[str, Any],
) -> Result | None:
    """None if the step has no values and nothing can be inferred. It or its window must have some."""
    neighbours = list(evidence.neighbours(window))
    own = evidence.log_likelihoods(step) if step.fingerprint else neighbours[0].log_likelihoods * np.nan
    log_prior = persistence.log_prior(own, neighbours, averaging_of(field))
    seen = np.reshape([np.isfinite(each.log_likelihoods[:, 0]) for each in neighbours], (-1, len(own))) > 0
    support = np.array([persistence.weight_at(each.interval) for each in neighbours], np.float32) @ seen
    del neighbours
    fills = bool(arguments.get("fill_gaps_km"))
    inferred = np.isnan(own[:, 0]) & (seen.any(axis=0) if fills else support >= _LEAST_SUPPORT)

    if not step.fingerprint:
        if mesh_under(field) or not inferred.any():
            return None
        guessed = field.copy(data=_filled(field, window, evidence, seen, inferred).T.reshape(field.shape))
        guessed.encoding["geoseg_hidden"] = np.ones(field.shape, bool)  # so `original` stays missing
        return with_inferred(segment(guessed, log_prior, **arguments), inferred)
    result = segment(field, log_prior, **arguments)
    run = parts_of(result).run
    assert run is not None
    if isinstance(observed := run.observed, MeshObservations):
        return with_inferred(result, observed.by_sample(inferred))
    if not (fills and inferred.any()):
        return with_inferred(result, inferred)
    # The gaps that no date saw are then filled from space alone.
    values = replace(observed.values, rows=_filled(field, window, evidence, seen, inferred))
    return with_inferred(result, inferred, filled(replace(observed, values=values)).rows)


def _filled(
    field: xr.DataArray, window: Sequence[Member], evidence: Evidence, seen: NDArray, inferred: NDArray
) -> NDArray:
    """A row for each pixel. `seen` is by date and pixel."""
    grid, choices = (
        grid_of(field, Body.of(field)),
        [evidence.arguments.get(name) for name in ("color", "log")],
    )
    links, rows = grid.links(), field.values.reshape(-1, seen.shape[1]).T.copy()
    is_valid = np.isfinite(rows).all(axis=1)
    values = raster_values(field if is_valid.any() else xr.ones_like(field), *choices)

    def first_guess(other: xr.DataArray) -> NDArray:
        own = raster_values(other, *choices)
        guess = interpolate(links, np.where(own.valid[:, None], own.compared(), np.nan), smooth=False)
        return np.where(np.isnan(guess), np.nanmean(guess, axis=0), guess).astype(np.float32)

    ground = is_valid | inferred
    inner, offsets = links_within(links, ground), np.array([each.offset for each in window])
    differences = differences_of(inner, int(ground.sum()))
    guesses = [evidence.kept("guess", each, first_guess)[ground] for each in window]
    compared = np.where(is_valid[:, None], values.compared(), np.nan)[ground]
    foretold = np.column_stack(
        [
            from_neighbours(
                own,
                np.column_stack([each[:, band] for each in guesses]),
                ~seen.T[ground],
                offsets,
                differences,
            )
            for band, own in enumerate(compared.T)
        ]
    )
    if is_valid.any():
        rest = interpolate(inner, compared - foretold)
        foretold += np.where(
            np.isnan(rest), np.nanmean(rest, axis=0), rest
        )  # as on a lake that is all hidden
    rows[inferred] = values.uncompared(foretold[inferred[ground]])
    again, source = grid.repeats[inferred[grid.repeats[:, 0]]].T
    rows[again] = rows[source]
    return rows
