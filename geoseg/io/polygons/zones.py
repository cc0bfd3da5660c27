"""Named polygons."""

import os
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.io.polygons.read import read_polygons
from geoseg.io.polygons.rings import merged
from geoseg.io.reading import Reading, listing


def read_zones(source: Any, column: str | None = None) -> tuple[list[str], NDArray, list[str]]:
    """The zones' names as text, their shapes, and the repairs. Features with one name make one zone."""
    table = read_polygons(source, "The zones")
    reading = Reading(os.fspath(source) if isinstance(source, str | os.PathLike) else "The table of zones")
    names = [_text(value) for value in table[_name_column(table, column, reading)].astype(object)]
    if nameless := [row for row, name in enumerate(names) if name is None]:
        reading.warn(
            f"{len(nameless)} of its {len(names)} polygons have no name, and are called by their place, "
            f"such as 'zone {nameless[0] + 1}'."
        )
    _warn_of_namesakes(table.drop(columns=table.geometry.name), names, reading)
    shapes: dict[str, list] = {}
    for row, (name, shape) in enumerate(zip(names, table.geometry, strict=True)):
        shapes.setdefault(name or f"zone {row + 1}", []).append(shape)
    zones = np.empty(len(shapes), dtype=object)
    zones[:] = [merged(parts) for parts in shapes.values()]
    return list(shapes), zones, table.attrs["repairs"] + [f"{reading.name}: {line}" for line in reading.lines]


def _warn_of_namesakes(table: pd.DataFrame, names: list[str | None], reading: Reading) -> None:
    """Parts of one place differ in their measurements. Text or codes that differ suggest two places."""
    labels = table.select_dtypes(exclude="floating").astype(str)
    differs = labels.groupby(np.array(names, object), sort=False).nunique() > 1
    if len(shared := differs.index[differs.any(axis=1)]):
        unique = [name for name in labels if labels[name].is_unique]
        reading.warn(
            f"Polygons of one name make one zone, though those called {listing(list(shared), 6)} differ in "
            f"{listing(list(differs.columns[differs.any()]), 6)}. To keep them apart, give --zone-name "
            + (f"one of {listing(unique, 6)}." if unique else "a column in which no value repeats.")
        )


def _name_column(table: Any, column: str | None, reading: Reading) -> Any:
    """Shapefiles like capitals, so the case counts only where it must."""
    wanted, columns = str(column or "name"), [name for name in table.columns if name != table.geometry.name]
    found = [name for name in columns if str(name) == wanted]
    found = found or [name for name in columns if str(name).lower() == wanted.lower()]
    if not found:
        cure = f"Give --zone-name one of {listing(columns)}." if columns else "Add one with the zones' names."
        raise InputError(f"{reading.name} has no column {wanted!r}. {cure}")
    return found[0]


def _text(value: Any) -> str | None:
    if pd.isna(value) is True or value == "":
        return None
    # One feature without a code turns a column of whole numbers into floats.
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
