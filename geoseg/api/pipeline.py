"""The stages after `observe`, in their order: fit, solve, and the parts of the result."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from geoseg.api.fit import fit
from geoseg.api.observations import MeshObservations, RasterObservations
from geoseg.api.presentation import check_presentation
from geoseg.api.results.base import Result, parts_of
from geoseg.api.results.intervals import intervals_of
from geoseg.api.results.mesh_fields import MeshFields
from geoseg.api.results.mesh_patches import MeshPatches
from geoseg.api.results.parts import Parts
from geoseg.api.results.patches import SampledPatches
from geoseg.api.results.raster_fields import RasterFields
from geoseg.api.results.raster_patches import RasterPatches
from geoseg.api.results.record import Record
from geoseg.api.results.restoration import MeshRestoration, RasterRestoration, check_restoration, filled
from geoseg.api.results.tables import Tables
from geoseg.api.run import Run, solve


def segmented(observed: RasterObservations | MeshObservations) -> Parts:
    """The parts do their work on first use."""
    fitted = fit(observed)
    check_restoration(observed, fitted.n_regions)
    check_presentation(observed, fitted.n_regions)
    run = solve(fitted)
    patches = _kinds(run)[0](run, filled(run.observed))
    patches.warn_of_losses(run.occupied)
    return _assembled(patches)


def with_inferred(result: Result, inferred: NDArray[np.bool_], filled_rows: NDArray | None = None) -> Result:
    """The same curves, with labels, polygons and area also on the `inferred` samples, which have no value.

    `filled_rows`, by sample and band in the input's units, takes the place of the filled gaps.
    """
    run = parts_of(result).run
    assert run is not None
    values = filled(run.observed) if filled_rows is None else replace(run.observed.values, rows=filled_rows)
    return type(result)(_assembled(_kinds(run)[0](run, values, inferred)))


def _kinds(run: Run) -> tuple:
    if isinstance(run.observed, MeshObservations):
        return MeshPatches, MeshRestoration, MeshFields
    return RasterPatches, RasterRestoration, RasterFields


def _assembled(patches: SampledPatches) -> Parts:
    _, restoration_of, fields_of = _kinds(patches.run)
    restoration, intervals = restoration_of(patches), intervals_of(patches)
    tables = Tables(patches, intervals)
    fields = fields_of(patches, tables, restoration, intervals)
    return Parts(Record(patches, restoration.parameters), tables, fields, patches.run)
