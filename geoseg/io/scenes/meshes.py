"""Expressions and quality masks over the values on a mesh."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.io.meshes.open import open_mesh
from geoseg.io.meshes.values import DERIVED, choose_values
from geoseg.io.names import COLORS
from geoseg.io.scenes.file import SceneFile
from geoseg.io.scenes.formulas import Wishes, bands_under, formulas_of, holds, value_of
from geoseg.io.scenes.names import identifier, telling_parts
from geoseg.surface.mesh import Field, Mesh, origin_of, with_origin

_Columns = dict[str, tuple[str, int | None]]
"""For each name that an expression may use: the field, and its band if it has several."""


def made_values(mesh: Mesh, values: Field | None, expression: Any, valid: Any) -> Field:
    """What the expressions make of the mesh's fields, or else `values` or its usual ones, where valid.

    Values by vertex are averaged over each face if they meet values by face.
    """
    if expression is None and valid is None:
        return values or choose_values(mesh)
    wishes = Wishes.of({"expression": expression, "valid": valid})
    own = {**origin_of(mesh).fields, **({values.name: values} if values else {})}
    columns, groups = _columns(own, [*origin_of(mesh).unread, *DERIVED])
    if origin_of(mesh).path and origin_of(mesh).chosen:  # then only that variable may have been read
        known = {name.lower() for name in (*columns, *groups)}
        columns |= {name: (name, None) for name in wishes.names if name.lower() not in known}
    results, conditions = formulas_of(wishes, {name: [identifier(name)] for name in columns}, groups)
    used = bands_under([*results.values(), *conditions])
    fields = {name: _field(mesh, own, *columns[name]) for name in used}

    def on(place: str, names: Sequence[str]) -> dict[str, NDArray]:
        return {name: _moved(mesh, fields[name], place) for name in names}

    if results:
        names = bands_under(results.values())
        place: Any = "face" if any(fields[name].place == "face" for name in names) else "vertex"
        bands = [value_of(term, on(place, names)) for term in results.values()]
        name = next(iter(results)) if len(bands) == 1 else "bands"
        values = Field(name, bands[0] if len(bands) == 1 else np.column_stack(bands), place)
    values = values or _usual_values(mesh, [columns[name][0] for name in used])
    if not conditions:
        return values
    names = bands_under(conditions)
    place = "face" if any(fields[name].place == "face" for name in names) else "vertex"
    kept = _narrowed(mesh, holds(conditions, on(place, names)), place, values.place)
    return replace(values, values=np.where(kept, values.values.T, np.nan).T)


def open_meshes(members: Sequence[SceneFile], options: Mapping[str, Any]) -> Mesh:
    """Files with values on one mesh, each of which gives a band. `options` are those of `open_mesh`."""
    parts = telling_parts([each.label for each in members])
    fields, first = {}, None
    for member, part in zip(members, parts, strict=True):
        own = {"variable": member.variable, "time": member.step}
        mesh = open_mesh(
            member.source, **{**options, **{key: own[key] for key in own if own[key] is not None}}
        )
        first = first or mesh
        if not np.array_equal(mesh.faces, first.faces):
            raise InputError(
                f"{members[0].label} and {member.label} are on different meshes. Give values on one mesh."
            )
        fields[member.name or part] = replace(choose_values(mesh), name=member.name or part)
    assert first is not None
    if len(fields) < len(members):
        raise InputError("A mesh has no tiles, so each of its files needs a name of its own.")
    return with_origin(first, replace(origin_of(first), fields=fields, unread={}, chosen=None))


def _columns(fields: Mapping[str, Field], others: Sequence[str]) -> tuple[_Columns, dict[str, list[str]]]:
    columns: _Columns = {}
    groups = {}
    for name, field in fields.items():
        if field.values.ndim == 1:
            columns[name] = name, None
            continue
        bands = COLORS if field.is_colour else [str(band + 1) for band in range(field.values.shape[1])]
        is_first = field.is_colour and not set(COLORS) & {*columns, *fields}
        groups[identifier(name)] = [band if is_first else identifier(f"{name}_{band}") for band in bands]
        columns |= {band: (name, index) for index, band in enumerate(groups[identifier(name)])}
    return columns | {name: (name, None) for name in others if name not in columns}, groups


def _field(mesh: Mesh, own: Mapping[str, Field], name: str, band: int | None) -> Field:
    origin = origin_of(mesh)
    if name in own:
        field = own[name]
    elif name in (*origin.unread, *DERIVED) or not origin.path:
        field = choose_values(mesh, name)
    else:
        field = choose_values(open_mesh(origin.path, variable=name, **origin.choices))
    return field if band is None else replace(field, values=field.values[:, band])


def _usual_values(mesh: Mesh, tested: Sequence[str]) -> Field:
    """Those that tell the quality are no candidates, unless there are no others."""
    origin = origin_of(mesh)
    rest = {name: each for name, each in origin.fields.items() if name not in tested or each.is_colour}
    return choose_values(
        mesh if origin.chosen or not rest else with_origin(mesh, replace(origin, fields=rest))
    )


def _moved(mesh: Mesh, field: Field, place: str) -> NDArray:
    return field.values if field.place == place else field.values[mesh.faces].mean(axis=1)


def _narrowed(mesh: Mesh, valid: NDArray[np.bool_], place: str, onto: str) -> NDArray[np.bool_]:
    """What touches a face or a vertex that is not valid is not valid either."""
    if place == onto:
        return valid
    if place == "vertex":
        return valid[mesh.faces].all(axis=1)
    return np.bincount(mesh.faces[~valid].ravel(), minlength=len(mesh.vertices)) == 0
