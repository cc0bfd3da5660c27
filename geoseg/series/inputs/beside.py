"""The other fields that options name, at the time of one step."""

import numbers
from collections.abc import Mapping
from typing import Any

import xarray as xr

from geoseg.api.beside import Beside
from geoseg.api.other_fields import Other, open_others
from geoseg.io.meshes.values import choose_values
from geoseg.series.inputs.meshes import as_mesh, mesh_under
from geoseg.series.inputs.reading import fingerprint
from geoseg.series.inputs.steps import InputStep
from geoseg.series.options import OTHER_FIELDS

Others = dict[str, dict[str, Other]]
"""By option and then by name, as `segment` takes them."""


def others_at(step: InputStep, field: xr.DataArray, options: Mapping[str, Any]) -> Others:
    wanted = {
        name: options[name]
        for name in OTHER_FIELDS
        if name in options and not isinstance(options[name], numbers.Real)
    }
    if not wanted or step.in_chunks is not None:  # each chunk opens its own
        return {}
    if mesh_under(field):
        beside = Beside.mesh(as_mesh(field), options.get("bbox"))
    else:
        beside = Beside.raster(step.source, field, {**options, "time": step.time})
    return {name: open_others(each, beside) for name, each in wanted.items()}


def fingerprints(others: Others) -> list[Any]:
    """Parts for `digest`."""
    return [
        fingerprint(other) if isinstance(other, xr.DataArray) else choose_values(other).values
        for named in others.values()
        for other in named.values()
    ]
