"""Handing a step that has been read to the pipeline, be it a raster or on a mesh."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from geoseg.api import raster
from geoseg.api.journal import Journal
from geoseg.api.mesh import segment_mesh
from geoseg.api.observations import Observations
from geoseg.api.observe import observe_mesh, observe_raster
from geoseg.api.options.declared import MESH_OPTIONS, RASTER_OPTIONS
from geoseg.api.options.option import checked_with_defaults
from geoseg.api.results.base import Result
from geoseg.series.inputs.meshes import as_mesh, in_mesh_terms, mesh_under

# These change no fit, and the other fields of a step are not in its array.
_AFTER_THE_FIT = dict.fromkeys(("stats", "error", "zones", "zone_name"))


def segment(field: xr.DataArray, **options: Any) -> Result:
    """`options` are named as for a raster."""
    if mesh_under(field):
        return segment_mesh(as_mesh(field), **in_mesh_terms(options))
    return raster.segment(field, **options)


def observe(field: xr.DataArray, options: Mapping[str, Any]) -> Observations:
    """What a fit sees of the step."""
    options = {**options, **_AFTER_THE_FIT}
    if mesh_under(field):
        options = checked_with_defaults(MESH_OPTIONS, in_mesh_terms(options))
        return observe_mesh(as_mesh(field), None, options, Journal())
    return observe_raster(field, field, checked_with_defaults(RASTER_OPTIONS, options), Journal())
