"""Opening one side of a comparison: a result, its folder, polygons, points or a raster of classes."""

import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from geoseg._errors import GeosegWarning, InputError
from geoseg.analysis.change.classified import Classified
from geoseg.analysis.classes import label_of
from geoseg.api.journal import Journal
from geoseg.api.mapped import is_result, open_mapped
from geoseg.earth.body import WGS84, Body
from geoseg.earth.grids.recognise import grid_of
from geoseg.io.paths import checked_path
from geoseg.io.points import column_named, holds_points, read_points
from geoseg.io.polygons.read import holds_polygons, read_polygons
from geoseg.io.raster import open_raster
from geoseg.io.reading import listing
from geoseg.io.writers.folder import MARKER
from geoseg.stats.settings import MOST_REGIONS
from geoseg.view.legend import Legend

# Polygons that were drawn edge to edge still overlap by rounding.
_ROUNDING = 1e-6
# The reader warns of this, but classes often come with a palette.
_AS_EXPECTED = "palette indices, not physical units"
_COLUMNS_OF_POINTS = ("reference", "region", "class")
_SPARSEST_GRID = 4  # cells for each row that is listed. Scattered points span as many as there are rows.
_MOST_NAMED = 15  # points in a warning


@dataclass(frozen=True, eq=False)
class Side:
    classified: Classified
    body: Body
    kind: str  # "result", "polygons", "points" or "raster"
    title: str
    path: str | None
    reading: list[str] = field(default_factory=list)  # what was decided on the way
    parameters: Mapping[str, Any] = field(default_factory=dict)  # of a result
    is_numbered: bool = True  # False if it has only names, which were numbered here
    point_names: Sequence[str] = ()
    legend: Legend | None = None  # of a result


def open_side(source: Any, column: str | None, reading: Mapping[str, Any], journal: Journal) -> Side:
    """`column` is for polygons and points, and `reading` holds the arguments of `open_raster`."""
    path = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    if is_result(source):
        found = open_mapped(source)
        return Side(
            found.classified,
            found.body,
            "result",
            found.title,
            found.path,
            [],
            found.parameters,
            legend=found.legend,
        )
    if holds_points(source) and not _lists_a_grid(source, column, reading):
        return _points(source, path, column, reading["crs"], journal)
    if holds_polygons(source):
        return _polygons(source, path, column, journal)
    if path and (checked_path(path) / "regions.geojson").is_file():
        raise InputError(f"{path} has no {MARKER}, so the result is not whole. Run it again.")
    return _raster(source, path, reading)


def _lists_a_grid(source: Any, column: str | None, reading: Mapping[str, Any]) -> bool:
    """Whether a CSV file of places is a raster, with a row for each cell."""
    if column is not None or not isinstance(source, str | os.PathLike) or holds_polygons(source):
        return False
    table = read_points(source, reading["crs"])
    is_lattice = table["lon"].nunique() * table["lat"].nunique() <= _SPARSEST_GRID * len(table)
    is_grid = is_lattice or column_named(table, *_COLUMNS_OF_POINTS) is None
    return reading["variable"] is not None or (is_grid and column_named(table, "reference") is None)


def _polygons(source: Any, path: str | None, column: str | None, journal: Journal) -> Side:
    table, name = read_polygons(source, "The reference"), path or "The reference"
    others = list(table.columns.drop(table.geometry.name))
    if column is not None and column not in table:
        raise InputError(f"{name} has no column {column!r}. It has {listing(others) or 'none'}.")
    column = column or "region"
    labels = table.get(column, pd.Series(1, table.index)).map(label_of)
    if labels.eq("").any():
        raise InputError(f"The column {column!r} of {name} must give each polygon a region's number or name.")
    numbers, names, is_numbered = _numbered(labels, table, column)
    known = np.unique(numbers).tolist()
    shapes = np.array([shapely.union_all(table.geometry[numbers == each]) for each in known], object)
    if shapely.area(shapes).sum() > (1 + _ROUNDING) * shapely.union_all(shapes).area:
        journal.warn(f"{name}: Polygons of different regions overlap. The higher region counts there.")
    # One class outlines a thing, and says that it is nowhere else. Several make a map, which has an edge.
    rest = 0 if len(known) == 1 and known[0] else -1
    lines = [f"The column {column!r} gives the regions."] if column in table else []
    if not lines and others:
        lines = [
            f"All polygons count as one class. To tell classes apart, give --column one of {listing(others)}."
        ]
    classified = Classified.of_shapes(shapes, np.array(known), sorted({*known, rest} - {-1}), rest, names)
    body = Body.of_file_crs(table.crs)
    return Side(classified, body, "polygons", Path(name).name, path, lines, is_numbered=is_numbered)


