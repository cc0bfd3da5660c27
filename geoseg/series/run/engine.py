"""Handing a step that has been read to the method, be it a raster or on a mesh."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from geoseg.api import raster
from geoseg.api.area import Area
from geoseg.api.mesh import segment_mesh
from geoseg.api.results.base import Result
from geoseg.api.run import Prepared, count_regions, is_auto, prepare_run, settings_from
from geoseg.api.values import Values
from geoseg.earth.body import WGS84, Body
from geoseg.earth.grids.recognise import grid_of
from geoseg.earth.resampling.layout import RasterLayout
from geoseg.earth.resampling.sampling import sampling_for
from geoseg.model.layout import MeshLayout
from geoseg.series.inputs.meshes import as_mesh, in_mesh_terms, mesh_under
from geoseg.surface.mend import mended
from geoseg.surface.surface import Surface


def segment(field: xr.DataArray, **options: Any) -> Result:
    """`options` are named as for a raster."""
    if mesh_under(field):
        return segment_mesh(as_mesh(field), **in_mesh_terms(options))
    return raster.segment(field, **options)


def prepared(field: xr.DataArray, options: Mapping[str, Any]) -> Prepared:
    """What the method would start from."""
    if area := Area.of(options.get("bbox"), options.get("mask")):
        area.check_meets(bool(field.notnull().any()), str(field.name))
    layout: MeshLayout | RasterLayout
    color, log, start = options.get("color"), options.get("log"), None
    if mesh := mesh_under(field):
        whole, body, on_faces = mended(mesh), WGS84, field.dims[0] == "face"
        rows = field.values[whole.face_source if on_faces else whole.vertex_source, None]
        values = Values(rows, str(field.name), field.attrs["units"], [], color, bool(log))
        layout = MeshLayout(Surface(whole.vertices, whole.faces), on_faces)
    else:
        values, body = raster.raster_values(field, color, log), Body.of(field, options.get("body"))
        sampling = sampling_for(grid_of(field, body), options.get("level"))
        start = raster.raster_start(sampling, options["start"]) if "start" in options else None
        layout = RasterLayout(sampling)
    compared, thresholds = values.compared_with(options.get("thresholds"))
    count = count_regions(options.get("n_regions"), thresholds, options.get("region_values"), start)
    settings = settings_from(options, count, thresholds, body)
    return prepare_run(layout, compared, values, settings, is_auto(options.get("n_regions")))
