"""The stages after `observe`, in their order: fit, solve, and the parts of the result."""

from geoseg.api.observations import MeshObservations, RasterObservations
from geoseg.api.results.intervals import intervals_of
from geoseg.api.results.mesh_fields import MeshFields
from geoseg.api.results.mesh_patches import MeshPatches
from geoseg.api.results.parts import Parts
from geoseg.api.results.raster_fields import RasterFields
from geoseg.api.results.raster_patches import RasterPatches
from geoseg.api.results.record import Record
from geoseg.api.results.restoration import MeshRestoration, RasterRestoration, check_restoration, filled
from geoseg.api.results.tables import Tables
from geoseg.api.run import fit, solve

_RASTER: tuple = RasterPatches, RasterRestoration, RasterFields
_MESH: tuple = MeshPatches, MeshRestoration, MeshFields


def segmented(observed: RasterObservations | MeshObservations) -> Parts:
    """The parts do their work on first use."""
    fitted = fit(observed)
    check_restoration(observed, fitted.n_regions)
    run = solve(observed, fitted)
    on_mesh = isinstance(observed, MeshObservations)
    patches_of, restoration_of, fields_of = _MESH if on_mesh else _RASTER
    patches = patches_of(run, filled(observed))
    patches.warn_of_losses(run.occupied)
    restoration, intervals = restoration_of(patches), intervals_of(patches)
    tables = Tables(patches, intervals)
    fields = fields_of(patches, tables, restoration, intervals)
    return Parts(Record(patches, restoration.parameters), tables, fields, run)