def _points(source: Any, path: str | None, column: str | None, crs: Any, journal: Journal) -> Side:
    table, name = read_points(source, crs), path or "The reference"
    if (found := column_named(table, *([column] if column else _COLUMNS_OF_POINTS))) is None:
        raise InputError(
            f"{name} has no column {column or 'reference'!r}. Give --column one of {listing(list(table))}."
        )
    labels, numbering = table[found].map(label_of), column_named(table, "point")
    called = np.array(
        [f"row {row + 1}" for row in table.index] if numbering is None else table[numbering].map(label_of)
    )
    usable = labels.ne("") & table["lon"].notna()
    if not usable.any():
        raise InputError(f"The column {found!r} of {name} is empty. Label the points first.")
    warn_of_points(called, ~usable.to_numpy(), "have no label or no place", journal)
    if column_named(table, "design", "weight", "stratum") is not None:
        journal.warn(f"{name} is a stratified sample, and plain counts of it mislead. Give it to `assess`.")
    table = table[usable]
    numbers, names, is_numbered = _numbered(labels[usable], table, found)
    points = shapely.points(table[["lon", "lat"]].to_numpy())
    classified = Classified(points, numbers, np.unique(numbers).tolist(), names=names)
    lines = [f"The column {found!r} gives the regions."]
    return Side(
        classified, WGS84, "points", Path(name).name, path, lines, {}, is_numbered, list(called[usable])
    )


def warn_of_points(
    names: Sequence[str] | NDArray, which: NDArray[np.bool_], reason: str, journal: Journal
) -> None:
    if which.any():
        named = listing(list(np.array(names)[which]), _MOST_NAMED)
        journal.warn(f"{which.sum():,} of {len(which):,} points {reason}, and are left out: {named}.")


def _numbered(labels: pd.Series, table: pd.DataFrame, column: str) -> tuple[NDArray, dict[int, str], bool]:
    """Each feature's class, the classes' names, and whether the numbers are the source's own."""
    if labels.str.isdecimal().all():
        numbers = labels.to_numpy().astype(np.int64)
        if column != "region" or "name" not in table:
            return numbers, {}, True
        # A result's own polygons name their regions so. In other files, that column names each feature.
        pairs = set(zip(numbers.tolist(), table["name"].map(label_of), strict=True))
        names = dict(pairs)
        return numbers, names if "patch" in table and len(names) == len(pairs) else {}, True
    # From 1, as a lone class with no number is.
    _, firsts, numbers = np.unique(
        labels.str.casefold().to_numpy(str), return_index=True, return_inverse=True
    )
    return numbers + 1, dict(enumerate(labels.iloc[firsts], 1)), False


def _raster(source: Any, path: str | None, reading: Mapping[str, Any]) -> Side:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f".*{_AS_EXPECTED}", GeosegWarning)
        classes, name = open_raster(source, **reading), path or "The reference"
    values = np.unique(classes.values[np.isfinite(classes.values) & (classes.values != -1)])
    if "band" in classes.dims:
        raise InputError(
            f"{name} has several bands or colours. Give one band of class numbers with --variable."
        )
    if not 0 < len(values) <= MOST_REGIONS or np.any(values % 1) or values[0] < 0:
        raise InputError(
            f"{name} is not a raster of classes, which are a few whole numbers from 0. "
            "Segment it first, or check --variable."
        )
    body, labels = Body.of(classes), np.nan_to_num(classes.values, nan=-1).astype(int)
    names = _names_of_raster(getattr(source, "attrs", {}) | classes.attrs, path)
    classified = Classified.of_grid(grid_of(classes, body), labels, names)
    lines = [line for line in classes.attrs["geoseg_reading"].splitlines() if _AS_EXPECTED not in line]
    return Side(classified, body, "raster", Path(name).name, path, lines)


def _names_of_raster(attrs: Mapping[str, Any], path: str | None) -> dict[int, str]:
    """From CF's flags, or from a GeoTIFF's tag `classes`, which lists them from 0 between commas."""
    meanings, flags = str(attrs.get("flag_meanings", "")).split(), np.ravel(attrs.get("flag_values", []))
    if meanings and len(meanings) == len(flags) and flags.dtype.kind in "iuf":
        named = {int(flag): meaning for flag, meaning in zip(flags, meanings, strict=True)}
        return {flag: meaning for flag, meaning in named.items() if meaning != f"region_{flag}"}
    if path and checked_path(path).suffix.lower() in (".tif", ".tiff") and checked_path(path).is_file():
        import rasterio

        with suppress(OSError), warnings.catch_warnings(action="ignore"):  # the reader has had its say
            with rasterio.open(checked_path(path).absolute(), driver="GTiff") as image:
                listed = image.tags().get("classes", "").split(",")
            return {number: name.strip() for number, name in enumerate(listed)} if len(listed) > 1 else {}
    return {}
