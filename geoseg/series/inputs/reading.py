"""Reading one step on a worker, and telling whether it is what an earlier run saw."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg._notices import collected_warnings
from geoseg.api.area import Area, masked
from geoseg.api.options.declared import READING
from geoseg.earth.body import Body
from geoseg.earth.grids.base import digest
from geoseg.earth.grids.recognise import grid_of
from geoseg.io.scenes.formulas import OPTIONS as SCENE_OPTIONS
from geoseg.io.scenes.open import open_raster
from geoseg.series.inputs.large import WHOLE, sample_step
from geoseg.series.inputs.meshes import mesh_under, read_mesh_step
from geoseg.series.inputs.steps import InputStep
from geoseg.surface.mesh import Mesh

Key = TypeVar("Key")

_RASTER_READING = (*(each.name for each in READING if each.name != "time"), *SCENE_OPTIONS)
READING_OPTIONS = (*_RASTER_READING, "mesh_file")
_PROBES = 7
# Coordinates in single and in double precision agree to this share of a pixel.
_SAME_PLACE = 0.02


def read_step(step: InputStep, options: Mapping[str, Any]) -> xr.DataArray:
    """The values that are segmented, with nothing outside the box and the mask. In chunks, a sample."""
    choices = {name: options[name] for name in (*_RASTER_READING, "bbox") if name in options}
    if step.in_chunks is not None:
        field, options = sample_step(step.source, {**step.in_chunks, "time": step.time}), {}
    elif step.path and step.on_mesh:
        field = read_mesh_step(step.path, step.index, options, step.files)
    else:
        field = open_raster(step.source, time=step.time, **choices)
    if step.date is None:
        field = field.drop_vars("time", errors="ignore")
    else:
        field = field.assign_coords(time=step.date)
        field = step.normals.departure_of(field, step.date, step.origin) if step.normals else field
    if not (area := Area.of(options.get("bbox"), options.get("mask"))):
        return field
    if mesh := mesh_under(field):
        part = area.part_of(mesh)
        return masked(field, (part.face_map if field.dims[0] == "face" else part.vertex_map) >= 0)
    return masked(field, area.cells(field, Body.of(field, options.get("body"))))


def fingerprint(field: xr.DataArray) -> str:
    """A hash of the decoded step. It survives copying the file and appending to it, but no edit."""
    coords = [
        part
        for name, coord in sorted(field.coords.items(), key=lambda item: str(item[0]))
        for part in (name, coord.values if coord.dtype.kind in "fiu" else coord.values.astype(str).tolist())
    ]
    attrs = [field.attrs.get(name) for name in ("units", "geoseg_product", "geoseg_bands")]
    coords += [field.encoding[WHOLE]["checksum"]] if WHOLE in field.encoding else []
    if mesh := mesh_under(field):
        coords += [mesh.vertices, mesh.faces]
    return digest(field.values, field.name, attrs, repr(Body.of(field)), *coords)


def form_of(field: xr.DataArray) -> dict[str, Any]:
    """What the steps of a series must share, as plain values."""
    mesh, whole = mesh_under(field), field.encoding.get(WHOLE, {})
    described, pixel_degrees, probes = _mesh_form(mesh) if mesh else _grid_form(field)
    return {
        "variable": str(field.name),
        "units": str(field.attrs.get("units", "")),
        "grid": whole.get("grid", described),
        "shape": whole.get("shape", list(field.shape)),
        "pixel_degrees": pixel_degrees,
        "probes": np.nan_to_num(probes).round(9).tolist(),
    }


def _grid_form(field: xr.DataArray) -> tuple[str, float, np.ndarray]:
    grid = grid_of(field, Body.of(field))
    cells = np.linspace(0, np.prod(grid.shape) - 1, _PROBES).astype(np.intp)
    return grid.describe(), grid.pixel_degrees, grid.centres(cells)


def _mesh_form(mesh: Mesh) -> tuple[str, float, np.ndarray]:
    corners = mesh.vertices[mesh.faces[np.linspace(0, len(mesh.faces) - 1, _PROBES).astype(np.intp)]]
    side = np.degrees(np.median(np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)))
    described = f"a mesh of {len(mesh.vertices):,} vertices and {len(mesh.faces):,} faces"
    return described, float(side), corners.mean(axis=1)


def same_grid(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    tolerance = _SAME_PLACE * np.radians(one["pixel_degrees"])
    return one["shape"] == other["shape"] and np.allclose(one["probes"], other["probes"], 0, tolerance)


def most_usual(forms: Mapping[Key, Mapping[str, Any]]) -> Key:
    """Which has the grid, and then the units, that most of them have."""

    def likes(key: Key) -> tuple[int, int]:
        units = [form["units"] for form in forms.values() if same_grid(forms[key], form)]
        return len(units), units.count(forms[key]["units"])

    return max(forms, key=likes)


def usual_field(steps: Sequence[InputStep], options: Mapping[str, Any]) -> xr.DataArray:
    """A step that is like most of these."""
    forms, errors = {}, []
    with collected_warnings():
        for step in steps:
            try:
                forms[step] = form_of(read_step(step, options))
            except InputError as error:
                errors.append(error)
        if not forms:
            raise errors[0]
        return read_step(most_usual(forms), options)
