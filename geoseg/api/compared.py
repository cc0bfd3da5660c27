"""Opening one side of a comparison: a result, its folder, polygons or a raster of classes."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from geoseg._errors import GeosegWarning, InputError
from geoseg.analysis.change.classified import Classified
from geoseg.api.journal import Journal
from geoseg.api.results.base import Result, input_facts
from geoseg.api.saved import open_saved
from geoseg.earth.body import Body
from geoseg.earth.grids.recognise import grid_of
from geoseg.io.paths import checked_path
from geoseg.io.polygons.read import holds_polygons, read_polygons
from geoseg.io.raster import open_raster
from geoseg.io.reading import listing
from geoseg.io.writers.folder import MARKER
from geoseg.model.settings import MOST_REGIONS
from geoseg.view.words import subject

# Polygons that were drawn edge to edge still overlap by rounding.
_ROUNDING = 1e-6
# The reader warns of this, but classes often come with a palette.
_AS_EXPECTED = "palette indices, not physical units"


@dataclass(frozen=True, eq=False)
class Side:
    classified: Classified
    body: Body
    kind: str  # "result", "polygons" or "raster"
    title: str
    path: str | None
    reading: list[str] = field(default_factory=list)  # what was decided on the way
    parameters: Mapping[str, Any] = field(default_factory=dict)  # of a result


def open_side(source: Any, column: str | None, reading: Mapping[str, Any], journal: Journal) -> Side:
    """`column` is for polygons, and `reading` holds the arguments of `open_raster` for a raster."""
    path = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    if isinstance(source, Result):
        table = source.to_geodataframe()
        run = {"input": input_facts(source), "parameters": source.parameters}
        return _result(
            table.geometry.to_numpy(), table["region"].to_numpy(), run, Body.of(None, table.crs), None
        )
    if path and (checked_path(path) / MARKER).is_file():
        return _result(*open_saved(checked_path(path)), str(checked_path(path)))
    if holds_polygons(source):
        return _polygons(source, path, column, journal)
    if path and (checked_path(path) / "regions.geojson").is_file():
        raise InputError(f"{path} has no {MARKER}, so the result is not whole. Run it again.")
    return _raster(source, path, reading)


def _result(shapes: NDArray, regions: NDArray, run: Mapping[str, Any], body: Body, path: str | None) -> Side:
    classified = Classified.of_shapes(shapes, regions, list(range(run["parameters"]["n_regions"])))
    return Side(classified, body, "result", subject(run), path, parameters=run["parameters"])


def _polygons(source: Any, path: str | None, column: str | None, journal: Journal) -> Side:
    table, name = read_polygons(source, "The reference"), path or "The reference"
    if column is not None and column not in table:
        others = list(table.columns.drop(table.geometry.name))
        raise InputError(f"{name} has no column {column!r}. It has {listing(others) or 'none'}.")
    column = column or "region"
    numbers = pd.to_numeric(table.get(column, pd.Series(1, table.index)), errors="coerce").to_numpy(float)
    if not np.all((numbers >= 0) & (numbers == np.rint(numbers))):
        raise InputError(f"The column {column!r} of {name} must give each polygon a region's number, from 0.")
    known = np.unique(numbers).astype(int).tolist()
    shapes = np.array([shapely.union_all(table.geometry[numbers == each]) for each in known], object)
    if shapely.area(shapes).sum() > (1 + _ROUNDING) * shapely.union_all(shapes).area:
        journal.warn(f"{name}: Polygons of different regions overlap. The higher region counts there.")
    # One class outlines a thing, and says that it is nowhere else. Several make a map, which has an edge.
    rest = 0 if len(known) == 1 and known[0] else -1
    line = f"The polygons are region {known[0]}, and all other ground is region 0."
    if rest < 0:
        line = f"The column {column!r} gives the regions. Ground outside the polygons is not observed."
    classified = Classified.of_shapes(shapes, np.array(known), sorted({*known, rest} - {-1}), rest)
    return Side(classified, Body.of_file_crs(table.crs), "polygons", Path(name).name, path, [line])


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
    body = Body.of(classes)
    classified = Classified.of_grid(grid_of(classes, body), np.nan_to_num(classes.values, nan=-1).astype(int))
    lines = [line for line in classes.attrs["geoseg_reading"].splitlines() if _AS_EXPECTED not in line]
    return Side(classified, body, "raster", Path(name).name, path, lines)
