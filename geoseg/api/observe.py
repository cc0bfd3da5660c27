"""The first stage: an input and the options become `Observations`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.api.area import masked
from geoseg.api.beside import Beside
from geoseg.api.journal import Journal
from geoseg.api.observations import MeshObservations, RasterObservations, place_of
from geoseg.api.presentation import with_count_of_names
from geoseg.api.questions import Questions
from geoseg.api.values import Values
from geoseg.earth.body import WGS84, Body
from geoseg.earth.grids.recognise import grid_of
from geoseg.earth.grids.second_views import completed
from geoseg.earth.resampling.layout import RasterLayout
from geoseg.earth.resampling.sampling import Sampling, sampling_for
from geoseg.io.catalog import find_product
from geoseg.io.decoding.dates import date_text
from geoseg.io.meshes.open import open_mesh
from geoseg.io.meshes.values import choose_values
from geoseg.io.paths import files_named
from geoseg.io.scenes.members import files_of
from geoseg.io.scenes.meshes import made_values
from geoseg.solver.layout import MeshLayout
from geoseg.surface.mend import mended
from geoseg.surface.mesh import Field, Mesh, Place, as_mesh, once_per_mesh, origin_of
from geoseg.surface.surface import Surface

_FEWEST_FACES = 100  # with fewer, a face is as large as a region


def observe_raster(
    source: Any, field: xr.DataArray, options: Mapping[str, Any], journal: Journal
) -> RasterObservations:
    """`field` is what `read_raster` gave for the source."""
    options = with_count_of_names(options)
    with journal.stage("reading"):
        # The result is made bit by bit, and the caller may change the array meanwhile.
        field = field if isinstance(source, str | os.PathLike) else field.copy()
        body = Body.of(field, options["body"])
        grid = grid_of(field, body)
        if (bands := completed(grid, field.values.reshape(-1, grid.shape[0] * grid.shape[1]))) is not None:
            field = field.copy(data=bands.reshape(field.shape))
            field = _noted(field, "A missing cell takes its value from another cell in the same place.")
        if options["body"] is None and body != WGS84:
            field = _noted(field, f"Its CRS names the body to measure on, not WGS 84: {body.name}.")
        questions = Questions.of(options, Beside.raster(source, field, options), body)
        inside = np.ones(grid.shape, bool)
        if area := questions.area:
            inside = area.cells(field, body)
            area.check_meets(bool(np.any(inside & np.isfinite(field.values))), str(field.name))
            field = masked(field, inside)
        values = raster_values(field, options["color"], options["log"])
    with journal.stage("resampling"):
        sampling = sampling_for(grid, options["level"])
        observed = observe_window(values, sampling, inside, options, journal)
    facts = {
        "path": field.encoding.get("source"),
        **({"files": field.encoding["sources"]} if "sources" in field.encoding else {}),
        "variable": str(field.name),
        **({"bands": values.band_names} if values.band_names else {}),
        "time": date_text(field["time"].values[()]) if "time" in field.coords else None,
        "select": dict(options["select"] or {}),
        "product": field.attrs.get("geoseg_product"),
        "units": values.units,
        "grid": grid.describe(),
        "reading": field.attrs["geoseg_reading"].splitlines(),
    }
    files = files_read(source, options) + files_named(field.encoding.get("sources"))
    return replace(observed, field=field, questions=questions, source=facts, files=files)


def observe_window(
    values: Values, sampling: Sampling, inside: NDArray, options: Mapping[str, Any], journal: Journal
) -> RasterObservations:
    """Bare values on a grid, such as a chunk sees."""
    layout, body = RasterLayout(sampling), sampling.grid.body
    return RasterObservations(
        values, layout, body, options, Questions(), {}, [], journal, xr.DataArray(), sampling, inside.ravel()
    )


def observe_mesh(source: Any, given: Any, options: Mapping[str, Any], journal: Journal) -> MeshObservations:
    """`source` and `given` are the mesh and the values as `segment_mesh` takes them."""
    options = with_count_of_names(options)
    with journal.stage("reading"):
        named = given if isinstance(given, str) else None
        mesh = open_mesh(source, variable=named) if isinstance(source, str | os.PathLike) else as_mesh(source)
        own = None if given is None else _as_field(mesh, given, options["on"])
        field = made_values(mesh, own, options["expression"], options["valid"])
        origin, on_faces = origin_of(mesh), field.place == "face"
        body = WGS84 if origin.globe else None
        questions = Questions.of(options, Beside.mesh(mesh, options["bbox"]), body)
        whole = questions.area.part_of(mesh)
        if questions.area:
            inside = (whole.face_map if on_faces else whole.vertex_map) >= 0
            questions.area.check_meets(bool(np.isfinite(field.values[inside]).any()), field.name)
            field = replace(field, values=np.where(inside, field.values.T, np.nan).T)
        values = _mesh_values(field, whole.face_source if on_faces else whole.vertex_source, options)
    if len(whole.faces) < _FEWEST_FACES:
        journal.warn(f"Curves cannot follow a mesh of only {len(whole.faces)} faces well. Subdivide it.")
    if on_faces and options["scale"] == 0 and options["thresholds"] is not None:
        raise InputError(
            "Curves cannot run along the sides of faces, so values by face need a scale above 0. "
            "Leave it out: the table of regions gives the plain count of faces too."
        )
    with journal.stage("resampling"):
        surface = Surface(whole.vertices, whole.faces) if questions.area else _surface_of(mesh)
        layout = MeshLayout(surface, on_faces)
    facts = {
        "path": origin.path,
        "variable": field.name,
        "select": dict(origin.selection),
        "units": field.units,
        "mesh": f"{len(mesh.vertices):,} vertices, {len(mesh.faces):,} faces, values by {field.place}",
        "reading": [*origin.notes, *whole.notes],
    }
    files = files_read(origin.path, {**options, "mesh_file": origin.choices.get("mesh_file")})
    return MeshObservations(
        values, layout, body, options, questions, facts, files, journal, mesh, field, whole
    )


def files_read(source: Any, options: Mapping[str, Any]) -> list[Path]:
    """The files that the input and the options name."""
    return files_named(source, files_of(source), *options.values())


def raster_values(field: xr.DataArray, color: Any, log: bool | None) -> Values:
    """The values of a field from `open_raster`."""
    names = [str(name) for name in field["band"].values] if "band" in field.dims else []
    is_colour = field.attrs.get("geoseg_bands") == "rgb"
    if log is None:
        product = field.attrs.get("geoseg_product")
        # Colours and palette indices are on the product's own scale already.
        in_units = product and not is_colour and field.attrs.get("units") == find_product(product).units
        log = bool(in_units and find_product(str(product)).suggested.get("log"))
    rows = field.values.reshape(len(names) or 1, -1).T
    color = color or ("rgb" if is_colour else None)
    return Values(rows, str(field.name), str(field.attrs.get("units", "")), names, color, bool(log))


def _noted(field: xr.DataArray, line: str) -> xr.DataArray:
    lines = dict.fromkeys([*field.attrs["geoseg_reading"].splitlines(), line])
    return field.assign_attrs(geoseg_reading="\n".join(lines))


def _mesh_values(field: Field, samples: NDArray, options: Mapping[str, Any]) -> Values:
    rows = field.values.reshape(len(field.values), -1)[samples].astype(np.float64)
    color: Any = options["color"] or ("rgb" if field.is_colour else None)
    names = ["red", "green", "blue"] if color else [str(band) for band in range(rows.shape[1])]
    return Values(rows, field.name, field.units, names if len(names) > 1 else [], color, bool(options["log"]))


@once_per_mesh
def _surface_of(mesh: Mesh) -> Surface:
    whole = mended(mesh)
    return Surface(whole.vertices, whole.faces)


def _as_field(mesh: Mesh, values: Any, on: Place | None) -> Field:
    if isinstance(values, str):
        return choose_values(mesh, values)
    if getattr(getattr(values, "dtype", None), "kind", "f") in "cmM":
        raise InputError(f"The values must be real numbers, not {values.dtype}. Convert them first.")
    try:
        array = np.ma.filled(np.ma.array(values, dtype=np.float64, copy=True), np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"The values must be numbers, by face or by vertex, not this {type(values).__name__}."
        ) from None
    place = place_of(mesh, array, on, "The values")
    known = array[np.isfinite(array)]
    bright = known.max(initial=0)
    in_range = known.min(initial=0) >= 0 and (bright <= 1 or (bright <= 255 and not np.any(known % 1)))
    name = str(getattr(values, "name", None) or "value")
    return Field(name, array, place, is_colour=array.shape[1:] == (3,) and bool(in_range))
