"""Handing a step that has been read to the pipeline, be it a raster or on a mesh."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoseg.api import raster
from geoseg.api.fit import fit
from geoseg.api.journal import Journal
from geoseg.api.mesh import segment_mesh
from geoseg.api.observations import MeshObservations, RasterObservations
from geoseg.api.observe import observe_mesh, observe_raster
from geoseg.api.options.declared import MESH_OPTIONS, RASTER_OPTIONS
from geoseg.api.options.option import checked_with_defaults
from geoseg.api.pipeline import segmented
from geoseg.api.results.base import Result
from geoseg.api.results.mesh import MeshSegmentation
from geoseg.api.results.raster import Segmentation
from geoseg.series.inputs.meshes import as_mesh, in_mesh_terms, mesh_under
from geoseg.solver.solve import region_costs
from geoseg.stats.neighbourhood import values_at

# These change no fit, and the other fields of a step are not in its array.
_AFTER_THE_FIT = dict.fromkeys(("stats", "error", "zones", "zone_name"))


def segment(field: xr.DataArray, log_prior: NDArray | None = None, **options: Any) -> Result:
    """`options` are named as for a raster. A `log_prior` is by the field's own samples and by region."""
    if log_prior is None and "as_released" not in options:
        if mesh_under(field):
            return segment_mesh(as_mesh(field), **in_mesh_terms(options))
        return raster.segment(field, **options)
    observed = _observed(field, options)
    if log_prior is not None and isinstance(observed, MeshObservations):
        log_prior = observed.by_sample(log_prior)
    private = {"log_prior": log_prior, "as_released": options.get("as_released")}
    parts = segmented(replace(observed, options={**observed.options, **private}))
    return MeshSegmentation(parts) if mesh_under(field) else Segmentation(parts)


def log_likelihoods(field: xr.DataArray, options: Mapping[str, Any]) -> NDArray[np.float32]:
    """By the field's own samples and by region, in nats, and NaN where missing."""
    fitted = fit(observed := observe(field, options))
    rows = -region_costs(fitted.prepared.values, observed.layout, fitted.model).T
    if isinstance(observed, MeshObservations):
        return values_at(rows, observed.whole.face_map if observed.on_faces else observed.whole.vertex_map)
    return rows


def observe(field: xr.DataArray, options: Mapping[str, Any]) -> RasterObservations | MeshObservations:
    """What a fit sees of the step."""
    return _observed(field, {**options, **_AFTER_THE_FIT})


def _observed(field: xr.DataArray, options: Mapping[str, Any]) -> RasterObservations | MeshObservations:
    if mesh_under(field):
        options = checked_with_defaults(MESH_OPTIONS, in_mesh_terms(options))
        return observe_mesh(as_mesh(field), None, options, Journal())
    return observe_raster(field, field, checked_with_defaults(RASTER_OPTIONS, options), Journal())
