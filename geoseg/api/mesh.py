"""Segmenting values on any triangle mesh."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoseg._errors import InputError
from geoseg.analysis.layers import Layer, MeshGround
from geoseg.api.area import Area
from geoseg.api.beside import Beside
from geoseg.api.journal import Journal
from geoseg.api.options.declared import MESH_OPTIONS
from geoseg.api.options.option import check_options, documenting
from geoseg.api.questions import Questions
from geoseg.api.results.base import checked_smoothing
from geoseg.api.results.mesh import MeshSegmentation
from geoseg.api.run import (
    count_regions,
    describe_start,
    evolve,
    is_auto,
    prepare_run,
    settings_from,
    with_belief,
)
from geoseg.api.step import Step
from geoseg.api.values import Values
from geoseg.earth.body import WGS84, Body
from geoseg.io.meshes.open import open_mesh
from geoseg.io.meshes.values import choose_values
from geoseg.model.bands import ColorModel
from geoseg.model.layout import MeshLayout
from geoseg.model.minimise import Start
from geoseg.model.settings import MOST_STEPS, ScaleRule, Trait
from geoseg.surface.mend import Mended, mended
from geoseg.surface.mesh import Field, Mesh, Place, as_mesh, once_per_mesh, origin_of
from geoseg.surface.surface import Surface

_FEWEST_FACES = 100


@documenting(MESH_OPTIONS)
def segment_mesh(
    mesh: Any,
    values: ArrayLike | str | None = None,
    n_regions: int | Literal["auto"] | None = None,
    *,
    scale: float | None = None,
    scale_rule: ScaleRule = "least-error",
    by: Trait = "mean",
    background: float | None = None,
    smooth: ArrayLike | None = None,
    thresholds: ArrayLike | None = None,
    start: Any = None,
    color: ColorModel | None = None,
    log: bool = False,
    bbox: ArrayLike | None = None,
    mask: Any = None,
    split_at_gaps: float | None = None,
    min_area: float = 0.0,
    zones: Any = None,
    zone_name: str | None = None,
    stats: Any = None,
    uncertainty: bool = False,
    error: Any = None,
    error_length: float | None = None,
    expression: str | Sequence[str] | None = None,
    valid: str | None = None,
    examples: Any = None,
    class_column: str | None = None,
    probabilities: bool = False,
    model: Any = None,
    restoration_error: bool = False,
    names: str | Sequence[str] | None = None,
    colors: str | Sequence[str] | None = None,
    output_crs: Any = None,
    on: Literal["face", "vertex"] | None = None,
    sigma: float | None = None,
    lam: ArrayLike | None = None,
    mu: ArrayLike | None = None,
    region_values: ArrayLike | None = None,
    time_step: float | None = None,
    max_steps: int = MOST_STEPS,
    callback: Callable[[Step], object] | None = None,
) -> MeshSegmentation:
    """Find the regions of an image on a surface. Whatever is left out is chosen from the data.

    Lengths are in the mesh's own units, or in km on a mesh in longitude and latitude.

    Args:
        mesh: A `Mesh`, a path, a stripy triangulation, or any object with vertices and faces.
        values: By face or by vertex, with a column for each band if there are several, and NaN where missing.
            Or the name of values that came with the file, whose only values are the default. Three bands
            from 0 to 1, or of whole numbers up to 255, are taken for red, green and blue.

    Raises:
        InputError: If the mesh, the values or an option cannot be used.
    """
    check_options(MESH_OPTIONS, locals())
    journal = Journal()
    with journal.stage("reading"):
        named = values if isinstance(values, str) else None
        given = open_mesh(mesh, variable=named) if isinstance(mesh, str | os.PathLike) else as_mesh(mesh)
        field = choose_values(given, named) if named or values is None else _as_field(given, values, on)
        origin = origin_of(given)
        body = WGS84 if origin.globe else None
        questions = Questions.of(locals(), Beside.mesh(given, bbox), body)
        whole = questions.area.part_of(given)
        field = _within(questions.area, field, whole)
        sources = whole.face_source if field.place == "face" else whole.vertex_source
        rows = field.values.reshape(len(field.values), -1)[sources].astype(np.float64)
        colours = ["red", "green", "blue"] if field.is_colour or color else None
        bands = colours or [str(band) for band in range(rows.shape[1]) if rows.shape[1] > 1]
        read = Values(rows, field.name, field.units, bands, color or ("rgb" if colours else None), bool(log))
        compared, limits = read.compared_with(thresholds)
    if len(whole.faces) < _FEWEST_FACES:
        journal.warn(f"Curves cannot follow a mesh of only {len(whole.faces)} faces well. Subdivide it.")
    with journal.stage("resampling"):
        surface = Surface(whole.vertices, whole.faces) if questions.area else _surface_of(given)
        beginning = None if start is None else _start(given, whole, surface, body, start)
    count = count_regions(n_regions, limits, region_values, beginning)
    settings = settings_from(locals(), count, limits, body)
    if settings.plain and field.place == "face":
        raise InputError(
            "Curves cannot run along the sides of faces, so values by face need a scale above 0. "
            "Leave it out: the table of regions gives the plain count of faces too."
        )
    with journal.stage("resampling"):
        layout = MeshLayout(surface, field.place == "face")
        prepared = prepare_run(layout, compared, read, settings, is_auto(n_regions))
    options = {
        "thresholds": None if thresholds is None else np.ravel(thresholds),
        "start": describe_start(start),
    }
    source = {
        "path": origin.path,
        "variable": field.name,
        "select": dict(origin.selection),
        "units": field.units,
        "mesh": f"{len(given.vertices):,} vertices, {len(given.faces):,} faces, values by {field.place}",
        "reading": [*origin.notes, *whole.notes],
    }
    smoothing = None if smooth is None else checked_smoothing(smooth, prepared.settings.n_regions)
    run = evolve(read, body, prepared, beginning, callback, journal)
    run = with_belief(run, questions.errors, partial(_own_values, given, field, sources))
    return MeshSegmentation(run, source, options, given, field, smoothing, questions, whole)


def _own_values(mesh: Mesh, field: Field, sources: NDArray, layer: Layer) -> NDArray | None:
    is_own = isinstance(layer.ground, MeshGround) and np.array_equal(layer.ground.faces, mesh.faces)
    return layer.values[sources] if is_own and len(layer.values) == len(field.values) else None


@once_per_mesh
def _surface_of(mesh: Mesh) -> Surface:
    whole = mended(mesh)
    return Surface(whole.vertices, whole.faces)


def _within(area: Area, field: Field, part: Mended) -> Field:
    """The values with nothing outside the area."""
    if not area:
        return field
    inside = (part.face_map if field.place == "face" else part.vertex_map) >= 0
    area.check_meets(bool(np.isfinite(field.values[inside]).any()), field.name)
    return replace(field, values=np.where(inside, field.values.T, np.nan).T)


def _as_field(mesh: Mesh, values: Any, on: Place | None) -> Field:
    if getattr(getattr(values, "dtype", None), "kind", "f") in "cmM":
        raise InputError(f"The values must be real numbers, not {values.dtype}. Convert them first.")
    try:
        array = np.ma.filled(np.ma.array(values, dtype=np.float64, copy=True), np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"The values must be numbers, by face or by vertex, not this {type(values).__name__}."
        ) from None
    place = _place_of(mesh, array, on, "The values")
    known = array[np.isfinite(array)]
    bright = known.max(initial=0)
    in_range = known.min(initial=0) >= 0 and (bright <= 1 or (bright <= 255 and not np.any(known % 1)))
    name = str(getattr(values, "name", None) or "value")
    return Field(name, array, place, is_colour=array.shape[1:] == (3,) and bool(in_range))


def _place_of(mesh: Mesh, array: NDArray, on: Place | None, what: str) -> Place:
    counts: dict[Place, int] = {"face": len(mesh.faces), "vertex": len(mesh.vertices)}
    sound = array.ndim in (1, 2) and array.size
    places = [
        place for place, count in counts.items() if sound and len(array) == count and on in (None, place)
    ]
    if not places:
        raise InputError(
            f"{what} have shape {array.shape}. Give a row for each of the mesh's {counts['face']} faces "
            f"or {counts['vertex']} vertices."
        )
    if len(places) > 1:
        raise InputError(
            "The mesh has as many faces as vertices. Say which hold the values: on='face' or 'vertex'."
        )
    return places[0]


def _start(mesh: Mesh, whole: Mended, surface: Surface, body: Body | None, start: Any) -> Start:
    from geoseg.api.starts import start_on

    def from_array(labels: NDArray) -> NDArray:
        if labels.ndim != 1:
            raise InputError(f"The start has shape {labels.shape}. Give one region for each face or vertex.")
        on: Place | None = "face" if len(labels) == len(mesh.faces) else None
        if _place_of(mesh, labels, on, "The start's labels") == "vertex":
            return labels[whole.vertex_source]
        votes = np.zeros((len(surface.vertices), labels.max() + 2))
        np.add.at(votes, (surface.faces, labels[whole.face_source, None] + 1), surface.face_areas[:, None])
        votes[:, 0] = 0
        return votes.argmax(axis=1) - 1

    return start_on(surface, body, start, from_array)
