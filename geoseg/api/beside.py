"""Opening another field at the time, the levels and the place of the input."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, pairwise
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg.earth.body import Body
from geoseg.earth.box import Box
from geoseg.earth.grids.recognise import grid_of
from geoseg.io.decoding.dates import Date, date_text
from geoseg.io.meshes.open import open_mesh
from geoseg.io.meshes.values import choose_values
from geoseg.io.raster import list_times
from geoseg.io.reading import listing
from geoseg.io.scenes.open import open_raster
from geoseg.surface.mesh import Mesh, origin_of, with_origin

Opened = TypeVar("Opened")

# Steps at least so many days apart stand for the whole day, month or year that so much of a date names.
_PERIODS = ((0, None), (0.99, len("2014-01-31")), (27, len("2014-01")), (359, len("2014")))


@dataclass(frozen=True, eq=False)
class Beside:
    """The input, as far as it decides which of another field is meant."""

    source: Any  # a raster's source, or a Mesh
    date: str | None = None
    choices: Mapping[str, Any] = field(default_factory=dict)  # `time`, `select`, `crs` and `bbox`, as given
    values: xr.DataArray | None = None  # of a raster

    @classmethod
    def raster(cls, source: Any, values: xr.DataArray, choices: Mapping[str, Any]) -> "Beside":
        date = date_text(values["time"].values[()]) if "time" in values.coords else None
        return cls(
            source, date, {name: choices.get(name) for name in ("time", "select", "crs", "bbox")}, values
        )

    @classmethod
    def mesh(cls, mesh: Mesh, bbox: Any = None) -> "Beside":
        time = origin_of(mesh).selection.get("time", "")
        return cls(mesh, time if "-" in time else None, {**origin_of(mesh).choices, "bbox": bbox})

    def box(self, is_own: bool) -> Box | None:
        """How much to read: of its own file the same as before, and of another all that it meets."""
        if self.values is not None and not is_own:
            grid = grid_of(self.values, Body.of(self.values))
            return None if grid.is_global else Box.around(grid)
        bbox = self.choices.get("bbox")
        return None if bbox is None else replace(Box.of(bbox), is_loose=not is_own)


def raster_beside(source: Any, variable: str | None, beside: Beside) -> xr.DataArray:
    is_own, choices = _is_same(source, beside.source), beside.choices
    box = beside.box(is_own)
    where: dict[str, Any] = {"variable": variable, "crs": choices.get("crs") if is_own else None}

    def opened(select: Mapping[str, Any]) -> xr.DataArray:
        dates = list_times(source, select=select, **where)
        if is_own and (beside.date is None or None in dates):
            time = choices.get("time") if len(dates) > 1 else None
        else:
            time = _step_at(
                dates, beside.date, variable or (source if isinstance(source, str) else "The field")
            )
        return open_raster(source, time=time, select=select, bbox=box, **where)

    return _with_fitting_levels(opened, choices.get("select"))


def band_beside(name: str, beside: Beside) -> xr.DataArray:
    """Another band of an input of several files."""
    return open_raster(beside.source, variable=name, **beside.choices)


def mesh_beside(path: str, variable: str | None, beside: Beside) -> Mesh:
    choices = beside.choices
    times = [None, beside.date and beside.date[: len("2014-01-31")], beside.date or choices.get("time")]
    attempts = [(time, home) for home in dict.fromkeys([choices.get("mesh_file"), None]) for time in times]

    def opened(select: Mapping[str, Any]) -> Mesh:
        def attempt(time: Any, mesh_file: Any) -> Mesh:
            mesh = open_mesh(path, variable=variable, time=time, select=select, mesh_file=mesh_file)
            return with_origin(mesh, replace(origin_of(mesh), chosen=choose_values(mesh).name))

        return _first_that_opens(attempt, list(dict.fromkeys(attempts)))

    return _with_fitting_levels(opened, choices.get("select"))


def _is_same(one: Any, other: Any) -> bool:
    if isinstance(one, str | os.PathLike) and isinstance(other, str | os.PathLike):
        return os.path.realpath(one) == os.path.realpath(other)
    return one is other


def _with_fitting_levels(opened: Callable[[Mapping[str, Any]], Opened], select: Any) -> Opened:
    """The input's levels apply to those dimensions that the other field has too."""
    pairs = list(dict(select or {}).items())
    subsets = [(dict(some),) for count in range(len(pairs) + 1) for some in combinations(pairs, count)]
    try:
        return _first_that_opens(opened, subsets[::-1])
    except InputError as error:
        raise type(error)(str(error).replace("with --variable", "as FILE:VARIABLE")) from None


def _first_that_opens(attempt: Callable[..., Opened], arguments: Sequence[tuple]) -> Opened:
    for each in arguments[:-1]:
        try:
            return attempt(*each)
        except InputError:
            continue
    return attempt(*arguments[-1])


def _step_at(dates: Sequence[Date | None], date: str | None, name: str) -> int | None:
    """The step at a date, or whose day, month or year holds it. A field of one step holds at all times."""
    if len(dates) == 1:
        return None
    known: list[Any] = [each for each in dates if each is not None]
    if date is None or len(known) < len(dates):
        raise InputError(
            f"{name} has {len(dates)} steps, and no dates match them to the input. Give one step."
        )
    texts = [date_text(each) for each in known]
    days = min(
        np.timedelta64(later - early) / np.timedelta64(1, "D") for early, later in pairwise(sorted(known))
    )
    for least_days, length in _PERIODS:
        found = [step for step, text in enumerate(texts) if text[:length] == date[:length]]
        if days >= least_days and len(found) == 1:
            return found[0]
    raise InputError(f"{name} has no step at {date}, only at {listing(texts, 8)}. Give a field of that time.")
